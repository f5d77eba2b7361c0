//! Whether the least curvature of a Hessian is real, or only the error of its differences.

use super::Prober;
use crate::engine::evaluator::Stop;
use crate::engine::walk::Walk;

/// The curvature, over the diagonal, that the error in a flat direction gives it.
const LEVEL: f64 = 1e-15;
/// A variable takes part in a direction if it has this share of it.
const SHARE: f64 = 1e-2;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Flatness {
    /// F curves as the Hessian says.
    Curved,
    /// The least curvature is too slight to measure.
    Unresolved,
    /// F curves far less than the Hessian says, as it does across a kink.
    Overstated,
    /// F does not change at all.
    Level,
}

/// The least curvature, over the diagonal, that the errors of a Hessian cannot have made up. They
/// include its having been differenced one short step back.
pub fn least_trusted(walk: &Walk) -> f64 {
    let precision = walk.precision();
    if walk.evaluator.has_gradient {
        (30.0 * precision.sqrt()).max(1e-5)
    } else {
        (3.0 * precision.cbrt()).max(1e-3)
    }
}

impl Prober {
    /// `direction` is that of the least curvature, which is `least` times what the diagonal gives.
    /// Marks the variables that make it up if it is too slight to trust, and measures it again.
    pub(super) fn measure_flatness(
        &mut self,
        walk: &mut Walk,
        least: f64,
        (rise, from): (f64, f64),
    ) -> Result<Flatness, Stop> {
        let (point, free, scale) = (walk.position.point(), walk.active.free(), &walk.gauges.scale);
        let precision = walk.precision();
        let has_gradient = walk.evaluator.has_gradient;
        let is_slight = least.abs() <= least_trusted(walk);
        if has_gradient && !is_slight {
            return Ok(Flatness::Curved);
        }
        let Some(unit) = self.unit_step(walk) else { return Ok(Flatness::Unresolved) };
        let weight =
            |j: usize| (unit * self.direction[j]).powi(2) * walk.curvature.diagonal(j).abs();
        let whole: f64 = free.iter().map(|&j| weight(j)).sum();
        let moves =
            |j: usize| (unit * self.direction[j]).abs() > SHARE * SHARE * scale.span(j, point.x[j]);
        for &j in free {
            self.flat[j] = is_slight && moves(j) && weight(j) > SHARE * SHARE * whole;
        }
        let is_free = |j: &usize| free.binary_search(j).is_ok();
        if !walk.active.examined().iter().filter(|&&j| moves(j)).all(is_free) {
            return Ok(Flatness::Curved);
        }
        if is_slight && from > 0.0 && rise <= walk.tests.most_noise() + LEVEL * from * from * whole
        {
            return Ok(Flatness::Level);
        }
        // Short, because a level valley may be curved. The doubt is in curvature per unit step.
        let (modelled, noise) = (least * whole, walk.tests.most_noise());
        let length = if has_gradient {
            2.0 * precision.cbrt()
        } else {
            (knob!("FLATN", 1e4) * noise / modelled.abs()).sqrt().min(1e-2)
        };
        let doubt = if has_gradient {
            knob!("FLATD", 10.0) * precision * whole / length
        } else {
            noise / (length * length)
        };
        let mut measured = 0.0;
        for step in [length * unit, -length * unit] {
            for (j, target) in self.trial.x.iter_mut().enumerate() {
                *target = walk.evaluator.bounds.clamp(j, point.x[j] + step * self.direction[j]);
            }
            let is_inside =
                free.iter().all(|&j| self.trial.x[j] == point.x[j] + step * self.direction[j]);
            if !(is_inside
                && self.is_in_range(&point.x)
                && walk.evaluator.evaluations_left() > 0
                && walk.evaluator.evaluate_trial(&mut self.trial, point)?)
            {
                return Ok(if is_slight { Flatness::Unresolved } else { Flatness::Curved });
            }
            let bend = if has_gradient {
                0.5 * free
                    .iter()
                    .map(|&j| (self.trial.g[j] - point.g[j]) * step * self.direction[j])
                    .sum::<f64>()
            } else {
                self.trial.f - point.f
            };
            measured += bend / (length * length);
        }
        debug!(
            "flatness least={least:e} measured={:e} doubt={:e}",
            measured / whole,
            doubt / whole
        );
        Ok(
            if !is_slight
                && (measured + doubt < 0.3 * modelled
                    || (modelled < 0.0 && knob!("NEG", 1.0) > 0.0))
            {
                Flatness::Overstated
            } else if !is_slight || (measured - modelled).abs() + doubt < 0.1 * modelled {
                Flatness::Curved
            } else {
                Flatness::Unresolved
            },
        )
    }
}
