//! E04LYF: easy to use, with the Hessian.

use crate::ffi::arguments::{arguments, require_routine};
use crate::ffi::callbacks::{Routines, UserData};
use crate::ffi::easy::{EasyCall, MODIFIED_NEWTON};
use crate::ffi::failure::run_routine;
use crate::ffi::types::{Funct2, Hess2, Integer};

/// E04LYF: the easy-to-use form of e04lbf_. It checks the gradient and the Hessian first.
///
/// - n, ibound, funct2, bl, bu, x, f, g, iw, liw, w, lw, iuser, ruser: as for e04kzf_.
/// - hess2: evaluates the Hessian.
/// - ifail: as for e04kzf_, and 11 for a wrong Hessian.
///
/// # Safety
/// Every pointer is null or addresses as many elements as stated, and the routines are of the
/// types declared.
#[unsafe(no_mangle)]
pub unsafe extern "C-unwind" fn e04lyf_(
    n: *const Integer,
    ibound: *const Integer,
    funct2: Funct2,
    hess2: Hess2,
    bl: *mut f64,
    bu: *mut f64,
    x: *mut f64,
    f: *mut f64,
    g: *mut f64,
    iw: *mut Integer,
    liw: *const Integer,
    w: *mut f64,
    lw: *const Integer,
    iuser: *mut Integer,
    ruser: *mut f64,
    ifail: *mut Integer,
) {
    let body = |shield: &_| {
        arguments!(n "N", ibound "IBOUND", bl "BL", bu "BU", x "X");
        arguments!(f "F", g "G", iw "IW", liw "LIW", w "W");
        arguments!(lw "LW", iuser "IUSER", ruser "RUSER");
        require_routine("FUNCT2", funct2)?;
        require_routine("HESS2", hess2)?;
        let routines = Routines::Easy { funct2, hess2, user: UserData::new(iuser, ruser) };
        let call = EasyCall { n, ibound, routines, bl, bu, x, f, g: Some(g), iw, liw, w, lw };
        call.run("e04lyf", &MODIFIED_NEWTON, shield)
    };
    // SAFETY: by this function's contract.
    unsafe { run_routine("e04lyf", ifail, body) }
}
