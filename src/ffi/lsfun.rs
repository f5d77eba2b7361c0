//! The caller's LSFUN1 or LSFUN2, as the engine's `Callback`.
//!
//! It is handed copies of every scalar and of X, so one that writes to its inputs does no harm.

use super::arguments::to_integer;
use super::callbacks::UserData;
use super::fixed_names::{NamedLsfun1, NamedLsfun2};
use super::float_state::Shield;
use super::types::Integer;
use crate::engine::{Callback, Halt, OutOfMemory};
use crate::linalg::memory::zeros;
use crate::wording::UNSET;

/// `types::Lsfun1`, once it is known not to be null.
type GivenLsfun1 = unsafe extern "C-unwind" fn(
    m: *const Integer,
    n: *const Integer,
    xc: *const f64,
    fvec: *mut f64,
    iuser: *mut Integer,
    ruser: *mut f64,
);

/// `types::Lsfun2`, once it is known not to be null.
type GivenLsfun2 = unsafe extern "C-unwind" fn(
    m: *const Integer,
    n: *const Integer,
    xc: *const f64,
    fvec: *mut f64,
    fjac: *mut f64,
    ldfjac: *const Integer,
    iuser: *mut Integer,
    ruser: *mut f64,
);

/// The routine that evaluates the residuals. Whoever builds this must know that it is safe to call.
#[derive(Clone, Copy)]
pub enum Lsfun {
    /// Of E04FYF.
    Values { lsfun1: GivenLsfun1, user: UserData },
    /// Of E04GYF and E04GZF.
    Jacobian { lsfun2: GivenLsfun2, user: UserData },
    /// Of E04FDF, which finds it by name.
    NamedValues(NamedLsfun1),
    /// Of E04GCF and E04GEF, which find it by name.
    NamedJacobian(NamedLsfun2),
}

impl Lsfun {
    pub fn has_jacobian(self) -> bool {
        matches!(self, Lsfun::Jacobian { .. } | Lsfun::NamedJacobian(_))
    }
}

/// An `Lsfun`, with room for the copy of X that it is given.
pub struct CallerResiduals<'a> {
    lsfun: Lsfun,
    shield: &'a Shield,
    xc: Vec<f64>,
}

impl<'a> CallerResiduals<'a> {
    pub fn new(lsfun: Lsfun, shield: &'a Shield, n: usize) -> Result<Self, OutOfMemory> {
        Ok(Self { lsfun, shield, xc: zeros(n)? })
    }
}

impl Callback for CallerResiduals<'_> {
    fn evaluate(&mut self, x: &[f64], fvec: &mut [f64], fjac: &mut [f64]) -> Result<(), Halt> {
        assert!(!self.lsfun.has_jacobian() || fjac.len() == fvec.len() * x.len());
        self.xc.copy_from_slice(x);
        // A residual that is never set must not pass for a value. FJAC is left as it was, since
        // programs set its zeros and constants once, or never.
        fvec.fill(UNSET);
        let mut m = to_integer(fvec.len());
        let mut n = to_integer(x.len());
        let mut ldfjac = to_integer(fvec.len());
        let xc = self.xc.as_mut_ptr();
        let fvec = fvec.as_mut_ptr();
        let fjac = fjac.as_mut_ptr();
        let [m, n, ldfjac] = [&raw mut m, &raw mut n, &raw mut ldfjac];
        // SAFETY: by the rule of `Lsfun`, and the arrays are of the sizes that are passed.
        self.shield.lowered(|| unsafe {
            match self.lsfun {
                Lsfun::Values { lsfun1, user } => lsfun1(m, n, xc, fvec, user.iuser, user.ruser),
                Lsfun::Jacobian { lsfun2, user } => {
                    lsfun2(m, n, xc, fvec, fjac, ldfjac, user.iuser, user.ruser);
                }
                Lsfun::NamedValues(lsfun1) => lsfun1(m, n, xc, fvec),
                Lsfun::NamedJacobian(lsfun2) => lsfun2(m, n, xc, fvec, fjac, ldfjac),
            }
        });
        Ok(())
    }
}
