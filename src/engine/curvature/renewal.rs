//! When to pay for a fresh Hessian, and when to make do.

use super::{Age, Curvature};
use crate::engine::OutOfMemory;
use crate::engine::active_set::ActiveSet;
use crate::engine::convergence::Tests;
use crate::engine::evaluator::Evaluator;
use crate::engine::policy::Hessians;
use crate::engine::position::Position;
use crate::engine::scale::Scale;

/// A run that has taken this many evaluations for each variable is in danger of using up the 50
/// that programs allow, and Hessians do not count against those.
const LONG_RUN: usize = 20;
/// A Hessian still serves after a step of this many spans: from gradients, and from values.
const HARDLY_MOVED: (f64, f64) = (1e-6, 1e-4);

impl Curvature {
    #[inline]
    pub fn is_due(
        &self,
        evaluator: &Evaluator,
        active: &ActiveSet,
        tests: &Tests,
        iteration: usize,
    ) -> bool {
        let free = active.free();
        let (is_due, can_extend) = match self.age {
            Age::Current => (false, self.is_costly() && evaluator.has_gradient),
            Age::Previous => (!tests.hold(), false),
            Age::Carried(steps) => {
                let is_worn = self.is_worn(evaluator, free, steps, iteration)
                    || evaluator.evaluations_left() == 0;
                (is_worn && self.is_affordable(evaluator, free), self.is_costly())
            }
            Age::Expired | Age::TooRough => (true, false),
        };
        is_due || free.is_empty() || !(can_extend || self.model.knows(self.wanted(active)))
    }

    /// Secant steps go on until they have cost about as many calls as a fresh Hessian.
    #[inline]
    fn is_worn(
        &self,
        evaluator: &Evaluator,
        free: &[usize],
        steps: usize,
        iteration: usize,
    ) -> bool {
        let (m, price) = (free.len(), self.hessian.expected_calls(free.len()));
        if self.is_opening() {
            evaluator.evaluations > price
        } else if !evaluator.has_gradient {
            // A Hessian from values buys less for its calls, and the first buys least.
            steps > 3 + m * if steps == iteration { 4 } else { 2 }
        } else {
            self.model.sparse.is_none()
                && (steps > price + 1 || evaluator.evaluations >= LONG_RUN * m)
        }
    }

    #[inline]
    pub fn is_affordable(&self, evaluator: &Evaluator, free: &[usize]) -> bool {
        let calls =
            if evaluator.has_gradient { evaluator.allowance } else { evaluator.evaluations_left() };
        calls >= self.hessian.expected_calls(free.len())
    }

    /// Whether a Hessian takes a call for each variable, or more.
    #[inline]
    pub fn is_costly(&self) -> bool {
        self.model.sparse.is_none() && !self.hessian.is_supplied
    }

    /// Takes the model across the step just made.
    pub fn carry(
        &mut self,
        position: &Position,
        free: &[usize],
        tests: &Tests,
        scale: &Scale,
    ) -> Result<(), OutOfMemory> {
        let (old, new) = (position.previous(), position.point());
        let hardly_moved = || {
            let near = if tests.has_gradient { HARDLY_MOVED.0 } else { HARDLY_MOVED.1 };
            let is_close =
                |&j: &usize| (new.x[j] - old.x[j]).abs() <= near * scale.span(j, new.x[j]);
            (!tests.has_gradient || tests.is_short_as_written(position.stride().length))
                && free.iter().all(is_close)
        };
        let age = std::mem::replace(&mut self.age, Age::Expired);
        let carried = Age::Carried(if let Age::Carried(steps) = age { steps + 1 } else { 1 });
        if let Some(opening) = &mut self.opening {
            opening.update(old, new)?;
            self.age = carried;
        } else if age == Age::Current && !self.hessian.is_supplied && hardly_moved() {
            self.age = Age::Previous;
        } else if self.policy.hessians == Hessians::Thrifty
            && self.hessian.carry(&mut self.model, old, new)
        {
            self.age = carried;
        }
        Ok(())
    }

    pub fn expire(&mut self) {
        self.age = Age::Expired;
    }

    /// After a leap the iteration's gradient calls are spent, so its model must serve one more.
    pub fn reuse(&mut self) {
        self.age = if self.hessian.is_supplied { Age::Expired } else { Age::Carried(1) };
    }

    /// Whether finer differences are to be had, and have not been tried at this value of F.
    pub fn may_refine(&self, evaluator: &Evaluator, f: f64, tests: &Tests) -> bool {
        self.policy.hessians == Hessians::Thrifty
            && !self.hessian.is_supplied
            && f < self.refined_at - tests.most_noise()
            && evaluator.evaluations_left() > 2 * evaluator.bounds.lower.len()
    }

    pub fn refine(&mut self, f: f64) {
        (self.age, self.refined_at) = (Age::TooRough, f);
    }
}
