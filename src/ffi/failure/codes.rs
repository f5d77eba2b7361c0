//! From the end of a run to a `Failure`, and from a `Failure` to its IFAIL.

use super::kinds::{Confidence, Failure};
use crate::engine::check::{Derivative, Mismatch};
use crate::engine::{Ending, Halt};
use crate::ffi::types::Integer;
use crate::wording::Account;

/// How E04KDF and E04LBF report the end of a run. `easy::grade_ending` refines this for the others.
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

/// IFAIL on exit. One number means different things in different routines.
pub fn ifail_code(failure: &Failure) -> Integer {
    match failure {
        Failure::Halted(Halt(iflag)) => Integer::try_from(*iflag).unwrap_or(Integer::MIN),
        Failure::OutOfMemory
        | Failure::NoRoomForJacobian { .. }
        | Failure::NoRoomForVectors { .. } => -999,
        Failure::Invalid(_) => 1,
        Failure::EvaluationLimit(_)
        | Failure::CheckFailed(_)
        | Failure::NothingToCheck
        | Failure::WideInterval { .. }
        | Failure::NowhereFinite { .. }
        | Failure::ZeroJacobian => 2,
        Failure::NoLowerPoint(_) | Failure::UnusableResidual(_) => 3,
        Failure::NoSingularValues => 4,
        Failure::DoubtfulMultipliers(_) | Failure::Unconfirmed(_, Confidence::Probable) => 5,
        Failure::Unconfirmed(_, Confidence::Possible) => 6,
        Failure::Unconfirmed(_, Confidence::Unlikely) => 7,
        Failure::Unconfirmed(_, Confidence::VeryUnlikely) => 8,
        Failure::ReachedNoBound(_) | Failure::RanAway(_) | Failure::WrongJacobian(_) => 9,
        Failure::WrongAtStart(Mismatch { subject: Derivative::Gradient, .. }) => 10,
        Failure::WrongAtStart(Mismatch { subject: Derivative::Hessian, .. }) => 11,
        Failure::LowRank { rank, .. } => Integer::try_from(rank + 2).unwrap_or(Integer::MAX),
    }
}
