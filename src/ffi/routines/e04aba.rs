//! E04ABA: one variable, from values, with IUSER and RUSER.

use crate::ffi::arguments::{Invalid, arguments};
use crate::ffi::failure::run_routine;
use crate::ffi::one_variable::OneVariableCall;
use crate::ffi::types::{FunctAba, Integer};

/// E04ABA: as e04abf_, with iuser and ruser, which are passed to funct and never touched.
///
/// # Safety
/// Every pointer is null or addresses as many elements as stated, and the routine is of the type
/// declared.
#[unsafe(no_mangle)]
pub unsafe extern "C-unwind" fn e04aba_(
    funct: FunctAba,
    e1: *mut f64,
    e2: *mut f64,
    a: *mut f64,
    b: *mut f64,
    maxcal: *mut Integer,
    x: *mut f64,
    f: *mut f64,
    iuser: *mut Integer,
    ruser: *mut f64,
    ifail: *mut Integer,
) {
    let body = |shield: &_| {
        arguments!(e1 "E1", e2 "E2", a "A", b "B", maxcal "MAXCAL", x "X", f "F");
        let funct = funct.ok_or(Invalid::Null("FUNCT"))?;
        let call = OneVariableCall { e1, e2, a, b, maxcal, x, f, g: None };
        // SAFETY: by this function's contract.
        call.run(shield, &|xc, fc, _| unsafe { funct(xc, fc, iuser, ruser) })
    };
    // SAFETY: by this function's contract.
    unsafe { run_routine("e04aba", ifail, body) }
}
