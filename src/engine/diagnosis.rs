//! What can be said of a run that did not end in plain success.

use super::escape::Flatness;
use super::verdict::Evidence;

/// How likely it is that a point which failed the tests for a minimum is one all the same.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Confidence {
    Probable,
    Possible,
    Unlikely,
    VeryUnlikely,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Obstacle {
    /// Errors in F or its gradient hide any further gain. The variables are within `accuracy` of
    /// the minimum, relative to their sizes, and a run that asked for `tolerance` would succeed.
    Noise { accuracy: f64, tolerance: f64 },
    /// The Hessian is not positive definite.
    Flat,
    /// The gradient is not small.
    Slope,
}

pub struct Diagnosis {
    pub obstacle: Obstacle,
    pub confidence: Option<Confidence>,
    pub flat_variables: Vec<usize>,
    pub was_held_back: bool,
    pub runaway: Option<usize>,
}

/// An F whose error is more than this part of it cannot vouch for a minimum.
const MOST_NOISE: f64 = 1e-5;
/// A gain of this part of F is one that nobody would miss.
const IMMATERIAL: f64 = 1e-9;

/// `discord` is how far the last line search found F from what its slopes allow. F is on a
/// `plateau` if some free variable has ceased to matter to it.
pub fn assess(
    evidence: &Evidence,
    discord: f64,
    variation: f64,
    plateau: bool,
) -> (Obstacle, Option<Confidence>) {
    let Evidence { tests, length, gain, .. } = *evidence;
    let noise = (tests.most_noise() + 10.0 * discord).min(MOST_NOISE * tests.f_level());
    let is_hidden =
        gain <= noise + IMMATERIAL * tests.f_level().min(variation) && tests.gradient_is_modest();
    if evidence.flatness == Flatness::Overstated {
        return (Obstacle::Slope, None);
    }
    if plateau && tests.gradient_is_small() {
        return (Obstacle::Flat, None);
    }
    let is_curved = evidence.is_definite && evidence.is_curved() && !plateau;
    let confidence = if is_hidden && !plateau && (is_curved || tests.gradient_is_small()) {
        Some(Confidence::Probable)
    } else if tests.gradient_is_small() {
        Some(if evidence.is_definite { Confidence::Possible } else { Confidence::Unlikely })
    } else {
        tests.gradient_is_modest().then_some(Confidence::VeryUnlikely)
    };
    let obstacle = match confidence {
        None | Some(Confidence::VeryUnlikely) => Obstacle::Slope,
        Some(_) if !is_curved => Obstacle::Flat,
        Some(_) => {
            let met = tests.tolerance_met(length, gain.max(discord));
            Obstacle::Noise {
                accuracy: length
                    .own
                    .max(((gain + discord) / tests.f_level()).sqrt())
                    .max(super::EPS)
                    .min(met),
                tolerance: 30.0 * met,
            }
        }
    };
    (obstacle, confidence)
}
