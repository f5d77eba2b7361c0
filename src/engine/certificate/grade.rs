//! Step 7: the one place where a minimum is claimed. It is the same for both kinds of round.

use super::exit::{Cause, Exit, leave_if_lower};
use crate::engine::EPS;
use crate::engine::problem::{Point, Tolerance};
use crate::engine::sampler::{Errors, SIGNIFICANT_RATIO, Sampler};

/// Samples are local if |F| and its fall together are at least this many times a clear change in F.
/// The least rise is ten such changes, and is then under a tenth of F.
const MIN_F_IN_CLEAR_CHANGES: f64 = 100.0;
/// A sum of squares is zero if it is within this many times what the rounding of x would leave. Each
/// residual takes several operations.
const MAX_EXACT_FIT_IN_ROUNDINGS: f64 = 1e3;

/// What was measured at a minimum. Its fields are private, so only this file can make one.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Measured {
    shape: Shape,
    is_accurate: bool,
    gain: f64,
    distance: f64,
    noise: f64,
}

/// How F rises around a minimum.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Shape {
    /// F is a definite quadratic.
    Regular,
    /// F rises in every direction, but along some more slowly than any quadratic.
    Singular,
    /// F does not change along some directions, as far as they were followed.
    Flat,
    /// Not known. But F is a sum of squares, and is zero.
    Zero,
}

impl Measured {
    pub fn shape(&self) -> Shape {
        self.shape
    }

    /// Whether the tolerance is met. If not, the point is as good as the noise allows.
    pub fn is_accurate(&self) -> bool {
        self.is_accurate
    }

    /// The most that F could still fall by, among the samples.
    pub fn gain(&self) -> f64 {
        self.gain
    }

    /// How far the minimum may be, in the terms of the tolerance on x. Flat directions do not
    /// count. If the gradient fails B3 this is beyond the tolerance, however short the step left.
    pub fn distance(&self) -> f64 {
        self.distance
    }

    /// The error in F.
    pub fn noise(&self) -> f64 {
        self.noise
    }
}

/// What is left between the point and the minimum after step 6.
#[derive(Clone, Copy)]
pub struct Remainder {
    /// See `Measured::gain`.
    pub gain: f64,
    /// See `Measured::distance`. If B3 fails, `refine::remainder` inflates it beyond the tolerance.
    pub distance: f64,
    /// Of the caller's gradient, in the variables that could descend. Infinite if there is none.
    pub gradient_norm: f64,
}

/// Claims a minimum of this `shape`, unless any sample has been clearly lower. `has_seen_singular`
/// says that F has passed the tests for a singular minimum, in this round or an earlier one.
pub fn claim(
    sampler: &mut Sampler,
    shape: Shape,
    remainder: Remainder,
    has_seen_singular: bool,
) -> Result<Measured, Exit> {
    leave_if_lower(sampler.pursue_lowest()?)?;
    if sampler.has_lower() {
        // The sampler could not move there, since the gradient there is not finite.
        return Err(Exit::Unresolved(Cause::Wall));
    }
    let f = sampler.point().f;
    let errors = sampler.errors();
    if !is_local(f, &errors, shape) {
        return Err(Exit::Unresolved(Cause::Rough));
    }
    let is_accurate =
        shape != Shape::Flat && is_accurate(&remainder, &sampler.tolerance(), f, has_seen_singular);
    let Remainder { gain, distance, .. } = remainder;
    Ok(Measured { shape, is_accurate, gain, distance, noise: errors.noise })
}

/// What holds on a plateau while its idle variables stay where they are. It claims no minimum.
pub fn on_plateau(sampler: &Sampler, remainder: Remainder) -> Option<Measured> {
    let errors = sampler.errors();
    let Remainder { gain, distance, .. } = remainder;
    let shape = Shape::Flat;
    let holds = !sampler.has_lower() && is_local(sampler.point().f, &errors, shape);
    holds.then_some(Measured { shape, is_accurate: false, gain, distance, noise: errors.noise })
}

/// Claims a minimum for a sum of squares that is zero but for rounding. Whatever its shape, no point
/// can be lower by more than that.
pub fn claim_exact_fit(sampler: &Sampler) -> Option<Measured> {
    let Point { x, f, .. } = sampler.point();
    let tolerance = sampler.tolerance();
    let rounding_of = |x: &[f64]| -> f64 {
        (0..x.len()).map(|j| 0.5 * (sampler.curvature(j).sqrt() * EPS * x[j]).powi(2)).sum()
    };
    // A variable that has run away must not make any F pass for rounding.
    let at_start = rounding_of(tolerance.start).max(EPS * EPS * tolerance.start_f);
    let is_exact = *f <= MAX_EXACT_FIT_IN_ROUNDINGS * rounding_of(x).min(at_start);
    let noise = sampler.errors().noise;
    let measured = Measured {
        shape: Shape::Zero,
        is_accurate: false,
        gain: *f,
        distance: f64::INFINITY,
        noise,
    };
    (sampler.is_sum_of_squares() && is_exact).then_some(measured)
}

/// Whether the samples say anything about this point, and not just about F as a whole. If noise
/// makes them rise by as much as F itself they do not, and any basin would pass.
fn is_local(f: f64, errors: &Errors, shape: Shape) -> bool {
    let clear_change = SIGNIFICANT_RATIO * errors.noise;
    let is_noise_small =
        errors.fall <= 0.0 || MIN_F_IN_CLEAR_CHANGES * clear_change <= errors.fall + f.abs();
    // A sum of squares may rightly end among its noise. It must then be a quadratic, or be within
    // that noise of zero.
    let may_be_sum_of_squares = f >= 0.0 && (shape == Shape::Regular || f <= clear_change);
    is_noise_small || may_be_sum_of_squares
}

/// Whether any one of the caller's tolerances is met.
fn is_accurate(
    remainder: &Remainder,
    tolerance: &Tolerance,
    f: f64,
    has_seen_singular: bool,
) -> bool {
    let Remainder { gain, distance, gradient_norm } = *remainder;
    // This tests B3 as well as B1, since a failure of B3 has inflated the distance.
    let meets_x_tolerance = distance <= tolerance.max_distance;
    let meets_gain_tolerance = tolerance.gain > 0.0 && gain <= tolerance.gain;
    let meets_singular_test =
        has_seen_singular && tolerance.accepts_singular(gradient_norm, gain, f);
    meets_x_tolerance || meets_gain_tolerance || meets_singular_test
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::engine::testing::{EXACT, assert_table, tolerance};

    #[test]
    fn samples_that_noise_drives_as_high_as_f_itself_are_not_local() {
        let rule = |(f, noise, shape)| is_local(f, &Errors { noise, ..EXACT }, shape);
        assert_table(
            rule,
            [
                ("little noise", (-1.0, 1e-3, Shape::Flat), true),
                ("much noise", (-1.0, 1e-2, Shape::Regular), false),
                ("perhaps a sum of squares", (1.0, 1e-2, Shape::Regular), true),
                ("the same, with no quadratic", (1.0, 1e-2, Shape::Flat), false),
                ("the same, with nothing left", (0.05, 1e-2, Shape::Flat), true),
            ],
        );
    }

    #[test]
    fn a_minimum_is_accurate_only_if_a_tolerance_is_met() {
        let far = Remainder { gain: 1e-20, distance: 1e-3, gradient_norm: 1e-12 };
        let rule = |(remainder, gain, has_seen_singular)| {
            let mut tolerance = tolerance();
            tolerance.gain = gain;
            is_accurate(&remainder, &tolerance, 1.0, has_seen_singular)
        };
        assert_table(
            rule,
            [
                ("near", (Remainder { distance: 1e-8, ..far }, 0.0, false), true),
                ("far", (far, 0.0, false), false),
                ("far, with no gain in sight", (Remainder { gain: 0.0, ..far }, 0.0, false), false),
                ("the caller asks only for F", (far, 1e-9, false), true),
                ("singular, and B4 holds", (far, 0.0, true), true),
                ("singular", (Remainder { gradient_norm: 1e-9, ..far }, 0.0, true), false),
            ],
        );
    }
}
