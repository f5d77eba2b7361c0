//! When the search stops and asks for the certificate. Asking too soon costs a few calls, and nothing
//! else.

use super::position::Position;
use super::record::ProgressRecord;
use super::subproblem::Subproblem;
use crate::engine::problem::{Evaluator, Stop, Tolerance, VariableStep};
use crate::engine::{MAX_CHEAPLY_SAMPLED_VARIABLES, MAX_SAMPLED_VARIABLES, Settings};

/// The certificate takes the last step itself. So it is first asked when the distance left is about
/// this, if the tolerance is less. The tolerances are multiplied by a *slack* to that end.
const EARLY_DISTANCE: f64 = 1e-4;
/// The slack is at most this, since the certificate's few steps must make up for it.
const MAX_SLACK: f64 = 1e3;
/// Each degree of caution multiplies the slack by this, down to a little inside the tolerances.
const SLACK_SHRINKAGE: f64 = 0.03;
const MIN_SLACK: f64 = 0.1;
/// With more caution than this the search no longer asks early, so it has no more to offer.
const MAX_EARLY_CAUTION: i32 = 2;
/// The search stops at this share of the gain that the caller tolerates, since the model may be wrong.
const TOLERATED_GAIN_SHARE: f64 = 0.3;
/// With a differenced gradient, a predicted gain of this many times the noise may be only its error.
const MAX_DIFFERENCED_GAIN_IN_NOISE: f64 = 30.0;
/// The model clearly promises more if its gain exceeds the sum of these multiples of the tolerated
/// gain and of the noise.
const CLEAR_GAIN_IN_TOLERATED_GAINS: f64 = 10.0;
const CLEAR_GAIN_IN_NOISE: f64 = 100.0;

pub struct StoppingRule {
    /// Grows by one each time that the search stops without being stuck, and by one more if it is
    /// then told to search harder. The greater it is, the later the search stops.
    caution: i32,
    /// Whether the caller wants factors or error bars, for which a Hessian is needed in any case.
    is_hessian_required: bool,
}

impl StoppingRule {
    pub fn new(settings: &Settings) -> Self {
        Self { caution: 0, is_hessian_required: settings.natural_factors || settings.error_bars }
    }

    /// Records that the search has stopped for the certificate.
    pub fn note_stop(&mut self, record: &ProgressRecord) {
        if !record.is_stuck() {
            self.caution += 1;
        }
    }

    /// Records that the certificate could not finish the work from there.
    pub fn note_stop_too_soon(&mut self) {
        self.caution += 1;
    }

    /// Whether to ask for the certificate: the search is stuck or expects no more, and has no variable
    /// to release. It may first compute a Hessian, and solve the subproblem again.
    #[inline]
    pub fn is_time_to_certify(
        &self,
        evaluator: &mut Evaluator,
        current: &mut Position,
        subproblem: &mut Subproblem,
        record: &mut ProgressRecord,
        tolerance: &Tolerance,
    ) -> Result<bool, Stop> {
        let has_gradient = evaluator.has_gradient;
        let is_finished = |current: &Position, subproblem: &Subproblem| {
            record.is_stuck() || self.expects_no_more(current, subproblem, tolerance, has_gradient)
        };
        if !is_finished(current, subproblem) {
            return Ok(false);
        }
        if subproblem.active.can_release(&current.point) {
            // This makes the next iteration release that variable.
            record.set_stuck();
            return Ok(false);
        }
        if subproblem.free().len() > MAX_SAMPLED_VARIABLES {
            // Their memory goes to the Hessian, or to the certificate.
            subproblem.model.free_pairs();
        }
        if self.renews_hessian(evaluator, current, subproblem)? {
            subproblem.solve(current, evaluator.bounds)?;
            return Ok(is_finished(current, subproblem));
        }
        Ok(true)
    }

    /// With many variables the certificate can check a Hessian in fewer calls than it can measure one.
    /// So a fresh one is computed first, if it is worth its price. Returns whether one was.
    fn renews_hessian(
        &self,
        evaluator: &mut Evaluator,
        current: &mut Position,
        subproblem: &mut Subproblem,
    ) -> Result<bool, Stop> {
        let Subproblem { model, active, .. } = subproblem;
        let is_useful = evaluator.has_gradient
            && active.free().len() > MAX_CHEAPLY_SAMPLED_VARIABLES
            && !model.is_fresh();
        if !is_useful {
            return Ok(false);
        }
        let site = &mut current.site(evaluator);
        model.renew_for_certificate(site, active.free(), self.is_hessian_required)
    }

    /// Whether the gain and the length of the model's step are within the tolerances, times the slack.
    fn expects_no_more(
        &self,
        current: &Position,
        subproblem: &Subproblem,
        tolerance: &Tolerance,
        has_gradient: bool,
    ) -> bool {
        let point = &current.point;
        let gain = subproblem.gain;
        if gain <= TOLERATED_GAIN_SHARE * tolerance.gain {
            return true;
        }
        // With many variables and no Hessian, the certificate takes too many calls to ask for early.
        let is_costly =
            subproblem.model.is_limited() && subproblem.free().len() > MAX_SAMPLED_VARIABLES;
        let caution = if is_costly { MAX_EARLY_CAUTION } else { self.caution };
        let slack = slack(tolerance.xtol, caution);
        let slight_gain = slack * tolerance.slight_gain(point.f);
        let noise = current.noise_in_value();
        if !has_gradient {
            return gain <= slight_gain + MAX_DIFFERENCED_GAIN_IN_NOISE * noise;
        }
        if !(gain <= slight_gain + noise) {
            return false;
        }
        if distance_left(current, subproblem, tolerance) <= slack * tolerance.max_distance {
            return true;
        }
        caution <= MAX_EARLY_CAUTION
            && tolerance.accepts_singular(point.gradient_norm(subproblem.free()), gain, point.f)
    }

    /// Whether the last stop was early, with so many variables `free`.
    pub fn has_stopped_early(&self, free: usize) -> bool {
        self.caution <= MAX_EARLY_CAUTION && free <= MAX_SAMPLED_VARIABLES
    }

    /// Whether the last stop was the first, and the model then clearly promised more: this `gain`.
    pub fn has_left_gain(&self, gain: f64, current: &Position, tolerance: &Tolerance) -> bool {
        let tolerated_gain = tolerance.tolerated_gain(current.point.f);
        let clear_gain = CLEAR_GAIN_IN_TOLERATED_GAINS * tolerated_gain
            + CLEAR_GAIN_IN_NOISE * current.noise_in_value();
        self.is_first_stop() && gain > clear_gain
    }

    /// Whether the search has stopped just once, apart from any stops at which it was stuck.
    fn is_first_stop(&self) -> bool {
        self.caution == 1
    }
}

/// The factor by which the search's tests are looser than the tolerances.
fn slack(x_tolerance: f64, caution: i32) -> f64 {
    let first = (EARLY_DISTANCE / x_tolerance).clamp(1.0, MAX_SLACK);
    (first * SLACK_SHRINKAGE.powi(caution)).max(MIN_SLACK)
}

/// The length of the model's step, in the terms of the tolerance on x.
fn distance_left(current: &Position, subproblem: &Subproblem, tolerance: &Tolerance) -> f64 {
    let Position { point, scale, .. } = current;
    let Subproblem { model, step, .. } = subproblem;
    let moves = subproblem.free().iter().map(|&j| VariableStep {
        variable: j,
        step: step[j],
        curvature: model.entry(j, j, scale),
    });
    tolerance.relative_length(&point.x, point.f, moves)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::engine::testing::assert_near;

    #[test]
    fn the_slack_starts_at_the_early_distance_and_shrinks_with_caution() {
        assert_near(slack(1e-6, 0), 100.0);
        assert_near(slack(1e-6, 1), 3.0);
        assert_near(slack(1e-6, 2), MIN_SLACK);
        assert_near(slack(1e-12, 0), MAX_SLACK);
        assert_near(slack(1e-2, 0), 1.0);
    }
}
