//! Modified Newton minimisation with simple bounds. `docs/method.md` describes the method, and
//! `solver` holds its loop.
#![forbid(unsafe_code)]

mod active_set;
mod bounds;
pub mod check;
mod convergence;
mod curvature;
mod descent;
mod diagnosis;
mod direction;
mod escape;
mod evaluator;
mod gauges;
mod hessian;
pub mod inverse;
mod line_search;
mod model;
mod noise;
mod objective;
mod opening;
mod policy;
mod position;
mod progress;
mod random;
pub mod scale;
mod solution;
mod solver;
mod valley;
mod values;
mod verdict;
mod walk;

pub use crate::linalg::memory::OutOfMemory;
pub use bounds::{Bounds, Status};
pub use diagnosis::{Confidence, Obstacle};
pub use objective::{Halt, Need, Objective, SecondDerivatives};
pub use progress::{Move, Observer, Progress, Summary};
pub use solution::{Curvature, Ending, Solution};
pub use solver::minimise;

/// The unit roundoff, 2⁻⁵³.
pub const EPS: f64 = f64::EPSILON / 2.0;
const SQRT_EPS: f64 = 1.0536712127723509e-8;
const CBRT_EPS: f64 = 4.806217383937354e-6;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Strategy {
    /// Gill and Murray's method: a differenced Hessian and at most one change of bound each
    /// iteration.
    Classic,
    /// The same loop with secant updates, steps that bend at the bounds, and sparsity.
    Fast,
}

/// What the caller may choose. The engine trusts these to be in range.
#[derive(Clone, Copy, Debug)]
pub struct Settings {
    pub strategy: Strategy,
    /// The most evaluations of F, at least 1. Calls for the gradient alone do not count.
    pub max_evaluations: usize,
    /// A line search ends when the slope has fallen to this fraction, in [0, 1).
    pub slope_reduction: f64,
    /// The accuracy wanted in x. A value below `EPS` selects the default.
    pub x_tolerance: f64,
    /// The differencing interval. A value below `EPS` leaves it to the engine.
    pub interval: f64,
    /// The longest step of one iteration.
    pub max_step: f64,
    /// Whether the last Hessian is to be factorised in natural order, even if that is dense.
    pub natural_factors: bool,
}

impl Settings {
    /// The settings for callers who have no reason to choose others.
    pub fn standard(strategy: Strategy, variables: usize) -> Self {
        Self {
            strategy,
            max_evaluations: variables.saturating_mul(50),
            slope_reduction: 0.9,
            x_tolerance: 0.0,
            interval: 0.0,
            max_step: 1e5,
            natural_factors: false,
        }
    }
}
