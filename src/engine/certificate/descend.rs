//! Step 4: tries any gain that the quadratic promises beyond the samples. A sample that is clearly
//! lower ends the round, so a saddle is left and not merely reported.

use super::exit::{Exit, Flaw, leave_if_lower, require};
use super::lines::{Line, LineKind};
use super::plan::SlopeSource;
use super::refine::{MAX_TRUSTED_STEPS, allowed_increase, falls_as_promised};
use super::sampled_quadratic::{SampledQuadratic, limits_of};
use crate::engine::sampler::Sampler;
use crate::linalg::memory::{collected, zeros};
use crate::linalg::vector::{add_scaled, dot, largest_magnitude};

/// A long Newton step that gains nothing is multiplied by this, until it is among the samples.
const LONG_STEP_BACKTRACK: f64 = 0.1;
/// A negative curvature is followed as if it were at least this share of the lines' own. The sample
/// is then within about a thousand steps.
const MIN_NEGATIVE_CURVATURE: f64 = 1e-6;

/// Returns `Ok` if no lower point was found.
pub fn descend(sampler: &mut Sampler, quadratic: &mut SampledQuadratic) -> Result<(), Exit> {
    try_newton_step(sampler, quadratic)?;
    if quadratic.weakest.is_not_definite() {
        try_negative_curvature(sampler, quadratic)?;
        try_bounds_behind(sampler, quadratic)?;
    }
    // An unknown line may be one along which F falls.
    if quadratic.lines.iter().any(|line| line.kind == LineKind::Unknown) {
        leave_if_lower(sampler.pursue_lowest()?)?;
    }
    Ok(())
}

/// Tries the Newton step if step 6 would not: it is too long, or some line is no parabola.
fn try_newton_step(sampler: &mut Sampler, quadratic: &mut SampledQuadratic) -> Result<(), Exit> {
    // Where F is no parabola, the slope across the samples is a better guide than that at the
    // point.
    let slope_of =
        |line: &Line| if line.is_parabola() { line.fit.slope } else { line.through_values().slope };
    let slopes = collected(quadratic.lines.iter().map(slope_of))?;
    let mut z = zeros(slopes.len())?;
    let Some(gain) = quadratic.minimise(sampler, &slopes, &mut z) else { return Ok(()) };

    let extent = largest_magnitude(z.iter().copied());
    let is_left_to_refine =
        quadratic.curved_lines().all(Line::is_parabola) && extent <= MAX_TRUSTED_STEPS;
    if gain <= sampler.errors().negligible() || is_left_to_refine {
        return Ok(());
    }
    let mut step = zeros(sampler.point().x.len())?;
    quadratic.lines.combine(&z, &mut step);
    try_long_step(sampler, &step, extent, quadratic.lines.source)
}

/// Tries a `step` that is `extent` times as long as a sample, and then shorter ones until F falls.
/// Ends the round if any sample is clearly lower.
pub fn try_long_step(
    sampler: &mut Sampler,
    step: &[f64],
    extent: f64,
    source: SlopeSource,
) -> Result<(), Exit> {
    let mut share = 1.0;
    loop {
        let has_fallen = sampler.try_step(share, step)?.is_some_and(|change| change < 0.0);
        share *= LONG_STEP_BACKTRACK;
        if has_fallen || !(share * extent > 1.0) {
            break;
        }
    }
    let has_moved = sampler.go_to_lowest()?;
    // The search would follow a wrong gradient back to where it was, so another round goes on
    // instead.
    let is_gradient_doubted = sampler.has_gradient() && source == SlopeSource::Values;
    require(!(has_moved && is_gradient_doubted), Flaw::Outdated)?;
    leave_if_lower(has_moved)
}

/// Samples, both ways, the sum of the directions along which the quadratic curves down. They are
/// conjugate, so their falls add up, and one step leaves a saddle of any index.
fn try_negative_curvature(sampler: &mut Sampler, quadratic: &SampledQuadratic) -> Result<(), Exit> {
    let lines = &quadratic.lines;
    let inward = collected(lines.iter().map(|line| f64::from(line.leaves_bound)))?;
    let downward = quadratic.hessian.downward_directions(MIN_NEGATIVE_CURVATURE)?;
    if downward.is_empty() {
        return Ok(());
    }
    // Each direction falls by the target rise, and has the sign that leads more into the box.
    let mut z = zeros(lines.len())?;
    for direction in downward {
        let multiple = lines.target_rise.sqrt().copysign(dot(&direction, &inward));
        add_scaled(&mut z, multiple, &direction);
    }
    let place = |side: usize, x: &mut [f64]| {
        for (k, line) in lines.iter().enumerate() {
            let steps = if side == 0 { z[k] } else { -z[k] };
            lines.advance(k, if line.leaves_bound { steps.max(0.0) } else { steps }, x);
        }
    };
    sampler.changes(2, &place)?;
    leave_if_lower(sampler.pursue_lowest()?)
}

/// If the negative curvature leads out of the box, the minimum is on the bounds that are less than
/// a step behind the point. Moves onto them if F is no higher there. They may be too near for F to
/// show a gain, so none is required.
fn try_bounds_behind(sampler: &mut Sampler, quadratic: &SampledQuadratic) -> Result<(), Exit> {
    let mut z = zeros(quadratic.lines.len())?;
    for (k, steps) in z.iter_mut().enumerate() {
        let limits = limits_of(&quadratic.lines, k, sampler);
        if limits.lower > -1.0 {
            *steps = limits.lower;
        }
    }
    if z.iter().all(|&steps| steps == 0.0) {
        return Ok(());
    }
    let mut step = zeros(sampler.point().x.len())?;
    quadratic.lines.combine(&z, &mut step);
    let Some(change) = sampler.try_step(1.0, &step)? else { return Ok(()) };
    if falls_as_promised(0.0, change, allowed_increase(&sampler.errors(), quadratic.lines.source)) {
        sampler.move_to_trial();
        return Err(Flaw::Outdated.into());
    }
    Ok(())
}
