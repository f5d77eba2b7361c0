//! The caller's LSQMON, as the engine's `Observer`. It is shown the caller's own FVEC, FJAC and S.

use super::shared::{FitShape, write_decomposition};
use crate::engine::fit::{JacobianSvd, numerical_rank};
use crate::engine::{Halt, Linearisation, Observer, OutOfMemory, Progress};
use crate::ffi::arguments::{Argument, MatrixArgument, to_integer};
use crate::ffi::callbacks::Workspace;
use crate::ffi::float_state::Shield;
use crate::ffi::types::{Integer, Lsqmon};
use crate::linalg::memory::zeros;

/// The caller's arrays that describe a point of a fit.
#[derive(Clone, Copy)]
pub struct FitArrays {
    pub shape: FitShape,
    pub fvec: Argument<f64>,
    pub fjac: MatrixArgument,
    pub s: Argument<f64>,
    pub v: MatrixArgument,
}

impl FitArrays {
    /// `svd` is that of the Jacobian of `point`.
    pub fn write(&self, point: &Linearisation, svd: &JacobianSvd) {
        self.fvec.copy_from(&point.residuals);
        self.fjac.copy_from(&point.jacobian);
        write_decomposition(self.s, self.v, self.shape.n, svd.found());
    }
}

pub struct FitMonitor<'a> {
    /// Null if it is never to be called.
    lsqmon: Lsqmon,
    /// The iterations between calls; zero for the last call only.
    period: usize,
    arrays: FitArrays,
    workspace: Workspace,
    shield: &'a Shield,
    xc: Vec<f64>,
    /// Of the Jacobian that was last shown, or is about to be.
    pub svd: JacobianSvd,
    /// The first iteration that was due to be shown, but had no Jacobian yet. The last steps of a
    /// run have none until it ends.
    first_postponed: Option<usize>,
}

impl<'a> FitMonitor<'a> {
    /// Unless `iprint` is negative, `lsqmon` must be safe to call.
    pub fn new(
        lsqmon: Lsqmon,
        iprint: Integer,
        arrays: FitArrays,
        workspace: Workspace,
        shield: &'a Shield,
    ) -> Result<Self, OutOfMemory> {
        let FitShape { m, n } = arrays.shape;
        Ok(Self {
            lsqmon: if iprint >= 0 { lsqmon } else { None },
            period: usize::try_from(iprint).unwrap_or(0),
            arrays,
            workspace,
            shield,
            xc: zeros(n)?,
            svd: JacobianSvd::reserve(m, n)?,
            first_postponed: None,
        })
    }

    /// Shows any iterations that were postponed, and then the `last`. `svd` must be that of `point`.
    pub fn show_end(&mut self, point: &Linearisation, last: usize, calls: usize) {
        for iteration in self.first_postponed.unwrap_or(last)..last {
            if self.wants(iteration) {
                self.show(point, iteration, calls);
            }
        }
        self.show(point, last, calls);
    }

    fn show(&mut self, point: &Linearisation, iteration: usize, calls: usize) {
        let Some(lsqmon) = self.lsqmon else { return };
        self.arrays.write(point, &self.svd);
        self.xc.copy_from_slice(&point.x);
        let FitArrays { shape, fvec, fjac, s, .. } = self.arrays;
        let mut m = to_integer(shape.m);
        let mut n = to_integer(shape.n);
        let mut ldfjac = to_integer(fjac.leading_dimension());
        let mut igrade = to_integer(self.svd.found().map_or(0, |svd| numerical_rank(svd.values())));
        let mut niter = to_integer(iteration);
        let mut nf = to_integer(calls);
        let Workspace { iw, mut liw, w, mut lw } = self.workspace;
        // SAFETY: by the rule of `new`, and the arrays are of the sizes that are passed.
        self.shield.lowered(|| unsafe {
            lsqmon(
                &raw mut m,
                &raw mut n,
                self.xc.as_mut_ptr(),
                fvec.pointer(),
                fjac.column(0).pointer(),
                &raw mut ldfjac,
                s.pointer(),
                &raw mut igrade,
                &raw mut niter,
                &raw mut nf,
                iw,
                &raw mut liw,
                w,
                &raw mut lw,
            );
        });
    }
}

impl Observer for FitMonitor<'_> {
    fn wants(&self, iteration: usize) -> bool {
        self.period > 0 && iteration.is_multiple_of(self.period)
    }

    fn observe(&mut self, progress: &Progress) -> Result<(), Halt> {
        let summary = progress.summary;
        let Some(point) = progress.linearisation.filter(|point| point.x == progress.x) else {
            self.first_postponed.get_or_insert(summary.iteration);
            return Ok(());
        };
        self.first_postponed = None;
        self.svd.decompose(&point.jacobian, &point.residuals);
        self.show(point, summary.iteration, summary.evaluations + summary.gradient_calls);
        Ok(())
    }
}
