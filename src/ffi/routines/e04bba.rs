//! E04BBA: one variable, with the derivative, and with IUSER and RUSER.

use crate::ffi::arguments::{Invalid, arguments};
use crate::ffi::failure::run_routine;
use crate::ffi::one_variable::OneVariableCall;
use crate::ffi::types::{FunctBba, Integer};

/// E04BBA: as e04bbf_, with iuser and ruser, which are passed to funct and never touched.
///
/// # Safety
/// Every pointer is null or addresses as many elements as stated, and the routine is of the type
/// declared.
#[unsafe(no_mangle)]
pub unsafe extern "C-unwind" fn e04bba_(
    funct: FunctBba,
    e1: *mut f64,
    e2: *mut f64,
    a: *mut f64,
    b: *mut f64,
    maxcal: *mut Integer,
    x: *mut f64,
    f: *mut f64,
    g: *mut f64,
    iuser: *mut Integer,
    ruser: *mut f64,
    ifail: *mut Integer,
) {
    let body = |shield: &_| {
        arguments!(e1 "E1", e2 "E2", a "A", b "B", maxcal "MAXCAL", x "X", f "F", g "G");
        let funct = funct.ok_or(Invalid::Null("FUNCT"))?;
        let call = OneVariableCall { e1, e2, a, b, maxcal, x, f, g: Some(g) };
        // SAFETY: by this function's contract.
        call.run(shield, &|xc, fc, gc| unsafe { funct(xc, fc, gc, iuser, ruser) })
    };
    // SAFETY: by this function's contract.
    unsafe { run_routine("e04bba", ifail, body) }
}
