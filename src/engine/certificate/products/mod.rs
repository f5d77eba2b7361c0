//! A round that measures products of the Hessian with a few directions, in place of steps 1 to 5.
//!
//! Conjugate gradients, preconditioned by the hint, solve for a random right-hand side. That meets any
//! negative or missing curvature, with the chance that `convergence` states. They then solve for each
//! Newton step. If the hint is a good Hessian, the first takes a product or two and the others none.

mod convergence;
mod operator;

use crate::engine::certificate::descend::try_long_step;
use crate::engine::certificate::directions::Directions;
use crate::engine::certificate::finding::{Cause, Exit, Flaw, require};
use crate::engine::certificate::grade::{Measured, Shape, claim};
use crate::engine::certificate::lines::{LineKind, Lines};
use crate::engine::certificate::plan::{Plan, SlopeSource};
use crate::engine::certificate::refine::held_lines_rise;
use crate::engine::certificate::refine::{
    MAX_TRUSTED_STEPS, NewtonSolver, NewtonStep, Validated, refine,
};
use crate::engine::certificate::{Notes, Round};
use crate::engine::leads::{Lead, Leads, Terrain};
use crate::engine::model::{Model, Region};
use crate::engine::problem::Stop;
use crate::engine::random::Random;
use crate::engine::sampler::Sampler;
use crate::engine::{MOST_SAMPLED, OutOfMemory};
use crate::linalg::memory::{collected, reserved, zeros};
use crate::linalg::vector::{add_scaled, dot, norm_of};
use convergence::{CHANCE_OF_MISS, PartialSolve, SpectrumBounds};
use operator::{HessianOperator, gradient_at};

/// A hint that is right to this share gives Newton steps that need no products.
const GOOD_HINT: f64 = 0.1;
/// Where every direction could be sampled, a hint that needs more products than this is given up.
const MOST_CORRECTIONS: usize = 12;
/// With too many variables to sample, a solve may take this many products for each call of the run so
/// far, plus `SPARE_PRODUCTS`. Without a limit, a singular Hessian would use up the caller's budget.
const MOST_PRODUCTS_PER_CALL: usize = 4;
/// The calls of the largest round of samples. Without this allowance, a run that starts at its answer
/// would be allowed too few products to confirm it.
const SPARE_PRODUCTS: usize = 2 * MOST_SAMPLED;

pub fn confirm(
    sampler: &mut Sampler,
    mut round: Round,
    hint: &mut Model,
    plan: &mut Plan,
    notes: &mut Notes,
) -> Result<Measured, Exit> {
    let (can_sample, mut axes) = (round.variables.len() <= MOST_SAMPLED, None);
    if plan.method == SlopeSource::Values {
        axes = Some(sample_axes(sampler, &mut round, plan)?);
    }
    let Round { variables, mut multipliers } = round;
    multipliers.release(|j| variables.binary_search(&j).is_ok());

    let (point, scale) = (sampler.point(), sampler.scale());
    let region =
        Region { x: &point.x, free: &variables, bounds: sampler.bounds(), scale, radius: 1.0 };
    let has_hessian = hint.restrict(&point.g, region)?;
    require(has_hessian || !can_sample, Flaw::Directions)?;
    if has_hessian && axes.is_none() {
        // The products will show whether this is right, before anything rests on it.
        sampler.set_curvatures(&variables, |j| hint.entry(j, j, scale));
        plan.choose_rise(&sampler.errors());
    }

    let most = if can_sample {
        MOST_CORRECTIONS
    } else {
        MOST_PRODUCTS_PER_CALL * sampler.calls() + SPARE_PRODUCTS
    };
    let operator =
        HessianOperator::new(sampler, &variables, multipliers, axes.as_ref(), plan.rise)?;
    let mut products = Products::new(operator, hint, has_hessian, most)?;
    if let Err(exit) = products.require_definite(sampler) {
        notes.leads = products.lead()?;
        return Err(exit);
    }
    if has_hessian {
        notes.hint_error = Some(products.spectrum.hint_error);
        let share = products.spectrum.least().min(1.0);
        sampler.set_curvatures(&variables, |j| share * products.hint.entry(j, j, scale));
        require(axes.is_some() || plan.is_rise_fit(&sampler.errors()), Flaw::Directions)?;
    }
    // Once noise has been ruled out, a mismatch is likelier a cubic term, which a smaller rise mends.
    let flaw = if sampler.noise().is_measured() {
        Flaw::NoQuadratic(Cause::Rough)
    } else {
        Flaw::Gradient
    };
    require(products.operator.hidden <= sampler.errors().negligible(), flaw)?;

    let multipliers = std::mem::take(&mut products.operator.multipliers);
    let terms = Validated {
        variables: &variables,
        shape: Shape::Regular,
        misfit: products.operator.misfit,
    };
    let remainder = refine(sampler, &mut products, &multipliers, &terms, plan)?;
    claim(sampler, Shape::Regular, remainder, false)
}

/// From values, step 2 along the axes gives the gradient, its intervals, and the variables that are
/// held. Those leave the round.
fn sample_axes(sampler: &mut Sampler, round: &mut Round, plan: &mut Plan) -> Result<Lines, Exit> {
    let directions = Directions::axes(&round.variables, |j| sampler.curvature(j))?;
    let axes = Lines::measure(
        sampler,
        directions,
        SlopeSource::Values,
        plan.rise,
        &mut round.multipliers,
    )?;
    if !axes.lines.iter().all(|line| line.is_parabola() || line.kind == LineKind::Held) {
        return Err(Flaw::NoQuadratic(Cause::Singular).into());
    }
    let line = |j: usize| &axes.lines[axes.directions.position(j)];
    round.variables.retain(|&j| line(j).kind != LineKind::Held);
    sampler.set_curvatures(&round.variables, |j| 2.0 * line(j).fit.rise / line(j).step().powi(2));
    axes.estimate_gradient(sampler, |k| axes.lines[k].fit.slope);
    // Each slope of a gradient has F's noise, and a product has them all.
    plan.rise *= (round.variables.len() as f64).max(1.0);
    Ok(axes)
}

/// Preconditioned conjugate gradients (Hestenes and Stiefel, 1952). Vectors have an entry for every
/// variable, which is zero unless it is examined.
struct Products<'p, 'm> {
    operator: HessianOperator<'p>,
    hint: &'p mut Model<'m>,
    /// Whether the preconditioner is a fresh Hessian that is definite.
    has_hessian: bool,
    most_products: usize,
    /// From the solve for the random right-hand side.
    spectrum: SpectrumBounds,
    residual: Vec<f64>,
    direction: Vec<f64>,
    scratch: Vec<f64>,
    /// The residual's square, in the preconditioner's norm.
    square: f64,
    /// The last direction's curvature over `square`, which is a guess at the next one's.
    stiffness: f64,
}

/// One step of conjugate gradients.
struct Iterate {
    /// The multiple of the direction that it added to the solution.
    length: f64,
    /// What it multiplied the square of the residual by.
    ratio: f64,
}

impl<'p, 'm> Products<'p, 'm> {
    fn new(
        operator: HessianOperator<'p>,
        hint: &'p mut Model<'m>,
        has_hessian: bool,
        most_products: usize,
    ) -> Result<Self, OutOfMemory> {
        let n = operator.step.len();
        Ok(Self {
            operator,
            hint,
            has_hessian,
            most_products,
            spectrum: SpectrumBounds::default(),
            residual: zeros(n)?,
            direction: zeros(n)?,
            scratch: zeros(n)?,
            square: 0.0,
            stiffness: 1.0,
        })
    }

    /// Solves for a Gaussian right-hand side, until a direction of curvature that is not positive would
    /// almost surely have been met.
    fn require_definite(&mut self, sampler: &mut Sampler) -> Result<(), Exit> {
        let (variables, mut random) = (self.operator.variables, Random::default());
        for &j in variables {
            self.residual[j] = random.normal();
        }
        // Any covariance will do, if the residual is measured in its norm. The Hessian's is the best.
        let mut widths = Vec::new();
        if self.has_hessian {
            self.hint.matrix_mut().multiply_by_root(&mut self.residual);
        } else {
            let unit = |j: usize| sampler.scale().unit(j, sampler.point().x[j]);
            widths =
                collected(variables.iter().map(|&j| self.hint.unit(j).unwrap_or_else(|| unit(j))))?;
            for (&j, width) in variables.iter().zip(&widths) {
                self.residual[j] /= width;
            }
        }
        self.restart();
        for _ in 0..=self.most_products {
            let scaled = variables.iter().zip(&widths).map(|(&j, width)| width * self.residual[j]);
            let left = if self.has_hessian { self.square.sqrt() } else { norm_of(scaled) };
            if left <= CHANCE_OF_MISS {
                return Ok(());
            }
            let Iterate { length, ratio } = self.iterate(sampler, None)?;
            self.spectrum.record(length, ratio);
        }
        Err(Flaw::Directions.into())
    }

    /// Begins a solve for the right-hand side that is in `residual`.
    fn restart(&mut self) {
        self.direction.copy_from_slice(&self.residual);
        self.hint.precondition(&mut self.direction);
        (self.square, self.stiffness) = (dot(&self.residual, &self.direction), 1.0);
    }

    /// Takes one step, and adds it to `solution` if that is wanted.
    fn iterate(
        &mut self,
        sampler: &mut Sampler,
        solution: Option<&mut [f64]>,
    ) -> Result<Iterate, Exit> {
        let guess = self.stiffness * self.square;
        let curvature =
            self.operator.multiply(sampler, &self.direction, guess, &mut self.scratch)?;
        let length = self.square / curvature;
        if let Some(solution) = solution {
            add_scaled(solution, length, &self.direction);
        }
        add_scaled(&mut self.residual, -length, &self.scratch);
        self.scratch.copy_from_slice(&self.residual);
        self.hint.precondition(&mut self.scratch);
        let square = dot(&self.residual, &self.scratch);
        let ratio = square / self.square;
        for (direction, preconditioned) in self.direction.iter_mut().zip(&self.scratch) {
            *direction = preconditioned + ratio * *direction;
        }
        (self.square, self.stiffness) = (square, length.recip());
        Ok(Iterate { length, ratio })
    }

    /// Solves for the right-hand side that is in `residual`, into the step.
    fn solve(&mut self, sampler: &mut Sampler, step: &mut NewtonStep) -> Result<(), Exit> {
        self.restart();
        let (first, least) = (self.square, self.spectrum.least());
        if first == 0.0 || (self.has_hessian && self.spectrum.hint_error <= GOOD_HINT) {
            step.vector.copy_from_slice(&self.direction);
            step.gain = 0.5 * first;
            step.hidden = step.gain * self.spectrum.hint_error / least;
            return Ok(());
        }
        step.vector.fill(0.0);
        step.gain = 0.0;
        for _ in 0..self.most_products {
            let square = self.square;
            step.gain += 0.5 * square * self.iterate(sampler, Some(&mut step.vector))?.length;
            step.hidden = 0.5 * self.square / least;
            let partial = PartialSolve {
                gain: step.gain,
                hidden: step.hidden,
                residual: (self.square / first).sqrt(),
            };
            if partial.is_solved(sampler.errors().negligible()) {
                return Ok(());
            }
        }
        Err(Flaw::Directions.into())
    }

    /// The direction at which the products stopped.
    fn lead(&self) -> Result<Leads, OutOfMemory> {
        let (variables, mut lines) = (self.operator.variables, reserved(1)?);
        let step = collected(variables.iter().map(|&j| self.operator.step[j]))?;
        lines.push(Lead { step, terrain: Terrain::Open });
        Ok(Leads { variables: collected(variables.iter().copied())?, lines })
    }
}

impl NewtonSolver for Products<'_, '_> {
    /// A slope that presses its variable against a bound is left out, which can only add to the gain.
    fn newton_step(&mut self, sampler: &mut Sampler, step: &mut NewtonStep) -> Result<(), Exit> {
        let (variables, bounds) = (self.operator.variables, sampler.bounds());
        for &j in variables {
            let point = sampler.point();
            self.residual[j] = if point.can_descend(bounds, j) { -point.g[j] } else { 0.0 };
        }
        self.solve(sampler, step)?;
        let point = sampler.point();
        for &j in variables.iter().filter(|&&j| !point.can_descend(bounds, j)) {
            step.vector[j] = 0.0;
        }
        step.hidden += self.operator.hidden;
        step.extent = (step.gain / self.operator.rise).sqrt();
        // As in step 4. Otherwise the gradient would be blamed for a gain that was never tried.
        if step.extent > MAX_TRUSTED_STEPS && step.gain > sampler.errors().negligible() {
            let method = if self.operator.axes.is_some() {
                SlopeSource::Values
            } else {
                SlopeSource::Gradients
            };
            try_long_step(sampler, &step.vector, step.extent, method)?;
        }
        Ok(())
    }

    fn advance(&mut self, sampler: &mut Sampler, _: &NewtonStep, _: f64) -> Result<(), Stop> {
        let Some(axes) = self.operator.axes else { return Ok(()) };
        self.direction.fill(0.0);
        self.scratch.copy_from_slice(&sampler.point().g);
        gradient_at(sampler, Some(axes), &self.direction, &mut self.scratch)?;
        if let Some(gradient) = sampler.estimated_gradient() {
            gradient.copy_from_slice(&self.scratch);
        }
        Ok(())
    }

    fn bounds_hold(&mut self, sampler: &mut Sampler) -> Result<bool, Stop> {
        self.operator.axes.map_or(Ok(true), |axes| held_lines_rise(sampler, axes))
    }
}
