//! E04HCF: the check of a gradient.

use crate::engine::check::Derivative;
use crate::ffi::arguments::{StartAndBounds, arguments, require_routine};
use crate::ffi::callbacks::{Routines, Workspace};
use crate::ffi::checks;
use crate::ffi::failure::run_routine;
use crate::ffi::types::{Funct, Integer};

/// E04HCF: checks that a gradient agrees with differences of F.
///
/// - n: the number of variables; at least 1.
/// - funct: the routine to check. It is called with iflag = 2, first at x.
/// - x: the n coordinates of the point to check at.
/// - f: receives F at x.
/// - g: receives the n first derivatives at x, as funct gave them.
/// - iw, liw: integers that are passed to funct, and their number; at least 1.
/// - w, lw: reals likewise; at least 3 n.
/// - ifail: on entry as for e04kdf_. On exit 0 if they agree, 1 for a bad argument, 2 if the gradient
///   is very probably wrong, -999 for no memory, or the negative iflag that funct set.
///
/// # Safety
/// Every pointer is null or addresses as many elements as stated, and the routines are of the
/// types declared.
#[unsafe(no_mangle)]
pub unsafe extern "C-unwind" fn e04hcf_(
    n: *const Integer,
    funct: Funct,
    x: *const f64,
    f: *mut f64,
    g: *mut f64,
    iw: *mut Integer,
    liw: *const Integer,
    w: *mut f64,
    lw: *const Integer,
    ifail: *mut Integer,
) {
    let body = |shield: &_| {
        arguments!(n "N", x "X", f "F", g "G", iw "IW");
        arguments!(liw "LIW", w "W", lw "LW");
        let n = n.count()?;
        require_routine("FUNCT", funct)?;
        liw.count()?;
        lw.at_least(n, |n| 3 * n)?;
        let routines =
            Routines::Comprehensive { funct, h: None, workspace: Workspace::new(iw, liw, w, lw) };
        checks::run(
            Derivative::Gradient,
            routines,
            &StartAndBounds::unbounded(n, x)?,
            shield,
            &|checker| {
                let point = checker.base();
                f.set_value(point.f);
                g.copy_from(&point.g);
            },
        )
    };
    // SAFETY: by this function's contract.
    unsafe { run_routine("e04hcf", ifail, body) }
}
