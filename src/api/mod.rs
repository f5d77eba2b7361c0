//! The Rust interface. The C interface runs on it too.
//!
//! A call checks its arguments and copies them into a `Task`. `runs::solve` then runs the engine,
//! asks it for error bars and profiles, and converts what it finds to a `Solution`. The user's
//! routine is an `engine::Callback`, whose calls a `CallCounter` adds up.
//!
//! | File | Job |
//! |---|---|
//! | `problem`, `options`, `bounds` | What the caller gives |
//! | `solution`, `error_bars`, `profile` | What a run gives back |
//! | `error`, `failure` | The errors of a call, without and with an objective that can fail |
//! | `iteration`, `hessian` | What an observer is shown, and the Hessian that a closure fills |
//! | `task`, `warm_start` | The checked copies of the arguments, and of any warm start |
//! | `runs` | Carries out a task: the run, and then the next two |
//! | `uncertainty`, `intervals` | Its error bars, and its profile intervals |
//! | `aftermath` | What the message says of those two |
//! | `check` | Compares the user's derivatives with differences |
//! | `closures`, `counter` | The user's closures as a `Callback`, and the count of their calls |

mod aftermath;
mod bounds;
mod check;
mod closures;
mod counter;
mod error;
mod error_bars;
mod failure;
mod hessian;
mod intervals;
mod iteration;
mod options;
mod problem;
mod profile;
mod runs;
mod solution;
mod task;
mod uncertainty;
mod warm_start;

pub use bounds::Bounds;
pub use check::{GradientCheck, check_gradient};
pub use closures::Returned;
pub use error::Error;
pub use error_bars::{Convention, Unavailable};
pub use failure::Failure;
pub use hessian::Hessian;
pub use iteration::Iteration;
pub use options::{Options, Strategy};
pub use problem::Problem;
pub use profile::{Limit, ProfileInterval};
pub use solution::{Solution, Status, Termination};

pub(crate) use check::check_derivatives;
pub(crate) use counter::CallCounter;
pub(crate) use error::{invalid_input, require, require_array_length};
pub(crate) use iteration::ObserverFn;
pub(crate) use profile::{ProfileRequest, Width};
pub(crate) use runs::solve;
pub(crate) use task::{CallerNames, Outputs, Task};
pub(crate) use warm_start::unpacked_entries;

use closures::GradientClosure;

/// Finds a local minimum of `objective` within `bounds`, from `start`.
///
/// `objective(x, gradient)` returns the value at `x` and sets every element of `gradient`. It is
/// never called outside the bounds, and may return NaN where it is undefined. A start outside the
/// bounds is moved onto them. [`Problem`] takes other kinds of objective, and an observer.
///
/// # Errors
///
/// If an argument is invalid, or memory runs out before a point lower than the start is found.
/// A run that fails to converge is not an error: see [`Solution::termination`].
///
/// ```
/// use boxnewton::{Bounds, Options, minimise};
///
/// let refused = minimise(|_, _| 0.0, &[0.0], Bounds::each(&[2.0], &[1.0]), Options::new());
/// assert!(refused.unwrap_err().to_string().contains("x[0] are 2 and 1"));
/// ```
pub fn minimise(
    objective: impl FnMut(&[f64], &mut [f64]) -> f64,
    start: &[f64],
    bounds: Bounds,
    options: Options,
) -> Result<Solution, Error> {
    let task = Task::new(CallerNames::RUST, start, bounds, options, Outputs::GRADIENT)?;
    solve(&task, &mut GradientClosure(objective), None, &CallCounter::default())
}
