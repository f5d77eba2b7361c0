//! Derivatives by differences, and what their intervals depend on: the noise and the scale.

mod basis;
mod gradient;
mod gradient_interval;
mod interval;
mod noise;
mod parabola;
mod parabolas;
mod scale;
mod submatrix;

pub use basis::Basis;
pub use gradient::{Differencer, EntryEstimate};
pub use interval::{Interval, Verdict};
pub use noise::{Noise, NoiseLimits};
pub use parabolas::{ParabolaSteps, Parabolas};
pub use scale::Scale;
pub use submatrix::Submatrix;
