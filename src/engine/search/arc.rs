//! The steps of a sum of squares: Levenberg and Marquardt's, bent into an *arc* that follows a curved
//! valley.
//!
//! Where F does not do what the model said, the residuals show why, and a correction does better
//! than a shorter step. It is the geodesic acceleration of Transtrum and Sethna (2012), taken from
//! the trial point itself.

use super::position::Position;
use super::radius::TrustRadius;
use super::subproblem::Subproblem;
use super::trial_points::TrialPoints;
use super::value_error::MIN_VISIBLE_GAIN_RATIO;
use crate::engine::OutOfMemory;
use crate::engine::model::source::Corrector;
use crate::engine::problem::{Bounds, Evaluator, Stop, Tolerance};
use crate::linalg::vector::distance;

/// The most times that the radius is cut, before the first arc and again among the arcs.
const MAX_RETREATS: usize = 8;
/// The most corrections of one arc. Each takes a call.
const MAX_ARC_CORRECTIONS: usize = 4;
/// An arc keeps within this share of the caller's limit on steps. The line search takes longer ones.
const MAX_ARC_SHARE: f64 = 0.5;
/// However bad the last model was, a step may aim to leave this share of the residuals' norm.
const MAX_MODEL_ERROR: f64 = 0.1;
/// If an arc of fewer units fails, noise has spoilt the differences. The line search shows that up.
const MIN_FAILING_EXTENT: f64 = 1e-4;
/// Noise makes differences far too steep, so F changes by less than this share of what they promise.
const MAX_NOISY_GAIN_RATIO: f64 = 0.05;
/// The Jacobian is then differenced again, if the noise proves this many times what was assumed.
const MIN_ARC_NOISE_GROWTH: f64 = 1e4;

pub struct ArcSearch {
    /// The last model's error in the norm of the residuals, over that norm.
    model_error: f64,
}

impl ArcSearch {
    pub const START: Self = Self { model_error: 1.0 };

    /// Tries arcs within a shrinking radius until one lowers F. Returns the share of the subproblem's
    /// step that it took, and leaves its end in `points.best`. `None` calls for a line search instead,
    /// since that knows about walls and noise.
    pub fn search(
        &mut self,
        evaluator: &mut Evaluator,
        current: &mut Position,
        subproblem: &mut Subproblem,
        tolerance: &Tolerance,
        points: &mut TrialPoints,
    ) -> Result<Option<f64>, Stop> {
        let bounds = evaluator.bounds;
        if !subproblem.model.is_exact() {
            self.shorten_overambitious_step(current, subproblem, bounds, &mut points.trial.x)?;
        }
        for _ in 0..MAX_RETREATS {
            if subproblem.gain <= MIN_VISIBLE_GAIN_RATIO * current.noise_in_value() {
                break;
            }
            let full_extent = current.extent(&subproblem.step);
            let share = (subproblem.radius.get() / full_extent).min(1.0);
            let extent = full_extent.min(subproblem.radius.get());
            let Some(gain_ratio) = self.follow(evaluator, current, subproblem, share, points)?
            else {
                break;
            };
            if gain_ratio.abs() < MAX_NOISY_GAIN_RATIO
                && allows_for_noise(evaluator, current, subproblem, tolerance)?
            {
                continue;
            }
            if gain_ratio > 0.0 {
                subproblem.radius = subproblem.radius.after_arc(extent, gain_ratio);
                return Ok(Some(share));
            }
            if extent < MIN_FAILING_EXTENT && !evaluator.has_gradient {
                subproblem.radius = TrustRadius::BASE;
                subproblem.solve(current, bounds)?;
                break;
            }
            subproblem.radius = TrustRadius::retreat_from(extent);
            subproblem.solve(current, bounds)?;
        }
        Ok(None)
    }

    /// Cuts the radius for as long as the step would still bring F within the model's own error of
    /// zero, as Hanke (1997) does. A longer step gains nothing that the model can foretell, and from a
    /// bad start it throws the variables that matter least into another valley. `end` is scratch.
    fn shorten_overambitious_step(
        &self,
        current: &Position,
        subproblem: &mut Subproblem,
        bounds: Bounds,
        end: &mut [f64],
    ) -> Result<(), OutOfMemory> {
        let point = &current.point;
        let error_in_f = self.model_error.min(MAX_MODEL_ERROR).powi(2) * point.f;
        let mut sufficient_radius = None;
        for _ in 0..MAX_RETREATS {
            let Some(mut corrector) = subproblem.model.corrector() else { break };
            bounds.advance_all(end, &point.x, 1.0, &subproblem.step);
            let predicted_f = point.f - corrector.predict_gain(point, end);
            if !(predicted_f < error_in_f) {
                break;
            }
            sufficient_radius = Some(subproblem.radius);
            subproblem.radius = TrustRadius::retreat_from(current.extent(&subproblem.step));
            subproblem.solve(current, bounds)?;
        }
        if let Some(radius) = sufficient_radius {
            subproblem.radius = radius;
            subproblem.solve(current, bounds)?;
        }
        Ok(())
    }

    /// Tries this `share` of the step, with its corrections, and leaves the lowest point in
    /// `points.best`. Returns its gain over the model's, or `None` if no finite point was had.
    fn follow(
        &mut self,
        evaluator: &mut Evaluator,
        current: &Position,
        subproblem: &mut Subproblem,
        share: f64,
        points: &mut TrialPoints,
    ) -> Result<Option<f64>, Stop> {
        let point = &current.point;
        let Some(mut corrector) = subproblem.model.corrector() else { return Ok(None) };
        evaluator.bounds.advance_all(&mut points.trial.x, &point.x, share, &subproblem.step);
        let promised = corrector.predict_gain(point, &points.trial.x);
        let lowest = try_with_corrections(evaluator, current, &mut corrector, promised, points)?;
        let predicted_f = (point.f - promised).max(0.0);
        self.model_error = (lowest.sqrt() - predicted_f.sqrt()).abs() / point.f.sqrt();
        Ok(lowest.is_finite().then_some((point.f - lowest) / promised))
    }
}

/// Evaluates `points.trial`, for which the model has `promised` a gain, and corrects it while that is
/// worth a call. Returns the lowest F, which is infinite if there is none.
fn try_with_corrections(
    evaluator: &mut Evaluator,
    current: &Position,
    corrector: &mut Corrector,
    promised: f64,
    points: &mut TrialPoints,
) -> Result<f64, Stop> {
    let point = &current.point;
    let step_extent = current.extent_between(&point.x, &points.trial.x);
    let calls = if evaluator.has_gradient { 1.0 } else { (point.x.len() + 1) as f64 };
    let mut lowest = f64::INFINITY;
    for _ in 0..=MAX_ARC_CORRECTIONS {
        let is_allowed = promised > 0.0
            && distance(&points.trial.x, &point.x) < MAX_ARC_SHARE * evaluator.max_step
            && evaluator.evaluations_left() > evaluator.revisit_cost();
        let is_defined = is_allowed && evaluator.evaluate_trial(&mut points.trial, point)?;
        if !(is_defined && points.trial.f < lowest) {
            break;
        }
        points.keep_trial();
        lowest = points.best.f;
        let gain = point.f - lowest;
        if !is_worth_correcting(gain, promised - gain, calls) {
            break;
        }
        let Some(last) = evaluator.objective.residuals() else { break };
        points.trial.x.copy_from_slice(&points.best.x);
        let further_gain = corrector.correct(last.residuals, &mut points.trial.x);
        evaluator.bounds.project(&mut points.trial.x);
        // A correction that is longer than the step itself is no second-order term.
        if !(is_worth_correcting(gain, further_gain, calls)
            && current.extent_between(&points.best.x, &points.trial.x) < step_extent)
        {
            break;
        }
    }
    Ok(lowest)
}

/// Whether one call for a `further_gain` pays better than the step did, which had this `gain` for the
/// `calls` of an iteration; and whether it would leave F below where the step began.
fn is_worth_correcting(gain: f64, further_gain: f64, calls: f64) -> bool {
    further_gain * calls > gain && further_gain + gain > 0.0
}

/// Measures the noise, if the Jacobian is differenced and that has not been done. If it is large, makes
/// a new Jacobian and a new step, and returns true.
fn allows_for_noise(
    evaluator: &mut Evaluator,
    current: &mut Position,
    subproblem: &mut Subproblem,
    tolerance: &Tolerance,
) -> Result<bool, Stop> {
    let may_be_noisy = !evaluator.has_gradient && !current.noise().is_measured();
    if !(may_be_noisy && subproblem.discover_noise(evaluator, current, MIN_ARC_NOISE_GROWTH)?) {
        return Ok(false);
    }
    subproblem.active.update(&current.point);
    subproblem.update_model(evaluator, current, tolerance)?;
    subproblem.solve(current, evaluator.bounds)?;
    Ok(true)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::engine::testing::assert_table;

    #[test]
    fn a_correction_must_pay_for_its_call_and_end_below_the_start() {
        assert_table(
            |(gain, further_gain, calls)| is_worth_correcting(gain, further_gain, calls),
            [
                ("small, where an iteration is one call", (1.0, 0.2, 1.0), false),
                ("small, where an iteration is ten calls", (1.0, 0.2, 10.0), true),
                ("enough to rescue a failed step", (-1.0, 2.0, 1.0), true),
                ("too little to rescue it", (-1.0, 0.5, 10.0), false),
            ],
        );
    }
}
