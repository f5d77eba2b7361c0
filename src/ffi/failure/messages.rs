//! The words for each `Failure`. To see what decides one, search `src/ffi` for its name.
//!
//! They keep the rules of `wording`, which also has the messages that Rust and C share.

use super::codes::info_code;
use super::kinds::{Confidence, Failure};
use crate::engine::Halt;
use crate::engine::check::{Mismatch, SecondOrderMismatch, WrongEntry};
use crate::engine::derivatives::Quality;
use crate::linalg::strict_triangle;
use crate::wording::{
    Account, MEMORY_NEEDED, Notation, Number, WrongDerivative, write_disagreement,
};
use std::fmt::{self, Display, Formatter};

pub struct Message<'a> {
    pub failure: &'a Failure,
    /// What the caller's routines call the argument by which they ask for a stop.
    pub flag: &'static str,
}

impl Display for Message<'_> {
    fn fmt(&self, out: &mut Formatter) -> fmt::Result {
        match self.failure {
            Failure::Invalid(invalid) => write!(out, "On entry, {invalid}."),
            Failure::Halted(Halt(value)) => {
                write!(out, "Your routine set {} = {value} to ask for a stop.", self.flag)
            }
            Failure::NoRoomForVariables { n } => no_room_for_variables(*n, out),
            Failure::OutOfMemory => write!(out, "Out of memory: {MEMORY_NEEDED}."),
            Failure::EvaluationLimit(account)
            | Failure::NoLowerPoint(account)
            | Failure::DoubtfulMultipliers(account) => account.fmt(out),
            Failure::CheckFailed(mismatch) | Failure::WrongAtStart(mismatch) => {
                WrongDerivative(WrongEntry::Scalar(*mismatch), Notation::Nag).fmt(out)
            }
            Failure::NothingToCheck => nothing_to_check(out),
            Failure::Unconfirmed(account, confidence) => unconfirmed(account, *confidence, out),
            Failure::ReachedNoBound(at_no_bound) => at_no_bound.fmt(out),
            Failure::RanAway(runaway) => runaway.fmt(out),
            Failure::WrongJacobian(mismatch) => {
                WrongDerivative(WrongEntry::Jacobian(*mismatch), Notation::Nag).fmt(out)
            }
            Failure::WrongSecondOrder(mismatch) => wrong_second_order(mismatch, out),
            Failure::UnusableResidual(unusable) => unusable.fmt(out),
            Failure::NoSingularValues => no_singular_values(out),
            Failure::NoRoomForJacobian { m, n } => no_room_for_jacobian(*m, *n, out),
            Failure::WideInterval { calls, a, b } => wide_interval(*calls, *a, *b, out),
            Failure::NowhereFinite { calls } => nowhere_finite(*calls, out),
            Failure::LargeSimplex { calls } => large_simplex(*calls, out),
            Failure::NoFiniteVertex => no_finite_vertex(out),
            Failure::WrongObjgrd(mismatch) => wrong_objgrd(mismatch, out),
            Failure::StepsTooShort { max_step } => steps_too_short(*max_step, out),
            Failure::FlatAtStart { gradient_norm, account } => flat(*gradient_norm, account, out),
            Failure::DoubtfulEstimates { variable, quality, count } => {
                doubtful_estimates(*variable, *quality, *count, out)
            }
            Failure::ZeroJacobian => zero_jacobian(out),
            Failure::LowRank { rank, n } => low_rank(*rank, *n, out),
            Failure::NoRoomForVectors { n } => no_room_for_vectors(*n, out),
        }
    }
}

fn no_room_for_variables(n: usize, out: &mut Formatter) -> fmt::Result {
    write!(out, "Out of memory: raise the memory limit, or reduce N = {n}.")
}

/// From `checks::run`, and from E04YBF.
fn nothing_to_check(out: &mut Formatter) -> fmt::Result {
    writeln!(out, "Nothing was checked: F or a derivative is unset, NaN or Inf at X.")?;
    write!(out, "Check the code that computes them, or choose another point.")
}

/// From `easy::grade_ending`.
fn unconfirmed(account: &Account, confidence: Confidence, out: &mut Formatter) -> fmt::Result {
    let verdict = match confidence {
        Confidence::Probable => "It is probable that X is a local minimum.",
        Confidence::Possible => "It is possible that X is a local minimum.",
        Confidence::Unlikely => "It is unlikely that X is a local minimum.",
        Confidence::VeryUnlikely => "It is very unlikely that X is a local minimum.",
    };
    write!(out, "{verdict}\n{account}")
}

/// From E04YBF, E04HYF and E04HFF.
fn wrong_second_order(mismatch: &SecondOrderMismatch, out: &mut Formatter) -> fmt::Result {
    let SecondOrderMismatch { row, column, supplied, estimate } = *mismatch;
    writeln!(out, "The second derivatives in B are very probably wrong.")?;
    write!(out, "For X({}) and X({}), ", row + 1, column + 1)?;
    write!(out, "B({})", strict_triangle(row + 1) + column + 1)?;
    write_disagreement(supplied, estimate, out)
}

/// From a fit that would otherwise be a success.
fn no_singular_values(out: &mut Formatter) -> fmt::Result {
    writeln!(out, "X is a minimum, but E04YCF cannot give its covariance.")?;
    write!(out, "The singular values of the Jacobian could not be found, so S is zero.")
}

/// From a fit, in place of `Failure::OutOfMemory`.
fn no_room_for_jacobian(m: usize, n: usize, out: &mut Formatter) -> fmt::Result {
    writeln!(out, "Out of memory: raise the memory limit, or reduce M = {m} or N = {n}.")?;
    write!(out, "A fit takes about 8 (M + 12 N) (N + 3) bytes.")
}

/// From `one_variable`, for `Ending::CallLimit`.
fn wide_interval(calls: usize, a: f64, b: f64, out: &mut Formatter) -> fmt::Result {
    let [a, b] = Number::pair(a, b);
    write!(out, "MAXCAL = {calls} calls have narrowed the interval only to ")?;
    writeln!(out, "A = {a} and B = {b}.")?;
    write!(out, "Call again from these, or raise MAXCAL, E1 or E2.")
}

/// From `one_variable`, for `Ending::NotFinite`.
fn nowhere_finite(calls: usize, out: &mut Formatter) -> fmt::Result {
    writeln!(out, "FC was unset or not finite (NaN or Inf) at all {calls} points tried.")?;
    write!(out, "Check FUNCT, or narrow A and B to where F is defined.")
}

/// From `simplex`, for `SimplexEnding::CallLimit`.
fn large_simplex(calls: usize, out: &mut Formatter) -> fmt::Result {
    writeln!(out, "MAXCAL = {calls} calls were made before the simplex met its tolerance.")?;
    write!(out, "X is the lowest point met. Call again from there, or raise MAXCAL.")
}

/// From `simplex`, for `SimplexEnding::NotFinite`.
fn no_finite_vertex(out: &mut Formatter) -> fmt::Result {
    writeln!(out, "FC was unset or not finite (NaN or Inf) at X and at every other vertex.")?;
    write!(out, "Check FUNCT, or start where F is defined.")
}

/// From the check that Verify Level asks for.
fn wrong_objgrd(mismatch: &Mismatch, out: &mut Formatter) -> fmt::Result {
    writeln!(out, "The gradient is very probably wrong.")?;
    write!(out, "OBJGRD({})", mismatch.variable + 1)?;
    write_disagreement(mismatch.supplied, mismatch.estimate, out)
}

/// From `conjugate_gradient::run`.
fn steps_too_short(max_step: f64, out: &mut Formatter) -> fmt::Result {
    let max_step = Number::new(max_step);
    writeln!(out, "No minimum was confirmed: the steps were too short to show how F changes.")?;
    write!(out, "Raise Maximum Step Length = {max_step}.")
}

/// From `conjugate_gradient::run`.
fn flat(gradient_norm: f64, account: &Account, out: &mut Formatter) -> fmt::Result {
    let norm = Number::with_digits(gradient_norm, 3);
    writeln!(out, "The gradient's norm was only {norm} at the start, and F has not fallen.")?;
    account.fmt(out)
}

/// From E04XAF and E04XAA.
fn doubtful_estimates(
    variable: usize,
    quality: Quality,
    count: usize,
    out: &mut Formatter,
) -> fmt::Result {
    writeln!(out, "The estimates are returned, but INFO is not 0 for {count} of the variables.")?;
    let j = variable + 1;
    write!(out, "INFO({j}) = {}: along X({j}), {}.", info_code(quality), describe_quality(quality))
}

/// What an element of E04XAF's INFO means, as a clause.
pub fn describe_quality(quality: Quality) -> &'static str {
    match quality {
        Quality::Good => "the differences agree",
        Quality::Constant => "F does not change by more than its error",
        Quality::Straight => "F seems to be linear, or odd about X",
        Quality::Rough => "F is not finite, or is too rough or too noisy for EPSRF",
        Quality::Inconsistent => "differences over different steps disagree",
    }
}

/// From E04YCF, if the rank is 0.
fn zero_jacobian(out: &mut Formatter) -> fmt::Result {
    writeln!(out, "There is no covariance: every singular value in S is zero.")?;
    write!(out, "Check that S is where the minimiser left it.")
}

/// From E04YCF, if the rank is from 1 to N - 1.
fn low_rank(rank: usize, n: usize, out: &mut Formatter) -> fmt::Result {
    writeln!(out, "The data cannot tell all the variables apart.")?;
    writeln!(out, "The results leave out what is not determined.")?;
    write!(out, "The Jacobian has rank {rank}, but N = {n}, so they use its pseudo-inverse.")
}

/// From E04YCF, which works on a copy of V.
fn no_room_for_vectors(n: usize, out: &mut Formatter) -> fmt::Result {
    writeln!(out, "Out of memory: raise the memory limit, or reduce N = {n}.")?;
    write!(out, "A copy of V takes 8 N**2 bytes.")
}
