//! Decides what differences at many steps say about one derivative. Nothing here calls F.
//!
//! The *discrepancy* at a step is the difference quotient less the supplied derivative. If it is due
//! to truncation it grows with the step, and if to noise it shrinks. Only a wrong derivative gives
//! the same discrepancy at different steps.

use super::mismatch::MAX_DERIVATIVE_ERROR;
use super::probe::Change;
use std::cmp::Ordering;

/// Two numbers are the same if they differ by at most this share, which leaves room for the errors
/// of a difference.
const MAX_SAME_SHARE: f64 = 0.05;
/// So many steps do not give the same discrepancy by chance.
pub const MIN_FIRM_SUPPORT: usize = 3;
/// A change of this share of a value would show even if it were computed in single precision.
const MIN_VISIBLE_SHARE: f64 = 1e-5;
/// Two steps are enough if they leave unexplained this many times what the shortest step does, since
/// noise would leave about as much at each.
const MIN_GROSS_ERROR_IN_NOISE: f64 = 5.0;
/// A discrepancy below this share of another is clearly the smaller.
const MAX_REFUTING_SHARE: f64 = 0.25;
/// The most that the slope of an adaptive method, such as an ODE solver, is out by, as a share.
pub const MAX_ERRATIC_ERROR: f64 = 0.1;
/// The same for a slope that the caller finds by differences.
const MAX_SMOOTH_ERROR: f64 = 1e-3;
/// An error is erratic if a second difference of it exceeds this share of its largest value.
const MIN_ERRATIC_SHARE: f64 = 0.25;

/// A supplied derivative beside its difference quotient at one step.
#[derive(Clone, Copy, Default)]
pub struct Quotient {
    pub step: f64,
    estimate: f64,
    /// The estimate less the supplied derivative.
    pub discrepancy: f64,
    /// How much of that rounding and curvature could explain.
    allowance: f64,
    /// How much the derivative is known to have changed over the step.
    slope_change: f64,
    /// Whether the unexplained change is too large to have been lost in a coarsely rounded value.
    is_visible: bool,
    /// Whether the change is lost in rounding, so that no shorter step can show anything.
    pub is_lost_in_rounding: bool,
}

impl Quotient {
    pub fn new(change: Change, step: f64, slope_change: f64) -> Self {
        let min_visible = MIN_VISIBLE_SHARE * change.from.abs();
        // A value that has not changed at all may be coarsely rounded.
        let hidden = if change.actual == 0.0 { min_visible } else { 0.0 };
        let largest_change = change.actual.abs().max(change.unexplained.abs());
        Self {
            step,
            estimate: change.actual / step,
            discrepancy: change.unexplained / step,
            allowance: (change.rounding + hidden) / step.abs() + slope_change.abs(),
            slope_change: slope_change.abs(),
            is_visible: change.unexplained.abs() > min_visible,
            is_lost_in_rounding: largest_change <= change.rounding,
        }
    }

    fn unexplained(&self) -> f64 {
        (self.discrepancy * self.step).abs()
    }

    fn is_significant(&self) -> bool {
        self.discrepancy.abs() > self.allowance
    }

    fn is_longer_than(&self, other: &Quotient) -> bool {
        self.step.abs() > other.step.abs()
    }

    /// Whether `other` shows the same discrepancy, and is fit to count.
    fn is_supported_by(&self, other: &Quotient) -> bool {
        let (short, long) = if self.is_longer_than(other) { (other, self) } else { (self, other) };
        // If the estimate falls as the step grows, both steps may have overshot a narrow feature.
        let has_overshot = short.estimate.abs() > (1.0 + MAX_SAME_SHARE) * long.estimate.abs();
        // An estimate of zero may only mean that the step was too short to change the value.
        let counts = other.is_significant() && other.estimate != 0.0 && !has_overshot;
        let gap = (other.discrepancy - self.discrepancy).abs();
        counts && gap <= MAX_SAME_SHARE * self.discrepancy.abs()
    }

    /// Whether this step shows the derivative to be clearly better than `other` does.
    fn refutes(&self, other: &Quotient) -> bool {
        self.discrepancy.abs() + self.allowance < MAX_REFUTING_SHARE * other.discrepancy.abs()
    }
}

/// How many of `all`, which includes `quotient`, show its discrepancy. Zero if it is not fit to count.
pub fn support(quotient: &Quotient, all: &[Quotient]) -> usize {
    if !quotient.is_supported_by(quotient) {
        return 0;
    }
    all.iter().filter(|other| quotient.is_supported_by(other)).count()
}

/// Whether any two steps show the same discrepancy.
pub fn has_repeated_discrepancy(all: &[Quotient]) -> bool {
    all.iter().any(|quotient| support(quotient, all) >= 2)
}

/// The quotient that best shows the derivative to be wrong, once all the steps are in.
pub fn mismatch(all: &[Quotient]) -> Option<Quotient> {
    let shown = firm(all).or_else(|| gross(all)).or_else(|| without_effect(all))?;
    if is_refuted(shown, all) { None } else { Some(*shown) }
}

fn by_length(a: &&Quotient, b: &&Quotient) -> Ordering {
    a.step.abs().total_cmp(&b.step.abs())
}

/// A discrepancy that many steps show. The shortest of them is the likeliest to be local.
fn firm(all: &[Quotient]) -> Option<&Quotient> {
    all.iter().filter(|quotient| support(quotient, all) >= MIN_FIRM_SUPPORT).min_by(by_length)
}

/// A large discrepancy that two steps show. Noise may spoil all the others.
fn gross(all: &[Quotient]) -> Option<&Quotient> {
    let with_effect = all.iter().filter(|quotient| quotient.estimate != 0.0);
    let noise = with_effect.min_by(by_length).map_or(0.0, Quotient::unexplained);
    let is_gross = |quotient: &&Quotient| {
        let is_large = quotient.discrepancy.abs() > MAX_SAME_SHARE * quotient.estimate.abs();
        let is_above_noise = quotient.unexplained() > MIN_GROSS_ERROR_IN_NOISE * noise;
        is_large && is_above_noise && support(quotient, all) >= 2
    };
    all.iter().filter(is_gross).max_by(by_length)
}

/// The longest step, if it left the value unchanged though the derivative says that it should not.
fn without_effect(all: &[Quotient]) -> Option<&Quotient> {
    let longest = all.iter().max_by(by_length)?;
    let discrepancy = longest.discrepancy.abs();
    let is_unchanged = longest.estimate.abs() <= MAX_DERIVATIVE_ERROR * discrepancy;
    // A long step across an oscillation also leaves the value as it was, but the slope then varies.
    let is_slope_steady = all.iter().all(|quotient| quotient.slope_change < 0.5 * discrepancy);
    let is_clear = longest.is_visible && longest.is_significant();
    if is_unchanged && is_slope_steady && is_clear { Some(longest) } else { None }
}

/// Whether other steps show that the derivative is right after all. One is enough, unless `shown` is
/// firm: truncation or noise may cancel a true discrepancy at one step, but not at two.
fn is_refuted(shown: &Quotient, all: &[Quotient]) -> bool {
    let mut refuting = all.iter().filter(|quotient| quotient.refutes(shown));
    if support(shown, all) < MIN_FIRM_SUPPORT {
        return refuting.next().is_some();
    }
    // A derivative that is wrongly zero looks right at a long enough step, if the value is bounded.
    // So a longer step must also agree in relative terms.
    let counts = |quotient: &&Quotient| {
        !quotient.is_longer_than(shown)
            || quotient.discrepancy.abs() < MAX_REFUTING_SHARE * quotient.estimate.abs()
    };
    refuting.filter(counts).count() >= 2
}

/// A supplied slope and its discrepancy, at one of several equally spaced points.
#[derive(Clone, Copy)]
pub struct Station {
    pub slope: f64,
    pub discrepancy: f64,
}

/// Whether a gradient that is truly not the slope of F is still as good as F allows. `steepest` is the
/// largest slope seen nearby, since at a minimum any error is large beside the slope itself.
///
/// - A slope that the caller finds by differences is out by a small, smooth amount.
/// - An adaptive method, such as an ODE solver, makes F wander about the function whose slope is
///   supplied. That error may be larger, but it is erratic, as no mistake in a formula is.
/// - An error that is a constant multiple of the slope is a mistake, however small.
pub fn is_within_accuracy_of_f(stations: &[Station], steepest: f64) -> bool {
    let largest = |size: fn(&Station) -> f64| stations.iter().map(size).fold(0.0, f64::max);
    let error = largest(|station| station.discrepancy.abs());
    let steepest = steepest.max(largest(|station| station.slope.abs()));
    let factor = stations[0].discrepancy / stations[0].slope;
    let is_constant_multiple = stations.iter().all(|station| {
        let gap = (station.discrepancy - factor * station.slope).abs();
        gap <= MAX_SAME_SHARE * station.discrepancy.abs()
    });
    let is_erratic = stations.windows(3).any(|three| {
        let second = three[0].discrepancy - 2.0 * three[1].discrepancy + three[2].discrepancy;
        second.abs() > MIN_ERRATIC_SHARE * error
    });
    if is_constant_multiple {
        false
    } else if is_erratic {
        // An erratic error has spikes, so one is allowed.
        let is_spike =
            |station: &&Station| station.discrepancy.abs() > MAX_ERRATIC_ERROR * steepest;
        stations.iter().filter(is_spike).count() <= 1
    } else {
        error <= MAX_SMOOTH_ERROR * steepest
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::engine::testing::assert_table;

    #[test]
    fn only_a_discrepancy_that_is_the_same_at_different_steps_is_a_mismatch() {
        // The supplied derivative is 1.
        let is_mismatch = |estimate_at: fn(f64) -> f64| {
            let quotient = |step: f64| {
                Quotient::new(Change::new(1.0, 1.0 + estimate_at(step) * step, step), step, 0.0)
            };
            mismatch(&[1e-5, 1e-4, 1e-3, 1e-2].map(quotient)).is_some()
        };
        assert!(is_mismatch(|_| 1.01), "a wrong derivative");
        assert!(is_mismatch(|_| 0.0), "a variable that has no effect");
        assert!(!is_mismatch(|step| 1.0 + 50.0 * step), "truncation");
        assert!(!is_mismatch(|step| 1.0 + 1e-6 / step), "noise");
    }

    #[test]
    fn a_small_or_erratic_error_is_put_down_to_f() {
        let passes = |errors: [f64; 4]| {
            let station = |k: usize| Station { slope: 1.0 + k as f64, discrepancy: errors[k] };
            is_within_accuracy_of_f(&[0, 1, 2, 3].map(station), 0.0)
        };
        assert_table(
            passes,
            [
                ("small and smooth", [1e-3; 4], true),
                ("large and smooth", [0.1; 4], false),
                ("as large, but erratic", [0.1, -0.1, 0.1, -0.1], true),
                ("erratic, but too large", [1.0, -1.0, 1.0, -1.0], false),
                ("small, but a multiple of the slope", [2e-4, 4e-4, 6e-4, 8e-4], false),
            ],
        );
    }
}
