//! A line search on values of F, for when a slope would cost a call for each variable.

use super::{
    Line, LineSearch, MOST_BLOCKED_TRIALS, MOST_TRIALS, SHORT, SUFFICIENT_DECREASE, obstacle, place,
};
use crate::engine::problem::{Evaluator, Stop, slope_along};

#[derive(Clone, Copy)]
struct Value {
    step: f64,
    change: f64,
}

impl LineSearch {
    pub(super) fn search_values(
        &mut self,
        evaluator: &mut Evaluator,
        line: &Line,
    ) -> Result<Option<f64>, Stop> {
        let slope = slope_along(&line.from.g, line.direction);
        if !(slope < 0.0 && slope.is_finite()) {
            return Ok(None);
        }
        let last_step = line.last_step.min(line.max_length / line.length).min(f64::MAX);
        let mut step = line.first_step.min(last_step);
        // Invariant: `low` is the lowest value, and the others are its neighbours.
        let mut low = Value { step: 0.0, change: 0.0 };
        let (mut before, mut beyond) = (low, None::<Value>);
        let mut blocked_trials = 0;
        for _ in 0..MOST_TRIALS {
            self.trials += 1;
            step = place(&mut self.trial.x, line, evaluator.bounds, step);
            let best = if low.step > 0.0 { &self.found } else { line.from };
            if self.trial.x == best.x
                || evaluator.evaluations_left() <= evaluator.reserve() * usize::from(low.step > 0.0)
            {
                break;
            }
            let is_usable = evaluator.evaluate_trial(&mut self.trial, line.from)?;
            let change = if is_usable { self.trial.f - line.from.f } else { f64::NAN };
            let moved = self.trial.x.iter().zip(&line.from.x).map(|(to, from)| to - from);
            let predicted: f64 = moved.zip(&line.from.g).map(|(moved, g)| moved * g).sum();
            let (value, farther) = (Value { step, change }, beyond);
            let is_lower = change < low.change && change <= SUFFICIENT_DECREASE * predicted;
            let displaced = if is_lower { std::mem::replace(&mut low, value) } else { value };
            if displaced.step < low.step {
                before = displaced
            } else {
                beyond = Some(displaced)
            }
            if is_lower {
                self.accept(step);
            }
            // The slope at `low`, were F a parabola.
            let onward = if low.step > 0.0 { 2.0 * low.change / low.step - slope } else { slope };
            self.obstacle = beyond.and_then(|beyond| {
                obstacle(line, (low.step, low.change, onward), (beyond.step, beyond.change), slope)
            });
            blocked_trials += usize::from(self.obstacle.is_some());
            if blocked_trials > MOST_BLOCKED_TRIALS * if low.step > 0.0 { 2 } else { 3 } {
                break;
            }
            if low.step == 0.0 {
                // A rise that shrinks no faster than the step is noise, or a slope that is wrong.
                let is_uphill =
                    farther.is_some_and(|last| change / step >= 0.5 * last.change / last.step);
                if -predicted <= line.noise.0 || (is_uphill && step * line.extent <= SHORT) {
                    self.has_met_noise = true;
                    break;
                }
                let fraction = 0.5 * slope * step / (slope * step - change);
                step *= if fraction.is_finite() { fraction.clamp(0.01, 0.5) } else { 0.25 };
                continue;
            }
            let (next, promise) = refine(slope, before, low, beyond);
            step = next.min(last_step);
            // Go on while a call gains more here than its share of a new gradient would.
            let calls = (line.from.x.len() + 1) as f64;
            if !(promise * calls > 0.1 * -low.change && promise > line.noise.0) {
                break;
            }
        }
        Ok((low.step > 0.0).then_some(low.step))
    }
}

/// The step that a parabola suggests, and what it promises to gain over `low`.
fn refine(slope: f64, before: Value, low: Value, beyond: Option<Value>) -> (f64, f64) {
    let chord = |a: Value, b: Value| (b.change - a.change) / (b.step - a.step);
    let (rising, width) = (chord(before, low), low.step - before.step);
    let behind = if before.step == 0.0 { slope } else { before.change / before.step };
    let onward = (rising - behind) / low.step;
    // A parabola that has to reach up a wall says nothing of the ground before it.
    let is_falling_on = rising + 3.0 * onward * width < 0.0;
    let (half_bend, farthest) = match beyond {
        Some(beyond) if !is_falling_on => (
            (chord(low, beyond) - rising) / (beyond.step - before.step),
            0.5 * (low.step + beyond.step),
        ),
        Some(beyond) => (onward, (10.0 * low.step).min(0.5 * (low.step + beyond.step))),
        None => (onward, 10.0 * low.step),
    };
    let here = rising + half_bend * width;
    let wanted = if half_bend > 0.0 { low.step - 0.5 * here / half_bend } else { farthest };
    let shift = wanted.min(farthest).max(before.step + 0.2 * width) - low.step;
    (low.step + shift, -shift * (here + half_bend.max(0.0) * shift))
}
