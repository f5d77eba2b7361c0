//! The Rust interface. The C interface runs on it too.

mod bounds;
mod check;
mod error;
mod error_bars;
mod function;
mod iteration;
mod jacobian;
mod least_squares;
mod options;
mod problem;
mod profile;
mod solution;
mod task;
mod warm_start;

pub use bounds::Bounds;
pub use check::{GradientCheck, check_gradient};
pub use error::{Error, Failure};
pub use error_bars::{Convention, Unavailable};
pub use iteration::Iteration;
pub use options::{Options, Strategy};
pub use problem::{Hessian, Problem, Returned};
pub use profile::{Limit, ProfileInterval};
pub use solution::{Solution, Status, Termination};

pub(crate) use check::first_mismatch;
pub(crate) use error::require;
pub(crate) use function::{Form, Function, Ledger};
pub(crate) use iteration::Watch;
pub(crate) use task::{MOST_NUMBERS, Task};
pub(crate) use warm_start::spread;

use function::Unboxed;

/// Finds a local minimum of `objective` within `bounds`, from `start`.
///
/// `objective(x, gradient)` returns the value at `x` and sets every element of `gradient`. It is
/// never called outside the bounds, and may return NaN where it is undefined. A start outside the
/// bounds is moved onto them. [`Problem`] takes other kinds of objective, and an observer.
///
/// # Errors
///
/// If an argument breaks a rule, or memory runs out before F has fallen. A run that merely fails to converge is not an
/// error: see [`Solution::termination`].
///
/// ```
/// use boxnewton::{Bounds, Options, minimise};
///
/// let refused = minimise(|_, _| 0.0, &[0.0], Bounds::each(&[2.0], &[1.0]), Options::new());
/// assert!(refused.unwrap_err().to_string().contains("x[0] are 2.0 and 1.0"));
/// ```
pub fn minimise(
    objective: impl FnMut(&[f64], &mut [f64]) -> f64,
    start: &[f64],
    bounds: Bounds,
    options: Options,
) -> Result<Solution, Error> {
    let task = Task::new(["minimise", "start"], start, bounds, options, Form::GRADIENT)?;
    task.run(&mut Unboxed(objective), None, &Ledger::default())
}
