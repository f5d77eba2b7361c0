//! When to pay for a fresh Hessian, and when to make do with the last one.

use super::Solver;
use crate::engine::SQRT_EPS;
use crate::engine::evaluator::Stop;

/// A run that lasts longer than this has a Hessian that changes quickly, so it is refreshed sooner.
const EASY_ITERATIONS: usize = 12;

/// How well the model's Hessian matches the current point.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Age {
    /// Differenced or supplied here.
    Current,
    /// Differenced or supplied at the previous point, one very short step back.
    Previous,
    /// Carried across this many steps.
    Carried(usize),
    /// To be replaced before it is used again.
    Expired,
    /// To be replaced by central differences.
    TooRough,
}

impl Age {
    #[inline]
    pub fn is_fresh(self) -> bool {
        matches!(self, Age::Current | Age::Previous)
    }
}

impl Solver<'_> {
    /// Brings the model up to date for the free variables, as cheaply as the strategy allows.
    pub(super) fn update_model(&mut self) -> Result<(), Stop> {
        let is_due = match self.age {
            Age::Current => false,
            Age::Previous => !self.tests.hold(),
            Age::Carried(steps) => self.is_worn(steps) && self.can_afford_refresh(),
            Age::Expired | Age::TooRough => true,
        };
        if is_due || self.free.is_empty() {
            return self.refresh_model();
        }
        self.collect_examined_variables();
        let wanted = if self.age.is_fresh() { &self.examined } else { &self.free };
        if self.model.knows(wanted) {
            Ok(())
        } else if self.model.sparse.is_some()
            || self.hessian.is_supplied
            || self.age == Age::Previous
        {
            self.refresh_model()
        } else {
            self.hessian.extend(&mut self.model, &mut self.evaluator, &self.point, wanted)
        }
    }

    /// Secant steps go on until they have cost about as many calls as a fresh Hessian.
    #[inline]
    fn is_worn(&self, steps: usize) -> bool {
        let life = if self.iteration <= EASY_ITERATIONS {
            self.free.len()
        } else {
            2 * self.free.len() / 5 + 1
        };
        (steps > life && self.model.sparse.is_none()) || self.evaluator.evaluations_left() == 0
    }

    #[inline]
    fn can_afford_refresh(&self) -> bool {
        self.evaluator.allowance >= self.free.len() || self.model.sparse.is_some()
    }

    /// Whether a carried model promises nothing more. Only a fresh one can confirm that.
    #[inline]
    pub(super) fn model_is_exhausted(&self) -> bool {
        let (tests, next) = (&self.tests, &self.direction);
        !self.age.is_fresh()
            && self.can_afford_refresh()
            && (next.gain <= tests.least_noise()
                || (tests.is_short(next.length) && tests.is_slight(next.gain))
                || (tests.gradient_vanishes() && tests.is_trifling(next.gain)))
    }

    pub(super) fn refresh_model(&mut self) -> Result<(), Stop> {
        self.collect_examined_variables();
        let central = std::mem::replace(&mut self.age, Age::Expired) == Age::TooRough;
        self.hessian.refresh(
            &mut self.model,
            &mut self.evaluator,
            &self.point,
            &self.examined,
            central,
        )?;
        self.age = Age::Current;
        Ok(())
    }

    /// Takes the model across the step just made.
    pub(super) fn age_model(&mut self) {
        let (old, new) = (&self.line_search.found, &self.point);
        let hardly_moved = || {
            let is_close = |&j: &usize| {
                let size = self.hessian.size(j, new.x[j]);
                (new.x[j] - old.x[j]).abs() <= 1e-6 * size.min(1.0) + SQRT_EPS * size
            };
            self.tests.is_short(self.tests.step_length) && self.free.iter().all(is_close)
        };
        let steps = if let Age::Carried(steps) = self.age { steps + 1 } else { 1 };
        self.age = if self.age == Age::Current && !self.hessian.is_supplied && hardly_moved() {
            Age::Previous
        } else if self.is_fast() && self.hessian.carry(&mut self.model, old, new) {
            Age::Carried(steps)
        } else {
            Age::Expired
        };
    }
}
