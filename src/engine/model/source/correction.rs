//! The second-order correction of a step for a sum of squares (Fletcher, 1982). It brings the
//! residuals at the step's end back towards what the model predicted, with the factors in hand.

use super::gauss_newton::GaussNewton;
use super::jacobian::Jacobian;
use crate::engine::model::quadratic::Quadratic;
use crate::engine::problem::{Point, slope_along};
use crate::linalg::rectangular::transpose_times;
use crate::linalg::vector::{add_scaled, dot};

/// Call `predict_gain` once for a step, and then `correct` for each point that is tried at its end.
pub struct Corrector<'a> {
    model: &'a mut GaussNewton,
    jacobian: &'a mut Jacobian,
    /// The step, and later each correction.
    step: &'a mut [f64],
    /// 2 Jᵀ times the residuals that the linear model predicts at the end of the step.
    predicted: &'a mut [f64],
    product: &'a mut [f64],
}

impl<'a> Corrector<'a> {
    /// `scratch` has room for three vectors of the variables.
    pub(super) fn new(
        model: &'a mut GaussNewton,
        jacobian: &'a mut Jacobian,
        scratch: &'a mut [f64],
    ) -> Self {
        let (step, rest) = scratch.split_at_mut(model.known().len());
        let (predicted, product) = rest.split_at_mut(step.len());
        Self { model, jacobian, step, predicted, product }
    }

    /// Notes the step from `point` to `end`, and returns the gain that the model promises for it.
    pub fn predict_gain(&mut self, point: &Point, end: &[f64]) -> f64 {
        let Self { model, step, predicted, product, .. } = self;
        for (j, step) in step.iter_mut().enumerate() {
            *step = end[j] - point.x[j];
        }
        model.multiply_first_order(step, predicted);
        add_scaled(predicted, 1.0, &point.g);
        model.multiply(step, product);
        -slope_along(&point.g, step) - 0.5 * dot(step, product)
    }

    /// Moves `x`, which has these residuals, to its correction. Returns the gain expected of that,
    /// or zero, with `x` as it was, if no copy of the Jacobian was kept.
    pub fn correct(&mut self, residuals: &[f64], x: &mut [f64]) -> f64 {
        let Self { model, jacobian, step, predicted, product } = self;
        let Some(jacobian) = jacobian.kept() else { return 0.0 };
        transpose_times(jacobian, residuals, product);
        step.fill(0.0);
        for &j in model.factorised() {
            step[j] = predicted[j] - 2.0 * product[j];
        }
        model.solve(step);
        add_scaled(x, 1.0, step);
        let slope = 2.0 * dot(product, step);
        model.multiply_first_order(step, product);
        -slope - 0.5 * dot(step, product)
    }
}
