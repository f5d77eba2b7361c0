//! E04ABF: one variable, from values.

use crate::ffi::arguments::{Invalid, arguments};
use crate::ffi::failure::run_routine;
use crate::ffi::one_variable::OneVariableCall;
use crate::ffi::types::{FunctAbf, Integer};

/// E04ABF: minimises a function of one variable in an interval, from its values.
///
/// - funct: evaluates F, never outside the interval.
/// - e1, e2: the tolerance at x is e1 |x| + e2. One that is below eps is set to sqrt(eps).
/// - a, b: the interval, with a + e2 < b. On exit a narrower one, which holds x.
/// - maxcal: the most calls of funct; at least 3. On exit the calls made.
/// - x, f: receive the lowest point, and F there.
/// - ifail: on entry as for e04kdf_. On exit 0 for a minimum, which may be at an end, 1 a bad
///   argument, 2 if maxcal was too small or F was never finite.
///
/// # Safety
/// Every pointer is null or addresses as many elements as stated, and the routine is of the type
/// declared.
#[unsafe(no_mangle)]
pub unsafe extern "C-unwind" fn e04abf_(
    funct: FunctAbf,
    e1: *mut f64,
    e2: *mut f64,
    a: *mut f64,
    b: *mut f64,
    maxcal: *mut Integer,
    x: *mut f64,
    f: *mut f64,
    ifail: *mut Integer,
) {
    let body = |shield: &_| {
        arguments!(e1 "E1", e2 "E2", a "A", b "B", maxcal "MAXCAL", x "X", f "F");
        let funct = funct.ok_or(Invalid::Null("FUNCT"))?;
        let call = OneVariableCall { e1, e2, a, b, maxcal, x, f, g: None };
        // SAFETY: by this function's contract.
        call.run(shield, &|xc, fc, _| unsafe { funct(xc, fc) })
    };
    // SAFETY: by this function's contract.
    unsafe { run_routine("e04abf", ifail, body) }
}
