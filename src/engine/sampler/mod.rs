//! Makes every call of the certificate, and of the search when it explores.
//!
//! The `Sampler` keeps each call within the bounds and the limit on steps, and remembers the lowest.
//! So no caller has to check those limits, and none can overlook a sample that is lower than the point.
//!
//! | File | Job |
//! |---|---|
//! | `errors` | What counts as a change in F, and how far F should rise at a sample |
//! | `lowest` | The lowest sample so far, allowing for the rounding error of each |
//! | `noise` | Chooses the lines on which the noise is measured |

mod errors;
mod lowest;
mod noise;

pub use errors::{Cancellation, DEVIATIONS, Errors, SIGNIFICANT_RATIO};

use super::differences::{Noise, Scale, error_in_squares};
use super::problem::{Bounds, Evaluation, Evaluator, Point, Stop, Tolerance};
use super::{EPS, OutOfMemory};
use crate::linalg::memory::{collected, zeros};
use crate::linalg::vector::{add_scaled, distance, largest_magnitude, norm};
use errors::MIN_RISE_IN_GAINS;
use lowest::LowestSample;

/// While F goes on falling, each step beyond the lowest sample is this many times the last. That
/// leaves a saddle in a few calls.
const PURSUIT_GROWTH: f64 = 8.0;
/// The share of the limit on steps that one planned sample may use. It is under a half, since the
/// sample for a coupling adds two steps.
const SHARE_OF_STEP_LIMIT: f64 = 0.49;

/// What a sampler needs to know of the run.
#[derive(Clone, Copy)]
pub struct Context<'s> {
    /// The search's point. The limit on steps is measured from it.
    pub origin: &'s Point,
    pub scale: &'s Scale,
    pub tolerance: Tolerance<'s>,
}

/// The point at which a `Sampler` ended, and the noise there.
pub struct ReachedPoint {
    pub point: Point,
    pub noise: Noise,
}

/// Evaluates F near one point, and keeps what is known of the errors there.
pub struct Sampler<'s, 'a> {
    evaluator: &'s mut Evaluator<'a>,
    context: Context<'s>,
    /// The point under examination. It moves only to another sample.
    point: Point,
    distance_from_origin: f64,
    /// The sample of the last `try_step`.
    trial: Point,
    lowest: LowestSample,
    noise: Noise,
    /// |Hⱼⱼ|, as last measured or guessed.
    curvatures: Vec<f64>,
    /// See `Errors::x_rounding`.
    x_rounding: f64,
    /// The most that F curves by when one variable moves by its own size. It stands in for the fall
    /// of an F that began at zero, and so has no other magnitude.
    largest_change: f64,
    /// The limit on `Errors::tolerated`: see `limit_tolerated_gain`.
    max_tolerated: f64,
    /// See `Errors::condition`.
    pub condition: f64,
}

impl<'s, 'a> Sampler<'s, 'a> {
    pub fn new(
        evaluator: &'s mut Evaluator<'a>,
        context: Context<'s>,
        noise: Noise,
    ) -> Result<Self, OutOfMemory> {
        Ok(Self {
            evaluator,
            context,
            point: context.origin.copied()?,
            distance_from_origin: 0.0,
            trial: context.origin.copied()?,
            lowest: LowestSample::new(context.origin)?,
            noise,
            curvatures: zeros(context.origin.x.len())?,
            x_rounding: 0.0,
            largest_change: 1.0,
            max_tolerated: f64::INFINITY,
            condition: 0.0,
        })
    }

    /// Ends the sampling.
    pub fn finish(self) -> ReachedPoint {
        ReachedPoint { point: self.point, noise: self.noise }
    }

    /// The point under examination.
    pub fn point(&self) -> &Point {
        &self.point
    }

    /// The sample of the last `try_step`.
    pub fn trial(&self) -> &Point {
        &self.trial
    }

    pub fn noise(&self) -> &Noise {
        &self.noise
    }

    pub fn bounds(&self) -> Bounds<'a> {
        self.evaluator.bounds
    }

    /// The run's tolerance. If F began at zero and is there still, `largest_change` stands in for
    /// its fall, so that its magnitude is not zero.
    pub fn tolerance(&self) -> Tolerance<'s> {
        let tolerance = self.context.tolerance;
        if tolerance.magnitude(self.point.f) == 0.0 {
            tolerance.with_fall_to_zero(self.largest_change)
        } else {
            tolerance
        }
    }

    pub fn scale(&self) -> &'s Scale {
        self.context.scale
    }

    pub fn has_gradient(&self) -> bool {
        self.evaluator.has_gradient
    }

    pub fn has_second_derivatives(&mut self) -> bool {
        self.evaluator.objective.second_derivatives().is_some()
    }

    pub fn calls(&self) -> usize {
        self.evaluator.calls()
    }

    pub fn evaluations_left(&self) -> usize {
        self.evaluator.evaluations_left()
    }

    /// The search's guess at the size of variable `j`.
    pub fn size(&self, j: usize) -> f64 {
        self.context.scale.size(j, self.point.x[j])
    }

    /// |Hⱼⱼ|, as last measured or guessed.
    pub fn curvature(&self, j: usize) -> f64 {
        self.curvatures[j]
    }

    /// The same for every variable.
    pub fn curvatures(&self) -> &[f64] {
        &self.curvatures
    }

    /// The point's gradient, if that is only an estimate which may be replaced.
    pub fn estimated_gradient(&mut self) -> Option<&mut [f64]> {
        if self.has_gradient() { None } else { Some(&mut self.point.g) }
    }

    /// The sizes that a change in F is compared with, at the point.
    pub fn errors(&self) -> Errors {
        let f = self.point.f;
        let tolerance = self.tolerance();
        let residual_rounding = self.residual_rounding();
        let assumed_noise = if self.noise.is_measured() { 0.0 } else { residual_rounding };
        Errors {
            residual_rounding,
            condition: self.condition,
            cancellation: self.lowest.cancellation,
            magnitude: tolerance.magnitude(f),
            fall: self.context.tolerance.start_f - f,
            noise: self.noise.nearby(f).max(assumed_noise),
            x_rounding: self.x_rounding.max(self.noise.residual_error().powi(2)),
            tolerated: tolerance.tolerated_gain(f).min(self.max_tolerated),
        }
    }

    /// See `Errors::residual_rounding`. The rounding of x moves the residuals by √`x_rounding`, and so
    /// does that of the terms which x multiplies.
    fn residual_rounding(&self) -> f64 {
        let Some(last) = self.evaluator.objective.residuals() else { return 0.0 };
        error_in_squares(self.point.f, (self.x_rounding / last.residuals.len() as f64).sqrt())
    }

    /// Says whether F is a sum of squares whose Jacobian has full rank. Only then are far samples given
    /// the lesser allowance for cancellation: a redundant variable must never follow rounding errors.
    pub fn set_full_rank(&mut self, has_full_rank: bool) {
        let f = self.point.f;
        self.lowest.cancellation =
            if has_full_rank { Cancellation::InResiduals { f } } else { Cancellation::InF };
    }

    /// Takes the diagonal of a Hessian that has been measured.
    pub fn set_curvatures(&mut self, variables: &[usize], diagonal: impl Fn(usize) -> f64) {
        for &j in variables {
            let curvature = diagonal(j).abs();
            self.curvatures[j] = if curvature.is_finite() { curvature } else { 0.0 };
        }
        self.update_from_curvatures(variables);
    }

    /// Sets `x_rounding` and `largest_change` from the curvatures of `variables`.
    fn update_from_curvatures(&mut self, variables: &[usize]) {
        self.x_rounding = 0.0;
        for &j in variables {
            self.x_rounding += 0.5 * (self.curvatures[j].sqrt() * EPS * self.point.x[j]).powi(2);
        }
        let changes = variables.iter().map(|&j| self.curvatures[j] * self.size(j).powi(2));
        let largest = largest_magnitude(changes);
        self.largest_change = if largest.is_normal() { largest } else { 1.0 };
    }

    /// Takes the diagonal of a guess. `x_rounding` is then kept within the rounding of F, or a wild
    /// guess would make any gain negligible. There is no such limit if F has not fallen, since a run
    /// may start where all of F is due to the rounding of x.
    pub fn guess_curvatures(&mut self, variables: &[usize], diagonal: impl Fn(usize) -> f64) {
        self.set_curvatures(variables, diagonal);
        let Errors { magnitude, fall, .. } = self.errors();
        if fall > 0.0 {
            self.x_rounding = self.x_rounding.min(EPS * (magnitude + fall));
        }
    }

    /// Says that samples will rise by `rise`. However loose the tolerance, only a gain well below
    /// that is then tolerated, so that the samples enclose the minimum.
    pub fn limit_tolerated_gain(&mut self, rise: f64) {
        self.max_tolerated = rise / MIN_RISE_IN_GAINS;
    }

    /// The longest step that a planned sample should take.
    pub fn longest_step(&self) -> f64 {
        SHARE_OF_STEP_LIMIT * self.reach()
    }

    /// The greatest multiple of `step` that neither a bound nor the limit on steps would change.
    pub fn room(&self, step: &[f64]) -> f64 {
        self.bounds().first_contact(&self.point.x, step).min(self.longest_step() / norm(step))
    }

    /// How far a sample can be from the point, and still be within the limit from the origin.
    fn reach(&self) -> f64 {
        (self.evaluator.max_step - self.distance_from_origin).max(0.0)
    }

    /// Takes `count` independent samples. `place(k, x)` moves x from the point to sample k, which
    /// is then held within the bounds and the limit on steps. `take` is shown each result.
    pub fn sample_each(
        &mut self,
        count: usize,
        place: &dyn Fn(usize, &mut [f64]),
        take: &mut dyn FnMut(usize, Evaluation),
    ) -> Result<(), Stop> {
        let reach = self.reach();
        let need = self.evaluator.full_need();
        let Self { evaluator, point, lowest, curvatures, .. } = self;
        let place_within_reach = |k: usize, x: &mut [f64]| {
            place(k, x);
            pull_within(reach, &point.x, x);
        };
        evaluator.evaluate_each(&point.x, count, need, &place_within_reach, &mut |k, sample| {
            lowest.note(sample, &point.x, curvatures);
            take(k, sample);
        })
    }

    /// The change in F at each of `count` samples, which are placed as for `sample_each`.
    pub fn changes(
        &mut self,
        count: usize,
        place: &dyn Fn(usize, &mut [f64]),
    ) -> Result<Vec<f64>, Stop> {
        let f = self.point.f;
        let mut changes = zeros(count)?;
        self.sample_each(count, place, &mut |k, sample| changes[k] = sample.f - f)?;
        Ok(changes)
    }

    /// Returns F at `offset` from the point, and sets `gradient` if the objective has one.
    pub fn sample_at(&mut self, offset: &[f64], gradient: &mut [f64]) -> Result<f64, Stop> {
        let mut f = f64::NAN;
        self.sample_each(1, &|_, x| add_scaled(x, 1.0, offset), &mut |_, sample| {
            f = sample.f;
            gradient[..sample.g.len()].copy_from_slice(sample.g);
        })?;
        Ok(f)
    }

    /// Samples `multiple` of `step`, bent at the bounds, and keeps that as the trial. Returns the
    /// change in F, or `None` if F or its gradient cannot be used there.
    pub fn try_step(&mut self, multiple: f64, step: &[f64]) -> Result<Option<f64>, Stop> {
        let multiple = multiple.min(self.longest_step() / norm(step));
        let Self { evaluator, point, trial, lowest, curvatures, .. } = self;
        evaluator.bounds.advance_all(&mut trial.x, &point.x, multiple, step);
        let is_usable = evaluator.evaluate_trial(trial, point)?;
        lowest.note(Evaluation { x: &trial.x, f: trial.f, g: &trial.g }, &point.x, curvatures);
        Ok(if is_usable { Some(trial.f - point.f) } else { None })
    }

    /// Makes the trial the point under examination.
    pub fn move_to_trial(&mut self) {
        std::mem::swap(&mut self.point, &mut self.trial);
        self.distance_from_origin = distance(&self.point.x, &self.context.origin.x);
    }

    /// How far the lowest sample is below the point, beyond its rounding error.
    pub fn depth_of_lowest(&self) -> f64 {
        self.point.f - self.lowest.ceiling
    }

    /// Whether any sample has been lower than the point by more than a negligible gain.
    pub fn has_lower(&self) -> bool {
        self.depth_of_lowest() > self.errors().negligible()
    }

    /// Moves to the lowest sample, if that is clearly lower and its gradient can be used. Returns
    /// whether it moved.
    pub fn go_to_lowest(&mut self) -> Result<bool, Stop> {
        if !self.has_lower() {
            return Ok(false);
        }
        self.trial.copy_from(&self.lowest.point);
        // An infinite slope at a bound is believed only after the evaluator's own check.
        let is_usable = self.trial.is_finite()
            || (self.evaluator.evaluate_trial(&mut self.trial, &self.point)?
                && self.trial.f < self.point.f);
        if is_usable {
            self.move_to_trial();
        }
        Ok(is_usable)
    }

    /// As `go_to_lowest`, but first goes on past that sample while F clearly falls. Beside a saddle
    /// the slope is so small that the search would take many steps to leave.
    pub fn pursue_lowest(&mut self) -> Result<bool, Stop> {
        if !self.has_lower() {
            return Ok(false);
        }
        let ends = self.lowest.point.x.iter().zip(&self.point.x);
        let step = collected(ends.map(|(to, from)| to - from))?;
        let mut multiple = 1.0;
        while self.evaluations_left() > 0 {
            let to_beat = self.depth_of_lowest() + self.errors().negligible();
            multiple *= PURSUIT_GROWTH;
            self.try_step(multiple, &step)?;
            if !(self.depth_of_lowest() > to_beat) {
                break;
            }
        }
        self.go_to_lowest()
    }
}

/// If `x` is beyond `reach` of `centre`, moves it straight back to the length of a planned sample.
fn pull_within(reach: f64, centre: &[f64], x: &mut [f64]) {
    let length = distance(x, centre);
    if length > reach {
        for (x, centre) in x.iter_mut().zip(centre) {
            *x = centre + SHARE_OF_STEP_LIMIT * reach / length * (*x - centre);
        }
    }
}
