//! A caller's CHARACTER argument, whose length Fortran passes unseen.

use std::ffi::c_char;
use std::fmt::{self, Display, Formatter, Write};

/// A message quotes no more of a name than this.
const MAX_QUOTED_LENGTH: usize = 48;

/// The characters of an argument. `None` if the pointer is null.
///
/// # Safety
/// `pointer` is null, or addresses `length` characters that do not change while the result is used.
pub unsafe fn characters<'a>(pointer: *const c_char, length: usize) -> Option<&'a [u8]> {
    // Older compilers, and C programs written for them, pass an int and leave the top half unset.
    let length = usize::try_from(length as i32).unwrap_or(0);
    // SAFETY: by this function's contract.
    (!pointer.is_null()).then(|| unsafe { std::slice::from_raw_parts(pointer.cast(), length) })
}

/// Displays the text without its outer blanks, and with `?` for what is not printable ASCII.
pub struct Printable<'a>(pub &'a [u8]);

impl Display for Printable<'_> {
    fn fmt(&self, out: &mut Formatter) -> fmt::Result {
        for &byte in self.0.trim_ascii() {
            out.write_char(match byte {
                _ if byte.is_ascii_whitespace() => ' ',
                _ if byte.is_ascii_graphic() => char::from(byte),
                _ => '?',
            })?;
        }
        Ok(())
    }
}

/// The start of a name, copied for a message.
#[derive(Clone, Copy)]
pub struct QuotedName([u8; MAX_QUOTED_LENGTH]);

impl QuotedName {
    pub fn new(name: &[u8]) -> Self {
        Self(std::array::from_fn(|k| name.get(k).copied().unwrap_or(b' ')))
    }
}

impl Display for QuotedName {
    fn fmt(&self, out: &mut Formatter) -> fmt::Result {
        write!(out, "'{}'", Printable(&self.0))
    }
}
