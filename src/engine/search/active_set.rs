//! Which variables are free, and which are fixed on their bounds.
//!
//! The default strategy frees every variable that has a negative multiplier. The classic one keeps such
//! a variable fixed until it is *released*, which happens to one at a time.

use super::position::Position;
use crate::engine::problem::{Bounds, Point, Status};
use crate::engine::{OutOfMemory, Strategy};
use crate::linalg::lanes::pass;
use crate::linalg::memory::{filled, reserved};

/// A variable is released once its multiplier is this many times the gradient of the free ones, both
/// in units. An earlier release can make the search zigzag on and off the bound.
const MIN_RELEASE_RATIO: f64 = 10.0;

/// The variables whose bounds are tested in one go.
const TESTED_TOGETHER: usize = 64;

/// A fixed variable along which F falls as it leaves its bound.
struct ReleaseCandidate {
    variable: usize,
    multiplier: f64,
}

pub struct ActiveSet<'a> {
    bounds: Bounds<'a>,
    strategy: Strategy,
    /// Ascending.
    free: Vec<usize>,
    /// Which variables were released and are still on their bounds. Empty under the default strategy.
    released: Vec<bool>,
}

impl<'a> ActiveSet<'a> {
    pub fn new(bounds: Bounds<'a>, strategy: Strategy) -> Result<Self, OutOfMemory> {
        let n = bounds.lower.len();
        let released = filled(if strategy == Strategy::Classic { n } else { 0 }, false)?;
        Ok(Self { bounds, strategy, free: reserved(n)?, released })
    }

    pub fn free(&self) -> &[usize] {
        &self.free
    }

    pub fn into_free(self) -> Vec<usize> {
        self.free
    }

    /// Works out which variables are free at `point`.
    pub fn update(&mut self, point: &Point) {
        self.free_all_that_can_descend(point);
        if self.strategy == Strategy::Default {
            return;
        }
        for (j, released) in self.released.iter_mut().enumerate() {
            *released &=
                point.multiplier(self.bounds, j).is_some_and(|multiplier| multiplier < 0.0);
        }
        self.free
            .retain(|&j| self.released[j] || self.bounds.status(j, point.x[j]) == Status::Free);
    }

    fn free_all_that_can_descend(&mut self, point: &Point) {
        let n = point.x.len();
        self.free.resize(n, 0);
        let mut count = 0;
        // These loops have no branches, since the processor could not predict them. The first is
        // kept apart so that it can be vectorised.
        let mut can_descend = [false; TESTED_TOGETHER];
        for first in (0..n).step_by(TESTED_TOGETHER) {
            let flags = &mut can_descend[..TESTED_TOGETHER.min(n - first)];
            let values_and_slopes = point.x[first..].iter().zip(&point.g[first..]);
            let limits = self.bounds.lower[first..].iter().zip(&self.bounds.upper[first..]);
            pass(
                flags.len(),
                #[inline(always)]
                || {
                    for (flag, ((x, g), (lower, upper))) in
                        flags.iter_mut().zip(values_and_slopes.zip(limits))
                    {
                        let is_clear_of_lower = (x > lower) | (*g < 0.0);
                        let is_clear_of_upper = (x < upper) | (*g > 0.0);
                        *flag = is_clear_of_lower & is_clear_of_upper & (lower < upper);
                    }
                },
            );
            for (j, &flag) in (first..).zip(&*flags) {
                self.free[count] = j;
                count += usize::from(flag);
            }
        }
        self.free.truncate(count);
    }

    /// Releases the fixed variable with the most negative multiplier, if that is large or the search
    /// `is_stuck` without it. Returns whether it did.
    #[inline]
    pub fn release_one(&mut self, current: &Position, is_stuck: bool) -> bool {
        let Some(ReleaseCandidate { variable, multiplier }) = self.best_candidate(&current.point)
        else {
            return false;
        };
        let scaled_slope = -multiplier * current.unit(variable);
        let is_due =
            is_stuck || scaled_slope > MIN_RELEASE_RATIO * current.scaled_gradient_norm(&self.free);
        if is_due {
            self.released[variable] = true;
            self.update(&current.point);
        }
        is_due
    }

    /// Frees every variable that has a negative multiplier.
    pub fn release_all(&mut self, point: &Point) {
        self.released.fill(true);
        self.update(point);
    }

    /// Whether a fixed variable has a negative multiplier. Never under the default strategy.
    pub fn can_release(&self, point: &Point) -> bool {
        self.best_candidate(point).is_some()
    }

    /// The first with the most negative multiplier.
    fn best_candidate(&self, point: &Point) -> Option<ReleaseCandidate> {
        let mut best = None;
        let mut lowest = 0.0;
        for (variable, &is_released) in self.released.iter().enumerate() {
            if !is_released
                && let Some(multiplier) = point.multiplier(self.bounds, variable)
                && multiplier < lowest
            {
                lowest = multiplier;
                best = Some(ReleaseCandidate { variable, multiplier });
            }
        }
        best
    }
}
