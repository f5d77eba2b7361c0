//! What can be said of a run that did not end in plain success.

use super::escape::{Flatness, Prober};
use super::verdict::Evidence;
use super::walk::Walk;
use super::{EPS, Ending};
use crate::linalg::memory::reserved;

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

/// A variable may have run away once it has grown by this factor.
const RUNAWAY: f64 = 1e6;

impl Diagnosis {
    pub fn new(
        walk: &Walk,
        ending: Ending,
        evidence: &Evidence,
        prober: &Prober,
        was_held_back: bool,
    ) -> Self {
        let is_on_plateau = evidence.has_unseen_variable
            || walk.active.free().iter().any(|&j| walk.is_dead(j) && !is_unused(walk, j));
        let (obstacle, confidence) = assess(evidence, walk.gauges.scale.variation(), is_on_plateau);
        let mut flat_variables = Vec::new();
        if matches!(ending, Ending::NoLowerPoint | Ending::DoubtfulMultipliers)
            && obstacle == Obstacle::Flat
            && let Ok(room) = reserved(walk.active.examined().len())
        {
            flat_variables = room;
            flat_variables.extend(
                walk.active.examined().iter().filter(|&&j| prober.is_flat(j) || walk.is_dead(j)),
            );
        }
        let is_settled = ending == Ending::Minimum || confidence == Some(Confidence::Probable);
        let runaway =
            (0..walk.direction.vector.len()).find(|&j| !is_settled && is_running_away(walk, j));
        Self { obstacle, confidence, flat_variables, was_held_back, runaway }
    }
}

/// A variable that F has never used is no sign of a plateau, if others have done their work.
fn is_unused(walk: &Walk, j: usize) -> bool {
    let (point, scale) = (walk.position.point(), &walk.gauges.scale);
    scale.fall(point.f) > 0.0
        && point.g[j] == 0.0
        && point.x[j] == scale.start(j)
        && walk.curvature.hessian().peak_curvature(j) == 0.0
}

/// It has grown hugely, and F or the model would send it a good deal farther.
fn is_running_away(walk: &Walk, j: usize) -> bool {
    let (point, scale) = (walk.position.point(), &walk.gauges.scale);
    let (x, pull) = (point.x[j], -point.g[j] * point.x[j]);
    x.abs() >= RUNAWAY * scale.start(j).abs().max(1.0)
        && pull > walk.tests.unseen_change()
        && (walk.direction.vector[j] / x > 1e-2 || pull > 0.1 * scale.fall(point.f))
}

fn assess(
    evidence: &Evidence,
    variation: f64,
    is_on_plateau: bool,
) -> (Obstacle, Option<Confidence>) {
    let Evidence { tests, length, gain, .. } = *evidence;
    if evidence.flatness == Some(Flatness::Overstated) {
        return (Obstacle::Slope, None);
    } else if is_on_plateau && tests.gradient_is_small() {
        return (Obstacle::Flat, None);
    }
    // A gradient that is slightly at odds with F is a kind of noise that no table shows.
    let discord = if tests.has_gradient { evidence.discord } else { 0.0 };
    let noise = (tests.most_noise() + 10.0 * discord).min(MOST_NOISE * tests.f_level());
    let is_hidden = gain <= noise + IMMATERIAL * tests.f_level().min(variation) && !is_on_plateau;
    let is_curved = evidence.is_curved() && !is_on_plateau;
    let confidence = match (tests.gradient_is_small(), tests.gradient_is_modest()) {
        (true, _) if is_hidden => Confidence::Probable,
        (_, true) if is_hidden && is_curved => Confidence::Probable,
        (true, _) if evidence.is_definite => Confidence::Possible,
        (true, _) => Confidence::Unlikely,
        (_, true) => return (Obstacle::Slope, Some(Confidence::VeryUnlikely)),
        _ => return (Obstacle::Slope, None),
    };
    let met = tests.tolerance_met(length, gain.max(discord));
    let accuracy = length.own.max(((gain + discord) / tests.f_level()).sqrt()).max(EPS).min(met);
    // The margin is for the steps to come, and for a run that meets other noise.
    let obstacle = if is_curved {
        Obstacle::Noise { accuracy, tolerance: 30.0 * met }
    } else {
        Obstacle::Flat
    };
    (obstacle, Some(confidence))
}
