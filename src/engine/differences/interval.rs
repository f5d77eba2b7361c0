//! Finds a step along a line at which F, or its gradient, responds by about as much as is wanted.
//!
//! The caller evaluates F at `IntervalSearch::step`, and passes the response to `judge`, until the
//! verdict is not `Again`. No calls are made here, so that many lines can share one batch.

use std::ops::{Range, RangeInclusive};

/// The most steps that are tried on one line, before a last return to one that was too short.
const MAX_TRIES: u8 = 16;
/// The most that one try lengthens or shortens the step by. A response of zero sets no other limit.
const MAX_STEP_FACTOR: f64 = 1e4;
/// A step whose response is not finite is multiplied by this.
const NOT_FINITE_STEP_FACTOR: f64 = 0.03;
/// A step that differs from the last by less than this factor would only repeat its response.
const MIN_STEP_FACTOR: f64 = 1.1;
/// A step within this factor of an end of the bracket would hardly narrow it, so bisection is used.
const BRACKET_MARGIN: f64 = 1.2;
/// If a step too long is within this factor of one too short, the response jumps between them.
const MIN_BRACKET_RATIO: f64 = 1.5;
/// Cutting a step to under this share should cut a smooth response about a hundredfold.
const DECISIVE_STEP_SHARE: f64 = 0.1;
/// Two responses whose ratio is in this range could be two draws of the same noise.
const SAME_RESPONSE_RATIOS: Range<f64> = 0.3..3.0;

/// What `IntervalSearch::judge` makes of a response.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Verdict {
    /// Evaluate F at the new step.
    Again,
    /// The response is in the range accepted.
    Fits,
    /// The response is too small at the longest step allowed.
    TooShort,
    /// The response is too large, or not finite, at the shortest step allowed.
    TooLong,
    /// The response does not shrink with the step, or it jumps from too small to too large.
    Rough,
}

/// The state of the search for a step along one line.
#[derive(Clone, Copy, Debug)]
pub struct IntervalSearch {
    /// The step to try, and after a final verdict the step that was judged.
    pub step: f64,
    /// The bracket: the longest step that proved too short, and the shortest that proved too long.
    too_short: f64,
    too_long: f64,
    too_long_response: f64,
    tries: u8,
}

impl IntervalSearch {
    pub fn new(step: f64) -> Self {
        Self {
            step,
            too_short: 0.0,
            too_long: f64::INFINITY,
            too_long_response: f64::INFINITY,
            tries: 0,
        }
    }

    /// Judges the response at `step`, given as a multiple of the one wanted. If the verdict is
    /// `Again`, `step` is the next to try.
    pub fn judge(
        &mut self,
        response: f64,
        accepted_responses: RangeInclusive<f64>,
        allowed_steps: RangeInclusive<f64>,
    ) -> Verdict {
        self.tries += 1;
        let verdict = self.classify(response, accepted_responses);
        match verdict {
            Verdict::TooShort => self.too_short = self.step,
            Verdict::TooLong => {
                self.too_long = self.step;
                self.too_long_response = response;
            }
            _ => return verdict,
        }

        if self.brackets_a_jump() {
            // End on the near side of the jump, where F is still the same smooth function.
            let is_on_near_side = self.step == self.too_short;
            self.step = self.too_short;
            return if is_on_near_side { Verdict::Rough } else { Verdict::Again };
        }

        let next = self.next_step(response).max(*allowed_steps.start()).min(*allowed_steps.end());
        let is_new = if verdict == Verdict::TooShort {
            next > MIN_STEP_FACTOR * self.step
        } else {
            MIN_STEP_FACTOR * next < self.step
        };
        if self.tries < MAX_TRIES && is_new && next.is_normal() {
            self.step = next;
            Verdict::Again
        } else {
            verdict
        }
    }

    /// The verdict if no other step could be tried.
    fn classify(&self, response: f64, accepted: RangeInclusive<f64>) -> Verdict {
        let is_back_from_jump = self.step == self.too_short;
        let has_not_shrunk = self.step < DECISIVE_STEP_SHARE * self.too_long
            && SAME_RESPONSE_RATIOS.contains(&(response / self.too_long_response));
        if accepted.contains(&response) {
            Verdict::Fits
        } else if is_back_from_jump || self.tries > MAX_TRIES {
            Verdict::Rough
        } else if response < *accepted.start() {
            Verdict::TooShort
        } else if has_not_shrunk {
            Verdict::Rough
        } else {
            Verdict::TooLong
        }
    }

    /// Whether the bracket has closed, or the tries have run out, with no step that fits inside it.
    fn brackets_a_jump(&self) -> bool {
        let has_both_ends = self.too_short > 0.0 && self.too_long.is_finite();
        self.too_long < MIN_BRACKET_RATIO * self.too_short
            || (self.tries >= MAX_TRIES && has_both_ends)
    }

    /// The step whose response would be 1, if responses grow as the square of the step. If that is
    /// not well inside the bracket, it is the geometric mean of the ends.
    fn next_step(&self, response: f64) -> f64 {
        let factor = if response.is_finite() {
            response.sqrt().recip().clamp(MAX_STEP_FACTOR.recip(), MAX_STEP_FACTOR)
        } else {
            NOT_FINITE_STEP_FACTOR
        };
        let is_inside = BRACKET_MARGIN * self.too_short < factor * self.step
            && BRACKET_MARGIN * factor * self.step < self.too_long;
        if is_inside { factor * self.step } else { self.too_short.sqrt() * self.too_long.sqrt() }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::engine::testing::assert_table;

    /// The verdict, the last step and the number of samples.
    fn sample(first: f64, response: impl Fn(f64) -> f64) -> (Verdict, f64, usize) {
        let mut interval = IntervalSearch::new(first);
        for samples in 1.. {
            match interval.judge(response(interval.step), 0.1..=10.0, 1e-12..=1e12) {
                Verdict::Again => {}
                verdict => return (verdict, interval.step, samples),
            }
        }
        unreachable!()
    }

    #[test]
    fn a_parabola_takes_two_samples_from_within_four_orders() {
        for first in [3e-4, 0.1, 20.0, 2e4] {
            let (verdict, step, samples) = sample(first, |t| (t / 2.0).powi(2));
            assert!(verdict == Verdict::Fits && (step - 2.0).abs() < 1e-9 && samples == 2);
        }
    }

    #[test]
    fn any_power_is_found_from_anywhere() {
        for (power, first) in [1, 2, 4, 8].into_iter().flat_map(|p| [(p, 1e-11), (p, 1e11)]) {
            let (verdict, step, _) = sample(first, |t| t.powi(power));
            assert!(verdict == Verdict::Fits && (0.1..=10.0).contains(&step.powi(power)));
        }
    }

    #[test]
    fn a_line_with_no_response_is_followed_to_its_end() {
        assert!(matches!(sample(1.0, |_| 0.0), (Verdict::TooShort, 1e12, _)));
        assert!(matches!(sample(1.0, |_| f64::NAN), (Verdict::TooLong, 1e-12, _)));
    }

    #[test]
    fn noise_and_a_jump_are_rough() {
        assert_eq!(sample(1.0, |_| 1e5).0, Verdict::Rough);
        assert_eq!(sample(1e-3, |t| if t > 0.7 { 1e3 * t * t } else { 0.0 }).0, Verdict::Rough);
    }

    #[test]
    fn a_response_is_rough_if_a_much_shorter_step_leaves_it_as_large() {
        let after_one =
            IntervalSearch { too_long: 1.0, too_long_response: 1e3, ..IntervalSearch::new(0.01) };
        assert_table(
            |response| after_one.classify(response, 0.1..=10.0),
            [
                ("accepted", 1.0, Verdict::Fits),
                ("too small", 0.01, Verdict::TooShort),
                ("too large, but shrinking", 50.0, Verdict::TooLong),
                ("not shrinking", 900.0, Verdict::Rough),
                ("not finite", f64::NAN, Verdict::TooLong),
            ],
        );
    }

    #[test]
    fn the_next_step_stays_inside_the_bracket() {
        let bracketed =
            IntervalSearch { too_short: 1.0, too_long: 100.0, ..IntervalSearch::new(1.0) };
        assert_table(
            |response| bracketed.next_step(response),
            [("by the square law", 0.0625, 4.0), ("by bisection", 1e-6, 10.0)],
        );
    }
}
