//! Reads a record from one of the program's Fortran units.

use super::types::Integer;
use std::ffi::{c_char, c_int};

/// `BOXNEWTON_READ(UNIT, LINE, STATUS)`, with the length of LINE.
type ReadRoutine = unsafe extern "C-unwind" fn(*const Integer, *mut c_char, *mut Integer, usize);

// These are in `fortran_io.c`.
unsafe extern "C" {
    /// Reads through gfortran's runtime. Returns 0 if the unit is not gfortran's.
    fn boxnewton_read_record(unit: i64, text: *mut u8, length: usize, status: &mut i32) -> c_int;
    /// The routine of `boxnewton_read.f90`, if the program has it.
    safe fn boxnewton_find_reader() -> Option<ReadRoutine>;
}

/// Why no record was read.
#[derive(Clone, Copy)]
pub enum NoRecord {
    EndOfFile,
    /// The READ failed with this IOSTAT.
    Refused(Integer),
    /// We have no way into the runtime that the unit lives in.
    Unreachable,
}

/// Fills `line` with the next record, padded with blanks, as READ (unit, '(A)') does.
pub fn read_record(unit: Integer, line: &mut [u8]) -> Result<(), NoRecord> {
    let status = match boxnewton_find_reader() {
        Some(read) => {
            let mut status = 0;
            // SAFETY: it is `boxnewton_read.f90`, and the pointer and length are those of a slice.
            unsafe { read(&raw const unit, line.as_mut_ptr().cast(), &raw mut status, line.len()) };
            status
        }
        None => read_through_gfortran(unit, line).ok_or(NoRecord::Unreachable)?,
    };
    match status {
        0 => Ok(()),
        ..0 => Err(NoRecord::EndOfFile),
        1.. => Err(NoRecord::Refused(status)),
    }
}

/// Returns the IOSTAT, or `None` if the unit is not gfortran's.
#[allow(clippy::useless_conversion, reason = "which of them widens depends on the integers")]
fn read_through_gfortran(unit: Integer, line: &mut [u8]) -> Option<Integer> {
    let mut status = 0;
    // SAFETY: the pointer and length are those of a slice.
    let is_read =
        unsafe { boxnewton_read_record(unit.into(), line.as_mut_ptr(), line.len(), &mut status) };
    (is_read != 0).then_some(status.into())
}
