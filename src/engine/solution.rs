//! The result of a run.

use super::evaluator::Point;
use super::model::Model;
use super::progress::Summary;
use super::{Bounds, CBRT_EPS, EPS, Halt, Progress};

/// Why a run ended. In every case the solution is the best point accepted.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Ending {
    Minimum,
    EvaluationLimit,
    /// The tests for a minimum are not all met, but no lower point was found.
    NoLowerPoint,
    /// Stationary, with multipliers near zero that neither curvature nor probing could settle.
    DoubtfulMultipliers,
    NotFiniteAtStart,
    Halted(Halt),
    OutOfMemory,
}

/// How likely it is that a point which failed the tests for a minimum is one all the same.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Confidence {
    Probable,
    Possible,
    Unlikely,
    VeryUnlikely,
}

pub struct Solution<'a> {
    pub ending: Ending,
    pub(super) point: Point,
    pub(super) bounds: Bounds<'a>,
    pub(super) free: Vec<usize>,
    pub(super) summary: Summary,
    /// Factorised in natural order. `None` if the run ended without a Hessian for its last point.
    pub(super) model: Option<Model>,
}

impl Solution<'_> {
    pub fn progress(&self) -> Progress<'_> {
        let Point { x, f, g } = &self.point;
        Progress { x, f: *f, g, bounds: self.bounds, free: &self.free, summary: self.summary }
    }

    /// Writes LDLᵀ = H + E for the free variables, or zeros if there is no H: the strict lower
    /// triangle of L by rows, which must fit `lower` exactly, and D, padded with zeros.
    pub fn write_factors(&mut self, lower: &mut [f64], diagonal: &mut [f64]) {
        diagonal.fill(0.0);
        match &mut self.model {
            Some(model) => model.write_natural_factors(lower, diagonal),
            None => lower.fill(0.0),
        }
    }

    /// What stood between a run that found no lower point and success.
    pub fn obstacle(&self) -> &'static str {
        match self.confidence() {
            None | Some(Confidence::VeryUnlikely) => {
                "the gradient is not small: it may be wrong, or F may be noisy or not smooth"
            }
            Some(_) if !self.summary.definite => {
                "the Hessian is not positive definite: the minimum may be singular or not unique"
            }
            Some(_) => {
                "rounding error hides the last digits of x: F may be too flat or badly scaled"
            }
        }
    }

    /// `None` if the gradient is too large for the point to be anywhere near a minimum.
    pub fn confidence(&self) -> Option<Confidence> {
        let Summary { gradient_norm, definite, .. } = self.summary;
        let relative = gradient_norm / (1.0 + self.point.f.abs());
        if gradient_norm.powi(2) < 10.0 * EPS {
            Some(Confidence::Probable)
        } else if relative < CBRT_EPS {
            Some(if definite { Confidence::Possible } else { Confidence::Unlikely })
        } else {
            (relative < CBRT_EPS.sqrt()).then_some(Confidence::VeryUnlikely)
        }
    }
}
