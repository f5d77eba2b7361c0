//! When to ask for the certificate. Asking too soon costs a few calls, and nothing else.

use super::{Search, Step};
use crate::engine::model::Site;
use crate::engine::problem::{Evaluator, Stop, Tolerance};
use crate::engine::{FEW, MOST_SAMPLED};

/// The certificate takes the last step itself. So it is first asked when the distance left is
/// about this, if the tolerance is less.
const EARLY: f64 = 1e-4;
/// After this many certificates the search no longer asks early, so it has no more to offer.
const MOST_REFUSALS: i32 = 2;

impl Search<'_, '_> {
    /// Whether to ask for the certificate. With many variables that checks a Hessian, and does not
    /// measure one, so a fresh one is fetched first if it is worth its price.
    pub(super) fn confirm_end(
        &mut self,
        evaluator: &mut Evaluator,
        tolerance: &Tolerance,
    ) -> Result<bool, Stop> {
        if !self.record.is_stuck && !self.expects_no_more(evaluator, tolerance) {
            return Ok(false);
        } else if self.active.most_negative_multiplier(&self.point).is_some() {
            self.record.is_stuck = true;
            return Ok(false);
        }
        let is_wanted =
            evaluator.has_gradient && self.active.free().len() > FEW && !self.model.is_fresh();
        let funds = self.model.hessian_budget_at_end(
            evaluator,
            self.settings.natural_factors || self.settings.error_bars,
        );
        if is_wanted && self.model.renew(site!(self, evaluator), self.active.free(), funds)? {
            self.solve(evaluator)?;
            return Ok(self.record.is_stuck || self.expects_no_more(evaluator, tolerance));
        }
        Ok(true)
    }

    fn expects_no_more(&self, evaluator: &Evaluator, tolerance: &Tolerance) -> bool {
        let (point, Step { gain, .. }) = (&self.point, &self.step);
        // A limited-memory model's certificate is too dear to ask for early.
        let caution = if self.model.is_limited() && self.active.free().len() > MOST_SAMPLED {
            2
        } else {
            self.record.refusals
        };
        let early = ((EARLY / tolerance.x).clamp(1.0, 1e3) * 0.03_f64.powi(caution)).max(0.1);
        let slight = early * tolerance.slight_gain(point.f);
        let noise = self.noise.in_value(point.f);
        if *gain <= 0.3 * tolerance.gain {
            return true;
        } else if !evaluator.has_gradient {
            return *gain <= slight + 30.0 * noise;
        } else if !(*gain <= slight + noise) {
            return false;
        }
        self.distance_left(tolerance) <= early * tolerance.length
            || (caution < 3
                && tolerance.accepts_singular(
                    point.gradient_norm(self.active.free()),
                    *gain,
                    point.f,
                ))
    }

    /// The length of the model's step, in the terms of the tolerance on x.
    fn distance_left(&self, tolerance: &Tolerance) -> f64 {
        let (point, step) = (&self.point, &self.step.vector);
        let moves =
            self.active.free().iter().map(|&j| (j, step[j], self.model.entry(j, j, &self.scale)));
        tolerance.relative_length((&point.x, point.f), moves)
    }

    /// Whether more steps could still bring x nearer than it is, though F may not show it.
    pub fn has_farther_to_go(&self) -> bool {
        !self.record.is_stuck
            && self.record.refusals <= MOST_REFUSALS
            && self.active.free().len() <= MOST_SAMPLED
    }

    /// Whether it stopped only because the certificate might have finished the work.
    pub fn has_more_to_gain(&self, tolerance: &Tolerance) -> bool {
        let slight = tolerance.slight_gain(self.point.f).max(tolerance.gain);
        !self.record.is_stuck
            && self.record.refusals == 1
            && self.step.gain > 10.0 * slight + 100.0 * self.noise_in_value()
    }
}
