//! The error of a call whose objective can itself fail.

use super::error::Error;
use super::solution::Solution;
use std::fmt;

/// Why [`Problem::try_minimise`](super::Problem::try_minimise) failed.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Failure<E> {
    /// An argument is invalid, or memory ran out, as for [`minimise`](super::minimise).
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
