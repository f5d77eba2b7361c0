//! E04CCF: Nelder and Mead's simplex.

use crate::ffi::arguments::{Invalid, arguments};
use crate::ffi::callbacks::Routines;
use crate::ffi::failure::run_routine;
use crate::ffi::simplex::{SimplexCall, SimplexMonitor, tolerance_on_spread};
use crate::ffi::types::{FunctCcf, Integer, MonitCcf};

/// E04CCF: the withdrawn form of e04cbf_.
///
/// - n, x, f, maxcal, ifail: as for e04cbf_.
/// - tol: as tolf, but a value below eps means eps.
/// - iw, w1 to w6: never touched.
/// - funct, monit: evaluate F, and are shown each iteration. monit may be null.
///
/// # Safety
/// Every pointer is null or addresses as many elements as stated, and the routines are of the
/// types declared.
#[unsafe(no_mangle)]
pub unsafe extern "C-unwind" fn e04ccf_(
    n: *const Integer,
    x: *mut f64,
    f: *mut f64,
    tol: *const f64,
    iw: *const Integer,
    w1: *mut f64,
    w2: *mut f64,
    w3: *mut f64,
    w4: *mut f64,
    w5: *mut f64,
    w6: *mut f64,
    funct: FunctCcf,
    monit: MonitCcf,
    maxcal: *const Integer,
    ifail: *mut Integer,
) {
    let _ = (iw, w1, w2, w3, w4, w5, w6);
    let body = |shield: &_| {
        arguments!(n "N", x "X", f "F", tol "TOL", maxcal "MAXCAL");
        let routines = Routines::NamedValues { funct1: funct.ok_or(Invalid::Null("FUNCT"))? };
        let tolerance = tolerance_on_spread(tol)?;
        let monitor = SimplexMonitor::Ccf(monit);
        SimplexCall { n, x, f, tolerance, routines, monitor, maxcal }.run(shield)
    };
    // SAFETY: by this function's contract.
    unsafe { run_routine("e04ccf", ifail, body) }
}
