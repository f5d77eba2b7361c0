//! Starts limited-memory BFGS: chooses the units that it measures the variables in, and the
//! curvature that sets the length of its first step.

use super::limited::LimitedMemory;
use super::source::Site;
use crate::engine::OutOfMemory;
use crate::engine::sparsity::HessianLayout;
use crate::linalg::memory::collected;

/// If the largest unit is more than this many times the smallest, the gradient is no guide to a
/// step.
const MAX_UNIT_RATIO: f64 = 1e3;
/// A Hessian whose factorisation takes this much (N above about 1800) is too costly to start with.
const MAX_FIRST_HESSIAN_MULTIPLICATIONS: f64 = 1e9;
/// A few of very many variables start near zero by chance, and so have tiny units. The variables
/// still count as alike if no more than one in this many does.
const MIN_VARIABLES_PER_OUTLIER: usize = 20;
/// The length of the first step, in units.
const FIRST_STEP_LENGTH: f64 = 0.5;

/// The model for the start of a run. `None` if the run had better start with a Hessian, since one
/// can be afforded, and the gradient is no guide to a step or there is only one variable.
pub fn unless_hessian_is_better(
    site: &Site,
    least_f: f64,
) -> Result<Option<LimitedMemory>, OutOfMemory> {
    let n = site.point.x.len();
    if HessianLayout::dense_multiplications(n) >= MAX_FIRST_HESSIAN_MULTIPLICATIONS {
        return whatever_the_units(site, least_f).map(Some);
    }
    let own_unit = |j: usize| site.unit(j);
    let smallest = moving(site).map(own_unit).fold(f64::INFINITY, f64::min);
    if largest_unit(site) > MAX_UNIT_RATIO * smallest || n == 1 {
        return Ok(None);
    }
    let Some(inverse_curvature) = first_inverse_curvature(site, least_f, &|_| 1.0, &own_unit)
    else {
        return Ok(None);
    };
    LimitedMemory::new(n, Vec::new(), inverse_curvature).map(Some)
}

/// The model for when no Hessian can be had. It scales the variables only if they are unlike.
pub fn whatever_the_units(site: &Site, least_f: f64) -> Result<LimitedMemory, OutOfMemory> {
    let n = site.point.x.len();
    let own_unit = |j: usize| site.unit(j);
    let largest = largest_unit(site);
    let outlier_ratio = MAX_UNIT_RATIO * MAX_UNIT_RATIO.sqrt();
    let outliers = moving(site).filter(|&j| outlier_ratio * own_unit(j) < largest).count();
    let are_alike = MIN_VARIABLES_PER_OUTLIER * outliers <= moving(site).count();
    if are_alike {
        let inverse_curvature = first_inverse_curvature(site, least_f, &|_| 1.0, &|_| largest);
        LimitedMemory::new(n, Vec::new(), inverse_curvature.unwrap_or(1.0))
    } else {
        let inverse_curvature = first_inverse_curvature(site, least_f, &own_unit, &own_unit);
        LimitedMemory::new(n, collected((0..n).map(own_unit))?, inverse_curvature.unwrap_or(1.0))
    }
}

/// The variables that the first step will move.
fn moving(site: &Site) -> impl Iterator<Item = usize> {
    (0..site.point.x.len()).filter(|&j| site.point.can_descend(site.evaluator.bounds, j))
}

fn largest_unit(site: &Site) -> f64 {
    moving(site).map(|j| site.unit(j)).fold(0.0, f64::max)
}

/// The inverse curvature, for the variables divided by `model_unit`, at which the first step moves
/// none by more than `FIRST_STEP_LENGTH` times its `step_unit`. `None` unless it is a normal
/// number.
fn first_inverse_curvature(
    site: &Site,
    least_f: f64,
    model_unit: &dyn Fn(usize) -> f64,
    step_unit: &dyn Fn(usize) -> f64,
) -> Option<f64> {
    let point = &*site.point;
    // The length of the step if the inverse curvature were 1, and the squared norm of the gradient.
    let mut length = 0.0_f64;
    let mut squared_norm = 0.0;
    for j in moving(site) {
        let unit = model_unit(j);
        let slope = point.g[j] * unit;
        length = length.max(slope.abs() * unit / step_unit(j));
        squared_norm += slope * slope;
    }
    // The model should not fall below `Start::least_f`.
    let fall = point.f - least_f;
    let reaching_least = if fall > 0.0 { 2.0 * fall / squared_norm } else { f64::INFINITY };
    let inverse_curvature = (FIRST_STEP_LENGTH / length).min(reaching_least);
    inverse_curvature.is_normal().then_some(inverse_curvature)
}
