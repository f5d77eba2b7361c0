//! What a step needs from the Hessian of a quadratic model, however that is stored.

use crate::engine::Bounds;

/// Below this size, a shift is lost in the rounding of the Hessian's diagonal.
pub const MIN_SHIFT: f64 = 1e-15;

/// `size` times the diagonal matrix `weights`, added to the Hessian.
#[derive(Clone, Copy)]
pub struct Shift<'a> {
    pub size: f64,
    pub weights: &'a [f64],
}

impl<'a> Shift<'a> {
    pub const NONE: Self = Self { size: 0.0, weights: &[] };

    /// `NONE` unless `size` is positive, so that `weights` need then be of no use.
    pub fn new(size: f64, weights: &'a [f64]) -> Self {
        if size > 0.0 { Self { size, weights } } else { Self::NONE }
    }

    /// What it adds to diagonal entry `j`.
    pub fn on(&self, j: usize) -> f64 {
        if self.size > 0.0 { self.size * self.weights[j] } else { 0.0 }
    }

    /// Sets `product` to the shifted Hessian of `model` times `vector`.
    pub fn multiply(&self, model: &mut dyn Quadratic, vector: &[f64], product: &mut [f64]) {
        model.multiply(vector, product);
        for ((product, value), weight) in product.iter_mut().zip(vector).zip(self.weights) {
            *product += self.size * weight * value;
        }
    }
}

/// A Hessian that can be multiplied by, factorised and solved with. Every vector has an entry for
/// each variable of the problem.
pub trait Quadratic {
    /// For each variable, whether its row and column hold estimates.
    fn known(&self) -> &[bool];

    fn diagonal(&self, j: usize) -> f64;

    /// Sets `product` to the Hessian times `vector`.
    fn multiply(&mut self, vector: &[f64], product: &mut [f64]);

    /// Factorises the shifted rows and columns `subset`, which is ascending. Returns false, with
    /// no usable factors, unless they are safely definite.
    fn factorise(&mut self, subset: &[usize], shift: Shift) -> bool;

    /// As `factorise`, when the last factors were definite and had the same shift. They may be used.
    fn refactorise(&mut self, subset: &[usize], shift: Shift) -> bool {
        self.factorise(subset, shift)
    }

    /// The least size of shift that is worth trying for the variables `subset`. It may spoil the factors.
    fn min_shift(&mut self, _subset: &[usize]) -> f64 {
        MIN_SHIFT
    }

    /// Solves with the factors, in place. Entries outside their subset are left alone.
    fn solve(&mut self, vector: &mut [f64]);

    /// Changes the `step` from `x` so as to lower the shifted model within the box, by some means
    /// cheaper than a factorisation. Returns false if there is none. `residual` is the model's
    /// gradient at the end of the step, and is kept so.
    fn relax(
        &mut self,
        _step: &mut [f64],
        _residual: &mut [f64],
        _shift: Shift,
        _x: &[f64],
        _bounds: Bounds,
    ) -> bool {
        false
    }

    /// Sets `step` to reach the model's minimum in the variables `subset`, which have been
    /// factorised.
    fn newton_step(&mut self, step: &mut [f64], gradient: &[f64], subset: &[usize]) {
        step.fill(0.0);
        for &j in subset {
            step[j] = -gradient[j];
        }
        self.solve(step);
    }
}
