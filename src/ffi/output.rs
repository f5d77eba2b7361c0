//! The two message units, and the writing of records to them.

use super::replaceable::{self, RecordRoutine, UnitRoutine};
use super::types::Integer;
use std::fmt;
use std::sync::Mutex;

unsafe extern "C" {
    fn boxnewton_write_record(unit: i64, text: *const u8, length: usize);
    /// Flushes the program's output, and ends it with status 1.
    pub safe fn boxnewton_halt() -> !;
    safe fn boxnewton_find_writer() -> Option<RecordRoutine>;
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
    if unit < 0 {
        return;
    }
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

/// Writes lines of at most 80 characters without allocating, so it works when memory has run out.
/// It goes through the symbols X04AAF, X04ABF and X04BAF, in case the program has its own.
pub struct Printer {
    unit: Integer,
    prefix: &'static str,
    line: [u8; 80],
    length: usize,
}

impl Printer {
    pub fn for_errors() -> Self {
        Self::new(replaceable::x04aaf::first(), " ** ")
    }

    pub fn for_advice() -> Self {
        Self::new(replaceable::x04abf::first(), " ")
    }

    fn new(ask_unit: UnitRoutine, prefix: &'static str) -> Self {
        let (mut iflag, mut unit) = (0, 6);
        // SAFETY: both arguments point to locals.
        unsafe { ask_unit(&raw mut iflag, &raw mut unit) };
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
            let write = replaceable::x04baf::first();
            // SAFETY: the arguments are local copies, and `end` is within the record.
            unsafe { write(&raw mut unit, record.as_mut_ptr().cast(), end) };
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
