//! The words for each `Failure`. To see what decides one, search `src/ffi` for its name.
//!
//! They keep the rules of `wording`, which also has the messages that Rust and C share.

use super::kinds::{Confidence, Failure};
use crate::engine::Halt;
use crate::engine::check::WrongEntry;
use crate::wording::{Account, MEMORY_NEEDED, Notation, Number, WrongDerivative};
use std::fmt::{self, Display, Formatter};

impl Display for Failure {
    fn fmt(&self, out: &mut Formatter) -> fmt::Result {
        match self {
            Failure::Invalid(invalid) => write!(out, "On entry, {invalid}."),
            Failure::Halted(Halt(iflag)) => {
                write!(out, "Your routine set IFLAG = {iflag} to ask for a stop.")
            }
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
            Failure::UnusableResidual(unusable) => unusable.fmt(out),
            Failure::NoSingularValues => no_singular_values(out),
            Failure::NoRoomForJacobian { m, n } => no_room_for_jacobian(*m, *n, out),
            Failure::WideInterval { calls, a, b } => wide_interval(*calls, *a, *b, out),
            Failure::NowhereFinite { calls } => nowhere_finite(*calls, out),
            Failure::ZeroJacobian => zero_jacobian(out),
            Failure::LowRank { rank, n } => low_rank(*rank, *n, out),
            Failure::NoRoomForVectors { n } => no_room_for_vectors(*n, out),
        }
    }
}

/// From `checks::run`.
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
