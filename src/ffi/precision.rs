//! The error that NAG's routines expect in F, if the caller does not say.

use crate::engine::EPS;

/// A computed F is taken to have this share of the digits of a real.
const SHARE_OF_DIGITS: f64 = 0.9;

/// The error in F over 1 + |F|: E04XAF's EPSRF, and E04DGF's Function Precision.
pub fn default_precision() -> f64 {
    EPS.powf(SHARE_OF_DIGITS)
}
