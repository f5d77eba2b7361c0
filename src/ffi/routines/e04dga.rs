//! E04DGA: E04DGF, with its options in the caller's arrays.

use crate::ffi::conjugate_gradient::{GradientCall, OptionStore};
use crate::ffi::types::{Integer, Objfun};

/// E04DGA: as e04dgf_, but it takes its options from e04dka_ and e04dja_, and by default prints
/// nothing.
///
/// - lwsav, iwsav, rwsav: hold the options, from e04wbf_ on. They have 120, 610 and 475 elements.
///
/// # Safety
/// Every pointer is null or addresses as many elements as stated, and the routines are of the
/// types declared.
#[unsafe(no_mangle)]
pub unsafe extern "C-unwind" fn e04dga_(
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
    lwsav: *mut Integer,
    iwsav: *mut Integer,
    rwsav: *mut f64,
    ifail: *mut Integer,
) {
    let _ = (iwork, work, lwsav);
    let call = GradientCall { n, objfun, iter, objf, objgrd, x, iuser, ruser, ifail };
    // SAFETY: by this function's contract.
    unsafe { call.run("e04dga", OptionStore::in_arrays(iwsav, rwsav)) }
}
