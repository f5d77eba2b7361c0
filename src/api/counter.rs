//! Counts the calls of the user's routine over a whole task, and notes whether one has failed.
//!
//! It enforces no limit. Each stage of a task is told how many calls are left, and the engine's
//! `Evaluator` keeps the stage to that.

use crate::engine::{Callback, Halt};
use crate::wording::OBJECTIVE_FAILED;
use std::cell::Cell;

/// The calls of the check, the runs, the error bars and the profiles together. The fields are cells
/// because the observer reads them while the engine holds the callback.
#[derive(Default)]
pub struct CallCounter {
    calls: Cell<usize>,
    has_failed: Cell<bool>,
}

impl CallCounter {
    pub fn calls(&self) -> usize {
        self.calls.get()
    }

    pub fn has_failed(&self) -> bool {
        self.has_failed.get()
    }

    /// Counts `count` calls that have been made, and passes on their outcome.
    fn record(&self, count: usize, outcome: Result<(), Halt>) -> Result<(), Halt> {
        self.calls.set(self.calls() + count);
        self.has_failed.set(outcome.is_err());
        outcome
    }
}

/// A callback whose calls are counted. Once it has failed it is not called again, in any stage.
pub struct CountedCallback<'a> {
    pub callback: &'a mut dyn Callback,
    pub counter: &'a CallCounter,
}

impl Callback for CountedCallback<'_> {
    fn evaluate(
        &mut self,
        x: &[f64],
        values: &mut [f64],
        derivatives: &mut [f64],
    ) -> Result<(), Halt> {
        if self.counter.has_failed() {
            return Err(OBJECTIVE_FAILED);
        }
        self.counter.record(1, self.callback.evaluate(x, values, derivatives))
    }

    fn takes_batches(&self) -> bool {
        self.callback.takes_batches()
    }

    fn evaluate_batch(
        &mut self,
        count: usize,
        points: &[f64],
        values: &mut [f64],
        derivatives: &mut [f64],
    ) -> Option<Result<(), Halt>> {
        if self.counter.has_failed() {
            return Some(Err(OBJECTIVE_FAILED));
        }
        // What the batch leaves unset must not pass for a result.
        values.fill(f64::NAN);
        derivatives.fill(f64::NAN);
        let outcome = self.callback.evaluate_batch(count, points, values, derivatives)?;
        Some(self.counter.record(count, outcome))
    }

    fn has_hessian(&self) -> bool {
        self.callback.has_hessian()
    }

    /// A Hessian does not count as a call.
    fn hessian(&mut self, x: &[f64], lower: &mut [f64], diagonal: &mut [f64]) -> Result<(), Halt> {
        if self.counter.has_failed() {
            return Err(OBJECTIVE_FAILED);
        }
        self.counter.record(0, self.callback.hessian(x, lower, diagonal))
    }
}
