//! The callbacks that are not arguments, but routines of the program with fixed names.

use super::arguments::Invalid;
use super::types::Integer;

/// `FUNCT1(N, XC, FC)`.
pub type NamedFunct1 = unsafe extern "C-unwind" fn(*const Integer, *const f64, *mut f64);
/// `FUNCT2(N, XC, FC, GC)`.
pub type NamedFunct2 = unsafe extern "C-unwind" fn(*const Integer, *const f64, *mut f64, *mut f64);
/// `HESS2(N, XC, HESLC, LH, HESDC)`.
pub type NamedHess2 =
    unsafe extern "C-unwind" fn(*const Integer, *const f64, *mut f64, *const Integer, *mut f64);

unsafe extern "C" {
    safe fn boxnewton_find_funct1() -> Option<NamedFunct1>;
    safe fn boxnewton_find_funct2() -> Option<NamedFunct2>;
    safe fn boxnewton_find_hess2() -> Option<NamedHess2>;
}

pub fn funct1() -> Result<NamedFunct1, Invalid> {
    boxnewton_find_funct1().ok_or(Invalid::Missing("FUNCT1(N, XC, FC)"))
}

pub fn funct2() -> Result<NamedFunct2, Invalid> {
    boxnewton_find_funct2().ok_or(Invalid::Missing("FUNCT2(N, XC, FC, GC)"))
}

pub fn hess2() -> Result<NamedHess2, Invalid> {
    boxnewton_find_hess2().ok_or(Invalid::Missing("HESS2(N, XC, HESLC, LH, HESDC)"))
}
