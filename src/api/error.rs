//! The ways in which a call can fail.

use super::Solution;
use crate::engine::OutOfMemory;
use crate::wording::{self, MEMORY_NEEDED};
use std::fmt;

/// Why there is no [`Solution`].
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Error {
    /// An argument breaks a rule, and the objective was not called. The text names both.
    InvalidInput(String),
    /// The memory for the Hessian and its factors could not be had, and F had not yet fallen.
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

/// Why [`Problem::try_minimise`](super::Problem::try_minimise) failed.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Failure<E> {
    /// As for [`minimise`](super::minimise).
    Solver(Error),
    /// The objective, or its Hessian, returned an error. Neither was called again.
    Objective {
        /// What it returned.
        error: E,
        /// The best point so far. If the first call failed it is the start, with a value of NaN.
        best: Box<Solution>,
    },
}

impl<E: fmt::Display> fmt::Display for Failure<E> {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Failure::Solver(error) => error.fmt(formatter),
            Failure::Objective { error, .. } => write!(formatter, "the objective failed: {error}"),
        }
    }
}

impl<E: fmt::Debug + fmt::Display> std::error::Error for Failure<E> {}

pub(crate) fn require(holds: bool, text: fmt::Arguments) -> Result<(), Error> {
    if holds { Ok(()) } else { Err(Error::InvalidInput(wording::to_string(text)?)) }
}
