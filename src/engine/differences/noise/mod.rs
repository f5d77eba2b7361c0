//! The noise: the standard deviation of the error in F and in each component of its gradient.
//!
//! Until it is measured, it is taken to be rounding error, or what the caller states. It is measured
//! from third differences along a short line (Moré and Wild, 2011). `line` reads one such line, and
//! `stages` chooses their lengths. This file keeps the result, and scales it as F falls.
//! `residuals` measures the error in the residuals of a sum of squares.

mod line;
mod residuals;
mod stages;

pub use residuals::ResidualLine;
pub use stages::NoiseLimits;

use crate::engine::problem::{Evaluation, Evaluator, Point, Stop};
use crate::engine::{EPS, OutOfMemory};
use crate::linalg::memory::copied;
use crate::linalg::vector::norm_of;
use line::{read_line, root_mean_square};

/// A point is near the measurement if |F| has changed by at most this many times the noise. Samples
/// that stand clear of the noise change F by as much.
const MAX_NEARBY_CHANGE_IN_NOISE: f64 = 1e3;
/// A measurement is out of date once |F| has fallen to this share of its size then, since the noise
/// may not have fallen in proportion.
const MIN_CURRENT_SHARE: f64 = 0.1;

/// The last measurement of the error in F.
#[derive(Clone, Copy)]
struct ValueNoise {
    /// |F| where it was made.
    abs_f: f64,
    deviation: f64,
}

/// What is known of the errors in F and its gradient.
#[derive(Default)]
pub struct Noise {
    /// The error in F, as the caller states it.
    stated: f64,
    measured: Option<ValueNoise>,
    /// For a sum of squares, the error that is expected of each residual.
    in_each_residual: f64,
    /// The norm of those errors.
    residual_error: f64,
    /// Two signed draws of the error in each component of the gradient. Empty until they are measured.
    gradient_errors: Vec<[f64; 2]>,
}

/// The error in a sum of squares `f`, if each residual has this `error`.
pub fn error_in_squares(f: f64, error: f64) -> f64 {
    error * (2.0 * f.abs().sqrt() + error)
}

impl Noise {
    pub fn new(stated: f64) -> Self {
        Self { stated, ..Self::default() }
    }

    pub fn copied(&self) -> Result<Self, OutOfMemory> {
        Ok(Self { gradient_errors: copied(&self.gradient_errors)?, ..*self })
    }

    pub fn is_measured(&self) -> bool {
        self.measured.is_some()
    }

    /// The error in F when its value is `f`. A measured error is taken to fall in proportion to |F|.
    pub fn in_value(&self, f: f64) -> f64 {
        let measured = self.measured.map_or(0.0, |noise| noise.deviation * self.share_left(f));
        let from_residuals = error_in_squares(f, self.in_each_residual);
        measured.max(self.stated).max(from_residuals).max(EPS * f.abs())
    }

    /// Says that F is the sum of the squares of `count` residuals, whose errors have this norm.
    pub fn expect_in_residuals(&mut self, error: f64, count: usize) {
        self.residual_error = if error.is_finite() { error } else { 0.0 };
        self.in_each_residual = self.residual_error / (count as f64).sqrt();
    }

    /// The last norm that `expect_in_residuals` was given, or zero.
    pub fn residual_error(&self) -> f64 {
        self.residual_error
    }

    /// The norm of the errors in `count` residuals that would give their sum of squares, `f`, the
    /// error that was measured or stated. Zero if there is none.
    pub fn in_residuals(&self, f: f64, count: usize) -> f64 {
        let in_each = |f: f64, error: f64| error / ((f + error).sqrt() + f.sqrt());
        let measured = self.measured.map_or(0.0, |noise| in_each(noise.abs_f, noise.deviation));
        // The maximum drops the NaN of 0 / 0.
        measured.max(in_each(f, self.stated)).max(0.0) * (count as f64).sqrt()
    }

    /// As `in_value`, but close to where the noise was measured, so not scaled down. F may fall to
    /// zero there and keep its error, as 1 - exp(-x²) does.
    pub fn nearby(&self, f: f64) -> f64 {
        self.measured.map_or(0.0, |noise| noise.deviation).max(self.in_value(f))
    }

    /// The measured error in gradient component `j`, or zero. It is taken to fall as √|F| does.
    pub fn in_slope(&self, j: usize, f: f64) -> f64 {
        match self.gradient_errors.get(j) {
            Some(&errors) => root_mean_square(errors) * self.share_left(f).sqrt(),
            None => 0.0,
        }
    }

    /// The error that those give to the slope along `step`, if they are independent.
    pub fn in_slopes(&self, step: &[f64], f: f64) -> f64 {
        norm_of((0..self.gradient_errors.len()).map(|j| step[j] * self.in_slope(j, f)))
    }

    /// The measured error in the slope along `direction`, which lists variables and their speeds.
    /// Errors are added with their signs, since those of a sum of squares cancel along a valley.
    pub fn along(&self, direction: impl Iterator<Item = (usize, f64)>) -> f64 {
        let mut sums = [0.0; 2];
        for (j, speed) in direction {
            if let Some(errors) = self.gradient_errors.get(j) {
                sums[0] += speed * errors[0];
                sums[1] += speed * errors[1];
            }
        }
        root_mean_square(sums)
    }

    /// Whether F has changed so little since the measurement that a new one would repeat it.
    pub fn was_measured_near(&self, f: f64) -> bool {
        self.measured.is_some_and(|noise| {
            (noise.abs_f - f.abs()).abs() <= MAX_NEARBY_CHANGE_IN_NOISE * noise.deviation
        })
    }

    /// Whether the noise has been measured, and F is still of about the size that it had then.
    pub fn is_current(&self, f: f64) -> bool {
        self.is_measured() && self.share_left(f) > MIN_CURRENT_SHARE
    }

    /// |`f`| over |F| at the measurement, but at most 1.
    fn share_left(&self, f: f64) -> f64 {
        match self.measured {
            Some(noise) if f.abs() < noise.abs_f => f.abs() / noise.abs_f,
            _ => 1.0,
        }
    }

    /// Measures the errors at `point`. The first line moves each variable j by about `extent(j)`,
    /// and any others are multiples of it. `watch` is shown every call.
    pub fn measure(
        &mut self,
        evaluator: &mut Evaluator,
        point: &Point,
        extent: &dyn Fn(usize) -> f64,
        limits: NoiseLimits,
        watch: &mut dyn FnMut(Evaluation),
    ) -> Result<(), Stop> {
        let mut read = |multiple: f64| {
            read_line(evaluator, point, &|j| multiple * extent(j), limits.wall, watch)
        };
        let errors = stages::measure(&mut read, point.f, limits)?;
        self.measured =
            Some(ValueNoise { abs_f: point.f.abs(), deviation: errors.value.deviation });
        self.gradient_errors = errors.gradient.components;
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::engine::testing::assert_near;

    #[test]
    fn an_error_in_the_residuals_and_one_in_f_give_each_other() {
        let mut expected = Noise::default();
        expected.expect_in_residuals(0.5, 25);
        assert_near(expected.in_value(4.0), 0.41);
        assert_near(Noise::new(0.41).in_residuals(4.0, 25), 0.5);
        assert_eq!(Noise::default().in_residuals(0.0, 25), 0.0);
    }
}
