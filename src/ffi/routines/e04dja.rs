//! E04DJA: reads options of E04DGA from a file.

use crate::ffi::conjugate_gradient::{OptionStore, set_from_file};
use crate::ffi::types::Integer;

/// E04DJA: as e04djf_, for the calls of e04dga_ that are given the same arrays.
///
/// - lwsav, iwsav, rwsav: as for e04dga_.
///
/// # Safety
/// Every pointer is null or addresses as many elements as stated.
#[unsafe(no_mangle)]
pub unsafe extern "C-unwind" fn e04dja_(
    ioptns: *const Integer,
    lwsav: *mut Integer,
    iwsav: *mut Integer,
    rwsav: *mut f64,
    inform: *mut Integer,
) {
    let _ = lwsav;
    // SAFETY: by this function's contract.
    unsafe { set_from_file("e04dja", OptionStore::in_arrays(iwsav, rwsav), ioptns, inform) }
}
