//! What the caller may choose.

use super::error::{Error, require};
use super::error_bars::Convention;
use crate::engine::{self, Settings};
use crate::environment;

/// The method to use.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Strategy {
    /// Newton's method with secant updates, steps that bend at the bounds, and sparsity.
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

    /// The most evaluations whose value is used; by default 200 for each variable. An iteration
    /// may also make one call for each variable, to difference the gradient.
    ///
    /// With [values only](super::Problem::from_values) this limits all calls of the search, and the default is
    /// 1000 for each variable.
    pub fn max_evaluations(self, limit: usize) -> Self {
        Self { max_evaluations: Some(limit), ..self }
    }

    /// A hard budget: the most calls of the objective of every kind, those for error bars and
    /// profiles included. Each point of a batch is one. By default there is none.
    pub fn max_calls(self, limit: usize) -> Self {
        Self { max_calls: Some(limit), ..self }
    }

    /// A fall in F that no longer matters, such as 0.01 in chi-square. A point is then a minimum
    /// once it is shown that no more than this is left to gain, whatever the error in `x`.
    pub fn gain_tolerance(self, gain_tolerance: f64) -> Self {
        Self { gain_tolerance, ..self }
    }

    /// The standard deviation of the error in F, if you know it. With zero, the default, it is
    /// measured when it matters.
    pub fn noise(self, noise: f64) -> Self {
        Self { noise, ..self }
    }

    /// The error allowed in `x`, relative to 1 + ‖x‖ and to the size of each variable. Zero selects
    /// the default, about 1e-7. With values only, nothing under 1e-4 is promised.
    pub fn x_tolerance(self, x_tolerance: f64) -> Self {
        Self { x_tolerance, ..self }
    }

    /// The longest step of one iteration; by default there is no limit.
    pub fn max_step(self, length: f64) -> Self {
        Self { max_step: Some(length), ..self }
    }

    /// The step for differencing the gradient. Zero, the default, suits it to each variable.
    /// For a gradient with relative error e, try √e. Without a gradient, it is the step of the
    /// search's forward differences.
    pub fn difference_interval(self, difference_interval: f64) -> Self {
        Self { difference_interval, ..self }
    }

    /// The method. Unless it is set here, the environment variable `BOXNEWTON_STRATEGY` chooses.
    pub fn strategy(self, strategy: Strategy) -> Self {
        Self { strategy: Some(strategy), ..self }
    }

    /// Asks for [`Solution::standard_errors`](super::Solution::standard_errors), and says what
    /// kind of function the objective is. They take a few more calls after the run, beyond
    /// `max_evaluations`, and no N² memory.
    pub fn standard_errors(self, convention: Convention) -> Self {
        Self { convention: Some(convention), ..self }
    }

    /// Whether to give [`Solution::inverse_hessian`](super::Solution::inverse_hessian), which
    /// takes the same calls, and 8 N² bytes.
    pub fn inverse_hessian(self, wanted: bool) -> Self {
        Self { wants_inverse: wanted, ..self }
    }

    /// As [`standard_errors`](Self::standard_errors), and also asks for
    /// [`Solution::covariance`](super::Solution::covariance), which takes 8 N² bytes.
    pub fn covariance(self, convention: Convention) -> Self {
        Self { wants_covariance: true, ..self.standard_errors(convention) }
    }

    pub(crate) fn settings(self, n: usize, has_gradient: bool) -> Result<Settings, Error> {
        let strategy = match self.strategy {
            Some(Strategy::Default) => engine::Strategy::Fast,
            Some(Strategy::Classic) => engine::Strategy::Classic,
            None => environment::strategy(),
        };
        let per_variable = if has_gradient { 200 } else { 1000 };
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
        let Settings { max_evaluations, x_tolerance, interval, max_step, .. } = settings;
        for (name, limit) in
            [("max_evaluations", max_evaluations), ("max_calls", settings.max_calls)]
        {
            require(limit >= 1, format_args!("{name} = 0, but it must be at least 1"))?;
        }
        for (name, value) in [("gain_tolerance", self.gain_tolerance), ("noise", self.noise)] {
            let text = format_args!("{name} = {value:?}, but it must be finite and at least 0");
            require((0.0..f64::INFINITY).contains(&value), text)?;
        }
        require(max_step > 0.0, format_args!("max_step = {max_step:?}, but it must be positive"))?;
        for (name, value) in [("x_tolerance", x_tolerance), ("difference_interval", interval)] {
            require(value >= 0.0, format_args!("{name} = {value:?}, but it must be at least 0"))?;
        }
        Ok(settings)
    }
}
