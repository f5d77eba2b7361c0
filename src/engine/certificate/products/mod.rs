//! A round that measures products of the Hessian with a few directions, in place of steps 1 to 5.
//!
//! Conjugate gradients, preconditioned by the hint, solve for a random right-hand side. That meets
//! any negative or missing curvature, with the chance that `convergence` states. They then solve
//! for each Newton step. If the hint is a good Hessian, the first solve takes a product or two and
//! the others none. Products can show only a regular minimum.
//!
//! `operator` measures one product, `placement` places its samples, `conjugate_gradients` is the
//! iteration, `convergence` has its tests, and `solver` has the two kinds of solve.

mod conjugate_gradients;
mod convergence;
mod operator;
mod placement;
mod solver;

use crate::engine::MAX_SAMPLED_VARIABLES;
use crate::engine::certificate::directions::Directions;
use crate::engine::certificate::exit::{Cause, Exit, Flaw, require};
use crate::engine::certificate::grade::{Measured, Shape, claim};
use crate::engine::certificate::lines::{Lines, measure_lines};
use crate::engine::certificate::notes::Notes;
use crate::engine::certificate::plan::{Plan, SlopeSource};
use crate::engine::certificate::refine::{Validated, refine};
use crate::engine::certificate::round::Round;
use crate::engine::model::{Model, Region};
use crate::engine::sampler::Sampler;
use operator::HessianOperator;
use solver::ProductSolver;

/// Where every direction could be sampled, a solve that needs more products than this is given up.
const MAX_PRODUCTS_TO_CONFIRM: usize = 12;
/// With too many variables to sample, a solve may take this many products for each call of the run
/// so far, plus `SPARE_PRODUCTS`. Without a limit, a singular Hessian would use up the caller's
/// budget.
const MAX_PRODUCTS_PER_CALL: usize = 4;
/// The calls of the largest round of samples. Without this allowance, a run that starts at its
/// answer would be allowed too few products to confirm it.
const SPARE_PRODUCTS: usize = 2 * MAX_SAMPLED_VARIABLES;
/// With an old Hessian on trial, a solve is given up well before it has cost as much as a new one.
const MIN_VARIABLES_PER_TRIAL_PRODUCT: usize = 4;
/// A hint that is not definite is shifted as for a step in a trust region of this radius, in units.
/// No such step is taken, so the radius affects only how fast conjugate gradients converge.
const PRECONDITIONER_RADIUS: f64 = 1.0;

pub fn confirm_by_products(
    sampler: &mut Sampler,
    mut round: Round,
    hint: &mut Model,
    plan: &mut Plan,
    notes: &mut Notes,
) -> Result<Measured, Exit> {
    let can_sample = round.variables.len() <= MAX_SAMPLED_VARIABLES;
    let axes = match plan.slopes_from {
        SlopeSource::Values => {
            let axes = sample_axes(sampler, &mut round, plan.target_rise)?;
            plan.raise_rise_for_products(round.variables.len());
            Some(axes)
        }
        SlopeSource::Gradients => None,
    };
    let Round { variables, mut multipliers } = round;
    multipliers.stop_watching(&|j| variables.binary_search(&j).is_ok());

    let has_hessian = prepare_preconditioner(sampler, hint, &variables, plan, can_sample)?;
    let operator =
        HessianOperator::new(sampler, &variables, multipliers, axes.as_ref(), plan.target_rise)?;
    let mut max_products = max_products(can_sample, sampler.calls());
    if hint.is_old_hessian_on_trial() {
        max_products = max_products.min(variables.len() / MIN_VARIABLES_PER_TRIAL_PRODUCT);
    }
    let mut solver = ProductSolver::new(operator, hint, has_hessian, max_products)?;

    if let Err(exit) = solver.require_definite(sampler) {
        notes.leads = solver.last_direction_as_lead()?;
        return Err(exit);
    }
    if has_hessian {
        notes.hint_error = Some(solver.hint_error());
        solver.record_curvatures(sampler);
        if plan.slopes_from == SlopeSource::Gradients {
            require(plan.does_rise_suit(&sampler.errors()), Flaw::Directions)?;
        }
    }
    require_no_hidden_gain(sampler, solver.operator.hidden_gain)?;

    let multipliers = std::mem::take(&mut solver.operator.multipliers);
    let validated =
        Validated { variables: &variables, shape: Shape::Regular, misfit: solver.operator.misfit };
    let remainder = refine(sampler, &mut solver, &multipliers, &validated, plan)?;
    let has_seen_singular = false;
    claim(sampler, Shape::Regular, remainder, has_seen_singular)
}

/// From values, step 2 along the axes gives the gradient, the steps with which to difference F, and
/// the variables that are held. Those are taken out of the round.
fn sample_axes(sampler: &mut Sampler, round: &mut Round, target_rise: f64) -> Result<Lines, Exit> {
    let directions = Directions::axes(&round.variables, &|j| sampler.curvature(j))?;
    let axes = measure_lines(
        sampler,
        directions,
        SlopeSource::Values,
        target_rise,
        &mut round.multipliers,
    )?;
    require(axes.are_all_parabolas_or_held(), Flaw::NoQuadratic(Cause::NotShownDefinite))?;
    round.variables.retain(|&j| !axes.of_variable(j).is_held());
    sampler.set_curvatures(&round.variables, |j| {
        let line = axes.of_variable(j);
        2.0 * line.fit.rise / line.step.length.powi(2)
    });
    axes.estimate_gradient(sampler, &|k| axes[k].fit.slope);
    Ok(axes)
}

/// Readies the hint to precondition `variables`. Returns whether it is a fresh Hessian that is
/// definite. If it is not, and the round `can_sample` every direction instead, the round ends.
fn prepare_preconditioner(
    sampler: &mut Sampler,
    hint: &mut Model,
    variables: &[usize],
    plan: &mut Plan,
    can_sample: bool,
) -> Result<bool, Exit> {
    let point = sampler.point();
    let scale = sampler.scale();
    let region = Region {
        x: &point.x,
        free: variables,
        bounds: sampler.bounds(),
        scale,
        radius: PRECONDITIONER_RADIUS,
    };
    let has_hessian = hint.prepare_preconditioner(&point.g, region)?;
    require(has_hessian || !can_sample, Flaw::Directions)?;
    // From values the axes have already given the curvatures.
    if has_hessian && plan.slopes_from == SlopeSource::Gradients {
        // The products will show whether these are right, before any claim rests on them.
        sampler.set_curvatures(variables, |j| hint.entry(j, j, scale));
        plan.choose_rise(&sampler.errors());
    }
    Ok(has_hessian)
}

/// The most products that one solve may take, in a run that has made `calls` calls.
fn max_products(can_sample: bool, calls: usize) -> usize {
    if can_sample {
        MAX_PRODUCTS_TO_CONFIRM
    } else {
        MAX_PRODUCTS_PER_CALL * calls + SPARE_PRODUCTS
    }
}

/// The mismatches between the products and F may hide no more than a negligible gain.
fn require_no_hidden_gain(sampler: &Sampler, hidden_gain: f64) -> Result<(), Flaw> {
    // Once noise has been ruled out, a mismatch is likelier a cubic term, which a smaller rise
    // mends.
    let flaw = if sampler.noise().is_measured() {
        Flaw::NoQuadratic(Cause::Rough)
    } else {
        Flaw::Gradient
    };
    require(hidden_gain <= sampler.errors().negligible(), flaw)
}
