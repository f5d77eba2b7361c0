//! E04JYF: easy to use, from values.

use crate::ffi::arguments::{arguments, require_routine};
use crate::ffi::callbacks::{Routines, UserData};
use crate::ffi::easy::{EasyCall, VALUES_ONLY};
use crate::ffi::failure::run_routine;
use crate::ffi::types::{Funct1, Integer};

/// E04JYF: minimises a function within simple bounds, from its values alone.
///
/// - n, bl, bu, x, f: as for e04kdf_.
/// - ibound: as for e04kdf_, but 4 is not allowed.
/// - funct1: evaluates F, never outside the bounds. Its last call is at the x returned.
/// - iw, liw: integers and their number; at least n + 2. The first n receive the states of the
///   variables, coded as istate is for e04kdf_, and the next the number that are free.
/// - w, lw: reals and their number; at least max(13, 12 n + n (n - 1) / 2). The first n receive the
///   gradient, with 0 for a variable that is not free, and the next an estimate of the condition
///   number of the free variables' Hessian.
/// - iuser, ruser: passed to funct1, and never touched.
/// - ifail: on entry as for e04kdf_. On exit 0 for a minimum, 1 a bad argument, 2 after 400 n
///   calls, 3 no lower point, 5 to 8 a minimum that is probable to very unlikely, 9 a variable has
///   grown so large that F may have no minimum, -999 no memory.
///
/// # Safety
/// Every pointer is null or addresses as many elements as stated, and the routines are of the
/// types declared.
#[unsafe(no_mangle)]
pub unsafe extern "C-unwind" fn e04jyf_(
    n: *const Integer,
    ibound: *const Integer,
    funct1: Funct1,
    bl: *mut f64,
    bu: *mut f64,
    x: *mut f64,
    f: *mut f64,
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
        arguments!(iw "IW", liw "LIW", w "W", lw "LW", iuser "IUSER", ruser "RUSER");
        require_routine("FUNCT1", funct1)?;
        let routines = Routines::Values { funct1, user: UserData::new(iuser, ruser) };
        let call = EasyCall { n, ibound, routines, bl, bu, x, f, g: None, iw, liw, w, lw };
        call.run("e04jyf", &VALUES_ONLY, shield)
    };
    // SAFETY: by this function's contract.
    unsafe { run_routine("e04jyf", ifail, body) }
}
