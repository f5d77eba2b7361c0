//! S = 2 Σ rᵢ ∇²rᵢ, the term that Gauss and Newton's model leaves out: from the caller, or by a secant
//! estimate (Dennis, Gay and Welsch, NL2SOL, 1981).

use super::gauss_newton::GaussNewton;
use crate::engine::model::quadratic::Quadratic;
use crate::engine::problem::{Point, slope_along};
use crate::engine::{EPS, Halt, Objective, OutOfMemory};
use crate::linalg::memory::zeros;
use crate::linalg::strict_triangle;
use crate::linalg::symmetric::Symmetric;
use crate::linalg::vector::{add_scaled, all_finite, dot, norm};

/// A step that gains this share of F or more shows the residuals to be small, so an estimate of S is
/// left out (Fletcher and Xu, 1987). The caller's own S shrinks with them, and needs no such care.
const SMALL_RESIDUAL_GAIN_SHARE: f64 = 0.2;
/// Two predictions of F that differ by no more than this share of it cannot be told apart.
const MIN_PREDICTION_DIFFERENCE: f64 = 100.0 * EPS;

/// For each step s, call `choose_model`, `adopt_supplied` and `update`, in that order.
pub struct SecondOrderUpdate {
    step: Vec<f64>,
    /// 2 JᵀJ s, with the Jacobian at the start of the step. `update` reuses it for the change y in
    /// the gradient.
    first_order_change: Vec<f64>,
    /// S s.
    second_order_change: Vec<f64>,
    /// What S s ought to be: the part of y that 2 JᵀJ does not explain.
    target: Vec<f64>,
    /// Whether S is the caller's, at the last point.
    is_supplied: bool,
}

impl SecondOrderUpdate {
    pub fn new(n: usize) -> Result<Self, OutOfMemory> {
        Ok(Self {
            step: zeros(n)?,
            first_order_change: zeros(n)?,
            second_order_change: zeros(n)?,
            target: zeros(n)?,
            is_supplied: false,
        })
    }

    /// Decides whether S is to be used, by whether it would have predicted the step from `old` to
    /// `new` better. `model` must still be that of `old`.
    pub fn choose_model(&mut self, model: &mut GaussNewton, old: &Point, new: &Point) {
        let Self { step, first_order_change, second_order_change, .. } = self;
        for (j, step) in step.iter_mut().enumerate() {
            *step = new.x[j] - old.x[j];
        }
        model.multiply_first_order(step, first_order_change);
        model.second_order.multiply(step, second_order_change);
        // The change in F: as predicted without S and with it, and as it was.
        let plain = slope_along(&old.g, step) + 0.5 * dot(step, first_order_change);
        let augmented = plain + 0.5 * dot(step, second_order_change);
        let actual = new.f - old.f;
        if (plain - augmented).abs() > MIN_PREDICTION_DIFFERENCE * old.f {
            let are_residuals_large = -actual < SMALL_RESIDUAL_GAIN_SHARE * old.f;
            let predicts_better = (augmented - actual).abs() < (plain - actual).abs();
            model.is_augmented = (self.is_supplied || are_residuals_large) && predicts_better;
        }
    }

    /// Sets S from the caller's B at the point of the last call. If there is no B, or it is not
    /// finite, S is left to `update`.
    pub fn adopt_supplied(
        &mut self,
        objective: &mut dyn Objective,
        model: &mut GaussNewton,
    ) -> Result<(), Halt> {
        let term = objective.second_order_term()?.filter(|term| all_finite(term));
        self.is_supplied = term.is_some();
        let Some(term) = term else { return Ok(()) };
        for i in 0..self.step.len() {
            for j in 0..=i {
                *model.second_order.entry(i, j) = 2.0 * term[strict_triangle(i + 1) + j];
            }
        }
        Ok(())
    }

    /// Updates S for that step, unless it was supplied. `model` must now be that of `new`.
    pub fn update(&mut self, model: &mut GaussNewton, old: &Point, new: &Point) {
        if self.is_supplied {
            return;
        }
        let Self { step, first_order_change, second_order_change, target, .. } = self;
        model.multiply_first_order(step, target);
        let y = first_order_change;
        for (j, &is_known) in model.known().iter().enumerate() {
            // The mean of 2 JᵀJ s at the two ends of the step.
            let explained = 0.5 * (y[j] + target[j]);
            y[j] = if is_known { new.g[j] - old.g[j] } else { 0.0 };
            target[j] = if is_known { y[j] - explained } else { 0.0 };
        }
        // S shrinks as the residuals do, which an update of rank two could not keep up with.
        let sizing = (dot(step, target) / dot(step, second_order_change)).abs().min(1.0);

        // S becomes sizing S + u vᵀ + v uᵀ, where v = y / sᵀy, and u = e - ½ (sᵀe) v for the error
        // e = target - sizing S s.
        let curvature = dot(step, y);
        let v = y;
        for entry in v.iter_mut() {
            *entry /= curvature;
        }
        let u = target;
        add_scaled(u, -sizing, second_order_change);
        let error_along_step = dot(step, u);
        add_scaled(u, -0.5 * error_along_step, v);
        if curvature > 0.0 && (norm(u) * norm(v)).is_finite() {
            update_symmetrically(&mut model.second_order, sizing, u, v);
        }
    }
}

/// Makes `matrix` into `scale` times itself, plus u vᵀ + v uᵀ.
fn update_symmetrically(matrix: &mut Symmetric, scale: f64, u: &[f64], v: &[f64]) {
    for j in 0..u.len() {
        for i in j..u.len() {
            let entry = matrix.entry(i, j);
            *entry = scale * *entry + u[i] * v[j] + v[i] * u[j];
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
        let mut model = GaussNewton::new(2).unwrap();
        let mut secant = SecondOrderUpdate::new(2).unwrap();
        model.set_first_order(&[1.0, 0.0, 2.0, 1.0], |_| true);
        for ends in path.windows(2) {
            let old = point(ends[0], constant);
            let new = point(ends[1], constant);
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
