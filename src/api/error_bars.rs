//! Standard errors and the inverse Hessian, from the factors that a run ends with.

use crate::engine::{Confidence, Curvature, Ending, Obstacle, OutOfMemory, Solution};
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
    /// The Hessian is singular, or not positive definite: the data do not fix every variable.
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
            Unavailable::Singular => "the Hessian is singular or not positive definite",
            Unavailable::Stale => "the run ended without the Hessian of a minimum",
            Unavailable::NoScatter => {
                "a sum of squares must not be negative, and needs more observations than free variables"
            }
            Unavailable::OutOfMemory => "there was no memory for the inverse of the Hessian",
        })
    }
}

impl std::error::Error for Unavailable {}

pub fn standard_errors(
    solution: &mut Solution,
    convention: Convention,
) -> Result<Vec<Option<f64>>, Unavailable> {
    let m = trusted_order(solution)?;
    let factor = match convention {
        Convention::NegativeLogLikelihood => 1.0,
        Convention::ChiSquared => 2.0,
        Convention::SumOfSquares { observations } => {
            let f = solution.progress().f;
            if observations <= m || f < 0.0 {
                return Err(Unavailable::NoScatter);
            }
            2.0 * f / (observations - m) as f64
        }
    };
    let mut errors = filled(solution.progress().x.len(), None).map_err(no_memory)?;
    let mut variances = zeros(errors.len()).map_err(no_memory)?;
    solution.invert_diagonal(&mut variances).map_err(no_memory)?;
    for &j in solution.progress().free {
        errors[j] = Some(factor.sqrt() * positive(variances[j])?.sqrt());
    }
    Ok(errors)
}

pub fn inverse_hessian(solution: &mut Solution) -> Result<Vec<f64>, Unavailable> {
    let m = trusted_order(solution)?;
    let mut inverse = zeros(m.saturating_mul(m)).map_err(no_memory)?;
    for k in 0..m {
        invert_column(solution, k, &mut inverse[k * m..][..m])?;
        // Callers factorise this, so it must be symmetric to the last bit.
        (0..k).for_each(|j| inverse[j * m + k] = inverse[k * m + j]);
    }
    Ok(inverse)
}

/// The number of free variables, if their Hessian is that of a strict minimum. A run that noise
/// ended is as near to one as the objective allows.
fn trusted_order(solution: &Solution) -> Result<usize, Unavailable> {
    let is_stationary = match solution.ending {
        Ending::Minimum => true,
        Ending::NoLowerPoint | Ending::DoubtfulMultipliers => match solution.obstacle() {
            Obstacle::Flat => return Err(Unavailable::Singular),
            Obstacle::Noise { .. } => solution.confidence() == Some(Confidence::Probable),
            Obstacle::Slope => false,
        },
        _ => false,
    };
    let m = solution.progress().free.len();
    match solution.curvature() {
        _ if !is_stationary => Err(Unavailable::Stale),
        _ if m == 0 => Ok(0),
        Curvature::Missing => Err(Unavailable::Stale),
        Curvature::Definite if solution.flat_variables().is_empty() => Ok(m),
        Curvature::Definite | Curvature::Singular => Err(Unavailable::Singular),
    }
}

fn invert_column(solution: &mut Solution, k: usize, column: &mut [f64]) -> Result<(), Unavailable> {
    column.fill(0.0);
    column[k] = 1.0;
    solution.solve(column);
    positive(column[k]).map(drop)
}

fn positive(variance: f64) -> Result<f64, Unavailable> {
    if variance > 0.0 && variance.is_finite() { Ok(variance) } else { Err(Unavailable::Singular) }
}

fn no_memory(_: OutOfMemory) -> Unavailable {
    Unavailable::OutOfMemory
}
