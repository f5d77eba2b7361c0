//! E04YAF: the check of a Jacobian.

use crate::ffi::least_squares::FitCheck;
use crate::ffi::types::{Integer, LsqfunGbf};

/// E04YAF: checks that a Jacobian agrees with differences of the residuals.
///
/// - m, n, iw, liw, w, lw: as for e04fcf_.
/// - lsqfun: the routine to check. It is called first at x.
/// - x: the n coordinates of the point to check at.
/// - fvec, fjac, ldfjac: receive what lsqfun gave at x; ldfjac is at least m.
/// - ifail: as for e04hcf_, with 2 meaning that the Jacobian is very probably wrong.
///
/// # Safety
/// Every pointer is null or addresses as many elements as stated, and the routines are of the
/// types declared.
#[unsafe(no_mangle)]
pub unsafe extern "C-unwind" fn e04yaf_(
    m: *const Integer,
    n: *const Integer,
    lsqfun: LsqfunGbf,
    x: *const f64,
    fvec: *mut f64,
    fjac: *mut f64,
    ldfjac: *const Integer,
    iw: *mut Integer,
    liw: *const Integer,
    w: *mut f64,
    lw: *const Integer,
    ifail: *mut Integer,
) {
    let call = FitCheck { m, n, lsqfun, x, fvec, fjac, ldfjac, iw, liw, w, lw, ifail };
    // SAFETY: by this function's contract.
    unsafe { call.run("e04yaf", None) }
}
