//! The check of B = Σ rᵢ ∇²rᵢ, the second-order term of a sum of squares.
//!
//! It goes to the `Checker` within the Hessian of F, which is 2 (JᵀJ + B). So an error in B that is
//! slight beside JᵀJ passes, as it does no harm.

use super::checker::Checker;
use super::jacobian::Interruption;
use super::mismatch::{Derivative, Estimate, SecondOrderMismatch};
use crate::engine::{Bounds, Halt, Need, Objective, SecondDerivatives};
use crate::linalg::memory::zeros;
use crate::linalg::strict_triangle;
use crate::linalg::vector::dot;

/// Checks B of `squares`, a sum of squares that supplies it, at `x`. One that is not finite passes.
pub fn find_second_order_mismatch(
    squares: &mut dyn Objective,
    bounds: Bounds,
    x: &[f64],
) -> Result<Option<SecondOrderMismatch>, Interruption> {
    let mut whole = WithHessian { squares, term: zeros(strict_triangle(x.len() + 1))? };
    let mut checker = Checker::new(&mut whole, bounds, x)?;
    checker.begin(&mut whole)?;
    if !checker.is_finite() {
        return Ok(None);
    }
    let Some(wrong) = checker.find_mismatch(&mut whole, Derivative::Hessian)? else {
        return Ok(None);
    };
    let row = wrong.row.max(wrong.variable);
    let column = wrong.row.min(wrong.variable);
    let supplied = whole.term[strict_triangle(row + 1) + column];
    let estimate = Estimate {
        value: supplied + 0.5 * (wrong.estimate.value - wrong.supplied),
        error: 0.5 * wrong.estimate.error,
    };
    Ok(Some(SecondOrderMismatch { row, column, supplied, estimate }))
}

/// A sum of squares, as an objective that has a Hessian.
struct WithHessian<'a> {
    squares: &'a mut dyn Objective,
    /// B, as it was last supplied.
    term: Vec<f64>,
}

impl Objective for WithHessian<'_> {
    fn evaluate(&mut self, x: &[f64], f: &mut f64, g: &mut [f64], need: Need) -> Result<(), Halt> {
        self.squares.evaluate(x, f, g, need)
    }

    fn second_derivatives(&mut self) -> Option<&mut dyn SecondDerivatives> {
        Some(self)
    }
}

impl SecondDerivatives for WithHessian<'_> {
    /// The `Checker` has just evaluated `x`.
    fn hessian(&mut self, x: &[f64], lower: &mut [f64], diagonal: &mut [f64]) -> Result<(), Halt> {
        if let Some(term) = self.squares.second_order_term()? {
            self.term.copy_from_slice(term);
        }
        let Some(last) = self.squares.residuals() else { return Ok(()) };
        let m = last.residuals.len();
        let column = |j: usize| &last.jacobian[j * m..][..m];
        let entry = |i: usize, j: usize| {
            2.0 * (dot(column(i), column(j)) + self.term[strict_triangle(i + 1) + j])
        };
        for i in 0..x.len() {
            for j in 0..i {
                lower[strict_triangle(i) + j] = entry(i, j);
            }
            diagonal[i] = entry(i, i);
        }
        Ok(())
    }
}
