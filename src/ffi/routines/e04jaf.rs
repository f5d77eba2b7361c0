//! E04JAF: the withdrawn form of E04JYF.

use crate::ffi::arguments::arguments;
use crate::ffi::callbacks::Routines;
use crate::ffi::easy::{EasyCall, VALUES_ONLY};
use crate::ffi::failure::run_routine;
use crate::ffi::fixed_names;
use crate::ffi::types::Integer;

/// E04JAF: as e04jyf_, but it calls the program's own routine
///
/// `void funct1_(const BoxnewtonInteger *n, const double *xc, double *fc)`
///
/// and gives ifail = 1 if there is none.
///
/// # Safety
/// Every pointer is null or addresses as many elements as stated, and the routines are of the
/// types declared.
#[unsafe(no_mangle)]
pub unsafe extern "C-unwind" fn e04jaf_(
    n: *const Integer,
    ibound: *const Integer,
    bl: *mut f64,
    bu: *mut f64,
    x: *mut f64,
    f: *mut f64,
    iw: *mut Integer,
    liw: *const Integer,
    w: *mut f64,
    lw: *const Integer,
    ifail: *mut Integer,
) {
    let funct1 = fixed_names::funct1();
    let body = |shield: &_| {
        arguments!(n "N", ibound "IBOUND", bl "BL", bu "BU", x "X", f "F");
        arguments!(iw "IW", liw "LIW", w "W", lw "LW");
        let routines = Routines::NamedValues { funct1: funct1? };
        let call = EasyCall { n, ibound, routines, bl, bu, x, f, g: None, iw, liw, w, lw };
        call.run("e04jaf", &VALUES_ONLY, shield)
    };
    // SAFETY: by this function's contract.
    unsafe { run_routine("e04jaf", ifail, body) }
}
