//! What a run gives back.

use super::Error;
use super::error_bars::{ErrorBars, Unavailable};
use crate::engine::{self, Ending};
use crate::linalg::memory::{collected, reserved};
use crate::wording::{self, Account, STOPPED};

/// Why a run ended. Only `Minimum` is a success.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Termination {
    /// The gradient of the free variables vanishes, their Hessian is positive definite, and no
    /// variable would gain by leaving its bound.
    Minimum,
    /// The evaluations ran out. Start again from `x` to go on.
    EvaluationLimit,
    /// No lower point was found, but the tests for a minimum are not all met. The minimum may be
    /// degenerate or lost in rounding, or the gradient may be wrong.
    NoLowerPoint,
    /// The value or the gradient is NaN or infinite at the start.
    NotFinite,
    /// The observer asked for a stop.
    Stopped,
    /// The objective returned an error: see [`Failure::Objective`](super::Failure::Objective).
    ObjectiveFailed,
}

/// Where a variable stands in its bounds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Status {
    /// Not held by a bound.
    Free,
    /// Held by its lower bound.
    Lower,
    /// Held by its upper bound.
    Upper,
    /// Its bounds are equal.
    Constant,
}

/// The best point that a run accepted.
#[derive(Clone, Debug)]
#[non_exhaustive]
#[must_use = "check `termination` before trusting `x`"]
pub struct Solution {
    /// Why the run ended.
    pub termination: Termination,
    /// The point. A variable on a bound equals it exactly.
    pub x: Vec<f64>,
    /// The value at `x`.
    pub value: f64,
    /// The gradient at `x`. With values only it is an estimate, from differences.
    pub gradient: Vec<f64>,
    /// The iterations made.
    pub iterations: usize,
    /// All calls of the objective, those for differencing included.
    pub calls: usize,
    /// Which variables are on which bound.
    pub statuses: Vec<Status>,
    /// Why the run ended, in a few sentences, and what to try if it did not succeed.
    pub message: String,
    /// The standard error of each variable, if [`standard_errors`](super::Options::standard_errors) asked for them.
    /// A variable that is not free has none, and the others' are for it held where it is.
    pub standard_errors: Result<Vec<Option<f64>>, Unavailable>,
    /// The inverse of the Hessian of the free variables, if [`inverse_hessian`](super::Options::inverse_hessian) asked for
    /// it. With m of them, in the order of `statuses`, entry (a, b) is at `a * m + b`.
    /// [`Convention`](super::Convention) says how it gives their covariance.
    pub inverse_hessian: Result<Vec<f64>, Unavailable>,
}

impl Solution {
    pub(super) fn new(
        found: &engine::Solution,
        account: &Account,
        error_bars: ErrorBars,
    ) -> Result<Self, Error> {
        let termination = match found.ending {
            Ending::Minimum(_) if account.is_success => Termination::Minimum,
            Ending::EvaluationLimit => Termination::EvaluationLimit,
            Ending::Minimum(_) | Ending::Unresolved(_) => Termination::NoLowerPoint,
            Ending::NotFiniteAtStart => Termination::NotFinite,
            Ending::Halted(STOPPED) => Termination::Stopped,
            Ending::Halted(_) => Termination::ObjectiveFailed,
            Ending::OutOfMemory => return Err(Error::OutOfMemory),
        };
        let ErrorBars { standard_errors, inverse_hessian } = error_bars;
        let last = found.progress();
        let mut statuses = reserved(last.x.len())?;
        statuses.extend(last.statuses().map(|status| match status {
            engine::Status::Free => Status::Free,
            engine::Status::Lower => Status::Lower,
            engine::Status::Upper => Status::Upper,
            engine::Status::Constant => Status::Constant,
        }));
        Ok(Self {
            termination,
            x: collected(last.x.iter().copied())?,
            value: last.f,
            gradient: collected(last.g.iter().copied())?,
            iterations: last.summary.iteration,
            calls: super::Iteration::of(&last).calls,
            statuses,
            message: wording::to_string(wording::one_line(account))?,
            standard_errors,
            inverse_hessian,
        })
    }
}
