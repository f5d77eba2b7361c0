//! E04HDF: the check of a Hessian.

use crate::engine::check::Derivative;
use crate::ffi::arguments::{StartAndBounds, arguments, require_routine, triangle};
use crate::ffi::callbacks::{Routines, Workspace};
use crate::ffi::checks;
use crate::ffi::failure::run_routine;
use crate::ffi::types::{Funct, Hess, Integer};

/// E04HDF: checks that a Hessian agrees with differences of the gradient. Run e04hcf_ first.
///
/// - n, funct, x, g: as for e04hcf_.
/// - h: the routine to check. It is called once, at x.
/// - hesl: receives the strict lower triangle of the Hessian at x, as h gave it.
/// - lh: the length of hesl; at least n (n - 1) / 2.
/// - hesd: receives the n diagonal elements likewise.
/// - iw, liw, w, lw: passed to funct and h. Any lengths are accepted.
/// - ifail: as for e04hcf_, with 2 meaning that the Hessian is very probably wrong.
///
/// # Safety
/// Every pointer is null or addresses as many elements as stated, and the routines are of the
/// types declared.
#[unsafe(no_mangle)]
pub unsafe extern "C-unwind" fn e04hdf_(
    n: *const Integer,
    funct: Funct,
    h: Hess,
    x: *const f64,
    g: *mut f64,
    hesl: *mut f64,
    lh: *const Integer,
    hesd: *mut f64,
    iw: *mut Integer,
    liw: *const Integer,
    w: *mut f64,
    lw: *const Integer,
    ifail: *mut Integer,
) {
    let body = |shield: &_| {
        arguments!(n "N", x "X", g "G", hesl "HESL", lh "LH");
        arguments!(hesd "HESD", iw "IW", liw "LIW", w "W", lw "LW");
        let n = n.count()?;
        require_routine("FUNCT", funct)?;
        require_routine("H", h)?;
        lh.at_least(n, triangle)?;
        let routines =
            Routines::Comprehensive { funct, h, workspace: Workspace::new(iw, liw, w, lw) };
        checks::run(
            Derivative::Hessian,
            routines,
            &StartAndBounds::unbounded(n, x)?,
            shield,
            &|checker| {
                let hessian = checker.hessian();
                g.copy_from(&checker.base().g);
                hesl.copy_from(hessian.lower);
                hesd.copy_from(hessian.diagonal);
            },
        )
    };
    // SAFETY: by this function's contract.
    unsafe { run_routine("e04hdf", ifail, body) }
}
