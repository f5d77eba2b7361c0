//! Modified Newton minimisation of a smooth function, with bounds on its variables.
//!
//! | To | Use |
//! |---|---|
//! | Minimise a function whose gradient you can compute | [`minimise`] |
//! | Minimise from values only | [`Problem::from_values`] |
//! | Supply a Hessian too | [`Problem::from_hessian`] |
//! | Fit a model to data by least squares | [`Problem::from_residuals`] |
//! | Get error bars | [`Options::standard_errors`] |
//! | Watch a run, or evaluate in parallel | [`Problem::observer`], [`Problem::batch`] |
//!
//! `docs/tutorial.md`, in the crate's source, fits a curve from start to error bars.
//!
//! The library is also a drop-in replacement for the NAG Fortran Library's E04KDF and its
//! companions, which it exports for Fortran and C programs. We are not affiliated with NAG.
//!
//! This example minimises a function of two variables, each between -2 and 0.5:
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
mod simplex;
mod trace;
mod univariate;
mod wording;

pub use api::{
    Bounds, Convention, Error, Failure, GradientCheck, Hessian, Iteration, Limit, Options, Problem,
    ProfileInterval, Returned, Solution, Status, Strategy, Termination, Unavailable,
    check_gradient, minimise,
};

// These items exist only so that the Rust programs in the manual are run as doc tests.
#[cfg(doctest)]
#[doc = include_str!("../docs/tutorial.md")]
struct Tutorial;

#[cfg(doctest)]
#[doc = include_str!("../docs/calling.md")]
struct Reference;

#[cfg(doctest)]
#[doc = include_str!("../docs/expensive.md")]
struct SlowFunctions;
