//! The caller's LSFUN1 or LSFUN2, dressed as the engine's `Residuals`.
//!
//! It is handed copies of every scalar and of X, so one that writes to its inputs does no harm.

use super::callbacks::integer;
use super::fixed_names::{NamedLsfun1, NamedLsfun2};
use super::float_state::Shield;
use super::types::Integer;
use crate::engine::{Halt, OutOfMemory, Residuals};
use crate::linalg::memory::zeros;
use crate::wording::UNSET;

/// `types::Lsfun1` and `types::Lsfun2`, once they are known not to be null.
type Values = unsafe extern "C-unwind" fn(In, In, *const f64, *mut f64, *mut Integer, *mut f64);
type Jacobian =
    unsafe extern "C-unwind" fn(In, In, *const f64, *mut f64, *mut f64, In, *mut Integer, *mut f64);
type In = *const Integer;

/// The routine, with any IUSER and RUSER. Whoever builds this vouches that it may be called.
#[derive(Clone, Copy)]
pub enum Lsfun {
    Values(Values, *mut Integer, *mut f64),
    Jacobian(Jacobian, *mut Integer, *mut f64),
    NamedValues(NamedLsfun1),
    NamedJacobian(NamedLsfun2),
}

impl Lsfun {
    pub fn has_jacobian(self) -> bool {
        matches!(self, Lsfun::Jacobian(..) | Lsfun::NamedJacobian(_))
    }
}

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

impl Residuals for CallerResiduals<'_> {
    fn evaluate(&mut self, x: &[f64], fvec: &mut [f64], fjac: &mut [f64]) -> Result<(), Halt> {
        assert!(!self.lsfun.has_jacobian() || fjac.len() == fvec.len() * x.len());
        self.xc.copy_from_slice(x);
        // FJAC is left as it was, since programs set its zeros and constants once, or never.
        fvec.fill(UNSET);
        let mut sizes = [fvec.len(), x.len(), fvec.len()].map(integer);
        let [m, n, ldfjac] = sizes.each_mut().map(|size| &raw mut *size);
        let (xc, fvec, fjac) = (self.xc.as_mut_ptr(), fvec.as_mut_ptr(), fjac.as_mut_ptr());
        // SAFETY: `Lsfun` vouches for the calls, and the arrays are of the sizes that are passed.
        self.shield.lowered(|| unsafe {
            match self.lsfun {
                Lsfun::Values(lsfun1, iuser, ruser) => lsfun1(m, n, xc, fvec, iuser, ruser),
                Lsfun::Jacobian(lsfun2, iuser, ruser) => {
                    lsfun2(m, n, xc, fvec, fjac, ldfjac, iuser, ruser);
                }
                Lsfun::NamedValues(lsfun1) => lsfun1(m, n, xc, fvec),
                Lsfun::NamedJacobian(lsfun2) => lsfun2(m, n, xc, fvec, fjac, ldfjac),
            }
        });
        Ok(())
    }
}
