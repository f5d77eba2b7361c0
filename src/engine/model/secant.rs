//! Uses the change y in the gradient over a step s to test a Hessian H, or to update it by BFGS.

use super::matrix::Matrix;
use super::quadratic::Quadratic;
use crate::engine::OutOfMemory;
use crate::engine::problem::Point;
use crate::linalg::memory::zeros;
use crate::linalg::vector::{all_finite, distance, dot, norm};

/// A Hessian can be used again with no update if ‖y - H s‖ is at most this share of ‖y‖.
const MAX_PREDICTION_ERROR: f64 = 0.01;
/// A gain of no more than this share of F has too much rounding error to fit a cubic to.
const MIN_RELATIVE_GAIN_FOR_CUBIC: f64 = 1e-9;
/// The cubic may be a poor fit, so it changes the curvature by a factor between these.
const MIN_CUBIC_FACTOR: f64 = 0.2;
const MAX_CUBIC_FACTOR: f64 = 3.0;
/// The outer product of a vector whose squared norm reached this could overflow the matrix.
const MAX_UPDATE_SQUARED_NORM: f64 = 1e300;

/// Takes no memory until `allocate`.
#[derive(Default)]
pub struct Secant {
    step: Vec<f64>,
    /// y and H s, with zeros for the variables that the matrix does not know.
    actual: Vec<f64>,
    predicted: Vec<f64>,
}

impl Secant {
    /// Makes room for `n` variables, the first time.
    pub fn allocate(&mut self, n: usize) -> Result<(), OutOfMemory> {
        if self.step.is_empty() {
            *self = Self { step: zeros(n)?, actual: zeros(n)?, predicted: zeros(n)? };
        }
        Ok(())
    }

    /// Sets the three vectors for the step from `old` to `new`.
    fn compare(&mut self, matrix: &mut Matrix, old: &Point, new: &Point) {
        for (j, step) in self.step.iter_mut().enumerate() {
            *step = new.x[j] - old.x[j];
        }
        matrix.multiply(&self.step, &mut self.predicted);
        for (j, &known) in matrix.known.iter().enumerate() {
            self.actual[j] = if known { new.g[j] - old.g[j] } else { 0.0 };
            self.predicted[j] = if known { self.predicted[j] } else { 0.0 };
        }
    }

    /// Whether the matrix predicted the change in the gradient well enough to be used again.
    pub fn was_predicted(&mut self, matrix: &mut Matrix, old: &Point, new: &Point) -> bool {
        self.compare(matrix, old, new);
        distance(&self.actual, &self.predicted) <= MAX_PREDICTION_ERROR * norm(&self.actual)
    }

    /// Makes H into τ (H - H s sᵀH / sᵀHs) + c y yᵀ / sᵀy, where τ is at least `min_scale`. Returns
    /// false, and changes nothing, if the step met no positive curvature or the result would
    /// overflow.
    pub fn update(
        &mut self,
        matrix: &mut Matrix,
        old: &Point,
        new: &Point,
        min_scale: f64,
    ) -> bool {
        self.compare(matrix, old, new);
        let measured = dot(&self.step, &self.actual);
        let modelled = dot(&self.step, &self.predicted);
        if !(measured > 0.0 && modelled > 0.0) {
            return false;
        }
        let cubic_factor = cubic_factor(old, new, &self.step, measured);
        // BFGS is slow to lower a curvature that is too high, so the matrix is scaled down to what
        // was measured (Oren and Luenberger, 1974; only downwards, after Al-Baali, 1998).
        let scale = (measured / modelled).clamp(min_scale, 1.0);
        multiply_by(&mut self.actual, (cubic_factor / measured).sqrt());
        multiply_by(&mut self.predicted, (scale / modelled).sqrt());
        let is_safe =
            |vector: &[f64]| all_finite(vector) && dot(vector, vector) < MAX_UPDATE_SQUARED_NORM;
        if !(is_safe(&self.actual) && is_safe(&self.predicted)) {
            return false;
        }
        matrix.update(scale, &self.actual, &self.predicted);
        true
    }
}

/// The factor c: the curvature at the end of the step over its mean, sᵀy. It comes from the cubic
/// through both values and slopes (Biggs, 1971).
fn cubic_factor(old: &Point, new: &Point, step: &[f64], mean_curvature: f64) -> f64 {
    let gain = old.f - new.f;
    if !(gain > MIN_RELATIVE_GAIN_FOR_CUBIC * old.f.abs()) {
        return 1.0;
    }
    let slopes = dot(&old.g, step) + dot(&new.g, step);
    (1.0 + (6.0 * gain + 3.0 * slopes) / mean_curvature).clamp(MIN_CUBIC_FACTOR, MAX_CUBIC_FACTOR)
}

fn multiply_by(vector: &mut [f64], factor: f64) {
    for value in vector {
        *value *= factor;
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::engine::testing::assert_near;

    #[test]
    fn the_cubic_gives_the_curvature_at_the_end_of_the_step() {
        // From 2 to 1, the curvature of x³ falls from 12 to 6, and its mean is 9.
        let at = |x: f64| Point { x: vec![x], f: x.powi(3), g: vec![3.0 * x * x] };
        assert_near(cubic_factor(&at(2.0), &at(1.0), &[-1.0], 9.0), 6.0 / 9.0);
    }
}
