//! Derivatives by differences, and what their intervals depend on: the noise and the scale.

mod basis;
mod gradient;
mod interval;
mod noise;
mod parabolas;
mod scale;

pub use basis::{Basis, Submatrix};
pub use gradient::Differencer;
pub use interval::{Interval, Verdict};
pub use noise::Noise;
pub use parabolas::Parabolas;
pub use scale::Scale;
