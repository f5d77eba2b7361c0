//! The options of a run, and their conversion to the engine's settings.

use super::error::{Error, require};
use super::error_bars::Convention;
use crate::engine::{self, Settings};
use crate::environment;
use crate::wording::Number;

/// The default of `max_evaluations`, for each variable, if there is a gradient.
const EVALUATIONS_PER_VARIABLE: usize = 200;
/// The same with values only. It is larger since the calls for differences then count too.
const VALUES_PER_VARIABLE: usize = 1000;

/// The method to use. `Default` usually takes fewer calls.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Strategy {
    /// Newton's method, with quasi-Newton updates between Hessians. One step may reach many bounds,
    /// and a sparse Hessian is detected and used.
    Default,
    /// Gill and Murray's method: a new Hessian, and at most one change of bound, each iteration.
    /// It needs a gradient, so with values only the default is used.
    Classic,
}

/// How hard to try, and what to report. The defaults suit variables and values of any size.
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
    max_calls: Option<usize>,
    x_tolerance: f64,
    gain_tolerance: f64,
    noise: f64,
    max_step: Option<f64>,
    difference_interval: f64,
    strategy: Option<Strategy>,
    pub(super) convention: Option<Convention>,
    pub(super) wants_inverse: bool,
    pub(super) wants_covariance: bool,
}

impl Options {
    /// The defaults.
    pub fn new() -> Self {
        Self::default()
    }

    /// Ends a run that is not converging, after this many evaluations; by default 200 for each
    /// variable. Each iteration may make one more call for each variable, to difference the
    /// gradient. For a limit on every call, use [`max_calls`](Self::max_calls).
    ///
    /// With [values only](super::Problem::from_values) the calls for differences count too, and the
    /// default is 1000 for each variable.
    pub fn max_evaluations(self, limit: usize) -> Self {
        Self { max_evaluations: Some(limit), ..self }
    }

    /// Caps the total cost. The objective is never called more often than this, counting the calls
    /// for differences, error bars and profiles, and each point of a batch. By default there is no
    /// such limit.
    pub fn max_calls(self, limit: usize) -> Self {
        Self { max_calls: Some(limit), ..self }
    }

    /// Ends the run once little is left to gain. Give a decrease that no longer matters
    /// to you, such as 0.01 in chi-square. A point counts as a minimum once the objective can fall
    /// by no more than this, whatever the error in `x`.
    pub fn gain_tolerance(self, gain_tolerance: f64) -> Self {
        Self { gain_tolerance, ..self }
    }

    /// For an objective with random or numerical error: the standard deviation of that error, if
    /// you know it. With zero, the default, it is estimated from extra calls when it is needed.
    pub fn noise(self, noise: f64) -> Self {
        Self { noise, ..self }
    }

    /// How accurately the minimum is to be located: the error allowed in `x`, relative to 1 + ‖x‖
    /// and to the size of each variable. Zero selects the default, about 1e-7. With values only,
    /// nothing under 1e-4 is promised.
    pub fn x_tolerance(self, x_tolerance: f64) -> Self {
        Self { x_tolerance, ..self }
    }

    /// Keeps the run from jumping to points far away: no iteration moves `x` by more than this
    /// Euclidean length. By default there is no limit.
    pub fn max_step(self, length: f64) -> Self {
        Self { max_step: Some(length), ..self }
    }

    /// The step of the finite differences that estimate the Hessian from the gradient, or with
    /// values only the gradient from the values. Zero, the default, suits it to each variable.
    /// For a gradient with relative error e, try √e.
    pub fn difference_interval(self, difference_interval: f64) -> Self {
        Self { difference_interval, ..self }
    }

    /// The method. Unless it is set here, the environment variable `BOXNEWTON_STRATEGY` chooses.
    pub fn strategy(self, strategy: Strategy) -> Self {
        Self { strategy: Some(strategy), ..self }
    }

    /// Asks for [`Solution::standard_errors`](super::Solution::standard_errors), and says what
    /// kind of function the objective is. They take more calls after the run, which
    /// `max_evaluations` does not limit. The whole inverse Hessian is not stored.
    pub fn standard_errors(self, convention: Convention) -> Self {
        Self { convention: Some(convention), ..self }
    }

    /// Whether to give [`Solution::inverse_hessian`](super::Solution::inverse_hessian), which
    /// takes the same calls as standard errors, and 8 N² bytes for N variables.
    pub fn inverse_hessian(self, wanted: bool) -> Self {
        Self { wants_inverse: wanted, ..self }
    }

    /// As [`standard_errors`](Self::standard_errors), and also asks for
    /// [`Solution::covariance`](super::Solution::covariance), which takes 8 N² bytes.
    pub fn covariance(self, convention: Convention) -> Self {
        Self { wants_covariance: true, ..self.standard_errors(convention) }
    }

    /// The engine's settings for `n` variables, if every option is valid.
    pub(super) fn settings(self, n: usize, has_gradient: bool) -> Result<Settings, Error> {
        let strategy = match self.strategy {
            Some(Strategy::Default) => engine::Strategy::Default,
            Some(Strategy::Classic) => engine::Strategy::Classic,
            None => environment::strategy(),
        };
        let per_variable =
            if has_gradient { EVALUATIONS_PER_VARIABLE } else { VALUES_PER_VARIABLE };
        let settings = Settings {
            max_evaluations: self.max_evaluations.unwrap_or(n.saturating_mul(per_variable)),
            max_calls: self.max_calls.unwrap_or(usize::MAX),
            x_tolerance: self.x_tolerance,
            gain_tolerance: self.gain_tolerance,
            noise: self.noise,
            interval: self.difference_interval,
            max_step: self.max_step.unwrap_or(f64::INFINITY),
            error_bars: self.wants_inverse || self.convention.is_some(),
            ..Settings::standard(strategy, n)
        };
        validate(&settings)?;
        Ok(settings)
    }
}

/// Refuses the first setting that is out of range, under the name of its option.
fn validate(settings: &Settings) -> Result<(), Error> {
    require_not_zero("max_evaluations", settings.max_evaluations)?;
    require_not_zero("max_calls", settings.max_calls)?;
    require_finite_not_negative("gain_tolerance", settings.gain_tolerance)?;
    require_finite_not_negative("noise", settings.noise)?;
    let max_step = settings.max_step;
    let shown = Number::exact(max_step);
    require(max_step > 0.0, format_args!("max_step = {shown}, but it must be positive"))?;
    require_not_negative("x_tolerance", settings.x_tolerance)?;
    require_not_negative("difference_interval", settings.interval)
}

fn require_not_zero(name: &str, limit: usize) -> Result<(), Error> {
    require(limit >= 1, format_args!("{name} = 0, but it must be at least 1"))
}

fn require_not_negative(name: &str, value: f64) -> Result<(), Error> {
    let shown = Number::exact(value);
    require(value >= 0.0, format_args!("{name} = {shown}, but it must be at least 0"))
}

fn require_finite_not_negative(name: &str, value: f64) -> Result<(), Error> {
    let shown = Number::exact(value);
    let text = format_args!("{name} = {shown}, but it must be finite and at least 0");
    require((0.0..f64::INFINITY).contains(&value), text)
}
