//! E04DKA: sets an option of E04DGA.

use crate::ffi::conjugate_gradient::{OptionStore, set_from_string};
use crate::ffi::types::Integer;
use std::ffi::c_char;

/// E04DKA: as e04dkf_, for the calls of e04dga_ that are given the same arrays.
///
/// - lwsav, iwsav, rwsav: as for e04dga_.
/// - inform: receives 0, or 5 if the text was not understood, or 1 for a null pointer.
///
/// # Safety
/// Every pointer is null or addresses as many elements as stated.
#[unsafe(no_mangle)]
pub unsafe extern "C-unwind" fn e04dka_(
    str: *const c_char,
    lwsav: *mut Integer,
    iwsav: *mut Integer,
    rwsav: *mut f64,
    inform: *mut Integer,
    str_length: usize,
) {
    let _ = lwsav;
    // SAFETY: by this function's contract.
    unsafe {
        set_from_string("e04dka", OptionStore::in_arrays(iwsav, rwsav), str, str_length, inform)
    }
}
