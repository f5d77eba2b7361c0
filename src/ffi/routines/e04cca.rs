//! E04CCA: E04CCF, with IUSER and RUSER.

use crate::ffi::arguments::{arguments, require_routine};
use crate::ffi::callbacks::{Routines, UserData};
use crate::ffi::failure::run_routine;
use crate::ffi::simplex::{SimplexCall, SimplexMonitor, tolerance_on_spread};
use crate::ffi::types::{Funct1, Integer, MonitCca};

/// E04CCA: as e04ccf_, with iuser and ruser, which are passed to funct and monit.
///
/// # Safety
/// Every pointer is null or addresses as many elements as stated, and the routines are of the
/// types declared.
#[unsafe(no_mangle)]
pub unsafe extern "C-unwind" fn e04cca_(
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
    funct: Funct1,
    monit: MonitCca,
    maxcal: *const Integer,
    iuser: *mut Integer,
    ruser: *mut f64,
    ifail: *mut Integer,
) {
    let _ = (iw, w1, w2, w3, w4, w5, w6);
    let body = |shield: &_| {
        arguments!(n "N", x "X", f "F", tol "TOL", maxcal "MAXCAL", iuser "IUSER", ruser "RUSER");
        require_routine("FUNCT", funct)?;
        let user = UserData::new(iuser, ruser);
        let routines = Routines::Values { funct1: funct, user };
        let tolerance = tolerance_on_spread(tol)?;
        let monitor = SimplexMonitor::Cca(monit, user);
        SimplexCall { n, x, f, tolerance, routines, monitor, maxcal }.run(shield)
    };
    // SAFETY: by this function's contract.
    unsafe { run_routine("e04cca", ifail, body) }
}
