//! Whether the caller's gradient can be believed along a line. Nothing here makes a call.

use super::fit::Fit;
use super::stride::LEAST_RESPONSE;
use crate::engine::sampler::CLEAR;

/// The share of its change by which F may differ from the gradient's account of it.
pub const MISMATCH: f64 = 0.05;
/// A mismatch below this share of the wanted rise is passed even if F did not change at all.
const HARMLESS_MISMATCH: f64 = 1e-3;
/// Up to x¹⁰, no power stiffens by more than this. More means that F does not curve as the gradient
/// says.
const MOST_STIFFENING: f64 = 30.0;
/// A gradient whose error is above this share of the rise places the minimum worse than F would.
const MOST_GRADIENT_ERROR: f64 = 0.03;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Agreement {
    Agrees,
    /// F does not do what the gradient says.
    Differs,
    /// The gradient's noise is too large, and F's is less.
    Noisier,
}

/// F's error is `value_error`, and the samples aim at a rise of `wanted`.
pub fn agreement(fit: &Fit, value_error: f64, wanted: f64) -> Agreement {
    let change = fit.rise.abs() + fit.slope.abs();
    let allowed = MISMATCH * change + CLEAR * value_error + HARMLESS_MISMATCH * wanted;
    let is_too_stiff = fit.stiffening > MOST_STIFFENING && fit.rise.abs() > LEAST_RESPONSE * wanted;
    if fit.error > (MOST_GRADIENT_ERROR * wanted).max(CLEAR * value_error) {
        Agreement::Noisier
    } else if fit.slope_error <= allowed && !is_too_stiff {
        Agreement::Agrees
    } else {
        Agreement::Differs
    }
}

/// Whether the error in a slope would alone promise half of F's `size`, against the line's
/// `gross_rise`. No noise or differencing does that, so the gradient is simply wrong. On a staircase
/// F has no slope and no rise, and a gradient that differences over several treads is not to blame.
pub fn is_gross(
    slope_error: f64,
    value_rise: f64,
    gross_rise: f64,
    wanted: f64,
    size: f64,
) -> bool {
    let promise = slope_error / (4.0 * gross_rise.max(value_rise)) * slope_error;
    value_rise > HARMLESS_MISMATCH * wanted && promise > 0.5 * size
}
