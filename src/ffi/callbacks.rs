//! The caller's routines for F and its derivatives, as the engine's `Objective`.
//!
//! They are handed copies of every scalar and of X, so one that writes to its inputs does no harm.

use super::arguments::{Argument, to_integer};
use super::fixed_names::{NamedFunct1, NamedFunct2, NamedHess2};
use super::float_state::Shield;
use super::types::{Funct, Funct1, Funct2, Hess, Hess2, Integer, Objfun, ObjfunJcf};
use crate::engine::{Ending, Halt, Need, Objective, OutOfMemory, SecondDerivatives, Solution};
use crate::linalg::memory::zeros;
use crate::wording::UNSET;

/// The IFLAG that asks FUNCT for the gradient alone.
const WANTS_GRADIENT: Integer = 1;
/// The IFLAG that asks FUNCT for F and the gradient. H is given it too.
pub const WANTS_BOTH: Integer = 2;

/// IW, LIW, W and LW, which we only pass on.
#[derive(Clone, Copy)]
pub struct Workspace {
    pub iw: *mut Integer,
    pub liw: Integer,
    pub w: *mut f64,
    pub lw: Integer,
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

/// IUSER and RUSER, which we only pass on.
#[derive(Clone, Copy)]
pub struct UserData {
    pub iuser: *mut Integer,
    pub ruser: *mut f64,
}

impl UserData {
    pub fn new(iuser: Argument<Integer>, ruser: Argument<f64>) -> Self {
        Self { iuser: iuser.pointer(), ruser: ruser.pointer() }
    }
}

/// The routines that evaluate the objective. Whoever builds this must know that they are safe to
/// call, and that the one for F is not null. A null Hessian routine means that there is none.
#[derive(Clone, Copy)]
pub enum Routines {
    /// Of E04KDF, E04LBF, E04HCF and E04HDF.
    Comprehensive { funct: Funct, h: Hess, workspace: Workspace },
    /// Of E04KYF, E04KZF and E04LYF.
    Easy { funct2: Funct2, hess2: Hess2, user: UserData },
    /// Of E04JYF, E04CBF and E04CCA.
    Values { funct1: Funct1, user: UserData },
    /// Of E04KAF, E04KCF and E04LAF, which find them by name.
    Named { funct2: NamedFunct2, hess2: Option<NamedHess2> },
    /// Of E04JAF and E04CGF, which find it by name, and of E04CCF.
    NamedValues { funct1: NamedFunct1 },
    /// Of E04DGF and E04XAF, and their A forms. Every call is given this MODE.
    WithMode { objfun: Objfun, mode: Integer, user: UserData },
    /// Of E04JCF.
    WithInform { objfun: ObjfunJcf, user: UserData },
}

/// A routine asks for a stop by setting IFLAG, MODE or INFORM negative.
pub fn halt_if_negative(iflag: Integer) -> Result<(), Halt> {
    #[allow(clippy::useless_conversion, reason = "not so with 32-bit integers")]
    if iflag < 0 { Err(Halt(iflag.into())) } else { Ok(()) }
}

/// `Routines`, with room for the copy of X that they are given.
pub struct CallerObjective<'a> {
    routines: Routines,
    shield: &'a Shield,
    xc: Vec<f64>,
    /// Of the routine for F.
    pub calls: usize,
}

impl<'a> CallerObjective<'a> {
    pub fn new(routines: Routines, shield: &'a Shield, n: usize) -> Result<Self, OutOfMemory> {
        Ok(Self { routines, shield, xc: zeros(n)?, calls: 0 })
    }

    /// Makes a call at the answer, unless the last was there. Programs keep by-products of their last
    /// call, and take them to belong to the answer. A run that was halted gets no call, and its halt
    /// is returned. `spare_gradient` is room for N numbers.
    pub fn end_at(&mut self, solution: &Solution, spare_gradient: &mut [f64]) -> Result<(), Halt> {
        if let Ending::Halted(halt) = solution.ending {
            return Err(halt);
        }
        let x = solution.progress().x;
        if self.xc == x {
            return Ok(());
        }
        let need = if self.has_gradient() { Need::ValueAndGradient } else { Need::Value };
        self.evaluate(x, &mut 0.0, spare_gradient, need)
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
        let mut iflag = if need == Need::Gradient { WANTS_GRADIENT } else { WANTS_BOTH };
        let mut n = to_integer(x.len());
        let mut nstate = Integer::from(self.calls == 0);
        self.calls += 1;
        let xc = self.xc.as_mut_ptr();
        let gc = g.as_mut_ptr();
        // SAFETY: by the rule of `Routines`, and both arrays have N elements.
        self.shield.lowered(|| unsafe {
            match self.routines {
                Routines::Comprehensive { funct: Some(funct), workspace, .. } => {
                    let Workspace { iw, mut liw, w, mut lw } = workspace;
                    funct(&raw mut iflag, &raw mut n, xc, f, gc, iw, &raw mut liw, w, &raw mut lw);
                }
                Routines::Easy { funct2: Some(funct2), user, .. } => {
                    funct2(&raw mut n, xc, f, gc, user.iuser, user.ruser);
                }
                Routines::Values { funct1: Some(funct1), user } => {
                    funct1(&raw mut n, xc, f, user.iuser, user.ruser);
                }
                Routines::Named { funct2, .. } => funct2(&raw mut n, xc, f, gc),
                Routines::NamedValues { funct1 } => funct1(&raw mut n, xc, f),
                Routines::WithMode { objfun: Some(objfun), mode, user } => {
                    iflag = mode;
                    let UserData { iuser, ruser } = user;
                    objfun(&raw mut iflag, &raw mut n, xc, f, gc, &raw mut nstate, iuser, ruser);
                }
                Routines::WithInform { objfun: Some(objfun), user } => {
                    iflag = 0;
                    objfun(&raw mut n, xc, f, user.iuser, user.ruser, &raw mut iflag);
                }
                _ => unreachable!("every export refuses a null objective"),
            }
        });
        halt_if_negative(iflag)
    }

    fn has_gradient(&self) -> bool {
        !matches!(
            self.routines,
            Routines::Values { .. } | Routines::NamedValues { .. } | Routines::WithInform { .. }
        )
    }

    fn second_derivatives(&mut self) -> Option<&mut dyn SecondDerivatives> {
        if self.has_hessian() { Some(self) } else { None }
    }
}

impl SecondDerivatives for CallerObjective<'_> {
    fn hessian(&mut self, x: &[f64], lower: &mut [f64], diagonal: &mut [f64]) -> Result<(), Halt> {
        self.xc.copy_from_slice(x);
        let mut iflag = WANTS_BOTH;
        let mut n = to_integer(x.len());
        let mut lh = to_integer(lower.len());
        let xc = self.xc.as_mut_ptr();
        let hesl = lower.as_mut_ptr();
        let hesd = diagonal.as_mut_ptr();
        // SAFETY: by the rule of `Routines`, and the arrays have N, LH and N elements.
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
                Routines::Easy { hess2: Some(hess2), user, .. } => {
                    hess2(&raw mut n, xc, hesl, &raw mut lh, hesd, user.iuser, user.ruser);
                }
                Routines::Named { hess2: Some(hess2), .. } => {
                    hess2(&raw mut n, xc, hesl, &raw mut lh, hesd);
                }
                _ => unreachable!("`second_derivatives` offers this only with a routine"),
            }
        });
        halt_if_negative(iflag)
    }
}
