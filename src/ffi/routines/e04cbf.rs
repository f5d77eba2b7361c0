//! E04CBF: Nelder and Mead's simplex, with two tests.

use crate::ffi::arguments::{arguments, require_routine};
use crate::ffi::callbacks::{Routines, UserData};
use crate::ffi::failure::run_routine;
use crate::ffi::simplex::{SimplexCall, SimplexMonitor};
use crate::ffi::types::{Funct1, Integer, MonitCbf};
use crate::simplex::SimplexTolerance;

/// E04CBF: minimises a function from its values, by Nelder and Mead's simplex. Its success says only
/// that a test on the simplex is met. To confirm a minimum, use e04jyf_.
///
/// - n: the number of variables; at least 1.
/// - x: the n starting values. On exit the lowest point met.
/// - f: receives F at x.
/// - tolf: the run ends when the standard deviation of F over the vertices is below this.
/// - tolx: it also ends when the simplex has shrunk to below this share of its first size.
/// - funct: evaluates F.
/// - monit: is shown each iteration. May be e04cbk_, or null.
/// - maxcal: the most calls of funct; at least 1.
/// - iuser, ruser: passed to funct and monit.
/// - ifail: on entry as for e04kdf_. On exit 0 if a test is met, 1 a bad argument, 2 if maxcal was
///   reached or F was not finite at any first vertex, -999 no memory.
///
/// # Safety
/// Every pointer is null or addresses as many elements as stated, and the routines are of the
/// types declared.
#[unsafe(no_mangle)]
pub unsafe extern "C-unwind" fn e04cbf_(
    n: *const Integer,
    x: *mut f64,
    f: *mut f64,
    tolf: *const f64,
    tolx: *const f64,
    funct: Funct1,
    monit: MonitCbf,
    maxcal: *const Integer,
    iuser: *mut Integer,
    ruser: *mut f64,
    ifail: *mut Integer,
) {
    let body = |shield: &_| {
        arguments!(n "N", x "X", f "F", tolf "TOLF", tolx "TOLX", maxcal "MAXCAL");
        arguments!(iuser "IUSER", ruser "RUSER");
        require_routine("FUNCT", funct)?;
        let user = UserData::new(iuser, ruser);
        let routines = Routines::Values { funct1: funct, user };
        let tolerance = SimplexTolerance { spread: tolf.number()?, size: tolx.number()? };
        let monitor = SimplexMonitor::Cbf(monit, user);
        SimplexCall { n, x, f, tolerance, routines, monitor, maxcal }.run(shield)
    };
    // SAFETY: by this function's contract.
    unsafe { run_routine("e04cbf", ifail, body) }
}
