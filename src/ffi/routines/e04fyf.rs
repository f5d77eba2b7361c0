//! E04FYF: least squares, from the residuals.

use crate::ffi::arguments::{arguments, require_routine};
use crate::ffi::callbacks::UserData;
use crate::ffi::failure::run_routine;
use crate::ffi::least_squares::{LeastSquaresCall, Lsfun};
use crate::ffi::types::{Integer, Lsfun1};

/// E04FYF: minimises a sum of squares, from the values of its residuals.
///
/// - m, n: the numbers of residuals and of variables; 1 <= n <= m.
/// - lsfun1: evaluates the residuals. Its last call is at the x returned.
/// - x: the start on entry, and the best point on exit.
/// - fsumsq: receives the sum of the squared residuals there.
/// - w, lw: workspace and its length; at least 7 n + n n + 2 m n + 3 m + n (n - 1) / 2, or 9 + 5 m
///   if n is 1. After every exit but 1 it holds the arguments s and v of e04ycf_, one after the
///   other, from w[6 n + 2 m + m n + max(1, n (n - 1) / 2)].
/// - iuser, ruser: passed to lsfun1, and never touched.
/// - ifail: on entry as for e04kdf_. On exit 0 for a minimum, 1 a bad argument, 2 after 400 n calls,
///   3 no lower point, 4 no singular values, 5 to 8 a minimum that is probable to very unlikely,
///   -999 no memory.
///
/// # Safety
/// Every pointer is null or addresses as many elements as stated, and the routines are of the
/// types declared.
#[unsafe(no_mangle)]
pub unsafe extern "C-unwind" fn e04fyf_(
    m: *const Integer,
    n: *const Integer,
    lsfun1: Lsfun1,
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
        require_routine("LSFUN1", lsfun1)?;
        let lsfun = Lsfun::Values { lsfun1, user: UserData::new(iuser, ruser) };
        let call = LeastSquaresCall { m, n, lsfun, lshes: None, x, fsumsq, liw: None, w, lw };
        call.run("e04fyf", shield)
    };
    // SAFETY: by this function's contract.
    unsafe { run_routine("e04fyf", ifail, body) }
}
