//! Quartic forms in the steps of the blunt lines, and where they are least. Nothing here makes a
//! call.

use crate::engine::certificate::lines::LineParabola;
use std::f64::consts::{FRAC_PI_2, PI};

/// A form of two lines has three mixed terms, so three samples fix it.
pub const SAMPLES_PER_FORM: usize = 3;
/// The directions at which a form is compared, in half a turn. They are under a degree apart.
const ANGLES: usize = 256;
/// A sample off the diagonals goes this share of a step along one line, and a whole step along the
/// other.
const OFF_DIAGONAL_SHARE: f64 = 0.45;
/// In the search over all the lines, each is tried at this many places in a step. The form is flat
/// near its least, so more would change little.
const PLACES_PER_STEP: i32 = 16;
/// That search moves each line this many times. More would change little, for the same reason.
const COORDINATE_SWEEPS: usize = 3;

/// Steps along the first line of a pair, and along the second.
pub type PairSteps = [f64; 2];

/// What F does over one step of a blunt line.
#[derive(Clone, Copy)]
pub struct BluntLine {
    /// The change in F.
    pub straight: f64,
    /// That, less what the parabolas would win back.
    pub relaxed: f64,
    /// If not, the line goes only forwards.
    pub is_two_sided: bool,
}

/// A a⁴ + a b (B a² + C a b + D b²) + E b⁴, where a and b are steps along two lines, and A and E
/// are those lines' relaxed changes.
#[derive(Clone, Copy)]
pub struct QuarticForm {
    lines: [BluntLine; 2],
    /// B, C and D.
    terms: [f64; 3],
}

impl QuarticForm {
    /// The form that has these relaxed `changes` at `places_to_sample(lines)`.
    pub fn through(lines: [BluntLine; 2], changes: [f64; SAMPLES_PER_FORM]) -> Self {
        // Divided by a³ b, the mixed terms are the parabola B + C t + D t², where t = b / a.
        let places = places_to_sample(lines);
        let ratios = places.map(|[a, b]| b / a);
        let [first, second, third] = [0, 1, 2].map(|at| {
            let [a, b] = places[at];
            (changes[at] - lines[0].relaxed * a.powi(4) - lines[1].relaxed * b.powi(4))
                / (a.powi(3) * b)
        });
        // Fit it about the first ratio, and then expand it about zero.
        let t = ratios[0];
        let LineParabola { slope, rise } =
            LineParabola::through([ratios[1] - t, ratios[2] - t], [second - first, third - first]);
        Self { lines, terms: [first - slope * t + rise * t * t, slope - 2.0 * rise * t, rise] }
    }

    /// The terms that involve both lines.
    fn mixed(&self, [a, b]: PairSteps) -> f64 {
        a * b * (self.terms[0] * a * a + self.terms[1] * a * b + self.terms[2] * b * b)
    }

    /// The form's value, as a share of what the two lines would give if they were independent.
    pub fn share(&self, [a, b]: PairSteps) -> f64 {
        let [one, other] = self.lines;
        let value = one.relaxed * a.powi(4) + other.relaxed * b.powi(4) + self.mixed([a, b]);
        value / (one.straight * a.powi(4) + other.straight * b.powi(4))
    }

    /// The place within one step at which that share is least.
    pub fn weakest(&self) -> PairSteps {
        let two_sided = self.lines.map(|line| line.is_two_sided);
        // Go round an ellipse on whose axes both lines rise equally.
        let lesser_change = self.lines[0].straight.min(self.lines[1].straight);
        let semi_axes = self.lines.map(|line| (lesser_change / line.straight).sqrt().sqrt());
        let arc = if two_sided.contains(&true) { PI } else { FRAC_PI_2 };
        let mut weakest = [semi_axes[0], 0.0];
        for k in 1..ANGLES {
            let (sine, cosine) = (arc * k as f64 / ANGLES as f64).sin_cos();
            // The form is even, so either line may be the one that goes backwards.
            let sign = if cosine < 0.0 && !two_sided[0] { -1.0 } else { 1.0 };
            let place = [sign * cosine * semi_axes[0], sign * sine * semi_axes[1]];
            if self.share(place) < self.share(weakest) {
                weakest = place;
            }
        }
        weakest
    }
}

/// Three places that fix a form, and that both lines have room for.
pub fn places_to_sample(lines: [BluntLine; 2]) -> [PairSteps; SAMPLES_PER_FORM] {
    let last = match lines.map(|line| line.is_two_sided) {
        [true, _] => [-1.0, 1.0],
        [false, true] => [1.0, -1.0],
        [false, false] => [OFF_DIAGONAL_SHARE, 1.0],
    };
    [[1.0, 1.0], [1.0, OFF_DIAGONAL_SHARE], last]
}

/// The form of one pair of lines.
pub struct PairForm {
    /// Their indices among the blunt lines.
    pub lines: [usize; 2],
    pub form: QuarticForm,
}

impl PairForm {
    /// Its mixed terms at the place `z`, which has an entry for every blunt line.
    fn mixed(&self, z: &[f64]) -> f64 {
        self.form.mixed(self.lines.map(|k| z[k]))
    }
}

/// The sum of the pairs' forms at one place.
#[derive(Clone, Copy)]
struct JointForm {
    value: f64,
    /// What the lines would give there if they were independent.
    if_independent: f64,
}

impl JointForm {
    fn share(self) -> f64 {
        self.value / self.if_independent
    }
}

/// Lowers the share of the sum of the `pairs`' forms by coordinate descent, from the place `z`.
/// Returns that share. Each pair of three lines can rise, and yet all three together fall.
pub fn minimise_joint_share(lines: &[BluntLine], pairs: &[PairForm], z: &mut [f64]) -> f64 {
    let mixed = pairs.iter().map(|pair| pair.mixed(z)).sum();
    let mut joint = JointForm { value: mixed, if_independent: 0.0 };
    for (line, z) in lines.iter().zip(z.iter()) {
        joint.value += line.relaxed * z.powi(4);
        joint.if_independent += line.straight * z.powi(4);
    }
    for _ in 0..COORDINATE_SWEEPS {
        for (k, &line) in lines.iter().enumerate() {
            joint = move_one_line(k, line, pairs, z, joint);
        }
    }
    joint.share()
}

/// Sets `z[k]` to the place along `line` that gives the least share, and returns the sum there.
/// `start` is the sum at `z` as it is on entry.
fn move_one_line(
    k: usize,
    line: BluntLine,
    pairs: &[PairForm],
    z: &mut [f64],
    start: JointForm,
) -> JointForm {
    let terms_of_line = |z: &[f64]| {
        let own_pairs = pairs.iter().filter(|pair| pair.lines.contains(&k));
        line.relaxed * z[k].powi(4) + own_pairs.map(|pair| pair.mixed(z)).sum::<f64>()
    };
    let others = JointForm {
        value: start.value - terms_of_line(z),
        if_independent: start.if_independent - line.straight * z[k].powi(4),
    };
    let mut best = start;
    let mut best_steps = z[k];
    let first_place = if line.is_two_sided { -PLACES_PER_STEP } else { 0 };
    for place in first_place..=PLACES_PER_STEP {
        z[k] = f64::from(place) / f64::from(PLACES_PER_STEP);
        let tried = JointForm {
            value: others.value + terms_of_line(z),
            if_independent: others.if_independent + line.straight * z[k].powi(4),
        };
        // At the point itself the share is only a ratio of rounding errors.
        let is_off_point = z.iter().any(|&steps| steps != 0.0);
        if is_off_point && tried.share() < best.share() {
            best = tried;
            best_steps = z[k];
        }
    }
    z[k] = best_steps;
    best
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::engine::testing::assert_near;

    fn line(change: f64, is_two_sided: bool) -> BluntLine {
        BluntLine { straight: change, relaxed: change, is_two_sided }
    }

    fn form_of(f: impl Fn(PairSteps) -> f64, two_sided: [bool; 2]) -> QuarticForm {
        let lines = [line(f([1.0, 0.0]), two_sided[0]), line(f([0.0, 1.0]), two_sided[1])];
        QuarticForm::through(lines, places_to_sample(lines).map(f))
    }

    #[test]
    fn three_samples_fix_a_form_however_the_lines_are_bounded() {
        let f = |[a, b]: PairSteps| (a + 2.0 * b).powi(4);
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
        let skew = |[a, b]: PairSteps| a.powi(4) + b.powi(4) + 3.0 * a.powi(3) * b;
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
        assert_near(minimise_joint_share(&[line(1.0, true); 3], &pairs, &mut z), -0.2);
        assert_eq!(z.map(f64::abs), [1.0; 3]);
    }
}
