//! What can be said of a run that did not end in plain success.

use super::evaluator::Point;
use super::{Bounds, CBRT_EPS, EPS, Ending, Summary};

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

impl Diagnosis {
    pub fn new(
        ending: Ending,
        point: &Point,
        summary: &Summary,
        bounds: Bounds,
        start: &[f64],
    ) -> Self {
        let Summary { gradient_norm, definite, .. } = *summary;
        let relative = gradient_norm / (1.0 + point.f.abs());
        let confidence = if gradient_norm.powi(2) < 10.0 * EPS {
            Some(Confidence::Probable)
        } else if relative < CBRT_EPS {
            Some(if definite { Confidence::Possible } else { Confidence::Unlikely })
        } else {
            (relative < CBRT_EPS.sqrt()).then_some(Confidence::VeryUnlikely)
        };
        let obstacle = match confidence {
            None | Some(Confidence::VeryUnlikely) => Obstacle::Slope,
            Some(_) if !definite => Obstacle::Flat,
            Some(_) => Obstacle::Noise { accuracy: relative, tolerance: 10.0 * relative },
        };
        let has_run_away = |&j: &usize| {
            ending != Ending::Minimum
                && point.x[j].abs() >= 1e6 * bounds.clamp(j, start[j]).abs().max(1.0)
        };
        let runaway = (0..start.len()).find(has_run_away);
        Self { obstacle, confidence, flat_variables: Vec::new(), was_held_back: false, runaway }
    }
}
