//! The two kinds of solve in a round of products: one for a random right-hand side, which shows
//! that the Hessian is definite, and then one for each Newton step.

use super::conjugate_gradients::{ConjugateGradients, ConjugateStep};
use super::convergence::{MAX_DEFINITE_RESIDUAL, PartialSolve, SpectrumBounds};
use super::operator::{HessianOperator, gradient_at};
use crate::engine::OutOfMemory;
use crate::engine::certificate::descend::try_long_step;
use crate::engine::certificate::exit::{Exit, Flaw};
use crate::engine::certificate::refine::{
    DefiniteSolver, MAX_TRUSTED_STEPS, NewtonStep, held_lines_rise,
};
use crate::engine::leads::{Lead, LeadKind, Leads};
use crate::engine::model::Model;
use crate::engine::problem::Stop;
use crate::engine::random::Random;
use crate::engine::sampler::Sampler;
use crate::linalg::memory::{collected, copied, reserved, zeros};
use crate::linalg::vector::norm_over;

/// A hint that is right to this share gives Newton steps that need no products.
const MAX_HINT_ERROR_FOR_STEPS: f64 = 0.1;

pub struct ProductSolver<'p, 'm> {
    pub operator: HessianOperator<'p>,
    /// The preconditioner.
    hint: &'p mut Model<'m>,
    /// Whether the hint is a fresh Hessian that is definite.
    has_hessian: bool,
    /// For each solve.
    max_products: usize,
    /// From the solve for the random right-hand side.
    spectrum: SpectrumBounds,
    iteration: ConjugateGradients,
}

impl<'p, 'm> ProductSolver<'p, 'm> {
    pub fn new(
        operator: HessianOperator<'p>,
        hint: &'p mut Model<'m>,
        has_hessian: bool,
        max_products: usize,
    ) -> Result<Self, OutOfMemory> {
        let iteration = ConjugateGradients::new(operator.step.len())?;
        let spectrum = SpectrumBounds::default();
        Ok(Self { operator, hint, has_hessian, max_products, spectrum, iteration })
    }

    /// Solves for a Gaussian right-hand side, until a direction of curvature that is not positive
    /// would almost surely have been met. A product along such a direction ends the round.
    pub fn require_definite(&mut self, sampler: &mut Sampler) -> Result<(), Exit> {
        let units = self.draw_right_hand_side(sampler)?;
        self.iteration.restart(self.hint);
        for _ in 0..=self.max_products {
            if self.standardised_residual(&units) <= MAX_DEFINITE_RESIDUAL {
                return Ok(());
            }
            let ConjugateStep { length, ratio } =
                self.iteration.iterate(sampler, &mut self.operator, self.hint, None)?;
            self.spectrum.record(length, ratio);
        }
        Err(Flaw::Directions.into())
    }

    /// Draws the Gaussian right-hand side. Any covariance will do, if the residual is measured to
    /// match. The hint's Hessian is the best. Without one, each entry is divided by its variable's
    /// unit, and those units are returned.
    fn draw_right_hand_side(&mut self, sampler: &Sampler) -> Result<Vec<f64>, OutOfMemory> {
        let variables = self.operator.variables;
        let residual = &mut self.iteration.residual;
        let mut random = Random::default();
        for &j in variables {
            residual[j] = random.normal();
        }
        if self.has_hessian {
            self.hint.multiply_by_root(residual);
            return Ok(Vec::new());
        }
        let x = &sampler.point().x;
        let mut units = zeros(x.len())?;
        for &j in variables {
            units[j] = self.hint.unit(j).unwrap_or_else(|| sampler.scale().unit(j, x[j]));
            residual[j] /= units[j];
        }
        Ok(units)
    }

    /// The residual's length, in the norm that makes the right-hand side a standard normal vector.
    fn standardised_residual(&self, units: &[f64]) -> f64 {
        if self.has_hessian {
            return self.iteration.residual_squared.sqrt();
        }
        norm_over([units, &self.iteration.residual], |[unit, residual]| unit * residual)
    }

    /// The relative error in the hint that `require_definite` has seen.
    pub fn hint_error(&self) -> f64 {
        self.spectrum.hint_error
    }

    /// Gives the sampler the hint's diagonal, reduced to the share of it that the products confirm.
    pub fn record_curvatures(&self, sampler: &mut Sampler) {
        let share = self.spectrum.least().min(1.0);
        let scale = sampler.scale();
        sampler.set_curvatures(self.operator.variables, |j| share * self.hint.entry(j, j, scale));
    }

    /// The direction at which the products stopped, for the search to explore.
    pub fn last_direction_as_lead(&self) -> Result<Leads, OutOfMemory> {
        let variables = self.operator.variables;
        let mut lines = reserved(1)?;
        let step = collected(variables.iter().map(|&j| self.operator.step[j]))?;
        lines.push(Lead { step, kind: LeadKind::Unclear });
        Ok(Leads { variables: copied(variables)?, lines })
    }

    /// Solves for the right-hand side that is in the residual. Sets the step's vector and both
    /// gains.
    fn solve(&mut self, sampler: &mut Sampler, step: &mut NewtonStep) -> Result<(), Exit> {
        self.iteration.restart(self.hint);
        let first_squared = self.iteration.residual_squared;
        let least_eigenvalue = self.spectrum.least();
        let is_hint_enough = self.has_hessian && self.hint_error() <= MAX_HINT_ERROR_FOR_STEPS;
        if first_squared == 0.0 || is_hint_enough {
            // The first direction is the hint's own Newton step.
            step.vector.copy_from_slice(&self.iteration.direction);
            step.gain = 0.5 * first_squared;
            step.hidden_gain = step.gain * self.hint_error() / least_eigenvalue;
            return Ok(());
        }
        step.vector.fill(0.0);
        step.gain = 0.0;
        for _ in 0..self.max_products {
            let squared_before = self.iteration.residual_squared;
            let solution = Some(&mut step.vector[..]);
            let taken = self.iteration.iterate(sampler, &mut self.operator, self.hint, solution)?;
            step.gain += 0.5 * squared_before * taken.length;
            step.hidden_gain = 0.5 * self.iteration.residual_squared / least_eigenvalue;
            let so_far = PartialSolve {
                gain: step.gain,
                hidden_gain: step.hidden_gain,
                residual: (self.iteration.residual_squared / first_squared).sqrt(),
            };
            if so_far.is_solved(sampler.errors().negligible()) {
                return Ok(());
            }
        }
        Err(Flaw::Directions.into())
    }
}

impl DefiniteSolver for ProductSolver<'_, '_> {
    /// A slope that presses its variable against a bound is left out, which can only add to the
    /// gain.
    fn find_step(&mut self, sampler: &mut Sampler, step: &mut NewtonStep) -> Result<(), Exit> {
        let variables = self.operator.variables;
        let bounds = sampler.bounds();
        let point = sampler.point();
        for &j in variables {
            self.iteration.residual[j] =
                if point.can_descend(bounds, j) { -point.g[j] } else { 0.0 };
        }
        self.solve(sampler, step)?;
        for &j in variables {
            if !sampler.point().can_descend(bounds, j) {
                step.vector[j] = 0.0;
            }
        }
        step.hidden_gain += self.operator.hidden_gain;
        step.extent = (step.gain / self.operator.target_rise).sqrt();
        // As in step 4. Otherwise the gradient would be blamed for a gain that was never tried.
        if step.extent > MAX_TRUSTED_STEPS && step.gain > sampler.errors().negligible() {
            try_long_step(sampler, &step.vector, step.extent, self.operator.source())?;
        }
        Ok(())
    }

    /// From values, differences the gradient again at the new point.
    fn follow_step(&mut self, sampler: &mut Sampler, _: &NewtonStep, _: f64) -> Result<(), Stop> {
        let Some(axes) = self.operator.axes else { return Ok(()) };
        // Between solves these two vectors are spare.
        let ConjugateGradients { direction: no_offset, scratch: gradient, .. } =
            &mut self.iteration;
        no_offset.fill(0.0);
        gradient.copy_from_slice(&sampler.point().g);
        gradient_at(sampler, Some(axes), no_offset, gradient)?;
        if let Some(estimate) = sampler.estimated_gradient() {
            estimate.copy_from_slice(gradient);
        }
        Ok(())
    }

    fn bounds_hold(&mut self, sampler: &mut Sampler) -> Result<bool, Stop> {
        match self.operator.axes {
            Some(axes) => held_lines_rise(sampler, axes),
            None => Ok(true),
        }
    }
}
