//! E04GZF: least squares, with the Jacobian.

use crate::ffi::arguments::{arguments, require_routine};
use crate::ffi::callbacks::UserData;
use crate::ffi::failure::run_routine;
use crate::ffi::least_squares::{LeastSquaresCall, Lsfun};
use crate::ffi::types::{Integer, Lsfun2};

/// E04GZF: minimises a sum of squares, from its residuals and their Jacobian, which it checks first.
///
/// - m, n, x, fsumsq, iuser, ruser: as for e04fyf_.
/// - lsfun2: evaluates the residuals and the Jacobian. Its last call is at the x returned.
/// - w, lw: workspace and its length; at least 8 n + 2 n n + 2 m n + 3 m, or 9 + 5 m if n is 1.
///   After every exit but 1 it holds the arguments s and v of e04ycf_, one after the other, from
///   w[7 n + 2 m + m n + n (n + 1) / 2 + max(1, n (n - 1) / 2)].
/// - ifail: as for e04fyf_, but 2 comes after 50 n calls, and 9 means a wrong Jacobian.
///
/// # Safety
/// Every pointer is null or addresses as many elements as stated, and the routines are of the
/// types declared.
#[unsafe(no_mangle)]
pub unsafe extern "C-unwind" fn e04gzf_(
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
        call.run("e04gzf", shield)
    };
    // SAFETY: by this function's contract.
    unsafe { run_routine("e04gzf", ifail, body) }
}
