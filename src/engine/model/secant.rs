//! What a step reveals about the Hessian.

use super::{Matrix, Quadratic};
use crate::engine::OutOfMemory;
use crate::engine::problem::Point;
use crate::linalg::memory::zeros;
use crate::linalg::vector::{all_finite, distance, dot, norm};

/// Takes no memory until it is used.
#[derive(Default)]
pub struct Secant {
    step: Vec<f64>,
    /// The change in the gradient over the step: as it was, and as the model predicts it.
    actual: Vec<f64>,
    predicted: Vec<f64>,
}

impl Secant {
    pub fn claim(&mut self, n: usize) -> Result<(), OutOfMemory> {
        if self.step.is_empty() {
            *self = Self { step: zeros(n)?, actual: zeros(n)?, predicted: zeros(n)? };
        }
        Ok(())
    }

    #[inline]
    fn compare(&mut self, model: &Matrix, old: &Point, new: &Point) {
        for (j, step) in self.step.iter_mut().enumerate() {
            *step = new.x[j] - old.x[j];
        }
        model.multiply(&self.step, &mut self.predicted);
        for (j, &known) in model.known.iter().enumerate() {
            self.actual[j] = if known { new.g[j] - old.g[j] } else { 0.0 };
            self.predicted[j] = if known { self.predicted[j] } else { 0.0 };
        }
    }

    /// Whether the model foresaw the change in the gradient well enough to be used again.
    pub fn was_predicted(&mut self, model: &Matrix, old: &Point, new: &Point) -> bool {
        self.compare(model, old, new);
        distance(&self.actual, &self.predicted) <= 0.01 * norm(&self.actual)
    }

    /// The BFGS update. Returns false, and changes nothing, if the step met no positive curvature.
    pub fn update(
        &mut self,
        model: &mut Matrix,
        old: &Point,
        new: &Point,
        least_scale: f64,
    ) -> bool {
        self.compare(model, old, new);
        let (mean, modelled) = (dot(&self.step, &self.actual), dot(&self.step, &self.predicted));
        if !(mean > 0.0 && modelled > 0.0) {
            return false;
        }
        // The cubic through both values and slopes gives the curvature at the new point, not the
        // mean over the step (Biggs, 1971), provided that the fall in F stands clear of rounding.
        let fall = old.f - new.f;
        let mut correction = 1.0;
        if fall > 1e-9 * old.f.abs() {
            let slopes = dot(&old.g, &self.step) + dot(&new.g, &self.step);
            correction = (1.0 + (6.0 * fall + 3.0 * slopes) / mean).clamp(0.2, 3.0);
        }
        // BFGS is slow to lower a curvature that is too high, so scale the model down to what was
        // measured (Oren and Luenberger, 1974; only downwards, after Al-Baali, 1998).
        let scale = (mean / modelled).clamp(least_scale, 1.0);
        let (up, down) = ((correction / mean).sqrt(), (scale / modelled).sqrt());
        self.actual.iter_mut().for_each(|value| *value *= up);
        self.predicted.iter_mut().for_each(|value| *value *= down);
        let is_safe = |vector: &[f64]| all_finite(vector) && dot(vector, vector) < 1e300;
        let safe = is_safe(&self.actual) && is_safe(&self.predicted);
        if safe {
            model.update(scale, &self.actual, &self.predicted);
        }
        safe
    }
}
