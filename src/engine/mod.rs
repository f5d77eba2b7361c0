//! Minimisation with simple bounds. `docs/method.md` describes the method.
//!
//! Start at `minimise`, in `solver`. It alternates between `search`, which looks for lower points
//! and may use estimates, and `certificate`, which decides from fresh calls whether a point is a
//! minimum. Neither imports the other. Both use `sampler`, `model` and `differences`, and
//! everything uses `problem`.
//!
//! Four modules work outside a run: `check` tests the caller's derivatives before it, `fit` and
//! `profile` work out error bars and profile intervals after it, and `derivatives` estimates them
//! for the caller's own use. The rest are these:
//!
//! | File | Job |
//! |---|---|
//! | `settings`, `solution` | What the caller may choose, and the result of a run |
//! | `progress` | What an observer is shown |
//! | `leads` | The directions that the certificate hands over to be explored |
//! | `sparsity` | Differences a Hessian in few calls, for `model` |
//! | `random` | A fixed pseudo-random sequence |
//! | `testing` | What the unit tests share |
#![forbid(unsafe_code)]
// `!(a <= b)` is how a test is written that NaN must fail.
#![allow(clippy::neg_cmp_op_on_partial_ord)]

mod certificate;
pub mod check;
pub mod derivatives;
mod differences;
pub mod fit;
mod leads;
mod model;
mod problem;
pub mod profile;
mod progress;
mod random;
mod sampler;
mod search;
mod settings;
mod solution;
mod solver;
mod sparsity;
#[cfg(test)]
mod testing;

pub use crate::linalg::memory::OutOfMemory;
pub use certificate::{Cause, Covariance, Measured, Refusal, Shape};
pub use problem::{
    Bounds, Callback, Halt, LimitedObjective, Linearisation, Need, Objective, ResidualsAndJacobian,
    ScalarObjective, SecondDerivatives, Status, SumOfSquares,
};
pub use progress::{Move, Observer, Progress, Summary};
pub use settings::{Settings, Start, Strategy, Strictness};
pub use solution::{Ending, Solution};
pub use solver::minimise;

/// The unit roundoff, 2⁻⁵³.
pub const EPS: f64 = f64::EPSILON / 2.0;
/// The square root of `EPS`: the usual relative step of a forward difference.
const SQRT_EPS: f64 = 1.0536712127723509e-8;
/// The cube root of `EPS`: the usual relative step of a central difference.
const CBRT_EPS: f64 = 4.806217383937354e-6;

/// With more free variables than this, confirming a Hessian by products saves calls over sampling
/// every direction.
const MAX_CHEAPLY_SAMPLED_VARIABLES: usize = 16;
/// With more free variables than this, sampling every direction takes too many calls and too much
/// arithmetic.
const MAX_SAMPLED_VARIABLES: usize = 200;
