//! The error of a call that gives no solution, and the tests of input that raise it.

use crate::engine::OutOfMemory;
use crate::wording::{self, MEMORY_NEEDED};
use std::fmt;

/// The most numbers in an array. A negative count that was converted to `size_t` is beyond this.
const MAX_ARRAY_LENGTH: usize = isize::MAX as usize / size_of::<f64>();

/// Why there is no [`Solution`](super::Solution).
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Error {
    /// An argument is invalid, and the objective was not called. The text says which, and why.
    InvalidInput(String),
    /// Memory ran out before a point lower than the start was found.
    OutOfMemory,
}

impl fmt::Display for Error {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Error::InvalidInput(text) => formatter.write_str(text),
            Error::OutOfMemory => write!(formatter, "out of memory: {MEMORY_NEEDED}"),
        }
    }
}

impl std::error::Error for Error {}

#[doc(hidden)]
impl From<OutOfMemory> for Error {
    fn from(_: OutOfMemory) -> Self {
        Error::OutOfMemory
    }
}

/// The error whose message is `text`, if there is memory for that.
pub fn invalid_input(text: fmt::Arguments) -> Error {
    wording::to_string(text).map_or(Error::OutOfMemory, Error::InvalidInput)
}

/// Refuses the input, with the message `text`, unless `holds`.
pub fn require(holds: bool, text: fmt::Arguments) -> Result<(), Error> {
    if holds { Ok(()) } else { Err(invalid_input(text)) }
}

/// Refuses a count that is zero, or more than any array of numbers can hold.
pub fn require_array_length(name: &str, length: usize) -> Result<(), Error> {
    require(length >= 1, format_args!("{name} = 0, but it must be at least 1"))?;
    let text = format_args!("{name} = {length}, but no array can be that long. Was it negative?");
    require(length <= MAX_ARRAY_LENGTH, text)
}
