//! A round that samples every direction: the seven steps, in order.

use super::couplings::Couplings;
use super::descend::descend;
use super::directions::Directions;
use super::finding::{Cause, Exit, Finding, Flaw, require};
use super::grade::{Measured, Shape, claim};
use super::lines::{LineKind, Lines};
use super::multipliers::Multipliers;
use super::plan::Plan;
use super::refine::LineSolver;
use super::refine::{Validated, refine};
use super::sampled_quadratic::SampledQuadratic;
use super::undetermined::{Levelness, leads, undetermined};
use super::validate::{LEAST_CURVATURE, believe};
use super::{Notes, Round};
use crate::engine::OutOfMemory;
use crate::engine::differences::Submatrix;
use crate::engine::sampler::Sampler;
use crate::linalg::memory::collected;

/// A variable is as good as on its bound if going there would make F curve by under this share of a
/// rise. Isolating any that are farther would hide the valleys among them.
const ON_BOUND: f64 = 1e-4;

/// `guess` is the best guess at the Hessian of the round's variables.
pub fn sample_every_direction(
    sampler: &mut Sampler,
    mut round: Round,
    guess: &Submatrix,
    plan: &mut Plan,
    notes: &mut Notes,
) -> Result<Measured, Exit> {
    let directions = choose_directions(sampler, guess, plan)?;
    let mut lines =
        Lines::measure(sampler, directions, plan.method, plan.rise, &mut round.multipliers)?;
    let couplings = Couplings::measure(sampler, &mut lines)?;
    let mut stencil = SampledQuadratic::new(lines, couplings, sampler.errors().negligible())?;
    let levelness = record(sampler, &stencil, plan, notes)?;

    descend(sampler, &mut stencil)?;
    require(plan.is_rise_fit(&sampler.errors()), Flaw::Directions)?;
    let shape = believe(sampler, &mut stencil, plan)?;

    release_unheld(&mut round.multipliers, &stencil.lines);
    let terms =
        Validated { variables: &round.variables, shape, misfit: stencil.lines.worst_misfit() };
    let mut quadratic = LineSolver::new(sampler, &mut stencil, shape)?;
    let remainder = refine(sampler, &mut quadratic, &round.multipliers, &terms, plan)?;
    match levelness {
        Levelness::None => claim(sampler, shape, remainder, plan.was_enclosed()),
        Levelness::Flat => claim(sampler, Shape::Flat, remainder, plan.was_enclosed()),
        Levelness::Plateau => Err(Exit::Found(Finding::Unresolved(Cause::Plateau))),
    }
}

/// A variable on or beside a bound is isolated, since it would block every direction that moved it.
fn choose_directions(
    sampler: &Sampler,
    guess: &Submatrix,
    plan: &Plan,
) -> Result<Directions, OutOfMemory> {
    let (x, magnitude) = (&sampler.point().x, sampler.errors().magnitude);
    let is_isolated = |j: usize| {
        let (below, above) = sampler.bounds().room(j, x[j]);
        let (room, curvature) = (above.min(-below), sampler.curvature(j));
        plan.is_isolated(j)
            || room == 0.0
            || (curvature > 0.0 && curvature * room * room < ON_BOUND * plan.rise)
    };
    Directions::conjugate(guess, |j| sampler.size(j) / magnitude.sqrt(), is_isolated)
}

/// Keeps what later rounds, the search and the messages need, however this round ends.
fn record(
    sampler: &mut Sampler,
    stencil: &SampledQuadratic,
    plan: &Plan,
    notes: &mut Notes,
) -> Result<Levelness, OutOfMemory> {
    let lines = &stencil.lines;
    let hessian = stencil.couplings.hessian(lines, sampler.errors().negligible())?;
    let diagonal = |j: usize| hessian.get(j, j).unwrap_or(0.0);
    // A held variable is exactly on its bound, so it adds nothing to the grain.
    let mut moving = collected(hessian.variables.iter().copied())?;
    moving.retain(|&j| lines.lines[lines.directions.position(j)].kind != LineKind::Held);
    // Directions that are far from conjugate can magnify the errors in the diagonal without limit.
    if stencil.weakest.curvature >= LEAST_CURVATURE {
        sampler.set_curvatures(&moving, diagonal);
    } else {
        sampler.guess_curvatures(&moving, diagonal);
    }
    notes.hessian = Some(hessian);
    lines.estimate_gradient(sampler, |k| lines.lines[k].fit.slope);

    // Nearer samples show less of a valley's bend, so those that first enclosed the point lead best.
    if !plan.was_enclosed()
        && let Some(leads) = leads(lines)?
    {
        notes.leads = leads;
    }
    let undetermined = undetermined(sampler, lines)?;
    notes.flat = undetermined.variables;
    Ok(undetermined.levelness)
}

/// A variable whose line is not held is part of the quadratic, so its multiplier no longer matters.
fn release_unheld(multipliers: &mut Multipliers, lines: &Lines) {
    let variables = &lines.directions.variables;
    multipliers.release(|j| {
        variables.binary_search(&j).is_ok_and(|k| lines.lines[k].kind != LineKind::Held)
    });
}
