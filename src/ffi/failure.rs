//! The IFAIL convention: what each failure is called, what is printed, and when the program halts.

use super::arguments::Invalid;
use super::float_state::Shield;
use super::output::Printer;
use super::types::Integer;
use crate::engine::check::{Derivative, Slip};
use crate::engine::{Confidence, Ending, Halt, Obstacle, OutOfMemory, Solution};
use std::fmt;

pub enum Failure {
    Invalid(Invalid),
    Halted(Halt),
    OutOfMemory,
    EvaluationLimit {
        evaluations: usize,
    },
    NoLowerPoint {
        obstacle: &'static str,
        gradient_norm: f64,
    },
    NotFiniteAtStart {
        f: f64,
    },
    DoubtfulMultipliers,
    /// From E04HCF and E04HDF.
    CheckFailed(Slip),
    NothingToCheck,
    /// From the easy-to-use routines.
    Unconfirmed(Confidence),
    Unbounded {
        variable: usize,
        value: f64,
    },
    WrongAtStart(Slip),
}

impl Failure {
    pub fn no_lower_point(solution: &Solution) -> Self {
        let gradient_norm = solution.progress().summary.gradient_norm;
        let obstacle = match solution.obstacle() {
            Obstacle::Slope => {
                "the gradient is not small: it may be wrong, or F may be noisy or not smooth"
            }
            Obstacle::Flat => {
                "the Hessian is not positive definite: the minimum may be singular or not unique"
            }
            Obstacle::Noise { .. } => {
                "rounding error hides the last digits of x: F may be too flat or badly scaled"
            }
        };
        Failure::NoLowerPoint { obstacle, gradient_norm }
    }

    fn code(&self) -> Integer {
        match self {
            Failure::Halted(Halt(iflag)) => Integer::try_from(*iflag).unwrap_or(Integer::MIN),
            Failure::OutOfMemory => -999,
            Failure::Invalid(_) => 1,
            Failure::EvaluationLimit { .. } | Failure::CheckFailed(_) | Failure::NothingToCheck => {
                2
            }
            Failure::NoLowerPoint { .. } | Failure::NotFiniteAtStart { .. } => 3,
            Failure::DoubtfulMultipliers | Failure::Unconfirmed(Confidence::Probable) => 5,
            Failure::Unconfirmed(Confidence::Possible) => 6,
            Failure::Unconfirmed(Confidence::Unlikely) => 7,
            Failure::Unconfirmed(Confidence::VeryUnlikely) => 8,
            Failure::Unbounded { .. } => 9,
            Failure::WrongAtStart(Slip { subject: Derivative::Gradient, .. }) => 10,
            Failure::WrongAtStart(Slip { subject: Derivative::Hessian, .. }) => 11,
        }
    }
}

/// How a run ended, in the terms of the comprehensive routines.
pub fn outcome(solution: &Solution) -> Result<(), Failure> {
    let last = solution.progress();
    Err(match solution.ending {
        Ending::Minimum => return Ok(()),
        Ending::EvaluationLimit => {
            Failure::EvaluationLimit { evaluations: last.summary.evaluations }
        }
        Ending::NoLowerPoint => Failure::no_lower_point(solution),
        Ending::DoubtfulMultipliers => Failure::DoubtfulMultipliers,
        Ending::NotFiniteAtStart => Failure::NotFiniteAtStart { f: last.f },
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
        // SAFETY: always sound. C's `exit` runs the handlers that flush C streams and Fortran units.
        unsafe { libc::exit(1) };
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
            Failure::OutOfMemory => write!(
                out,
                "Out of memory: a call needs up to 16 N**2 bytes beyond the caller's arrays.\nRaise the memory limit, or reduce N."
            ),
            Failure::EvaluationLimit { evaluations } => write!(
                out,
                "The limit of {evaluations} evaluations of F (MAXCAL) has been reached.\nIf F was still falling, call again from the X returned. If it keeps on falling, F may have no minimum."
            ),
            Failure::NoLowerPoint { obstacle, gradient_norm } => write!(
                out,
                "No lower point was found, though the tests for a minimum are not all met.\nIt seems that {obstacle}. GPJNRM = {gradient_norm:.2e}.\nCheck the gradient with E04HCF, or watch the run with BOXNEWTON_TRACE=1."
            ),
            Failure::NotFiniteAtStart { f } => write!(
                out,
                "F or its gradient is not finite (NaN or Inf) at the starting point.\nF = {f:?}. Start where the function is defined."
            ),
            Failure::DoubtfulMultipliers => write!(
                out,
                "Some Lagrange multipliers are near zero, and moving off their bounds found no lower point. X may well be a minimum: check the gradient, or start elsewhere."
            ),
            Failure::CheckFailed(slip) | Failure::WrongAtStart(slip) => describe_slip(slip, out),
            Failure::NothingToCheck => write!(
                out,
                "F or one of its derivatives is not finite (NaN or Inf) at X.\nCheck the code that computes them, or choose another point."
            ),
            Failure::Unconfirmed(confidence) => {
                let likelihood = match confidence {
                    Confidence::Probable => "probable",
                    Confidence::Possible => "possible",
                    Confidence::Unlikely => "unlikely",
                    Confidence::VeryUnlikely => "very unlikely",
                };
                write!(
                    out,
                    "No lower point was found, though the tests for a minimum are not all met.\nIt is {likelihood} that X is a local minimum. Try another start to confirm it."
                )
            }
            Failure::Unbounded { variable, value } => write!(
                out,
                "X({}) has reached {value:?}.\nF may have no finite minimum, or the problem may need rescaling.",
                variable + 1
            ),
        }
    }
}

fn describe_slip(slip: &Slip, out: &mut fmt::Formatter) -> fmt::Result {
    let (row, variable) = (slip.row + 1, slip.variable + 1);
    match slip.subject {
        Derivative::Gradient => write!(out, "The gradient is very probably wrong.\nG({variable})")?,
        Derivative::Hessian => write!(
            out,
            "The Hessian is very probably wrong.\nH({},{})",
            row.max(variable),
            row.min(variable)
        )?,
    }
    write!(out, " = {:.6e}, but differences give {:.6e}.", slip.supplied, slip.estimate)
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
