//! Step 5: whether the measured quadratic can be believed.

mod predictions;
mod quartics;

use crate::engine::certificate::finding::{Cause, Exit, Finding, Flaw, require};
use crate::engine::certificate::grade::Shape;
use crate::engine::certificate::lines::{Line, LineKind, Lines};
use crate::engine::certificate::plan::{Plan, SlopeSource};
use crate::engine::certificate::sampled_quadratic::SampledQuadratic;
use crate::engine::differences::Verdict;
use crate::engine::sampler::{CLEAR, Sampler};
use crate::linalg::vector::largest_magnitude;
use predictions::check_predictions;
use quartics::require_quartics_to_rise;

/// No least eigenvalue below this is believed, however small the errors seem. New directions make
/// it about 1.
pub const LEAST_CURVATURE: f64 = 1e-4;
/// One above this is believed whatever they are, since each line has passed its own check.
const SAFE_CURVATURE: f64 = 0.4;
/// The same where some lines are no parabolas. Their couplings are then only rough.
const SAFE_BLUNT_CURVATURE: f64 = 0.1;
/// Couplings from two gradients may differ by this share of the rises. More is noise or an error.
const MOST_ASYMMETRY: f64 = 0.1;

/// Returns whether F is a quadratic on the curved lines, or is blunter than one.
pub fn believe(
    sampler: &mut Sampler,
    stencil: &mut SampledQuadratic,
    plan: &mut Plan,
) -> Result<Shape, Exit> {
    for k in 0..stencil.lines.len() {
        require_resolved(sampler, stencil, k, plan)?;
    }
    let is_regular = stencil.curved_lines().all(Line::is_parabola);
    let shape = if is_regular { Shape::Regular } else { Shape::Singular };
    Definiteness::of(stencil).judge(shape, plan.has_shrunk())?;
    if !is_regular {
        believe_singular(sampler, stencil, plan)?;
        return Ok(shape);
    }
    if stencil.lines.method == SlopeSource::Values {
        check_predictions(sampler, stencil, shape)?;
    }
    require_near_if_bent(sampler, stencil)?;
    Ok(shape)
}

/// With no quadratic to go by, F itself must rise all round: along each line, between the lines,
/// and at two sizes.
fn believe_singular(
    sampler: &mut Sampler,
    stencil: &mut SampledQuadratic,
    plan: &mut Plan,
) -> Result<(), Exit> {
    let is_blunt = |line: &Line| line.fit.is_blunt(line.stride.layout, line.changes);
    require(stencil.curved_lines().all(is_blunt), Flaw::NoQuadratic(Cause::Rough))?;
    // Under noise, the side of a narrow valley rises as a singular minimum does.
    require(sampler.errors().is_exact(), Flaw::NoQuadratic(Cause::Rough))?;
    check_predictions(sampler, stencil, Shape::Singular)?;
    require_near_if_bent(sampler, stencil)?;
    if !plan.was_enclosed() {
        require_quartics_to_rise(sampler, stencil)?;
    }
    // A quartic can hide a slope or a negative curvature, which nearer samples would show.
    Ok(require(plan.enclose(), Flaw::NoQuadratic(Cause::Singular))?)
}

/// From as far out as a loose tolerance puts the samples, any curved valley looks level.
fn require_near_if_bent(sampler: &Sampler, stencil: &SampledQuadratic) -> Result<(), Flaw> {
    let best_rise = stencil.lines.method.best_rise(&sampler.errors());
    let is_far_out = stencil.lines.rise > CLEAR * best_rise;
    let is_bent = stencil.curved_lines().any(Line::is_bent);
    require(!(is_far_out && is_bent), Flaw::NoQuadratic(Cause::Singular))
}

/// The quadratic's least eigenvalue and its errors, when it is scaled to a unit diagonal.
#[derive(Clone, Copy, Debug)]
struct Definiteness {
    least: f64,
    /// What noise and rounding could move that by.
    noise: f64,
    /// The most that a line departs from a parabola.
    misfit: f64,
    /// See `Couplings::asymmetry`.
    asymmetry: f64,
}

impl Definiteness {
    fn of(stencil: &SampledQuadratic) -> Self {
        let fits = || stencil.curved_lines().map(|line| line.fit);
        let noise = largest_magnitude(fits().map(|fit| fit.error / fit.rise));
        Self {
            least: stencil.weakest.curvature,
            // Independent errors in m entries of a row move an eigenvalue by about √m times each.
            noise: noise * (stencil.curved.len() as f64).sqrt(),
            misfit: largest_magnitude(fits().map(|fit| fit.misfit())),
            asymmetry: stencil.couplings.asymmetry,
        }
    }

    /// The matrix must be symmetric, and its least eigenvalue well above its error.
    fn judge(&self, shape: Shape, has_rise_shrunk: bool) -> Result<(), Flaw> {
        let is_regular = shape == Shape::Regular;
        let error = self.noise + self.misfit + self.asymmetry;
        let safe = if is_regular { SAFE_CURVATURE } else { SAFE_BLUNT_CURVATURE };
        if is_regular && !(self.asymmetry <= MOST_ASYMMETRY + self.misfit) {
            Err(Flaw::Gradient)
        } else if self.least >= (CLEAR * error).min(safe).max(LEAST_CURVATURE) {
            Ok(())
        } else if is_regular || has_rise_shrunk {
            Err(Flaw::Directions)
        } else {
            // Samples that are no parabolas give no better directions until they are nearer.
            Err(Flaw::NoQuadratic(Cause::Singular))
        }
    }
}

/// Line `k` must be curved, held or level. A level one must have had its chance to rise.
fn require_resolved(
    sampler: &Sampler,
    stencil: &SampledQuadratic,
    k: usize,
    plan: &mut Plan,
) -> Result<(), Exit> {
    let line = &stencil.lines.lines[k];
    if matches!(line.kind, LineKind::Curved | LineKind::Held) {
        return Ok(());
    }
    let cramping = cramping_variable(sampler, &stencil.lines, k, plan);
    require(!plan.isolate(cramping)?, Flaw::Directions)?;
    // The guess set how far the line could go, and how much rounding was allowed for.
    let moves = stencil.lines.directions.moves(k);
    let gross_curvature: f64 = moves.map(|(j, speed)| speed * sampler.curvature(j) * speed).sum();
    let was_misjudged = line.gross_curvature > CLEAR * gross_curvature;
    require(!was_misjudged, Flaw::Directions)?;
    judge_uncurved(line.kind, line.stride.verdict, line.stride.has_met_wall)
}

/// What follows from a line that is neither curved nor held, and that other directions would not mend.
fn judge_uncurved(kind: LineKind, step: Verdict, has_met_wall: bool) -> Result<(), Exit> {
    let cause = match (kind, has_met_wall) {
        (LineKind::Level, false) => return Ok(()),
        (LineKind::Level, true) => return Err(Exit::Found(Finding::Unresolved(Cause::Plateau))),
        (_, true) => Cause::Wall,
        _ if step == Verdict::Weak => Cause::NoRoom,
        _ => Cause::Rough,
    };
    Err(Flaw::NoQuadratic(cause).into())
}

/// A variable whose bound cuts line `k` short, and which some other line moves farther than it does.
/// That line could make room for many steps of this one, so this one has not shown all that it could.
fn cramping_variable(sampler: &Sampler, lines: &Lines, k: usize, plan: &Plan) -> Option<usize> {
    let (x, room) = (&sampler.point().x, lines.lines[k].stride.room);
    for (j, speed) in lines.directions.moves(k).filter(|&(j, _)| !plan.is_isolated(j)) {
        let [behind, ahead] = sampler.bounds().room_along(j, x[j], speed);
        let reach = |i: usize| (lines.lines[i].step() * lines.directions.speed(i, j)).abs();
        if (behind <= room[0] || ahead <= room[1]) && (0..lines.len()).any(|i| reach(i) > reach(k))
        {
            return Some(j);
        }
    }
    None
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::engine::testing::assert_table;

    #[test]
    fn the_least_eigenvalue_must_stand_clear_of_the_errors() {
        let weak = Definiteness { least: 0.2, noise: 0.0, misfit: 0.0, asymmetry: 0.0 };
        let turn = Err(Flaw::Directions);
        assert_table(
            |case: Definiteness| case.judge(Shape::Regular, false),
            [
                ("no error", weak, Ok(())),
                ("noise", Definiteness { noise: 0.03, ..weak }, turn),
                ("misfit", Definiteness { misfit: 0.03, ..weak }, turn),
                ("asymmetry", Definiteness { asymmetry: 0.03, ..weak }, turn),
                ("tiny, with no error", Definiteness { least: 1e-5, ..weak }, turn),
                ("not a number", Definiteness { least: f64::NAN, ..weak }, turn),
                ("safe in any case", Definiteness { least: 0.5, misfit: 0.2, ..weak }, Ok(())),
                (
                    "no gradient's",
                    Definiteness { least: 1.0, asymmetry: 0.2, ..weak },
                    Err(Flaw::Gradient),
                ),
            ],
        );
    }

    #[test]
    fn blunt_lines_that_are_not_definite_are_brought_nearer_and_then_turned() {
        let judge = |(least, has_shrunk)| {
            let rough = Definiteness { least, noise: 0.0, misfit: 3.0, asymmetry: 9.0 };
            rough.judge(Shape::Singular, has_shrunk)
        };
        assert_table(
            judge,
            [
                ("definite enough", (0.2, false), Ok(())),
                ("at first", (0.05, false), Err(Flaw::NoQuadratic(Cause::Singular))),
                ("nearer in", (0.05, true), Err(Flaw::Directions)),
            ],
        );
    }

    #[test]
    fn a_line_that_does_not_curve_passes_only_if_it_is_level_all_the_way() {
        let flawed = |cause| Err(Exit::Flawed(Flaw::NoQuadratic(cause)));
        let plateau = Err(Exit::Found(Finding::Unresolved(Cause::Plateau)));
        assert_table(
            |(kind, step, wall)| judge_uncurved(kind, step, wall),
            [
                ("level", (LineKind::Level, Verdict::Weak, false), Ok(())),
                ("level up to a wall", (LineKind::Level, Verdict::Weak, true), plateau),
                ("falls to a wall", (LineKind::Unknown, Verdict::Weak, true), flawed(Cause::Wall)),
                ("cramped", (LineKind::Unknown, Verdict::Weak, false), flawed(Cause::NoRoom)),
                ("jumps", (LineKind::Unknown, Verdict::Rough, false), flawed(Cause::Rough)),
            ],
        );
    }
}
