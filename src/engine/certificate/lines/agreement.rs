//! Whether the caller's gradient can be believed along a line. Nothing here makes a call.

use super::fit::{LineFit, LineParabola};
use super::step::LEAST_RESPONSE;
use crate::engine::sampler::CLEAR;

/// The share of its change by which F may differ from the gradient's account of it.
pub const MAX_MISMATCH_SHARE: f64 = 0.05;
/// A mismatch below this share of the wanted rise is passed even if F did not change at all.
const HARMLESS_MISMATCH: f64 = 1e-3;
/// Up to x¹⁰, no power stiffens by more than this. More means that F does not curve as the gradient
/// says.
const MOST_STIFFENING: f64 = 30.0;
/// A gradient whose error is above this share of the rise places the minimum worse than F would.
const MOST_GRADIENT_ERROR: f64 = 0.03;
/// No noise or differencing gives a slope an error that would alone promise this share of F.
const GROSS_SHARE: f64 = 0.5;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Agreement {
    Agrees,
    /// F does not do what the gradient says.
    Differs,
    /// The gradient's noise is too large, and F's is less.
    Noisier,
}

/// F's error is `value_error`, and the samples aim at a rise of `wanted`.
pub fn agreement(fit: &LineFit, value_error: f64, wanted: f64) -> Agreement {
    let change = fit.rise.abs() + fit.slope.abs();
    let allowed = MAX_MISMATCH_SHARE * change + CLEAR * value_error + HARMLESS_MISMATCH * wanted;
    let is_too_stiff = fit.stiffening > MOST_STIFFENING && fit.rise.abs() > LEAST_RESPONSE * wanted;
    if fit.error > (MOST_GRADIENT_ERROR * wanted).max(CLEAR * value_error) {
        Agreement::Noisier
    } else if fit.slope_error <= allowed && !is_too_stiff {
        Agreement::Agrees
    } else {
        Agreement::Differs
    }
}

/// A line along which F differs from the gradient's account of it.
pub struct LineMismatch {
    pub slope_error: f64,
    /// What F itself shows.
    pub values: LineParabola,
    /// See `Line::gross_rise`.
    pub gross_rise: f64,
}

impl LineMismatch {
    /// Whether the gradient is simply wrong, given F's `size`. On a staircase F does not change, and a
    /// gradient that differences over several treads is not to blame.
    pub fn is_gross(&self, wanted: f64, size: f64) -> bool {
        let rise = self.gross_rise.max(self.values.rise);
        let promise = self.slope_error / (4.0 * rise) * self.slope_error;
        let change = self.values.rise.max(self.values.slope.abs());
        change > HARMLESS_MISMATCH * wanted && promise > GROSS_SHARE * size
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::engine::testing::assert_table;

    #[test]
    fn f_must_do_what_the_gradient_says_within_its_own_error() {
        let fit = LineFit { rise: 1.0, stiffening: 1.0, ..LineFit::default() };
        let off = LineFit { slope_error: 0.1, ..fit };
        let level = LineFit { rise: 0.0, slope_error: 1e-4, stiffening: f64::INFINITY, ..fit };
        assert_table(
            |(fit, value_error)| agreement(&fit, value_error, 1.0),
            [
                ("nearly", (LineFit { slope_error: 0.04, ..fit }, 0.0), Agreement::Agrees),
                ("a slope that is off", (off, 0.0), Agreement::Differs),
                ("the same, within F's noise", (off, 0.01), Agreement::Agrees),
                (
                    "the same, beside a large slope",
                    (LineFit { slope: 2.0, ..off }, 0.0),
                    Agreement::Agrees,
                ),
                ("a level line", (level, 0.0), Agreement::Agrees),
                (
                    "F does not curve",
                    (LineFit { stiffening: 50.0, ..fit }, 0.0),
                    Agreement::Differs,
                ),
                ("a noisy gradient", (LineFit { error: 0.1, ..fit }, 0.0), Agreement::Noisier),
                ("and a noisy F", (LineFit { error: 0.1, ..fit }, 0.02), Agreement::Agrees),
            ],
        );
    }

    #[test]
    fn a_gradient_is_wrong_if_its_error_alone_promises_much_of_f() {
        const WRONG: LineMismatch = LineMismatch {
            slope_error: 30.0,
            values: LineParabola { slope: 0.0, rise: 1.0 },
            gross_rise: 1.0,
        };
        assert_table(
            |mismatch: LineMismatch| mismatch.is_gross(1.0, 100.0),
            [
                ("wrong", WRONG, true),
                ("only rough", LineMismatch { slope_error: 10.0, ..WRONG }, false),
                ("along a valley", LineMismatch { gross_rise: 100.0, ..WRONG }, false),
                ("on a tread", LineMismatch { values: LineParabola::default(), ..WRONG }, false),
                (
                    "on a plane",
                    LineMismatch { values: LineParabola { slope: 1.0, rise: 0.0 }, ..WRONG },
                    true,
                ),
            ],
        );
    }
}
