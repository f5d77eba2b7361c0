//! Standard errors and the inverse Hessian, and when to withhold them.

use super::Options;
use crate::engine::inverse::{Doubt, Inverse};
use crate::engine::{Confidence, Curvature, Ending, Objective, Obstacle, OutOfMemory, Solution};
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
            Unavailable::OutOfMemory => "there was no memory for the inverse of the Hessian",
        })
    }
}

impl std::error::Error for Unavailable {}

/// What was asked for, and what it took.
pub struct ErrorBars {
    pub standard_errors: Result<Vec<Option<f64>>, Unavailable>,
    pub inverse_hessian: Result<Vec<f64>, Unavailable>,
    pub calls: usize,
    /// Whether the objective failed in one of those calls.
    pub was_halted: bool,
}

impl ErrorBars {
    pub fn new(solution: &mut Solution, objective: &mut dyn Objective, options: &Options) -> Self {
        let (mut calls, mut was_halted) = (0, false);
        let factor = options.convention.map(|convention| convention.factor(solution));
        let is_wanted = options.wants_inverse || factor.is_some();
        let mut inverse = if is_wanted { vouch(solution) } else { Err(Unavailable::NotRequested) }
            .and_then(|()| {
                Inverse::new(solution, objective, &mut calls).map_err(|doubt| {
                    was_halted = matches!(doubt, Doubt::Halted);
                    match doubt {
                        Doubt::Singular => Unavailable::Singular,
                        Doubt::Halted => Unavailable::Stale,
                        Doubt::OutOfMemory => Unavailable::OutOfMemory,
                    }
                })
            });
        let standard_errors = match (factor, &mut inverse) {
            (None, _) => Err(Unavailable::NotRequested),
            (_, Err(why)) => Err(*why),
            (Some(factor), Ok(inverse)) => factor.and_then(|factor| errors(inverse, factor)),
        };
        let inverse_hessian = if options.wants_inverse {
            inverse.and_then(matrix)
        } else {
            Err(Unavailable::NotRequested)
        };
        Self { standard_errors, inverse_hessian, calls, was_halted }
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

/// Passes a strict minimum. A run that noise ended is as near to one as the objective allows.
fn vouch(solution: &Solution) -> Result<(), Unavailable> {
    let is_stationary = match solution.ending {
        Ending::Minimum => true,
        Ending::NoLowerPoint | Ending::DoubtfulMultipliers => match solution.obstacle() {
            Obstacle::Flat => return Err(Unavailable::Singular),
            Obstacle::Noise { .. } => solution.confidence() == Some(Confidence::Probable),
            Obstacle::Slope => false,
        },
        _ => false,
    };
    match solution.curvature() {
        _ if !is_stationary => Err(Unavailable::Stale),
        _ if solution.progress().free.is_empty() => Ok(()),
        Curvature::Missing => Err(Unavailable::Stale),
        Curvature::Definite if solution.flat_variables().is_empty() => Ok(()),
        Curvature::Definite | Curvature::Singular => Err(Unavailable::Singular),
    }
}

fn errors(inverse: &mut Inverse, factor: f64) -> Result<Vec<Option<f64>>, Unavailable> {
    let variances = inverse.diagonal().map_err(no_memory)?;
    let last = inverse.solution().progress();
    let mut errors = filled(last.x.len(), None).map_err(no_memory)?;
    for &j in last.free {
        errors[j] = Some(factor.sqrt() * representable(variances[j])?.sqrt());
    }
    Ok(errors)
}

fn matrix(mut inverse: Inverse) -> Result<Vec<f64>, Unavailable> {
    let m = inverse.solution().progress().free.len();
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
