//! E04KCF: the withdrawn form of E04KZF.

use crate::ffi::arguments::arguments;
use crate::ffi::callbacks::Routines;
use crate::ffi::easy::{EasyCall, MODIFIED_NEWTON};
use crate::ffi::failure::run_routine;
use crate::ffi::fixed_names;
use crate::ffi::types::Integer;

/// E04KCF: as e04kzf_, but it calls the program's own funct2_, as e04kaf_ does.
///
/// # Safety
/// Every pointer is null or addresses as many elements as stated, and the routines are of the
/// types declared.
#[unsafe(no_mangle)]
pub unsafe extern "C-unwind" fn e04kcf_(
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
        call.run("e04kcf", &MODIFIED_NEWTON, shield)
    };
    // SAFETY: by this function's contract.
    unsafe { run_routine("e04kcf", ifail, body) }
}
