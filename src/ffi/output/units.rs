//! The two message units, and the writing of one record on a unit.

use crate::ffi::types::Integer;
use std::ffi::c_char;
use std::sync::Mutex;

/// `X04AAF(IFLAG, NERR)` or `X04ABF(IFLAG, NADV)`.
pub type UnitRoutine = unsafe extern "C-unwind" fn(*const Integer, *mut Integer);
/// `X04BAF(NOUT, REC)`, with the length of REC.
pub type RecordRoutine = unsafe extern "C-unwind" fn(*const Integer, *const c_char, usize);

// These are in `fortran_io.c` and `runtimes.c`.
unsafe extern "C" {
    /// Writes a record through gfortran's runtime, or else on standard error.
    fn boxnewton_write_record(unit: i64, text: *const u8, length: usize);
    /// The routine of `x04baf.f90`, if CMake has built that into the program.
    safe fn boxnewton_find_writer() -> Option<RecordRoutine>;
    /// Flushes the program's output, and ends it with status 1.
    pub safe fn boxnewton_halt() -> !;
}

/// Fortran's unit for standard output, where messages go at first.
pub const STANDARD_OUTPUT: Integer = 6;

/// The IFLAG with which X04AAF and X04ABF read their unit.
pub const READ_UNIT: Integer = 0;
/// The IFLAG with which they set it.
const SET_UNIT: Integer = 1;

/// A unit number that a program can read and set.
pub struct MessageUnit(Mutex<Integer>);

pub static ERROR_UNIT: MessageUnit = MessageUnit(Mutex::new(STANDARD_OUTPUT));
pub static ADVISORY_UNIT: MessageUnit = MessageUnit(Mutex::new(STANDARD_OUTPUT));

impl MessageUnit {
    /// Reads the unit into `number`, or sets it from `number`, as `iflag` says.
    ///
    /// # Safety
    /// Each pointer is null or readable, and `number` is writable if `iflag` is `READ_UNIT`.
    pub unsafe fn read_or_set(&self, iflag: *const Integer, number: *mut Integer) {
        if iflag.is_null() || number.is_null() {
            return;
        }
        let Ok(mut unit) = self.0.lock() else { return };
        // SAFETY: neither is null. With `SET_UNIT`, `number` may be a literal, and is only read.
        unsafe {
            match *iflag {
                READ_UNIT => *number = *unit,
                SET_UNIT => *unit = *number,
                _ => {}
            }
        }
    }
}

/// Writes `text`, less its trailing blanks, as one record. A negative unit gets nothing.
pub fn write_record(unit: Integer, text: &[u8]) {
    if unit < 0 {
        return;
    }
    let text = match text.iter().rposition(|&byte| byte != b' ') {
        Some(last) => &text[..=last],
        None => b" ",
    };
    if let Some(write) = boxnewton_find_writer() {
        // SAFETY: it is `x04baf.f90`, which only reads its arguments.
        unsafe { write(&raw const unit, text.as_ptr().cast(), text.len()) };
    } else {
        #[allow(clippy::useless_conversion, reason = "it widens unless integers have 64 bits")]
        let unit = i64::from(unit);
        // SAFETY: the pointer and length are those of a slice.
        unsafe { boxnewton_write_record(unit, text.as_ptr(), text.len()) };
    }
}
