//! Standard errors and the inverse Hessian, and when to withhold them.

use super::Options;
use crate::engine::{Covariance, OutOfMemory, Refusal, Solution};
use crate::linalg::memory::{filled, zeros};
use std::fmt;

/// What kind of function the objective F is. That decides how its Hessian H, on the free
/// variables, gives their covariance. A standard error is the square root of a variance.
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
        /// The number of residuals.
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
    /// There was no memory for them.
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
            Unavailable::OutOfMemory => "the Hessian, or its inverse, is too large to be held",
        })
    }
}

impl std::error::Error for Unavailable {}

/// What was asked for.
pub struct ErrorBars {
    pub standard_errors: Result<Vec<Option<f64>>, Unavailable>,
    pub inverse_hessian: Result<Vec<f64>, Unavailable>,
}

impl ErrorBars {
    pub fn new(solution: &mut Solution, options: &Options) -> Self {
        let factor = options.convention.map(|convention| convention.factor(solution));
        let covariance = std::mem::replace(&mut solution.covariance, Err(Refusal::NoMinimum));
        let mut covariance = covariance.map_err(|refusal| match refusal {
            Refusal::Singular => Unavailable::Singular,
            Refusal::NoMinimum => Unavailable::Stale,
            Refusal::TooLarge => Unavailable::OutOfMemory,
        });
        let standard_errors = match (factor, &mut covariance) {
            (None, _) => Err(Unavailable::NotRequested),
            (_, Err(why)) => Err(*why),
            (Some(factor), Ok(covariance)) => {
                factor.and_then(|factor| errors(solution, covariance, factor))
            }
        };
        let inverse_hessian = if options.wants_inverse {
            covariance.and_then(|covariance| matrix(covariance, solution.progress().free.len()))
        } else {
            Err(Unavailable::NotRequested)
        };
        Self { standard_errors, inverse_hessian }
    }
}

impl Convention {
    /// The covariance over the inverse Hessian.
    fn factor(self, solution: &Solution) -> Result<f64, Unavailable> {
        let last = solution.progress();
        match self {
            Convention::NegativeLogLikelihood => Ok(1.0),
            Convention::ChiSquared => Ok(2.0),
            Convention::SumOfSquares { observations } => {
                let freedom = observations.saturating_sub(last.free.len());
                let has_scatter = freedom > 0 && last.f >= 0.0;
                has_scatter.then(|| 2.0 * last.f / freedom as f64).ok_or(Unavailable::NoScatter)
            }
        }
    }
}

fn errors(
    solution: &Solution,
    covariance: &mut Covariance,
    factor: f64,
) -> Result<Vec<Option<f64>>, Unavailable> {
    let (variances, last) = (covariance.diagonal().map_err(no_memory)?, solution.progress());
    let mut errors = filled(last.x.len(), None).map_err(no_memory)?;
    for (&j, variance) in last.free.iter().zip(variances) {
        errors[j] = Some(factor.sqrt() * representable(variance)?.sqrt());
    }
    Ok(errors)
}

fn matrix(mut inverse: Covariance, m: usize) -> Result<Vec<f64>, Unavailable> {
    let mut matrix = zeros(m.saturating_mul(m)).map_err(no_memory)?;
    for k in 0..m {
        inverse.column(k, &mut matrix[k * m..][..m]);
        representable(matrix[k * m + k])?;
        // Callers factorise this, so it must be symmetric to the last bit.
        (0..k).for_each(|j| matrix[j * m + k] = matrix[k * m + j]);
    }
    Ok(matrix)
}

fn representable(variance: f64) -> Result<f64, Unavailable> {
    if variance > 0.0 && variance.is_finite() { Ok(variance) } else { Err(Unavailable::Singular) }
}

fn no_memory(_: OutOfMemory) -> Unavailable {
    Unavailable::OutOfMemory
}
