//! E04KZF: easy to use, with the gradient.

use crate::ffi::arguments::{arguments, require_routine};
use crate::ffi::callbacks::{Routines, UserData};
use crate::ffi::easy::{EasyCall, MODIFIED_NEWTON};
use crate::ffi::failure::run_routine;
use crate::ffi::types::{Funct2, Integer};

/// E04KZF: the easy-to-use form of e04kdf_. It checks the gradient first.
///
/// - n, bl, bu, x, f, g: as for e04kdf_.
/// - ibound: as for e04kdf_, but 4 is not allowed.
/// - funct2: evaluates F and its gradient. Its last call is at the x returned.
/// - iw, liw: workspace and its length; at least n + 2.
/// - w, lw: workspace and its length; at least max(10, n (n + 7)).
/// - iuser, ruser: passed to funct2, and never touched.
/// - ifail: on entry as for e04kdf_. On exit 0 for a minimum, 1 a bad argument, 2 after 50 n
///   evaluations, 3 no lower point, 5 to 8 a minimum that is probable to very unlikely, 9 a variable
///   has grown so large that F may have no minimum, 10 a wrong gradient, -999 no memory.
///
/// # Safety
/// Every pointer is null or addresses as many elements as stated, and the routines are of the
/// types declared.
#[unsafe(no_mangle)]
pub unsafe extern "C-unwind" fn e04kzf_(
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
        arguments!(n "N", ibound "IBOUND", bl "BL", bu "BU", x "X");
        arguments!(f "F", g "G", iw "IW", liw "LIW", w "W");
        arguments!(lw "LW", iuser "IUSER", ruser "RUSER");
        require_routine("FUNCT2", funct2)?;
        let routines = Routines::Easy { funct2, hess2: None, user: UserData::new(iuser, ruser) };
        let call = EasyCall { n, ibound, routines, bl, bu, x, f, g: Some(g), iw, liw, w, lw };
        call.run("e04kzf", &MODIFIED_NEWTON, shield)
    };
    // SAFETY: by this function's contract.
    unsafe { run_routine("e04kzf", ifail, body) }
}
