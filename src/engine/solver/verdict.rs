//! Whether the run is over, and what it may claim.

use super::{Age, Solver};
use crate::engine::evaluator::Stop;
use crate::engine::{CBRT_EPS, Ending};

impl Solver<'_> {
    /// The tests B1 to B4 can all be met far from a minimum, if F is badly scaled or the last step
    /// was cut short. So the next Newton step must also promise nothing more.
    #[inline]
    pub(super) fn has_converged(&self) -> bool {
        if !(self.age.is_fresh() && self.tests.hold()) {
            return false;
        }
        let (tests, next) = (&self.tests, &self.direction);
        let has_arrived = tests.is_short(next.length)
            && (tests.is_slight(next.gain) || next.gain <= tests.most_noise());
        // At a singular minimum the steps shrink only linearly, long after F is exact.
        // On a plateau they do not shrink at all.
        let is_creeping = tests.gradient_vanishes()
            && tests.is_trifling(next.gain)
            && next.length < (0.95 * self.descent.vanishing_step).min(1e-3 * (1.0 + tests.x_norm));
        (has_arrived || is_creeping) && self.most_negative_multiplier().is_none()
    }

    /// Decides how a run that has converged or stalled ends. `None` if there is a way forward.
    pub(super) fn conclude(&mut self) -> Result<Option<Ending>, Stop> {
        let is_stationary = self.has_converged()
            || (self.tests.hold() && self.tests.is_short(self.direction.length));
        let is_subspace_minimum = is_stationary && self.definite;
        let is_certain = is_subspace_minimum && self.doubtful_bounds_curve_upwards();
        if self.tests.gradient_is_modest() && self.escape(is_certain)? {
            return Ok(None);
        }
        let in_doubt = !is_certain && self.has_doubtful_multiplier();
        if is_subspace_minimum && !in_doubt {
            return Ok(Some(Ending::Minimum));
        }
        if !is_subspace_minimum && self.may_refine() {
            (self.age, self.refined_at) = (Age::TooRough, self.point.f);
            self.descent.resume();
            self.stay();
            return Ok(None);
        }
        let is_level = is_subspace_minimum || self.tests.gradient_norm < CBRT_EPS;
        Ok(Some(if in_doubt && is_level {
            Ending::DoubtfulMultipliers
        } else {
            Ending::NoLowerPoint
        }))
    }

    /// Whether the Hessian is definite with the variables whose multipliers are near zero included,
    /// which makes the point a minimum whatever their signs (Nocedal and Wright, theorem 12.6).
    fn doubtful_bounds_curve_upwards(&mut self) -> bool {
        self.examined.len() == self.free.len() || self.model.factorise(&self.examined, 0.0)
    }

    fn has_doubtful_multiplier(&self) -> bool {
        let fixed = self.examined.iter().filter(|j| self.free.binary_search(j).is_err());
        fixed
            .filter_map(|&j| self.multiplier(j))
            .any(|value| !self.tests.is_clearly_positive(value))
    }

    /// Whether the error of forward differences could be all that stands in the way.
    fn may_refine(&self) -> bool {
        self.is_fast()
            && !self.hessian.is_supplied
            && self.point.f < self.refined_at - self.tests.most_noise()
            && self.evaluator.evaluations_left() > 2 * self.point.x.len()
    }
}
