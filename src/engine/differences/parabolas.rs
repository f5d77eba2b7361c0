//! Derivatives from values of F: a parabola along each direction of a basis, and one more value for
//! each pair of directions.

use super::parabola::Parabola;
use super::{Basis, Verdict};
use crate::engine::OutOfMemory;
use crate::engine::problem::{Bounds, Evaluator, Need, Point, Stop};
use crate::linalg::memory::{make_room, refill};
use crate::linalg::strict_triangle;

/// A call of F in the next batch.
#[derive(Clone, Copy)]
struct PendingCall {
    /// Its direction, or for a mixed difference the place of its pair in `Parabolas::mixed`.
    index: usize,
    /// The multiple of that direction, or of the sum of that pair's steps.
    multiple: f64,
}

/// What the caller knows of the step along one direction.
pub struct ParabolaSteps {
    /// The step to try first, if the basis expects no curvature.
    pub guess: f64,
    pub longest: f64,
}

/// First and second differences of F along the directions of a `Basis`.
#[derive(Default)]
pub struct Parabolas {
    /// One for each direction.
    pub lines: Vec<Parabola>,
    /// For directions i < k: the mixed second derivative times both steps. A strict triangle, by rows.
    mixed: Vec<f64>,
    pending: Vec<PendingCall>,
}

impl Parabolas {
    /// Fits a parabola that curves by about `rise` along each direction.
    pub fn fit(
        &mut self,
        evaluator: &mut Evaluator,
        point: &Point,
        basis: &Basis,
        rise: f64,
        steps_along: &dyn Fn(usize) -> ParabolaSteps,
    ) -> Result<(), Stop> {
        let line = |k: usize| {
            let ParabolaSteps { guess, longest } = steps_along(k);
            let shortest = basis.shortest(k, &point.x);
            let expected = basis.step_for(k, rise);
            let first_step = if expected.is_finite() { expected } else { guess };
            // Half of the limit on steps, since a mixed difference takes two at once.
            let room = basis.room(k, &point.x, evaluator.bounds, 0.5 * evaluator.max_step);
            let usable_room = room.map(|room| room.min(longest.max(shortest)));
            let mut line = Parabola::new(first_step.max(shortest), usable_room);
            if !(room[0].max(room[1]) > 0.0) {
                line.verdict = Verdict::TooShort;
            }
            line
        };
        refill(&mut self.lines, (0..basis.len()).map(line))?;
        loop {
            self.plan_lines()?;
            if self.pending.is_empty() {
                return Ok(());
            }
            self.evaluate_lines(evaluator, point, basis, rise)?;
        }
    }

    /// Plans two calls on each line that has yet to find its step.
    fn plan_lines(&mut self) -> Result<(), OutOfMemory> {
        self.pending.clear();
        make_room(&mut self.pending, 2 * self.lines.len())?;
        for (index, line) in self.lines.iter_mut().enumerate() {
            if line.verdict == Verdict::Again {
                for multiple in line.choose_steps() {
                    self.pending.push(PendingCall { index, multiple });
                }
            }
        }
        Ok(())
    }

    /// Makes the calls of `plan_lines`, and fits each line to its two.
    fn evaluate_lines(
        &mut self,
        evaluator: &mut Evaluator,
        point: &Point,
        basis: &Basis,
        rise: f64,
    ) -> Result<(), Stop> {
        let Self { pending, lines, .. } = self;
        let place = |call: usize, x: &mut [f64]| {
            basis.advance(pending[call].index, pending[call].multiple, x)
        };
        let mut changes = [0.0; 2];
        evaluator.evaluate_each(
            &point.x,
            pending.len(),
            Need::Value,
            &place,
            &mut |call, sample| {
                changes[call % 2] = sample.f - point.f;
                if call % 2 == 1 {
                    let k = pending[call].index;
                    lines[k].fit(changes, rise, basis.shortest(k, &point.x));
                }
            },
        )
    }

    /// Adds the mixed second differences, after `fit`. One that is not finite is left so.
    pub fn mix(
        &mut self,
        evaluator: &mut Evaluator,
        point: &Point,
        basis: &Basis,
    ) -> Result<(), Stop> {
        let pairs = strict_triangle(basis.len());
        self.plan_corners(&point.x, evaluator.bounds, basis)?;
        refill(&mut self.mixed, std::iter::repeat_n(0.0, pairs))?;

        let Self { lines, mixed, pending } = self;
        let place = |call: usize, x: &mut [f64]| {
            for k in pair_at(pending[call].index) {
                basis.advance(k, pending[call].multiple * lines[k].step, x);
            }
        };
        evaluator.evaluate_each(
            &point.x,
            pending.len(),
            Need::Value,
            &place,
            &mut |call, sample| {
                let PendingCall { index, multiple: t } = pending[call];
                let [i, k] = pair_at(index);
                let change_alone = |line: &Parabola| t * (line.slope + t * line.rise);
                let excess = sample.f - point.f - change_alone(&lines[i]) - change_alone(&lines[k]);
                mixed[index] = excess / (t * t);
            },
        )
    }

    /// Plans a call at the sum of the steps of each pair.
    fn plan_corners(
        &mut self,
        x: &[f64],
        bounds: Bounds,
        basis: &Basis,
    ) -> Result<(), OutOfMemory> {
        let Self { lines, pending, .. } = self;
        let has_room = |index: usize| {
            let [i, k] = pair_at(index);
            let is_inside = |a: usize| {
                let j = basis.members[a];
                let step_along = |k: usize| lines[k].step * basis.speed(k, a);
                let moved = x[j] + step_along(i) + step_along(k);
                bounds.clamp(j, moved) == moved
            };
            !(lines[i].has_met_wall || lines[k].has_met_wall) && (0..=k).all(is_inside)
        };
        let pairs = strict_triangle(basis.len());
        // The midpoint of two steps is in the box, even if their sum is not.
        let corner =
            |index| PendingCall { index, multiple: if has_room(index) { 1.0 } else { 0.5 } };
        refill(pending, (0..pairs).map(corner))
    }

    /// The second derivative along directions `i` and `k`, times both their steps.
    pub fn second_difference(&self, i: usize, k: usize) -> f64 {
        if i == k {
            2.0 * self.lines[k].rise
        } else {
            self.mixed[strict_triangle(i.max(k)) + i.min(k)]
        }
    }
}

/// The directions i < k whose place in a strict triangle is `index`.
fn pair_at(index: usize) -> [usize; 2] {
    let k = (8 * index + 1).isqrt().div_ceil(2);
    [index - strict_triangle(k), k]
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_place_in_the_triangle_gives_back_its_pair() {
        for k in 1..50 {
            for i in 0..k {
                assert_eq!(pair_at(strict_triangle(k) + i), [i, k]);
            }
        }
    }
}
