//! Keeps the model's Hessian up to date: supplied, differenced, or corrected by secant updates.

mod columns;
mod difference;
mod groups;
mod pattern;
mod secant;
mod survey;

use super::OutOfMemory;
use super::evaluator::{Evaluator, Point, Stop};
use super::model::Model;
use super::policy::Hessians;
use crate::linalg::memory::zeros;
use crate::linalg::strict_triangle;
use difference::Differencer;
use groups::Groups;
use secant::Secant;
use survey::Survey;

/// With fewer variables than this, looking for sparsity costs more calls than it saves.
const LEAST_SURVEYED: usize = 96;
/// A pattern that has had to be found this often is given up.
const MOST_SURVEYS: usize = 4;

pub struct Hessian {
    pub is_supplied: bool,
    differencer: Differencer,
    secant: Secant,
    /// Present exactly when the model is sparse.
    groups: Option<Groups>,
    surveys_left: usize,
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
        let may_be_sparse = hessians == Hessians::Thrifty && movable >= LEAST_SURVEYED;
        Ok(Self {
            is_supplied: evaluator.objective.second_derivatives().is_some(),
            differencer: Differencer::new(start, interval, hessians)?,
            secant: Secant::new(n)?,
            groups: None,
            surveys_left: if may_be_sparse { MOST_SURVEYS } else { 0 },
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
        } else if !self.difference_groups(model, evaluator, point)? {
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

    /// Tries to get a sparse Hessian. If that fails, the model is dense for the rest of the run.
    fn difference_groups(
        &mut self,
        model: &mut Model,
        evaluator: &mut Evaluator,
        point: &Point,
    ) -> Result<bool, Stop> {
        loop {
            if let (Some(groups), Some(sparse)) = (&mut self.groups, &mut model.sparse)
                && groups.difference(&mut self.differencer, &mut sparse.matrix, evaluator, point)?
            {
                for (j, known) in model.known.iter_mut().enumerate() {
                    *known = !evaluator.bounds.is_constant(j) && point.g[j].is_finite();
                }
                return Ok(true);
            }
            self.groups = None;
            let outgrown = model.sparse.take().map(|sparse| sparse.matrix);
            if self.surveys_left == 0 {
                return Ok(false);
            }
            self.surveys_left -= 1;
            let survey = Survey::new(&self.differencer, evaluator, point)?;
            if let Some(pattern) = survey.run()? {
                (self.groups, model.sparse) = pattern.into_model(outgrown)?.unzip();
            }
            if self.groups.is_none() {
                self.surveys_left = 0;
            }
        }
    }
}

/// Takes the Hessian from the objective. A variable with an entry that is not finite gets a zero
/// on its diagonal, so that the matrix cannot pass for positive definite.
fn ask_objective(model: &mut Model, evaluator: &mut Evaluator, point: &Point) -> Result<(), Stop> {
    let (n, bounds) = (point.x.len(), evaluator.bounds);
    let (diagonal, lower) = model.dense_factors.lend(n + strict_triangle(n).max(1)).split_at_mut(n);
    evaluator.hessian(point, lower, diagonal)?;
    let finite_or_zero = |value: f64| if value.is_finite() { value } else { 0.0 };
    let is_free = |j: usize| bounds.status(j, point.x[j]).can_descend(point.g[j]);
    model.dense.activate();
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
