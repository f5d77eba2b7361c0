//! Whether the residuals are linear in the variables, going by the norms of the Jacobian's columns.
//! It is a guess, and a wrong one only costs calls. Nothing here makes a call.

use super::gauss_newton::GaussNewton;
use crate::linalg::memory::{OutOfMemory, collected};
use crate::linalg::vector::largest_magnitude;

/// A column has changed if its norm has, by over this many times the two errors.
const MIN_CHANGE_IN_ERRORS: f64 = 3.0;

/// One variable where the Jacobian was first taken.
#[derive(Clone, Copy)]
struct FirstColumn {
    x: f64,
    norm: f64,
    error: f64,
}

#[derive(Clone, Copy, Default, PartialEq, Eq)]
enum Verdict {
    /// Every Jacobian so far is from one point.
    #[default]
    Untested,
    Linear,
    /// This is final.
    Nonlinear,
}

#[derive(Default)]
pub struct Linearity {
    /// Empty until the first Jacobian.
    first: Vec<FirstColumn>,
    verdict: Verdict,
}

impl Linearity {
    pub fn is_linear(&self) -> bool {
        self.verdict == Verdict::Linear
    }

    /// Compares the Jacobian at `x`, which `model` holds, with the first.
    pub fn note(&mut self, x: &[f64], model: &GaussNewton) -> Result<(), OutOfMemory> {
        let column_at = |j: usize| FirstColumn {
            x: x[j],
            norm: model.column_norm(j),
            error: model.column_errors[j],
        };
        if self.first.is_empty() {
            self.first = collected((0..x.len()).map(column_at))?;
        }
        let has_moved = self.first.iter().zip(x).any(|(first, &x)| first.x != x);
        if has_moved && self.verdict != Verdict::Nonlinear {
            let has_changed = (0..x.len()).any(|j| self.first[j].differs_from(column_at(j)));
            self.verdict = if has_changed { Verdict::Nonlinear } else { Verdict::Linear };
        }
        Ok(())
    }

    /// From now on the residuals count as nonlinear.
    pub fn dismiss(&mut self) {
        self.verdict = Verdict::Nonlinear;
    }

    /// The most that one variable has changed the residuals on the way to `x`, if they are linear.
    /// Otherwise zero.
    pub fn linear_change(&self, x: &[f64]) -> f64 {
        if !self.is_linear() {
            return 0.0;
        }
        largest_magnitude(self.first.iter().zip(x).map(|(first, x)| first.norm * (x - first.x)))
    }
}

impl FirstColumn {
    fn differs_from(self, later: Self) -> bool {
        (later.norm - self.norm).abs() > MIN_CHANGE_IN_ERRORS * (self.error + later.error)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The verdict after Jacobians of one entry, each with an error of 1e-8.
    fn is_linear_after(path: &[[f64; 2]]) -> bool {
        let mut linearity = Linearity::default();
        let mut model = GaussNewton::new(1).unwrap();
        for &[x, slope] in path {
            model.set_first_order(&[slope], |_| true);
            model.column_errors[0] = 1e-8;
            linearity.note(&[x], &model).unwrap();
        }
        linearity.is_linear()
    }

    #[test]
    fn residuals_are_linear_once_they_have_moved_and_until_a_column_changes() {
        assert!(!is_linear_after(&[[0.0, 2.0], [0.0, 2.0]]));
        assert!(is_linear_after(&[[0.0, 2.0], [1.0, 2.0 + 1e-8]]));
        assert!(!is_linear_after(&[[0.0, 2.0], [1.0, 2.001]]));
        assert!(!is_linear_after(&[[0.0, 2.0], [1.0, 2.001], [2.0, 2.0]]));
    }
}
