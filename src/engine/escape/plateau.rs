//! Probes for variables that have ceased to matter to F.

use super::Prober;
use crate::engine::evaluator::Stop;
use crate::engine::walk::Walk;
use crate::linalg::vector::distance;

/// How much of its way from the start each probe leaves a variable.
const RETREATS: [f64; 4] = [0.3, 0.09, 0.027, 0.008];
/// A variable that can change F by less than this part of its fall may be at a plateau's edge.
const FAINT: f64 = 1e-6;
/// A bound that is more than this many sizes away only stands in for infinity.
const FARTHEST_BOUND: f64 = 10.0;

impl Prober {
    /// Such variables may have overshot the region where they matter.
    pub(super) fn probe_way_back(&mut self, walk: &mut Walk) -> Result<bool, Stop> {
        let (point, bounds) = (walk.position.point(), walk.evaluator.bounds);
        self.trial.x.copy_from_slice(&point.x);
        let scale = &walk.gauges.scale;
        let faint = walk.tests.unseen_change().max(FAINT * scale.variation());
        let is_faint = |j: usize| scale.is_dead(j, point, faint);
        for share in RETREATS {
            for &j in walk.active.examined().iter().filter(|&&j| is_faint(j)) {
                // One that was on the plateau from the start has only zero to go back to.
                let start = Some(scale.start(j))
                    .filter(|start| (point.x[j] - start).abs() > 0.5 * start.abs())
                    .unwrap_or(0.0);
                self.trial.x[j] = bounds.clamp(j, start + share * (point.x[j] - start));
            }
            if !self.is_in_range(&point.x) {
                break;
            }
            if walk.evaluator.evaluate_trial(&mut self.trial, point)?
                && self.trial.f < point.f - walk.tests.most_noise()
            {
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// Or they may be sliding to a bound too gently for F to show it.
    pub(super) fn probe_way_on(&mut self, walk: &mut Walk) -> Result<bool, Stop> {
        let (point, bounds) = (walk.position.point(), walk.evaluator.bounds);
        self.trial.x.copy_from_slice(&point.x);
        for &j in walk.active.free().iter().filter(|&&j| point.g[j] != 0.0 && walk.is_dead(j)) {
            let bound = if point.g[j] < 0.0 { bounds.upper[j] } else { bounds.lower[j] };
            if (bound - point.x[j]).abs() <= FARTHEST_BOUND * walk.gauges.scale.size(j, point.x[j])
            {
                self.trial.x[j] = bound;
            }
        }
        if !(walk.evaluator.has_gradient
            && self.is_in_range(&point.x)
            && walk.evaluator.evaluate_trial(&mut self.trial, point)?)
        {
            return Ok(false);
        }
        let trial = &self.trial;
        let is_pressed =
            |j: usize| trial.x[j] == point.x[j] || (trial.x[j] - point.x[j]) * trial.g[j] < 0.0;
        Ok(trial.f <= point.f + walk.tests.least_noise() && (0..point.x.len()).all(is_pressed))
    }

    /// Whether the trial point is away from `x`, and no farther than a step may go.
    pub(super) fn is_in_range(&self, x: &[f64]) -> bool {
        let moved = distance(&self.trial.x, x);
        moved > 0.0 && moved <= self.max_step && moved.is_finite()
    }
}
