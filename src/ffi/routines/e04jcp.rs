//! E04JCP: the MONFUN of a program that has none.

use crate::ffi::types::Integer;

/// E04JCP: a MONFUN that only sets inform to 0.
///
/// # Safety
/// Every pointer is null or addresses as many elements as stated.
#[unsafe(no_mangle)]
pub unsafe extern "C-unwind" fn e04jcp_(
    n: *const Integer,
    nf: *const Integer,
    x: *const f64,
    f: *const f64,
    rho: *const f64,
    iuser: *mut Integer,
    ruser: *mut f64,
    inform: *mut Integer,
) {
    let _ = (n, nf, x, f, rho, iuser, ruser);
    // SAFETY: by this function's contract.
    if let Some(inform) = unsafe { inform.as_mut() } {
        *inform = 0;
    }
}
