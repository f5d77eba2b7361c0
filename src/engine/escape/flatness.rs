//! Whether the least curvature of a Hessian is real, or only the error of its differences.

use super::Prober;
use crate::engine::evaluator::Stop;
use crate::engine::walk::Walk;

/// The curvature, over the diagonal, that the error in a flat direction gives it.
const LEVEL: f64 = 1e-15;
/// A variable takes part in a direction if it has this share of it.
const SHARE: f64 = 1e-4;
/// A curvature is checked over a step that should raise F by this many times its error.
const CLEAR: f64 = 1e4;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Flatness {
    /// Nothing contradicts the Hessian.
    Curved,
    /// F curves far less than the Hessian says, as it does across a kink.
    Overstated,
    /// F does not change at all.
    Level,
}

/// What probes along a direction met: the most that F rose, and their longest step, in spans.
#[derive(Clone, Copy, Default)]
pub struct Sighting {
    pub rise: f64,
    pub extent: f64,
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
    /// If that is too slight to trust, the variables that make it up are marked as flat.
    pub(super) fn judge_flatness(
        &mut self,
        walk: &mut Walk,
        least: f64,
        seen: Sighting,
    ) -> Result<Flatness, Stop> {
        let is_slight = least.abs() <= least_trusted(walk);
        let is_worth_judging = is_slight || !walk.evaluator.has_gradient;
        let Some(unit) = is_worth_judging.then(|| self.unit_step(walk)).flatten() else {
            return Ok(Flatness::Curved);
        };
        self.direction.iter_mut().for_each(|speed| *speed *= unit);
        let (x, free, scale) = (&walk.position.point().x, walk.active.free(), &walk.gauges.scale);
        let weight = |j: usize| self.direction[j].powi(2) * walk.curvature.diagonal(j).abs();
        let moves = |j: usize| self.direction[j].abs() > SHARE * scale.span(j, x[j]);
        let whole: f64 = free.iter().map(|&j| weight(j)).sum();
        for &j in free {
            self.flat[j] = is_slight && moves(j) && weight(j) > SHARE * whole;
        }
        // Off a bound it is the multiplier that counts.
        if walk.active.examined().iter().any(|j| moves(*j) && free.binary_search(j).is_err()) {
            return Ok(Flatness::Curved);
        }
        if !is_slight {
            return self.check_bend(walk, least * whole);
        }
        let level = walk.tests.most_noise() + LEVEL * seen.extent.powi(2) * whole;
        Ok(if seen.extent > 0.0 && seen.rise <= level { Flatness::Level } else { Flatness::Curved })
    }

    /// Second differences of F across a kink are huge, and make any point look like a minimum.
    /// A longer step shows them up. `modelled` is the second derivative along `direction`.
    fn check_bend(&mut self, walk: &mut Walk, modelled: f64) -> Result<Flatness, Stop> {
        let (point, noise) = (walk.position.point(), walk.tests.most_noise());
        let length = (CLEAR * noise / modelled.abs()).sqrt().min(1e-2);
        let mut rises = 0.0;
        for step in [length, -length] {
            for (j, target) in self.trial.x.iter_mut().enumerate() {
                *target = point.x[j] + step * self.direction[j];
            }
            let can_try =
                walk.evaluator.bounds.contains(&self.trial.x) && self.is_in_range(&point.x);
            if !(can_try && walk.evaluator.evaluate_trial(&mut self.trial, point)?) {
                return Ok(Flatness::Curved);
            }
            rises += self.trial.f - point.f;
        }
        let is_overstated = modelled < 0.0 || rises + noise < 0.3 * modelled * length * length;
        Ok(if is_overstated { Flatness::Overstated } else { Flatness::Curved })
    }
}
