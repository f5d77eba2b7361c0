//! Finds, from a differenced Hessian, the variables that are larger than their starts suggest: a start
//! of 1e-20, or a bound of 1e-8, that stands for 0. Nothing here makes a call.

use super::site::Site;
use crate::engine::MAX_SAMPLED_VARIABLES;
use crate::engine::differences::Differencer;
use crate::linalg::vector::largest_magnitude;

/// A slope counts as constant if, over its interval, it changes by no more than this share of
/// itself plus this many times its noise.
const MAX_LINEAR_SLOPE_CHANGE: f64 = 1e-12;
const MAX_LINEAR_SLOPE_NOISES: f64 = 3.0;
/// A variable hardly matters to F if its width is more than this many times its size.
const MIN_WIDTH_OVER_UNDERSTATED_SIZE: f64 = 100.0;
/// An understated size is raised to this share of the width, but by at most this factor in one
/// attempt, since the width came from an interval that was far too short.
const RAISED_SIZE_OVER_WIDTH: f64 = 0.1;
const MAX_SIZE_GROWTH: f64 = 1e6;
/// The shift of a singular Hessian is set by the errors in its differences, which can be this share of
/// the largest effect of any variable. It freezes a variable whose effect is less, even at a saddle.
const MAX_FROZEN_EFFECT_SHARE: f64 = 1e-6;
/// Such a variable's size is raised until its effect is this share of the largest.
const RAISED_EFFECT_SHARE: f64 = 1e-2;

pub fn raise_understated_sizes(differencer: &Differencer, site: &mut Site, wanted: &[usize]) {
    raise_if_linear(differencer, site, wanted);
    // With fewer variables the certificate samples each as far out as it must.
    if wanted.len() > MAX_SAMPLED_VARIABLES {
        raise_if_frozen(site, wanted);
    }
}

/// A variable whose slope is constant, and which hardly changes F over its size, is larger than it
/// seemed.
fn raise_if_linear(differencer: &Differencer, site: &mut Site, wanted: &[usize]) {
    for &j in wanted {
        let size = site.size(j);
        let width = site.scale.width(j);
        let slope_change = site.scale.curvature(j) * differencer.steps[j].abs();
        let negligible_change = MAX_LINEAR_SLOPE_CHANGE * site.point.g[j].abs()
            + MAX_LINEAR_SLOPE_NOISES * differencer.slope_error(j);
        let hardly_matters = width > MIN_WIDTH_OVER_UNDERSTATED_SIZE * size && width.is_finite();
        if slope_change <= negligible_change && hardly_matters {
            site.scale.widen(j, (RAISED_SIZE_OVER_WIDTH * width).min(MAX_SIZE_GROWTH * size));
        }
    }
}

/// So is one that has next to no effect beside the others, while its size is still a guess. One that
/// has outgrown the guess is left alone, since it may be running down an asymptote.
fn raise_if_frozen(site: &mut Site, wanted: &[usize]) {
    let largest = largest_magnitude(wanted.iter().map(|&j| effect(site, j)));
    for &j in wanted {
        let size = site.size(j);
        let share = effect(site, j) / largest;
        let is_guessed = size > site.point.x[j].abs();
        if is_guessed && share > 0.0 && share < MAX_FROZEN_EFFECT_SHARE {
            site.scale.widen(j, size * (RAISED_EFFECT_SHARE / share).sqrt().min(MAX_SIZE_GROWTH));
        }
    }
}

/// What variable `j` changes F by, alone, over its unit.
fn effect(site: &Site, j: usize) -> f64 {
    let unit = site.unit(j);
    (site.point.g[j].abs() + site.scale.curvature(j) * unit) * unit
}
