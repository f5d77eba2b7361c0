//! Room for the points that an iteration tries, so that no iteration allocates.

use crate::engine::OutOfMemory;
use crate::engine::problem::{Evaluator, Point};

pub struct TrialPoints {
    /// The point that is being tried.
    pub trial: Point,
    /// The best that has been tried. It means nothing until `keep_trial` has been called.
    pub best: Point,
}

impl TrialPoints {
    pub fn new(n: usize) -> Result<Self, OutOfMemory> {
        Ok(Self { trial: Point::zero(n)?, best: Point::zero(n)? })
    }

    /// Makes the trial point the best, and leaves scratch in its place.
    pub fn keep_trial(&mut self) {
        std::mem::swap(&mut self.trial, &mut self.best);
    }

    /// Whether the trial point differs from the best so far, and a call can be spared for it. Until
    /// the search `has_best`, the best is its start `from`.
    pub fn is_worth_a_call(&self, evaluator: &Evaluator, from: &Point, has_best: bool) -> bool {
        let best = if has_best { &self.best } else { from };
        let reserve = if has_best { evaluator.revisit_cost() } else { 0 };
        self.trial.x != best.x && evaluator.evaluations_left() > reserve
    }
}
