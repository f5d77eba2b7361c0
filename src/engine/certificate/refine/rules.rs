//! When step 6 takes another Newton step, and what it makes of the result. Nothing here makes a
//! call.

use crate::engine::EPS;
use crate::engine::certificate::exit::{Cause, Flaw};
use crate::engine::certificate::grade::{Remainder, Shape};
use crate::engine::certificate::plan::SlopeSource;
use crate::engine::problem::Tolerance;
use crate::engine::sampler::{Errors, SIGNIFICANT_RATIO};

/// The quadratic is trusted this many times as far as it was sampled.
pub const MAX_TRUSTED_STEPS: f64 = 3.0;
/// Near a regular minimum each step leaves far less than this share of the gain before it.
const MAX_CONVERGING_GAIN_RATIO: f64 = 0.5;
/// The curvature must be measured again once the steps could have changed it by this share. On the
/// way to an inflection it halves at each step, and what is left to gain is soon negligible.
const MAX_CURVATURE_DRIFT: f64 = 0.05;
/// A Hessian that needs more steps than this is better measured again.
const MAX_REFINING_STEPS: usize = 5;
/// Until the noise has been measured, cancellation among its terms may put this many roundings in
/// F.
const UNMEASURED_ROUNDINGS: f64 = 100.0;
/// A step must make this share of the gain that it promised. With less, the quadratic is wrong.
const MIN_SHARE_OF_PROMISE: f64 = 0.5;

/// The Newton steps that have been taken on one quadratic.
#[derive(Clone, Copy)]
pub struct StepsTaken {
    pub count: usize,
    /// What the last of them promised.
    last_gain: f64,
    /// The sum of their extents.
    travelled: f64,
}

impl StepsTaken {
    pub const NONE: Self = Self { count: 0, last_gain: f64::INFINITY, travelled: 0.0 };

    /// These steps, and one more with this `gain` and `extent`.
    pub fn after(self, gain: f64, extent: f64) -> Self {
        Self { count: self.count + 1, last_gain: gain, travelled: self.travelled + extent }
    }

    /// Whether the measured curvature still holds, if it changes by the share `misfit` per sample.
    pub fn keeps_curvature(&self, misfit: f64) -> bool {
        self.travelled * misfit <= MAX_CURVATURE_DRIFT
    }

    /// Whether to take another step, which has this `gain` and `extent`.
    pub fn allows(&self, gain: f64, extent: f64) -> bool {
        let is_converging = gain <= MAX_CONVERGING_GAIN_RATIO * self.last_gain;
        let is_among_samples = self.travelled + extent <= MAX_TRUSTED_STEPS;
        is_converging && is_among_samples && self.count < MAX_REFINING_STEPS
    }
}

/// Whether a step with this `gain` would do more than follow the errors. The gradient shows gains
/// that F cannot, so with it any gain will do.
pub fn is_above_errors(gain: f64, hidden_gain: f64, errors: &Errors, source: SlopeSource) -> bool {
    match source {
        SlopeSource::Gradients => gain > 0.0,
        SlopeSource::Values => gain > hidden_gain + errors.x_rounding,
    }
}

/// Whether no step could improve the grade.
pub fn is_finished(
    remainder: &Remainder,
    tolerance: &Tolerance,
    errors: &Errors,
    shape: Shape,
    source: SlopeSource,
) -> bool {
    let meets_x_tolerance = remainder.distance <= tolerance.max_distance;
    let meets_singular_test =
        shape != Shape::Regular && Tolerance::vanishes(remainder.gradient_norm);
    // From values the last step is always worth its one call, however near the point is.
    let is_near = source == SlopeSource::Gradients && (meets_x_tolerance || meets_singular_test);
    let meets_gain_tolerance = remainder.gain <= tolerance.gain;
    (is_near || meets_gain_tolerance) && remainder.gain <= errors.negligible()
}

/// Why more than a negligible gain is left when the steps end. `has_fallen` says that they gained
/// more than that, so that the point has left its samples.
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

/// Whether a `change` in F makes enough of the promised `gain`, with an `allowance` for F's errors.
pub fn falls_as_promised(gain: f64, change: f64, allowance: f64) -> bool {
    change <= -MIN_SHARE_OF_PROMISE * gain + allowance
}

/// The error that is assumed in a change of F before the noise has been measured.
pub fn likely_rounding(errors: &Errors, target_rise: f64) -> f64 {
    // An F that has fallen to zero by cancellation still has the rounding errors of its terms.
    let by_cancellation = (EPS * errors.fall).min(target_rise / SIGNIFICANT_RATIO).max(0.0);
    errors.in_change() + UNMEASURED_ROUNDINGS * EPS * errors.magnitude + by_cancellation
}

/// How far a step may raise F. From values it may not go above the start: if the noise has been
/// overestimated, nothing else would stop it.
pub fn allowed_increase(errors: &Errors, source: SlopeSource) -> f64 {
    match source {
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
        let second = StepsTaken::NONE.after(1.0, 1.0);
        let sixth = (0..5).fold(StepsTaken::NONE, |taken, _| taken.after(1.0, 0.0));
        assert_table(
            |(taken, gain, extent): (StepsTaken, _, _)| taken.allows(gain, extent),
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
            |(gain, source)| is_above_errors(gain, 1.0, &errors, source),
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
        let regular = Shape::Regular;
        let singular = Shape::Singular;
        let gradients = SlopeSource::Gradients;
        assert_table(
            |(left, shape, source)| is_finished(&left, &tolerance(), &errors, shape, source),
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
            |(change, allowance)| falls_as_promised(1.0, change, allowance),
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
            [SlopeSource::Gradients, SlopeSource::Values]
                .map(|source| allowed_increase(&errors, source)),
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
