//! The interval of a forward difference of the gradient (Gill, Murray and Wright, §8.6.1).
//!
//! If a slope has the relative error e, the interval u √e balances that error against truncation,
//! where u is the unit of the variable. Nothing here calls F.

use crate::engine::{EPS, SQRT_EPS, Settings, Strategy};
use std::ops::Range;

/// However noisy the gradient, its share of e is at most this, so that noise alone cannot make an
/// interval longer than 1% of a unit.
const MAX_RELATIVE_ERROR: f64 = 1e-4;
/// An interval is at least this many units in the last place of x, so that it survives rounding.
const MIN_INTERVAL_IN_ULPS: f64 = 4.0;
/// An interval k times too long or too short gives a difference the relative error k √e. An error
/// up to this does a Newton step no harm.
const HARMLESS_DIFFERENCE_ERROR: f64 = 1e-5;
/// An interval within this factor of the balanced one is as good, since the unit is only a guess.
const MIN_UNFIT_RATIO: f64 = 10.0;
/// The classic interval is judged as if e were this share of itself, which gives it up to ten times
/// the usual latitude. That strategy departs from √eps only if it must.
const CLASSIC_ERROR_SHARE: f64 = 0.01;
/// The balanced intervals of a variable whose unit is about 1.
const WELL_SCALED_INTERVALS: Range<f64> = 0.4 * SQRT_EPS..1.01 * SQRT_EPS;

/// How a run chooses its intervals.
#[derive(Clone, Copy)]
pub enum IntervalRule {
    /// The caller's interval, wherever it changes x.
    Given(f64),
    /// √eps, unless that is far from the balanced interval.
    Classic,
    /// The balanced interval.
    Balanced,
}

impl IntervalRule {
    pub fn of(settings: &Settings) -> Self {
        if settings.interval >= EPS {
            return Self::Given(settings.interval);
        }
        match settings.strategy {
            Strategy::Classic => Self::Classic,
            Strategy::Default => Self::Balanced,
        }
    }

    /// The interval for a variable at `x`, whose slope has the relative error `error`.
    pub fn interval(self, x: f64, balanced: f64, error: f64) -> f64 {
        match self {
            Self::Given(given) => {
                if x + given != x && x - given != x {
                    return given;
                }
            }
            Self::Classic => {
                if !is_unfit(SQRT_EPS, balanced, CLASSIC_ERROR_SHARE * error) && x + SQRT_EPS != x {
                    return SQRT_EPS;
                }
            }
            Self::Balanced => {}
        }
        // A well scaled variable at zero gets exactly the interval that E04KDF documents.
        if x == 0.0 && WELL_SCALED_INTERVALS.contains(&balanced) { SQRT_EPS } else { balanced }
    }
}

/// The relative error e of a slope. `rounding` is the part due to the rounding of x. `noise` is the
/// measured error, or zero, and `slope_size` is the most that the slope reaches within a unit.
pub fn relative_error(rounding: f64, noise: f64, slope_size: f64) -> f64 {
    if noise > 0.0 { rounding.max((noise / slope_size).min(MAX_RELATIVE_ERROR)) } else { rounding }
}

/// u √e, for a variable at `x`. It is at most `longest`, unless that would be lost in the rounding of x.
pub fn balanced_interval(x: f64, unit: f64, error: f64, longest: f64) -> f64 {
    (unit * error.sqrt()).min(longest).max(MIN_INTERVAL_IN_ULPS * f64::EPSILON * x.abs())
}

/// Whether `interval` gives a much larger error than `best` would, and one that matters. The slope
/// has the relative error `error`.
pub fn is_unfit(interval: f64, best: f64, error: f64) -> bool {
    let max_ratio = (HARMLESS_DIFFERENCE_ERROR / error.sqrt()).max(MIN_UNFIT_RATIO);
    interval > max_ratio * best || best > max_ratio * interval
}

#[cfg(test)]
mod tests {
    use super::IntervalRule::{Balanced, Classic, Given};
    use super::*;
    use crate::engine::testing::assert_table;

    #[test]
    fn each_rule_falls_back_on_the_balanced_interval() {
        assert_table(
            |(rule, x, balanced): (IntervalRule, f64, f64)| rule.interval(x, balanced, EPS),
            [
                ("given", (Given(1e-3), 1.0, 1e-7), 1e-3),
                ("given, but lost in rounding", (Given(1e-3), 1e20, 1e12), 1e12),
                ("classic", (Classic, 10.0, 1e-7), SQRT_EPS),
                ("classic, but far too long", (Classic, 1e-9, 1e-17), 1e-17),
                ("balanced", (Balanced, 1.0, 1e-8), 1e-8),
                ("well scaled, and at zero", (Balanced, 0.0, 1e-8), SQRT_EPS),
            ],
        );
    }

    #[test]
    fn noise_raises_the_relative_error_up_to_a_limit() {
        assert_table(
            |noise| relative_error(EPS, noise, 2.0),
            [("none", 0.0, EPS), ("some", 2e-8, 1e-8), ("much", 1.0, MAX_RELATIVE_ERROR)],
        );
    }

    #[test]
    fn a_balanced_interval_obeys_its_limit_but_still_changes_x() {
        assert_eq!(balanced_interval(1.0, 8.0, 0.25, 9.0), 4.0);
        assert_eq!(balanced_interval(1.0, 8.0, 0.25, 3.0), 3.0);
        assert!(1.0 + balanced_interval(1.0, 1e-30, EPS, 3.0) > 1.0);
    }

    #[test]
    fn an_exact_slope_allows_an_interval_more_latitude_than_a_noisy_one() {
        assert!(!is_unfit(100.0, 1.0, EPS));
        assert!(is_unfit(100.0, 1.0, 1e-6) && is_unfit(1.0, 100.0, 1e-6));
    }
}
