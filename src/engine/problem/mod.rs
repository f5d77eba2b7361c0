//! The problem as the caller posed it: the objective, the bounds, the limits on calls and the
//! tolerance.
//!
//! A call of F goes from the `Evaluator`, which enforces the limits, to an `Objective`. A routine
//! that is written as a `Callback` becomes an `Objective` through `ScalarObjective` if it gives F,
//! and through `SumOfSquares` if it gives residuals.
//!
//! | File | Job |
//! |---|---|
//! | `bounds` | The box, and where a variable stands in it |
//! | `point` | A point with its value and gradient |
//! | `objective` | The function to be minimised, as the engine sees it |
//! | `callback`, `squares` | A user's routine as an objective, if it gives F or residuals |
//! | `evaluator` | Makes the calls, and enforces the limits on them |
//! | `tolerance` | How near to a minimum is near enough |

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
pub use objective::{
    Halt, Linearisation, Need, Objective, ResidualsAndJacobian, SecondDerivatives,
};
pub use point::{Point, slope_along};
pub use squares::SumOfSquares;
pub use tolerance::{Tolerance, VariableStep};
