//! Step 6: takes Newton steps while they stay among the samples and help, and finds what is left.
//! It is the same for samples and for products.

use super::finding::{Cause, Exit, Flaw, require};
use super::grade::{Remainder, Shape};
use super::multipliers::Multipliers;
use super::plan::{Method, Plan};
use crate::engine::problem::{Stop, Tolerance};
use crate::engine::sampler::{CLEAR, Errors, Sampler};
use crate::engine::{EPS, OutOfMemory};
use crate::linalg::memory::zeros;
use crate::linalg::vector::norm_of;

/// The quadratic is trusted this many times as far as it was sampled.
pub const REACH: f64 = 3.0;
/// The distance left is taken to be this many Newton steps, since the curvature may be out by
/// `MISFIT` and the steps to come then add up.
const STEPS_TO_COME: f64 = 2.0;
/// Near a regular minimum each step leaves far less than this share of the gain before it.
const CONVERGING_RATIO: f64 = 0.5;
/// The curvature must be measured again once the steps could have changed it by this share. On the
/// way to an inflection it halves at each step, and what is left to gain is soon negligible.
const MOST_DRIFT: f64 = 0.05;
/// A Hessian that needs more steps than this is better measured again.
const MOST_STEPS: usize = 5;
/// Until the noise has been measured, cancellation among its terms may put this many roundings in F.
const UNMEASURED_ROUNDINGS: f64 = 100.0;

/// The step to the quadratic's minimum. Vectors have an entry for every variable.
pub struct NewtonStep {
    pub vector: Vec<f64>,
    /// How far from the end of the step the errors leave the minimum in doubt.
    pub spread: Vec<f64>,
    pub gain: f64,
    /// The further gain that the errors in the slopes could hide.
    pub hidden: f64,
    /// Its length, where that of a sample is 1.
    pub extent: f64,
}

impl NewtonStep {
    fn zero(n: usize) -> Result<Self, OutOfMemory> {
        Ok(Self { vector: zeros(n)?, spread: zeros(n)?, gain: 0.0, hidden: 0.0, extent: 0.0 })
    }
}

/// A quadratic that has been believed.
pub trait Measurement {
    /// Finds the Newton step from the sampler's point.
    fn newton_step(&mut self, sampler: &mut Sampler, step: &mut NewtonStep) -> Result<(), Exit>;

    /// Follows the sampler across `step`, over which F changed by `change`.
    fn advance(
        &mut self,
        sampler: &mut Sampler,
        step: &NewtonStep,
        change: f64,
    ) -> Result<(), Stop>;

    /// From values, whether F still rises off each bound that was found to hold.
    fn bounds_hold(&mut self, sampler: &mut Sampler) -> Result<bool, Stop>;
}

/// What a round has settled before its last two steps.
pub struct Terms<'t> {
    /// Those that were examined, ascending.
    pub variables: &'t [usize],
    pub shape: Shape,
    /// The share by which the curvature may change over the length of a sample.
    pub misfit: f64,
}

pub fn refine(
    sampler: &mut Sampler,
    quadratic: &mut dyn Measurement,
    multipliers: &Multipliers,
    terms: &Terms,
    plan: &mut Plan,
) -> Result<Remainder, Exit> {
    let (first_f, bounds) = (sampler.point().f, sampler.bounds());
    let mut step = NewtonStep::zero(sampler.point().x.len())?;
    let mut course = Course { steps: 0, previous_gain: f64::INFINITY, travelled: 0.0 };
    let mut has_met_wall = false;
    let remainder = loop {
        quadratic.newton_step(sampler, &mut step)?;
        let remainder = remainder(sampler, terms.variables, &step, plan.method);
        let is_safe = multipliers
            .at_risk(sampler.point(), bounds, samples_to_come(&step, terms, plan.rise))
            .next()
            .is_none();
        let is_finished = is_safe && is_finished(sampler, &remainder, terms, plan.method);
        if is_finished
            || !course.is_worth_a_call(&step, least_gain(&step, &sampler.errors(), plan.method))
        {
            break remainder;
        }
        let Some(change) = sampler.try_step(1.0, &step.vector)? else {
            has_met_wall = true;
            break remainder;
        };
        if !is_borne_out(sampler, terms, plan, step.gain, change)? {
            break remainder;
        }
        let has_turned =
            plan.isolate(multipliers.turned(sampler.point(), sampler.trial(), bounds))?;
        sampler.move_to_trial();
        course = course.after(&step);
        require(!has_turned && course.keeps_curvature(terms.misfit), Flaw::Outdated)?;
        quadratic.advance(sampler, &step, change)?;
    };

    sampler.explain_lowest(terms.variables)?;
    let errors = sampler.errors();
    if !(remainder.gain <= errors.negligible()) {
        let has_fallen = first_f - sampler.point().f > errors.negligible();
        let blames_gradient = plan.method == Method::Gradients && terms.shape == Shape::Regular;
        return Err(flaw_of_remainder(has_fallen, has_met_wall, blames_gradient).into());
    }
    let at_risk =
        multipliers.at_risk(sampler.point(), bounds, samples_to_come(&step, terms, plan.rise));
    require(!plan.isolate(at_risk)?, Flaw::Outdated)?;
    let flaw = if course.steps > 0 { Flaw::Outdated } else { Flaw::NoQuadratic(Cause::Rough) };
    require(quadratic.bounds_hold(sampler)?, flaw)?;
    Ok(remainder)
}

/// The steps that have been taken.
#[derive(Clone, Copy)]
struct Course {
    steps: usize,
    previous_gain: f64,
    /// The sum of their extents.
    travelled: f64,
}

impl Course {
    fn after(self, step: &NewtonStep) -> Self {
        Self {
            steps: self.steps + 1,
            previous_gain: step.gain,
            travelled: self.travelled + step.extent,
        }
    }

    /// Whether the curvature that was measured still holds here.
    fn keeps_curvature(&self, misfit: f64) -> bool {
        self.travelled * misfit <= MOST_DRIFT
    }

    /// Whether another step would help. One that gains `least_gain` or less only follows the errors.
    fn is_worth_a_call(&self, step: &NewtonStep, least_gain: f64) -> bool {
        let is_converging = step.gain <= CONVERGING_RATIO * self.previous_gain;
        let is_among_samples = self.travelled + step.extent <= REACH;
        step.gain > least_gain && is_converging && is_among_samples && self.steps < MOST_STEPS
    }
}

/// The least gain that a step can be seen to make. The gradient shows gains that F cannot.
fn least_gain(step: &NewtonStep, errors: &Errors, method: Method) -> f64 {
    if method == Method::Gradients { 0.0 } else { step.hidden + errors.grain }
}

/// How many samples' worth of change the step to come could make in a multiplier.
fn samples_to_come(step: &NewtonStep, terms: &Terms, rise: f64) -> f64 {
    (terms.variables.len() as f64 * step.gain / rise).sqrt()
}

/// Why too much is left to gain.
fn flaw_of_remainder(has_fallen: bool, has_met_wall: bool, blames_gradient: bool) -> Flaw {
    if has_met_wall {
        Flaw::NoQuadratic(Cause::Wall)
    } else if has_fallen {
        Flaw::Outdated
    } else if blames_gradient {
        Flaw::Gradient
    } else {
        Flaw::NoQuadratic(Cause::Slope)
    }
}

/// Whether no step could improve the grade. From values the last step is always worth its one call.
fn is_finished(sampler: &Sampler, remainder: &Remainder, terms: &Terms, method: Method) -> bool {
    let tolerance = sampler.tolerance();
    let is_near = match terms.shape {
        Shape::Regular => remainder.distance <= tolerance.length,
        _ => remainder.distance <= tolerance.length || Tolerance::vanishes(remainder.gradient_norm),
    };
    let is_close_enough =
        remainder.gain <= tolerance.gain || (is_near && method == Method::Gradients);
    is_close_enough && remainder.gain <= sampler.errors().negligible()
}

/// Whether F fell by about the `gain` that was promised. If it seems not to have, and the noise has
/// yet to be measured, that is done first.
fn is_borne_out(
    sampler: &mut Sampler,
    terms: &Terms,
    plan: &Plan,
    gain: f64,
    change: f64,
) -> Result<bool, Stop> {
    if !sampler.noise().is_measured() {
        if falls_as_promised(gain, change, likely_rounding(&sampler.errors(), plan.rise)) {
            return Ok(true);
        }
        sampler.measure_noise(terms.variables)?;
    }
    Ok(falls_as_promised(gain, change, slack(&sampler.errors(), plan.method)))
}

/// Whether F made half of its promised `gain`, with `slack` for its errors.
pub fn falls_as_promised(gain: f64, change: f64, slack: f64) -> bool {
    change <= -0.5 * gain + slack
}

/// The error in a change of F that raises no suspicion before the noise has been measured. An F that
/// has fallen to zero by cancellation still has the rounding errors of its terms.
fn likely_rounding(errors: &Errors, rise: f64) -> f64 {
    let by_cancellation = (EPS * errors.fall).min(rise / CLEAR).max(0.0);
    errors.in_change() + UNMEASURED_ROUNDINGS * EPS * errors.level + by_cancellation
}

/// How far a step may raise F. From values it may not go above the start: if the noise has been
/// overestimated, nothing else would stop it.
pub fn slack(errors: &Errors, method: Method) -> f64 {
    match method {
        Method::Gradients => errors.in_change(),
        Method::Values => errors.in_change().min(errors.fall.max(0.0)),
    }
}

/// What is left if `step` is not taken.
fn remainder(
    sampler: &Sampler,
    variables: &[usize],
    step: &NewtonStep,
    method: Method,
) -> Remainder {
    let (point, bounds, tolerance) = (sampler.point(), sampler.bounds(), sampler.tolerance());
    let reach = |j: usize| STEPS_TO_COME * step.vector[j].abs() + step.spread[j];
    let moves = variables.iter().map(|&j| (j, reach(j), sampler.curvature(j)));
    let mut distance = tolerance.relative_length((&point.x, point.f), moves);

    // B3 must hold too, unless noise or the rounding of x forbids it.
    let free =
        || (0..point.x.len()).filter(|&j| sampler.has_gradient() && point.can_descend(bounds, j));
    let lost = sampler.errors().lost_to_rounding();
    let beyond_errors = |j: usize| {
        let by_rounding = (2.0 * lost).sqrt() * sampler.curvature(j).sqrt();
        // A gradient that F has contradicted may be a difference, with an interval of about XTOL.
        let interval =
            if method == Method::Values { tolerance.x * (1.0 + point.x[j].abs()) } else { 0.0 };
        let by_noise = CLEAR * sampler.noise().in_slope(j, point.f);
        (point.g[j].abs() - by_noise - by_rounding - interval * sampler.curvature(j)).max(0.0)
    };
    if !tolerance.is_small(norm_of(free().map(beyond_errors)), point.f) {
        distance = distance.max(2.0 * tolerance.length);
    }
    let gradient_norm =
        if sampler.has_gradient() { norm_of(free().map(|j| point.g[j])) } else { f64::INFINITY };
    Remainder { gain: step.gain + step.hidden, distance, gradient_norm }
}
