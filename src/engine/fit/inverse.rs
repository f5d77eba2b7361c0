//! The inverse Hessian of the free variables at a minimum, and the standard errors that it gives.

use super::covariance::SvdCovariance;
use super::no_error_bars::NoErrorBars;
use crate::engine::{Covariance, OutOfMemory, Refusal, Solution};
use crate::linalg::ceiling;
use crate::linalg::memory::{filled, zeros};

/// H⁻¹ as factors, so that standard errors need no N² memory.
#[allow(clippy::large_enum_variant, reason = "a box could abort if memory has run out")]
pub enum InverseHessian {
    /// From the Hessian that the certificate measured.
    Measured(Covariance),
    /// (2 JᵀJ)⁻¹. `scaled` is that for J with its columns divided by `column_norms`.
    GaussNewton { scaled: SvdCovariance, column_norms: Vec<f64> },
    /// That of a fit in which no variable is free.
    Empty,
}

impl InverseHessian {
    /// Takes the factors out of a run whose settings asked for error bars.
    pub fn take_from(found: &mut Solution) -> Result<Self, NoErrorBars> {
        let covariance = std::mem::replace(&mut found.covariance, Err(Refusal::NoMinimum));
        Ok(InverseHessian::Measured(covariance?))
    }

    /// The square roots of the diagonal of `factor` H⁻¹, for those of `n` variables that are `free`.
    pub fn standard_errors(
        &mut self,
        factor: f64,
        free: &[usize],
        n: usize,
    ) -> Result<Vec<Option<f64>>, NoErrorBars> {
        let diagonal = self.diagonal()?;
        let mut errors = filled(n, None)?;
        for (&j, entry) in free.iter().zip(diagonal) {
            require_positive(entry)?;
            errors[j] = Some(factor.sqrt() * entry.sqrt());
        }
        Ok(errors)
    }

    /// The whole of `factor` H⁻¹, where `order` is the number of free variables.
    pub fn matrix(&mut self, factor: f64, order: usize) -> Result<Vec<f64>, NoErrorBars> {
        let entries = order.saturating_mul(order);
        ceiling::admit(entries)?;
        let mut matrix = zeros(entries)?;
        for k in 0..order {
            self.column(k, &mut matrix[k * order..][..order]);
            require_positive(matrix[k * order + k])?;
            // Callers factorise this, so it must be symmetric to the last bit.
            for j in 0..k {
                matrix[j * order + k] = matrix[k * order + j];
            }
        }
        for entry in &mut matrix {
            *entry *= factor;
        }
        Ok(matrix)
    }

    fn diagonal(&mut self) -> Result<Vec<f64>, OutOfMemory> {
        match self {
            InverseHessian::Measured(factors) => factors.diagonal(),
            InverseHessian::GaussNewton { scaled, column_norms } => {
                let mut diagonal = zeros(column_norms.len())?;
                scaled.diagonal(&mut diagonal);
                for (entry, norm) in diagonal.iter_mut().zip(&*column_norms) {
                    *entry = *entry / norm / norm;
                }
                Ok(diagonal)
            }
            InverseHessian::Empty => Ok(Vec::new()),
        }
    }

    fn column(&mut self, k: usize, column: &mut [f64]) {
        match self {
            InverseHessian::Measured(factors) => factors.column(k, column),
            InverseHessian::GaussNewton { scaled, column_norms } => {
                scaled.column(k, column);
                for (entry, norm) in column.iter_mut().zip(&*column_norms) {
                    *entry = *entry / norm / column_norms[k];
                }
            }
            InverseHessian::Empty => {}
        }
    }
}

/// Refuses a diagonal entry of H⁻¹ that has underflowed or overflowed, or is not positive.
fn require_positive(entry: f64) -> Result<(), NoErrorBars> {
    if entry > 0.0 && entry.is_finite() { Ok(()) } else { Err(NoErrorBars::Singular) }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// For a Jacobian with two orthogonal columns of these lengths.
    fn orthogonal(column_norms: [f64; 2]) -> InverseHessian {
        let scaled = SvdCovariance::new(&[1.0; 2], vec![1.0, 0.0, 0.0, 1.0], 1.0);
        InverseHessian::GaussNewton { scaled, column_norms: column_norms.to_vec() }
    }

    #[test]
    fn results_are_in_the_units_of_the_variables() {
        let mut inverse = orthogonal([2.0, 0.5]);
        assert_eq!(inverse.matrix(4.0, 2), Ok(vec![1.0, 0.0, 0.0, 16.0]));
        assert_eq!(inverse.standard_errors(4.0, &[0, 2], 3), Ok(vec![Some(1.0), None, Some(4.0)]));
    }

    #[test]
    fn a_variance_that_overflows_is_refused() {
        let mut inverse = orthogonal([1.0, 1e-200]);
        assert_eq!(inverse.matrix(1.0, 2), Err(NoErrorBars::Singular));
        assert_eq!(inverse.standard_errors(1.0, &[0, 1], 2), Err(NoErrorBars::Singular));
    }
}
