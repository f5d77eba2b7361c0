//! The check of a Jacobian. The gradient of F would not do: it does not depend on the row of any
//! residual that is zero.
//!
//! It goes to the `Checker` as the gradient of a sum of the residuals with random weights. If that
//! finds a wrong column, the column is differenced, which names the entry and shows whether the array
//! was filled by rows.

use super::checker::Checker;
use super::estimate::{SlopeEstimator, Stencils};
use super::layout::Layout;
use super::mismatch::{JacobianMismatch, MAX_DERIVATIVE_ERROR, Mismatch};
use crate::engine::random::Random;
use crate::engine::{Bounds, CBRT_EPS, EPS, Halt, Need, Objective, OutOfMemory};
use crate::linalg::lanes::vectorised;
use crate::linalg::memory::{collected, copied, zeros};
use crate::linalg::vector::{add_scaled, dot, norm};

/// The rounding error of a residual, over the size of its terms.
const RESIDUAL_ROUNDING: f64 = 8.0 * EPS;
/// A step is worth evening out if one variable has this many times the effect of another.
const UNEVEN_EFFECTS: f64 = 100.0;
/// So many rows stay in the cache while the columns pass by.
const BLOCK_ROWS: usize = 2048;
/// Read by rows, a column must be wrong by at most this share of what it is when read by columns.
/// It is not zero, since the caller may find the Jacobian by rough differences.
const MAX_BY_ROWS_ERROR_SHARE: f64 = 0.01;

/// Why a check has no verdict.
pub enum Interruption {
    Halted(Halt),
    OutOfMemory,
}

impl From<Halt> for Interruption {
    fn from(halt: Halt) -> Self {
        Interruption::Halted(halt)
    }
}

impl From<OutOfMemory> for Interruption {
    fn from(_: OutOfMemory) -> Self {
        Interruption::OutOfMemory
    }
}

/// Whether one short step of all the variables agrees with the Jacobian of `squares`, a sum of squares,
/// at `x`. It is for a check that was not asked for: its last call is at `x`, so it usually adds only
/// one to a run from there. It passes a variable whose step is lost in rounding.
pub fn is_jacobian_plainly_right(
    squares: &mut dyn Objective,
    bounds: Bounds,
    x: &[f64],
) -> Result<bool, Interruption> {
    JacobianCheck::new(squares, bounds, x)?.is_cleared_by_one_step()
}

/// Checks the Jacobian of `squares` at `x`. One that is not finite passes.
pub fn find_jacobian_mismatch(
    squares: &mut dyn Objective,
    bounds: Bounds,
    x: &[f64],
) -> Result<Option<JacobianMismatch>, Interruption> {
    let mut check = JacobianCheck::new(squares, bounds, x)?;
    let Some(wrong) = check.wrong_column(Layout::ByColumns)? else { return Ok(None) };
    let slopes = check.difference_column(&wrong)?;
    check.fit.evaluate(&check.x)?;
    let m = slopes.len();
    let worst_entry = |layout: Layout| {
        worst_entry(layout.column(check.fit.jacobian(), m, wrong.variable), &slopes)
    };
    let Some(entry) = worst_entry(Layout::ByColumns) else { return Ok(None) };
    let is_column_right_by_rows = worst_entry(Layout::ByRows)
        .is_none_or(|by_rows| by_rows.excess <= MAX_BY_ROWS_ERROR_SHARE * entry.excess);
    Ok(Some(JacobianMismatch {
        row: entry.row,
        column: wrong.variable,
        supplied: entry.supplied,
        estimate: slopes[entry.row].estimate(),
        is_stored_by_rows: is_column_right_by_rows && check.wrong_column(Layout::ByRows)?.is_none(),
    }))
}

/// An entry of a column, and how much farther it is from its difference than a right one could be.
struct SuspectEntry {
    row: usize,
    supplied: f64,
    excess: f64,
}

/// The entry of `column` that its `slopes` contradict most, if they contradict any.
fn worst_entry(
    column: impl Iterator<Item = f64>,
    slopes: &[SlopeEstimator],
) -> Option<SuspectEntry> {
    let mut worst: Option<SuspectEntry> = None;
    for (row, (supplied, slope)) in column.zip(slopes).enumerate() {
        let excess = slope.estimate().excess(supplied);
        if excess > worst.as_ref().map_or(0.0, |worst| worst.excess) {
            worst = Some(SuspectEntry { row, supplied, excess });
        }
    }
    worst
}

/// A sum of squares, with the results of its last call.
struct Fit<'a> {
    squares: &'a mut dyn Objective,
    residuals: Vec<f64>,
}

impl Fit<'_> {
    fn evaluate(&mut self, x: &[f64]) -> Result<(), Halt> {
        self.squares.evaluate(x, &mut 0.0, &mut self.residuals, Need::Residuals)
    }

    fn jacobian(&self) -> &[f64] {
        self.squares.residuals().map_or(&[], |last| last.jacobian)
    }
}

/// The norms of the changes in the residuals over one step of all the variables.
struct StepOutcome {
    /// What the Jacobian does not account for.
    unexplained: f64,
    /// What it predicts of any one variable's part of the step.
    least_effect: f64,
    greatest_effect: f64,
    /// What rounding could cause.
    rounding: f64,
}

/// The measurements of a fit round `x`.
struct JacobianCheck<'f, 'a> {
    fit: Fit<'f>,
    bounds: Bounds<'a>,
    x: Vec<f64>,
}

impl<'f, 'a> JacobianCheck<'f, 'a> {
    /// At `x`, moved into the bounds.
    fn new(
        squares: &'f mut dyn Objective,
        bounds: Bounds<'a>,
        x: &[f64],
    ) -> Result<Self, OutOfMemory> {
        let m = squares.residuals().map_or(0, |last| last.residuals.len());
        let mut x = copied(x)?;
        bounds.project(&mut x);
        Ok(Self { fit: Fit { squares, residuals: zeros(m)? }, bounds, x })
    }

    /// Whether every column would be right to within the tolerance, even if it alone caused all
    /// that one step leaves unexplained beyond rounding.
    fn is_cleared_by_one_step(&mut self) -> Result<bool, Interruption> {
        let size = |x: &f64| if x.is_normal() { x.abs() } else { 1.0 };
        // The best interval for a formula of second order.
        let mut steps = collected(self.x.iter().map(|x| CBRT_EPS * size(x)))?;
        let first = self.take_step(&steps)?;
        if first.unexplained <= MAX_DERIVATIVE_ERROR * first.least_effect + first.rounding {
            return Ok(true);
        }
        let is_uneven = first.greatest_effect > UNEVEN_EFFECTS * first.least_effect;
        if !(is_uneven && first.least_effect > 0.0) {
            return Ok(false);
        }
        // A variable with a distant origin may have moved too far. So try again, with each moved
        // only as far as to have the least effect.
        let m = self.fit.residuals.len();
        for (step, column) in steps.iter_mut().zip(self.fit.jacobian().chunks_exact(m)) {
            *step = step.min(first.least_effect / fast_norm(column));
        }
        let second = self.take_step(&steps)?;
        Ok(second.unexplained < MAX_DERIVATIVE_ERROR * second.least_effect)
    }

    /// Moves each variable by about its entry of `steps`, one way or the other.
    fn take_step(&mut self, steps: &[f64]) -> Result<StepOutcome, Interruption> {
        let mut end = copied(&self.x)?;
        for (j, x) in end.iter_mut().enumerate() {
            *x = self.bounds.neighbour(j, *x, Random::signed_weight_at(j) * steps[j]);
        }
        let unexplained = self.unexplained_change(&end)?;
        let mut outcome = StepOutcome {
            unexplained: fast_norm(&unexplained),
            least_effect: f64::INFINITY,
            greatest_effect: 0.0,
            rounding: RESIDUAL_ROUNDING * fast_norm(&self.fit.residuals),
        };
        for (j, column) in self.fit.jacobian().chunks_exact(unexplained.len()).enumerate() {
            if !self.bounds.is_constant(j) {
                let slope = fast_norm(column);
                let effect = slope * (end[j] - self.x[j]).abs();
                outcome.least_effect = outcome.least_effect.min(effect);
                outcome.greatest_effect = outcome.greatest_effect.max(effect);
                outcome.rounding += RESIDUAL_ROUNDING * slope * self.x[j].abs();
            }
        }
        Ok(outcome)
    }

    /// The change in each residual from `x` to `end`, less what the trapezium rule gives. The call
    /// at `x` comes last.
    fn unexplained_change(&mut self, end: &[f64]) -> Result<Vec<f64>, Interruption> {
        let m = self.fit.residuals.len();
        let mut unexplained = zeros(m)?;
        for (point, sign) in [(end, 1.0), (&self.x, -1.0)] {
            self.fit.evaluate(point)?;
            for (k, block) in unexplained.chunks_mut(BLOCK_ROWS).enumerate() {
                let first = k * BLOCK_ROWS;
                add_scaled(block, sign, &self.fit.residuals[first..]);
                for (j, column) in self.fit.jacobian().chunks_exact(m).enumerate() {
                    add_scaled(block, -0.5 * (end[j] - self.x[j]), &column[first..]);
                }
            }
        }
        Ok(unexplained)
    }

    /// The first column that is wrong when the array is read in this way.
    fn wrong_column(&mut self, layout: Layout) -> Result<Option<Mismatch>, Interruption> {
        let weights = collected((0..self.fit.residuals.len()).map(Random::signed_weight_at))?;
        let mut sum = WeightedSum { fit: &mut self.fit, layout, weights };
        let mut checker = Checker::new(&mut sum, self.bounds, &self.x)?;
        Ok(checker.first_mismatch(&mut sum)?)
    }

    /// The slope of each residual in the variable whose column is `wrong`.
    fn difference_column(&mut self, wrong: &Mismatch) -> Result<Vec<SlopeEstimator>, Interruption> {
        let Self { fit, bounds, x } = self;
        let j = wrong.variable;
        fit.evaluate(x)?;
        let mut slopes = collected(fit.residuals.iter().copied().map(SlopeEstimator::new))?;
        let mut first_residuals = zeros(slopes.len())?;
        let mut moved = copied(x)?;
        for stencil in Stencils::new(*bounds, j, x[j], wrong.steps) {
            moved[j] = stencil.points[0];
            fit.evaluate(&moved)?;
            first_residuals.copy_from_slice(&fit.residuals);
            moved[j] = stencil.points[1];
            fit.evaluate(&moved)?;
            for (i, slope) in slopes.iter_mut().enumerate() {
                slope.add(&stencil, [first_residuals[i], fit.residuals[i]]);
            }
            if slopes.iter().all(SlopeEstimator::is_done) {
                break;
            }
        }
        Ok(slopes)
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
    fit: &'s mut Fit<'a>,
    layout: Layout,
    weights: Vec<f64>,
}

impl Objective for WeightedSum<'_, '_> {
    fn evaluate(&mut self, x: &[f64], f: &mut f64, g: &mut [f64], _: Need) -> Result<(), Halt> {
        self.fit.evaluate(x)?;
        *f = dot(&self.fit.residuals, &self.weights);
        self.layout.sum_rows(self.fit.jacobian(), &self.weights, g);
        Ok(())
    }
}
