//! A round that samples every direction, in seven steps. Any of them can end the round early.
//!
//! | Step | File | What it does |
//! |---|---|---|
//! | 1 | `directions` | Chooses directions that are conjugate for a guess at the Hessian |
//! | 2 | `lines` | Samples each direction, and fits a parabola |
//! | 3 | `couplings`, `sampled_quadratic` | Couples each pair of lines, to complete a quadratic |
//! | 4 | `descend` | Tries any gain that the quadratic promises beyond the samples |
//! | 5 | `validate` | Checks that F is that quadratic, and that it is definite beyond its errors |
//! | 6 | `refine` | Takes Newton steps, and finds what is left to gain |
//! | 7 | `grade` | Claims the minimum, and says whether it is accurate |

use super::couplings::Couplings;
use super::descend::descend;
use super::directions::Directions;
use super::exit::{Cause, Exit, Flaw, require};
use super::grade::{Measured, Shape, claim, on_plateau};
use super::leads_to_explore::leads_to_explore;
use super::lines::{LineKind, Lines, measure_lines};
use super::multipliers::Multipliers;
use super::notes::Notes;
use super::plan::Plan;
use super::refine::{LineSolver, Validated, refine};
use super::round::Round;
use super::sampled_quadratic::SampledQuadratic;
use super::undetermined::{Levelness, find_undetermined};
use super::validate::{MIN_EIGENVALUE, validate};
use crate::engine::OutOfMemory;
use crate::engine::differences::Submatrix;
use crate::engine::model::source::GaussNewton;
use crate::engine::sampler::Sampler;
use crate::linalg::memory::copied;

/// A variable is beside its bound if Hⱼⱼ times the square of the distance there is under this share
/// of the target rise. Isolating variables that are farther away would hide the valleys among them.
const BESIDE_BOUND_RISE_SHARE: f64 = 1e-4;

/// Directions from a Jacobian are given up once the least eigenvalue along them is below this. The
/// second-order term, which they leave out, is then large.
const MIN_EIGENVALUE_FOR_JACOBIAN: f64 = 0.1;

/// The best guess at the Hessian of a round's variables.
pub enum Guess<'g> {
    Hessian(Submatrix),
    /// For a sum of squares whose Jacobian has full rank, or is the same everywhere.
    Jacobian(&'g GaussNewton),
}

pub fn sample_every_direction(
    sampler: &mut Sampler,
    round: Round,
    guess: &Guess,
    plan: &mut Plan,
    notes: &mut Notes,
) -> Result<Measured, Exit> {
    let Round { variables, mut multipliers } = round;

    // Steps 1 to 3 measure a quadratic.
    let directions = choose_directions(sampler, &variables, guess, plan)?;
    let mut lines =
        measure_lines(sampler, directions, plan.slopes_from, plan.target_rise, &mut multipliers)?;
    let couplings = Couplings::measure(sampler, &mut lines)?;
    let mut quadratic = SampledQuadratic::new(lines, couplings, sampler.errors().negligible())?;

    // Later rounds, the search and the messages need these, however this round ends.
    plan.may_use_jacobian &= quadratic.weakest.eigenvalue >= MIN_EIGENVALUE_FOR_JACOBIAN;
    notes.hessian = Some(record_derivatives(sampler, &quadratic)?);
    // Nearer samples show less of a valley's bend, so keep the leads from the first, larger rise.
    if !plan.has_seen_singular_minimum()
        && let Some(leads) = leads_to_explore(&quadratic.lines)?
    {
        notes.leads = leads;
    }
    let levelness = note_undetermined(sampler, &quadratic.lines, notes)?;

    // Steps 4 and 5 test it.
    descend(sampler, &mut quadratic)?;
    // A misjudged rise came from the same bad guess at the Hessian as the directions did. So it has
    // their flaw, whose remedy is another round from the Hessian that was just measured.
    require(plan.does_rise_suit(&sampler.errors()), Flaw::Directions)?;
    let shape = validate(sampler, &mut quadratic, plan)?;

    // Steps 6 and 7 go to its minimum, and grade that.
    stop_watching_unheld(&mut multipliers, &quadratic.lines);
    let validated =
        Validated { variables: &variables, shape, misfit: quadratic.lines.worst_misfit() };
    let mut solver = LineSolver::new(sampler, &mut quadratic, shape)?;
    let remainder = refine(sampler, &mut solver, &multipliers, &validated, plan)?;
    let shape = match levelness {
        Levelness::None => shape,
        Levelness::Flat => Shape::Flat,
        Levelness::Plateau => {
            notes.plateau = on_plateau(sampler, remainder);
            return Err(Exit::Unresolved(Cause::Plateau));
        }
    };
    claim(sampler, shape, remainder, plan.has_seen_singular_minimum())
}

fn note_undetermined(
    sampler: &Sampler,
    lines: &Lines,
    notes: &mut Notes,
) -> Result<Levelness, OutOfMemory> {
    let undetermined = find_undetermined(sampler, lines)?;
    notes.undetermined = undetermined.variables;
    notes.redundant = undetermined.redundant;
    Ok(undetermined.levelness)
}

/// A variable on or beside a bound is isolated, since it would block every direction that moved it.
fn choose_directions(
    sampler: &Sampler,
    variables: &[usize],
    guess: &Guess,
    plan: &Plan,
) -> Result<Directions, OutOfMemory> {
    let is_isolated = |j: usize| {
        let room = sampler.bounds().room(j, sampler.point().x[j]).to_nearer_bound();
        let curvature = sampler.curvature(j);
        let is_beside_bound =
            curvature > 0.0 && curvature * room * room < BESIDE_BOUND_RISE_SHARE * plan.target_rise;
        plan.is_isolated(j) || room == 0.0 || is_beside_bound
    };
    let magnitude = sampler.errors().magnitude;
    // What 1 / √Hⱼⱼ would be, if F curved by its magnitude over the size of the variable.
    let default_length = |j: usize| sampler.size(j) / magnitude.sqrt();
    match guess {
        Guess::Hessian(hessian) => Directions::conjugate(hessian, &default_length, &is_isolated),
        Guess::Jacobian(model) => Directions::from_jacobian(model, variables, &is_isolated),
    }
}

/// Gives the sampler the measured curvatures, and the measured gradient if the objective has none.
/// Returns the Hessian in the variables.
fn record_derivatives(
    sampler: &mut Sampler,
    quadratic: &SampledQuadratic,
) -> Result<Submatrix, OutOfMemory> {
    let lines = &quadratic.lines;
    let hessian = quadratic.couplings.hessian(lines, sampler.errors().negligible())?;
    let diagonal = |j: usize| hessian.get(j, j).unwrap_or(0.0);
    // A held variable is exactly on its bound, so it adds nothing to `x_rounding`.
    let mut unheld = copied(&hessian.variables)?;
    unheld.retain(|&j| lines.of_variable(j).kind != LineKind::Held);
    if quadratic.weakest.eigenvalue >= MIN_EIGENVALUE {
        sampler.set_curvatures(&unheld, diagonal);
    } else {
        // Directions that are far from conjugate can magnify the diagonal's errors without limit.
        sampler.guess_curvatures(&unheld, diagonal);
    }
    lines.estimate_gradient(sampler, &|k| lines[k].fit.slope);
    Ok(hessian)
}

/// A variable whose line is not held is part of the quadratic, so its multiplier no longer matters.
fn stop_watching_unheld(multipliers: &mut Multipliers, lines: &Lines) {
    let variables = &lines.directions.variables;
    multipliers.stop_watching(&|j| {
        variables.binary_search(&j).is_ok_and(|k| lines[k].kind != LineKind::Held)
    });
}
