//! E04HFF: the withdrawn form of E04HYF.

use crate::ffi::arguments::arguments;
use crate::ffi::failure::run_routine;
use crate::ffi::fixed_names;
use crate::ffi::least_squares::{LeastSquaresCall, Lsfun, Lshes};
use crate::ffi::types::Integer;

/// E04HFF: as e04hyf_, but it calls the lsfun2_ of e04gef_, and the program's own routine
///
/// `void lshes2_(const BoxnewtonInteger *m, const BoxnewtonInteger *n, const double *fvecc,
/// const double *xc, double *b, const BoxnewtonInteger *lb)`
///
/// and gives ifail = 1 if either is missing.
///
/// - iw, liw: never touched; liw is at least 1.
///
/// # Safety
/// Every pointer is null or addresses as many elements as stated, and the routines are of the
/// types declared.
#[unsafe(no_mangle)]
pub unsafe extern "C-unwind" fn e04hff_(
    m: *const Integer,
    n: *const Integer,
    x: *mut f64,
    fsumsq: *mut f64,
    iw: *mut Integer,
    liw: *const Integer,
    w: *mut f64,
    lw: *const Integer,
    ifail: *mut Integer,
) {
    let _ = iw;
    let lsfun2 = fixed_names::lsfun2();
    let lshes2 = fixed_names::lshes2();
    let body = |shield: &_| {
        arguments!(m "M", n "N", x "X", fsumsq "FSUMSQ", liw "LIW", w "W", lw "LW");
        let lsfun = Lsfun::NamedJacobian(lsfun2?);
        let lshes = Some(Lshes::Named(lshes2?));
        let call = LeastSquaresCall { m, n, lsfun, lshes, x, fsumsq, liw: Some(liw), w, lw };
        call.run("e04hff", shield)
    };
    // SAFETY: by this function's contract.
    unsafe { run_routine("e04hff", ifail, body) }
}
