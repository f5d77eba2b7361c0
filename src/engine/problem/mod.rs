//! The problem as the caller posed it: the objective, the bounds, the budgets and the tolerance.

mod bounds;
mod evaluator;
mod objective;
mod point;
mod squares;
mod tolerance;

pub use bounds::{Bounds, Status};
pub use evaluator::{Evaluation, Evaluator, Stop};
pub use objective::{Halt, Need, Objective, SecondDerivatives};
pub use point::{Point, slope_along};
pub use squares::{Residuals, SumOfSquares};
pub use tolerance::Tolerance;
