//! Step 6: takes Newton steps while they stay among the samples and help, and finds what is left.
//! It is the same for samples and for products.

mod line_solver;
mod remainder;
mod rules;

pub use line_solver::{LineSolver, held_lines_rise, hidden_gain};
pub use rules::{MAX_TRUSTED_STEPS, falls_as_promised, slack};

use crate::engine::OutOfMemory;
use crate::engine::certificate::finding::{Cause, Exit, Flaw, require};
use crate::engine::certificate::grade::{Remainder, Shape};
use crate::engine::certificate::multipliers::Multipliers;
use crate::engine::certificate::plan::{Plan, SlopeSource};
use crate::engine::problem::Stop;
use crate::engine::sampler::Sampler;
use crate::linalg::memory::zeros;
use remainder::remainder;
use rules::{StepsTaken, flaw_of_remainder, is_finished, is_visible, likely_rounding};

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
pub trait NewtonSolver {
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
pub struct Validated<'t> {
    /// Those that were examined, ascending.
    pub variables: &'t [usize],
    pub shape: Shape,
    /// The share by which the curvature may change over the length of a sample.
    pub misfit: f64,
}

/// Where the Newton steps ended.
struct Halt {
    remainder: Remainder,
    /// See `samples_to_come`.
    samples_to_come: f64,
    has_moved: bool,
    has_met_wall: bool,
}

/// Succeeds if the gain that is left is negligible, and the bounds that held still do.
pub fn refine(
    sampler: &mut Sampler,
    quadratic: &mut dyn NewtonSolver,
    multipliers: &Multipliers,
    terms: &Validated,
    plan: &mut Plan,
) -> Result<Remainder, Exit> {
    let first_f = sampler.point().f;
    let halt = take_steps(sampler, quadratic, multipliers, terms, plan)?;

    sampler.explain_lowest(terms.variables)?;
    let negligible = sampler.errors().negligible();
    if !(halt.remainder.gain <= negligible) {
        let has_fallen = first_f - sampler.point().f > negligible;
        let blames_gradient =
            plan.method == SlopeSource::Gradients && terms.shape == Shape::Regular;
        return Err(flaw_of_remainder(has_fallen, halt.has_met_wall, blames_gradient).into());
    }
    let at_risk = multipliers.at_risk(sampler.point(), sampler.bounds(), halt.samples_to_come);
    require(!plan.isolate(at_risk)?, Flaw::Outdated)?;
    let flaw = if halt.has_moved { Flaw::Outdated } else { Flaw::NoQuadratic(Cause::Rough) };
    require(quadratic.bounds_hold(sampler)?, flaw)?;
    Ok(halt.remainder)
}

/// Takes Newton steps until another is not needed, would not help, or fails.
fn take_steps(
    sampler: &mut Sampler,
    quadratic: &mut dyn NewtonSolver,
    multipliers: &Multipliers,
    terms: &Validated,
    plan: &mut Plan,
) -> Result<Halt, Exit> {
    let (bounds, tolerance, method) = (sampler.bounds(), sampler.tolerance(), plan.method);
    let mut step = NewtonStep::zero(sampler.point().x.len())?;
    let mut course = StepsTaken::START;
    loop {
        quadratic.newton_step(sampler, &mut step)?;
        let halt = Halt {
            remainder: remainder(sampler, terms.variables, &step, method),
            samples_to_come: samples_to_come(&step, terms, plan.rise),
            has_moved: course.steps > 0,
            has_met_wall: false,
        };
        let errors = sampler.errors();
        let is_needed = !is_finished(&halt.remainder, &tolerance, &errors, terms.shape, method)
            || multipliers.at_risk(sampler.point(), bounds, halt.samples_to_come).next().is_some();
        let would_help = is_visible(step.gain, step.hidden, &errors, method)
            && course.allows(step.gain, step.extent);
        if !(is_needed && would_help) {
            return Ok(halt);
        }

        let Some(change) = sampler.try_step(1.0, &step.vector)? else {
            return Ok(Halt { has_met_wall: true, ..halt });
        };
        if !is_borne_out(sampler, terms, plan, step.gain, change)? {
            return Ok(halt);
        }
        let turned = multipliers.turned(sampler.point(), sampler.trial(), bounds);
        let has_turned = plan.isolate(turned)?;
        sampler.move_to_trial();
        course = course.after(step.gain, step.extent);
        require(!has_turned && course.keeps_curvature(terms.misfit), Flaw::Outdated)?;
        quadratic.advance(sampler, &step, change)?;
    }
}

/// How many samples' worth of change the step to come could make in a multiplier.
fn samples_to_come(step: &NewtonStep, terms: &Validated, rise: f64) -> f64 {
    (terms.variables.len() as f64 * step.gain / rise).sqrt()
}

/// Whether F fell by about the `gain` that was promised. If it seems not to have, and the noise has
/// yet to be measured, that is done first.
fn is_borne_out(
    sampler: &mut Sampler,
    terms: &Validated,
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
