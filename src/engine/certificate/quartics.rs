//! Part of step 5 at a singular point: whether F rises between each pair of blunt lines.
//!
//! Along such lines F is a quartic form, which couplings do not describe. x⁴ + y⁴ - 3 x² y² rises
//! along both axes, has no coupling, and falls along the diagonals. So each pair's form is measured,
//! and F is sampled where that is least.

use super::finding::{Cause, Exit, Finding, Flaw, require};
use super::lines::{Kind, Layout, Line, Lines, Parabola};
use crate::engine::sampler::Sampler;
use crate::linalg::memory::reserved;
use crate::linalg::strict_triangle;

/// Between blunt lines F must rise by this share of what they give alone. With less, a valley runs
/// there, and nothing is known of its floor.
pub const LEAST_BLUNT_RISE: f64 = 0.03;
/// A form that is nowhere below this share needs no sample at its weakest.
const SAFE_BLUNT_RISE: f64 = 0.5;
/// The directions at which a form is compared, in half a turn. They are under a degree apart.
const ANGLES: usize = 256;
/// A third sample goes this share of a step along one line, and a whole step along the other.
const UNEQUAL: f64 = 0.45;

/// Steps along the first line of a pair, and along the second.
type Place = [f64; 2];

/// A a⁴ + a³ b (B + C t + D t²) + E b⁴, where t = b / a.
#[derive(Clone, Copy, Debug)]
struct QuarticForm {
    /// A and E.
    ends: [f64; 2],
    /// B, C and D.
    mixed: [f64; 3],
}

impl QuarticForm {
    /// The form that changes by `ends` over one step of each line, and by `changes` at `places`.
    fn through(ends: [f64; 2], places: [Place; 3], changes: [f64; 3]) -> Self {
        let ratios = places.map(|[a, b]| b / a);
        let [first, second, third] = [0, 1, 2].map(|at| {
            let [a, b] = places[at];
            (changes[at] - ends[0] * a.powi(4) - ends[1] * b.powi(4)) / (a.powi(3) * b)
        });
        let t = ratios[0];
        let Parabola { slope, rise } =
            Parabola::through([ratios[1] - t, ratios[2] - t], [second - first, third - first]);
        Self { ends, mixed: [first - slope * t + rise * t * t, slope - 2.0 * rise * t, rise] }
    }

    /// What the two lines would give at `place` if they were independent.
    fn alone(&self, [a, b]: Place) -> f64 {
        self.ends[0] * a.powi(4) + self.ends[1] * b.powi(4)
    }

    /// The form at `place`, as a share of that.
    fn share(&self, place: Place) -> f64 {
        let ([a, b], [near_a, middle, near_b]) = (place, self.mixed);
        1.0 + a * b * (near_a * a * a + middle * a * b + near_b * b * b) / self.alone(place)
    }

    /// The place within one step at which that share is least. A line that is not `two_sided` goes
    /// only forwards.
    fn weakest(&self, two_sided: [bool; 2]) -> Place {
        let lowest_end = self.ends[0].min(self.ends[1]);
        let lengths = self.ends.map(|end| (lowest_end / end).sqrt().sqrt());
        let turn = if two_sided.contains(&true) {
            std::f64::consts::PI
        } else {
            std::f64::consts::FRAC_PI_2
        };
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
fn places(two_sided: [bool; 2]) -> [Place; 3] {
    let last = match two_sided {
        [true, _] => [-1.0, 1.0],
        [false, true] => [1.0, -1.0],
        [false, false] => [UNEQUAL, 1.0],
    };
    [[1.0, 1.0], [1.0, UNEQUAL], last]
}

fn is_two_sided(line: &Line) -> bool {
    line.stride.layout == Layout::Central
}

/// Ends the round unless F rises in the plane of each pair of blunt lines.
pub fn require_pairs_to_rise(sampler: &mut Sampler, lines: &Lines) -> Result<(), Exit> {
    let blunt = lines.select(|line| line.kind == Kind::Curved && !line.is_parabola())?;
    let mut pairs = reserved(strict_triangle(blunt.len()))?;
    for (place, &k) in blunt.iter().enumerate() {
        pairs.extend(blunt[..place].iter().map(|&i| [i, k]));
    }
    if 3 * pairs.len() > sampler.evaluations_left() {
        return Err(Exit::Found(Finding::Unresolved(Cause::Singular)));
    }
    let sides = |pair: [usize; 2]| pair.map(|k| is_two_sided(&lines.lines[k]));
    let advance = |pair: [usize; 2], place: Place, x: &mut [f64]| {
        lines.advance(pair[0], place[0], x);
        lines.advance(pair[1], place[1], x);
    };
    let fixing =
        |at: usize, x: &mut [f64]| advance(pairs[at / 3], places(sides(pairs[at / 3]))[at % 3], x);
    let changes = sampler.changes(3 * pairs.len(), &fixing)?;

    for (&pair, &changes) in pairs.iter().zip(changes.as_chunks().0) {
        let ends = pair.map(|k| lines.lines[k].changes[1]);
        let form = QuarticForm::through(ends, places(sides(pair)), changes);
        let weakest = form.weakest(sides(pair));
        if form.share(weakest) >= SAFE_BLUNT_RISE {
            continue;
        }
        let change = sampler.changes(1, &|_, x| advance(pair, weakest, x))?[0];
        // Between two bent lines a level valley is expected, and it is named with them.
        let are_bent = pair.iter().all(|&k| lines.lines[k].is_bent());
        let rises = change > LEAST_BLUNT_RISE * form.alone(weakest);
        require(rises || (are_bent && !sampler.has_lower()), Flaw::Directions)?;
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::engine::testing::assert_near;

    fn form_of(f: impl Fn(Place) -> f64, two_sided: [bool; 2]) -> QuarticForm {
        let places = places(two_sided);
        QuarticForm::through([f([1.0, 0.0]), f([0.0, 1.0])], places, places.map(f))
    }

    #[test]
    fn three_samples_fix_a_form_however_the_lines_are_bounded() {
        let f = |[a, b]: Place| (a + 2.0 * b).powi(4);
        for two_sided in [[true, true], [false, true], [false, false]] {
            for (found, expected) in form_of(f, two_sided).mixed.into_iter().zip([8.0, 24.0, 32.0])
            {
                assert_near(found, expected);
            }
        }
    }

    #[test]
    fn the_weakest_place_is_where_the_form_falls_if_the_bounds_allow() {
        let monkey = |[a, b]: Place| a.powi(4) + b.powi(4) - 3.0 * (a * b).powi(2);
        let form = form_of(monkey, [true, true]);
        assert_near(form.share(form.weakest([true, true])), -0.5);

        // This falls only where a and b differ in sign.
        let skew = |[a, b]: Place| a.powi(4) + b.powi(4) + 3.0 * a.powi(3) * b;
        let weakest = |two_sided| form_of(skew, two_sided).weakest(two_sided);
        assert!(skew(weakest([false, false])) > 0.0);
        assert!(skew(weakest([true, false])) < 0.0 && weakest([true, false])[1] > 0.0);
        assert!(skew(weakest([false, true])) < 0.0 && weakest([false, true])[0] > 0.0);
    }
}
