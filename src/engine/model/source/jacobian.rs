//! The Jacobian of the residuals at a point: the objective's own, or else forward differences.

use super::residual_differences::ResidualDifferences;
use super::site::Site;
use crate::engine::problem::{ResidualsAndJacobian, Stop};
use crate::engine::{OutOfMemory, Settings};
use crate::linalg::memory::reserved;
use crate::linalg::qr::Qr;
use crate::linalg::rectangular::transpose_times;
use crate::linalg::vector::all_finite;

/// A supplied Jacobian with no more entries than this stays in the cache, and is always copied.
const MAX_ALWAYS_COPIED_ENTRIES: usize = 1 << 15;

pub struct Jacobian {
    /// By columns. Empty if it is supplied and no copy was kept.
    columns: Vec<f64>,
    /// Whether `kept` has been called since the last supplied Jacobian.
    is_copy_wanted: bool,
    /// `None` if it is supplied.
    pub differences: Option<ResidualDifferences>,
}

impl Jacobian {
    /// For `m` residuals of `n` variables.
    pub fn new(
        m: usize,
        n: usize,
        is_supplied: bool,
        settings: &Settings,
    ) -> Result<Self, OutOfMemory> {
        Ok(Self {
            columns: reserved(m.saturating_mul(n))?,
            is_copy_wanted: false,
            differences: match is_supplied {
                true => None,
                false => Some(ResidualDifferences::new(m, n, settings)?),
            },
        })
    }

    /// The Jacobian that was last factorised. A large one that is supplied is overwritten by the
    /// next call, and is kept only if this was asked at the point before.
    pub fn kept(&mut self) -> Option<&[f64]> {
        self.is_copy_wanted = true;
        (!self.columns.is_empty()).then_some(&self.columns)
    }

    /// Factorises the Jacobian at the point, where the last call was made, and sets the gradient if
    /// that did not come with F. Returns whether it is finite. Columns that are not count as zero.
    /// See `ResidualDifferences::fill` for `linear_change`.
    pub fn factorise(
        &mut self,
        site: &mut Site,
        qr: &mut Qr,
        linear_change: f64,
    ) -> Result<bool, Stop> {
        let Some(ResidualsAndJacobian { residuals, jacobian: supplied }) =
            site.evaluator.objective.residuals()
        else {
            return Ok(false);
        };
        let Some(differences) = &mut self.differences else {
            return Ok(self.factorise_supplied(supplied, residuals, qr));
        };
        differences.residuals.copy_from_slice(residuals);
        self.difference(site, qr, linear_change)
    }

    /// As `factorise`, again at the same point, for a Jacobian that is differenced.
    pub fn difference(
        &mut self,
        site: &mut Site,
        qr: &mut Qr,
        linear_change: f64,
    ) -> Result<bool, Stop> {
        let Some(differences) = &mut self.differences else { return Ok(false) };
        self.columns.resize(differences.residuals.len() * site.point.x.len(), 0.0);
        differences.fill(&mut self.columns, site, linear_change)?;
        site.evaluator.objective.keep_differences(&self.columns);
        let residuals = &differences.residuals;
        transpose_times(&self.columns, residuals, &mut site.point.g);
        for slope in &mut site.point.g {
            *slope *= 2.0;
        }
        Ok(qr.factorise(&self.columns, residuals))
    }

    fn factorise_supplied(&mut self, supplied: &[f64], residuals: &[f64], qr: &mut Qr) -> bool {
        self.columns.clear();
        let is_finite = qr.factorise(supplied, residuals);
        let is_copy_wanted = std::mem::take(&mut self.is_copy_wanted);
        if is_copy_wanted || supplied.len() <= MAX_ALWAYS_COPIED_ENTRIES || !is_finite {
            self.columns.extend_from_slice(supplied);
        }
        if !is_finite {
            // A variable may be held on a bound by an infinite slope, as √x is at zero.
            for column in self.columns.chunks_exact_mut(residuals.len()) {
                if !all_finite(column) {
                    column.fill(0.0);
                }
            }
            qr.factorise(&self.columns, residuals);
        }
        is_finite
    }
}
