//! Step 7: the one place where a minimum is claimed. It is the same for samples and for products.

use super::finding::{Cause, Exit, Finding, leave_if_lower};
use crate::engine::problem::Tolerance;
use crate::engine::sampler::{CLEAR, Errors, Sampler};

/// Samples are local if F and its fall together are this many times a clear change in F. The least rise
/// is ten such changes, and is then under a tenth of F.
const LOCAL: f64 = 100.0;

/// What was measured at a minimum. Only `claim` can make one.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Measured {
    shape: Shape,
    is_accurate: bool,
    gain: f64,
    distance: f64,
    noise: f64,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Shape {
    /// F is a definite quadratic.
    Regular,
    /// F rises in every direction, but along some more slowly than any quadratic.
    Singular,
    /// F does not change along some directions, as far as they were followed.
    Flat,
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

    /// How far the minimum may be, in the terms of the tolerance on x. Flat directions do not count.
    pub fn distance(&self) -> f64 {
        self.distance
    }

    /// The error in F.
    pub fn noise(&self) -> f64 {
        self.noise
    }
}

/// What step 6 left.
#[derive(Clone, Copy, Debug)]
pub struct Remainder {
    /// See `Measured::gain`.
    pub gain: f64,
    /// See `Measured::distance`.
    pub distance: f64,
    /// Of the caller's gradient, in the free variables. Infinite if there is none.
    pub gradient_norm: f64,
}

/// Claims a minimum of this `shape`, unless any sample has been clearly lower. `is_blunt` says that F
/// has been seen to rise all round as it does at a singular minimum.
pub fn claim(
    sampler: &mut Sampler,
    shape: Shape,
    remainder: Remainder,
    is_blunt: bool,
) -> Result<Measured, Exit> {
    leave_if_lower(sampler.pursue_lowest()?)?;
    if sampler.has_lower() {
        // F is lower at a point whose gradient is not finite.
        return Err(Exit::Found(Finding::Unresolved(Cause::Wall)));
    }
    let (f, errors) = (sampler.point().f, sampler.errors());
    if !is_local(f, &errors, shape) {
        return Err(Exit::Found(Finding::Unresolved(Cause::Rough)));
    }
    let is_accurate =
        shape != Shape::Flat && is_accurate(&remainder, &sampler.tolerance(), f, is_blunt);
    let Remainder { gain, distance, .. } = remainder;
    Ok(Measured { shape, is_accurate, gain, distance, noise: errors.noise })
}

/// Whether the samples say anything about this point, and not just about F as a whole. If they must
/// rise by as much as F itself they do not, and any basin would pass. A sum of squares may rightly end
/// so, with a quadratic to show for it or with nothing left of F.
fn is_local(f: f64, errors: &Errors, shape: Shape) -> bool {
    let clear = CLEAR * errors.noise;
    let is_noise_small = errors.fall <= 0.0 || LOCAL * clear <= errors.fall + f.abs();
    is_noise_small || (f >= 0.0 && (shape == Shape::Regular || f <= clear))
}

/// Whether the caller's tolerances are met.
fn is_accurate(remainder: &Remainder, tolerance: &Tolerance, f: f64, is_blunt: bool) -> bool {
    let Remainder { gain, distance, gradient_norm } = *remainder;
    distance <= tolerance.length
        || (tolerance.gain > 0.0 && gain <= tolerance.gain)
        || (is_blunt && tolerance.accepts_singular(gradient_norm, gain, f))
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
        let rule = |(remainder, gain, is_blunt)| {
            let mut tolerance = tolerance();
            tolerance.gain = gain;
            is_accurate(&remainder, &tolerance, 1.0, is_blunt)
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
