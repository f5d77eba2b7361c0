//! Preconditioned conjugate gradients (Hestenes and Stiefel, 1952; Nocedal and Wright, §5.1), one
//! step at a time. The caller decides when to stop.

use super::operator::HessianOperator;
use crate::engine::OutOfMemory;
use crate::engine::certificate::exit::Exit;
use crate::engine::model::Model;
use crate::engine::sampler::Sampler;
use crate::linalg::memory::zeros;
use crate::linalg::vector::{add_scaled, dot};

/// Vectors have an entry for every variable, which is zero unless that variable is examined.
pub struct ConjugateGradients {
    /// The caller puts the right-hand side here before `restart`.
    pub residual: Vec<f64>,
    /// The direction of the next step.
    pub direction: Vec<f64>,
    /// Holds nothing between steps.
    pub scratch: Vec<f64>,
    /// rᵀ M⁻¹ r, for the residual r and the preconditioner M.
    pub residual_squared: f64,
    /// The last direction's curvature over its `residual_squared`, which is a guess at the next
    /// one's.
    curvature_ratio: f64,
}

/// The coefficients of one step.
pub struct ConjugateStep {
    /// α: the multiple of the direction that was added to the solution.
    pub length: f64,
    /// β: what `residual_squared` was multiplied by.
    pub ratio: f64,
}

impl ConjugateGradients {
    pub fn new(n: usize) -> Result<Self, OutOfMemory> {
        Ok(Self {
            residual: zeros(n)?,
            direction: zeros(n)?,
            scratch: zeros(n)?,
            residual_squared: 0.0,
            curvature_ratio: 1.0,
        })
    }

    /// Begins a solve for the right-hand side that is in `residual`.
    pub fn restart(&mut self, preconditioner: &mut Model) {
        self.direction.copy_from_slice(&self.residual);
        preconditioner.precondition(&mut self.direction);
        self.residual_squared = dot(&self.residual, &self.direction);
        self.curvature_ratio = 1.0;
    }

    /// Measures one product and takes one step, which is added to `solution` if there is one.
    pub fn iterate(
        &mut self,
        sampler: &mut Sampler,
        operator: &mut HessianOperator,
        preconditioner: &mut Model,
        solution: Option<&mut [f64]>,
    ) -> Result<ConjugateStep, Exit> {
        let guess = self.curvature_ratio * self.residual_squared;
        let product = &mut self.scratch;
        let curvature = operator.multiply(sampler, &self.direction, guess, product)?;
        let length = self.residual_squared / curvature;
        if let Some(solution) = solution {
            add_scaled(solution, length, &self.direction);
        }
        add_scaled(&mut self.residual, -length, product);

        let preconditioned = &mut self.scratch;
        preconditioned.copy_from_slice(&self.residual);
        preconditioner.precondition(preconditioned);
        let residual_squared = dot(&self.residual, preconditioned);
        let ratio = residual_squared / self.residual_squared;
        for (direction, preconditioned) in self.direction.iter_mut().zip(preconditioned.iter()) {
            *direction = preconditioned + ratio * *direction;
        }
        self.residual_squared = residual_squared;
        self.curvature_ratio = length.recip();
        Ok(ConjugateStep { length, ratio })
    }
}
