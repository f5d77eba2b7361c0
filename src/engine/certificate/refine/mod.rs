//! Step 6: takes Newton steps while they stay among the samples and help, and finds what is left.
//! With a gradient, this is how a run meets the tolerance on x where F is flat to rounding.
//!
//! It is the same for both kinds of round, each of which supplies a `DefiniteSolver`.
//!
//! | File | Job |
//! |---|---|
//! | `newton_step` | A Newton step, and the trait `DefiniteSolver` that finds one |
//! | `line_solver` | The solver of the seven steps |
//! | `rules` | The decisions |
//! | `remainder` | The gain and the distance that are left |
//! | `held_lines` | From values, the last check that F rises off each bound that holds |

mod held_lines;
mod line_solver;
mod newton_step;
mod remainder;
mod rules;

pub use held_lines::held_lines_rise;
pub use line_solver::LineSolver;
pub use newton_step::{DefiniteSolver, NewtonStep};
pub use rules::{MAX_TRUSTED_STEPS, allowed_increase, falls_as_promised};

use crate::engine::certificate::exit::{Cause, Exit, Flaw, require};
use crate::engine::certificate::grade::{Remainder, Shape};
use crate::engine::certificate::multipliers::Multipliers;
use crate::engine::certificate::plan::{Plan, SlopeSource};
use crate::engine::problem::Stop;
use crate::engine::sampler::Sampler;
use remainder::remainder;
use rules::{StepsTaken, flaw_of_remainder, is_above_errors, is_finished, likely_rounding};

/// What a round has established by the end of step 5.
pub struct Validated<'v> {
    /// The variables that were examined, ascending.
    pub variables: &'v [usize],
    pub shape: Shape,
    /// The share by which the curvature may change over the length of a sample.
    pub misfit: f64,
}

/// Where the Newton steps ended.
struct StepsEnd {
    remainder: Remainder,
    /// See `samples_to_come`.
    samples_to_come: f64,
    has_moved: bool,
    has_met_wall: bool,
}

/// Succeeds if the gain that is left is negligible, and the bounds that held still do. With a gradient,
/// a variable whose bound no longer does is isolated in `plan`, so that the next round examines it.
pub fn refine(
    sampler: &mut Sampler,
    solver: &mut dyn DefiniteSolver,
    multipliers: &Multipliers,
    validated: &Validated,
    plan: &mut Plan,
) -> Result<Remainder, Exit> {
    let first_f = sampler.point().f;
    let end = take_steps(sampler, solver, multipliers, validated, plan)?;

    sampler.measure_noise_if_lower(validated.variables)?;
    let negligible = sampler.errors().negligible();
    if !(end.remainder.gain <= negligible) {
        let has_fallen = first_f - sampler.point().f > negligible;
        let blames_gradient =
            plan.slopes_from == SlopeSource::Gradients && validated.shape == Shape::Regular;
        return Err(flaw_of_remainder(has_fallen, end.has_met_wall, blames_gradient).into());
    }

    // With a gradient the multipliers show whether the bounds hold, and from values the held lines.
    let is_any_at_risk = plan.isolate_all(&mut multipliers.at_risk(
        sampler.point(),
        sampler.bounds(),
        end.samples_to_come,
    ))?;
    require(!is_any_at_risk, Flaw::Outdated)?;
    let flaw = if end.has_moved { Flaw::Outdated } else { Flaw::NoQuadratic(Cause::Rough) };
    require(solver.bounds_hold(sampler)?, flaw)?;
    Ok(end.remainder)
}

/// Takes Newton steps until another is not needed, would not help, or fails.
fn take_steps(
    sampler: &mut Sampler,
    solver: &mut dyn DefiniteSolver,
    multipliers: &Multipliers,
    validated: &Validated,
    plan: &mut Plan,
) -> Result<StepsEnd, Exit> {
    let tolerance = sampler.tolerance();
    let bounds = sampler.bounds();
    let mut step = NewtonStep::zero(sampler.point().x.len())?;
    let mut taken = StepsTaken::NONE;
    loop {
        solver.find_step(sampler, &mut step)?;
        let end = StepsEnd {
            remainder: remainder(sampler, validated.variables, &step, plan.slopes_from),
            samples_to_come: samples_to_come(&step, validated.variables.len(), plan.target_rise),
            has_moved: taken.count > 0,
            has_met_wall: false,
        };
        let errors = sampler.errors();
        let is_near_enough =
            is_finished(&end.remainder, &tolerance, &errors, validated.shape, plan.slopes_from);
        let is_multiplier_at_risk =
            multipliers.at_risk(sampler.point(), bounds, end.samples_to_come).next().is_some();
        // Taking the step shows whether such a multiplier really holds.
        let is_needed = !is_near_enough || is_multiplier_at_risk;
        let would_help = is_above_errors(step.gain, step.hidden_gain, &errors, plan.slopes_from)
            && taken.allows(step.gain, step.extent);
        if !(is_needed && would_help) {
            return Ok(end);
        }

        let Some(change) = sampler.try_step(1.0, &step.vector)? else {
            return Ok(StepsEnd { has_met_wall: true, ..end });
        };
        if !has_kept_promise(sampler, validated.variables, plan, step.gain, change)? {
            return Ok(end);
        }
        taken = taken.after(step.gain, step.extent);
        move_to_trial(sampler, multipliers, plan)?;
        require(taken.keeps_curvature(validated.misfit), Flaw::Outdated)?;
        solver.follow_step(sampler, &step, change)?;
    }
}

/// Takes the step that was just tried. Ends the round there if a multiplier did not hold over it.
fn move_to_trial(
    sampler: &mut Sampler,
    multipliers: &Multipliers,
    plan: &mut Plan,
) -> Result<(), Exit> {
    let is_any_lost = plan.isolate_all(&mut multipliers.lost_between(
        sampler.point(),
        sampler.trial(),
        sampler.bounds(),
    ))?;
    sampler.move_to_trial();
    require(!is_any_lost, Flaw::Outdated)?;
    Ok(())
}

/// How many samples' worth of change the `step` to come could make in a multiplier. It is
/// √(gain / rise) samples long, and its parts along m lines add up to at most √m times that.
fn samples_to_come(step: &NewtonStep, m: usize, target_rise: f64) -> f64 {
    (m as f64 * step.gain / target_rise).sqrt()
}

/// Whether F fell by about the `gain` that was promised. If it seems not to have, and the noise has
/// yet to be measured, that is done first.
fn has_kept_promise(
    sampler: &mut Sampler,
    variables: &[usize],
    plan: &Plan,
    gain: f64,
    change: f64,
) -> Result<bool, Stop> {
    if !sampler.noise().is_measured() {
        if falls_as_promised(gain, change, likely_rounding(&sampler.errors(), plan.target_rise)) {
            return Ok(true);
        }
        sampler.measure_noise(variables)?;
    }
    Ok(falls_as_promised(gain, change, allowed_increase(&sampler.errors(), plan.slopes_from)))
}
