//! The result of a run.

use super::diagnosis::Diagnosis;
use super::evaluator::Point;
use super::model::Model;
use super::progress::Summary;
use super::{Bounds, Confidence, Halt, Obstacle, OutOfMemory, Progress};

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

/// What is known of the Hessian of the free variables at the last point.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Curvature {
    Missing,
    Singular,
    Definite,
}

pub struct Solution<'a> {
    pub ending: Ending,
    pub(super) point: Point,
    pub(super) bounds: Bounds<'a>,
    pub(super) free: Vec<usize>,
    pub(super) summary: Summary,
    /// Factorised for the free variables. `None` if the run ended without a Hessian for its last point.
    pub(super) model: Option<Model>,
    pub(super) diagnosis: Diagnosis,
    /// Scratch with an entry for each variable.
    pub(super) spread: Vec<f64>,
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

    pub fn curvature(&self) -> Curvature {
        match self.model {
            None => Curvature::Missing,
            Some(_) if self.summary.definite => Curvature::Definite,
            Some(_) => Curvature::Singular,
        }
    }

    /// Multiplies `vector`, which has an entry for each free variable, by the inverse of a
    /// definite Hessian.
    pub fn solve(&mut self, vector: &mut [f64]) {
        let Self { model: Some(model), spread, free, .. } = self else { return };
        free.iter().zip(&*vector).for_each(|(&j, value)| spread[j] = *value);
        model.solve(spread);
        free.iter().zip(vector).for_each(|(&j, value)| *value = spread[j]);
    }

    /// The diagonal of the inverse of a definite Hessian. Only the free variables' entries are set.
    pub fn invert_diagonal(&mut self, diagonal: &mut [f64]) -> Result<(), OutOfMemory> {
        self.model.as_mut().map_or(Ok(()), |model| model.invert_diagonal(diagonal))
    }

    /// What stood between a run that found no lower point and success.
    pub fn obstacle(&self) -> Obstacle {
        self.diagnosis.obstacle
    }

    /// `None` if the gradient is too large for the point to be anywhere near a minimum.
    pub fn confidence(&self) -> Option<Confidence> {
        self.diagnosis.confidence
    }

    /// The variables that make up a direction along which F does not change.
    pub fn flat_variables(&self) -> &[usize] {
        &self.diagnosis.flat_variables
    }

    /// Whether the limit on steps cut the last one short.
    pub fn was_held_back(&self) -> bool {
        self.diagnosis.was_held_back
    }

    /// A variable that has grown so large that F may have no minimum.
    pub fn runaway(&self) -> Option<usize> {
        self.diagnosis.runaway
    }
}
