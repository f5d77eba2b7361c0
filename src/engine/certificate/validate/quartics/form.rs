//! Quartic forms in the steps of the blunt lines, and where they are least. Nothing here makes a call.

use crate::engine::certificate::lines::LineParabola;
use std::f64::consts::{FRAC_PI_2, PI};

/// The directions at which a form is compared, in half a turn. They are under a degree apart.
const ANGLES: usize = 256;
/// A third sample goes this share of a step along one line, and a whole step along the other.
const UNEQUAL: f64 = 0.45;
/// Several lines together are compared at this many places in a step, and each is moved this often.
/// The form is flat near its least, so more of either would change little.
const NOTCHES: i32 = 16;
const SWEEPS: usize = 3;

/// Steps along the first line of a pair, and along the second.
pub type Place = [f64; 2];

/// What F does over one step of a line.
#[derive(Clone, Copy, Debug)]
pub struct BluntLine {
    /// Its change.
    pub straight: f64,
    /// That, less what the parabolas would win back.
    pub relaxed: f64,
    /// If not, the line goes only forwards.
    pub is_two_sided: bool,
}

/// A a⁴ + a b (B a² + C a b + D b²) + E b⁴, where A and E are the relaxed ends.
#[derive(Clone, Copy, Debug)]
pub struct QuarticForm {
    ends: [BluntLine; 2],
    /// B, C and D.
    terms: [f64; 3],
}

impl QuarticForm {
    /// The form that has these relaxed `changes` at the `places` of its ends.
    pub fn through(ends: [BluntLine; 2], changes: [f64; 3]) -> Self {
        // Over a³ b, the mixed terms are a parabola in t = b / a.
        let places = places(ends);
        let ratios = places.map(|[a, b]| b / a);
        let [first, second, third] = [0, 1, 2].map(|at| {
            let [a, b] = places[at];
            (changes[at] - ends[0].relaxed * a.powi(4) - ends[1].relaxed * b.powi(4))
                / (a.powi(3) * b)
        });
        let t = ratios[0];
        let LineParabola { slope, rise } =
            LineParabola::through([ratios[1] - t, ratios[2] - t], [second - first, third - first]);
        Self { ends, terms: [first - slope * t + rise * t * t, slope - 2.0 * rise * t, rise] }
    }

    fn mixed(&self, [a, b]: Place) -> f64 {
        a * b * (self.terms[0] * a * a + self.terms[1] * a * b + self.terms[2] * b * b)
    }

    /// The form at a place, as a share of what the two lines would give if they were independent.
    pub fn share(&self, [a, b]: Place) -> f64 {
        let [one, other] = self.ends;
        let value = one.relaxed * a.powi(4) + other.relaxed * b.powi(4) + self.mixed([a, b]);
        value / (one.straight * a.powi(4) + other.straight * b.powi(4))
    }

    /// The place within one step at which that share is least.
    pub fn weakest(&self) -> Place {
        let two_sided = self.ends.map(|end| end.is_two_sided);
        let lowest_end = self.ends[0].straight.min(self.ends[1].straight);
        let lengths = self.ends.map(|end| (lowest_end / end.straight).sqrt().sqrt());
        let turn = if two_sided.contains(&true) { PI } else { FRAC_PI_2 };
        let mut weakest = [lengths[0], 0.0];
        for k in 1..ANGLES {
            let (sine, cosine) = (turn * k as f64 / ANGLES as f64).sin_cos();
            // The form is even, so either line may be the one that goes backwards.
            let sign = if cosine < 0.0 && !two_sided[0] { -1.0 } else { 1.0 };
            let place = [sign * cosine * lengths[0], sign * sine * lengths[1]];
            if self.share(place) < self.share(weakest) {
                weakest = place;
            }
        }
        weakest
    }
}

/// Three places that fix a form, and that both lines have room for.
pub fn places(ends: [BluntLine; 2]) -> [Place; 3] {
    let last = match ends.map(|end| end.is_two_sided) {
        [true, _] => [-1.0, 1.0],
        [false, true] => [1.0, -1.0],
        [false, false] => [UNEQUAL, 1.0],
    };
    [[1.0, 1.0], [1.0, UNEQUAL], last]
}

/// The form of one pair of lines, which are given by their indices.
pub struct PairForm {
    pub lines: [usize; 2],
    pub form: QuarticForm,
}

/// Lowers the share of the sum of the `pairs`' forms, from the place `z`, by moving one line at a
/// time. Returns that share. Each pair of three lines can rise, and yet all three together fall.
pub fn weaken_jointly(ends: &[BluntLine], pairs: &[PairForm], z: &mut [f64]) -> f64 {
    let mixed = |pair: &PairForm, z: &[f64]| pair.form.mixed(pair.lines.map(|k| z[k]));
    let (mut value, mut alone) = (pairs.iter().map(|pair| mixed(pair, z)).sum::<f64>(), 0.0);
    for (end, z) in ends.iter().zip(z.iter()) {
        value += end.relaxed * z.powi(4);
        alone += end.straight * z.powi(4);
    }
    for k in (0..SWEEPS).flat_map(|_| 0..ends.len()) {
        let own = |z: &[f64]| {
            let shared = pairs.iter().filter(|pair| pair.lines.contains(&k));
            ends[k].relaxed * z[k].powi(4) + shared.map(|pair| mixed(pair, z)).sum::<f64>()
        };
        let other_value = value - own(z);
        let other_alone = alone - ends[k].straight * z[k].powi(4);
        let mut best = z[k];
        for notch in (if ends[k].is_two_sided { -NOTCHES } else { 0 })..=NOTCHES {
            z[k] = f64::from(notch) / f64::from(NOTCHES);
            let tried_value = other_value + own(z);
            let tried_alone = other_alone + ends[k].straight * z[k].powi(4);
            // With every other line at zero, this one may not go there too.
            if z.iter().any(|&z| z != 0.0) && tried_value / tried_alone < value / alone {
                (best, value, alone) = (z[k], tried_value, tried_alone);
            }
        }
        z[k] = best;
    }
    value / alone
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::engine::testing::assert_near;

    fn end(change: f64, is_two_sided: bool) -> BluntLine {
        BluntLine { straight: change, relaxed: change, is_two_sided }
    }

    fn form_of(f: impl Fn(Place) -> f64, two_sided: [bool; 2]) -> QuarticForm {
        let ends = [end(f([1.0, 0.0]), two_sided[0]), end(f([0.0, 1.0]), two_sided[1])];
        QuarticForm::through(ends, places(ends).map(f))
    }

    #[test]
    fn three_samples_fix_a_form_however_the_lines_are_bounded() {
        let f = |[a, b]: Place| (a + 2.0 * b).powi(4);
        for two_sided in [[true, true], [false, true], [false, false]] {
            for (found, expected) in form_of(f, two_sided).terms.into_iter().zip([8.0, 24.0, 32.0])
            {
                assert_near(found, expected);
            }
        }
    }

    #[test]
    fn the_weakest_place_is_where_the_form_falls_if_the_bounds_allow() {
        let form = form_of(|[a, b]| a.powi(4) + b.powi(4) - 3.0 * (a * b).powi(2), [true, true]);
        assert_near(form.share(form.weakest()), -0.5);

        // This falls only where a and b differ in sign.
        let skew = |[a, b]: Place| a.powi(4) + b.powi(4) + 3.0 * a.powi(3) * b;
        let weakest = |two_sided| form_of(skew, two_sided).weakest();
        assert!(skew(weakest([false, false])) > 0.0);
        assert!(skew(weakest([true, false])) < 0.0 && weakest([true, false])[1] > 0.0);
        assert!(skew(weakest([false, true])) < 0.0 && weakest([false, true])[0] > 0.0);
    }

    #[test]
    fn three_lines_can_fall_where_each_pair_rises() {
        let form = form_of(|[a, b]| a.powi(4) + b.powi(4) - 1.2 * (a * b).powi(2), [true, true]);
        let pairs = [[0, 1], [0, 2], [1, 2]].map(|lines| PairForm { lines, form });
        let mut z = [1.0, 1.0, 0.0];
        assert_near(form.share(form.weakest()), 0.4);
        assert_near(weaken_jointly(&[end(1.0, true); 3], &pairs, &mut z), -0.2);
        assert_eq!(z.map(f64::abs), [1.0; 3]);
    }
}
