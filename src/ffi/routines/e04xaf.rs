//! E04XAF: the gradient and the Hessian, by differences.

use crate::ffi::estimates::EstimatesCall;
use crate::ffi::types::{Integer, Objfun};

/// E04XAF: estimates derivatives by differences. It may be called from any callback.
///
/// - msglvl: if positive, a summary is printed on the advisory unit.
/// - n, x: the number of variables, at least 1, and the point.
/// - epsrf: the error in F over 1 + |F|. If not positive, it is taken to be 4.4e-15.
/// - mode: 0 for the gradient and the Hessian's diagonal, from F; 1 for the Hessian, from F and the
///   gradient; 2 for the gradient and the Hessian, from F.
/// - objfun: evaluates F, and the gradient if mode is 1.
/// - ldh, h: receives the Hessian, in n columns that begin ldh apart, or its diagonal as the first
///   column; ldh is at least n.
/// - hforw: n guesses at the intervals for forward differences, each ignored unless it is positive.
///   On exit the best such intervals.
/// - objf, objgrd: receive F at x, and the n first derivatives.
/// - hcntrl: receives the n intervals for central differences.
/// - iwarn: receives 0, or 1 if epsrf is below eps or 2 if it is 1 or more. The default is then used.
/// - work: never touched.
/// - iuser, ruser: passed to objfun.
/// - info: receives for each variable 0 if all is well, 1 if F seems constant, 2 linear or odd,
///   3 too rough, or 4 if two estimates disagree.
/// - ifail: on entry as for e04kdf_. On exit 0, or 1 for a bad argument, 2 if the results are given
///   but some info is not 0, -999 no memory, or the negative mode that objfun set.
///
/// # Safety
/// Every pointer is null or addresses as many elements as stated, and the routines are of the
/// types declared.
#[unsafe(no_mangle)]
pub unsafe extern "C-unwind" fn e04xaf_(
    msglvl: *const Integer,
    n: *const Integer,
    epsrf: *const f64,
    x: *const f64,
    mode: *const Integer,
    objfun: Objfun,
    ldh: *const Integer,
    hforw: *mut f64,
    objf: *mut f64,
    objgrd: *mut f64,
    hcntrl: *mut f64,
    h: *mut f64,
    iwarn: *mut Integer,
    work: *mut f64,
    iuser: *mut Integer,
    ruser: *mut f64,
    info: *mut Integer,
    ifail: *mut Integer,
) {
    let _ = work;
    #[rustfmt::skip]
    let call = EstimatesCall {
        msglvl, n, epsrf, x, mode, objfun, ldh, hforw, objf, objgrd, hcntrl, h, iwarn, iuser, ruser,
        info, ifail,
    };
    // SAFETY: by this function's contract.
    unsafe { call.run("e04xaf") }
}
