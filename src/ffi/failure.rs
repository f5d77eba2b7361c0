//! The IFAIL convention: what each failure is called, what is printed, and when the program halts.

use super::arguments::{Invalid, NO_BOUND};
use super::float_state::Shield;
use super::output::{Printer, boxnewton_halt};
use super::types::Integer;
use crate::engine::check::{Derivative, JacobianMismatch, Mismatch};
use crate::engine::{Ending, Halt, OutOfMemory};
use crate::wording::{Account, COMPREHENSIVE, MEMORY_NEEDED, UNSET, WrongDerivative};
use std::fmt;

/// How likely it is that a point which failed the tests for a minimum is one all the same.
#[derive(Clone, Copy)]
pub enum Confidence {
    Probable,
    Possible,
    Unlikely,
    VeryUnlikely,
}

pub enum Failure {
    Invalid(Invalid),
    Halted(Halt),
    OutOfMemory,
    EvaluationLimit(Account),
    NoLowerPoint(Account),
    DoubtfulMultipliers(Account),
    /// From E04HCF and E04HDF.
    CheckFailed(Mismatch),
    NothingToCheck,
    /// From the easy-to-use routines.
    Unconfirmed(Account, Confidence),
    Unbounded {
        variable: usize,
        value: f64,
    },
    WrongAtStart(Mismatch),
    /// From the routines for least squares.
    WrongJacobian(JacobianMismatch),
    /// A residual at the start or, if there is a column, one of its derivatives.
    UnusableResidual {
        row: usize,
        column: Option<usize>,
        value: f64,
    },
    NoSingularValues,
    NoRoomForJacobian {
        m: usize,
        n: usize,
    },
    /// From the routines for one variable.
    WideInterval {
        calls: usize,
        a: f64,
        b: f64,
    },
    NowhereFinite {
        calls: usize,
    },
    /// From E04YCF.
    ZeroJacobian,
    LowRank {
        rank: usize,
        n: usize,
    },
    NoRoomForVectors {
        n: usize,
    },
}

impl Failure {
    fn code(&self) -> Integer {
        match self {
            Failure::Halted(Halt(iflag)) => Integer::try_from(*iflag).unwrap_or(Integer::MIN),
            Failure::OutOfMemory
            | Failure::NoRoomForJacobian { .. }
            | Failure::NoRoomForVectors { .. } => -999,
            Failure::Invalid(_) => 1,
            Failure::EvaluationLimit(_) | Failure::CheckFailed(_) | Failure::NothingToCheck => 2,
            Failure::NoLowerPoint(_) | Failure::UnusableResidual { .. } => 3,
            Failure::NoSingularValues => 4,
            Failure::DoubtfulMultipliers(_) | Failure::Unconfirmed(_, Confidence::Probable) => 5,
            Failure::Unconfirmed(_, Confidence::Possible) => 6,
            Failure::Unconfirmed(_, Confidence::Unlikely) => 7,
            Failure::Unconfirmed(_, Confidence::VeryUnlikely) => 8,
            Failure::Unbounded { .. } | Failure::WrongJacobian(_) => 9,
            Failure::WrongAtStart(Mismatch { subject: Derivative::Gradient, .. }) => 10,
            Failure::WrongAtStart(Mismatch { subject: Derivative::Hessian, .. }) => 11,
            Failure::WideInterval { .. }
            | Failure::NowhereFinite { .. }
            | Failure::ZeroJacobian => 2,
            Failure::LowRank { rank, .. } => Integer::try_from(rank + 2).unwrap_or(Integer::MAX),
        }
    }
}

/// How a run ended, in the terms of the comprehensive routines.
pub fn outcome(account: Account) -> Result<(), Failure> {
    Err(match account.ending {
        Ending::Minimum(_) if account.is_success => return Ok(()),
        Ending::EvaluationLimit => Failure::EvaluationLimit(account),
        Ending::Minimum(_) | Ending::Unresolved(_) if account.has_doubtful_multiplier => {
            Failure::DoubtfulMultipliers(account)
        }
        Ending::Minimum(_) | Ending::Unresolved(_) | Ending::NotFiniteAtStart => {
            Failure::NoLowerPoint(account)
        }
        Ending::Halted(halt) => Failure::Halted(halt),
        Ending::OutOfMemory => Failure::OutOfMemory,
    })
}

/// Runs the body of an export under a `Shield`, and reports its outcome as `ifail` directs.
///
/// # Safety
/// `ifail` is null or points to a writable integer.
pub unsafe fn run_routine(
    name: &str,
    ifail: *mut Integer,
    body: impl FnOnce(&Shield) -> Result<(), Failure>,
) {
    // SAFETY: by this function's contract. With no IFAIL, a message is all that can be given.
    let mode = if ifail.is_null() { -1 } else { unsafe { *ifail } };
    let code = Shield::around(|shield| {
        let outcome =
            if ifail.is_null() { Err(Invalid::Null("IFAIL").into()) } else { body(shield) };
        let Err(failure) = outcome else { return 0 };
        if mode <= 0 {
            announce(name, &failure, mode == 0);
        }
        failure.code()
    });
    if !ifail.is_null() {
        // SAFETY: by this function's contract.
        unsafe { *ifail = code };
    }
    if code != 0 && mode == 0 {
        boxnewton_halt();
    }
}

#[cold]
fn announce(name: &str, failure: &Failure, is_hard: bool) {
    let closing = if is_hard {
        "hard failure - execution terminated"
    } else {
        "soft failure - control returned"
    };
    Printer::for_errors().print(format_args!(
        "{failure}\nABNORMAL EXIT from boxnewton routine {name}: IFAIL ={:6}\nboxnewton {closing}",
        failure.code()
    ));
}

impl fmt::Display for Failure {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Failure::Invalid(invalid) => write!(out, "On entry, {invalid}."),
            Failure::Halted(Halt(iflag)) => {
                write!(out, "The caller's routine set IFLAG = {iflag} to ask for a stop.")
            }
            Failure::OutOfMemory => write!(out, "Out of memory: {MEMORY_NEEDED}."),
            Failure::EvaluationLimit(account)
            | Failure::NoLowerPoint(account)
            | Failure::DoubtfulMultipliers(account) => account.fmt(out),
            Failure::CheckFailed(mismatch) | Failure::WrongAtStart(mismatch) => {
                WrongDerivative(mismatch, &COMPREHENSIVE).fmt(out)
            }
            Failure::NothingToCheck => write!(
                out,
                "F or one of its derivatives is unset or not finite (NaN or Inf) at X.\nCheck the code that computes them, or choose another point."
            ),
            Failure::Unconfirmed(account, confidence) => {
                let likelihood = match confidence {
                    Confidence::Probable => "probable",
                    Confidence::Possible => "possible",
                    Confidence::Unlikely => "unlikely",
                    Confidence::VeryUnlikely => "very unlikely",
                };
                write!(out, "It is {likelihood} that X is a local minimum.\n{account}")
            }
            Failure::WrongJacobian(JacobianMismatch { row, column, supplied, estimate }) => write!(
                out,
                "The Jacobian is very probably wrong.\nFJAC({},{}) = {supplied:.4e}, but differences give {estimate:.4e}.",
                row + 1,
                column + 1
            ),
            Failure::UnusableResidual { row, column, value } => {
                match column {
                    Some(column) => write!(out, "FJAC({},{})", row + 1, column + 1)?,
                    None => write!(out, "FVEC({})", row + 1)?,
                }
                if value.abs().to_bits() == UNSET.to_bits() {
                    return write!(out, " was never set by your routine, or was used unset.");
                }
                write!(
                    out,
                    " = {value:?} at the starting point, but it must be finite.\nStart where the residuals are defined."
                )
            }
            Failure::NoSingularValues => write!(
                out,
                "The singular values of the Jacobian at X could not be found, so S is zero.\nX and FSUMSQ are the best that were met."
            ),
            Failure::NoRoomForJacobian { m, n } => write!(
                out,
                "Out of memory: with M = {m} and N = {n}, a fit takes about 8 (M + 12 N) (N + 3) bytes."
            ),
            Failure::WideInterval { calls, a, b } => write!(
                out,
                "MAXCAL = {calls} calls have narrowed the interval only to A = {a:?} and B = {b:?}.\nCall again from these, or raise MAXCAL, E1 or E2."
            ),
            Failure::NowhereFinite { calls } => write!(
                out,
                "FC was unset or not finite (NaN or Inf) at all {calls} points tried.\nCheck FUNCT, or narrow A and B to where F is defined."
            ),
            Failure::ZeroJacobian => write!(
                out,
                "Every singular value in S is zero, so there is no covariance.\nCheck that S is where the minimiser left it."
            ),
            Failure::LowRank { rank, n } => write!(
                out,
                "The Jacobian has rank {rank}, but N = {n}: the data cannot tell all the variables apart.\nThe results use its pseudo-inverse, and leave out what is not determined."
            ),
            Failure::NoRoomForVectors { n } => {
                write!(out, "Out of memory: with N = {n}, a copy of V takes 8 N**2 bytes.")
            }
            Failure::Unbounded { variable, value } => {
                write!(out, "X({}) has reached {value:?}", variable + 1)?;
                out.write_str(if value.abs() == NO_BOUND {
                    ", which stands for no bound.\nF may have no finite minimum. If the answer is that large, give wider bounds with IBOUND = 0."
                } else {
                    ".\nF may have no finite minimum."
                })
            }
        }
    }
}

impl From<Invalid> for Failure {
    fn from(invalid: Invalid) -> Self {
        Failure::Invalid(invalid)
    }
}

impl From<Halt> for Failure {
    fn from(halt: Halt) -> Self {
        Failure::Halted(halt)
    }
}

impl From<OutOfMemory> for Failure {
    fn from(_: OutOfMemory) -> Self {
        Failure::OutOfMemory
    }
}
