//! The line sampler: finds a step along a line at which F, or its gradient, responds by about as
//! much as is wanted. It makes no calls itself, so that many lines can be sampled in one batch.

/// The most that one try lengthens or shortens the step by.
const MOST_CHANGE: f64 = 1e4;
/// A step that meets a value which is not finite is multiplied by this.
const RETREAT: f64 = 0.03;
const MOST_TRIES: u8 = 16;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Verdict {
    /// Sample the line at the new step.
    Again,
    Fits,
    /// The response is too small at the longest step allowed.
    Weak,
    /// It is too large, or not finite, at the shortest.
    Strong,
    /// It does not shrink with the step, or it leaps from too small to too large.
    Rough,
}

#[derive(Clone, Copy, Debug)]
pub struct Interval {
    pub step: f64,
    /// The longest step that proved too short, and the shortest that proved too long.
    bracket: (f64, f64),
    /// The response at the latter.
    excess: f64,
    tries: u8,
}

impl Interval {
    pub fn new(step: f64) -> Self {
        Self { step, bracket: (0.0, f64::INFINITY), excess: f64::INFINITY, tries: 0 }
    }

    /// Judges the response at `step`, given as a multiple of what is wanted. It fits if that is
    /// within `accepted`. The next step takes it to grow as the square of the step, and keeps
    /// within `allowed`.
    pub fn judge(&mut self, response: f64, accepted: (f64, f64), allowed: (f64, f64)) -> Verdict {
        let step = self.step;
        self.tries += 1;
        let verdict = if (accepted.0..=accepted.1).contains(&response) {
            return Verdict::Fits;
        } else if step == self.bracket.0 || self.tries > MOST_TRIES {
            return Verdict::Rough;
        } else if response < accepted.0 {
            self.bracket.0 = step;
            Verdict::Weak
        } else if step < 0.1 * self.bracket.1 && (0.3..3.0).contains(&(response / self.excess)) {
            return Verdict::Rough;
        } else {
            (self.bracket.1, self.excess) = (step, response);
            Verdict::Strong
        };
        let (short, long) = self.bracket;
        let change = match response.sqrt().recip() {
            _ if !response.is_finite() => RETREAT,
            change => change.clamp(MOST_CHANGE.recip(), MOST_CHANGE),
        };
        let is_inside = 1.2 * short < change * step && 1.2 * change * step < long;
        let next = if is_inside { change * step } else { short.sqrt() * long.sqrt() };
        let next = next.max(allowed.0).min(allowed.1);
        if long < 1.5 * short || (self.tries >= MOST_TRIES && short > 0.0 && long.is_finite()) {
            // Of the two sides of a leap, the near one is the sound one to end on.
            self.step = short;
            return if step == short { Verdict::Rough } else { Verdict::Again };
        }
        let gets_on = if verdict == Verdict::Weak { next > 1.1 * step } else { 1.1 * next < step };
        if self.tries >= MOST_TRIES || !(gets_on && next.is_normal()) {
            return verdict;
        }
        self.step = next;
        Verdict::Again
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The verdict, the last step and the number of samples.
    fn sample(first: f64, response: impl Fn(f64) -> f64) -> (Verdict, f64, usize) {
        let mut interval = Interval::new(first);
        for samples in 1.. {
            match interval.judge(response(interval.step), (0.1, 10.0), (1e-12, 1e12)) {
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
        assert!(matches!(sample(1.0, |_| 0.0), (Verdict::Weak, 1e12, _)));
        assert!(matches!(sample(1.0, |_| f64::NAN), (Verdict::Strong, 1e-12, _)));
    }

    #[test]
    fn noise_and_a_jump_are_rough() {
        assert_eq!(sample(1.0, |_| 1e5).0, Verdict::Rough);
        assert_eq!(sample(1e-3, |t| if t > 0.7 { 1e3 * t * t } else { 0.0 }).0, Verdict::Rough);
    }
}
