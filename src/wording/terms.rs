//! The names by which each kind of caller knows its variables and settings.

use super::notation::{Element, Notation};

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
    /// What the caller's routine calls F, in NAG's notation.
    pub(super) value_name: &'static str,
    pub notation: Notation,
}

/// What limits the evaluations of F.
#[derive(Clone, Copy)]
pub enum EvaluationLimit {
    /// The caller's setting of this name.
    Setting(&'static str),
    /// The caller's limit of this name on the iterations.
    Iterations(&'static str),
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
    value_name: "FC",
    notation: Notation::Nag,
};

/// The terms of E04FCF, E04GBF, E04GDF and E04HEF.
pub const COMPREHENSIVE_FIT: Terms =
    Terms { gradient_advice: "Check the Jacobian with E04YAF", ..COMPREHENSIVE };

/// The terms of E04DGF and E04DGA.
pub const CONJUGATE_GRADIENT: Terms = Terms {
    limit: EvaluationLimit::Iterations("Iteration Limit"),
    tolerance: None,
    step_limit: Some("Maximum Step Length"),
    gradient_advice: "Check the gradient with Verify Level = 1",
    value_name: "OBJF",
    ..COMPREHENSIVE
};

/// The terms of E04JCF.
pub const QUADRATIC_MODELS: Terms = Terms {
    tolerance: None,
    step_limit: None,
    has_gradient: false,
    value_name: "F",
    ..COMPREHENSIVE
};

/// The terms of our own interfaces, for Rust, C and the Fortran module.
pub const LIBRARY: Terms = Terms {
    limit: EvaluationLimit::Setting("max_evaluations"),
    tolerance: Some("x_tolerance"),
    step_limit: Some("max_step"),
    gradient_advice: "Check the derivatives",
    notation: Notation::C,
    ..COMPREHENSIVE
};

impl Terms {
    /// The terms of the easy-to-use routines, which have no settings, and which have checked any
    /// gradient already.
    pub const fn easy(evaluations_per_variable: usize) -> Self {
        Self {
            limit: EvaluationLimit::PerVariable(evaluations_per_variable),
            tolerance: None,
            step_limit: None,
            gradient_advice: ANOTHER_START,
            ..COMPREHENSIVE
        }
    }

    /// The same terms, for a caller who does or does not supply the gradient.
    pub fn given_gradient(self, has_gradient: bool) -> Self {
        Self { has_gradient, ..self }
    }

    /// The same terms, for a caller who indexes in this way.
    pub fn in_notation(self, notation: Notation) -> Self {
        Self { notation, ..self }
    }

    /// Says that a callback gave up. It has no full stop.
    pub fn failure(&self) -> &'static str {
        match self.notation {
            Notation::Fortran => "Your routine gave up",
            Notation::Nag | Notation::C => "The objective, or its Hessian, failed",
        }
    }

    /// What to do when F does not behave as its gradient says. It has no full stop.
    pub(super) fn advice(&self) -> &'static str {
        if self.has_gradient { self.gradient_advice } else { ANOTHER_START }
    }

    /// The name of the variable at `index`, which counts from 0.
    pub fn variable(&self, index: usize) -> Element {
        self.notation.variable(index)
    }
}
