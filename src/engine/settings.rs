//! What the caller may choose. The engine trusts it to be in range.

/// The standard settings allow this many evaluations for each variable.
const STANDARD_EVALUATIONS_PER_VARIABLE: usize = 50;

/// How the search takes its steps. The certificate is the same for both.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Strategy {
    /// Gill and Murray's method: a differenced Hessian and at most one change of bound each
    /// iteration.
    Classic,
    /// The same loop with secant updates, a trust region, steps that bend at the bounds, and
    /// sparsity.
    Default,
}

/// How a tolerance on x is applied where it is hard to meet. `Tolerance` has the tests.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Strictness {
    /// A run from values need not meet a very small one. A singular minimum need not meet the
    /// default.
    Usual,
    /// As `Usual`, but a run from values must meet it too.
    EvenFromValues,
    /// As `Usual`, but a singular minimum need meet none. It is for a caller who asks only for F.
    UnlessSingular,
}

/// The choices that hold for a whole run.
#[derive(Clone, Copy, Debug)]
pub struct Settings {
    pub strategy: Strategy,
    /// The most evaluations of F, at least 1. Calls for the gradient alone count only beyond N in
    /// one iteration. Calls for error bars do not count.
    pub max_evaluations: usize,
    /// The most calls of any kind, at least 1.
    pub max_calls: usize,
    /// The most iterations. The one that finds no step after a minimum does not count.
    pub max_iterations: usize,
    /// A line search ends when the slope has fallen to this fraction, in [0, 1). NAG calls it ETA.
    pub slope_reduction: f64,
    /// The accuracy wanted in x. A value below `EPS` selects the default. NAG calls it XTOL.
    pub x_tolerance: f64,
    pub strictness: Strictness,
    /// A gain in F that does not matter, whatever it would do to x. Zero if there is none.
    pub gain_tolerance: f64,
    /// The standard deviation of the error in F. Zero if the caller does not know it.
    pub noise: f64,
    /// The search's differencing interval. A value below `EPS` leaves it to the engine. NAG calls
    /// it DELTA.
    pub interval: f64,
    /// The longest Euclidean step of one iteration. NAG calls it STEPMX.
    pub max_step: f64,
    /// Whether the memory must be proportional to N, which rules out a Hessian of many variables.
    /// It needs the default strategy, and an objective that gives only F and its gradient.
    pub linear_memory: bool,
    /// Whether the Hessian at the last point is to be factorised in natural order, at any price.
    pub natural_factors: bool,
    /// Whether the inverse of the Hessian at a minimum is wanted.
    pub error_bars: bool,
}

impl Settings {
    /// The settings for callers who have no reason to choose others.
    pub fn standard(strategy: Strategy, variables: usize) -> Self {
        Self {
            strategy,
            max_evaluations: variables.saturating_mul(STANDARD_EVALUATIONS_PER_VARIABLE),
            max_calls: usize::MAX,
            max_iterations: usize::MAX,
            slope_reduction: 0.9,
            x_tolerance: 0.0,
            strictness: Strictness::Usual,
            gain_tolerance: 0.0,
            noise: 0.0,
            interval: 0.0,
            max_step: 1e5,
            linear_memory: false,
            natural_factors: false,
            error_bars: false,
        }
    }
}

/// Where a run begins. `sizes` and `inverse_hessian` make a *warm start*. They only steer the search,
/// so a wrong one costs calls and no more.
#[derive(Clone, Copy)]
pub struct Start<'a> {
    /// Finite, but not necessarily within the bounds.
    pub x: &'a [f64],
    /// Empty, or how far each variable is likely to move. Each sets its variable's first width, and
    /// the guess at its size (see `Scale`). One that is not positive is unknown.
    pub sizes: &'a [f64],
    /// Empty, or N × N numbers. A variable whose diagonal entry is not positive is unknown.
    pub inverse_hessian: &'a [f64],
    /// A guess at the least value of F, which limits the first step of limited-memory BFGS. It is
    /// ignored unless it is below F at the start.
    pub least_f: f64,
}

impl<'a> Start<'a> {
    /// A start from `x` alone. An F that is positive seldom falls below zero (Fletcher, 1987, §2.6).
    pub fn cold(x: &'a [f64]) -> Self {
        Self { x, sizes: &[], inverse_hessian: &[], least_f: 0.0 }
    }
}
