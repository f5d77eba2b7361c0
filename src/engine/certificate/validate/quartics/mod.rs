//! At a singular point, whether F rises between the blunt lines.
//!
//! Along such lines F is a quartic form, which couplings do not describe. x⁴ + y⁴ - 3 x² y² rises
//! along both axes, has no coupling, and falls along the diagonals. So each pair's form is
//! measured, and F is sampled where that is least.
//!
//! Each change is *relaxed*: what a Newton step along the parabolas would win back is taken off it.
//! Without that, adding (z - x y)² to the example would hide its fall, which is then along a curve.
//!
//! A form is judged by its *share*: its value over what the lines would give if they were
//! independent. `form` has that arithmetic, and this file makes the calls.

mod form;

use crate::engine::OutOfMemory;
use crate::engine::certificate::exit::{Cause, Exit, Flaw, require};
use crate::engine::certificate::lines::{Line, LineKind, Lines};
use crate::engine::certificate::plan::SlopeSource;
use crate::engine::certificate::sampled_quadratic::{SampledQuadratic, limits_of};
use crate::engine::problem::Stop;
use crate::engine::sampler::Sampler;
use crate::linalg::memory::{collected, reserved, zeros};
use crate::linalg::strict_triangle;
use crate::linalg::vector::add_scaled;
use form::{
    BluntLine, PairForm, PairSteps, QuarticForm, SAMPLES_PER_FORM, minimise_joint_share,
    places_to_sample,
};

/// Between blunt lines F must rise by over this share. With less, a valley runs there, and nothing
/// is known of its floor.
pub const MIN_BLUNT_RISE_SHARE: f64 = 0.03;
/// A form that is nowhere below this share needs no sample at its weakest.
const SAFE_BLUNT_RISE_SHARE: f64 = 0.5;

/// Ends the round unless F rises in the plane of each pair of blunt lines, and where they are
/// weakest together.
pub fn require_quartics_to_rise(
    sampler: &mut Sampler,
    quadratic: &mut SampledQuadratic,
) -> Result<(), Exit> {
    let mut check = QuarticCheck::new(sampler, quadratic)?;
    if check.calls_for_forms() > check.sampler.evaluations_left() {
        return Err(Exit::Unresolved(Cause::NotShownDefinite));
    }
    let pairs = check.require_each_pair_to_rise()?;
    if check.blunt.len() > 2 {
        check.require_joint_rise(&pairs)?;
    }
    Ok(())
}

/// A *place* here is a number of steps along each blunt line.
struct QuarticCheck<'q, 's, 'a> {
    sampler: &'q mut Sampler<'s, 'a>,
    quadratic: &'q mut SampledQuadratic,
    blunt: Vec<BluntLine>,
    /// The index of each blunt line among all the lines.
    blunt_indices: Vec<usize>,
    parabola_indices: Vec<usize>,
}

/// A place, after a Newton step along the parabolas.
struct RelaxedPlace {
    /// From the sampler's point.
    offset: Vec<f64>,
    /// The change in F that is expected there. NaN if the step could not be found.
    change: f64,
}

impl<'q, 's, 'a> QuarticCheck<'q, 's, 'a> {
    fn new(
        sampler: &'q mut Sampler<'s, 'a>,
        quadratic: &'q mut SampledQuadratic,
    ) -> Result<Self, OutOfMemory> {
        let lines = &quadratic.lines;
        let blunt_indices =
            lines.select(|line| line.kind == LineKind::Curved && !line.is_parabola())?;
        let parabola_indices = lines.select(Line::is_parabola)?;
        let blunt = collected(blunt_indices.iter().map(|&k| blunt_line(&lines[k])))?;
        Ok(Self { sampler, quadratic, blunt, blunt_indices, parabola_indices })
    }

    /// The calls that it takes to measure the form of every pair.
    fn calls_for_forms(&self) -> usize {
        let calls_per_place = match self.quadratic.lines.source {
            SlopeSource::Gradients => 1,
            SlopeSource::Values => 1 + self.parabola_indices.len(),
        };
        SAMPLES_PER_FORM * strict_triangle(self.blunt.len()) * calls_per_place
    }

    /// Returns the forms of the pairs.
    fn require_each_pair_to_rise(&mut self) -> Result<Vec<PairForm>, Exit> {
        let mut pairs = reserved(strict_triangle(self.blunt.len()))?;
        for k in 0..self.blunt.len() {
            for i in 0..k {
                let pair = self.measure_form([i, k])?;
                let weakest = pair.form.weakest();
                let place = self.place_of_pair(pair.lines, weakest)?;
                self.require_rise(&place, pair.form.share(weakest))?;
                pairs.push(pair);
            }
        }
        Ok(pairs)
    }

    /// Tests the place at which the sum of the forms is least. The search for it starts from the
    /// weakest pair.
    fn require_joint_rise(&mut self, pairs: &[PairForm]) -> Result<(), Exit> {
        let shares = pairs.iter().map(|pair| (pair.form.share(pair.form.weakest()), pair));
        let Some((_, weakest)) = shares.min_by(|(one, _), (other, _)| one.total_cmp(other)) else {
            return Ok(());
        };
        let mut place = self.place_of_pair(weakest.lines, weakest.form.weakest())?;
        let share = minimise_joint_share(&self.blunt, pairs, &mut place);
        self.require_rise(&place, share)
    }

    /// The place at which only a `pair` of the lines has moved.
    fn place_of_pair(&self, pair: [usize; 2], steps: PairSteps) -> Result<Vec<f64>, OutOfMemory> {
        let mut place = zeros(self.blunt.len())?;
        place[pair[0]] = steps[0];
        place[pair[1]] = steps[1];
        Ok(place)
    }

    fn measure_form(&mut self, pair: [usize; 2]) -> Result<PairForm, Stop> {
        let lines = pair.map(|k| self.blunt[k]);
        let mut changes = [0.0; SAMPLES_PER_FORM];
        for (change, steps) in changes.iter_mut().zip(places_to_sample(lines)) {
            let place = self.place_of_pair(pair, steps)?;
            *change = self.sample_and_relax(&place)?.change;
        }
        Ok(PairForm { lines: pair, form: QuarticForm::through(lines, changes) })
    }

    /// Samples a place at which the forms give only this `share`, unless that share is safe.
    fn require_rise(&mut self, place: &[f64], share: f64) -> Result<(), Exit> {
        // Along a bent line a level valley is expected, and its variables are named to the caller.
        // So there F need only not fall.
        let is_in_valley = self.moves_a_bent_line(place);
        let safe_share = if is_in_valley { 0.0 } else { SAFE_BLUNT_RISE_SHARE };
        if share >= safe_share {
            return Ok(());
        }
        let change = self.change_after_relaxing(place)?;
        let if_independent: f64 =
            self.blunt.iter().zip(place).map(|(line, z)| line.straight * z.powi(4)).sum();
        let rises = change > MIN_BLUNT_RISE_SHARE * if_independent;
        let is_level_valley = is_in_valley && change.is_finite() && !self.sampler.has_lower();
        require(rises || is_level_valley, Flaw::Directions)?;
        Ok(())
    }

    fn moves_a_bent_line(&self, place: &[f64]) -> bool {
        let lines = &self.quadratic.lines;
        self.blunt_indices.iter().zip(place).any(|(&k, &z)| z != 0.0 && lines[k].is_bent())
    }

    /// The relaxed change at a place, from a sample at the end of the Newton step and not a
    /// forecast.
    fn change_after_relaxing(&mut self, place: &[f64]) -> Result<f64, Stop> {
        let RelaxedPlace { offset, change } = self.sample_and_relax(place)?;
        if self.parabola_indices.is_empty() || !change.is_finite() {
            return Ok(change);
        }
        Ok(self.sampler.changes(1, &|_, x| add_scaled(x, 1.0, &offset))?[0])
    }

    /// Samples a place, and finds the Newton step along the parabolas from there.
    fn sample_and_relax(&mut self, place: &[f64]) -> Result<RelaxedPlace, Stop> {
        let Self { sampler, quadratic, blunt_indices, parabola_indices, .. } = self;
        let n = sampler.point().x.len();
        let mut offset = zeros(n)?;
        for (&k, &z) in blunt_indices.iter().zip(place) {
            quadratic.lines.advance(k, z, &mut offset);
        }
        let mut gradient = zeros(n)?;
        let change = sampler.sample_at(&offset, &mut gradient)? - sampler.point().f;

        let lines = &quadratic.lines;
        let slopes = match lines.source {
            SlopeSource::Gradients => added_slopes_by_gradient(lines, parabola_indices, &gradient)?,
            SlopeSource::Values => {
                added_slopes_by_values(sampler, lines, parabola_indices, &offset, change)?
            }
        };
        let limits = |k: usize| limits_of(&quadratic.lines, k, sampler);
        let mut z = zeros(slopes.len())?;
        let gain = quadratic.hessian.minimise(parabola_indices, &slopes, &limits, &mut z);
        for &k in parabola_indices.iter() {
            quadratic.lines.advance(k, z[k], &mut offset);
        }
        Ok(RelaxedPlace { offset, change: change - gain.unwrap_or(f64::NAN) })
    }
}

fn blunt_line(line: &Line) -> BluntLine {
    BluntLine {
        straight: line.changes[1],
        relaxed: (line.changes[1] - line.regained).max(0.0),
        is_two_sided: !line.is_one_sided(),
    }
}

/// How much the slope of each of the `parabolas` has grown, at a sample with this `gradient`.
fn added_slopes_by_gradient(
    lines: &Lines,
    parabolas: &[usize],
    gradient: &[f64],
) -> Result<Vec<f64>, OutOfMemory> {
    let mut slopes = zeros(lines.len())?;
    for &k in parabolas {
        slopes[k] = lines.slope(k, gradient) - lines[k].fit.slope;
    }
    Ok(slopes)
}

/// The same from values, at a sample at `offset` where F has changed by `change`. It takes one more
/// sample for each parabola.
fn added_slopes_by_values(
    sampler: &mut Sampler,
    lines: &Lines,
    parabolas: &[usize],
    offset: &[f64],
    change: f64,
) -> Result<Vec<f64>, Stop> {
    let one_step_on = |at: usize, x: &mut [f64]| {
        add_scaled(x, 1.0, offset);
        lines.advance(parabolas[at], 1.0, x);
    };
    let mut slopes = zeros(lines.len())?;
    for (&k, there) in parabolas.iter().zip(sampler.changes(parabolas.len(), &one_step_on)?) {
        slopes[k] = there - change - lines[k].changes[1];
    }
    Ok(slopes)
}
