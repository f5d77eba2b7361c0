//! The caller's MONIT, as the engine's `Observer`.
//!
//! It is handed copies of every scalar and array of ours, so it does no harm if it writes to them.

use super::arguments::{state_codes, to_integer};
use super::callbacks::Workspace;
use super::float_state::Shield;
use super::types::{Integer, Monit};
use crate::engine::{Halt, Observer, OutOfMemory, Progress};
use crate::linalg::memory::{filled, zeros};

/// MONIT, with room for the arrays that it is shown.
pub struct CallerMonitor<'a> {
    /// Null if it is never to be called.
    monit: Monit,
    /// The iterations between calls; zero for the last call only.
    period: usize,
    workspace: Workspace,
    shield: &'a Shield,
    xc: Vec<f64>,
    gc: Vec<f64>,
    istate: Vec<Integer>,
}

impl<'a> CallerMonitor<'a> {
    /// Unless `iprint` is negative, `monit` must be safe to call.
    pub fn new(
        monit: Monit,
        iprint: Integer,
        workspace: Workspace,
        shield: &'a Shield,
        n: usize,
    ) -> Result<Self, OutOfMemory> {
        let is_wanted = iprint >= 0;
        let length = if is_wanted { n } else { 0 };
        Ok(Self {
            monit: if is_wanted { monit } else { None },
            period: usize::try_from(iprint).unwrap_or(0),
            workspace,
            shield,
            xc: zeros(length)?,
            gc: zeros(length)?,
            istate: filled(length, 0)?,
        })
    }
}

impl Observer for CallerMonitor<'_> {
    fn wants(&self, iteration: usize) -> bool {
        self.period > 0 && iteration.is_multiple_of(self.period)
    }

    fn observe(&mut self, progress: &Progress) -> Result<(), Halt> {
        let Some(monit) = self.monit else { return Ok(()) };
        self.xc.copy_from_slice(progress.x);
        self.gc.copy_from_slice(progress.g);
        self.istate.clear();
        self.istate.extend(state_codes(progress.statuses()));
        let mut n = to_integer(self.xc.len());
        let mut fc = progress.f;
        let mut gpjnrm = progress.summary.gradient_norm;
        let mut cond = progress.summary.condition;
        let mut posdef = Integer::from(progress.summary.definite);
        let mut niter = to_integer(progress.summary.iteration);
        let mut nf = to_integer(progress.summary.evaluations);
        let Workspace { iw, mut liw, w, mut lw } = self.workspace;
        // SAFETY: by the rule of `new`, and the three arrays have N elements.
        self.shield.lowered(|| unsafe {
            monit(
                &raw mut n,
                self.xc.as_mut_ptr(),
                &raw mut fc,
                self.gc.as_mut_ptr(),
                self.istate.as_mut_ptr(),
                &raw mut gpjnrm,
                &raw mut cond,
                &raw mut posdef,
                &raw mut niter,
                &raw mut nf,
                iw,
                &raw mut liw,
                w,
                &raw mut lw,
            );
        });
        Ok(())
    }
}
