//! Keeps the model's Hessian up to date: supplied, differenced, or corrected by secant updates.

mod columns;
mod difference;
mod groups;
mod pattern;
mod secant;
mod sparsity;
mod survey;

use super::OutOfMemory;
use super::evaluator::{Evaluator, Point, Stop};
use super::model::Model;
use super::policy::Hessians;
use crate::linalg::memory::zeros;
use crate::linalg::strict_triangle;
use difference::Differencer;
use secant::Secant;
use sparsity::Sparsity;

pub struct Hessian {
    pub is_supplied: bool,
    differencer: Differencer,
    secant: Secant,
    sparsity: Sparsity,
    /// The largest second derivative seen along each variable.
    peak_curvature: Vec<f64>,
}

impl Hessian {
    pub fn new(
        evaluator: &mut Evaluator,
        start: &[f64],
        interval: f64,
        hessians: Hessians,
    ) -> Result<Self, OutOfMemory> {
        let n = start.len();
        let movable = (0..n).filter(|&j| !evaluator.bounds.is_constant(j)).count();
        Ok(Self {
            is_supplied: evaluator.objective.second_derivatives().is_some(),
            differencer: Differencer::new(start, interval, hessians)?,
            secant: Secant::new(n)?,
            sparsity: Sparsity::new(movable, hessians == Hessians::Thrifty),
            peak_curvature: zeros(n)?,
        })
    }

    /// The magnitude against which a change in variable `j` should be judged.
    #[inline]
    pub fn size(&self, j: usize, x: f64) -> f64 {
        self.differencer.size(j, x)
    }

    pub fn peak_curvature(&self, j: usize) -> f64 {
        self.peak_curvature[j]
    }

    /// Replaces the model with the Hessian at `point`, for the variables `wanted` at least.
    /// `central` buys three more digits for twice the calls.
    pub fn refresh(
        &mut self,
        model: &mut Model,
        evaluator: &mut Evaluator,
        point: &Point,
        wanted: &[usize],
        central: bool,
    ) -> Result<(), Stop> {
        model.discard_factors();
        model.known.fill(false);
        if wanted.is_empty() {
            return Ok(());
        }
        self.differencer.prepare(&point.x, central);
        if self.is_supplied {
            ask_objective(model, evaluator, point)?;
        } else if !self.sparsity.difference(
            &mut self.differencer,
            model,
            evaluator,
            point,
            wanted,
        )? {
            self.extend(model, evaluator, point, wanted)?;
        }
        for &j in wanted {
            self.peak_curvature[j] = self.peak_curvature[j].max(model.diagonal(j));
        }
        Ok(())
    }

    /// Differences the variables of `wanted` that the dense model does not know yet.
    pub fn extend(
        &mut self,
        model: &mut Model,
        evaluator: &mut Evaluator,
        point: &Point,
        wanted: &[usize],
    ) -> Result<(), Stop> {
        columns::difference(&mut self.differencer, model, evaluator, point, wanted)
    }

    /// Carries the model across the step from `old` to `new`. Returns false if it should be
    /// refreshed instead.
    pub fn carry(&mut self, model: &mut Model, old: &Point, new: &Point) -> bool {
        match model.sparse {
            // An update would fill the matrix in, and differencing it takes only a few calls.
            Some(_) => self.secant.was_predicted(model, old, new),
            None => !self.is_supplied && self.secant.update(model, old, new),
        }
    }

    /// The likely calls for the next Hessian of `wanted` variables, any survey included.
    #[allow(dead_code, reason = "for the secant opening")]
    pub fn expected_calls(&self, wanted: usize) -> usize {
        if self.is_supplied { 0 } else { self.sparsity.expected_calls(wanted) }
    }
}

/// Takes the Hessian from the objective. A variable with an entry that is not finite gets a zero
/// on its diagonal, so that the matrix cannot pass for positive definite.
fn ask_objective(model: &mut Model, evaluator: &mut Evaluator, point: &Point) -> Result<(), Stop> {
    let (n, bounds) = (point.x.len(), evaluator.bounds);
    model.make_dense()?;
    let (diagonal, lower) = model.dense_factors.lend(n + strict_triangle(n).max(1)).split_at_mut(n);
    evaluator.hessian(point, lower, diagonal)?;
    let finite_or_zero = |value: f64| if value.is_finite() { value } else { 0.0 };
    let is_free = |j: usize| bounds.status(j, point.x[j]).can_descend(point.g[j]);
    for i in 0..n {
        *model.dense.entry(i, i) = finite_or_zero(diagonal[i]);
        for (j, &value) in lower[strict_triangle(i)..][..i].iter().enumerate() {
            *model.dense.entry(i, j) = finite_or_zero(value);
            if !value.is_finite() {
                let culprit = if is_free(i) { j } else { i };
                *model.dense.entry(culprit, culprit) = 0.0;
            }
        }
        model.known[i] = !bounds.is_constant(i) && point.g[i].is_finite();
    }
    Ok(())
}
