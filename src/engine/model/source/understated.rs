//! Finds, from a differenced Hessian, the variables that are larger than their starts suggest: a start
//! of 1e-20, or a bound of 1e-8, that stands for 0. Nothing here makes a call.

use super::site::Site;
use crate::engine::MAX_SAMPLED_VARIABLES;
use crate::engine::differences::Differencer;

/// A slope counts as constant if, over its interval, it changes by no more than this share of
/// itself plus this many times its noise.
const MAX_LINEAR_SLOPE_CHANGE: f64 = 1e-12;
const MAX_LINEAR_SLOPE_NOISES: f64 = 3.0;
/// A variable hardly matters to F if its width is more than this many times its size.
const MIN_WIDTH_OVER_UNDERSTATED_SIZE: f64 = 100.0;
/// An understated size is raised to this share of the width. If the slope is constant it grows by at
/// most this factor in one attempt, since the width came from an interval that was far too short.
const RAISED_SIZE_OVER_WIDTH: f64 = 0.1;
const MAX_SIZE_GROWTH: f64 = 1e6;
/// A change of no more than this share of F is faint.
const MAX_FAINT_SHARE_OF_F: f64 = 1e-10;

/// A variable that hardly changes F over its size is larger than it seemed, if its slope is constant
/// or that change is faint.
pub fn raise_understated_sizes(differencer: &Differencer, site: &mut Site, wanted: &[usize]) {
    // The shift of a singular Hessian would freeze a faint variable, even at a saddle. With fewer
    // variables that does no harm, since the certificate samples each as far out as it must.
    let must_raise_faint = wanted.len() > MAX_SAMPLED_VARIABLES;
    for &j in wanted {
        let size = site.size(j);
        let width = site.scale.width(j);
        if !(width > MIN_WIDTH_OVER_UNDERSTATED_SIZE * size && width.is_finite()) {
            continue;
        }
        let raised = RAISED_SIZE_OVER_WIDTH * width;
        if has_constant_slope(differencer, site, j) {
            site.scale.widen(j, raised.min(MAX_SIZE_GROWTH * size));
        } else if must_raise_faint && is_faint(site, j) {
            site.scale.widen(j, raised);
        }
    }
}

fn has_constant_slope(differencer: &Differencer, site: &Site, j: usize) -> bool {
    let slope_change = site.scale.curvature(j) * differencer.steps[j].abs();
    let negligible_change = MAX_LINEAR_SLOPE_CHANGE * site.point.g[j].abs()
        + MAX_LINEAR_SLOPE_NOISES * differencer.slope_error(j);
    slope_change <= negligible_change
}

/// Whether variable `j` changes F only faintly over the size that was guessed for it. One that has
/// outgrown that guess does not count, since it may be running down an asymptote.
fn is_faint(site: &Site, j: usize) -> bool {
    let size = site.size(j);
    let change = (site.point.g[j].abs() + site.scale.curvature(j) * size) * size;
    size > site.point.x[j].abs() && change <= MAX_FAINT_SHARE_OF_F * site.point.f.abs()
}
