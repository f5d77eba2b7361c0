//! Breaks text into records of limited length, and writes them on a message unit.

use super::replaceable;
use super::units::{READ_UNIT, STANDARD_OUTPUT, UnitRoutine};
use crate::ffi::types::Integer;
use std::fmt;

/// NAG's records are no longer than this, so a program's own X04BAF may have room for no more.
const MAX_RECORD_LENGTH: usize = 80;

/// Writes lines without allocating, so it works when memory has run out.
/// It goes through the symbols X04AAF, X04ABF and X04BAF, in case the program has its own.
pub struct Printer {
    unit: Integer,
    /// The line so far. It begins with the prefix, which every line has.
    line: [u8; MAX_RECORD_LENGTH],
    length: usize,
    prefix_length: usize,
}

impl Printer {
    pub fn for_errors() -> Self {
        Self::new(replaceable::x04aaf::routine(), " ** ")
    }

    pub fn for_advice() -> Self {
        Self::new(replaceable::x04abf::routine(), " ")
    }

    fn new(ask_unit: UnitRoutine, prefix: &str) -> Self {
        // A variable, since the program's own routine may write to it.
        let mut iflag = READ_UNIT;
        let mut unit = STANDARD_OUTPUT;
        // SAFETY: both arguments point to locals.
        unsafe { ask_unit(&raw mut iflag, &raw mut unit) };
        let mut line = [b' '; MAX_RECORD_LENGTH];
        line[..prefix.len()].copy_from_slice(prefix.as_bytes());
        Self { unit, line, length: prefix.len(), prefix_length: prefix.len() }
    }

    /// Writes `text`, broken at newlines and wherever a line is full.
    pub fn print(&mut self, text: fmt::Arguments) {
        let _ = fmt::Write::write_fmt(self, text);
        self.break_line_at(self.length);
    }

    /// Writes the line up to `end`, drops any blank there, and carries the rest over to the next.
    fn break_line_at(&mut self, end: usize) {
        if self.unit >= 0 {
            // Copies, since the program's own routine may write to them.
            let mut unit = self.unit;
            let mut record = self.line;
            let write = replaceable::x04baf::routine();
            // SAFETY: the arguments point to locals, and `end` is within the record.
            unsafe { write(&raw mut unit, record.as_mut_ptr().cast(), end) };
        }
        let rest = (end + 1).min(self.length)..self.length;
        self.length = self.prefix_length + rest.len();
        self.line.copy_within(rest, self.prefix_length);
    }

    /// Where to break a full line: at its last blank, or at its end if it is all one word.
    fn last_word_break(&self) -> usize {
        match self.line.iter().rposition(|&byte| byte == b' ') {
            Some(blank) if blank >= self.prefix_length => blank,
            _ => self.length,
        }
    }
}

impl fmt::Write for Printer {
    fn write_str(&mut self, text: &str) -> fmt::Result {
        for byte in text.bytes() {
            let is_full = self.length == MAX_RECORD_LENGTH;
            if byte == b'\n' || (is_full && byte == b' ') {
                self.break_line_at(self.length);
                continue;
            }
            if is_full {
                self.break_line_at(self.last_word_break());
            }
            self.line[self.length] = byte;
            self.length += 1;
        }
        Ok(())
    }
}
