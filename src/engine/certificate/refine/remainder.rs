//! What is left to gain, and how far the minimum may be, if a Newton step is not taken.

use super::newton_step::NewtonStep;
use crate::engine::certificate::grade::Remainder;
use crate::engine::certificate::plan::SlopeSource;
use crate::engine::problem::VariableStep;
use crate::engine::sampler::{SIGNIFICANT_RATIO, Sampler};
use crate::linalg::vector::norm_of;

/// The distance left is taken to be this many Newton steps, since the curvature may be out by
/// `MAX_MISFIT` and the steps to come then add up.
const DISTANCE_IN_NEWTON_STEPS: f64 = 2.0;
/// A failure of B3 has no field of its own. It is signalled by inflating the distance to at least
/// this many times the tolerance, so that the test on x fails in `rules` and in `grade`.
const MIN_DISTANCE_IF_B3_FAILS: f64 = 2.0;

/// `step` is the Newton step in the examined `variables`, from the sampler's point.
pub fn remainder(
    sampler: &Sampler,
    variables: &[usize],
    step: &NewtonStep,
    source: SlopeSource,
) -> Remainder {
    let point = sampler.point();
    let tolerance = sampler.tolerance();
    let left_in = |j: usize| DISTANCE_IN_NEWTON_STEPS * step.vector[j].abs() + step.uncertainty[j];
    let moves = variables.iter().map(|&j| VariableStep {
        variable: j,
        step: left_in(j),
        curvature: sampler.curvature(j),
    });
    let mut distance = tolerance.relative_length(&point.x, point.f, moves);

    let mut gradient_norm = f64::INFINITY;
    if sampler.has_gradient() {
        let bounds = sampler.bounds();
        let can_descend = || (0..point.x.len()).filter(|&j| point.can_descend(bounds, j));
        gradient_norm = norm_of(can_descend().map(|j| point.g[j]));
        let lost = sampler.errors().lost_to_rounding();
        let removable =
            |j: usize| (point.g[j].abs() - irremovable_slope(sampler, j, lost, source)).max(0.0);
        if !tolerance.is_small(norm_of(can_descend().map(removable)), point.f) {
            // B3 fails. From here on `distance` is a signal of that, and may not be a measurement.
            distance = distance.max(MIN_DISTANCE_IF_B3_FAILS * tolerance.max_distance);
        }
    }
    Remainder { gain: step.gain + step.hidden_gain, distance, gradient_norm }
}

/// The part of variable `j`'s slope that B3 does not count, since no step could remove it. `lost`
/// is the gain that the rounding of x forbids.
fn irremovable_slope(sampler: &Sampler, j: usize, lost: f64, source: SlopeSource) -> f64 {
    let point = sampler.point();
    let curvature = sampler.curvature(j);
    let by_noise = SIGNIFICANT_RATIO * sampler.noise().in_slope(j, point.f);
    let by_rounding = (2.0 * lost).sqrt() * curvature.sqrt();
    // A gradient that F has contradicted may be a difference, with an interval of about XTOL.
    let interval = match source {
        SlopeSource::Gradients => 0.0,
        SlopeSource::Values => sampler.tolerance().xtol * (1.0 + point.x[j].abs()),
    };
    by_noise + by_rounding + interval * curvature
}
