//! Holds a quadratic that was fitted to values against other values, and against the gradient.

use super::examination::{CLEAR, Examination};
use super::stencil::{Kind, Stencil};
use crate::engine::differences::{Basis, Parabola};
use crate::engine::problem::{Need, Stop};
use crate::engine::random::Random;
use crate::linalg::memory::{collected, reserved, zeros};
use crate::linalg::vector::{norm, norm_of};

/// The part of a foretold rise by which F may differ from it.
pub const MISFIT: f64 = 0.25;
/// The checks are made at this part of the samples' distance, where a kink would show.
const NEARER: f64 = 0.4;
/// An error in a slope is gross if it would promise half this part of F.
const GROSS: f64 = 1.0;

/// The curved lines on which a third value does not lie.
pub fn misfits(
    exam: &mut Examination,
    basis: &Basis,
    lines: &[Parabola],
    kinds: &[Kind],
) -> Result<Vec<usize>, Stop> {
    let (sigma, point, mut misfits) = (exam.sigma(), &exam.point, reserved(lines.len())?);
    let share = |k: usize| if lines[k].amplification > 2.0 { 0.25 } else { 0.5 };
    let place = |k: usize, x: &mut [f64]| basis.advance(k, share(k) * lines[k].step, x);
    exam.evaluator.evaluate_each(&point.x, lines.len(), Need::Value, place, |k, sample| {
        let (line, t) = (&lines[k], share(k));
        let misfit = sample.f - point.f - t * (line.slope + t * line.rise);
        let fits = misfit.abs() <= 0.4 * t * t * line.rise + 4.0 * sigma;
        misfits.extend((kinds[k] == Kind::Curved && !fits).then_some(k));
    })?;
    Ok(misfits)
}

/// Samples both ways along a random direction, and along the `weakest` if that is in doubt. Returns
/// the relative misfit, or `None` if it is so large that it could hide over `most_hidden` of gain.
pub fn check(
    exam: &mut Examination,
    stencil: &Stencil,
    most_hidden: f64,
    weakest: Option<Vec<f64>>,
) -> Result<Option<f64>, Stop> {
    if stencil.curved.is_empty() {
        return Ok(Some(0.0));
    }
    let (bounds, sigma) = (exam.evaluator.bounds, exam.sigma());
    let (mut random, mut step) = (zeros(stencil.steps.len())?, zeros(exam.point.x.len())?);
    for &k in &stencil.curved {
        let is_cramped = stencil
            .basis
            .room(k, (&exam.point.x, bounds), f64::INFINITY)
            .iter()
            .any(|&room| room < stencil.steps[k].abs());
        random[k] = if is_cramped {
            Random::signed_weight_at(k).abs()
        } else {
            Random::signed_weight_at(k)
        };
    }
    let typical = stencil.curved.iter().map(|&k| 0.5 * stencil.second(k, k)).sum::<f64>()
        / stencil.curved.len() as f64;
    let mut worst = 0.0_f64;
    for (mut z, share) in [Some((random, NEARER)), weakest.map(|z| (z, 1.0))].into_iter().flatten()
    {
        let length = share * (typical / stencil.predict(&z).1).sqrt();
        z.iter_mut().for_each(|z| *z *= length);
        let mut checks = 0;
        for _ in 0..2 {
            stencil.displace(&z, &mut step);
            let t = bounds
                .first_contact(&exam.point.x, &step)
                .min(0.4 * exam.evaluator.max_step / norm(&step))
                .min(1.0);
            let (slope, rise) = stencil.predict(&z);
            // The quadratic has errors of its own, which grow beyond the samples.
            let noise = 4.0 * sigma * (1.0 + (t * Stencil::length_of(&z)).powi(2));
            if t * t * rise > 2.0 * noise {
                let is_usable = exam.try_step(t, &step)?;
                let misfit =
                    ((exam.trial.f - exam.point.f - t * (slope + t * rise)).abs() - noise).max(0.0);
                let hidden = misfit / (4.0 * t * t * rise) * misfit;
                if !(is_usable && misfit <= MISFIT * t * t * rise && hidden <= most_hidden) {
                    return Ok(None);
                }
                (worst, checks) = (worst.max(misfit / (t * t * rise)), checks + 1);
            }
            z.iter_mut().for_each(|z| *z = -*z);
        }
        if checks == 0 {
            return Ok(None);
        }
    }
    Ok(Some(worst))
}

/// Whether the caller's gradient is too large for a success, and not by its noise.
pub fn fails_b3(exam: &Examination, members: &[usize]) -> bool {
    let (point, bounds) = (&exam.point, exam.evaluator.bounds);
    let beyond_noise =
        |&j: &usize| (point.g[j].abs() - CLEAR * exam.noise.in_slope(j, point.f)).max(0.0);
    let free = members.iter().filter(|&&j| point.can_descend(bounds, j));
    exam.evaluator.has_gradient
        && !exam.tolerance.is_small(norm_of(free.map(beyond_noise)), point.f)
}

/// Whether some slope is so wrong that the error alone would promise a good part of F.
pub fn belies_gradient(
    exam: &Examination,
    basis: &Basis,
    lines: &[Parabola],
) -> Result<bool, Stop> {
    let mut slopes = collected(lines.iter().map(|line| line.derivatives().0))?;
    basis.to_axes(&mut slopes);
    let (point, size) = (&exam.point, exam.point.f.abs().max(exam.fall()));
    Ok(basis.members.iter().zip(slopes).any(|(&j, slope)| {
        let error = (point.g[j] - slope).abs() - CLEAR * exam.noise.in_slope(j, point.f);
        // On a stair F has no slope at all.
        exam.curvature(j) > 0.0
            && slope.abs() > 1e-3 * error
            && error > (GROSS * exam.curvature(j)).sqrt() * (size + exam.negligible()).sqrt()
    }))
}
