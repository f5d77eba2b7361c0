//! Derivatives by differences, and what their intervals depend on: the noise and the scale.
//!
//! | File | Job |
//! |---|---|
//! | `scale` | The size, width and unit of each variable, and the size of F |
//! | `noise` | Measures the error in F and in its gradient |
//! | `neighbour` | Guards against a step that is lost in rounding, or that overflows |
//! | `interval` | Searches for a step at which F responds by as much as is wanted |
//! | `gradient`, `gradient_interval` | Forward differences of the gradient, and their intervals |
//! | `residual_intervals` | The intervals for the residuals of a sum of squares |
//! | `basis` | The directions along which values are differenced |
//! | `parabola`, `parabolas` | Derivatives from values: along one line, and over a whole basis |
//! | `submatrix` | A dense Hessian that covers only some of the variables |

mod basis;
mod gradient;
mod gradient_interval;
mod interval;
mod neighbour;
mod noise;
mod parabola;
mod parabolas;
pub mod residual_intervals;
mod scale;
mod submatrix;

pub use basis::Basis;
pub use gradient::{Differencer, EntryEstimate};
pub use interval::{IntervalSearch, Verdict};
pub use neighbour::{MIN_STEP_SHARE, evaluate_unless_overflowed, shortest_step_from};
pub use noise::{Noise, NoiseLimits, ResidualLine, error_in_squares};
pub use parabola::parabola_slope;
pub use parabolas::{ParabolaSteps, Parabolas};
pub use scale::Scale;
pub use submatrix::Submatrix;
