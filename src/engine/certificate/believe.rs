//! Step 5: whether the measured quadratic can be believed.

use super::finding::{Cause, Exit, Finding, Flaw, require};
use super::grade::Shape;
use super::lines::{Kind, Layout, Line, Lines, MISFIT};
use super::plan::{Method, Plan};
use super::quartics::{LEAST_BLUNT_RISE, require_pairs_to_rise};
use super::stencil::Stencil;
use crate::engine::differences::Verdict;
use crate::engine::random::Random;
use crate::engine::sampler::{CLEAR, DEVIATIONS, Sampler};
use crate::linalg::memory::{collected, zeros};
use crate::linalg::vector::{dot, largest_magnitude};

/// No least eigenvalue below this is believed, however small the errors seem. New directions make
/// it about 1.
pub const LEAST_CURVATURE: f64 = 1e-4;
/// One above this is believed whatever they are, since each line has passed its own check.
const SAFE_CURVATURE: f64 = 0.4;
/// The same where some lines are no parabolas. Their couplings are then only rough.
const SAFE_BLUNT_CURVATURE: f64 = 0.1;
/// Couplings from two gradients may differ by this share of the rises. More is noise or an error.
const MOST_ASYMMETRY: f64 = 0.1;
/// A prediction is checked where the quadratic curves by this many rises: beyond the samples.
const RISES_AT_CHECK: f64 = 2.0;

/// Returns whether F is a quadratic on the curved lines, or is blunter than one.
pub fn believe(sampler: &mut Sampler, stencil: &Stencil, plan: &mut Plan) -> Result<Shape, Exit> {
    for k in 0..stencil.lines.len() {
        require_resolved(sampler, stencil, k, plan)?;
    }
    let curved = || stencil.curved.iter().map(|&k| &stencil.lines.lines[k]);
    let shape = if curved().all(Line::is_parabola) { Shape::Regular } else { Shape::Singular };
    let asymmetry = stencil.couplings.asymmetry;

    // Independent errors in m entries of a row move an eigenvalue by about √m times each.
    let noise = largest_magnitude(curved().map(|line| line.fit.error / line.fit.rise));
    let misfit = largest_magnitude(curved().map(|line| line.fit.misfit()));
    require(shape == Shape::Singular || asymmetry <= MOST_ASYMMETRY + misfit, Flaw::Gradient)?;
    let error = noise * (stencil.curved.len() as f64).sqrt() + misfit + asymmetry;
    if !is_definite(stencil.weakest.curvature, error, shape) {
        // Samples that are no parabolas give no better directions until they are nearer.
        let is_too_wide = shape == Shape::Singular && !plan.has_shrunk();
        return Err(if is_too_wide {
            Flaw::NoQuadratic(Cause::Singular)
        } else {
            Flaw::Directions
        }
        .into());
    }

    if shape == Shape::Singular {
        let is_blunt = |line: &Line| line.fit.is_blunt(line.stride.layout, line.changes);
        // Under noise, the side of a narrow valley rises as a singular minimum does.
        let is_enclosed = curved().all(is_blunt) && sampler.errors().is_exact();
        require(is_enclosed, Flaw::NoQuadratic(Cause::Rough))?;
    }
    if shape == Shape::Singular || stencil.lines.method == Method::Values {
        check_predictions(sampler, stencil, shape)?;
    }
    // From as far out as a loose tolerance puts the samples, any curved valley looks level.
    let is_far_out = stencil.lines.rise > CLEAR * plan.method.best_rise(&sampler.errors());
    require(!(is_far_out && curved().any(Line::is_bent)), Flaw::NoQuadratic(Cause::Singular))?;
    if shape == Shape::Singular && !plan.was_enclosed() {
        require_pairs_to_rise(sampler, &stencil.lines)?;
    }
    // A quartic can hide a slope or a negative curvature, which nearer samples would show.
    require(shape == Shape::Regular || plan.enclose(), Flaw::NoQuadratic(Cause::Singular))?;
    Ok(shape)
}

/// Whether the least scaled eigenvalue is well above the relative `error` of the matrix.
fn is_definite(least: f64, error: f64, shape: Shape) -> bool {
    let safe = if shape == Shape::Regular { SAFE_CURVATURE } else { SAFE_BLUNT_CURVATURE };
    least >= (CLEAR * error).min(safe).max(LEAST_CURVATURE)
}

/// Line `k` must be curved, held or level. A level one must have had its chance to rise.
fn require_resolved(
    sampler: &Sampler,
    stencil: &Stencil,
    k: usize,
    plan: &mut Plan,
) -> Result<(), Exit> {
    let line = &stencil.lines.lines[k];
    if matches!(line.kind, Kind::Curved | Kind::Held) {
        return Ok(());
    }
    let cramping = cramping_variable(sampler, &stencil.lines, k, plan);
    require(!plan.isolate(cramping)?, Flaw::Directions)?;
    // The guess set how far the line could go, and how much rounding was allowed for.
    let moves = stencil.lines.directions.moves(k);
    let gross_curvature: f64 = moves.map(|(j, speed)| speed * sampler.curvature(j) * speed).sum();
    let was_misjudged = line.gross_curvature > CLEAR * gross_curvature;
    require(!was_misjudged, Flaw::Directions)?;
    match (line.kind, line.stride.has_met_wall) {
        (Kind::Level, false) => Ok(()),
        (Kind::Level, true) => Err(Exit::Found(Finding::Unresolved(Cause::Plateau))),
        (_, true) => Err(Flaw::NoQuadratic(Cause::Wall).into()),
        _ if line.stride.verdict == Verdict::Weak => Err(Flaw::NoQuadratic(Cause::NoRoom).into()),
        _ => Err(Flaw::NoQuadratic(Cause::Rough).into()),
    }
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

/// F must do as the quadratic says along directions that played no part in it: a random one, and its
/// weakest. Blunt lines are checked both ways, since x y z is level along every pair of its axes.
fn check_predictions(sampler: &mut Sampler, stencil: &Stencil, shape: Shape) -> Result<(), Exit> {
    if stencil.curved.len() < 2 {
        return Ok(());
    }
    let (lines, mut random) = (&stencil.lines.lines, zeros(stencil.lines.len())?);
    for &k in &stencil.curved {
        random[k] = Random::signed_weight_at(k) / lines[k].fit.rise.sqrt();
    }
    check_prediction(sampler, stencil, shape, &random, 1.0)?;
    if shape == Shape::Singular {
        check_prediction(sampler, stencil, shape, &random, -1.0)?;
    }
    if stencil.weakest.curvature < 1.0 - MISFIT {
        let one_sided = |&&k: &&usize| lines[k].stride.layout == Layout::OneSided;
        let inward: f64 =
            stencil.curved.iter().filter(one_sided).map(|&k| stencil.weakest.z[k]).sum();
        check_prediction(sampler, stencil, shape, &stencil.weakest.z, inward.signum())?;
    }
    Ok(())
}

fn check_prediction(
    sampler: &mut Sampler,
    stencil: &Stencil,
    shape: Shape,
    direction: &[f64],
    sign: f64,
) -> Result<(), Exit> {
    let (lines, mut z) = (&stencil.lines, zeros(direction.len())?);
    for &k in &stencil.curved {
        let is_one_sided = lines.lines[k].stride.layout == Layout::OneSided;
        z[k] = if is_one_sided { direction[k].abs() } else { sign * direction[k] };
    }
    let mut step = zeros(sampler.point().x.len())?;
    lines.combine(&z, &mut step);
    let rise = stencil.rise_at(&z);
    if rise == 0.0 {
        return Ok(());
    }
    let length = (RISES_AT_CHECK * lines.rise / rise).sqrt().min(sampler.room(&step));
    let change = sampler.try_step(length, &step)?.unwrap_or(f64::NAN);

    let slopes = collected(lines.lines.iter().map(|line| line.fit.slope))?;
    let errors = stencil.curved.iter().map(|&k| &lines.lines[k]);
    let error =
        largest_magnitude(errors.map(|line| line.stride.layout.amplification() * line.value_error));
    let prediction = Prediction {
        rise: length * length * rise,
        seen: change - length * dot(&slopes, &z),
        // The quadratic has errors of its own, which grow beyond the samples.
        error: error * (1.0 + length * length * dot(&z, &z)),
    };
    Ok(require(prediction.holds(shape), Flaw::NoQuadratic(Cause::Rough))?)
}

/// What the quadratic says that F will curve by at a new sample, and what F did.
struct Prediction {
    rise: f64,
    seen: f64,
    error: f64,
}

impl Prediction {
    fn holds(&self, shape: Shape) -> bool {
        match shape {
            Shape::Regular => {
                (self.seen - self.rise).abs() <= MISFIT * self.rise + DEVIATIONS * self.error
            }
            _ => self.seen > LEAST_BLUNT_RISE * self.rise,
        }
    }
}
