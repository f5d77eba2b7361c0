//! What a certificate learns besides its finding. Later rounds, the search, the error bars and the
//! messages all read it.

use super::grade::Measured;
use crate::engine::OutOfMemory;
use crate::engine::differences::{Scale, Submatrix};
use crate::engine::leads::Leads;
use crate::engine::model::Model;

#[derive(Default)]
pub struct Notes {
    /// The Hessian of the examined variables. `None` unless a round sampled every direction.
    pub hessian: Option<Submatrix>,
    /// The relative error of the hint's fresh Hessian, if products were compared with it.
    pub hint_error: Option<f64>,
    /// The variables that make up the directions along which F did not change.
    pub undetermined: Vec<usize>,
    /// See `Undetermined::redundant`.
    pub redundant: Vec<usize>,
    /// What was measured on a plateau. That is no minimum, but the variables that F does depend on
    /// there may still have error bars.
    pub plateau: Option<Measured>,
    /// The directions that the search should explore farther.
    pub leads: Leads,
    /// Whether there is a gradient, and it disagreed with F so much that it could not be used.
    pub doubts_gradient: bool,
}

impl Notes {
    /// The best guess at the Hessian of `variables`: the measured one, or else the hint. A variable
    /// that the measured one lacks takes only its diagonal entry from the hint.
    pub(super) fn best_hessian(
        &self,
        variables: &[usize],
        hint: &Model,
        scale: &Scale,
    ) -> Result<Submatrix, OutOfMemory> {
        Submatrix::new(variables, |i, j| {
            let Some(measured) = &self.hessian else { return hint.entry(i, j, scale) };
            match measured.get(i, j) {
                Some(entry) => entry,
                None if i == j => hint.entry(j, j, scale),
                None => 0.0,
            }
        })
    }
}
