//! An objective that is a sum of squared residuals.

use super::evaluator::BATCH_NUMBERS;
use super::{Halt, Need, Objective};
use crate::linalg::ceiling;
use crate::linalg::memory::{OutOfMemory, filled, zeros};
use crate::linalg::rectangular::transpose_times;
use crate::linalg::vector::{dot, vectorised};

pub trait Residuals {
    /// Sets the M residuals at `x`, and their M × N Jacobian by columns unless `jacobian` is empty.
    fn evaluate(
        &mut self,
        x: &[f64],
        residuals: &mut [f64],
        jacobian: &mut [f64],
    ) -> Result<(), Halt>;

    fn takes_batches(&self) -> bool {
        false
    }

    /// The same for `count` points, whose results lie one after another as they do.
    fn evaluate_batch(
        &mut self,
        count: usize,
        points: &[f64],
        residuals: &mut [f64],
        jacobians: &mut [f64],
    ) -> Result<(), Halt> {
        let [n, m, entries] =
            [points.len(), residuals.len(), jacobians.len()].map(|all| all / count);
        (0..count).try_for_each(|k| {
            let jacobian = &mut jacobians[k * entries..][..entries];
            self.evaluate(&points[k * n..][..n], &mut residuals[k * m..][..m], jacobian)
        })
    }
}

/// F = Σ r², with no factor of ½.
pub struct SumOfSquares<'a> {
    function: &'a mut dyn Residuals,
    /// The numbers in the residuals of one point, and in their Jacobian if that is supplied.
    sizes: (usize, usize),
    /// Both have room for a batch. The last single point's come first.
    residuals: Vec<f64>,
    jacobians: Vec<f64>,
    /// The last single point; NaN if there has been none since the last batch.
    last_x: Vec<f64>,
    /// Whether the next evaluation, if it is at that point, is to use what is there.
    is_held: bool,
}

impl<'a> SumOfSquares<'a> {
    /// For `m` residuals, at least one, of `n` variables.
    pub fn new(
        function: &'a mut dyn Residuals,
        (m, n): (usize, usize),
        has_jacobian: bool,
    ) -> Result<Self, OutOfMemory> {
        let entries = if has_jacobian { m.checked_mul(n).ok_or(OutOfMemory)? } else { 0 };
        ceiling::admit(entries.saturating_add(m))?;
        // No batch has more points than a Hessian from values takes.
        let most = (BATCH_NUMBERS / (m + entries)).min(n.saturating_mul(n).saturating_add(8));
        let points = if function.takes_batches() { most.max(1) } else { 1 };
        let (residuals, jacobians) = (zeros(points * m)?, zeros(points * entries)?);
        let last_x = filled(n, f64::NAN)?;
        Ok(Self { function, sizes: (m, entries), residuals, jacobians, last_x, is_held: false })
    }

    /// The residuals at `x`, and their Jacobian if it is supplied. This makes a call unless the last
    /// was at `x`, and a run that then starts there does not repeat it.
    pub fn visit(&mut self, x: &[f64]) -> Result<(&[f64], &[f64]), Halt> {
        if self.last_x != x {
            self.call(x)?;
        }
        self.is_held = true;
        Ok(self.last())
    }

    /// The last single point's residuals and Jacobian.
    fn last(&self) -> (&[f64], &[f64]) {
        (&self.residuals[..self.sizes.0], &self.jacobians[..self.sizes.1])
    }

    fn call(&mut self, x: &[f64]) -> Result<(), Halt> {
        let (m, entries) = self.sizes;
        self.last_x.fill(f64::NAN);
        self.function.evaluate(x, &mut self.residuals[..m], &mut self.jacobians[..entries])?;
        self.last_x.copy_from_slice(x);
        Ok(())
    }

    /// Gives what is needed of point `k` of those that have just been evaluated.
    fn report(&self, k: usize, f: &mut f64, g: &mut [f64], need: Need) {
        let (m, entries) = self.sizes;
        let residuals = &self.residuals[k * m..][..m];
        *f = vectorised(
            #[inline(always)]
            || dot(residuals, residuals),
        );
        if need == Need::Residuals {
            g.copy_from_slice(residuals);
        } else if entries > 0 {
            transpose_times(&self.jacobians[k * entries..][..entries], residuals, g);
            g.iter_mut().for_each(|slope| *slope *= 2.0);
        }
    }
}

impl Objective for SumOfSquares<'_> {
    fn evaluate(&mut self, x: &[f64], f: &mut f64, g: &mut [f64], need: Need) -> Result<(), Halt> {
        *f = f64::NAN;
        if !(std::mem::take(&mut self.is_held) && self.last_x == x) {
            self.call(x)?;
        }
        self.report(0, f, g, need);
        Ok(())
    }

    fn has_gradient(&self) -> bool {
        self.sizes.1 > 0
    }

    fn residuals(&self) -> Option<(&[f64], &[f64])> {
        Some(self.last())
    }

    fn takes_batches(&self) -> bool {
        self.residuals.len() > self.sizes.0
    }

    fn evaluate_batch(
        &mut self,
        points: &[f64],
        values: &mut [f64],
        gradients: &mut [f64],
        need: Need,
    ) -> Result<(), Halt> {
        let (n, width) = (points.len() / values.len(), gradients.len() / values.len());
        let ((m, entries), most) = (self.sizes, self.residuals.len() / self.sizes.0);
        self.last_x.fill(f64::NAN);
        for first in (0..values.len()).step_by(most) {
            let count = most.min(values.len() - first);
            let points = &points[first * n..][..count * n];
            let residuals = &mut self.residuals[..count * m];
            let jacobians = &mut self.jacobians[..count * entries];
            match count {
                1 => self.function.evaluate(points, residuals, jacobians)?,
                _ => self.function.evaluate_batch(count, points, residuals, jacobians)?,
            }
            for k in first..first + count {
                self.report(k - first, &mut values[k], &mut gradients[k * width..][..width], need);
            }
        }
        Ok(())
    }
}
