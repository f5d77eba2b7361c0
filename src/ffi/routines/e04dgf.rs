//! E04DGF: minimisation without bounds, with the gradient, in little memory.

use crate::ffi::conjugate_gradient::{GradientCall, OptionStore};
use crate::ffi::types::{Integer, Objfun};

/// E04DGF: minimises a function from its first derivatives, in memory proportional to n.
/// It takes its options from e04dkf_ and e04djf_, and by default prints a report.
///
/// - n: the number of variables; at least 1.
/// - objfun: evaluates F and its gradient. Its last call is at the x returned.
/// - iter, objf, objgrd: receive the iterations, F at x, and the n first derivatives there.
/// - x: the n starting values. On exit the best point accepted.
/// - iwork, work: never touched.
/// - iuser, ruser: passed to objfun.
/// - ifail: on entry as for e04kdf_. On exit 0 for a minimum, 3 the iteration limit reached, 4 too
///   small a limit on steps, 6 no lower point, 7 a wrong gradient, 8 a tiny gradient at the start,
///   9 a bad argument, -999 no memory, or the negative mode that objfun set.
///
/// # Safety
/// Every pointer is null or addresses as many elements as stated, and the routines are of the
/// types declared.
#[unsafe(no_mangle)]
pub unsafe extern "C-unwind" fn e04dgf_(
    n: *const Integer,
    objfun: Objfun,
    iter: *mut Integer,
    objf: *mut f64,
    objgrd: *mut f64,
    x: *mut f64,
    iwork: *mut Integer,
    work: *mut f64,
    iuser: *mut Integer,
    ruser: *mut f64,
    ifail: *mut Integer,
) {
    let _ = (iwork, work);
    let call = GradientCall { n, objfun, iter, objf, objgrd, x, iuser, ruser, ifail };
    // SAFETY: by this function's contract.
    unsafe { call.run("e04dgf", Ok(OptionStore::Shared)) }
}
