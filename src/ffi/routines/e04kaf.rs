//! E04KAF: the withdrawn form of E04KYF.

use crate::ffi::arguments::arguments;
use crate::ffi::callbacks::Routines;
use crate::ffi::easy::{EasyCall, QUASI_NEWTON};
use crate::ffi::failure::run_routine;
use crate::ffi::fixed_names;
use crate::ffi::types::Integer;

/// E04KAF: as e04kyf_, but it calls the program's own routine
///
/// `void funct2_(const BoxnewtonInteger *n, const double *xc, double *fc, double *gc)`
///
/// and gives ifail = 1 if there is none.
///
/// # Safety
/// Every pointer is null or addresses as many elements as stated, and the routines are of the
/// types declared.
#[unsafe(no_mangle)]
pub unsafe extern "C-unwind" fn e04kaf_(
    n: *const Integer,
    ibound: *const Integer,
    bl: *mut f64,
    bu: *mut f64,
    x: *mut f64,
    f: *mut f64,
    g: *mut f64,
    iw: *mut Integer,
    liw: *const Integer,
    w: *mut f64,
    lw: *const Integer,
    ifail: *mut Integer,
) {
    let funct2 = fixed_names::funct2();
    let body = |shield: &_| {
        arguments!(n "N", ibound "IBOUND", bl "BL", bu "BU", x "X", f "F");
        arguments!(g "G", iw "IW", liw "LIW", w "W", lw "LW");
        let routines = Routines::Named { funct2: funct2?, hess2: None };
        let call = EasyCall { n, ibound, routines, bl, bu, x, f, g: Some(g), iw, liw, w, lw };
        call.run("e04kaf", &QUASI_NEWTON, shield)
    };
    // SAFETY: by this function's contract.
    unsafe { run_routine("e04kaf", ifail, body) }
}
