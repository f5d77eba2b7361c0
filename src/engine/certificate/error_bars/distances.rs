//! The search for a distance at which differences give the Hessian well.
//!
//! Noise spoils differences that are too short, and F's departure from a quadratic spoils those
//! that are too long. The error of an estimate is taken to be its disagreement with that at the
//! next distance. The search starts from the first two distances, and goes outwards and then
//! inwards.

use super::differences::{CentralDifferences, DISTANCE_RATIO};
use super::estimate::HessianEstimate;
use crate::engine::problem::Stop;
use crate::engine::sampler::Sampler;

/// The most relative error that is allowed in a variance. A standard error is then right to 10%.
const MAX_VARIANCE_ERROR: f64 = 0.17;
/// An error of this share is small enough to end a search once it stops falling.
pub const SMALL_ERROR: f64 = 0.05;
/// An error of this much for each variable is good enough to stop at.
const TARGET_ERROR_PER_VARIABLE: f64 = 2e-5;
/// The most further distances that are tried each way.
const MAX_DISTANCES_EACH_WAY: usize = 6;
/// An error of over this many times the expected noise is not due to noise.
const MAX_ERROR_OVER_NOISE: f64 = 1e3;
/// If going outwards brings the error below this share of what it was, noise was its cause, and
/// shorter distances would be worse.
const DECISIVE_ERROR_RATIO: f64 = 0.5;
/// Going outwards, an error that falls to this share of the best is still mostly noise, so the
/// farther estimate of the pair is the better. Otherwise the nearer is, since it has less
/// truncation error.
const FADING_NOISE_RATIO: f64 = 0.1;
/// A search gives up its direction once the error is over this many times the best.
const MAX_ERROR_GROWTH: f64 = 3.0;
/// An error this small is usable even if the directions were far from conjugate.
const MAX_ERROR_IF_NOT_CONJUGATE: f64 = 1e-5;

/// The best estimate so far.
pub struct BestEstimate {
    pub estimate: HessianEstimate,
    /// The least disagreement between two successive distances. Never NaN.
    error: f64,
}

impl BestEstimate {
    /// Whether it is good enough for error bars.
    pub fn is_usable(&self) -> bool {
        is_usable(self.error, self.estimate.scaled_norm())
    }
}

#[derive(Clone, Copy, PartialEq)]
enum Heading {
    Outwards,
    Inwards,
}

impl Heading {
    /// Whichever of the first two distances lies this way.
    fn first_distance(self) -> f64 {
        match self {
            Heading::Outwards => DISTANCE_RATIO,
            Heading::Inwards => 1.0,
        }
    }

    fn distance_after(self, distance: f64) -> f64 {
        match self {
            Heading::Outwards => distance * DISTANCE_RATIO,
            Heading::Inwards => distance / DISTANCE_RATIO,
        }
    }
}

/// Measures the Hessian at as many distances as it takes, and returns the best estimate.
pub fn best_estimate(
    sampler: &mut Sampler,
    differences: &CentralDifferences,
) -> Result<BestEstimate, Stop> {
    let noise = differences.relative_noise(sampler);
    let near = differences.measure(sampler, 1.0)?;
    let far = differences.measure(sampler, DISTANCE_RATIO)?;
    let first_error = near.disagreement(&far);
    let mut best =
        BestEstimate { estimate: HessianEstimate::zero(near.order)?, error: first_error };
    best.estimate.copy_from(&near);

    if may_go_outwards(first_error, noise) {
        improve(&mut best, sampler, differences, Heading::Outwards, far)?;
        if best.error < DECISIVE_ERROR_RATIO * first_error {
            return Ok(best);
        }
    }
    improve(&mut best, sampler, differences, Heading::Inwards, near)?;
    Ok(best)
}

/// Tries further distances one way. `previous` is whichever of the first two estimates lies that
/// way.
fn improve(
    best: &mut BestEstimate,
    sampler: &mut Sampler,
    differences: &CentralDifferences,
    heading: Heading,
    mut previous: HessianEstimate,
) -> Result<(), Stop> {
    let target_error = TARGET_ERROR_PER_VARIABLE * previous.order as f64;
    let mut distance = heading.first_distance();
    for _ in 0..MAX_DISTANCES_EACH_WAY {
        distance = heading.distance_after(distance);
        if best.error <= target_error || !differences.has_room_for(distance) {
            break;
        }
        let latest = differences.measure(sampler, distance)?;
        let error = previous.disagreement(&latest);
        match judge_pair(error, best.error, heading) {
            PairVerdict::KeepPrevious => best.estimate.copy_from(&previous),
            PairVerdict::KeepLatest => best.estimate.copy_from(&latest),
            PairVerdict::GoOn => {}
            PairVerdict::GiveUp => break,
        }
        best.error = best.error.min(error);
        previous = latest;
    }
    Ok(())
}

/// Longer distances help only against noise. If the `error` is large and `noise` cannot explain it,
/// F is no quadratic even here, and farther out two distances might agree on another one
/// altogether.
fn may_go_outwards(error: f64, noise: f64) -> bool {
    error <= SMALL_ERROR.max(MAX_ERROR_OVER_NOISE * noise)
}

/// What to do after comparing the latest estimate with the one before it.
#[derive(Debug, PartialEq)]
enum PairVerdict {
    KeepPrevious,
    KeepLatest,
    /// Neither is better than the best, but that is not yet usable.
    GoOn,
    GiveUp,
}

/// Judges a pair of estimates that disagree by `error`.
fn judge_pair(error: f64, best_error: f64, heading: Heading) -> PairVerdict {
    if error < best_error {
        let is_latest_better =
            heading == Heading::Inwards || error <= FADING_NOISE_RATIO * best_error;
        if is_latest_better { PairVerdict::KeepLatest } else { PairVerdict::KeepPrevious }
    } else if best_error <= SMALL_ERROR || error > MAX_ERROR_GROWTH * best_error {
        PairVerdict::GiveUp
    } else {
        PairVerdict::GoOn
    }
}

/// The inverse divides the `error` by the least eigenvalue of the scaled estimate. By Gershgorin's
/// theorem, that is at least 2 less its `scaled_norm`.
fn is_usable(error: f64, scaled_norm: f64) -> bool {
    error <= MAX_VARIANCE_ERROR * (2.0 - scaled_norm) || error <= MAX_ERROR_IF_NOT_CONJUGATE
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::engine::testing::assert_table;

    #[test]
    fn longer_distances_are_tried_only_if_the_error_is_small_or_may_be_noise() {
        assert_table(
            |(error, noise)| may_go_outwards(error, noise),
            [
                ("small", (0.04, 0.0), true),
                ("large", (0.5, 1e-4), false),
                ("large, and noisy", (0.5, 1e-3), true),
            ],
        );
    }

    #[test]
    fn a_pair_that_agrees_better_gives_its_nearer_estimate_unless_noise_is_fading() {
        use {Heading::*, PairVerdict::*};
        assert_table(
            |(error, best_error, heading)| judge_pair(error, best_error, heading),
            [
                ("better, inwards", (0.5, 1.0, Inwards), KeepLatest),
                ("better, outwards", (0.5, 1.0, Outwards), KeepPrevious),
                ("far better, outwards", (0.05, 1.0, Outwards), KeepLatest),
                ("worse, with nothing usable", (2.0, 1.0, Inwards), GoOn),
                ("far worse", (4.0, 1.0, Inwards), GiveUp),
                ("worse than a usable one", (0.02, 0.01, Inwards), GiveUp),
            ],
        );
    }

    #[test]
    fn the_less_conjugate_the_directions_the_smaller_the_error_must_be() {
        assert_table(
            |(error, scaled_norm)| is_usable(error, scaled_norm),
            [
                ("conjugate", (0.16, 1.0), true),
                ("too large an error", (0.18, 1.0), false),
                ("less conjugate", (0.16, 1.4), false),
                ("not conjugate", (1e-4, 2.1), false),
                ("not conjugate, but exact", (1e-6, 2.1), true),
            ],
        );
    }
}
