//! From values, the last check that F rises off each bound that was found to hold.

use crate::engine::certificate::lines::{Line, Lines};
use crate::engine::certificate::multipliers::keeps_multiplier;
use crate::engine::certificate::plan::SlopeSource;
use crate::engine::problem::Stop;
use crate::engine::sampler::Sampler;

/// A held line is checked where F should rise by this many negligible gains.
const HELD_CHECK_IN_GAINS: f64 = 3.0;
/// That is at most this share of its step, so that it is nearer than both of its samples.
const MAX_HELD_CHECK_IN_STEPS: f64 = 0.3;

/// Samples each held line once more: from where the point is now, and much nearer. A step of the
/// other variables may have taken its slope away. And one side of a rounded corner shows, from
/// afar, a slope that is not there. With a gradient the multipliers are checked instead, and this
/// is true.
pub fn held_lines_rise(sampler: &mut Sampler, lines: &Lines) -> Result<bool, Stop> {
    if lines.source == SlopeSource::Gradients {
        return Ok(true);
    }
    let wanted_change = HELD_CHECK_IN_GAINS * sampler.errors().negligible();
    let steps_to_check = |line: &Line| {
        (wanted_change / line.fit.slope).min(MAX_HELD_CHECK_IN_STEPS).max(line.step.min_share())
    };
    let held = lines.select(Line::is_held)?;
    let place =
        |at: usize, x: &mut [f64]| lines.advance(held[at], steps_to_check(&lines[held[at]]), x);
    let changes = sampler.changes(held.len(), &place)?;
    for (&k, change) in held.iter().zip(changes) {
        let slope_now = change / steps_to_check(&lines[k]);
        if !keeps_multiplier(lines[k].fit.slope, slope_now) {
            return Ok(false);
        }
    }
    Ok(true)
}
