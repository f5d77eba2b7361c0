//! What the Jacobian J says of a finished fit: its rank, the variables that it leaves undetermined,
//! and the inverse Hessian (2 JᵀJ)⁻¹.

use super::covariance::SvdCovariance;
use super::decomposition::ScaledSvd;
use super::inverse::InverseHessian;
use super::jacobian::{self, JacobianRequest};
use super::no_error_bars::NoErrorBars;
use crate::engine::problem::Evaluator;
use crate::engine::{EPS, Ending, Measured, Objective, Settings, Shape, Solution};
use crate::linalg::memory::copied;

/// The run's forward differences serve if every scaled singular value is over this many times
/// their error. The error bars then have about five correct digits.
const FORWARD_DIFFERENCE_MARGIN: f64 = 1e5;
/// The Hessian of Σ r² is taken to be 2 JᵀJ, so its inverse is this multiple of (JᵀJ)⁻¹.
const INVERSE_HESSIAN_FACTOR: f64 = 0.5;

/// A fit may have a rank and yet no inverse Hessian.
pub struct FitAnalysis {
    /// The rank of the columns of the free variables.
    pub rank: usize,
    pub inverse: Result<InverseHessian, NoErrorBars>,
}

/// Analyses a run that minimised a sum of squared residuals, and adds to the `undetermined`
/// variables. It may make up to `settings.max_calls` calls.
pub fn analyse(
    objective: &mut dyn Objective,
    residual_count: usize,
    found: &Solution,
    settings: &Settings,
    undetermined: &mut Vec<usize>,
) -> Result<FitAnalysis, NoErrorBars> {
    let minimum = match found.ending {
        Ending::Minimum(measured) => Some(measured),
        Ending::Unresolved(_) => None,
        _ => return Err(NoErrorBars::NotMeasured),
    };
    let triangle = found.triangle.as_ref().ok_or(NoErrorBars::NotMeasured)?;
    let last = found.progress();
    if last.free.is_empty() {
        let inverse = minimum.map(|_| InverseHessian::Empty).ok_or(NoErrorBars::NotMeasured);
        return Ok(FitAnalysis { rank: 0, inverse });
    }

    let mut scaled = ScaledSvd::of_triangle(triangle, last.x.len(), last.free)?;
    let noise = minimum.map_or(0.0, |measured| measured.noise()).max(settings.noise);
    let relative_noise = (noise / last.f).max(EPS);
    // The error of the run's differences is known only at a minimum, and with the engine's steps.
    let has_known_error = minimum.is_some() && settings.interval == 0.0;
    let is_accurate = objective.has_gradient()
        || (has_known_error && forward_differences_serve(scaled.svd.values(), relative_noise));
    if !is_accurate {
        let request = JacobianRequest {
            x: last.x,
            f: last.f,
            m: residual_count,
            free: last.free,
            column_norms: &scaled.column_norms,
            relative_noise,
            max_step: settings.max_step,
        };
        let mut evaluator = Evaluator::outside_run(objective, last.bounds, settings.max_calls);
        scaled = ScaledSvd::of_differences(&jacobian::measure(&mut evaluator, &request)?)?;
    }
    scaled.add_rounding_error(residual_count, last.x.len());

    scaled.with_errors().add_undetermined(last.free, undetermined)?;
    let rank = scaled.with_errors().rank();
    Ok(FitAnalysis { rank, inverse: invert(scaled, rank, minimum) })
}

/// Whether these scaled singular values are far above the error of forward differences, which is
/// about the square root of the relative noise in F.
fn forward_differences_serve(singular_values: &[f64], relative_noise: f64) -> bool {
    let threshold = FORWARD_DIFFERENCE_MARGIN * relative_noise.sqrt();
    singular_values.iter().all(|&value| value > threshold)
}

/// (2 JᵀJ)⁻¹, if J has full rank and the run ended at a regular minimum.
fn invert(
    scaled: ScaledSvd,
    rank: usize,
    minimum: Option<Measured>,
) -> Result<InverseHessian, NoErrorBars> {
    let ScaledSvd { column_norms, svd, .. } = scaled;
    if rank < column_norms.len() {
        return Err(NoErrorBars::Singular);
    }
    if minimum.ok_or(NoErrorBars::NotMeasured)?.shape() != Shape::Regular {
        return Err(NoErrorBars::Singular);
    }
    let vectors = copied(svd.right_vectors())?;
    let scaled = SvdCovariance::new(svd.values(), vectors, INVERSE_HESSIAN_FACTOR);
    Ok(InverseHessian::GaussNewton { scaled, column_norms })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn forward_differences_serve_only_a_well_conditioned_fit_with_little_noise() {
        assert!(forward_differences_serve(&[1.4, 1e-2], EPS));
        assert!(!forward_differences_serve(&[1.4, 1e-4], EPS));
        assert!(!forward_differences_serve(&[1.4, 1e-2], 1e-12));
    }
}
