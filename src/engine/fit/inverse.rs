//! The inverse Hessian of the free variables at a minimum, and the standard errors that it gives.

use super::covariance::SvdCovariance;
use super::no_error_bars::NoErrorBars;
use crate::engine::{Covariance, OutOfMemory, Refusal, Solution};
use crate::linalg::ceiling;
use crate::linalg::memory::{collected, filled, zeros};

/// H⁻¹ as factors, so that standard errors need no N² memory.
///
/// If H is singular this is a generalised inverse. All of those agree on the variables that are
/// determined, so only the entries of the others are withheld.
pub struct InverseHessian {
    factors: Factors,
    /// For each free variable.
    is_undetermined: Vec<bool>,
    rank: usize,
}

#[allow(clippy::large_enum_variant, reason = "a box could abort if memory has run out")]
pub enum Factors {
    /// From the Hessian that the certificate measured.
    Measured(Covariance),
    /// (2 JᵀJ)⁺. `scaled` is that for J with its columns divided by `column_norms`.
    GaussNewton { scaled: SvdCovariance, column_norms: Vec<f64> },
    /// That of a fit in which no variable is free.
    Empty,
}

impl InverseHessian {
    /// For the variables `free`, whose Hessian has this `rank`. Refuses if none is determined.
    pub(super) fn new(
        factors: Factors,
        rank: usize,
        free: &[usize],
        undetermined: &[usize],
    ) -> Result<Self, NoErrorBars> {
        let is_undetermined =
            collected(free.iter().map(|j| undetermined.binary_search(j).is_ok()))?;
        if !free.is_empty() && !is_undetermined.contains(&false) {
            return Err(NoErrorBars::Singular);
        }
        Ok(Self { factors, is_undetermined, rank })
    }

    /// Takes the factors out of a run whose settings asked for error bars.
    pub fn take_from(found: &mut Solution) -> Result<Self, NoErrorBars> {
        let covariance = std::mem::replace(&mut found.covariance, Err(Refusal::NoMinimum))?;
        let rank = covariance.rank();
        Self::new(Factors::Measured(covariance), rank, found.progress().free, &found.undetermined)
    }

    /// How many combinations of the free variables are determined.
    pub fn rank(&self) -> usize {
        self.rank
    }

    /// Whether every free variable is determined.
    pub fn is_whole(&self) -> bool {
        !self.is_undetermined.contains(&true)
    }

    /// The square roots of the diagonal of `factor` H⁻¹, for those of `n` variables that are `free`
    /// and determined.
    pub fn standard_errors(
        &mut self,
        factor: f64,
        free: &[usize],
        n: usize,
    ) -> Result<Vec<Option<f64>>, NoErrorBars> {
        let diagonal = self.factors.diagonal()?;
        let mut errors = filled(n, None)?;
        for (k, entry) in diagonal.into_iter().enumerate() {
            if !self.is_undetermined[k] {
                require_positive(entry)?;
                errors[free[k]] = Some(factor.sqrt() * entry.sqrt());
            }
        }
        Ok(errors)
    }

    /// The whole of `factor` H⁻¹, with NaN in the row and column of each undetermined variable.
    pub fn matrix(&mut self, factor: f64) -> Result<Vec<f64>, NoErrorBars> {
        let order = self.is_undetermined.len();
        let entries = order.saturating_mul(order);
        ceiling::admit(entries)?;
        let mut matrix = filled(entries, f64::NAN)?;
        let mut column = zeros(order)?;
        for k in 0..order {
            if self.is_undetermined[k] {
                continue;
            }
            self.factors.column(k, &mut column);
            require_positive(column[k])?;
            for j in 0..=k {
                if !self.is_undetermined[j] {
                    // Callers factorise this, so it must be symmetric to the last bit.
                    matrix[k * order + j] = factor * column[j];
                    matrix[j * order + k] = factor * column[j];
                }
            }
        }
        Ok(matrix)
    }
}

impl Factors {
    fn diagonal(&mut self) -> Result<Vec<f64>, OutOfMemory> {
        match self {
            Factors::Measured(factors) => factors.diagonal(),
            Factors::GaussNewton { scaled, column_norms } => {
                let mut diagonal = zeros(column_norms.len())?;
                scaled.diagonal(&mut diagonal);
                for (entry, norm) in diagonal.iter_mut().zip(&*column_norms) {
                    *entry = *entry / norm / norm;
                }
                Ok(diagonal)
            }
            Factors::Empty => Ok(Vec::new()),
        }
    }

    fn column(&mut self, k: usize, column: &mut [f64]) {
        match self {
            Factors::Measured(factors) => factors.column(k, column),
            Factors::GaussNewton { scaled, column_norms } => {
                scaled.column(k, column);
                for (entry, norm) in column.iter_mut().zip(&*column_norms) {
                    *entry = *entry / norm / column_norms[k];
                }
            }
            Factors::Empty => {}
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
        let factors = Factors::GaussNewton { scaled, column_norms: column_norms.to_vec() };
        InverseHessian::new(factors, 2, &[0, 1], &[]).unwrap()
    }

    #[test]
    fn results_are_in_the_units_of_the_variables() {
        let mut inverse = orthogonal([2.0, 0.5]);
        assert_eq!(inverse.matrix(4.0), Ok(vec![1.0, 0.0, 0.0, 16.0]));
        assert_eq!(inverse.standard_errors(4.0, &[0, 2], 3), Ok(vec![Some(1.0), None, Some(4.0)]));
    }

    #[test]
    fn a_variance_that_overflows_is_refused() {
        let mut inverse = orthogonal([1.0, 1e-200]);
        assert_eq!(inverse.matrix(1.0), Err(NoErrorBars::Singular));
        assert_eq!(inverse.standard_errors(1.0, &[0, 1], 2), Err(NoErrorBars::Singular));
    }
}
