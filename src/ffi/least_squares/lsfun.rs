//! The caller's routines for the residuals and their derivatives, as the engine's `Callback`.
//!
//! They are handed copies of every scalar and of X, so one that writes to its inputs does no harm.

use super::shared::FitShape;
use crate::engine::{Callback, Halt, OutOfMemory};
use crate::ffi::arguments::{Invalid, MatrixArgument, require_routine, to_integer};
use crate::ffi::callbacks::{UserData, WANTS_BOTH, Workspace, halt_if_negative};
use crate::ffi::fixed_names::{NamedLsfun1, NamedLsfun2, NamedLshes2};
use crate::ffi::float_state::Shield;
use crate::ffi::types::{Integer, Lsfun1, Lsfun2, Lshes2, LsqfunFcf, LsqfunGbf, Lsqhes};
use crate::linalg::memory::zeros;
use crate::wording::UNSET;

/// The IFLAG that asks LSQFUN for the residuals alone.
const WANTS_RESIDUALS: Integer = 0;

/// The routine that evaluates the residuals. Whoever builds this must know that it is safe to call,
/// and not null.
#[derive(Clone, Copy)]
pub enum Lsfun {
    /// Of E04FYF.
    Values { lsfun1: Lsfun1, user: UserData },
    /// Of E04GYF, E04GZF and E04HYF.
    Jacobian { lsfun2: Lsfun2, user: UserData },
    /// Of E04FDF, which finds it by name.
    NamedValues(NamedLsfun1),
    /// Of E04GCF, E04GEF and E04HFF, which find it by name.
    NamedJacobian(NamedLsfun2),
    /// Of E04FCF.
    FlaggedValues { lsqfun: LsqfunFcf, workspace: Workspace },
    /// Of the other comprehensive routines, and the checks. It is given the caller's own FJAC, since
    /// programs declare that with its true extents, and set its constants before the call.
    FlaggedJacobian { lsqfun: LsqfunGbf, fjac: MatrixArgument, workspace: Workspace },
}

impl Lsfun {
    pub fn has_jacobian(self) -> bool {
        !matches!(self, Lsfun::Values { .. } | Lsfun::NamedValues(_) | Lsfun::FlaggedValues { .. })
    }
}

/// The routine that evaluates B, on the same terms.
#[derive(Clone, Copy)]
pub enum Lshes {
    /// Of E04HYF.
    Easy { lshes2: Lshes2, user: UserData },
    /// Of E04HFF, which finds it by name.
    Named(NamedLshes2),
    /// Of E04HEF and E04YBF.
    Flagged { lsqhes: Lsqhes, workspace: Workspace },
}

/// The routines that a comprehensive fit or a check is given, before they are validated.
#[derive(Clone, Copy)]
pub enum Lsqfun {
    Values(LsqfunFcf),
    Jacobian(LsqfunGbf),
    SecondOrder(LsqfunGbf, Lsqhes),
}

impl Lsqfun {
    /// An error if a routine is null.
    pub(super) fn validated(
        self,
        fjac: MatrixArgument,
        workspace: Workspace,
    ) -> Result<(Lsfun, Option<Lshes>), Invalid> {
        match self {
            Self::Values(lsqfun) => {
                require_routine("LSQFUN", lsqfun)?;
                Ok((Lsfun::FlaggedValues { lsqfun, workspace }, None))
            }
            Self::Jacobian(lsqfun) => {
                require_routine("LSQFUN", lsqfun)?;
                Ok((Lsfun::FlaggedJacobian { lsqfun, fjac, workspace }, None))
            }
            Self::SecondOrder(lsqfun, lsqhes) => {
                let (lsfun, _) = Self::Jacobian(lsqfun).validated(fjac, workspace)?;
                require_routine("LSQHES", lsqhes)?;
                Ok((lsfun, Some(Lshes::Flagged { lsqhes, workspace })))
            }
        }
    }
}

/// An `Lsfun` and any `Lshes`, with room for the copies that they are given.
pub struct CallerResiduals<'a> {
    lsfun: Lsfun,
    lshes: Option<Lshes>,
    shield: &'a Shield,
    xc: Vec<f64>,
    /// Empty if there is no `lshes`.
    fvec: Vec<f64>,
    /// Of `lsfun`.
    pub calls: usize,
}

impl<'a> CallerResiduals<'a> {
    pub fn new(
        lsfun: Lsfun,
        lshes: Option<Lshes>,
        shield: &'a Shield,
        shape: FitShape,
    ) -> Result<Self, OutOfMemory> {
        let fvec = zeros(if lshes.is_some() { shape.m } else { 0 })?;
        Ok(Self { lsfun, lshes, shield, xc: zeros(shape.n)?, fvec, calls: 0 })
    }

    /// Calls `lsfun` at XC, and returns the IFLAG that it left.
    fn call_lsfun(&mut self, fvec: &mut [f64], fjac: &mut [f64]) -> Integer {
        let mut iflag = if self.lsfun.has_jacobian() { WANTS_BOTH } else { WANTS_RESIDUALS };
        let mut m = to_integer(fvec.len());
        let mut n = to_integer(self.xc.len());
        let mut ldfjac = to_integer(fvec.len());
        let mut fjac = fjac.as_mut_ptr();
        if let Lsfun::FlaggedJacobian { fjac: callers_own, .. } = self.lsfun {
            ldfjac = to_integer(callers_own.leading_dimension());
            fjac = callers_own.column(0).pointer();
        }
        let xc = self.xc.as_mut_ptr();
        let fvec = fvec.as_mut_ptr();
        let [flag, m, n, ldfjac] = [&raw mut iflag, &raw mut m, &raw mut n, &raw mut ldfjac];
        // SAFETY: by the rule of `Lsfun`, and the arrays are of the sizes that are passed.
        self.shield.lowered(|| unsafe {
            match self.lsfun {
                Lsfun::Values { lsfun1: Some(lsfun1), user } => {
                    lsfun1(m, n, xc, fvec, user.iuser, user.ruser);
                }
                Lsfun::Jacobian { lsfun2: Some(lsfun2), user } => {
                    lsfun2(m, n, xc, fvec, fjac, ldfjac, user.iuser, user.ruser);
                }
                Lsfun::NamedValues(lsfun1) => lsfun1(m, n, xc, fvec),
                Lsfun::NamedJacobian(lsfun2) => lsfun2(m, n, xc, fvec, fjac, ldfjac),
                Lsfun::FlaggedValues { lsqfun: Some(lsqfun), workspace } => {
                    let Workspace { iw, mut liw, w, mut lw } = workspace;
                    lsqfun(flag, m, n, xc, fvec, iw, &raw mut liw, w, &raw mut lw);
                }
                Lsfun::FlaggedJacobian { lsqfun: Some(lsqfun), workspace, .. } => {
                    let Workspace { iw, mut liw, w, mut lw } = workspace;
                    lsqfun(flag, m, n, xc, fvec, fjac, ldfjac, iw, &raw mut liw, w, &raw mut lw);
                }
                _ => unreachable!("every export refuses a null routine"),
            }
        });
        iflag
    }
}

impl Callback for CallerResiduals<'_> {
    fn evaluate(&mut self, x: &[f64], fvec: &mut [f64], fjac: &mut [f64]) -> Result<(), Halt> {
        assert!(!self.lsfun.has_jacobian() || fjac.len() == fvec.len() * x.len());
        self.calls += 1;
        self.xc.copy_from_slice(x);
        // A residual that is never set must not pass for a value. FJAC is left as it was, since
        // programs set its zeros and constants once, or never.
        fvec.fill(UNSET);
        halt_if_negative(self.call_lsfun(fvec, fjac))?;
        if let Lsfun::FlaggedJacobian { fjac: callers_own, .. } = self.lsfun {
            callers_own.copy_to(fjac);
        }
        Ok(())
    }

    fn has_second_order_term(&self) -> bool {
        self.lshes.is_some()
    }

    fn second_order_term(&mut self, x: &[f64], fvec: &[f64], b: &mut [f64]) -> Result<(), Halt> {
        self.xc.copy_from_slice(x);
        self.fvec.copy_from_slice(fvec);
        let mut iflag = WANTS_BOTH;
        let mut m = to_integer(fvec.len());
        let mut n = to_integer(x.len());
        let mut lb = to_integer(b.len());
        let xc = self.xc.as_mut_ptr();
        let fvec = self.fvec.as_mut_ptr();
        let b = b.as_mut_ptr();
        let [flag, m, n, lb] = [&raw mut iflag, &raw mut m, &raw mut n, &raw mut lb];
        // SAFETY: by the rule of `Lshes`, and the arrays are of the sizes that are passed.
        self.shield.lowered(|| unsafe {
            match self.lshes {
                Some(Lshes::Easy { lshes2: Some(lshes2), user }) => {
                    lshes2(m, n, fvec, xc, b, lb, user.iuser, user.ruser);
                }
                Some(Lshes::Named(lshes2)) => lshes2(m, n, fvec, xc, b, lb),
                Some(Lshes::Flagged { lsqhes: Some(lsqhes), workspace }) => {
                    let Workspace { iw, mut liw, w, mut lw } = workspace;
                    lsqhes(flag, m, n, fvec, xc, b, lb, iw, &raw mut liw, w, &raw mut lw);
                }
                _ => unreachable!("every export refuses a null routine"),
            }
        });
        halt_if_negative(iflag)
    }
}
