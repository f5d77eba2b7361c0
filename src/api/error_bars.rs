//! Standard errors and the inverse Hessian, and when to withhold them.

use super::{Options, Solution};
use crate::engine::{self, OutOfMemory, Progress, Refusal};
use crate::linalg::ceiling;
use crate::linalg::memory::{filled, zeros};
use std::fmt;

/// What kind of function the objective F is. That decides how its Hessian H, on the free
/// variables, gives their covariance. A standard error is the square root of a variance.
/// For a fit to [residuals](super::Problem::from_residuals), H stands for 2 JᵀJ.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Convention {
    /// F = −ln L. The covariance is H⁻¹.
    NegativeLogLikelihood,
    /// F = Σ (residual / σ)², where each σ is known; or F = −2 ln L. The covariance is 2 H⁻¹.
    ChiSquared,
    /// F = Σ residual², with no factor of ½, and the scatter is to be estimated from the fit. The
    /// covariance is 2 s² H⁻¹, where s² = F / (observations − free variables).
    SumOfSquares {
        /// The number of residuals. In a fit to residuals, zero stands for all of them.
        observations: usize,
    },
}

/// Why there are no standard errors, or no inverse Hessian.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Unavailable {
    /// The options did not ask for them.
    NotRequested,
    /// The Hessian is singular, or too nearly so to be measured: the data do not fix every variable.
    Singular,
    /// The run ended without the Hessian of a minimum.
    Stale,
    /// A sum of squares is negative, or has no more observations than free variables.
    NoScatter,
    /// There was no memory for them, or so many variables that a Hessian was not worth its calls.
    OutOfMemory,
}

impl fmt::Display for Unavailable {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.write_str(match self {
            Unavailable::NotRequested => "the options did not ask for this",
            Unavailable::Singular => "the Hessian is singular, or too nearly so to be measured",
            Unavailable::Stale => "the run ended without the Hessian of a minimum",
            Unavailable::NoScatter => {
                "a sum of squares must not be negative, and needs more observations than free variables"
            }
            Unavailable::OutOfMemory => "the Hessian, or its inverse, is too large to be held or to be worth measuring",
        })
    }
}

impl std::error::Error for Unavailable {}

#[doc(hidden)]
impl From<OutOfMemory> for Unavailable {
    fn from(_: OutOfMemory) -> Self {
        Unavailable::OutOfMemory
    }
}

/// The inverse Hessian of the free variables, as factors.
#[allow(clippy::large_enum_variant, reason = "a box could abort if memory has run out")]
pub enum Inverse {
    Hessian(engine::Covariance),
    /// That for a Jacobian with columns of unit length, and their true lengths.
    Jacobian(crate::engine::fit::Covariance, Vec<f64>),
}

impl Inverse {
    pub fn of_hessian(found: &mut engine::Solution) -> Result<Self, Unavailable> {
        match std::mem::replace(&mut found.covariance, Err(Refusal::NoMinimum)) {
            Ok(covariance) => Ok(Inverse::Hessian(covariance)),
            Err(Refusal::Singular) => Err(Unavailable::Singular),
            Err(Refusal::NoMinimum) => Err(Unavailable::Stale),
            Err(Refusal::TooLarge) => Err(Unavailable::OutOfMemory),
        }
    }

    fn diagonal(&mut self) -> Result<Vec<f64>, OutOfMemory> {
        match self {
            Inverse::Hessian(factors) => factors.diagonal(),
            Inverse::Jacobian(_, norms) if norms.is_empty() => Ok(Vec::new()),
            Inverse::Jacobian(factors, norms) => {
                let mut diagonal = zeros(norms.len())?;
                factors.diagonal(&mut diagonal);
                diagonal
                    .iter_mut()
                    .zip(&*norms)
                    .for_each(|(entry, norm)| *entry = *entry / norm / norm);
                Ok(diagonal)
            }
        }
    }

    fn column(&mut self, k: usize, column: &mut [f64]) {
        match self {
            Inverse::Hessian(factors) => factors.column(k, column),
            Inverse::Jacobian(factors, norms) => {
                factors.column(k, column);
                column
                    .iter_mut()
                    .zip(&*norms)
                    .for_each(|(entry, norm)| *entry = *entry / norm / norms[k]);
            }
        }
    }
}

/// The inverse Hessian at the last point of a run, or why there is none.
pub struct ErrorBars<'a> {
    pub inverse: Result<Inverse, Unavailable>,
    pub last: Progress<'a>,
}

impl ErrorBars<'_> {
    /// Writes what was asked for. F may be a sum of the squares of so many `residuals`.
    pub fn write(&mut self, options: &Options, residuals: Option<usize>, solution: &mut Solution) {
        let asked = |is_wanted: bool| is_wanted.then_some(()).ok_or(Unavailable::NotRequested);
        let factor = options.convention.ok_or(Unavailable::NotRequested).and_then(|convention| {
            self.inverse.as_ref().map_err(|why| *why)?;
            convention.factor(&self.last, residuals)
        });
        solution.standard_errors = factor.and_then(|factor| self.errors(factor));
        solution.inverse_hessian = asked(options.wants_inverse).and_then(|()| self.matrix(1.0));
        solution.covariance =
            asked(options.wants_covariance).and(factor).and_then(|factor| self.matrix(factor));
    }

    fn errors(&mut self, factor: f64) -> Result<Vec<Option<f64>>, Unavailable> {
        let variances = self.inverse.as_mut().map_err(|why| *why)?.diagonal()?;
        let mut errors = filled(self.last.x.len(), None)?;
        for (&j, variance) in self.last.free.iter().zip(variances) {
            errors[j] = Some(factor.sqrt() * representable(variance)?.sqrt());
        }
        Ok(errors)
    }

    /// The inverse Hessian times `factor`.
    pub fn matrix(&mut self, factor: f64) -> Result<Vec<f64>, Unavailable> {
        let (inverse, m) = (self.inverse.as_mut().map_err(|why| *why)?, self.last.free.len());
        ceiling::admit(m.saturating_mul(m))?;
        let mut matrix = zeros(m.saturating_mul(m))?;
        for k in 0..m {
            inverse.column(k, &mut matrix[k * m..][..m]);
            representable(matrix[k * m + k])?;
            // Callers factorise this, so it must be symmetric to the last bit.
            (0..k).for_each(|j| matrix[j * m + k] = matrix[k * m + j]);
        }
        matrix.iter_mut().for_each(|entry| *entry *= factor);
        Ok(matrix)
    }
}

impl Convention {
    /// The covariance over the inverse Hessian.
    fn factor(self, last: &Progress, residuals: Option<usize>) -> Result<f64, Unavailable> {
        match self {
            Convention::NegativeLogLikelihood => Ok(1.0),
            Convention::ChiSquared => Ok(2.0),
            Convention::SumOfSquares { observations } => {
                let observations = residuals.filter(|_| observations == 0).unwrap_or(observations);
                let freedom = observations.saturating_sub(last.free.len());
                let has_scatter = freedom > 0 && last.f >= 0.0;
                has_scatter.then(|| 2.0 * last.f / freedom as f64).ok_or(Unavailable::NoScatter)
            }
        }
    }
}

fn representable(variance: f64) -> Result<f64, Unavailable> {
    if variance > 0.0 && variance.is_finite() { Ok(variance) } else { Err(Unavailable::Singular) }
}
