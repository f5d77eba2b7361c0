//! E04LBF: minimisation within bounds, with the Hessian, and with every setting.

use crate::ffi::arguments::{arguments, require_routine, triangle};
use crate::ffi::callbacks::Workspace;
use crate::ffi::comprehensive::ComprehensiveCall;
use crate::ffi::failure::run_routine;
use crate::ffi::types::{Funct, Hess, Integer, Monit};

/// E04LBF: as e04kdf_, with the second derivatives supplied instead of differenced.
///
/// - n, monit, iprint, maxcal, xtol, stepmx, ibound, bl, bu, x: as for e04kdf_.
/// - funct: as for e04kdf_, but always called with iflag = 2.
/// - h: evaluates the Hessian.
/// - eta: as for e04kdf_. Try 0.9.
/// - hesl, hesd, istate, f, g, ifail: as for e04kdf_.
/// - lh: the length of hesl; at least n (n - 1) / 2.
/// - iw, liw, w, lw: passed to funct, h and monit. Any lengths are accepted.
///
/// # Safety
/// Every pointer is null or addresses as many elements as stated, and the routines are of the
/// types declared.
#[unsafe(no_mangle)]
pub unsafe extern "C-unwind" fn e04lbf_(
    n: *const Integer,
    funct: Funct,
    h: Hess,
    monit: Monit,
    iprint: *const Integer,
    maxcal: *const Integer,
    eta: *const f64,
    xtol: *const f64,
    stepmx: *const f64,
    ibound: *const Integer,
    bl: *mut f64,
    bu: *mut f64,
    x: *mut f64,
    hesl: *mut f64,
    lh: *const Integer,
    hesd: *mut f64,
    istate: *mut Integer,
    f: *mut f64,
    g: *mut f64,
    iw: *mut Integer,
    liw: *const Integer,
    w: *mut f64,
    lw: *const Integer,
    ifail: *mut Integer,
) {
    let body = |shield: &_| {
        arguments!(n "N", iprint "IPRINT", maxcal "MAXCAL", eta "ETA", xtol "XTOL");
        arguments!(stepmx "STEPMX", ibound "IBOUND", bl "BL", bu "BU", x "X");
        arguments!(hesl "HESL", lh "LH", hesd "HESD", istate "ISTATE", f "F");
        arguments!(g "G", iw "IW", liw "LIW", w "W", lw "LW");
        let n = n.count()?;
        require_routine("H", h)?;
        lh.at_least(n, triangle)?;
        let workspace = Workspace::new(iw, liw, w, lw);
        #[rustfmt::skip]
        let call = ComprehensiveCall {
            n, funct, h, monit, iprint, maxcal, eta, xtol, delta: 0.0, stepmx, ibound,
            bl, bu, x, hesl, hesd, istate, f, g, workspace,
        };
        call.run("e04lbf", shield)
    };
    // SAFETY: by this function's contract.
    unsafe { run_routine("e04lbf", ifail, body) }
}
