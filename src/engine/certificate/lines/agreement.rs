//! Whether F changes along a line as the caller's gradient says. Nothing here makes a call.

use super::fit::{LineFit, LineParabola};
use super::set::Lines;
use super::step::MIN_LINE_RESPONSE;
use crate::engine::certificate::exit::{Cause, Exit, Flaw};
use crate::engine::differences::Verdict;
use crate::engine::sampler::{SIGNIFICANT_RATIO, Sampler};

/// The share of its change by which F may differ from what the gradient predicts.
pub const MAX_MISMATCH_SHARE: f64 = 0.05;
/// A mismatch below this share of the target rise is passed even if F did not change at all.
const HARMLESS_MISMATCH_IN_RISES: f64 = 1e-3;
/// Up to x¹⁰, no power stiffens by more than this. More means that F does not curve as the gradient
/// says.
const MAX_STIFFENING: f64 = 30.0;
/// A gradient whose error is above this share of the rise places the minimum worse than F would.
const MAX_GRADIENT_ERROR_IN_RISES: f64 = 0.03;
/// No noise or differencing gives a slope an error that would alone promise a gain of this share of
/// F.
const MAX_FALSE_GAIN_SHARE: f64 = 0.5;

/// Ends the round if the gradient disagrees with F along line `k`, which has just been sampled.
pub fn require_agreement(sampler: &Sampler, lines: &Lines, k: usize) -> Result<(), Exit> {
    let line = &lines[k];
    let target_rise = lines.target_rise;
    // Too far out, or beside a wall, even a correct gradient does not predict F.
    let is_too_long = line.step.verdict == Verdict::Again && line.fit.rise.abs() > target_rise;
    if is_too_long || line.step.has_met_wall {
        return Ok(());
    }
    match agreement(&line.fit, line.value_error, target_rise) {
        Agreement::Agrees => Ok(()),
        // Noise that has been measured is already allowed for, so it cannot be the reason.
        Agreement::Differs if sampler.noise().is_measured() => blame_mismatch(sampler, lines, k),
        Agreement::Differs | Agreement::Noisier => Err(Flaw::Gradient.into()),
    }
}

/// Puts a mismatch along line `k` down to the shape of F, a wrong gradient, or a rough one.
fn blame_mismatch(sampler: &Sampler, lines: &Lines, k: usize) -> Result<(), Exit> {
    let line = &lines[k];
    // If the slopes themselves are no parabola's, the fault is in the shape of F. Step 5 judges
    // that.
    if !lines.gradient_slopes(sampler, k).are_straight(line.step.layout) {
        return Ok(());
    }
    let mismatch = LineMismatch {
        slope_error: line.fit.slope_error,
        values: line.through_values(),
        gross_rise: line.gross_rise(),
    };
    let errors = sampler.errors();
    if mismatch.proves_gradient_wrong(lines.target_rise, errors.magnitude.max(errors.fall)) {
        Err(Exit::Unresolved(Cause::Gradient))
    } else {
        Err(Flaw::Gradient.into())
    }
}

#[derive(Debug, PartialEq)]
enum Agreement {
    Agrees,
    /// F does not do what the gradient says.
    Differs,
    /// The gradient's noise is too large, and F's is less.
    Noisier,
}

/// Judges a `fit` to the gradient. The error in each value of F is `value_error`.
fn agreement(fit: &LineFit, value_error: f64, target_rise: f64) -> Agreement {
    let max_gradient_error =
        (MAX_GRADIENT_ERROR_IN_RISES * target_rise).max(SIGNIFICANT_RATIO * value_error);
    let change = fit.rise.abs() + fit.slope.abs();
    let max_mismatch = MAX_MISMATCH_SHARE * change
        + SIGNIFICANT_RATIO * value_error
        + HARMLESS_MISMATCH_IN_RISES * target_rise;
    let is_too_stiff =
        fit.stiffening > MAX_STIFFENING && fit.rise.abs() > MIN_LINE_RESPONSE * target_rise;
    if fit.error > max_gradient_error {
        Agreement::Noisier
    } else if fit.slope_error <= max_mismatch && !is_too_stiff {
        Agreement::Agrees
    } else {
        Agreement::Differs
    }
}

/// A line along which F differs from what the gradient predicts.
struct LineMismatch {
    /// The difference between the two slopes.
    slope_error: f64,
    /// What F itself shows.
    values: LineParabola,
    /// See `Line::gross_rise`.
    gross_rise: f64,
}

impl LineMismatch {
    /// Whether the gradient is wrong, and not merely rough. `size_of_f` is the greater of F's
    /// magnitude and its fall.
    fn proves_gradient_wrong(&self, target_rise: f64, size_of_f: f64) -> bool {
        // On a tread of a staircase F does not change, and a gradient that differences over several
        // treads is not to blame.
        let change = self.values.rise.max(self.values.slope.abs());
        let has_f_changed = change > HARMLESS_MISMATCH_IN_RISES * target_rise;
        // The gain that a Newton step would promise from the error alone.
        let rise = self.gross_rise.max(self.values.rise);
        let false_gain = self.slope_error / (4.0 * rise) * self.slope_error;
        has_f_changed && false_gain > MAX_FALSE_GAIN_SHARE * size_of_f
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
            |mismatch: LineMismatch| mismatch.proves_gradient_wrong(1.0, 100.0),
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
