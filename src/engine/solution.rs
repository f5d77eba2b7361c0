//! The result of a run.

use super::certificate::{Cause, Covariance, Measured, Refusal};
use super::model::Matrix;
use super::problem::{Point, Stop};
use super::{Bounds, Halt, OutOfMemory, Progress, Summary};

/// Why a run ended. In every case the solution is the best point accepted.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Ending {
    /// The certificate found nothing lower. It is a success if it is also accurate.
    Minimum(Measured),
    /// No lower point was found, but nor was a minimum shown.
    Unresolved(Cause),
    /// `Settings::max_evaluations`, `max_calls` or `max_iterations` was reached.
    EvaluationLimit,
    /// F or its gradient is not finite at the start.
    NotFiniteAtStart,
    /// The objective or the observer stopped the run.
    Halted(Halt),
    OutOfMemory,
}

impl From<Stop> for Ending {
    fn from(stop: Stop) -> Self {
        match stop {
            Stop::Halted(halt) => Ending::Halted(halt),
            Stop::EvaluationLimit => Ending::EvaluationLimit,
            Stop::OutOfMemory => Ending::OutOfMemory,
        }
    }
}

/// LDLᵀ = H + E for the free variables, in their natural order.
pub struct Factors {
    pub matrix: Matrix,
    /// Whether E = 0.
    pub is_definite: bool,
}

impl Factors {
    /// Factorises these `rows` of the matrix, and the same columns.
    pub fn new(mut matrix: Matrix, rows: &[usize]) -> Result<Self, OutOfMemory> {
        let is_definite = matrix.factorise_naturally(rows)?;
        Ok(Self { matrix, is_definite })
    }
}

/// Where a run ended and why, with what the interfaces need for their outputs and messages.
pub struct Solution<'a> {
    pub ending: Ending,
    /// The inverse Hessian at a minimum, if the settings asked for error bars, or why there is none.
    pub covariance: Result<Covariance, Refusal>,
    /// For a sum of squares, R of the QR factors of the Jacobian at the point, as a square by columns.
    /// `None` if the run was stopped, the calls ran out, or the Jacobian is not finite.
    pub triangle: Option<Vec<f64>>,
    /// The variables that make up the directions along which F did not change.
    pub undetermined: Vec<usize>,
    /// A variable that has grown so large that F may have no minimum.
    pub runaway: Option<usize>,
    /// Whether the limit on steps cut the last one short.
    pub was_cut_by_max_step: bool,
    /// Whether F is lower than it was at the start.
    pub has_fallen: bool,
    /// Whether F was NaN or infinite at the end of some step that was tried.
    pub has_met_non_finite: bool,
    /// What the tolerance compares a change in F with.
    pub magnitude: f64,
    /// Whether F is zero, but for the rounding of what it has fallen by.
    pub has_fallen_to_zero: bool,
    /// See `Notes::doubts_gradient`.
    pub doubts_gradient: bool,
    /// See `Notes::plateau`.
    pub(super) plateau: Option<Measured>,
    pub(super) point: Point,
    pub(super) bounds: Bounds<'a>,
    /// Ascending.
    pub(super) free: Vec<usize>,
    pub(super) summary: Summary,
    pub(super) factors: Option<Factors>,
}

impl Solution<'_> {
    /// The last point, as an observer would see it.
    pub fn progress(&self) -> Progress<'_> {
        Progress {
            x: &self.point.x,
            f: self.point.f,
            g: &self.point.g,
            bounds: self.bounds,
            free: &self.free,
            summary: self.summary,
            linearisation: None,
            scale: None,
            matrix: None,
        }
    }

    /// What the certificate measured, at a minimum or on a plateau.
    pub fn measured(&self) -> Option<Measured> {
        match self.ending {
            Ending::Minimum(measured) => Some(measured),
            Ending::Unresolved(Cause::Plateau) => self.plateau,
            _ => None,
        }
    }

    /// Whether a minimum was found to the tolerance, with a Hessian that factorises as it is.
    pub fn is_success(&self) -> bool {
        let is_definite = self.factors.as_ref().is_none_or(|factors| factors.is_definite);
        matches!(self.ending, Ending::Minimum(measured) if measured.is_accurate() && is_definite)
    }

    /// Whether some variable is on a bound with a multiplier that F could not tell from zero.
    pub fn has_doubtful_multiplier(&self) -> bool {
        self.undetermined.iter().any(|j| self.free.binary_search(j).is_err())
    }

    /// Writes LDLᵀ = H + E for the free variables, or zeros if there is no H: the strict lower
    /// triangle of L by rows, which must fit `lower` exactly, and D, padded with zeros.
    pub fn write_factors(&self, lower: &mut [f64], diagonal: &mut [f64]) {
        diagonal.fill(0.0);
        match &self.factors {
            Some(factors) => factors.matrix.write_natural_factors(lower, diagonal),
            None => lower.fill(0.0),
        }
    }
}
