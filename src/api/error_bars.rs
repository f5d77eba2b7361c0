//! The types for error bars: what they are, how they are scaled, and why there may be none.

use crate::engine::OutOfMemory;
use crate::engine::fit::{NoErrorBars, scatter_factor};
use std::fmt;

/// Says what kind of function the objective F is, so that its error bars are scaled correctly.
///
/// The covariance of the free variables is a multiple of H⁻¹, where H is their Hessian at the
/// minimum, and the standard errors are the square roots of its diagonal. In a fit to
/// [residuals](super::Problem::from_residuals) with Jacobian J, H is taken to be 2 JᵀJ.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Convention {
    /// F = −ln L, for a likelihood L. The covariance is H⁻¹.
    NegativeLogLikelihood,
    /// F = Σ (residual / σ)², where each σ is known; or F = −2 ln L. The covariance is 2 H⁻¹.
    ChiSquared,
    /// F = Σ residual², with no factor of ½, and the scatter is to be estimated from the fit. The
    /// covariance is 2 s² H⁻¹, where s² = F / (observations − free variables). If some variables are
    /// undetermined, the rank of H takes the place of their number.
    SumOfSquares {
        /// The number of residuals. In a fit to residuals, zero stands for all of them.
        observations: usize,
    },
}

impl Convention {
    /// The covariance over the inverse Hessian, at a minimum of value `f` whose Hessian has this
    /// `rank`. `residuals` is their number, if the callback gives them.
    pub(super) fn factor(
        self,
        f: f64,
        rank: usize,
        residuals: Option<usize>,
    ) -> Result<f64, Unavailable> {
        match self {
            Convention::NegativeLogLikelihood => Ok(1.0),
            Convention::ChiSquared => Ok(2.0),
            Convention::SumOfSquares { observations } => {
                let count = if observations == 0 { residuals.unwrap_or(0) } else { observations };
                scatter_factor(f, count, rank).ok_or(Unavailable::NoScatter)
            }
        }
    }
}

/// Why there are no standard errors, inverse Hessian or covariance.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Unavailable {
    /// The options did not ask for them.
    NotRequested,
    /// The Hessian is singular. The fields of a [`Solution`](super::Solution) also say this in place
    /// of `Undetermined` and `TooRough`, and where the run could not show the Hessian to be definite.
    /// Its methods, and its message, give the true reason.
    Singular,
    /// The run did not end at a minimum, or too few calls were left to measure the Hessian there.
    Stale,
    /// The scatter of the data cannot be estimated: the sum of squares is negative, or there are no
    /// more observations than free variables.
    NoScatter,
    /// There was no memory for them, or there are so many variables that the Hessian would have cost
    /// far more than the run itself.
    OutOfMemory,
    /// The data do not determine this variable, though they determine others.
    Undetermined,
    /// The curvature could not be measured well enough: the objective is too noisy, or too far from
    /// a quadratic.
    TooRough,
    /// This variable is held by a bound, or is constant.
    NotFree,
    /// The index is not below the number of variables.
    NoSuchVariable,
}

impl fmt::Display for Unavailable {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.write_str(match self {
            Unavailable::NotRequested => "the options did not ask for this",
            Unavailable::Singular => "the Hessian is singular, or too nearly so to be measured",
            Unavailable::Stale => "the run ended without the Hessian of a minimum",
            Unavailable::NoScatter => {
                "a sum of squares must not be negative, \
                 and needs more observations than free variables"
            }
            Unavailable::OutOfMemory => {
                "the Hessian, or its inverse, is too large to be held or to be worth measuring"
            }
            Unavailable::Undetermined => "the data do not determine this variable",
            Unavailable::TooRough => {
                "F is too noisy, or too far from a quadratic, for its curvature to be measured"
            }
            Unavailable::NotFree => "this variable is held by a bound, or is constant",
            Unavailable::NoSuchVariable => "the index is not below the number of variables",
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

impl Unavailable {
    pub(super) fn of(reason: NoErrorBars) -> Self {
        match reason {
            NoErrorBars::Singular => Unavailable::Singular,
            NoErrorBars::TooRough => Unavailable::TooRough,
            NoErrorBars::NotShownDefinite | NoErrorBars::NotMeasured => Unavailable::Stale,
            NoErrorBars::TooLarge => Unavailable::OutOfMemory,
        }
    }
}

/// The three kinds of error bar, laid out as the fields of `Solution` are. An undetermined variable
/// has `None` for its error, and NaN in its row and column.
#[derive(Clone, Debug)]
pub(super) struct ErrorBars {
    pub standard_errors: Result<Vec<Option<f64>>, Unavailable>,
    pub inverse_hessian: Result<Vec<f64>, Unavailable>,
    pub covariance: Result<Vec<f64>, Unavailable>,
}
