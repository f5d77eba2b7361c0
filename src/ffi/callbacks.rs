//! The caller's routines, dressed as the engine's `Objective` and `Observer`.
//!
//! They are handed copies of every scalar and of X, so one that writes to its inputs does no harm.

use super::arguments::{Argument, Invalid, require, state_codes};
use super::fixed_names::{NamedFunct1, NamedFunct2, NamedHess2};
use super::float_state::Shield;
use super::types::{Funct, Funct1, Funct2, Hess, Hess2, Integer, Monit};
use crate::engine::{Halt, Need, Objective, Observer, OutOfMemory, Progress, SecondDerivatives};
use crate::linalg::memory::{filled, zeros};
use crate::wording::UNSET;

/// IW, LIW, W and LW, which we only pass on.
#[derive(Clone, Copy)]
pub struct Workspace {
    iw: *mut Integer,
    liw: Integer,
    w: *mut f64,
    lw: Integer,
}

impl Workspace {
    pub fn new(
        iw: Argument<Integer>,
        liw: Argument<Integer>,
        w: Argument<f64>,
        lw: Argument<Integer>,
    ) -> Self {
        Self { iw: iw.pointer(), liw: liw.value(), w: w.pointer(), lw: lw.value() }
    }
}

/// The routines that evaluate the objective. Whoever builds this vouches that they may be called.
/// A null Hessian routine means that there is none.
#[derive(Clone, Copy)]
pub enum Routines {
    Comprehensive { funct: Funct, h: Hess, workspace: Workspace },
    Easy { funct2: Funct2, hess2: Hess2, iuser: *mut Integer, ruser: *mut f64 },
    Values { funct1: Funct1, iuser: *mut Integer, ruser: *mut f64 },
    Named { funct2: NamedFunct2, hess2: Option<NamedHess2> },
    NamedValues { funct1: NamedFunct1 },
}

#[inline]
pub fn supplied<T>(name: &'static str, routine: Option<T>) -> Result<(), Invalid> {
    require(routine.is_some(), Invalid::Null(name))
}

#[inline]
pub fn integer(count: usize) -> Integer {
    Integer::try_from(count).unwrap_or(Integer::MAX)
}

#[inline]
fn obey(iflag: Integer) -> Result<(), Halt> {
    #[allow(clippy::useless_conversion, reason = "not so with 32-bit integers")]
    if iflag < 0 { Err(Halt(iflag.into())) } else { Ok(()) }
}

pub struct CallerObjective<'a> {
    routines: Routines,
    shield: &'a Shield,
    xc: Vec<f64>,
}

impl<'a> CallerObjective<'a> {
    pub fn new(routines: Routines, shield: &'a Shield, n: usize) -> Result<Self, OutOfMemory> {
        Ok(Self { routines, shield, xc: zeros(n)? })
    }

    pub fn last_point(&self) -> &[f64] {
        &self.xc
    }

    fn has_hessian(&self) -> bool {
        matches!(
            self.routines,
            Routines::Comprehensive { h: Some(_), .. }
                | Routines::Easy { hess2: Some(_), .. }
                | Routines::Named { hess2: Some(_), .. }
        )
    }
}

impl Objective for CallerObjective<'_> {
    fn evaluate(&mut self, x: &[f64], f: &mut f64, g: &mut [f64], need: Need) -> Result<(), Halt> {
        self.xc.copy_from_slice(x);
        // An FC that is wanted, but never set, must not pass for a value.
        *f = if need == Need::Gradient { 0.0 } else { UNSET };
        let mut iflag = if need == Need::Gradient { 1 } else { 2 };
        let (mut n, xc, gc) = (integer(x.len()), self.xc.as_mut_ptr(), g.as_mut_ptr());
        // SAFETY: `Routines` vouches for the calls, and both arrays have N elements.
        self.shield.lowered(|| unsafe {
            match self.routines {
                Routines::Comprehensive { funct: Some(funct), workspace, .. } => {
                    let Workspace { iw, mut liw, w, mut lw } = workspace;
                    funct(&raw mut iflag, &raw mut n, xc, f, gc, iw, &raw mut liw, w, &raw mut lw);
                }
                Routines::Easy { funct2: Some(funct2), iuser, ruser, .. } => {
                    funct2(&raw mut n, xc, f, gc, iuser, ruser);
                }
                Routines::Values { funct1: Some(funct1), iuser, ruser } => {
                    funct1(&raw mut n, xc, f, iuser, ruser);
                }
                Routines::Named { funct2, .. } => funct2(&raw mut n, xc, f, gc),
                Routines::NamedValues { funct1 } => funct1(&raw mut n, xc, f),
                _ => unreachable!("every export refuses a null objective"),
            }
        });
        obey(iflag)
    }

    fn has_gradient(&self) -> bool {
        !matches!(self.routines, Routines::Values { .. } | Routines::NamedValues { .. })
    }

    fn second_derivatives(&mut self) -> Option<&mut dyn SecondDerivatives> {
        if self.has_hessian() { Some(self) } else { None }
    }
}

impl SecondDerivatives for CallerObjective<'_> {
    fn hessian(&mut self, x: &[f64], lower: &mut [f64], diagonal: &mut [f64]) -> Result<(), Halt> {
        self.xc.copy_from_slice(x);
        let (mut iflag, mut n, mut lh) = (2, integer(x.len()), integer(lower.len()));
        let (xc, hesl, hesd) = (self.xc.as_mut_ptr(), lower.as_mut_ptr(), diagonal.as_mut_ptr());
        // SAFETY: `Routines` vouches for the calls, and the arrays have N, LH and N elements.
        self.shield.lowered(|| unsafe {
            match self.routines {
                Routines::Comprehensive { h: Some(h), workspace, .. } => {
                    let Workspace { iw, mut liw, w, mut lw } = workspace;
                    h(
                        &raw mut iflag,
                        &raw mut n,
                        xc,
                        hesl,
                        &raw mut lh,
                        hesd,
                        iw,
                        &raw mut liw,
                        w,
                        &raw mut lw,
                    );
                }
                Routines::Easy { hess2: Some(hess2), iuser, ruser, .. } => {
                    hess2(&raw mut n, xc, hesl, &raw mut lh, hesd, iuser, ruser);
                }
                Routines::Named { hess2: Some(hess2), .. } => {
                    hess2(&raw mut n, xc, hesl, &raw mut lh, hesd);
                }
                _ => unreachable!("`second_derivatives` offers this only with a routine"),
            }
        });
        obey(iflag)
    }
}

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
    /// Whoever calls this vouches that `monit` may be called, unless `iprint` is negative.
    pub fn new(
        monit: Monit,
        iprint: Integer,
        workspace: Workspace,
        shield: &'a Shield,
        n: usize,
    ) -> Result<Self, OutOfMemory> {
        let (monit, n) = if iprint < 0 { (None, 0) } else { (monit, n) };
        let period = usize::try_from(iprint).unwrap_or(0);
        Ok(Self {
            monit,
            period,
            workspace,
            shield,
            xc: zeros(n)?,
            gc: zeros(n)?,
            istate: filled(n, 0)?,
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
        let (summary, Workspace { iw, mut liw, w, mut lw }) = (progress.summary, self.workspace);
        let (mut fc, mut gpjnrm, mut cond) = (progress.f, summary.gradient_norm, summary.condition);
        let [mut n, mut niter, mut nf] =
            [self.xc.len(), summary.iteration, summary.evaluations].map(integer);
        let mut posdef = Integer::from(summary.definite);
        let (xc, gc, istate) =
            (self.xc.as_mut_ptr(), self.gc.as_mut_ptr(), self.istate.as_mut_ptr());
        // SAFETY: `new` vouches for the call, and the three arrays have N elements.
        self.shield.lowered(|| unsafe {
            monit(
                &raw mut n,
                xc,
                &raw mut fc,
                gc,
                istate,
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
