//! The secant estimate of S = 2 Σ rᵢ ∇²rᵢ, the term that Gauss and Newton's model leaves out
//! (Dennis, Gay and Welsch, NL2SOL, 1981).

use super::gauss_newton::GaussNewton;
use crate::engine::model::Quadratic;
use crate::engine::problem::{Point, slope_along};
use crate::engine::{EPS, OutOfMemory};
use crate::linalg::memory::zeros;
use crate::linalg::vector::{add_scaled, dot, norm};

/// A step that gains more than this part of F shows the residuals to be small (Fletcher and Xu, 1987).
const GOOD_GAIN: f64 = 0.2;
/// Two forecasts of F that differ by less than this part cannot be told apart.
const ROUNDING: f64 = 100.0 * EPS;

pub struct Secant {
    step: Vec<f64>,
    /// The step times the 2 JᵀJ at its start, and times S.
    by_first: Vec<f64>,
    by_second: Vec<f64>,
    /// The part of the gradient's change that S is to account for.
    target: Vec<f64>,
}

impl Secant {
    pub fn new(n: usize) -> Result<Self, OutOfMemory> {
        Ok(Self { step: zeros(n)?, by_first: zeros(n)?, by_second: zeros(n)?, target: zeros(n)? })
    }

    /// Decides whether S is to be used, by the step that `model`, still that of `old`, has taken.
    pub fn choose_model(&mut self, model: &mut GaussNewton, old: &Point, new: &Point) {
        let Self { step, by_first, by_second, .. } = self;
        (0..step.len()).for_each(|j| step[j] = new.x[j] - old.x[j]);
        model.multiply_first_order(step, by_first);
        model.second_order.multiply(step, by_second);
        let plain = slope_along(&old.g, step) + 0.5 * dot(step, by_first);
        let (augmented, actual) = (plain + 0.5 * dot(step, by_second), new.f - old.f);
        if (plain - augmented).abs() > ROUNDING * old.f {
            model.is_augmented =
                -actual < GOOD_GAIN * old.f && (augmented - actual).abs() < (plain - actual).abs();
        }
    }

    /// Updates S for that step, now that `model` is that of `new`.
    pub fn update(&mut self, model: &mut GaussNewton, old: &Point, new: &Point) {
        let Self { step, by_first, by_second, target } = self;
        model.multiply_first_order(step, target);
        // Nothing more is needed of the old product, so it gives way to the gradient's change.
        let change = by_first;
        for (j, &is_known) in model.known().iter().enumerate() {
            let explained = 0.5 * (change[j] + target[j]);
            change[j] = if is_known { new.g[j] - old.g[j] } else { 0.0 };
            target[j] = if is_known { change[j] - explained } else { 0.0 };
        }
        // S shrinks as the residuals do, which an update of rank two could not keep up with.
        let sizing = (dot(step, target) / dot(step, by_second)).abs().min(1.0);
        add_scaled(target, -sizing, by_second);
        let (curvature, error) = (dot(step, change), target);
        change.iter_mut().for_each(|change| *change /= curvature);
        // With this, the update is the symmetric part of one outer product.
        let along = dot(step, error);
        add_scaled(error, -0.5 * along, change);
        if !(curvature > 0.0 && (norm(error) * norm(change)).is_finite()) {
            return;
        }
        for j in 0..step.len() {
            for i in j..step.len() {
                let entry = model.second_order.entry(i, j);
                *entry = sizing * *entry + error[i] * change[j] + change[i] * error[j];
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// F = ½ xᵀ(2 RᵀR + S) x, with S = [[3, -1], [-1, 5]] and R = [[1, 2], [0, 1]].
    fn point(x: [f64; 2], constant: f64) -> Point {
        let g = vec![5.0 * x[0] + 3.0 * x[1], 3.0 * x[0] + 15.0 * x[1]];
        Point { f: constant + 0.5 * dot(&x, &g), x: x.to_vec(), g }
    }

    fn model_after(path: &[[f64; 2]], constant: f64) -> GaussNewton {
        let (mut model, mut secant) = (GaussNewton::new(2).unwrap(), Secant::new(2).unwrap());
        model.set_first_order(&[1.0, 0.0, 2.0, 1.0], |_| true);
        for ends in path.windows(2) {
            let (old, new) = (point(ends[0], constant), point(ends[1], constant));
            secant.choose_model(&mut model, &old, &new);
            secant.update(&mut model, &old, &new);
        }
        model
    }

    #[test]
    fn two_conjugate_steps_find_the_term_of_a_quadratic() {
        let found = model_after(&[[0.0, 0.0], [1.0, 0.0], [4.0, -5.0]], 0.0).second_order;
        for (i, j, wanted) in [(0, 0, 3.0), (1, 0, -1.0), (1, 1, 5.0)] {
            assert!((found.get(i, j) - wanted).abs() < 1e-13, "{}", found.get(i, j));
        }
    }

    #[test]
    fn the_term_is_used_only_where_f_stays_large() {
        let path = [[4.0, 0.0], [2.0, 0.0], [1.0, 0.0]];
        assert!(model_after(&path, 1e3).is_augmented && !model_after(&path, 0.0).is_augmented);
    }

    #[test]
    fn a_step_of_no_length_changes_nothing() {
        let found = model_after(&[[0.0, 0.0], [1.0, 0.0], [1.0, 0.0]], 0.0).second_order;
        assert!((found.get(0, 0) - 3.0).abs() < 1e-13);
    }
}
