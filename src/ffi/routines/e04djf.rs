//! E04DJF: reads options of E04DGF from a file.

use crate::ffi::conjugate_gradient::{OptionStore, set_from_file};
use crate::ffi::types::Integer;

/// E04DJF: as e04dkf_, for each line of a file from one that says Begin to one that says End.
///
/// - ioptns: the Fortran unit, which is read from where the program has left it. A program that is
///   not built by gfortran must include boxnewton_read.f90.
/// - inform: receives 0, or 1 if the unit cannot be read, 2 if there is no End, 3 if there is no
///   Begin, or 5 if a line was not understood.
///
/// # Safety
/// Every pointer is null or addresses as many elements as stated.
#[unsafe(no_mangle)]
pub unsafe extern "C-unwind" fn e04djf_(ioptns: *const Integer, inform: *mut Integer) {
    // SAFETY: by this function's contract.
    unsafe { set_from_file("e04djf", Ok(OptionStore::Shared), ioptns, inform) }
}
