//! The reasons for which a run may have no error bars.

use crate::engine::problem::Stop;
use crate::engine::{OutOfMemory, Refusal};

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum NoErrorBars {
    /// The Hessian or the Jacobian was measured to be singular.
    Singular,
    /// Noise, or a departure from a quadratic, kept it from being measured well enough.
    TooRough,
    /// The run ended with no minimum, because the Hessian could not be shown to be definite.
    NotShownDefinite,
    /// The run did not end at a minimum, or the derivatives there could not be had.
    NotMeasured,
    /// There was no memory, or a Hessian was not worth its calls.
    TooLarge,
}

impl From<OutOfMemory> for NoErrorBars {
    fn from(_: OutOfMemory) -> Self {
        NoErrorBars::TooLarge
    }
}

impl From<Stop> for NoErrorBars {
    fn from(stop: Stop) -> Self {
        match stop {
            Stop::Halted(_) | Stop::EvaluationLimit => NoErrorBars::NotMeasured,
            Stop::OutOfMemory => NoErrorBars::TooLarge,
        }
    }
}

impl From<Refusal> for NoErrorBars {
    fn from(refusal: Refusal) -> Self {
        match refusal {
            Refusal::Singular => NoErrorBars::Singular,
            Refusal::TooRough => NoErrorBars::TooRough,
            Refusal::NotShownDefinite => NoErrorBars::NotShownDefinite,
            Refusal::NoMinimum => NoErrorBars::NotMeasured,
            Refusal::TooLarge => NoErrorBars::TooLarge,
        }
    }
}
