//! E04GYF: least squares, with the Jacobian; here the same as E04GZF.

use crate::ffi::arguments::{arguments, require_routine};
use crate::ffi::callbacks::UserData;
use crate::ffi::failure::run_routine;
use crate::ffi::least_squares::{LeastSquaresCall, Lsfun};
use crate::ffi::types::{Integer, Lsfun2};

/// E04GYF: the same as e04gzf_.
///
/// # Safety
/// Every pointer is null or addresses as many elements as stated, and the routines are of the
/// types declared.
#[unsafe(no_mangle)]
pub unsafe extern "C-unwind" fn e04gyf_(
    m: *const Integer,
    n: *const Integer,
    lsfun2: Lsfun2,
    x: *mut f64,
    fsumsq: *mut f64,
    w: *mut f64,
    lw: *const Integer,
    iuser: *mut Integer,
    ruser: *mut f64,
    ifail: *mut Integer,
) {
    let body = |shield: &_| {
        arguments!(m "M", n "N", x "X", fsumsq "FSUMSQ", w "W", lw "LW");
        arguments!(iuser "IUSER", ruser "RUSER");
        require_routine("LSFUN2", lsfun2)?;
        let lsfun = Lsfun::Jacobian { lsfun2, user: UserData::new(iuser, ruser) };
        let call = LeastSquaresCall { m, n, lsfun, lshes: None, x, fsumsq, liw: None, w, lw };
        call.run("e04gyf", shield)
    };
    // SAFETY: by this function's contract.
    unsafe { run_routine("e04gyf", ifail, body) }
}
