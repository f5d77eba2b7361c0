//! Every reason for which a Fortran routine returns an IFAIL other than 0.

use crate::engine::check::{Interruption, JacobianMismatch, Mismatch, SecondOrderMismatch};
use crate::engine::derivatives::Quality;
use crate::engine::{Halt, OutOfMemory};
use crate::ffi::arguments::Invalid;
use crate::wording::{Account, AtNoBound, Runaway, UnusableResidual};

/// Why a routine failed, with the facts that its message needs. Indices count from 0.
pub enum Failure {
    // From any routine.
    Invalid(Invalid),
    /// A callback set IFLAG, MODE or INFORM negative.
    Halted(Halt),
    OutOfMemory,
    /// In place of `OutOfMemory`, from the routines that store no Hessian.
    NoRoomForVariables {
        n: usize,
    },

    // From the minimisers.
    EvaluationLimit(Account),
    NoLowerPoint(Account),
    /// As `NoLowerPoint`, where F did not change as a variable left its bound.
    DoubtfulMultipliers(Account),

    // From E04HCF and E04HDF.
    CheckFailed(Mismatch),
    /// F or a derivative is not finite at X.
    NothingToCheck,

    // From the easy-to-use routines.
    /// The tests for a minimum are not all met, and `easy::grade_ending` has graded the point.
    Unconfirmed(Account, Confidence),
    /// A variable is held by the bound of 1e6 that stands for none.
    ReachedNoBound(AtNoBound),
    /// A variable has grown hugely, and no bound is near it.
    RanAway(Runaway),
    /// The check of the derivatives that comes before the run has failed.
    WrongAtStart(Mismatch),

    // From the routines for least squares.
    WrongJacobian(JacobianMismatch),
    WrongSecondOrder(SecondOrderMismatch),
    /// A residual, or one of its derivatives, is not finite at the start.
    UnusableResidual(UnusableResidual),
    /// The fit found a minimum, but the SVD of its Jacobian there failed.
    NoSingularValues,
    NoRoomForJacobian {
        m: usize,
        n: usize,
    },

    // From the routines for one variable.
    /// MAXCAL calls have been made, and the interval from `a` to `b` is wider than the tolerance.
    WideInterval {
        calls: usize,
        a: f64,
        b: f64,
    },
    /// No call gave a finite F.
    NowhereFinite {
        calls: usize,
    },

    // From the simplex routines.
    LargeSimplex {
        calls: usize,
    },
    NoFiniteVertex,

    // From E04DGF and E04DGA.
    /// An element of OBJGRD has no correct figure.
    WrongObjgrd(Mismatch),
    /// Maximum Step Length left too little room to find a lower point, or to examine F.
    StepsTooShort {
        max_step: f64,
    },
    /// The gradient was tiny at the start, and F has not fallen since.
    FlatAtStart {
        gradient_norm: f64,
        account: Account,
    },

    // From E04XAF and E04XAA.
    /// `count` variables have an INFO other than 0, and this is the first.
    DoubtfulEstimates {
        variable: usize,
        quality: Quality,
        count: usize,
    },

    // From E04YCF.
    ZeroJacobian,
    /// A warning: the results are given all the same.
    LowRank {
        rank: usize,
        n: usize,
    },
    NoRoomForVectors {
        n: usize,
    },
}

/// How likely it is that a point which failed the tests for a minimum is one all the same.
#[derive(Clone, Copy)]
pub enum Confidence {
    Probable,
    Possible,
    Unlikely,
    VeryUnlikely,
}

impl Failure {
    /// For a routine of `n` variables that stores no Hessian, which `OutOfMemory` would blame.
    pub fn without_hessian(self, n: usize) -> Self {
        if matches!(self, Failure::OutOfMemory) { Failure::NoRoomForVariables { n } } else { self }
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

impl From<Interruption> for Failure {
    fn from(interruption: Interruption) -> Self {
        match interruption {
            Interruption::Halted(halt) => Failure::Halted(halt),
            Interruption::OutOfMemory => Failure::OutOfMemory,
        }
    }
}
