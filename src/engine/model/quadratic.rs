//! What a step needs from the Hessian of a quadratic model, however that is stored.

use crate::engine::Bounds;

/// A multiple of a diagonal matrix, added to the Hessian.
#[derive(Clone, Copy)]
pub struct Shift<'a> {
    pub size: f64,
    pub weights: &'a [f64],
}

impl Shift<'_> {
    pub const NONE: Self = Self { size: 0.0, weights: &[] };

    /// What it adds to diagonal entry `j`.
    #[inline]
    pub fn on(&self, j: usize) -> f64 {
        if self.size > 0.0 { self.size * self.weights[j] } else { 0.0 }
    }

    /// Multiplies by the shifted Hessian.
    pub fn multiply(&self, model: &dyn Quadratic, vector: &[f64], product: &mut [f64]) {
        model.multiply(vector, product);
        for ((product, value), weight) in product.iter_mut().zip(vector).zip(self.weights) {
            *product += self.size * weight * value;
        }
    }
}

pub trait Quadratic {
    /// The variables whose rows and columns hold estimates.
    fn known(&self) -> &[bool];

    fn diagonal(&self, j: usize) -> f64;

    fn multiply(&self, vector: &[f64], product: &mut [f64]);

    /// Factorises the shifted rows and columns `subset`, which is ascending. Returns false, with
    /// no usable factors, unless they are safely definite.
    fn factorise(&mut self, subset: &[usize], shift: Shift) -> bool;

    /// Solves with the factors, in place. Entries outside their subset are left alone.
    fn solve(&mut self, vector: &mut [f64]);

    /// Lowers the model from `step` by some means cheaper than a factorisation, if there is one.
    /// `residual` is the model's gradient there, and is kept so.
    fn relax(
        &mut self,
        _step: &mut [f64],
        _residual: &mut [f64],
        _: Shift,
        _: (&[f64], Bounds),
    ) -> bool {
        false
    }

    /// The step to the model's minimum in the variables `subset`, which have been factorised.
    fn newton_step(&mut self, step: &mut [f64], gradient: &[f64], subset: &[usize]) {
        step.fill(0.0);
        subset.iter().for_each(|&j| step[j] = -gradient[j]);
        self.solve(step);
    }
}
