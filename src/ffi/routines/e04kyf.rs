//! E04KYF: easy to use, with the gradient, and with results in the workspace.

use crate::ffi::arguments::{arguments, require_routine};
use crate::ffi::callbacks::{Routines, UserData};
use crate::ffi::easy::{EasyCall, QUASI_NEWTON};
use crate::ffi::failure::run_routine;
use crate::ffi::types::{Funct2, Integer};

/// E04KYF: as e04jyf_, with the gradient supplied. It checks the gradient first.
///
/// - n, ibound, bl, bu, x, f, iw, liw, w, iuser, ruser: as for e04jyf_.
/// - funct2: evaluates F and its gradient. Its last call is at the x returned.
/// - g: receives the n first derivatives at x.
/// - lw: the length of w; at least max(11, 10 n + n (n - 1) / 2).
/// - ifail: as for e04jyf_, but 2 after 100 n evaluations, and 10 for a wrong gradient.
///
/// # Safety
/// Every pointer is null or addresses as many elements as stated, and the routines are of the
/// types declared.
#[unsafe(no_mangle)]
pub unsafe extern "C-unwind" fn e04kyf_(
    n: *const Integer,
    ibound: *const Integer,
    funct2: Funct2,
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
        arguments!(n "N", ibound "IBOUND", bl "BL", bu "BU", x "X", f "F");
        arguments!(g "G", iw "IW", liw "LIW", w "W", lw "LW", iuser "IUSER", ruser "RUSER");
        require_routine("FUNCT2", funct2)?;
        let routines = Routines::Easy { funct2, hess2: None, user: UserData::new(iuser, ruser) };
        let call = EasyCall { n, ibound, routines, bl, bu, x, f, g: Some(g), iw, liw, w, lw };
        call.run("e04kyf", &QUASI_NEWTON, shield)
    };
    // SAFETY: by this function's contract.
    unsafe { run_routine("e04kyf", ifail, body) }
}
