//! When step 6 takes another Newton step, and what it makes of the result. Nothing here makes a call.

use crate::engine::EPS;
use crate::engine::certificate::finding::{Cause, Flaw};
use crate::engine::certificate::grade::{Remainder, Shape};
use crate::engine::certificate::plan::SlopeSource;
use crate::engine::problem::Tolerance;
use crate::engine::sampler::{CLEAR, Errors};

/// The quadratic is trusted this many times as far as it was sampled.
pub const MAX_TRUSTED_STEPS: f64 = 3.0;
/// Near a regular minimum each step leaves far less than this share of the gain before it.
const CONVERGING_RATIO: f64 = 0.5;
/// The curvature must be measured again once the steps could have changed it by this share. On the
/// way to an inflection it halves at each step, and what is left to gain is soon negligible.
const MOST_DRIFT: f64 = 0.05;
/// A Hessian that needs more steps than this is better measured again.
const MOST_STEPS: usize = 5;
/// Until the noise has been measured, cancellation among its terms may put this many roundings in F.
const UNMEASURED_ROUNDINGS: f64 = 100.0;
/// A step must make this share of the gain that it promised. With less, the quadratic is wrong.
const LEAST_SHARE_OF_PROMISE: f64 = 0.5;

/// The steps that have been taken.
#[derive(Clone, Copy)]
pub struct StepsTaken {
    pub steps: usize,
    previous_gain: f64,
    /// The sum of their extents.
    travelled: f64,
}

impl StepsTaken {
    pub const START: Self = Self { steps: 0, previous_gain: f64::INFINITY, travelled: 0.0 };

    /// The course after a step with this `gain` and `extent`.
    pub fn after(self, gain: f64, extent: f64) -> Self {
        Self { steps: self.steps + 1, previous_gain: gain, travelled: self.travelled + extent }
    }

    /// Whether the curvature that was measured still holds here.
    pub fn keeps_curvature(&self, misfit: f64) -> bool {
        self.travelled * misfit <= MOST_DRIFT
    }

    /// Whether another step would help.
    pub fn allows(&self, gain: f64, extent: f64) -> bool {
        let is_converging = gain <= CONVERGING_RATIO * self.previous_gain;
        let is_among_samples = self.travelled + extent <= MAX_TRUSTED_STEPS;
        is_converging && is_among_samples && self.steps < MOST_STEPS
    }
}

/// Whether a step would do more than follow the errors, which could hide a gain of `hidden`. The
/// gradient shows gains that F cannot.
pub fn is_visible(gain: f64, hidden: f64, errors: &Errors, method: SlopeSource) -> bool {
    match method {
        SlopeSource::Gradients => gain > 0.0,
        SlopeSource::Values => gain > hidden + errors.x_rounding,
    }
}

/// Whether no step could improve the grade. From values the last step is always worth its one call.
pub fn is_finished(
    remainder: &Remainder,
    tolerance: &Tolerance,
    errors: &Errors,
    shape: Shape,
    method: SlopeSource,
) -> bool {
    let is_near = remainder.distance <= tolerance.length
        || (shape != Shape::Regular && Tolerance::vanishes(remainder.gradient_norm));
    let is_close_enough =
        remainder.gain <= tolerance.gain || (is_near && method == SlopeSource::Gradients);
    is_close_enough && remainder.gain <= errors.negligible()
}

/// Why too much is left to gain.
pub fn flaw_of_remainder(has_fallen: bool, has_met_wall: bool, blames_gradient: bool) -> Flaw {
    if has_met_wall {
        Flaw::NoQuadratic(Cause::Wall)
    } else if has_fallen {
        Flaw::Outdated
    } else if blames_gradient {
        Flaw::Gradient
    } else {
        Flaw::NoQuadratic(Cause::Slope)
    }
}

/// Whether F made its promised `gain`, with `slack` for its errors.
pub fn falls_as_promised(gain: f64, change: f64, slack: f64) -> bool {
    change <= -LEAST_SHARE_OF_PROMISE * gain + slack
}

/// The error in a change of F that raises no suspicion before the noise has been measured. An F that
/// has fallen to zero by cancellation still has the rounding errors of its terms.
pub fn likely_rounding(errors: &Errors, rise: f64) -> f64 {
    let by_cancellation = (EPS * errors.fall).min(rise / CLEAR).max(0.0);
    errors.in_change() + UNMEASURED_ROUNDINGS * EPS * errors.magnitude + by_cancellation
}

/// How far a step may raise F. From values it may not go above the start: if the noise has been
/// overestimated, nothing else would stop it.
pub fn slack(errors: &Errors, method: SlopeSource) -> f64 {
    match method {
        SlopeSource::Gradients => errors.in_change(),
        SlopeSource::Values => errors.in_change().min(errors.fall.max(0.0)),
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::engine::testing::{EXACT, assert_near, assert_table, tolerance};

    #[test]
    fn steps_go_on_while_they_converge_among_the_samples() {
        let second = StepsTaken::START.after(1.0, 1.0);
        let sixth = (0..5).fold(StepsTaken::START, |course, _| course.after(1.0, 0.0));
        assert_table(
            |(course, gain, extent): (StepsTaken, _, _)| course.allows(gain, extent),
            [
                ("converging", (second, 0.1, 1.0), true),
                ("stalled", (second, 0.6, 1.0), false),
                ("beyond the samples", (second, 0.1, 2.5), false),
                ("too many", (sixth, 0.1, 1.0), false),
            ],
        );
        let table = [("a parabola", 0.01, true), ("a strong cubic term", 0.1, false)];
        assert_table(|misfit| second.keeps_curvature(misfit), table);
    }

    #[test]
    fn from_values_a_step_must_gain_more_than_the_errors_hide() {
        let errors = Errors { x_rounding: 1.0, ..EXACT };
        assert_table(
            |(gain, method)| is_visible(gain, 1.0, &errors, method),
            [
                ("more", (2.5, SlopeSource::Values), true),
                ("less", (1.5, SlopeSource::Values), false),
                ("less, with a gradient", (1.5, SlopeSource::Gradients), true),
                ("nothing", (0.0, SlopeSource::Gradients), false),
            ],
        );
    }

    #[test]
    fn the_steps_are_finished_when_the_point_is_near_and_the_gain_negligible() {
        let errors = Errors { tolerated: 1e-12, ..EXACT };
        let near = Remainder { gain: 1e-13, distance: 1e-8, gradient_norm: 1e-12 };
        let far = Remainder { distance: 1e-3, ..near };
        let (regular, singular, gradients) =
            (Shape::Regular, Shape::Singular, SlopeSource::Gradients);
        assert_table(
            |(left, shape, method)| is_finished(&left, &tolerance(), &errors, shape, method),
            [
                ("near", (near, regular, gradients), true),
                ("near, from values", (near, regular, SlopeSource::Values), false),
                (
                    "near, with a gain",
                    (Remainder { gain: 1e-11, ..near }, regular, gradients),
                    false,
                ),
                ("far", (far, regular, gradients), false),
                ("singular, and B4 holds", (far, singular, gradients), true),
                (
                    "singular",
                    (Remainder { gradient_norm: 1e-9, ..far }, singular, gradients),
                    false,
                ),
            ],
        );
        let mut loose = tolerance();
        loose.gain = 1e-12;
        assert!(is_finished(&far, &loose, &errors, regular, SlopeSource::Values));
    }

    #[test]
    fn a_gain_that_is_left_is_put_down_to_its_likeliest_cause() {
        assert_table(
            |(fallen, wall, gradient)| flaw_of_remainder(fallen, wall, gradient),
            [
                ("a wall", (true, true, true), Flaw::NoQuadratic(Cause::Wall)),
                ("F has fallen", (true, false, true), Flaw::Outdated),
                ("the gradient's promise failed", (false, false, true), Flaw::Gradient),
                ("F's own promise failed", (false, false, false), Flaw::NoQuadratic(Cause::Slope)),
            ],
        );
    }

    #[test]
    fn a_step_must_keep_half_of_its_promise() {
        assert_table(
            |(change, slack)| falls_as_promised(1.0, change, slack),
            [
                ("most of it", (-0.6, 0.0), true),
                ("too little", (-0.4, 0.0), false),
                ("too little, within the errors", (-0.4, 0.2), true),
            ],
        );
    }

    #[test]
    fn from_values_no_step_may_climb_above_the_start() {
        let errors = Errors { noise: 1.0, fall: 0.5, ..EXACT };
        assert_eq!(
            [SlopeSource::Gradients, SlopeSource::Values].map(|way| slack(&errors, way)),
            [3.0, 0.5]
        );
    }

    #[test]
    fn unmeasured_rounding_comes_from_the_size_of_f_and_from_its_fall() {
        assert_near(likely_rounding(&Errors { fall: 0.0, ..EXACT }, 1.0), 100.0 * EPS);
        let cancelled = Errors { magnitude: 0.0, fall: 1e6, ..EXACT };
        assert_near(likely_rounding(&cancelled, 1.0), 1e6 * EPS);
        assert_near(likely_rounding(&cancelled, 1e-12), 1e-13);
    }
}
