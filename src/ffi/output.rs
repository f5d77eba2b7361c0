//! The two message units, and the writing of records to them.

use super::types::Integer;
use super::utilities::{x04aaf::x04aaf_, x04abf::x04abf_, x04baf::x04baf_};
use std::ffi::{CStr, c_char, c_void};
use std::fmt;
use std::hint::black_box;
use std::sync::Mutex;

unsafe extern "C" {
    fn boxnewton_write_record(unit: i64, text: *const u8, length: usize);
    fn boxnewton_search(name: *const c_char) -> *const c_void;
}

/// A unit number that a program can read and set.
pub struct Unit(Mutex<Integer>);

pub static ERROR_UNIT: Unit = Unit(Mutex::new(6));
pub static ADVISORY_UNIT: Unit = Unit(Mutex::new(6));

impl Unit {
    /// Reads the unit into `number` if `iflag` is 0, and sets it from `number` if `iflag` is 1.
    ///
    /// # Safety
    /// Each pointer is null or readable, and `number` is writable if `iflag` is 0.
    pub unsafe fn exchange(&self, iflag: *const Integer, number: *mut Integer) {
        let (Ok(mut unit), false) = (self.0.lock(), iflag.is_null() || number.is_null()) else {
            return;
        };
        // SAFETY: neither is null. With IFLAG = 1 `number` may be a literal, and is only read.
        unsafe {
            match *iflag {
                0 => *number = *unit,
                1 => *unit = *number,
                _ => {}
            }
        }
    }
}

/// Writes `text`, less its trailing blanks, as one record. A negative unit gets nothing.
pub fn write_record(unit: Integer, text: &[u8]) {
    let length = text.iter().rposition(|&byte| byte != b' ').map_or(0, |last| last + 1);
    let text = if length == 0 { b" " } else { &text[..length] };
    if unit >= 0 {
        #[allow(clippy::useless_conversion, reason = "it widens unless integers have 64 bits")]
        let unit = i64::from(unit);
        // SAFETY: the pointer and length are those of a slice.
        unsafe { boxnewton_write_record(unit, text.as_ptr(), text.len()) };
    }
}

/// The program's own routine of one of these `names` if it has one, or else `ours`.
///
/// # Safety
/// `Routine` is a function pointer, of the type that a routine of that name has.
unsafe fn replaceable<Routine>(names: [&CStr; 2], ours: Routine) -> Routine {
    // SAFETY: each name ends in a null.
    let found = names.map(|name| unsafe { boxnewton_search(name.as_ptr()) });
    match found.iter().find(|address| !address.is_null()) {
        // SAFETY: by this function's contract.
        Some(address) => unsafe { std::mem::transmute_copy(address) },
        // The linker makes the choice, provided that the compiler does not bind the call.
        None => black_box(ours),
    }
}

/// Writes lines of at most 80 characters without allocating, so it works when memory has run out.
/// It goes through the symbols X04AAF, X04ABF and X04BAF, in case the program has its own.
pub struct Printer {
    unit: Integer,
    prefix: &'static str,
    line: [u8; 80],
    length: usize,
}

type UnitRoutine = unsafe extern "C-unwind" fn(*const Integer, *mut Integer);
type RecordRoutine = unsafe extern "C-unwind" fn(*const Integer, *const c_char, usize);

impl Printer {
    pub fn for_errors() -> Self {
        Self::new([c"x04aaf_", c"X04AAF"], x04aaf_, " ** ")
    }

    pub fn for_advice() -> Self {
        Self::new([c"x04abf_", c"X04ABF"], x04abf_, " ")
    }

    fn new(names: [&CStr; 2], ask_unit: UnitRoutine, prefix: &'static str) -> Self {
        let (mut iflag, mut unit) = (0, 6);
        // SAFETY: the names are those of `ask_unit`, and both arguments point to locals.
        unsafe { replaceable(names, ask_unit)(&raw mut iflag, &raw mut unit) };
        let mut line = [b' '; 80];
        line[..prefix.len()].copy_from_slice(prefix.as_bytes());
        Self { unit, prefix, line, length: prefix.len() }
    }

    /// Writes `text`, broken at newlines and wherever a line is full.
    pub fn print(&mut self, text: fmt::Arguments) {
        let _ = fmt::Write::write_fmt(self, text);
        self.emit(self.length);
    }

    /// Writes the line up to `end`, and carries the rest over to the next.
    fn emit(&mut self, end: usize) {
        let (mut unit, mut record) = (self.unit, self.line);
        if unit >= 0 {
            // SAFETY: the arguments are local copies, and `end` is within the record.
            unsafe {
                let write = replaceable::<RecordRoutine>([c"x04baf_", c"X04BAF"], x04baf_);
                write(&raw mut unit, record.as_mut_ptr().cast(), end);
            }
        }
        let rest = (end + 1).min(self.length)..self.length;
        self.length = self.prefix.len() + rest.len();
        self.line.copy_within(rest, self.prefix.len());
    }
}

impl fmt::Write for Printer {
    fn write_str(&mut self, text: &str) -> fmt::Result {
        for byte in text.bytes() {
            let is_full = self.length == self.line.len();
            if byte == b'\n' || (is_full && byte == b' ') {
                self.emit(self.length);
                continue;
            }
            if is_full {
                let blank = self.line.iter().rposition(|&byte| byte == b' ');
                self.emit(blank.filter(|&blank| blank >= self.prefix.len()).unwrap_or(self.length));
            }
            self.line[self.length] = byte;
            self.length += 1;
        }
        Ok(())
    }
}
