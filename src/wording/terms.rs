//! The names by which each kind of caller knows its variables and settings.

use std::fmt::{self, Display, Formatter};

/// The advice to a caller who has no gradient to check.
const ANOTHER_START: &str = "Try another start";

/// What one kind of caller calls things.
#[derive(Clone, Copy)]
pub struct Terms {
    pub(super) limit: EvaluationLimit,
    /// The name of the tolerance on x, if the caller can set one.
    pub(super) tolerance: Option<&'static str>,
    /// The name of the limit on steps, if the caller can set one.
    pub(super) step_limit: Option<&'static str>,
    pub(super) has_gradient: bool,
    /// What to do about a gradient that may be wrong.
    gradient_advice: &'static str,
    /// Whether to write X(1) and FC, or x[0] and *value.
    pub(super) is_fortran: bool,
}

/// What limits the evaluations of F.
#[derive(Clone, Copy)]
pub enum EvaluationLimit {
    /// The caller's setting of this name.
    Setting(&'static str),
    /// A fixed number for each variable.
    PerVariable(usize),
}

/// The terms of E04KDF and E04LBF.
pub const COMPREHENSIVE: Terms = Terms {
    limit: EvaluationLimit::Setting("MAXCAL"),
    tolerance: Some("XTOL"),
    step_limit: Some("STEPMX"),
    has_gradient: true,
    gradient_advice: "Check the gradient with E04HCF",
    is_fortran: true,
};

/// The terms of our own interfaces, for Rust and C.
pub const LIBRARY: Terms = Terms {
    limit: EvaluationLimit::Setting("max_evaluations"),
    tolerance: Some("x_tolerance"),
    step_limit: Some("max_step"),
    has_gradient: true,
    gradient_advice: "Check the derivatives",
    is_fortran: false,
};

impl Terms {
    /// The terms of the easy-to-use routines, which have no settings, and which have checked any
    /// gradient already.
    pub const fn easy(evaluations_per_variable: usize) -> Self {
        Self {
            limit: EvaluationLimit::PerVariable(evaluations_per_variable),
            tolerance: None,
            step_limit: None,
            has_gradient: true,
            gradient_advice: ANOTHER_START,
            is_fortran: true,
        }
    }

    /// The same terms, for a caller who does or does not supply the gradient.
    pub fn given_gradient(self, has_gradient: bool) -> Self {
        Self { has_gradient, ..self }
    }

    /// What to do when F does not behave as its gradient says. It has no full stop.
    pub(super) fn advice(&self) -> &'static str {
        if self.has_gradient { self.gradient_advice } else { ANOTHER_START }
    }

    /// The name of the variable at `index`, which counts from 0.
    pub fn variable(&self, index: usize) -> VariableName {
        VariableName { index, is_fortran: self.is_fortran }
    }
}

/// Displays as X(1) for Fortran, and as x[0] for Rust and C.
#[derive(Clone, Copy)]
pub struct VariableName {
    index: usize,
    is_fortran: bool,
}

impl Display for VariableName {
    fn fmt(&self, out: &mut Formatter) -> fmt::Result {
        if self.is_fortran {
            write!(out, "X({})", self.index + 1)
        } else {
            write!(out, "x[{}]", self.index)
        }
    }
}
