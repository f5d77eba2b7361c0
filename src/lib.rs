//! Modified Newton minimisation of a smooth function, with bounds on its variables.
//!
//! boxnewton is first a drop-in replacement for the NAG Fortran Library's E04KDF and its
//! companions, which it exports with their Fortran linkage. New Rust code calls [`minimise`], or
//! builds a [`Problem`] to work from values only, supply a Hessian, fit residuals, evaluate in
//! parallel, or watch the run. [`Options`]
//! asks for error bars. We are not affiliated with NAG.
//!
//! ```
//! use boxnewton::{Bounds, Options, Termination, minimise};
//!
//! // Rosenbrock's function: return the value, and write the gradient.
//! let rosenbrock = |x: &[f64], gradient: &mut [f64]| {
//!     let valley = x[1] - x[0] * x[0];
//!     gradient[0] = -400.0 * x[0] * valley - 2.0 * (1.0 - x[0]);
//!     gradient[1] = 200.0 * valley;
//!     100.0 * valley * valley + (1.0 - x[0]).powi(2)
//! };
//! let solution = minimise(rosenbrock, &[-1.2, 0.0], Bounds::uniform(-2.0, 0.5), Options::new())?;
//!
//! assert_eq!(solution.termination, Termination::Minimum);
//! assert_eq!(solution.x[0], 0.5);
//! assert!((solution.x[1] - 0.25).abs() < 1e-7);
//! # Ok::<(), boxnewton::Error>(())
//! ```

mod api;
mod engine;
mod environment;
mod ffi;
mod linalg;
mod trace;
mod univariate;
mod wording;

pub use api::{
    Bounds, Convention, Error, Failure, GradientCheck, Hessian, Iteration, Limit, Options, Problem,
    ProfileInterval, Returned, Solution, Status, Strategy, Termination, Unavailable,
    check_gradient, minimise,
};

/// Runs the Rust of the manual as doc tests.
#[cfg(doctest)]
#[doc = include_str!("../docs/calling.md")]
struct Manual;

#[cfg(doctest)]
#[doc = include_str!("../docs/expensive.md")]
struct ExpensiveObjectives;
