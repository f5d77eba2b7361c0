//! Step 2: two samples along each direction, at a step that makes F curve by the target rise. Any
//! three values lie on some parabola, so each parabola is then checked.
//!
//! | | With a gradient | From values |
//! |---|---|---|
//! | The parabola comes from | The three slopes | The three values |
//! | It is checked against | The three values | Two more values, farther out |
//!
//! This file makes the calls. `step` adjusts a line's step, `fit` fits and classifies a line, and
//! `agreement` compares the gradient with F. `line` and `set` hold the results.

mod agreement;
mod fit;
mod line;
mod set;
mod step;

pub use agreement::MAX_MISMATCH_SHARE;
pub use fit::{LineFit, LineKind, LineParabola, MAX_MISFIT, hidden_gain};
pub use line::{Line, MIN_PART_IN_LINE, gross_curvature};
pub use set::{Lines, SLOPE_NOISE_MARGIN};

use crate::engine::certificate::directions::Directions;
use crate::engine::certificate::exit::{Exit, leave_if_lower};
use crate::engine::certificate::multipliers::Multipliers;
use crate::engine::certificate::plan::SlopeSource;
use crate::engine::differences::Verdict;
use crate::engine::problem::{Evaluation, Stop};
use crate::engine::sampler::Sampler;
use crate::linalg::memory::{copied, filled, zeros};
use agreement::require_agreement;
use fit::OUTER_CHECK_FACTOR;
use set::NodeValues;
use step::MAX_LINE_RESPONSE;

/// Once a sample is lower by over this many target rises, the point is not worth measuring further.
const MAX_DEPTH_IN_RISES: f64 = 1e3;

/// Samples every direction until its step suits `target_rise`, and then says what kind each line
/// is.
pub fn measure_lines(
    sampler: &mut Sampler,
    directions: Directions,
    source: SlopeSource,
    target_rise: f64,
    multipliers: &mut Multipliers,
) -> Result<Lines, Exit> {
    let mut lines = Lines::new(sampler, directions, source, target_rise)?;
    settle_steps(sampler, &mut lines, multipliers)?;
    if source == SlopeSource::Values {
        check_farther_out(sampler, &mut lines)?;
    }
    let negligible = sampler.errors().negligible();
    for k in 0..lines.len() {
        lines[k].classify(negligible);
    }
    Ok(lines)
}

/// Samples the lines in batches, until none needs another step.
fn settle_steps(
    sampler: &mut Sampler,
    lines: &mut Lines,
    multipliers: &mut Multipliers,
) -> Result<(), Exit> {
    loop {
        let pending = lines.select(|line| line.step.verdict == Verdict::Again)?;
        if pending.is_empty() {
            return Ok(());
        }
        for &k in &pending {
            lines[k].step.place_nodes();
        }
        let values = sample_nodes(sampler, lines, &pending, multipliers)?;
        for (&k, values) in pending.iter().zip(&values) {
            lines.fit_and_judge_step(sampler, k, values);
        }
        if lines.source == SlopeSource::Gradients {
            for &k in &pending {
                require_agreement(sampler, lines, k)?;
            }
        }
        if sampler.depth_of_lowest() > MAX_DEPTH_IN_RISES * lines.target_rise {
            leave_if_lower(sampler.pursue_lowest()?)?;
        }
    }
}

/// Samples both nodes of each `pending` line, and returns what F did there. What the gradient did
/// is stored in `lines` and `multipliers`.
fn sample_nodes(
    sampler: &mut Sampler,
    lines: &mut Lines,
    pending: &[usize],
    multipliers: &mut Multipliers,
) -> Result<Vec<NodeValues>, Stop> {
    let centre_f = sampler.point().f;
    let centre_g = copied(&sampler.point().g)?;
    let mut gradient_change = zeros(lines.len())?;
    let mut values = filled(pending.len(), NodeValues::default())?;
    let Lines { directions, lines, derivative_changes, source, target_rise } = lines;
    // Sample `at` is node `at % 2` of line `pending[at / 2]`.
    let place = |at: usize, x: &mut [f64]| {
        let k = pending[at / 2];
        directions.advance(k, lines[k].nodes()[at % 2] * lines[k].step.length, x);
    };
    let mut take = |at: usize, sample: Evaluation| {
        let k = pending[at / 2];
        let node = at % 2;
        let change = sample.f - centre_f;
        values[at / 2].changes[node] = change;
        if *source == SlopeSource::Gradients {
            values[at / 2].is_gradient_zero[node] = sample.g.iter().all(|&slope| slope == 0.0);
            for (entry, &j) in gradient_change.iter_mut().zip(&directions.variables) {
                *entry = sample.g[j] - centre_g[j];
            }
            directions.project_on_all(&gradient_change, &mut derivative_changes[node][k]);
            // A sample that is too far out would overstate the multipliers' change.
            if change.abs() <= MAX_LINE_RESPONSE * *target_rise {
                multipliers.note_change(&centre_g, sample.g);
            }
        }
    };
    sampler.sample_each(2 * pending.len(), &place, &mut take)?;
    Ok(values)
}

/// From values, checks each parabola against two more samples. A held line is left out, since step
/// 6 has a check for it.
fn check_farther_out(sampler: &mut Sampler, lines: &mut Lines) -> Result<(), Stop> {
    let checked = lines.select(|line| {
        let is_held = line.leaves_bound && line.fit.rises_by_slope();
        line.step.verdict != Verdict::Rough && line.step.length != 0.0 && !is_held
    })?;
    let place = |at: usize, x: &mut [f64]| {
        let k = checked[at / 2];
        lines.advance(k, OUTER_CHECK_FACTOR * lines[k].nodes()[at % 2], x);
    };
    let changes = sampler.changes(2 * checked.len(), &place)?;
    for (&k, &changes) in checked.iter().zip(changes.as_chunks().0) {
        let line = &mut lines[k];
        let outer_nodes = line.nodes().map(|node| OUTER_CHECK_FACTOR * node);
        line.fit = line.fit.checked_by_values(LineParabola::through(outer_nodes, changes));
    }
    Ok(())
}
