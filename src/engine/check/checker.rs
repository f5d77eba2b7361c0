//! The check of a gradient or a Hessian: the screen, and then a ladder for each variable that is left.

use super::estimate::{SlopeEstimator, Stencils};
use super::ladder::{CheckLadder, Contradiction};
use super::mismatch::{Derivative, Estimate, Mismatch};
use super::probe::{Probe, ProbePoint};
use super::screen::{DirectionalSlope, Screen};
use crate::engine::{Bounds, Halt, Objective, OutOfMemory};
use crate::linalg::strict_triangle;
use crate::linalg::vector::all_finite;

/// A Hessian as the objective gave it.
pub struct CheckedHessian<'a> {
    /// The strict lower triangle, row by row.
    pub lower: &'a [f64],
    pub diagonal: &'a [f64],
}

/// Checks an objective at one point, without ever leaving the bounds.
pub struct Checker<'a> {
    probe: Probe<'a>,
    screen: Screen,
    ladder: CheckLadder,
}

impl<'a> Checker<'a> {
    /// Checks at `x`, moved into the bounds.
    pub fn new(
        objective: &mut dyn Objective,
        bounds: Bounds<'a>,
        x: &[f64],
    ) -> Result<Self, OutOfMemory> {
        let rows = if objective.second_derivatives().is_some() { x.len() } else { 1 };
        Ok(Self {
            probe: Probe::new(bounds, x, rows)?,
            screen: Screen::new(x.len())?,
            ladder: CheckLadder::new(x.len(), rows)?,
        })
    }

    /// Evaluates the point to be checked, with its Hessian if there is one. This comes first.
    pub fn begin(&mut self, objective: &mut dyn Objective) -> Result<(), Halt> {
        self.probe.evaluate_base(objective)
    }

    /// The Hessian that was supplied at the point.
    pub fn hessian(&self) -> CheckedHessian<'_> {
        let Probe { lower, diagonal, .. } = &self.probe;
        CheckedHessian { lower: &lower[..strict_triangle(diagonal.len())], diagonal }
    }

    /// The point, its value and its gradient.
    pub fn base(&self) -> &ProbePoint {
        &self.probe.base
    }

    /// Whether F and all the supplied derivatives are finite at the point.
    pub fn is_finite(&self) -> bool {
        let Probe { base, lower, diagonal, .. } = &self.probe;
        base.is_finite() && all_finite(lower) && all_finite(diagonal)
    }

    /// The whole check: `begin`, the gradient, and then any Hessian. A point at which they are not
    /// finite passes.
    pub fn first_mismatch(
        &mut self,
        objective: &mut dyn Objective,
    ) -> Result<Option<Mismatch>, Halt> {
        self.begin(objective)?;
        if !self.is_finite() {
            return Ok(None);
        }
        let mismatch = self.find_mismatch(objective, Derivative::Gradient)?;
        if mismatch.is_none() && objective.second_derivatives().is_some() {
            return self.find_mismatch(objective, Derivative::Hessian);
        }
        Ok(mismatch)
    }

    /// The first entry of `subject` that is shown to be wrong, if any is.
    pub fn find_mismatch(
        &mut self,
        objective: &mut dyn Objective,
        subject: Derivative,
    ) -> Result<Option<Mismatch>, Halt> {
        self.probe.subject = subject;
        let probe = &mut self.probe;
        for &variable in self.screen.suspects(probe, objective)? {
            if let Some(mismatch) = examine(&mut self.ladder, probe, objective, variable)? {
                return Ok(Some(mismatch));
            }
        }
        Ok(None)
    }

    /// Checks one element of the gradient, whether or not there is reason to suspect it.
    pub fn check_element(
        &mut self,
        objective: &mut dyn Objective,
        variable: usize,
    ) -> Result<Option<Mismatch>, Halt> {
        self.probe.subject = Derivative::Gradient;
        examine(&mut self.ladder, &mut self.probe, objective, variable)
    }

    /// How the slope along the first direction of the last `find_mismatch` compared.
    pub fn directional_slope(&self) -> DirectionalSlope {
        self.screen.first_slope
    }
}

/// Moves `variable` alone, and returns any entry that this shows to be wrong.
fn examine(
    ladder: &mut CheckLadder,
    probe: &mut Probe,
    objective: &mut dyn Objective,
    variable: usize,
) -> Result<Option<Mismatch>, Halt> {
    let Some(found) = ladder.examine(probe, objective, variable)? else { return Ok(None) };
    let estimate = estimate_entry(probe, objective, variable, &found)?;
    let Contradiction { row, steps } = found;
    let supplied = probe.supplied(row, variable);
    let mismatch = Mismatch { subject: probe.subject, row, variable, supplied, estimate, steps };
    Ok((estimate.excess(supplied) > 0.0).then_some(mismatch))
}

/// What differences give for the entry that the ladder of `variable` has `found` wrong.
fn estimate_entry(
    probe: &mut Probe,
    objective: &mut dyn Objective,
    variable: usize,
    found: &Contradiction,
) -> Result<Estimate, Halt> {
    let mut estimator = SlopeEstimator::new(probe.value(&probe.base, found.row));
    probe.moved.x.copy_from_slice(&probe.base.x);
    for stencil in Stencils::new(probe.bounds, variable, probe.base.x[variable], found.steps) {
        let mut values = [0.0; 2];
        for (value, point) in values.iter_mut().zip(stencil.points) {
            probe.moved.x[variable] = point;
            probe.moved.evaluate(objective)?;
            *value = probe.value(&probe.moved, found.row);
        }
        estimator.add(&stencil, values);
        if estimator.is_done() {
            break;
        }
    }
    Ok(estimator.estimate())
}
