//! The steps of a sum of squares: Levenberg and Marquardt's, bent to follow a curved valley.
//!
//! Where F does not do what the model said, the residuals show why, and a correction does better
//! than a shorter step. It is the geodesic acceleration of Transtrum and Sethna (2012), taken from
//! the trial point itself.

use super::{Search, VISIBLE};
use crate::engine::model::Site;
use crate::engine::problem::{Evaluator, Stop, Tolerance};
use crate::engine::{EPS, OutOfMemory};
use crate::linalg::vector::distance;

const MOST_RETREATS: usize = 8;
const MOST_CORRECTIONS: usize = 4;
/// The radius is cut by this factor when a step fails, or aims too low.
const RETREAT: f64 = 4.0;
/// However bad the last model was, a step may aim to leave this part of the residuals' norm.
const MOST_MISFIT: f64 = 0.1;
/// If a step of fewer units fails, noise has spoilt the differences. The line search shows that up.
const SHORT: f64 = 1e-4;
/// Noise makes differences far too steep, so F changes by less than this part of what they promise.
const UNMOVED: f64 = 0.05;
/// The radius grows when a step gains this part of what was promised.
const GOOD_RATIO: f64 = 0.75;

impl Search<'_, '_> {
    /// Takes the place of `search_line`, and falls back on it, since it knows about walls and noise.
    pub(super) fn search_arc(
        &mut self,
        evaluator: &mut Evaluator,
        tolerance: &Tolerance,
    ) -> Result<Option<f64>, Stop> {
        if self.wall.is_some() {
            return self.search_line(evaluator, tolerance);
        }
        self.temper(evaluator)?;
        for _ in 0..MOST_RETREATS {
            if self.step.gain <= VISIBLE * self.noise_in_value() {
                break;
            }
            let (radius, extent) = (self.record.radius, self.extent());
            let (share, length) = ((radius / extent).min(1.0), extent.min(radius));
            let Some(ratio) = self.follow_arc(evaluator, share)? else { break };
            if ratio.abs() < UNMOVED && self.finds_noise(evaluator)? {
                self.aim(evaluator, tolerance)?;
                continue;
            } else if ratio > 0.0 {
                self.record.radius =
                    if ratio > GOOD_RATIO { radius.max(2.0 * length) } else { length };
                self.was_held_back = false;
                return Ok(Some(share));
            }
            let is_puzzling = length < SHORT && !evaluator.has_gradient;
            self.record.radius = if is_puzzling { 1.0 } else { length / RETREAT };
            self.solve(evaluator)?;
            if is_puzzling {
                break;
            }
        }
        // The line search's radius is never small, as it must be here.
        let (radius, extent) = (self.record.radius, self.extent());
        let found = self.search_line(evaluator, tolerance)?;
        if let Some(step) = found.filter(|_| self.line_search.obstacle.is_none()) {
            let is_cut_short = step * extent < 0.5 * extent.min(radius);
            self.record.radius = (2.0 * step * extent).max(if is_cut_short { EPS } else { radius });
        }
        Ok(found)
    }

    /// Measures the noise if the Jacobian is differenced, and differences it again if that is news.
    fn finds_noise(&mut self, evaluator: &mut Evaluator) -> Result<bool, Stop> {
        if evaluator.has_gradient || self.noise.is_measured() {
            return Ok(false);
        }
        let before = self.noise_in_value();
        site!(self, evaluator).measure_noise(self.active.free())?;
        if self.noise_in_value() <= VISIBLE * before {
            return Ok(false);
        }
        self.previous.copy_from(&self.point);
        self.model.jump(site!(self, evaluator), &self.previous, None)?;
        Ok(true)
    }

    /// The length of the step, in units.
    fn extent(&self) -> f64 {
        self.scale.length(&self.point.x, self.step.vector.iter().copied())
    }

    /// Shortens a step that goes far to gain less than the model's own error, as Hanke (1997) does.
    /// From a bad start, such steps throw the variables that matter least into another valley.
    fn temper(&mut self, evaluator: &Evaluator) -> Result<(), OutOfMemory> {
        let error = self.record.misfit.min(MOST_MISFIT).powi(2) * self.point.f;
        let mut enough = None;
        for _ in 0..MOST_RETREATS {
            let (Some(mut corrector), end) =
                (self.model.corrector(), &mut self.line_search.trial.x)
            else {
                break;
            };
            evaluator.bounds.advance_all(end, &self.point.x, 1.0, &self.step.vector);
            let aims_too_low = self.point.f - corrector.aim(&self.point, end) < error;
            if !aims_too_low {
                break;
            }
            enough = Some(self.record.radius);
            self.record.radius = self.extent() / RETREAT;
            self.solve(evaluator)?;
        }
        let Some(radius) = enough else { return Ok(()) };
        self.record.radius = radius;
        self.solve(evaluator)
    }

    /// Tries this `share` of the step, and leaves the lowest point met where the line search would.
    /// Returns its gain over the model's, or `None` if there is no finite point to be had.
    fn follow_arc(&mut self, evaluator: &mut Evaluator, share: f64) -> Result<Option<f64>, Stop> {
        let Self { point, scale, model, line_search, step, record, .. } = self;
        let (trial, found) = (&mut line_search.trial, &mut line_search.found);
        let Some(mut corrector) = model.corrector() else { return Ok(None) };
        evaluator.bounds.advance_all(&mut trial.x, &point.x, share, &step.vector);
        let promised = corrector.aim(point, &trial.x);
        let between = |to: &[f64], from: &[f64]| {
            scale.length(&point.x, to.iter().zip(from).map(|(to, from)| to - from))
        };
        let (length, mut lowest) = (between(&trial.x, &point.x), f64::INFINITY);
        // A correction is one call. It must gain as much as a call of the next iteration would.
        let calls = if evaluator.has_gradient { 1.0 } else { (point.x.len() + 1) as f64 };
        let pays = |hope: f64, gain: f64| hope * calls > gain && hope + gain > 0.0;
        for _ in 0..=MOST_CORRECTIONS {
            let is_allowed = promised > 0.0
                && distance(&trial.x, &point.x) < 0.5 * evaluator.max_step
                && evaluator.evaluations_left() > evaluator.reserve();
            if !(is_allowed && evaluator.evaluate_trial(trial, point)? && trial.f < lowest) {
                break;
            }
            std::mem::swap(trial, found);
            lowest = found.f;
            let gain = point.f - lowest;
            let last = evaluator.objective.residuals().filter(|_| pays(promised - gain, gain));
            let Some((residuals, _)) = last else { break };
            trial.x.copy_from_slice(&found.x);
            let hope = corrector.correct(residuals, &mut trial.x);
            evaluator.bounds.project(&mut trial.x);
            if !(pays(hope, gain) && between(&trial.x, &found.x) < length) {
                break;
            }
        }
        let foretold = (point.f - promised).max(0.0);
        record.misfit = (lowest.sqrt() - foretold.sqrt()).abs() / point.f.sqrt();
        (line_search.obstacle, line_search.has_met_noise) = (None, false);
        Ok(lowest.is_finite().then_some((point.f - lowest) / promised))
    }
}
