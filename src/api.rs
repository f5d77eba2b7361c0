//! The Rust interface.

use crate::engine::{self, Ending, Halt, Need, Objective, OutOfMemory, Settings};
use crate::linalg::memory::collected;
use crate::{environment, trace};
use std::fmt;

/// Limits on the variables. A limit may be infinite, and equal limits hold a variable constant.
#[derive(Clone, Copy, Debug)]
pub struct Bounds<'a>(Limits<'a>);

#[derive(Clone, Copy, Debug)]
enum Limits<'a> {
    Uniform(f64, f64),
    Each(&'a [f64], &'a [f64]),
}

impl<'a> Bounds<'a> {
    /// No limits.
    pub fn none() -> Self {
        Self::uniform(f64::NEG_INFINITY, f64::INFINITY)
    }

    /// The same limits for every variable.
    pub fn uniform(lower: f64, upper: f64) -> Self {
        Self(Limits::Uniform(lower, upper))
    }

    /// `lower[j] <= x[j] <= upper[j]`.
    pub fn each(lower: &'a [f64], upper: &'a [f64]) -> Self {
        Self(Limits::Each(lower, upper))
    }

    fn expand(self, n: usize) -> Result<(Vec<f64>, Vec<f64>), Error> {
        let limits = |j: usize| match self.0 {
            Limits::Uniform(lower, upper) => (lower, upper),
            Limits::Each(lower, upper) => (lower[j], upper[j]),
        };
        if let Limits::Each(lower, upper) = self.0 {
            let (below, above) = (lower.len(), upper.len());
            let text =
                format_args!("there are {below} lower and {above} upper bounds, but {n} variables");
            require(below == n && above == n, text)?;
        }
        for (j, (lower, upper)) in (0..n).map(limits).enumerate() {
            let text = format_args!(
                "the bounds of x[{j}] are {lower:?} and {upper:?}, but a finite number must lie between them"
            );
            require(engine::Bounds::admit(lower, upper), text)?;
        }
        Ok((collected((0..n).map(|j| limits(j).0))?, collected((0..n).map(|j| limits(j).1))?))
    }
}

/// How hard to try. The defaults suit a problem whose variables are of moderate size.
///
/// ```
/// use boxnewton::{Bounds, Options, Termination, minimise};
///
/// let far_bowl = |x: &[f64], gradient: &mut [f64]| {
///     gradient[0] = 2.0 * (x[0] - 100.0);
///     (x[0] - 100.0).powi(2)
/// };
/// let options = Options::new().max_step(1.0).max_evaluations(5);
/// let solution = minimise(far_bowl, &[0.0], Bounds::none(), options)?;
/// assert_eq!(solution.termination, Termination::EvaluationLimit);
/// assert!(solution.x[0] <= 4.0);
/// # Ok::<(), boxnewton::Error>(())
/// ```
#[derive(Clone, Copy, Debug, Default)]
#[must_use]
pub struct Options {
    max_evaluations: Option<usize>,
    x_tolerance: f64,
    max_step: Option<f64>,
    difference_interval: f64,
}

impl Options {
    /// The defaults.
    pub fn new() -> Self {
        Self::default()
    }

    /// The most evaluations whose value is used; by default 200 for each variable. An iteration
    /// may also make one call for each variable, to difference the gradient.
    pub fn max_evaluations(self, limit: usize) -> Self {
        Self { max_evaluations: Some(limit), ..self }
    }

    /// The error allowed in `x`, relative to 1 + ‖x‖. Zero selects the default, about 1e-7.
    pub fn x_tolerance(self, x_tolerance: f64) -> Self {
        Self { x_tolerance, ..self }
    }

    /// The longest step of one iteration; by default 1e5.
    pub fn max_step(self, length: f64) -> Self {
        Self { max_step: Some(length), ..self }
    }

    /// The step for differencing the gradient. Zero, the default, suits it to each variable.
    /// For a gradient with relative error e, try √e.
    pub fn difference_interval(self, difference_interval: f64) -> Self {
        Self { difference_interval, ..self }
    }

    fn settings(self, n: usize) -> Result<Settings, Error> {
        let standard = Settings::standard(environment::strategy(), n);
        let settings = Settings {
            max_evaluations: self.max_evaluations.unwrap_or(n.saturating_mul(200)),
            x_tolerance: self.x_tolerance,
            interval: self.difference_interval,
            max_step: self.max_step.unwrap_or(standard.max_step),
            ..standard
        };
        let Settings { max_evaluations, x_tolerance, interval, max_step, .. } = settings;
        require(
            max_evaluations >= 1,
            format_args!("max_evaluations = 0, but it must be at least 1"),
        )?;
        require(max_step > 0.0, format_args!("max_step = {max_step:?}, but it must be positive"))?;
        for (name, value) in [("x_tolerance", x_tolerance), ("difference_interval", interval)] {
            require(value >= 0.0, format_args!("{name} = {value:?}, but it must be at least 0"))?;
        }
        Ok(settings)
    }
}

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
    /// The gradient at `x`.
    pub gradient: Vec<f64>,
    /// The iterations made.
    pub iterations: usize,
    /// All calls of the objective, those for differencing included.
    pub calls: usize,
}

/// Why there is no [`Solution`].
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Error {
    /// An argument breaks a rule, and the objective was not called. The text names both.
    InvalidInput(String),
    /// The memory for the Hessian and its factors could not be had.
    OutOfMemory,
}

impl fmt::Display for Error {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.write_str(match self {
            Error::InvalidInput(text) => text,
            Error::OutOfMemory => "out of memory",
        })
    }
}

impl std::error::Error for Error {}

#[doc(hidden)]
impl From<OutOfMemory> for Error {
    fn from(_: OutOfMemory) -> Self {
        Error::OutOfMemory
    }
}

fn require(holds: bool, text: fmt::Arguments) -> Result<(), Error> {
    if holds { Ok(()) } else { Err(Error::InvalidInput(text.to_string())) }
}

struct Closure<F>(F);

impl<F: FnMut(&[f64], &mut [f64]) -> f64> Objective for Closure<F> {
    fn evaluate(&mut self, x: &[f64], f: &mut f64, g: &mut [f64], _: Need) -> Result<(), Halt> {
        *f = (self.0)(x, g);
        Ok(())
    }
}

/// Finds a local minimum of `objective` within `bounds`, from `start`.
///
/// `objective(x, gradient)` returns the value at `x` and sets every element of `gradient`. It is
/// never called outside the bounds, and may return NaN where it is undefined. A start outside the
/// bounds is moved onto them.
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
    require(!start.is_empty(), format_args!("start is empty, but there must be a variable"))?;
    for (j, x) in start.iter().enumerate() {
        require(x.is_finite(), format_args!("start[{j}] = {x:?}, but it must be finite"))?;
    }
    let (settings, (lower, upper)) = (options.settings(start.len())?, bounds.expand(start.len())?);
    let bounds = engine::Bounds { lower: &lower, upper: &upper };
    let solution =
        trace::minimise("minimise", &mut Closure(objective), &mut (), bounds, start, &settings)?;
    let termination = match solution.ending {
        Ending::Minimum => Termination::Minimum,
        Ending::EvaluationLimit => Termination::EvaluationLimit,
        Ending::NoLowerPoint | Ending::DoubtfulMultipliers => Termination::NoLowerPoint,
        Ending::NotFiniteAtStart => Termination::NotFinite,
        Ending::OutOfMemory => return Err(Error::OutOfMemory),
        Ending::Halted(_) => unreachable!("a closure has no way to ask for a stop"),
    };
    let last = solution.progress();
    Ok(Solution {
        termination,
        x: collected(last.x.iter().copied())?,
        value: last.f,
        gradient: collected(last.g.iter().copied())?,
        iterations: last.summary.iteration,
        calls: last.summary.evaluations + last.summary.gradient_calls,
    })
}
