//! Step 4: tries what the quadratic promises beyond the samples. A sample that is clearly lower ends
//! the round.

use super::finding::{Exit, Flaw, leave_if_lower, require};
use super::lines::{Line, LineKind};
use super::plan::SlopeSource;
use super::refine::{MAX_TRUSTED_STEPS, falls_as_promised, slack};
use super::sampled_quadratic::SampledQuadratic;
use crate::engine::sampler::Sampler;
use crate::linalg::memory::{collected, zeros};
use crate::linalg::vector::{add_scaled, dot, largest_magnitude};

/// A long Newton step that gains nothing is cut to this share, until it is among the samples.
const BACKTRACK: f64 = 0.1;
/// A negative curvature is followed as if it were at least this share of the lines' own. The sample
/// is then within about a thousand steps.
const FAINTEST_CURVATURE: f64 = 1e-6;

pub fn descend(sampler: &mut Sampler, stencil: &mut SampledQuadratic) -> Result<(), Exit> {
    try_newton_step(sampler, stencil)?;
    if stencil.weakest.curvature == 0.0 {
        try_negative_curvature(sampler, stencil)?;
        try_corner(sampler, stencil)?;
    }
    if stencil.lines.lines.iter().any(|line| line.kind == LineKind::Unknown) {
        leave_if_lower(sampler.pursue_lowest()?)?;
    }
    Ok(())
}

/// Tries the Newton step if step 6 would not: it is too long, or some line is no parabola.
fn try_newton_step(sampler: &mut Sampler, stencil: &mut SampledQuadratic) -> Result<(), Exit> {
    let lines = &stencil.lines.lines;
    // Where F is no parabola, the slope across the samples is a better guide than that at the point.
    let slopes = lines
        .iter()
        .map(|line| if line.is_parabola() { line.fit.slope } else { line.values().slope });
    let are_parabolas = stencil.curved_lines().all(Line::is_parabola);
    let (slopes, mut z) = (collected(slopes)?, zeros(lines.len())?);
    let Some(gain) = stencil.minimise(sampler, &slopes, &mut z)? else { return Ok(()) };
    let extent = largest_magnitude(z.iter().copied());
    if gain <= sampler.errors().negligible() || (are_parabolas && extent <= MAX_TRUSTED_STEPS) {
        return Ok(());
    }
    let mut step = zeros(sampler.point().x.len())?;
    stencil.lines.combine(&z, &mut step);
    try_long_step(sampler, &step, extent, stencil.lines.method)
}

/// Tries a `step` that is `extent` times as long as a sample, and then shorter ones until F falls.
pub fn try_long_step(
    sampler: &mut Sampler,
    step: &[f64],
    extent: f64,
    method: SlopeSource,
) -> Result<(), Exit> {
    let mut share = 1.0;
    loop {
        let change = sampler.try_step(share, step)?;
        share *= BACKTRACK;
        if change.is_some_and(|change| change < 0.0) || !(share * extent > 1.0) {
            let has_moved = sampler.go_to_lowest()?;
            // The search would follow a gradient that is wrong back to where it was.
            let is_search_misled = sampler.has_gradient() && method == SlopeSource::Values;
            require(!(has_moved && is_search_misled), Flaw::Outdated)?;
            return leave_if_lower(has_moved);
        }
    }
}

/// Samples, both ways, the sum of the directions along which the quadratic curves down. They are
/// conjugate, so their falls add up, and one step leaves a saddle of any index.
fn try_negative_curvature(sampler: &mut Sampler, stencil: &SampledQuadratic) -> Result<(), Exit> {
    let lines = &stencil.lines;
    let inward = collected(lines.lines.iter().map(|line| f64::from(line.leaves_bound)))?;
    let downward = stencil.quadratic.downward(FAINTEST_CURVATURE)?;
    if downward.is_empty() {
        return Ok(());
    }
    let mut z = zeros(lines.len())?;
    for direction in downward {
        add_scaled(&mut z, lines.rise.sqrt().copysign(dot(&direction, &inward)), &direction);
    }
    let place = |side: usize, x: &mut [f64]| {
        for (k, line) in lines.lines.iter().enumerate() {
            let z = if side == 0 { z[k] } else { -z[k] };
            lines.advance(k, if line.leaves_bound { z.max(0.0) } else { z }, x);
        }
    };
    sampler.changes(2, &place)?;
    leave_if_lower(sampler.pursue_lowest()?)
}

/// If the negative curvature leads out of the box, the minimum is on the bounds that are just behind
/// the point. Moves onto them if F is no higher there, though it may be too near for F to show a gain.
fn try_corner(sampler: &mut Sampler, stencil: &SampledQuadratic) -> Result<(), Exit> {
    let mut z = zeros(stencil.lines.len())?;
    for (z, limits) in z.iter_mut().zip(stencil.limits(sampler)?) {
        *z = if limits.lower > -1.0 { limits.lower } else { 0.0 };
    }
    if z.iter().all(|&z| z == 0.0) {
        return Ok(());
    }
    let mut step = zeros(sampler.point().x.len())?;
    stencil.lines.combine(&z, &mut step);
    let change = sampler.try_step(1.0, &step)?;
    if change.is_some_and(|change| {
        falls_as_promised(0.0, change, slack(&sampler.errors(), stencil.lines.method))
    }) {
        sampler.move_to_trial();
        return Err(Flaw::Outdated.into());
    }
    Ok(())
}
