//! Part of step 5 at a singular point: whether F rises between the blunt lines.
//!
//! Along such lines F is a quartic form, which couplings do not describe. x⁴ + y⁴ - 3 x² y² rises
//! along both axes, has no coupling, and falls along the diagonals. So each pair's form is measured,
//! and F is sampled where that is least.
//!
//! Each change is *relaxed*: what a Newton step along the parabolas would win back is taken off it.
//! Without that, adding (z - x y)² to the example would hide its fall, which is then along a curve.

mod form;

use crate::engine::certificate::finding::{Cause, Exit, Finding, Flaw, require};
use crate::engine::certificate::lines::{Line, LineKind, NodeLayout};
use crate::engine::certificate::plan::SlopeSource;
use crate::engine::certificate::sampled_quadratic::SampledQuadratic;
use crate::engine::problem::Stop;
use crate::engine::sampler::Sampler;
use crate::linalg::memory::{collected, reserved, zeros};
use crate::linalg::strict_triangle;
use crate::linalg::vector::add_scaled;
use form::{BluntLine, PairForm, Place, QuarticForm, places, weaken_jointly};

/// Between blunt lines F must rise by this share of what they give alone. With less, a valley runs
/// there, and nothing is known of its floor.
pub const LEAST_BLUNT_RISE: f64 = 0.03;
/// A form that is nowhere below this share needs no sample at its weakest.
const SAFE_BLUNT_RISE: f64 = 0.5;

/// Ends the round unless F rises in the plane of each pair of blunt lines, and where they are weakest
/// together.
pub fn require_quartics_to_rise(
    sampler: &mut Sampler,
    stencil: &mut SampledQuadratic,
) -> Result<(), Exit> {
    let blunt =
        stencil.lines.select(|line| line.kind == LineKind::Curved && !line.is_parabola())?;
    let parabolas = stencil.lines.select(Line::is_parabola)?;
    let calls_each =
        if stencil.lines.method == SlopeSource::Values { 1 + parabolas.len() } else { 1 };
    if 3 * strict_triangle(blunt.len()) * calls_each > sampler.evaluations_left() {
        return Err(Exit::Found(Finding::Unresolved(Cause::Singular)));
    }
    let ends = collected(blunt.iter().map(|&k| end_of(&stencil.lines.lines[k])))?;
    let mut quartics = Quartics { sampler, stencil, blunt, parabolas, ends };

    let mut pairs = reserved(strict_triangle(quartics.blunt.len()))?;
    for k in 0..quartics.blunt.len() {
        for i in 0..k {
            let pair = quartics.measure([i, k])?;
            let weakest = pair.form.weakest();
            quartics
                .require_rise(&quartics.spread(pair.lines, weakest)?, pair.form.share(weakest))?;
            pairs.push(pair);
        }
    }
    let least_share = |pair: &PairForm| pair.form.share(pair.form.weakest());
    let shares = pairs.iter().map(|pair| (least_share(pair), pair));
    if quartics.blunt.len() > 2
        && let Some((_, pair)) = shares.min_by(|one, other| one.0.total_cmp(&other.0))
    {
        let mut place = quartics.spread(pair.lines, pair.form.weakest())?;
        let share = weaken_jointly(&quartics.ends, &pairs, &mut place);
        quartics.require_rise(&place, share)?;
    }
    Ok(())
}

fn end_of(line: &Line) -> BluntLine {
    BluntLine {
        straight: line.changes[1],
        relaxed: (line.changes[1] - line.regained).max(0.0),
        is_two_sided: line.stride.layout == NodeLayout::Central,
    }
}

/// A place has an entry for each blunt line, in its steps.
struct Quartics<'q, 's, 'a> {
    sampler: &'q mut Sampler<'s, 'a>,
    stencil: &'q mut SampledQuadratic,
    /// The indices of the lines of each kind.
    blunt: Vec<usize>,
    parabolas: Vec<usize>,
    /// Of the blunt lines.
    ends: Vec<BluntLine>,
}

/// A place, after a Newton step along the parabolas.
struct Relaxed {
    /// From the sampler's point.
    offset: Vec<f64>,
    /// The change in F that is expected there. NaN if the step could not be found.
    change: f64,
}

impl Quartics<'_, '_, '_> {
    /// The place at which only a `pair` of the lines has moved.
    fn spread(&self, pair: [usize; 2], steps: Place) -> Result<Vec<f64>, Stop> {
        let mut place = zeros(self.blunt.len())?;
        (place[pair[0]], place[pair[1]]) = (steps[0], steps[1]);
        Ok(place)
    }

    fn measure(&mut self, lines: [usize; 2]) -> Result<PairForm, Stop> {
        let (ends, mut changes) = (lines.map(|k| self.ends[k]), [0.0; 3]);
        for (change, steps) in changes.iter_mut().zip(places(ends)) {
            *change = self.relax(&self.spread(lines, steps)?)?.change;
        }
        Ok(PairForm { lines, form: QuarticForm::through(ends, changes) })
    }

    /// Samples a place at which the forms give only this `share`, unless that is safe.
    fn require_rise(&mut self, place: &[f64], share: f64) -> Result<(), Exit> {
        // Along a bent line a level valley is expected, and it is named. So F need only not fall.
        let is_bent = |(&k, &z): (&usize, &f64)| z != 0.0 && self.stencil.lines.lines[k].is_bent();
        let is_in_valley = self.blunt.iter().zip(place).any(is_bent);
        if share >= if is_in_valley { 0.0 } else { SAFE_BLUNT_RISE } {
            return Ok(());
        }
        let Relaxed { offset, mut change } = self.relax(place)?;
        if !self.parabolas.is_empty() && change.is_finite() {
            change = self.sampler.changes(1, &|_, x| add_scaled(x, 1.0, &offset))?[0];
        }
        let alone: f64 = self.ends.iter().zip(place).map(|(end, z)| end.straight * z.powi(4)).sum();
        let is_level = is_in_valley && change.is_finite() && !self.sampler.has_lower();
        Ok(require(change > LEAST_BLUNT_RISE * alone || is_level, Flaw::Directions)?)
    }

    /// Samples a place, and how the slope of each parabola has changed there.
    fn relax(&mut self, place: &[f64]) -> Result<Relaxed, Stop> {
        let Self { sampler, stencil, blunt, parabolas, .. } = self;
        let (lines, n) = (&stencil.lines, sampler.point().x.len());
        let (mut offset, mut gradient, mut slopes) = (zeros(n)?, zeros(n)?, zeros(lines.len())?);
        for (&k, &z) in blunt.iter().zip(place) {
            lines.advance(k, z, &mut offset);
        }
        let change = sampler.sample_at(&offset, &mut gradient)? - sampler.point().f;
        if lines.method == SlopeSource::Gradients {
            for &k in parabolas.iter() {
                slopes[k] = lines.slope(k, &gradient) - lines.lines[k].fit.slope;
            }
        } else {
            let beside = |at: usize, x: &mut [f64]| {
                add_scaled(x, 1.0, &offset);
                lines.advance(parabolas[at], 1.0, x);
            };
            for (&k, there) in parabolas.iter().zip(sampler.changes(parabolas.len(), &beside)?) {
                slopes[k] = there - change - lines.lines[k].changes[1];
            }
        }

        let (limits, mut z) = (stencil.limits(sampler)?, zeros(lines.len())?);
        let gain = stencil.quadratic.minimise(parabolas, &slopes, &limits, &mut z)?;
        for &k in parabolas.iter() {
            stencil.lines.advance(k, z[k], &mut offset);
        }
        Ok(Relaxed { offset, change: change - gain.unwrap_or(f64::NAN) })
    }
}
