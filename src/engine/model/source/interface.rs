//! What the model asks of a source of derivatives.

use super::correction::Corrector;
use super::gauss_newton::GaussNewton;
use super::site::Site;
use crate::engine::OutOfMemory;
use crate::engine::differences::Submatrix;
use crate::engine::model::matrix::Matrix;
use crate::engine::model::price::Price;
use crate::engine::model::quadratic::Quadratic;
use crate::engine::problem::{Evaluator, Point, Stop};

/// The model that a source would have a run start with.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum FirstModel {
    /// A Hessian from `Source::compute_hessian`.
    Hessian,
    /// A dense matrix that knows no variable, until `Source::add_variables` gives it a diagonal.
    Diagonal,
    LimitedMemory,
}

/// Only `compute_hessian` is required. The defaults suit a source whose gradient comes with F, and
/// whose Hessian is free and is computed at every iteration. Lists of variables are ascending.
pub trait Source {
    /// Sets `site.point.g` at the start, if it did not come with F, and chooses the first model.
    /// `warm_hessian` is the one that the caller saved from an earlier run.
    fn start_run(
        &mut self,
        _matrix: &mut Matrix,
        _site: &mut Site,
        _warm_hessian: Option<&Submatrix>,
    ) -> Result<FirstModel, Stop> {
        Ok(FirstModel::Hessian)
    }

    /// Sets `site.point.g`, if it did not come with F. The point has just been reached from
    /// `previous`.
    fn complete_gradient(
        &mut self,
        _matrix: &mut Matrix,
        _site: &mut Site,
        _previous: &Point,
    ) -> Result<(), Stop> {
        Ok(())
    }

    /// Restores what the source keeps about a point, when the search goes back to one whose
    /// gradient is known.
    fn return_to_point(&mut self, _site: &mut Site) -> Result<(), Stop> {
        Ok(())
    }

    /// Replaces `matrix` with the Hessian at the point, for the variables `wanted` at least, and
    /// shows its diagonal to `Scale::learn`. Returns false, with no Hessian, if the price proves to
    /// be more than `budget` iterations.
    fn compute_hessian(
        &mut self,
        matrix: &mut Matrix,
        site: &mut Site,
        wanted: &[usize],
        budget: f64,
    ) -> Result<bool, Stop>;

    /// Whether `compute_hessian` takes no calls.
    fn is_hessian_free(&self) -> bool {
        true
    }

    /// What `compute_hessian` is likely to cost, for `wanted` of the `n` variables, in a run that has
    /// made `run_calls`.
    fn hessian_price(&self, _n: usize, _wanted: usize, _run_calls: usize) -> Price {
        Price::FREE
    }

    /// Says that the run cannot end without a Hessian of `wanted` variables.
    fn expect_hessian(&mut self, _wanted: usize) {}

    /// How many limited-memory iterations, on `n` variables, would make so many calls.
    fn calls_as_iterations(&self, calls: usize, _n: usize) -> f64 {
        calls as f64
    }

    /// Adds to `matrix` the variables of `wanted` that it does not know. Returns false if a whole
    /// new Hessian should be computed instead.
    fn add_variables(
        &mut self,
        _matrix: &mut Matrix,
        _site: &mut Site,
        _wanted: &[usize],
    ) -> Result<bool, Stop> {
        Ok(false)
    }

    /// Makes `matrix`, which served at `old`, serve at `new`. Returns false if a new Hessian should
    /// be computed instead.
    fn update_hessian(
        &mut self,
        _matrix: &mut Matrix,
        _old: &Point,
        _new: &Point,
    ) -> Result<bool, OutOfMemory> {
        Ok(false)
    }

    /// Whether a matrix of `free` variables that has been updated over `steps` steps should now be
    /// replaced.
    fn needs_new_hessian(
        &self,
        _matrix: &Matrix,
        _evaluator: &Evaluator,
        _free: usize,
        _steps: usize,
    ) -> bool {
        true
    }

    /// Whether the caller's last Hessian had an entry that was not finite, among the variables that
    /// were wanted. The run must not then report a success.
    fn last_hessian_was_not_finite(&self) -> bool {
        false
    }

    /// Whether the run can go on in limited memory, if the memory for a Hessian is refused.
    fn allows_limited_memory(&self) -> bool {
        true
    }

    /// The form of the Hessian from which steps are worked out: `matrix`, unless the source has a
    /// more accurate one.
    fn quadratic_for_steps<'q>(&'q mut self, matrix: &'q mut Matrix) -> &'q mut dyn Quadratic {
        matrix
    }

    /// For a sum of squares, R of the Jacobian's QR factors at the point, as a square by columns.
    /// `None` for any other F, or if the Jacobian is not finite.
    fn jacobian_triangle(&mut self, _site: &mut Site) -> Result<Option<&[f64]>, Stop> {
        Ok(None)
    }

    /// For a sum of squares, the model at the last point whose gradient was completed.
    fn gauss_newton(&mut self) -> Option<&mut GaussNewton> {
        None
    }

    /// For a sum of squares, the means of correcting a step from the residuals at its end.
    fn corrector(&mut self) -> Option<Corrector<'_>> {
        None
    }
}
