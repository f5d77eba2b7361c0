//! The problem as the caller posed it: the objective, the bounds, the limits on calls and the
//! tolerance.
//!
//! A call of F goes from the `Evaluator`, which enforces the limits, to an `Objective`. A routine
//! that is written as a `Callback` becomes an `Objective` through `ScalarObjective` if it gives F,
//! and through `SumOfSquares` if it gives residuals.

mod bounds;
mod callback;
mod evaluator;
mod objective;
mod point;
mod squares;
mod tolerance;

pub use bounds::{Bounds, Status};
pub use callback::{Callback, ScalarObjective};
pub use evaluator::{Evaluation, Evaluator, LimitedObjective, Stop};
pub use objective::{Halt, Need, Objective, ResidualsAndJacobian, SecondDerivatives};
pub use point::{Point, slope_along};
pub use squares::SumOfSquares;
pub use tolerance::{Tolerance, VariableStep};
