//! E04FDF: the withdrawn form of E04FYF.

use crate::ffi::arguments::arguments;
use crate::ffi::failure::run_routine;
use crate::ffi::fixed_names;
use crate::ffi::least_squares::{LeastSquaresCall, Lsfun};
use crate::ffi::types::Integer;

/// E04FDF: as e04fyf_, but it calls the program's own lsfun1_(m, n, xc, fvecc).
/// iw is never touched, and liw is at least 1.
///
/// # Safety
/// Every pointer is null or addresses as many elements as stated, and the routines are of the
/// types declared.
#[unsafe(no_mangle)]
pub unsafe extern "C-unwind" fn e04fdf_(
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
    let lsfun1 = fixed_names::lsfun1();
    let body = |shield: &_| {
        arguments!(m "M", n "N", x "X", fsumsq "FSUMSQ", liw "LIW", w "W", lw "LW");
        let lsfun = Lsfun::NamedValues(lsfun1?);
        let call = LeastSquaresCall { m, n, lsfun, lshes: None, x, fsumsq, liw: Some(liw), w, lw };
        call.run("e04fdf", shield)
    };
    // SAFETY: by this function's contract.
    unsafe { run_routine("e04fdf", ifail, body) }
}
