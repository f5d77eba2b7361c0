//! What a line search is given: the path, the limits on steps along it, and the error in F.

use crate::engine::problem::{Bounds, Point};
use crate::engine::search::value_error::ValueError;
use crate::linalg::vector::distance;

/// A search ends after this many trials, whatever it has found.
pub const MAX_TRIALS: usize = 30;
/// A trial is at most this many times the best step so far, since extrapolation is a poor guide.
pub const MAX_STEP_GROWTH: f64 = 10.0;
/// A step must gain this share of what the gradient predicts: c₁ of the Armijo condition.
const SUFFICIENT_DECREASE: f64 = 1e-4;
/// A smooth F has no room for a hump within this many units, so an increase there is error.
const MAX_SHORT_STEP: f64 = 1e-4;
/// A step is long beyond this many units.
const MIN_LONG_STEP: f64 = 10.0 * MAX_SHORT_STEP;
/// Rounding can at most double a move, so one below this share of the limit need not be measured.
const MAX_SAFE_SHARE: f64 = 0.4;
/// A step that rounding takes past the limit is cut by the first share, which grows by the factor
/// at each further try, up to the last share.
const FIRST_CUT: f64 = 4.0 * f64::EPSILON;
const CUT_GROWTH: f64 = 16.0;
const MAX_CUT: f64 = 0.5;

/// The path `from + step * direction`, bent where it meets a bound.
pub struct SearchLine<'a> {
    pub from: &'a Point,
    pub direction: &'a [f64],
    /// The slope of F along `direction`, at the start.
    pub slope: f64,
    /// The Euclidean length of `direction`.
    pub length: f64,
    /// Its length in units: see `Scale::length`.
    pub extent: f64,
    pub limits: StepLimits,
    pub error: ValueError,
    /// The most that F may go up without passing its value at the start of the run.
    pub max_increase: f64,
}

/// Where a search starts, how far it may go, and when it may end.
#[derive(Clone, Copy)]
#[cfg_attr(test, derive(Debug, PartialEq))]
pub struct StepLimits {
    /// The first and the longest multiple of the direction to try.
    pub first_step: f64,
    pub longest_step: f64,
    /// No trial point is farther than this from the start, in the Euclidean norm.
    pub max_length: f64,
    /// The share of its first slope that the search may leave: c₂ of the strong Wolfe conditions.
    pub slope_reduction: f64,
}

/// A point of the line: the change in F from the start, and the slope, at a multiple of the direction.
#[derive(Clone, Copy)]
pub struct LinePoint {
    pub step: f64,
    pub change: f64,
    pub slope: f64,
}

impl SearchLine<'_> {
    /// The longest step that both limits allow. It is finite.
    pub fn longest_step(&self) -> f64 {
        self.limits.longest_step.min(self.limits.max_length / self.length).min(f64::MAX)
    }

    pub fn is_short(&self, step: f64) -> bool {
        step * self.extent <= MAX_SHORT_STEP
    }

    pub fn is_long(&self, step: f64) -> bool {
        step * self.extent > MIN_LONG_STEP
    }

    /// Sets `x` to the point at `step`. Returns the step, which is shortened if rounding would take
    /// the point past `max_length`.
    #[inline]
    pub fn place(&self, x: &mut [f64], bounds: Bounds, mut step: f64) -> f64 {
        let max_length = self.limits.max_length;
        let mut cut = FIRST_CUT;
        loop {
            bounds.advance_all(x, &self.from.x, step, self.direction);
            let is_within_limit = step * self.length < MAX_SAFE_SHARE * max_length
                || distance(x, &self.from.x) <= max_length;
            if is_within_limit || step == 0.0 {
                return step;
            }
            step *= 1.0 - cut;
            cut = (CUT_GROWTH * cut).min(MAX_CUT);
        }
    }
}

/// Whether a `change` in F is below the `lowest` so far, and meets the Armijo condition for the change
/// that the gradient at the start `predicted`. False for NaN.
pub fn is_lower(change: f64, lowest: f64, predicted: f64) -> bool {
    change < lowest && change <= SUFFICIENT_DECREASE * predicted
}
