//! What a run gives back.

use super::error_bars::{ErrorBars, Unavailable};
use super::profile::ProfileInterval;
use crate::engine::{self, Ending, OutOfMemory};
use crate::linalg::memory::reserved;
use crate::wording::{self, Account, STOPPED};
use std::fmt::{self, Write};

/// The bytes that are set aside for the message before a run, in case memory then runs out.
const MESSAGE_ROOM: usize = 512;

/// Why a run ended. Only `Minimum` is a success.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Termination {
    /// A local minimum. The gradient of the free variables vanishes, their Hessian is positive
    /// definite, and moving a variable off its bound would not lower the objective.
    Minimum,
    /// `max_evaluations` or `max_calls` was reached. Start again from `x` to go on.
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
    /// Memory ran out, but `x` is lower than the start. Start again from `x` to go on.
    MemoryLimit,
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

impl Status {
    pub(super) fn of(status: engine::Status) -> Self {
        match status {
            engine::Status::Free => Status::Free,
            engine::Status::Lower => Status::Lower,
            engine::Status::Upper => Status::Upper,
            engine::Status::Constant => Status::Constant,
        }
    }
}

/// The result of a run: the best point found, and whether it is a minimum.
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
    /// All calls of the objective, those for differencing included. Each point of a batch is one.
    pub calls: usize,
    /// Which variables are on which bound.
    pub statuses: Vec<Status>,
    /// Why the run ended, in a few sentences, and what to try if it did not succeed.
    pub message: String,
    /// The standard error of each variable, if [`standard_errors`](super::Options::standard_errors)
    /// asked for them. A variable that a bound holds has none, and is treated as a constant in
    /// working out the others. If any variable is undetermined this is an error, but
    /// [`standard_error_of`](Self::standard_error_of) still gives those of the rest.
    pub standard_errors: Result<Vec<Option<f64>>, Unavailable>,
    /// The inverse of the Hessian of the free variables, if
    /// [`inverse_hessian`](super::Options::inverse_hessian) asked for it. With k free variables, in
    /// the order of `statuses`, entry (a, b) is at `a * k + b`.
    /// [`Convention`](super::Convention) says how it gives their covariance.
    pub inverse_hessian: Result<Vec<f64>, Unavailable>,
    /// The covariance of the free variables, if [`covariance`](super::Options::covariance) asked
    /// for it, laid out as `inverse_hessian` is. To index it by variable, use
    /// [`covariance_of`](Self::covariance_of).
    pub covariance: Result<Vec<f64>, Unavailable>,
    /// For a fit to [residuals](super::Problem::from_residuals), the rank of the Jacobian of the
    /// free variables at `x`. If it is less than their number, the data do not determine them all.
    /// `None` for other problems, and if the run was cut short.
    pub rank: Option<usize>,
    /// The indices of the variables that the data do not determine, ascending. Some change in them
    /// together leaves the objective, or the residuals, as they are.
    pub undetermined: Vec<usize>,
    /// One for each call of [`Problem::profile`](super::Problem::profile), in order.
    pub intervals: Vec<ProfileInterval>,
    /// What is known of the error bars, where their fields say only `Singular`.
    pub(super) finer_error_bars: Option<ErrorBars>,
}

impl Solution {
    /// Room for the outcome of a run with `n` variables.
    pub(super) fn reserve(n: usize) -> Result<Self, OutOfMemory> {
        let mut message = String::new();
        message.try_reserve_exact(MESSAGE_ROOM)?;
        Ok(Self {
            termination: Termination::NotFinite,
            x: reserved(n)?,
            value: f64::NAN,
            gradient: reserved(n)?,
            iterations: 0,
            calls: 0,
            statuses: reserved(n)?,
            message,
            standard_errors: Err(Unavailable::NotRequested),
            inverse_hessian: Err(Unavailable::NotRequested),
            covariance: Err(Unavailable::NotRequested),
            rank: None,
            undetermined: Vec::new(),
            intervals: Vec::new(),
            finer_error_bars: None,
        })
    }

    /// Copies the point at which a run ended, and says why it did. It needs no more memory.
    pub(super) fn record(&mut self, found: &mut engine::Solution, account: &Account) {
        self.termination = match found.ending {
            Ending::Minimum(_) if account.is_success => Termination::Minimum,
            Ending::EvaluationLimit => Termination::EvaluationLimit,
            Ending::Minimum(_) | Ending::Unresolved(_) => Termination::NoLowerPoint,
            Ending::NotFiniteAtStart => Termination::NotFinite,
            Ending::Halted(STOPPED) => Termination::Stopped,
            Ending::Halted(_) => Termination::ObjectiveFailed,
            Ending::OutOfMemory => Termination::MemoryLimit,
        };
        self.undetermined = std::mem::take(&mut found.undetermined);
        let last = found.progress();
        last.x.clone_into(&mut self.x);
        last.g.clone_into(&mut self.gradient);
        self.statuses.clear();
        self.statuses.extend(last.statuses().map(Status::of));
        self.value = last.f;
        self.iterations += last.summary.iteration;
        self.message.clear();
        let _ = write!(FallibleText(&mut self.message), "{}", wording::one_line(account));
    }

    /// Puts `text` before the message, as far as there is memory. What went wrong after a run must
    /// come first, or the user would read "Converged" and stop, and C's buffer might cut it off.
    pub(super) fn begin_message_with(&mut self, text: fmt::Arguments) {
        let old_length = self.message.len();
        let _ = FallibleText(&mut self.message).write_fmt(text);
        // Turned round in place, which needs no second string.
        let mut bytes = std::mem::take(&mut self.message).into_bytes();
        bytes.rotate_left(old_length);
        self.message = String::from_utf8(bytes).unwrap_or_default();
    }

    /// Puts `text` after the message, as far as there is memory.
    pub(super) fn end_message_with(&mut self, text: fmt::Arguments) {
        let _ = FallibleText(&mut self.message).write_fmt(text);
    }
}

/// Appends to a string, and fails where `String` itself would abort for lack of memory.
struct FallibleText<'a>(&'a mut String);

impl Write for FallibleText<'_> {
    fn write_str(&mut self, text: &str) -> fmt::Result {
        self.0.try_reserve(text.len()).or(Err(fmt::Error))?;
        self.0.write_str(text)
    }
}
