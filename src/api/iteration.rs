//! What the user's observer is shown, and the engine's observer that shows it.

use super::counter::CallCounter;
use super::error_bars::Unavailable;
use super::solution::Status;
use crate::engine::{Halt, Observer, Progress};
use crate::linalg::ceiling;
use crate::linalg::memory::zeros;
use crate::wording::STOPPED;
use std::fmt;
use std::ops::ControlFlow;

/// The state of a run, as an [observer](super::Problem::observer) sees it. Its methods give what
/// is worth saving, beside `x`, to resume the run later.
#[derive(Clone, Copy)]
#[non_exhaustive]
pub struct Iteration<'a> {
    /// The iterations made; 0 at the start.
    pub number: usize,
    /// The best point so far.
    pub x: &'a [f64],
    /// The value at `x`.
    pub value: f64,
    /// The gradient at `x`.
    pub gradient: &'a [f64],
    /// The Euclidean norm of the gradient of the free variables.
    pub gradient_norm: f64,
    /// All calls of the objective so far.
    pub calls: usize,
    pub(crate) progress: &'a Progress<'a>,
}

impl Iteration<'_> {
    /// Which variables are on which bound.
    pub fn statuses(&self) -> impl Iterator<Item = Status> {
        self.progress.statuses().map(Status::of)
    }

    /// The rough size of each variable, for [`start_sizes`](super::Problem::start_sizes).
    pub fn sizes(&self) -> impl Iterator<Item = f64> {
        (0..self.x.len()).map(|j| self.progress.unit(j))
    }

    /// The current estimate of [`Solution::inverse_hessian`](super::Solution::inverse_hessian), to
    /// pass to [`start_inverse_hessian`](super::Problem::start_inverse_hessian) in a later run. It
    /// is too rough for error bars. For N variables it takes about N³ operations, and no calls.
    ///
    /// # Errors
    ///
    /// If this iteration has no positive definite estimate, or there is no memory.
    pub fn inverse_hessian(&self) -> Result<Vec<f64>, Unavailable> {
        let entries = self.x.len().saturating_mul(self.x.len());
        ceiling::admit(entries)?;
        let mut matrix = zeros(entries)?;
        if !self.progress.write_inverse_hessian(&mut matrix)? {
            return Err(Unavailable::Stale);
        }
        // The rows and columns of the variables that are not free are NaN.
        matrix.retain(|entry| !entry.is_nan());
        Ok(matrix)
    }
}

impl fmt::Debug for Iteration<'_> {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter
            .debug_struct("Iteration")
            .field("number", &self.number)
            .field("x", &self.x)
            .field("value", &self.value)
            .field("gradient", &self.gradient)
            .field("gradient_norm", &self.gradient_norm)
            .field("calls", &self.calls)
            .finish()
    }
}

/// The user's observer.
pub type ObserverFn<'a> = dyn FnMut(&Iteration) -> ControlFlow<()> + 'a;

/// Shows the engine's progress to the user's observer, if there is one.
pub struct IterationReporter<'a, 'o> {
    pub observer: Option<&'a mut ObserverFn<'o>>,
    pub counter: &'a CallCounter,
    /// The iterations of the task's earlier runs.
    pub earlier_iterations: usize,
}

impl Observer for IterationReporter<'_, '_> {
    fn wants(&self, _: usize) -> bool {
        self.observer.is_some()
    }

    fn observe(&mut self, progress: &Progress) -> Result<(), Halt> {
        let Some(observer) = &mut self.observer else { return Ok(()) };
        let iteration = Iteration {
            number: self.earlier_iterations + progress.summary.iteration,
            x: progress.x,
            value: progress.f,
            gradient: progress.g,
            gradient_norm: progress.summary.gradient_norm,
            calls: self.counter.calls(),
            progress,
        };
        if observer(&iteration).is_break() { Err(STOPPED) } else { Ok(()) }
    }
}
