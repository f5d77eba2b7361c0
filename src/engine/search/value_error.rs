//! How large a change in F the search puts down to error.

use crate::engine::EPS;

/// A gain is visible if it is this many times the error in F. A step that promises less may fail
/// through the error alone.
pub const MIN_VISIBLE_GAIN_RATIO: f64 = 1e4;

/// The likely error allows for this many roundings of F, and standard deviations of the noise.
const LIKELY_ROUNDINGS: f64 = 14.0;
const LIKELY_DEVIATIONS: f64 = 2.0;
/// The worst error allows for an F that has lost its last four digits, and for an outlier of the noise.
const WORST_RELATIVE_ERROR: f64 = 1e-12;
const WORST_DEVIATIONS: f64 = 10.0;
/// An F near zero may be a difference of larger terms. They are taken to be this share of its size.
const CANCELLED_SHARE: f64 = 1e-2;

/// Two estimates of the error in a difference of two values of F.
#[derive(Clone, Copy)]
pub struct ValueError {
    /// If F is computed with care.
    pub likely: f64,
    /// The most that is ever put down to error.
    pub worst: f64,
}

impl ValueError {
    /// Near the value `f`, which is `fall` below the start. `f_size` is `Scale::f_size`.
    pub fn new(f: f64, noise: f64, fall: f64, f_size: f64) -> Self {
        let cancellation = EPS * fall.min(f.abs() + CANCELLED_SHARE * f_size);
        Self {
            likely: likely_error(f, noise),
            worst: worst_rounding(f) + cancellation + WORST_DEVIATIONS * noise,
        }
    }
}

/// See `ValueError::likely`.
pub fn likely_error(f: f64, noise: f64) -> f64 {
    LIKELY_ROUNDINGS * EPS * f.abs() + LIKELY_DEVIATIONS * noise
}

/// The part of `ValueError::worst` that is proportional to F.
pub fn worst_rounding(f: f64) -> f64 {
    WORST_RELATIVE_ERROR * f.abs()
}
