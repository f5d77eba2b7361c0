//! E04DKF: sets an option of E04DGF.

use crate::ffi::conjugate_gradient::{OptionStore, set_from_string};
use std::ffi::c_char;
use std::ptr::null_mut;

/// E04DKF: sets an option for all later calls of e04dgf_, such as "Iteration Limit = 200".
///
/// - str: the text, which needs no terminator.
/// - str_length: its length, by value. Fortran passes this unseen.
///
/// # Safety
/// Every pointer is null or addresses as many elements as stated.
#[unsafe(no_mangle)]
pub unsafe extern "C-unwind" fn e04dkf_(str: *const c_char, str_length: usize) {
    // SAFETY: by this function's contract.
    unsafe { set_from_string("e04dkf", Ok(OptionStore::Shared), str, str_length, null_mut()) }
}
