//! A wall as a plane, and the step that keeps to this side of it. Nothing here makes a call.

use crate::engine::OutOfMemory;
use crate::engine::problem::{Bounds, Point, slope_along};
use crate::engine::search::secant_method::{RootGuess, secant_root};
use crate::linalg::memory::zeros;
use crate::linalg::vector::norm_of;

/// A step may close this share of the gap at first, since the wall is somewhere within the gap.
const FIRST_GAP_SHARE: f64 = 0.5;
/// The share grows by this factor after each step towards the wall that meets nothing. So after a few
/// the point crosses a plane that is in the wrong place, and that plane is forgotten.
const GAP_SHARE_GROWTH: f64 = 1.5;
/// A step slides along the wall if the error in its approach, times this, exceeds the approach allowed.
const SLIDING_RATIO: f64 = 4.0;
/// The search for the multiplier takes at most this many of the model's steps.
const MAX_MULTIPLIER_TRIALS: usize = 8;
/// It ends once the step's approach is right to this share. The plane is not known any better.
const APPROACH_TOLERANCE: f64 = 0.2;
/// Until a multiplier has proved too large, the secant method may raise it by at most the first
/// factor. Where that method fails, it is raised by the second.
const MAX_MULTIPLIER_GROWTH: f64 = 4.0;
const FALLBACK_MULTIPLIER_GROWTH: f64 = 2.0;

/// Given any gradient, sets the vector to the model's step for that gradient.
pub type StepSolver<'a> = dyn FnMut(&[f64], &mut Vec<f64>) -> Result<(), OutOfMemory> + 'a;

/// Where a survey found a wall to be.
pub struct Plane {
    /// The units of the variables, in which the normal and all distances are measured.
    pub units: Vec<f64>,
    /// Points into the wall, and has length 1.
    pub normal: Vec<f64>,
    /// The angle by which the normal may be wrong.
    pub angle_error: f64,
    /// A point that is just beyond the wall.
    pub outside: Vec<f64>,
}

impl Plane {
    /// How far a step goes along the normal.
    fn approach(&self, step: &[f64]) -> f64 {
        (0..step.len()).map(|j| self.normal[j] * step[j] / self.units[j]).sum()
    }

    /// How far `x` is from the plane. It is negative beyond the plane.
    fn gap(&self, x: &[f64]) -> f64 {
        (0..x.len()).map(|j| self.normal[j] * (self.outside[j] - x[j]) / self.units[j]).sum()
    }

    /// How much farther a step may go towards the true wall, since the normal is inexact.
    fn approach_error(&self, step: &[f64]) -> f64 {
        let approach = self.approach(step);
        let involved = (0..step.len()).filter(|&j| self.normal[j] != 0.0);
        let sideways = involved.map(|j| step[j] / self.units[j] - approach * self.normal[j]);
        self.angle_error * norm_of(sideways)
    }

    /// By how much a step may approach the wall more than is `allowed`.
    fn excess(&self, step: &[f64], allowed: f64) -> f64 {
        self.approach(step) + self.approach_error(step) - allowed
    }
}

/// A plane, and how the steps near it have fared.
pub struct Wall {
    pub plane: Plane,
    /// The share of the gap that the next step may close.
    gap_share: f64,
    /// Whether the last step was changed to keep it from the wall.
    has_deflected: bool,
    /// Whether the last step ran mostly along the wall.
    is_sliding: bool,
    /// Room for the gradient of the Lagrangian.
    gradient: Vec<f64>,
}

impl Wall {
    pub fn new(plane: Plane) -> Result<Self, OutOfMemory> {
        Ok(Self {
            gradient: zeros(plane.normal.len())?,
            plane,
            gap_share: FIRST_GAP_SHARE,
            has_deflected: false,
            is_sliding: false,
        })
    }

    pub fn is_ahead_of(&self, x: &[f64]) -> bool {
        self.plane.gap(x) > 0.0
    }

    pub fn has_deflected(&self) -> bool {
        self.has_deflected
    }

    /// Whether the last step went as far towards the wall as it was allowed, and not far along it. What
    /// it met then tests the position of the plane, and not its normal.
    pub fn was_approached_head_on(&self) -> bool {
        self.has_deflected && !self.is_sliding
    }

    /// If `step` would close too much of the gap, replaces it by the model's best step that does not.
    pub fn deflect(
        &mut self,
        point: &Point,
        step: &mut Vec<f64>,
        solve: &mut StepSolver,
    ) -> Result<(), OutOfMemory> {
        let allowed = self.gap_share * self.plane.gap(&point.x);
        let excess = self.plane.excess(step, allowed);
        self.has_deflected = excess > 0.0;
        if self.has_deflected {
            self.solve_constrained(&point.g, allowed, excess, step, solve)?;
        }
        self.is_sliding = SLIDING_RATIO * self.plane.approach_error(step) > allowed;
        Ok(())
    }

    /// Sets `step` to the model's step for the gradient g + ν n, where n is the normal. The multiplier ν
    /// is the one that makes the approach what is `allowed`. On entry `step` is that for ν = 0, which
    /// has this `first_excess`.
    fn solve_constrained(
        &mut self,
        g: &[f64],
        allowed: f64,
        first_excess: f64,
        step: &mut Vec<f64>,
        solve: &mut StepSolver,
    ) -> Result<(), OutOfMemory> {
        let plane = &self.plane;
        let mut bracket = MultiplierBracket::new(first_excess);
        // Start half way to the multiplier with which the step would gain nothing.
        let mut multiplier = 0.5 * (-slope_along(g, step) / plane.approach(step).max(first_excess));
        for _ in 0..MAX_MULTIPLIER_TRIALS {
            for (j, slope) in self.gradient.iter_mut().enumerate() {
                *slope = g[j] + multiplier * plane.normal[j] / plane.units[j];
            }
            solve(&self.gradient, step)?;
            let excess = plane.excess(step, allowed);
            if excess.abs() <= APPROACH_TOLERANCE * (allowed + plane.approach_error(step)) {
                break;
            }
            multiplier = bracket.next(RootGuess { at: multiplier, value: excess });
        }
        Ok(())
    }

    /// Records a step that met no obstacle.
    pub fn note_clear_step(&mut self) {
        if self.was_approached_head_on() {
            self.gap_share *= GAP_SHARE_GROWTH;
        }
    }

    /// Moves the plane to `from + step * direction`, where a line search was blocked.
    pub fn note_blocked_step(
        &mut self,
        bounds: Bounds,
        from: &[f64],
        step: f64,
        direction: &[f64],
    ) {
        bounds.advance_all(&mut self.plane.outside, from, step, direction);
        self.gap_share = FIRST_GAP_SHARE;
    }
}

/// Brackets the multiplier at which a step's excess is zero. The excess falls as the multiplier grows.
struct MultiplierBracket {
    /// Its excess is positive.
    too_small: RootGuess,
    too_large: Option<RootGuess>,
}

impl MultiplierBracket {
    fn new(excess_at_zero: f64) -> Self {
        Self { too_small: RootGuess { at: 0.0, value: excess_at_zero }, too_large: None }
    }

    /// Adds a multiplier that was `tried`, and returns the next to try: by the secant method if that
    /// stays within the bracket, and otherwise by bisection or doubling.
    fn next(&mut self, tried: RootGuess) -> f64 {
        let secant = if tried.value > 0.0 {
            let earlier = std::mem::replace(&mut self.too_small, tried);
            secant_root(tried, self.too_large.unwrap_or(earlier))
        } else {
            self.too_large = Some(tried);
            secant_root(tried, self.too_small)
        };
        let low = self.too_small.at;
        let limit = self.too_large.map_or(MAX_MULTIPLIER_GROWTH * low, |high| high.at);
        if secant > low && secant < limit {
            secant
        } else if let Some(high) = self.too_large {
            0.5 * (low + high.at)
        } else {
            FALLBACK_MULTIPLIER_GROWTH * low
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::engine::testing::assert_table;

    #[test]
    fn the_multiplier_follows_the_secant_but_does_not_run_away() {
        assert_table(
            |value| MultiplierBracket::new(6.0).next(RootGuess { at: 1.0, value }),
            [
                ("too small", 4.0, 3.0),
                ("too large", -2.0, 0.75),
                ("with hardly any effect", 5.9, 2.0),
                ("not a number", f64::NAN, 0.5),
            ],
        );
    }

    #[test]
    fn a_step_closes_half_of_the_gap_and_keeps_its_part_along_the_wall() {
        let plane = Plane {
            units: vec![1.0, 1.0],
            normal: vec![1.0, 0.0],
            angle_error: 0.0,
            outside: vec![2.0, 0.0],
        };
        let mut wall = Wall::new(plane).unwrap();
        let point = Point { x: vec![0.0, 0.0], f: 0.0, g: vec![-4.0, -3.0] };
        let mut steepest_descent = |g: &[f64], step: &mut Vec<f64>| {
            *step = vec![-g[0], -g[1]];
            Ok(())
        };
        let mut step = vec![4.0, 3.0];
        wall.deflect(&point, &mut step, &mut steepest_descent).unwrap();
        assert!((step[0] - 1.0).abs() <= APPROACH_TOLERANCE && step[1] == 3.0, "{step:?}");
        assert!(wall.was_approached_head_on());
    }
}
