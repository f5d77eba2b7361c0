//! What an observer is shown.

use super::function::Ledger;
use super::{Status, Unavailable};
use crate::engine::{Halt, Observer, Progress};
use crate::linalg::ceiling;
use crate::linalg::memory::zeros;
use crate::wording::STOPPED;
use std::fmt;
use std::ops::ControlFlow;

/// What an observer is shown. Its methods give what a later run can start from.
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
        (0..self.x.len()).map(|j| self.progress.size(j))
    }

    /// The search's estimate of [`Solution::inverse_hessian`](super::Solution::inverse_hessian),
    /// for [`start_inverse_hessian`](super::Problem::start_inverse_hessian). It is too rough for
    /// error bars. It takes about N³ operations, and no calls.
    ///
    /// # Errors
    ///
    /// If the search holds no positive definite matrix just now, or there is no memory.
    pub fn inverse_hessian(&self) -> Result<Vec<f64>, Unavailable> {
        let entries = self.x.len().saturating_mul(self.x.len());
        let mut matrix = ceiling::admit(entries).and_then(|()| zeros(entries))?;
        if !self.progress.write_inverse_hessian(&mut matrix)? {
            return Err(Unavailable::Stale);
        }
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

pub type Watch<'a> = dyn FnMut(&Iteration) -> ControlFlow<()> + 'a;

pub struct Watcher<'a, 'w> {
    pub watch: Option<&'a mut Watch<'w>>,
    pub ledger: &'a Ledger,
    /// The iterations of the task's earlier runs.
    pub earlier: usize,
}

impl Observer for Watcher<'_, '_> {
    fn wants(&self, _: usize) -> bool {
        self.watch.is_some()
    }

    fn observe(&mut self, progress: &Progress) -> Result<(), Halt> {
        let now = Iteration {
            number: self.earlier + progress.summary.iteration,
            x: progress.x,
            value: progress.f,
            gradient: progress.g,
            gradient_norm: progress.summary.gradient_norm,
            calls: self.ledger.calls(),
            progress,
        };
        let stops = self.watch.as_mut().is_some_and(|watch| watch(&now).is_break());
        if stops { Err(STOPPED) } else { Ok(()) }
    }
}
