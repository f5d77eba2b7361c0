//! The step to the model's minimum within a trust region and the box (Nocedal and Wright,
//! *Numerical Optimization*, §4.3).
//!
//! A multiple of a diagonal matrix, the *shift*, is added to the Hessian until it is definite and
//! its step is about as long as the radius. So one mechanism deals with negative curvature, with
//! none, and with steps that would go too far.

use super::box_step::{BoxProblem, BoxStep};
use super::quadratic::{MIN_SHIFT, Quadratic, Shift};
use super::region::Region;
use crate::engine::{MAX_SAMPLED_VARIABLES, OutOfMemory};
use crate::linalg::memory::{refill, reserved, zeros};
use crate::linalg::vector::{all_finite, largest_magnitude};

/// A step may be longer or shorter than the radius by this factor. The line search does the rest.
const MAX_LENGTH_RATIO: f64 = 2.0;
/// A shorter step will do if one as long as the radius could gain only this share more.
const MAX_FURTHER_GAIN_SHARE: f64 = 0.1;
/// The first shift that a run tries. A shift of 1 is as large as the largest curvature or slope.
const FIRST_SHIFT: f64 = 0.01;
/// The search for a shift ends once it is bracketed to within this factor.
const MAX_SHIFT_BRACKET_RATIO: f64 = 4.1;
/// The shift is then this many times the least that was seen to work. Nearer to a singular matrix,
/// the step would be set by rounding errors.
const SHIFT_SAFETY_FACTOR: f64 = 1.3;
/// The most factorisations in the search for one shift.
const MAX_SHIFT_TRIALS: usize = 20;
/// From one trial to the next the shift changes by a factor, the stride, that starts at the first
/// of these and is squared each time, up to the second. So a shift of any size is reached in a few.
const FIRST_SHIFT_STRIDE: f64 = 2.0;
const MAX_SHIFT_STRIDE: f64 = 1e8;
/// The length of a step raises the shift by at most this factor, since that length may be infinite.
const MAX_SHIFT_RISE_FROM_LENGTH: f64 = 1e6;
/// Weights stay between these, so that a moderate shift times a weight neither underflows nor overflows.
const MIN_SHIFT_WEIGHT: f64 = 1e-280;
const MAX_SHIFT_WEIGHT: f64 = 1e300;

#[derive(Default)]
pub struct TrustRegion {
    /// The diagonal matrix, and the multiple of it that was last added.
    weights: Vec<f64>,
    shift: f64,
    /// Where the search for the next shift starts. Zero before the first.
    starting_shift: f64,
    box_step: BoxStep,
}

impl TrustRegion {
    /// What was added for the last step.
    pub fn shift(&self) -> Shift<'_> {
        Shift::new(self.shift, &self.weights)
    }

    /// Sets `step` for a model with this gradient. Returns whether its Hessian is definite.
    pub fn step(
        &mut self,
        model: &mut dyn Quadratic,
        gradient: &[f64],
        region: Region,
        step: &mut Vec<f64>,
    ) -> Result<bool, OutOfMemory> {
        // Claimed with the first step, so that a later one that needs a shift allocates nothing.
        if self.weights.capacity() == 0 {
            self.weights = reserved(gradient.len())?;
        }
        self.shift = 0.0;
        let newton_length = self.try_shift(model, gradient, region, step);
        if !(newton_length <= MAX_LENGTH_RATIO * region.radius) {
            self.choose_weights(model, gradient, region)?;
            let is_definite = !newton_length.is_nan();
            if !self.find_shift(model, gradient, region, is_definite, step) {
                // The entries are so large that the elimination overflows.
                region.steepest_descent(gradient, step);
                return Ok(false);
            }
        }
        let shift = Shift::new(self.shift, &self.weights);
        let problem = BoxProblem { x: region.x, bounds: region.bounds, gradient, shift };
        self.box_step.fit(model, problem, region.free, step)?;
        Ok(!newton_length.is_nan())
    }

    /// Factorises the model with a shift that makes it definite. Returns false if none does.
    pub fn factorise_shifted(
        &mut self,
        model: &mut dyn Quadratic,
        gradient: &[f64],
        region: Region,
    ) -> Result<bool, OutOfMemory> {
        self.choose_weights(model, gradient, region)?;
        Ok(self.find_shift(model, gradient, region, false, &mut zeros(gradient.len())?))
    }

    /// Sets `step` for the present shift, and returns its length. NaN if the model is not definite.
    fn try_shift(
        &self,
        model: &mut dyn Quadratic,
        gradient: &[f64],
        region: Region,
        step: &mut [f64],
    ) -> f64 {
        if !model.factorise(region.free, self.shift()) {
            return f64::NAN;
        }
        model.newton_step(step, gradient, region.free);
        if all_finite(step) { region.length(step) } else { f64::INFINITY }
    }

    /// Finds a shift whose step is about as long as the radius, or else about the least whose step
    /// is shorter. For a large model that is not definite, one that gains nearly as much will do.
    /// Leaves its factors in `model`, and its step in `step`. Returns false if there is none.
    fn find_shift(
        &mut self,
        model: &mut dyn Quadratic,
        gradient: &[f64],
        region: Region,
        is_definite: bool,
        step: &mut [f64],
    ) -> bool {
        // A definite model's long step leads along a valley, and is worth more than its gain. With
        // few variables, a run that has drifted can afford the dense Hessians that put it right.
        let may_fall_short = !is_definite && region.free.len() > MAX_SAMPLED_VARIABLES;
        let mut bracket = ShiftBracket::new(model.min_shift(region.free));
        self.shift = if self.starting_shift > 0.0 { self.starting_shift } else { FIRST_SHIFT };
        for _ in 0..MAX_SHIFT_TRIALS {
            let length_ratio = self.try_shift(model, gradient, region, step) / region.radius;
            let is_near_radius =
                (MAX_LENGTH_RATIO.recip()..=MAX_LENGTH_RATIO).contains(&length_ratio);
            let is_short_step_enough = may_fall_short
                && length_ratio < 1.0
                && self.has_most_of_gain(gradient, region, step);
            if is_near_radius || is_short_step_enough {
                self.starting_shift = self.shift;
                return true;
            }
            let Some(next) = bracket.next_shift(self.shift, length_ratio) else { break };
            self.shift = next;
        }
        self.starting_shift = bracket.large_enough.min(1.0);
        self.shift = SHIFT_SAFETY_FACTOR * bracket.large_enough;
        bracket.large_enough.is_finite()
            && self.try_shift(model, gradient, region, step).is_finite()
    }

    /// Whether no step within the radius could gain much more than `step` (Moré and Sorensen,
    /// 1983). Without this test the shift would fall until the step reached the radius, and with
    /// a singular Hessian that is along its null space, where only errors lead.
    fn has_most_of_gain(&self, gradient: &[f64], region: Region, step: &[f64]) -> bool {
        let mut gain = 0.0;
        let mut further_gain = 0.0;
        for &j in region.free {
            gain -= gradient[j] * step[j];
            further_gain += self.shift * self.weights[j] * (region.radius * region.unit(j)).powi(2);
        }
        further_gain <= MAX_FURTHER_GAIN_SHARE * gain
    }

    /// Sets each weight to C / unit², where C is the largest slope plus curvature of any variable,
    /// in its own unit. A shift is then a pure number.
    fn choose_weights(
        &mut self,
        model: &dyn Quadratic,
        gradient: &[f64],
        region: Region,
    ) -> Result<(), OutOfMemory> {
        let change_over_unit = |&j: &usize| {
            let unit = region.unit(j);
            (gradient[j].abs() / unit + model.diagonal(j).abs()) * unit * unit
        };
        let largest = largest_magnitude(region.free.iter().map(change_over_unit));
        let common = if largest > 0.0 { largest } else { 1.0 };
        let known = model.known();
        let weight = |j: usize| {
            if known[j] {
                (common / region.unit(j) / region.unit(j)).clamp(MIN_SHIFT_WEIGHT, MAX_SHIFT_WEIGHT)
            } else {
                0.0
            }
        };
        refill(&mut self.weights, (0..gradient.len()).map(weight))
    }
}

/// The search for a shift. It moves by growing strides, and then bisects the logarithm.
struct ShiftBracket {
    /// The largest shift that gave a step longer than the radius, or no step.
    too_small: f64,
    /// The smallest that gave a shorter one.
    large_enough: f64,
    stride: f64,
    /// See `Quadratic::min_shift`. Few steps need it, so the search begins above `MIN_SHIFT`.
    min_shift: f64,
}

impl ShiftBracket {
    fn new(min_shift: f64) -> Self {
        Self {
            min_shift,
            too_small: MIN_SHIFT,
            large_enough: f64::INFINITY,
            stride: FIRST_SHIFT_STRIDE,
        }
    }

    fn is_narrow(&self) -> bool {
        self.large_enough <= MAX_SHIFT_BRACKET_RATIO * self.too_small
    }

    /// Takes in that `shift` gave a step of `length_ratio` radii, which is NaN if it gave none.
    /// Returns the shift to try next, or `None` if the bracket is narrow enough.
    fn next_shift(&mut self, shift: f64, length_ratio: f64) -> Option<f64> {
        let is_short = length_ratio < 1.0;
        if is_short {
            self.large_enough = shift;
        } else {
            self.too_small = shift;
        }
        if self.is_narrow() && self.too_small == MIN_SHIFT {
            self.too_small = self.min_shift;
        }
        if self.is_narrow() {
            return None;
        }
        let middle = self.too_small.sqrt() * self.large_enough.sqrt();
        let next = if is_short {
            middle.max(shift / self.stride)
        } else {
            // Well inside convexity a step shrinks no faster than its shift grows, so the shift
            // must grow by `length_ratio` at least.
            middle.min(shift * self.stride.max(length_ratio.min(MAX_SHIFT_RISE_FROM_LENGTH)))
        };
        self.stride = (self.stride * self.stride).min(MAX_SHIFT_STRIDE);
        Some(next)
    }
}

#[cfg(test)]
mod tests {
    use super::ShiftBracket;

    #[test]
    fn the_shift_strides_out_and_is_then_bisected() {
        let mut bracket = ShiftBracket::new(1e-15);
        assert_eq!(bracket.next_shift(1.0, 16.0), Some(16.0), "a long step raises it as much");
        assert_eq!(bracket.next_shift(16.0, 0.1), Some(4.0), "the geometric mean");
        assert_eq!(bracket.next_shift(4.0, 0.4), None, "it lies between 1 and 4");
        assert_eq!(bracket.large_enough, 4.0);
    }

    #[test]
    fn the_shift_goes_below_the_rounding_of_the_diagonal_only_if_the_model_allows() {
        assert_eq!(ShiftBracket::new(1e-15).next_shift(2e-15, 0.1), None);
        assert_eq!(ShiftBracket::new(1e-30).next_shift(2e-15, 0.1), Some(1e-15));
    }
}
