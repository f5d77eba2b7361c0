//! Step 5: whether F is the measured quadratic, and whether that is definite beyond its errors.
//!
//! - `uncurved` judges each line along which F neither curves upwards nor is held.
//! - `definiteness` compares the least eigenvalue with its error.
//! - `predictions` tests the quadratic against F along new directions.
//! - `quartics` tests that F rises between blunt lines, where no quadratic describes it.

mod definiteness;
mod predictions;
mod quartics;
mod uncurved;

pub use definiteness::MIN_EIGENVALUE;

use crate::engine::certificate::exit::{Cause, Exit, Flaw, require};
use crate::engine::certificate::grade::Shape;
use crate::engine::certificate::lines::{Line, LineKind};
use crate::engine::certificate::plan::{Plan, SlopeSource};
use crate::engine::certificate::sampled_quadratic::SampledQuadratic;
use crate::engine::sampler::{SIGNIFICANT_RATIO, Sampler};
use definiteness::Definiteness;
use predictions::check_predictions;
use quartics::require_quartics_to_rise;
use uncurved::require_level;

/// Returns `Regular` if F is a definite quadratic on the curved lines, and `Singular` if it rises
/// all round but is blunt along some of them.
pub fn validate(
    sampler: &mut Sampler,
    quadratic: &mut SampledQuadratic,
    plan: &mut Plan,
) -> Result<Shape, Exit> {
    for (k, line) in quadratic.lines.iter().enumerate() {
        if matches!(line.kind, LineKind::Level | LineKind::Unknown) {
            require_level(sampler, &quadratic.lines, k, plan)?;
        }
    }
    let is_regular = quadratic.curved_lines().all(Line::is_parabola);
    let shape = if is_regular { Shape::Regular } else { Shape::Singular };
    Definiteness::of(quadratic).judge(shape, plan.has_rise_shrunk())?;
    if is_regular {
        validate_regular(sampler, quadratic)?;
    } else {
        validate_singular(sampler, quadratic, plan)?;
    }
    Ok(shape)
}

fn validate_regular(sampler: &mut Sampler, quadratic: &SampledQuadratic) -> Result<(), Exit> {
    // With a gradient each coupling was measured twice, and `Definiteness` has compared the two.
    if quadratic.lines.source == SlopeSource::Values {
        check_predictions(sampler, quadratic, Shape::Regular)?;
    }
    require_near_if_bent(sampler, quadratic)?;
    Ok(())
}

/// With no quadratic to go by, F itself must rise all round: along each line, between the lines,
/// and at two sizes.
fn validate_singular(
    sampler: &mut Sampler,
    quadratic: &mut SampledQuadratic,
    plan: &mut Plan,
) -> Result<(), Exit> {
    let rough = Flaw::NoQuadratic(Cause::Rough);
    // Otherwise an inflection or a kink would pass.
    require(quadratic.curved_lines().all(Line::is_at_least_blunt), rough)?;
    // Under noise, the side of a narrow valley rises as a singular minimum does.
    require(sampler.errors().is_exact(), rough)?;
    check_predictions(sampler, quadratic, Shape::Singular)?;
    require_near_if_bent(sampler, quadratic)?;
    // A quartic form has the same shape at every size, so it is measured only at the first.
    if !plan.has_seen_singular_minimum() {
        require_quartics_to_rise(sampler, quadratic)?;
    }
    // A quartic can hide a slope or a negative curvature, which nearer samples would show. So the
    // first round to get here ends with a flaw, whose remedy is a smaller rise.
    let is_second_size = plan.note_singular_minimum();
    require(is_second_size, Flaw::NoQuadratic(Cause::NotShownDefinite))?;
    Ok(())
}

/// A bent line is accepted only at about the best rise. From as far out as a loose tolerance puts
/// the samples, any curved valley looks level.
fn require_near_if_bent(sampler: &Sampler, quadratic: &SampledQuadratic) -> Result<(), Flaw> {
    let best_rise = quadratic.lines.source.best_rise(&sampler.errors());
    let is_far_out = quadratic.lines.target_rise > SIGNIFICANT_RATIO * best_rise;
    let is_bent = quadratic.curved_lines().any(Line::is_bent);
    require(!(is_far_out && is_bent), Flaw::NoQuadratic(Cause::NotShownDefinite))
}
