//! From the end of a run to a `Failure`, and from a `Failure` to its IFAIL.

use super::kinds::{Confidence, Failure};
use crate::engine::check::{Derivative, Mismatch};
use crate::engine::derivatives::Quality;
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

/// How a family of routines numbers its failures, and what its callbacks call their flag.
pub struct Dialect {
    pub(super) flag: &'static str,
    pub(super) code: fn(&Failure) -> Integer,
}

/// Of all but the routines below.
pub const USUAL: Dialect = Dialect { flag: "IFLAG", code: usual_code };
/// Of E04YAF and E04YBF.
pub const FIT_CHECKS: Dialect = Dialect { flag: "IFLAG", code: fit_check_code };
/// Of E04DGF and E04DGA.
pub const DGF: Dialect = Dialect { flag: "MODE", code: dgf_code };
/// Of E04JCF.
pub const JCF: Dialect = Dialect { flag: "INFORM", code: jcf_code };
/// Of E04XAF and E04XAA.
pub const XAF: Dialect = Dialect { flag: "MODE", code: usual_code };

fn fit_check_code(failure: &Failure) -> Integer {
    match failure {
        Failure::WrongJacobian(_) | Failure::WrongSecondOrder(_) | Failure::UnusableResidual(_) => {
            2
        }
        _ => usual_code(failure),
    }
}

fn dgf_code(failure: &Failure) -> Integer {
    match failure {
        Failure::EvaluationLimit(_) => 3,
        Failure::NoLowerPoint(_) => 6,
        Failure::Invalid(_) => 9,
        _ => usual_code(failure),
    }
}

fn jcf_code(failure: &Failure) -> Integer {
    match failure {
        Failure::DoubtfulMultipliers(_) => 3,
        Failure::Halted(_) => 5,
        _ => usual_code(failure),
    }
}

/// An element of E04XAF's INFO.
pub fn info_code(quality: Quality) -> Integer {
    match quality {
        Quality::Good => 0,
        Quality::Constant => 1,
        Quality::Straight => 2,
        Quality::Rough => 3,
        Quality::Inconsistent => 4,
    }
}

/// IFAIL on exit. One number means different things in different routines.
fn usual_code(failure: &Failure) -> Integer {
    match failure {
        Failure::Halted(Halt(iflag)) => Integer::try_from(*iflag).unwrap_or(Integer::MIN),
        Failure::OutOfMemory
        | Failure::NoRoomForVariables { .. }
        | Failure::NoRoomForJacobian { .. }
        | Failure::NoRoomForVectors { .. } => -999,
        Failure::Invalid(_) => 1,
        Failure::EvaluationLimit(_)
        | Failure::CheckFailed(_)
        | Failure::NothingToCheck
        | Failure::WideInterval { .. }
        | Failure::NowhereFinite { .. }
        | Failure::LargeSimplex { .. }
        | Failure::NoFiniteVertex
        | Failure::DoubtfulEstimates { .. }
        | Failure::ZeroJacobian => 2,
        Failure::NoLowerPoint(_) | Failure::UnusableResidual(_) => 3,
        Failure::NoSingularValues | Failure::StepsTooShort { .. } => 4,
        Failure::DoubtfulMultipliers(_) | Failure::Unconfirmed(_, Confidence::Probable) => 5,
        Failure::Unconfirmed(_, Confidence::Possible) => 6,
        Failure::Unconfirmed(_, Confidence::Unlikely) | Failure::WrongObjgrd(_) => 7,
        Failure::Unconfirmed(_, Confidence::VeryUnlikely) | Failure::FlatAtStart { .. } => 8,
        Failure::ReachedNoBound(_) | Failure::RanAway(_) | Failure::WrongJacobian(_) => 9,
        Failure::WrongAtStart(Mismatch { subject: Derivative::Gradient, .. })
        | Failure::WrongSecondOrder(_) => 10,
        Failure::WrongAtStart(Mismatch { subject: Derivative::Hessian, .. }) => 11,
        Failure::LowRank { rank, .. } => Integer::try_from(rank + 2).unwrap_or(Integer::MAX),
    }
}
