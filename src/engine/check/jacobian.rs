//! The check of a Jacobian. The gradient of F would not do: it does not depend on the row of any
//! residual that is zero.
//!
//! One short step of all the variables clears most Jacobians. The rest go to the `Checker`, as the
//! gradient of a sum of the residuals with random weights, and only that can find a mismatch.

use super::checker::Checker;
use super::mismatch::{Derivative, MAX_DERIVATIVE_ERROR};
use crate::engine::random::Random;
use crate::engine::{
    Bounds, CBRT_EPS, EPS, Halt, Need, Objective, OutOfMemory, ResidualsAndJacobian, SumOfSquares,
};
use crate::linalg::memory::{collected, zeros};
use crate::linalg::rectangular::transpose_times;
use crate::linalg::vector::{add_scaled, dot, norm, vectorised};

/// The rounding error of a residual, over the size of its terms.
const RESIDUAL_ROUNDING: f64 = 8.0 * EPS;
/// So many rows stay in the cache while the columns pass by.
const BLOCK_ROWS: usize = 2048;

/// An entry of the Jacobian that differences contradict.
#[derive(Clone, Copy, Debug)]
pub struct JacobianMismatch {
    pub row: usize,
    pub column: usize,
    pub supplied: f64,
    pub estimate: f64,
}

/// Checks the Jacobian at `x`, which is within the bounds. One that is not finite passes.
pub fn find_jacobian_mismatch(
    squares: &mut SumOfSquares,
    bounds: Bounds,
    x: &[f64],
) -> Result<Result<Option<JacobianMismatch>, Halt>, OutOfMemory> {
    let m = squares.residuals().map_or(0, |last| last.residuals.len());
    let mut step = TrapeziumStep { bounds, x, end: zeros(x.len())?, unexplained: zeros(m)? };
    match step.clears_all(squares) {
        Ok(true) => return Ok(Ok(None)),
        Ok(false) => {}
        Err(halt) => return Ok(Err(halt)),
    }
    let mut sum =
        WeightedSum { squares, weights: collected((0..m).map(Random::signed_weight_at))? };
    let mut checker = Checker::new(&mut sum, bounds, x)?;
    Ok(check_weighted_sum(&mut checker, &mut sum, &mut step))
}

/// Finds a wrong column from the gradient of `sum`, and then the worst entry of that column.
fn check_weighted_sum(
    checker: &mut Checker,
    sum: &mut WeightedSum,
    step: &mut TrapeziumStep,
) -> Result<Option<JacobianMismatch>, Halt> {
    checker.begin(sum)?;
    if !checker.is_finite() {
        return Ok(None);
    }
    match checker.find_mismatch(sum, Derivative::Gradient)? {
        Some(mismatch) => step.worst_entry(sum.squares, mismatch.variable).map(Some),
        None => Ok(None),
    }
}

/// A step from `x`, over which the trapezium rule should give the change in each residual.
struct TrapeziumStep<'a> {
    bounds: Bounds<'a>,
    x: &'a [f64],
    end: Vec<f64>,
    /// The change in each residual, less what the rule gives.
    unexplained: Vec<f64>,
}

impl TrapeziumStep<'_> {
    /// Moves each variable by its `share` of the best interval for a formula of second order.
    /// The call at `x` comes last, so that the run can start from it.
    fn take(
        &mut self,
        squares: &mut SumOfSquares,
        share: &dyn Fn(usize) -> f64,
    ) -> Result<(), Halt> {
        let Self { bounds, x, end, unexplained } = self;
        for (j, (end, &x)) in end.iter_mut().zip(*x).enumerate() {
            let size = if x.is_normal() { x.abs() } else { 1.0 };
            let moved = bounds.neighbour(j, x, share(j) * CBRT_EPS * size);
            *end = if moved.is_finite() { moved } else { x };
        }
        unexplained.fill(0.0);
        for (point, sign) in [(&end[..], 1.0), (*x, -1.0)] {
            let ResidualsAndJacobian { residuals, jacobian } = squares.visit(point)?;
            for (k, block) in unexplained.chunks_mut(BLOCK_ROWS).enumerate() {
                let first = k * BLOCK_ROWS;
                add_scaled(block, sign, &residuals[first..]);
                for (j, column) in jacobian.chunks_exact(residuals.len()).enumerate() {
                    add_scaled(block, -0.5 * (end[j] - x[j]), &column[first..]);
                }
            }
        }
        Ok(())
    }

    /// Whether every column would be right to within the tolerance, even if it alone caused all
    /// that is unexplained beyond rounding.
    fn clears_all(&mut self, squares: &mut SumOfSquares) -> Result<bool, Halt> {
        self.take(squares, &Random::signed_weight_at)?;
        let ResidualsAndJacobian { residuals, jacobian } = squares.visit(self.x)?;
        let mut least_effect = f64::INFINITY;
        let mut size_of_terms = fast_norm(residuals);
        for (j, column) in jacobian.chunks_exact(residuals.len()).enumerate() {
            if !self.bounds.is_constant(j) {
                let slope = fast_norm(column);
                least_effect = least_effect.min(slope * (self.end[j] - self.x[j]).abs());
                size_of_terms += slope * self.x[j].abs();
            }
        }
        Ok(fast_norm(&self.unexplained)
            <= MAX_DERIVATIVE_ERROR * least_effect + RESIDUAL_ROUNDING * size_of_terms)
    }

    /// The entry of `column` that is farthest from its difference.
    fn worst_entry(
        &mut self,
        squares: &mut SumOfSquares,
        column: usize,
    ) -> Result<JacobianMismatch, Halt> {
        self.take(squares, &|j| f64::from(j == column))?;
        let m = self.unexplained.len();
        // `max` turns NaN into zero.
        let error = |&i: &usize| self.unexplained[i].abs().max(0.0);
        let row = (0..m).max_by(|a, b| error(a).total_cmp(&error(b))).unwrap_or(0);
        let jacobian = squares.visit(self.x)?.jacobian;
        let supplied = jacobian[column * m + row];
        let estimate = supplied + self.unexplained[row] / (self.end[column] - self.x[column]);
        Ok(JacobianMismatch { row, column, supplied, estimate })
    }
}

/// The Euclidean norm. It is faster than `norm` on a long vector, unless the square is out of range.
fn fast_norm(vector: &[f64]) -> f64 {
    let square = vectorised(
        #[inline(always)]
        || dot(vector, vector),
    );
    if square.is_normal() { square.sqrt() } else { norm(vector) }
}

/// Σ wᵢ rᵢ as an objective. Its gradient, Jᵀw, depends on every entry of the Jacobian.
struct WeightedSum<'s, 'a> {
    squares: &'s mut SumOfSquares<'a>,
    weights: Vec<f64>,
}

impl Objective for WeightedSum<'_, '_> {
    fn evaluate(&mut self, x: &[f64], f: &mut f64, g: &mut [f64], _: Need) -> Result<(), Halt> {
        let ResidualsAndJacobian { residuals, jacobian } = self.squares.visit(x)?;
        *f = dot(residuals, &self.weights);
        transpose_times(jacobian, &self.weights, g);
        Ok(())
    }
}
