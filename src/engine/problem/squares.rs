//! An objective that is a sum of squared residuals.

use super::callback::{Callback, evaluate_points};
use super::objective::{
    Halt, Linearisation, MAX_BATCH_NUMBERS, Need, Objective, ResidualsAndJacobian,
};
use crate::linalg::lanes::vectorised;
use crate::linalg::memory::{OutOfMemory, filled, zeros};
use crate::linalg::rectangular::transpose_times;
use crate::linalg::vector::dot;
use crate::linalg::{ceiling, strict_triangle};

/// A batch has room for N² points, as a Hessian from values takes, and for this many more, so that
/// the batches of a very small problem are not split.
const SPARE_BATCH_POINTS: usize = 8;

/// F = Σ r², with no factor of ½, for a callback that gives the residuals r.
pub struct SumOfSquares<'a> {
    callback: &'a mut dyn Callback,
    /// The number of residuals.
    m: usize,
    /// The numbers in one Jacobian: M N, or 0 if it is not supplied.
    jacobian_length: usize,
    /// Room for the residuals of a batch. Those of a single point go at the start.
    residuals: Vec<f64>,
    /// The same for the Jacobians.
    jacobians: Vec<f64>,
    /// The last single point; NaN if there has been none since the last batch.
    last_x: Vec<f64>,
    /// Whether the next `evaluate`, if it is at `last_x`, is to use the stored results.
    may_reuse_last: bool,
    /// Room for B. Empty if it is not supplied.
    second_order_term: Vec<f64>,
    /// `None` unless `keep_linearisations` has been called.
    linearisation: Option<Linearisation>,
}

impl<'a> SumOfSquares<'a> {
    /// For `m` residuals, at least one, of `n` variables.
    pub fn new(
        callback: &'a mut dyn Callback,
        m: usize,
        n: usize,
        has_jacobian: bool,
    ) -> Result<Self, OutOfMemory> {
        let jacobian_length = if has_jacobian { m.checked_mul(n).ok_or(OutOfMemory)? } else { 0 };
        ceiling::admit(jacobian_length.saturating_add(m))?;
        let batch_size = if callback.takes_batches() {
            let useful = n.saturating_mul(n).saturating_add(SPARE_BATCH_POINTS);
            (MAX_BATCH_NUMBERS / (m + jacobian_length)).min(useful).max(1)
        } else {
            1
        };
        let term_length = if callback.has_second_order_term() { strict_triangle(n + 1) } else { 0 };
        Ok(Self {
            callback,
            m,
            jacobian_length,
            residuals: zeros(batch_size * m)?,
            jacobians: zeros(batch_size * jacobian_length)?,
            last_x: filled(n, f64::NAN)?,
            may_reuse_last: false,
            second_order_term: zeros(term_length)?,
            linearisation: None,
        })
    }

    /// Makes room for `Objective::linearisation`. That changes no bit of a run.
    pub fn keep_linearisations(&mut self) -> Result<(), OutOfMemory> {
        let n = self.last_x.len();
        let entries = self.m.checked_mul(n).ok_or(OutOfMemory)?;
        ceiling::admit(entries)?;
        self.linearisation = Some(Linearisation {
            x: filled(n, f64::NAN)?,
            residuals: zeros(self.m)?,
            jacobian: zeros(entries)?,
        });
        Ok(())
    }

    /// The last linearisation that was kept, if any was.
    pub fn into_linearisation(self) -> Option<Linearisation> {
        self.linearisation.filter(|kept| !kept.x[0].is_nan())
    }

    /// The residuals at `x`, and their Jacobian if it is supplied. This makes a call unless the last
    /// was at `x`, and a run that then starts there does not repeat it.
    pub fn visit(&mut self, x: &[f64]) -> Result<ResidualsAndJacobian<'_>, Halt> {
        if self.last_x != x {
            self.call(x)?;
        }
        self.may_reuse_last = true;
        Ok(ResidualsAndJacobian { residuals: self.residuals_of(0), jacobian: self.jacobian_of(0) })
    }

    /// The residuals of point `k` of those that have just been evaluated.
    fn residuals_of(&self, k: usize) -> &[f64] {
        &self.residuals[k * self.m..][..self.m]
    }

    fn jacobian_of(&self, k: usize) -> &[f64] {
        &self.jacobians[k * self.jacobian_length..][..self.jacobian_length]
    }

    fn call(&mut self, x: &[f64]) -> Result<(), Halt> {
        // A call that fails leaves no results to reuse.
        self.last_x.fill(f64::NAN);
        let residuals = &mut self.residuals[..self.m];
        self.callback.evaluate(x, residuals, &mut self.jacobians[..self.jacobian_length])?;
        self.last_x.copy_from_slice(x);
        Ok(())
    }

    /// Sets F for point `k`, and sets `g` to its residuals or to its gradient 2 Jᵀr.
    fn write_results(&self, k: usize, f: &mut f64, g: &mut [f64], need: Need) {
        let residuals = self.residuals_of(k);
        *f = vectorised(
            #[inline(always)]
            || dot(residuals, residuals),
        );
        if need == Need::Residuals {
            g.copy_from_slice(residuals);
        } else if self.has_gradient() {
            transpose_times(self.jacobian_of(k), residuals, g);
            for slope in g {
                *slope *= 2.0;
            }
        }
    }
}

impl Objective for SumOfSquares<'_> {
    fn evaluate(&mut self, x: &[f64], f: &mut f64, g: &mut [f64], need: Need) -> Result<(), Halt> {
        *f = f64::NAN;
        let is_stored = std::mem::take(&mut self.may_reuse_last) && self.last_x == x;
        if !is_stored {
            self.call(x)?;
        }
        self.write_results(0, f, g, need);
        Ok(())
    }

    fn has_gradient(&self) -> bool {
        self.jacobian_length > 0
    }

    fn residuals(&self) -> Option<ResidualsAndJacobian<'_>> {
        Some(ResidualsAndJacobian {
            residuals: self.residuals_of(0),
            jacobian: self.jacobian_of(0),
        })
    }

    fn second_order_term(&mut self) -> Result<Option<&[f64]>, Halt> {
        let term = &mut self.second_order_term;
        if term.is_empty() {
            return Ok(None);
        }
        term.fill(0.0);
        self.callback.second_order_term(&self.last_x, &self.residuals[..self.m], term)?;
        Ok(Some(term))
    }

    fn linearisation(&self) -> Option<&Linearisation> {
        self.linearisation.as_ref()
    }

    fn keep_last_call(&mut self) {
        let Some(kept) = &mut self.linearisation else { return };
        if self.jacobian_length > 0 {
            kept.jacobian.copy_from_slice(&self.jacobians[..self.jacobian_length]);
        } else if kept.x != self.last_x {
            kept.jacobian.fill(0.0);
        }
        kept.x.copy_from_slice(&self.last_x);
        kept.residuals.copy_from_slice(&self.residuals[..self.m]);
    }

    fn keep_differences(&mut self, jacobian: &[f64]) {
        if let Some(kept) = &mut self.linearisation {
            kept.jacobian.copy_from_slice(jacobian);
        }
    }

    fn takes_batches(&self) -> bool {
        self.residuals.len() > self.m
    }

    fn evaluate_batch(
        &mut self,
        points: &[f64],
        values: &mut [f64],
        gradients: &mut [f64],
        need: Need,
    ) -> Result<(), Halt> {
        let n = points.len() / values.len();
        let width = gradients.len() / values.len();
        let batch_size = self.residuals.len() / self.m;
        self.last_x.fill(f64::NAN);
        for first in (0..values.len()).step_by(batch_size) {
            let count = batch_size.min(values.len() - first);
            let points = &points[first * n..][..count * n];
            let residuals = &mut self.residuals[..count * self.m];
            let jacobians = &mut self.jacobians[..count * self.jacobian_length];
            evaluate_points(self.callback, count, points, residuals, jacobians)?;
            for k in first..first + count {
                let g = &mut gradients[k * width..][..width];
                self.write_results(k - first, &mut values[k], g, need);
            }
        }
        Ok(())
    }
}
