//! The last stage with a gradient: once the Hessian has been measured, what does its Newton step
//! say? While that step stays among the samples it is taken, and the question is asked again.

use super::examination::{CLEAR, Examination};
use super::{Cause, Finding, Shape};
use crate::engine::problem::{Stop, Tolerance, slope_along};
use crate::linalg::memory::zeros;
use crate::linalg::vector::norm_of;

/// At a singular minimum the distance left is several Newton steps: p - 1 of them for |x|ᵖ.
const STEPS_TO_COME: f64 = 4.0;
/// The curvature along the step may differ from the Hessian's by this part, and still be its own.
const AGREEMENT: f64 = 0.2;
/// The Hessian is trusted this many times as far as it was sampled, since `bracket` checks it there.
const REACH: f64 = 4.0;
const MOST_STEPS: usize = 5;
/// A singular minimum that ends by B4 must still be this near.
const NEAR: f64 = 1e-3;

#[derive(Clone, Copy)]
pub struct Step {
    pub gain: f64,
    /// Its length, where that of the samples is 1.
    pub extent: f64,
}

pub trait Measurement {
    /// Ascending.
    fn members(&self) -> &[usize];

    /// Sets `step` to the Newton step from the examination's point. `None` if there is none.
    fn newton(&mut self, exam: &mut Examination, step: &mut [f64]) -> Result<Option<Step>, Stop>;

    /// The second derivative of variable `j`, and how far the gradient's errors could displace it.
    fn variable(&self, j: usize) -> (f64, f64);
}

/// What the Newton step showed.
pub enum Outcome {
    /// Nothing is left to gain along the directions that were measured.
    Settled {
        shape: Shape,
        gain: f64,
        distance: f64,
        is_excused: bool,
    },
    Found(Finding),
    /// F does not do what the gradient and the Hessian say.
    Contradicted,
}

/// F has been seen to stray from the gradient's account of it by `mismatch`, and the gradient's
/// noise could make up a gain of `blurred_gain`. If the gradient `must_vanish`, B4 is aimed at.
pub fn conclude(
    exam: &mut Examination,
    measured: &mut dyn Measurement,
    (mismatch, blurred_gain): (f64, f64),
    must_vanish: bool,
) -> Result<Outcome, Stop> {
    let mut step = zeros(exam.point.x.len())?;
    let (mut shape, mut is_bracketed, mut last_gain) = (Shape::Regular, false, f64::INFINITY);
    // Along a curved valley F stiffens as the step climbs its side, and the floor goes farther.
    let mut stiffening = 1.0;
    // The part of the last step that would turn a multiplier negative.
    let mut margin = f64::INFINITY;
    for steps in 0..=MOST_STEPS {
        let Some(Step { gain, extent }) = measured.newton(exam, &mut step)? else {
            return Ok(Outcome::Contradicted);
        };
        let (point, tolerance, bounds) = (&exam.point, exam.tolerance, exam.evaluator.bounds);
        let moves = measured.members().iter().map(|&j| {
            let (curvature, blur) = measured.variable(j);
            (j, STEPS_TO_COME * step[j].abs() + blur, curvature)
        });
        let mut distance = stiffening * tolerance.relative_length((&point.x, point.f), moves);
        let free = measured.members().iter().filter(|&&j| point.can_descend(bounds, j));
        let gradient_norm = norm_of(free.map(|&j| point.g[j]));
        let is_negligible = gain <= exam.negligible();
        let is_enough = gain <= tolerance.gain;
        let is_small = if must_vanish {
            Tolerance::vanishes(gradient_norm)
        } else {
            tolerance.is_small(gradient_norm, point.f)
        };
        let mut is_done = is_enough || (distance <= tolerance.length && is_negligible && is_small);
        let may_release = 3.0 * (gain / last_gain).sqrt() > margin;
        is_done &= is_enough || !may_release;
        let may_be_excused =
            distance <= NEAR && tolerance.excuses_singular(gradient_norm, gain, point.f);
        // Rounding has the last word.
        let is_blurred =
            gain <= 4.0 * exam.grain && distance <= tolerance.length || gain < blurred_gain;
        let is_stalled = is_blurred || gain > 0.25 * last_gain || steps == MOST_STEPS;
        let is_final = is_stalled || (extent > REACH && !exam.may_tie && is_negligible);

        if !is_bracketed && (extent <= REACH || is_done || may_be_excused || is_final) {
            match bracket(exam, &step, gain, extent)? {
                Bracket::Open if extent <= REACH || is_final => return Ok(Outcome::Contradicted),
                Bracket::Open => is_done = false,
                Bracket::Closed { curvature, would_release } => {
                    let is_quadratic = (curvature - 1.0).abs() <= AGREEMENT;
                    if !is_quadratic && curvature > 1.0 {
                        (stiffening, distance) = (curvature, curvature * distance);
                        is_done &= is_enough || distance <= tolerance.length;
                    }
                    if !is_quadratic && extent <= 0.01 {
                        return Ok(Outcome::Contradicted);
                    }
                    (is_bracketed, is_done) = (true, is_done && !would_release);
                    shape = if is_quadratic { Shape::Regular } else { Shape::Singular };
                }
            }
        }
        let is_excused = may_be_excused && shape == Shape::Singular;
        let settled = Outcome::Settled { shape, gain, distance, is_excused };
        // Steps that gain, but slowly, have outlived their Hessian.
        let is_creeping =
            is_stalled && !is_blurred && gain < 0.9 * last_gain && gain > 1e3 * exam.grain;
        if is_done || is_excused {
            return Ok(settled);
        } else if is_creeping && exam.may_tie && distance > tolerance.length {
            return Ok(Outcome::Found(Finding::Lower));
        } else if is_final && may_release {
            return Ok(Outcome::Contradicted);
        } else if is_final && is_negligible {
            return Ok(settled);
        }

        let slack = CLEAR * exam.sigma() + 3.0 * mismatch + 4.0 * exam.grain;
        let is_usable = exam.try_newton(&step, gain, extent)?;
        let (point, trial) = (&exam.point, &exam.trial);
        if trial.f < point.f - exam.negligible() && is_usable && (extent > REACH || is_stalled) {
            exam.move_to_trial();
            return Ok(Outcome::Found(Finding::Lower));
        } else if !(is_usable && trial.f <= point.f + slack) || trial.x == point.x || is_final {
            return Ok(match is_usable {
                _ if is_negligible && is_bracketed && (is_usable || is_small) => settled,
                false => Outcome::Found(Finding::Unresolved(Cause::Wall)),
                true => Outcome::Contradicted,
            });
        }
        let is_released = |j: usize| {
            trial.can_descend(bounds, j)
                && measured.members().binary_search(&j).is_err()
                && !point.can_descend(bounds, j)
        };
        let has_landed =
            |j: usize| trial.multiplier(bounds, j).is_some() && trial.x[j] != point.x[j];
        let leaves = extent > REACH || (0..step.len()).any(|j| is_released(j) || has_landed(j));
        if leaves && !exam.may_tie && trial.f >= point.f - exam.negligible() {
            return Ok(if is_negligible && is_bracketed { settled } else { Outcome::Contradicted });
        }
        let held = (0..step.len()).filter(|j| measured.members().binary_search(j).is_err());
        let shares = held.filter_map(|j| {
            let (before, after) = (point.multiplier(bounds, j)?, trial.multiplier(bounds, j)?);
            (after > 0.0).then(|| after / (after - before).abs())
        });
        margin = shares.fold(f64::INFINITY, f64::min);
        exam.move_to_trial();
        if leaves {
            return Ok(Outcome::Found(Finding::Lower));
        }
        last_gain = gain;
    }
    Ok(Outcome::Contradicted)
}

enum Bracket {
    /// F was not seen to turn upwards.
    Open,
    Closed {
        /// Along the line, as a multiple of the Hessian's.
        curvature: f64,
        /// Whether the Newton step might turn a multiplier negative.
        would_release: bool,
    },
}

/// Samples the line of the Newton step, well beyond its end.
fn bracket(exam: &mut Examination, step: &[f64], gain: f64, extent: f64) -> Result<Bracket, Stop> {
    let (bounds, wanted) = (exam.evaluator.bounds, (2.0 * STEPS_TO_COME).max(extent.recip()));
    let reach = 0.4 * exam.evaluator.max_step / crate::linalg::vector::norm(step);
    let contact = bounds.first_contact(&exam.point.x, step);
    let multiple = wanted.min(contact).min(reach);
    // With no gain there is no line. If a bound is in the way, it closes the line.
    if !(gain > 0.0 && multiple.is_finite())
        || multiple * multiple * gain <= 1e3 * exam.grain
        || contact < 2.0 * STEPS_TO_COME
    {
        return Ok(Bracket::Closed { curvature: 1.0, would_release: false });
    }
    if !exam.try_step(multiple, step)? {
        return Ok(Bracket::Open);
    }
    let (point, trial) = (&exam.point, &exam.trial);
    let slope = match exam.evaluator.has_gradient {
        true => slope_along(&trial.g, step),
        false => 2.0 * ((trial.f - point.f) / multiple + gain),
    };
    let curvature = (slope + 2.0 * gain) / (2.0 * gain * multiple);
    let would_release =
        (0..step.len()).any(|j| match (point.multiplier(bounds, j), trial.multiplier(bounds, j)) {
            (Some(here), Some(there)) if exam.evaluator.has_gradient => {
                here > 0.0 && here + 2.0 * (there - here) / multiple < 0.0
            }
            _ => false,
        });
    Ok(if slope > 0.0 { Bracket::Closed { curvature, would_release } } else { Bracket::Open })
}
