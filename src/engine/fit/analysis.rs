//! What the Jacobian J says of a finished fit: its rank, the variables that it leaves undetermined,
//! and the inverse Hessian (2 JᵀJ)⁻¹.

use super::covariance::SvdCovariance;
use super::decomposition::ScaledSvd;
use super::inverse::{Factors, InverseHessian};
use super::jacobian::{self, JacobianRequest};
use super::no_error_bars::NoErrorBars;
use crate::engine::problem::Evaluator;
use crate::engine::{EPS, Ending, Objective, OutOfMemory, Settings, Shape, Solution};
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
    if !matches!(found.ending, Ending::Minimum(_) | Ending::Unresolved(_)) {
        return Err(NoErrorBars::NotMeasured);
    }
    let minimum = found.measured();
    let triangle = found.triangle.as_ref().ok_or(NoErrorBars::NotMeasured)?;
    let last = found.progress();
    if last.free.is_empty() {
        let empty = InverseHessian::new(Factors::Empty, 0, &[], &[]);
        let inverse = if minimum.is_some() { empty } else { Err(NoErrorBars::NotMeasured) };
        return Ok(FitAnalysis { rank: 0, inverse });
    }

    let mut scaled = ScaledSvd::of_triangle(triangle, last.x.len(), last.free)?;
    let noise = minimum.map_or(0.0, |measured| measured.noise()).max(settings.noise);
    let relative_noise = (noise / last.f).max(EPS);
    let is_accurate = if objective.has_gradient() {
        // One that disagreed with F may be wrong, and so would its error bars be.
        !found.doubts_gradient
    } else {
        // The error of the run's differences is known only at a minimum, and with the engine's steps.
        let has_known_error = minimum.is_some() && settings.interval == 0.0;
        has_known_error && forward_differences_serve(scaled.svd.values(), relative_noise)
    };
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
        let evaluator = Evaluator::outside_run(objective, last.bounds, settings.max_calls);
        scaled = measure_again(evaluator, &request)?.unwrap_or(scaled);
    }
    scaled.add_rounding_error(residual_count, last.x.len());
    interpret(scaled, last.free, minimum.map(|measured| measured.shape()), undetermined)
}

/// The SVD of J from central differences. `None` if J is supplied, and noise leaves them too rough to
/// replace it.
fn measure_again(
    mut evaluator: Evaluator,
    request: &JacobianRequest,
) -> Result<Option<ScaledSvd>, NoErrorBars> {
    let is_supplied = evaluator.has_gradient;
    let Some(measured) = jacobian::measure(&mut evaluator, request)? else {
        return if is_supplied { Ok(None) } else { Err(NoErrorBars::TooRough) };
    };
    let scaled = ScaledSvd::of_differences(&measured)?;
    Ok(if is_supplied && scaled.with_errors().is_rank_lost_in_noise() {
        None
    } else {
        Some(scaled)
    })
}

/// Reads the rank and the inverse from the SVD of the columns `free`. On entry, `undetermined` holds
/// the variables with which the certificate saw no change in F. `shape` is `None` if there is no minimum.
fn interpret(
    scaled: ScaledSvd,
    free: &[usize],
    shape: Option<Shape>,
    undetermined: &mut Vec<usize>,
) -> Result<FitAnalysis, NoErrorBars> {
    let svd = scaled.with_errors();
    if svd.is_rank_lost_in_noise() && undetermined.is_empty() {
        return Err(NoErrorBars::TooRough);
    }
    svd.add_undetermined(free, undetermined)?;
    let rank = svd.rank();
    // Where F rises like x⁴, J has full rank only because the run stopped short of the minimum.
    let is_quadratic = shape == Some(Shape::Regular) || !undetermined.is_empty();
    let inverse = if shape.is_some() && is_quadratic && svd.are_null_vectors_accurate() {
        InverseHessian::new(pseudo_inverse(scaled)?, rank, free, undetermined)
    } else if rank < free.len() || matches!(shape, Some(Shape::Singular | Shape::Flat)) {
        Err(NoErrorBars::Singular)
    } else {
        Err(NoErrorBars::NotMeasured)
    };
    Ok(FitAnalysis { rank, inverse })
}

/// Whether these scaled singular values are far above the error of forward differences, which is
/// about the square root of the relative noise in F.
fn forward_differences_serve(singular_values: &[f64], relative_noise: f64) -> bool {
    let threshold = FORWARD_DIFFERENCE_MARGIN * relative_noise.sqrt();
    singular_values.iter().all(|&value| value > threshold)
}

/// (2 JᵀJ)⁺, without the singular values that do not count.
fn pseudo_inverse(scaled: ScaledSvd) -> Result<Factors, OutOfMemory> {
    let values = scaled.with_errors().significant_values()?;
    let vectors = copied(scaled.svd.right_vectors())?;
    let covariance = SvdCovariance::new(&values, vectors, INVERSE_HESSIAN_FACTOR);
    Ok(Factors::GaussNewton { scaled: covariance, column_norms: scaled.column_norms })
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
