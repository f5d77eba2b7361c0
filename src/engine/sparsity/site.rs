//! What every part of `sparsity` needs in order to difference the gradient.

use crate::engine::differences::Differencer;
use crate::engine::problem::{Evaluator, Point, Stop};

/// The point at which the gradient is differenced, and the means of doing so.
pub struct DifferenceSite<'s, 'a> {
    pub differencer: &'s mut Differencer,
    pub evaluator: &'s mut Evaluator<'a>,
    pub point: &'s Point,
}

impl DifferenceSite<'_, '_> {
    /// Sets `differencer.change` to the gradient at `differencer.x` less that at the point.
    pub(super) fn measure_change(&mut self) -> Result<(), Stop> {
        self.differencer.measure_change(self.evaluator, self.point)
    }

    /// Puts variable `j` of `differencer.x` a `step` from the point, or on the bound in the way.
    pub(super) fn displace(&mut self, j: usize, step: f64) {
        self.differencer.x[j] = self.evaluator.bounds.clamp(j, self.point.x[j] + step);
    }

    /// How far variable `j` of `differencer.x` is from the point.
    pub(super) fn displacement(&self, j: usize) -> f64 {
        self.differencer.x[j] - self.point.x[j]
    }

    /// Puts `differencer.x` back at the point.
    pub(super) fn reset(&mut self) {
        self.differencer.x.copy_from_slice(&self.point.x);
    }
}
