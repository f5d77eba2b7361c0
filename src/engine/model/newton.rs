//! Solves with a Hessian that may not be definite: for a step of the search, and for the
//! certificate's preconditioner.

use super::matrix::Matrix;
use super::quadratic::{Quadratic, Shift};
use super::region::Region;
use super::trust_region::TrustRegion;
use crate::engine::OutOfMemory;
use crate::linalg::memory::zeros;
use crate::linalg::vector::all_finite;

/// Gill and Murray's E can be so small that rounding error sends the step far along a flat
/// direction. A step of more than this many units is taken from the trust region instead.
const MAX_MODIFIED_STEP_LENGTH: f64 = 100.0;

/// What the last step showed of the Hessian.
#[derive(Default, PartialEq, Eq)]
enum StepDefiniteness {
    Definite,
    #[default]
    Indefinite,
    /// It is indefinite and dense. A secant update needs a definite matrix, so the trust region's
    /// shift is to be added to it first.
    NeedsShift,
}

#[derive(Default)]
pub struct NewtonSolver {
    trust_region: TrustRegion,
    definiteness: StepDefiniteness,
    /// The preconditioner where the matrix cannot serve: each unit, squared. Otherwise empty.
    diagonal_preconditioner: Vec<f64>,
}

impl NewtonSolver {
    /// Whether the Hessian needed no modification for the last step.
    pub fn was_definite(&self) -> bool {
        self.definiteness == StepDefiniteness::Definite
    }

    /// The classic strategy's step, from Gill and Murray's factors of H + E. Returns false if it is
    /// too long to trust, or not finite.
    pub fn try_modified_step(
        &mut self,
        matrix: &mut Matrix,
        gradient: &[f64],
        region: Region,
        step: &mut [f64],
    ) -> bool {
        let is_definite = matrix.factorise_modified(region.free);
        self.definiteness =
            if is_definite { StepDefiniteness::Definite } else { StepDefiniteness::Indefinite };
        matrix.newton_step(step, gradient, region.free);
        let is_trusted = is_definite || region.length(step) <= MAX_MODIFIED_STEP_LENGTH;
        if !(is_trusted && all_finite(step)) {
            return false;
        }
        region.hold_at_bounds(step);
        true
    }

    /// The step to the minimum of `quadratic` within the trust region and the box. `is_dense` says
    /// how the Hessian is stored.
    pub fn trust_region_step(
        &mut self,
        quadratic: &mut dyn Quadratic,
        is_dense: bool,
        gradient: &[f64],
        region: Region,
        step: &mut Vec<f64>,
    ) -> Result<(), OutOfMemory> {
        let is_definite = self.trust_region.step(quadratic, gradient, region, step)?;
        self.definiteness = if is_definite {
            StepDefiniteness::Definite
        } else if is_dense {
            StepDefiniteness::NeedsShift
        } else {
            StepDefiniteness::Indefinite
        };
        Ok(())
    }

    /// Makes a dense matrix definite for a secant update, by adding the last step's shift, once.
    pub fn add_pending_shift(&mut self, matrix: &mut Matrix) {
        if self.definiteness == StepDefiniteness::NeedsShift {
            matrix.add_shift(self.trust_region.shift());
            self.definiteness = StepDefiniteness::Indefinite;
        }
    }

    /// Prepares `precondition` to use the first of these that can be had: the factors of the
    /// matrix, those of the shifted matrix, or a diagonal. Returns whether it is the first.
    pub fn prepare_preconditioner(
        &mut self,
        matrix: &mut Matrix,
        gradient: &[f64],
        region: Region,
    ) -> Result<bool, OutOfMemory> {
        self.diagonal_preconditioner.clear();
        if matrix.knows(region.free) {
            if matrix.factorise(region.free, Shift::NONE) {
                return Ok(true);
            }
            if self.trust_region.factorise_shifted(matrix, gradient, region)? {
                return Ok(false);
            }
        }
        self.diagonal_preconditioner = zeros(region.x.len())?;
        for &j in region.free {
            self.diagonal_preconditioner[j] = region.unit(j).powi(2);
        }
        Ok(false)
    }

    /// Multiplies `vector` by a definite estimate of the inverse Hessian.
    pub fn precondition(&self, matrix: &mut Matrix, vector: &mut [f64]) {
        if self.diagonal_preconditioner.is_empty() {
            matrix.solve(vector);
        } else {
            for (value, weight) in vector.iter_mut().zip(&self.diagonal_preconditioner) {
                *value *= weight;
            }
        }
    }
}
