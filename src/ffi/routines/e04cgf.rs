//! E04CGF: E04JAF without bounds.

use crate::ffi::arguments::{StartAndBounds, arguments};
use crate::ffi::callbacks::Routines;
use crate::ffi::easy::{EasyRun, VALUES_ONLY};
use crate::ffi::failure::run_routine;
use crate::ffi::fixed_names;
use crate::ffi::types::Integer;

/// E04CGF: as e04jaf_, with no bounds at all.
///
/// - iw, liw, w, lw: never touched. Any lengths are accepted.
///
/// # Safety
/// Every pointer is null or addresses as many elements as stated, and the routines are of the
/// types declared.
#[unsafe(no_mangle)]
pub unsafe extern "C-unwind" fn e04cgf_(
    n: *const Integer,
    x: *mut f64,
    f: *mut f64,
    iw: *mut Integer,
    liw: *const Integer,
    w: *mut f64,
    lw: *const Integer,
    ifail: *mut Integer,
) {
    let _ = (iw, liw, w, lw);
    let funct1 = fixed_names::funct1();
    let body = |shield: &_| {
        arguments!(n "N", x "X", f "F");
        let routines = Routines::NamedValues { funct1: funct1? };
        let start = StartAndBounds::unbounded(n.count()?, x)?;
        EasyRun { routines, x, f, g: None, results: None }.run(
            "e04cgf",
            &VALUES_ONLY,
            shield,
            &start,
        )
    };
    // SAFETY: by this function's contract.
    unsafe { run_routine("e04cgf", ifail, body) }
}
