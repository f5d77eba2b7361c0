//! E04YBF: the check of the second-order term of a sum of squares.

use crate::ffi::least_squares::{FitCheck, SecondOrderArguments};
use crate::ffi::types::{Integer, LsqfunGbf, Lsqhes};

/// E04YBF: checks that B agrees with differences of the gradient. Run e04yaf_ first.
///
/// - m, n, lsqfun, x, fvec, fjac, ldfjac, iw, liw, w, lw: as for e04yaf_.
/// - lsqhes: the routine to check. It is called only at x.
/// - b, lb: receives what lsqhes gave; lb is at least n (n + 1) / 2.
/// - ifail: as for e04hcf_, with 2 meaning that B is very probably wrong.
///
/// # Safety
/// Every pointer is null or addresses as many elements as stated, and the routines are of the
/// types declared.
#[unsafe(no_mangle)]
pub unsafe extern "C-unwind" fn e04ybf_(
    m: *const Integer,
    n: *const Integer,
    lsqfun: LsqfunGbf,
    lsqhes: Lsqhes,
    x: *const f64,
    fvec: *mut f64,
    fjac: *mut f64,
    ldfjac: *const Integer,
    b: *mut f64,
    lb: *const Integer,
    iw: *mut Integer,
    liw: *const Integer,
    w: *mut f64,
    lw: *const Integer,
    ifail: *mut Integer,
) {
    let call = FitCheck { m, n, lsqfun, x, fvec, fjac, ldfjac, iw, liw, w, lw, ifail };
    // SAFETY: by this function's contract.
    unsafe { call.run("e04ybf", Some(SecondOrderArguments { lsqhes, b, lb })) }
}
