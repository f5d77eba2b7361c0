//! The Rust interface. `boxnewton_minimise` runs on it too.

mod bounds;
mod check;
mod error;
mod error_bars;
mod options;
mod problem;
mod solution;

pub use bounds::Bounds;
pub use check::{GradientCheck, check_gradient};
pub use error::{Error, Failure};
pub use error_bars::{Convention, Unavailable};
pub use options::{Options, Strategy};
pub use problem::{Hessian, Iteration, Problem, Returned};
pub use solution::{Solution, Status, Termination};

pub(crate) use check::first_slip;
pub(crate) use error::require;

use crate::engine::{Halt, Need, Objective, Observer, Settings, Start};
use crate::trace;
use crate::wording::{Account, LIBRARY};
use bounds::Region;
use error_bars::ErrorBars;

/// Finds a local minimum of `objective` within `bounds`, from `start`.
///
/// `objective(x, gradient)` returns the value at `x` and sets every element of `gradient`. It is
/// never called outside the bounds, and may return NaN where it is undefined. A start outside the
/// bounds is moved onto them. [`Problem`] takes other kinds of objective, and an observer.
///
/// # Errors
///
/// If an argument breaks a rule, or memory runs out. A run that merely fails to converge is not an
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
    let task = Task::new("start", start, bounds, options, true)?;
    task.run("minimise", &mut Unboxed(objective), &mut ())
}

/// A closure that gives the gradient. Boxing it, as `Problem` does, aborts if memory has run out.
struct Unboxed<F>(F);

impl<F: FnMut(&[f64], &mut [f64]) -> f64> Objective for Unboxed<F> {
    fn evaluate(&mut self, x: &[f64], f: &mut f64, g: &mut [f64], _: Need) -> Result<(), Halt> {
        *f = (self.0)(x, g);
        Ok(())
    }
}

/// A call whose arguments have been found valid.
pub(crate) struct Task {
    pub region: Region,
    options: Options,
    settings: Settings,
}

impl Task {
    /// `name` is what the caller knows the start as.
    pub fn new(
        name: &str,
        start: &[f64],
        bounds: Bounds,
        options: Options,
        has_gradient: bool,
    ) -> Result<Self, Error> {
        let settings = options.settings(start.len().max(1), has_gradient)?;
        Ok(Self { region: Region::new(name, start, bounds)?, options, settings })
    }

    /// `name` heads the trace.
    pub fn run(
        &self,
        name: &str,
        objective: &mut dyn Objective,
        observer: &mut dyn Observer,
    ) -> Result<Solution, Error> {
        let Self { region, options, settings } = self;
        let (bounds, start) = (region.bounds(), &region.start);
        let terms = LIBRARY.given_gradient(objective.has_gradient());
        let start = Start::cold(start);
        let mut found =
            trace::minimise(name, &terms, objective, observer, bounds, &start, settings)?;
        let error_bars = ErrorBars::new(&mut found, options);
        Solution::new(&found, &Account::new(&found, settings, &terms), error_bars)
    }
}
