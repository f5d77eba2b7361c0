//! Derivatives from values of F: a parabola along each direction of a basis, at an interval that
//! suits its curvature and the noise (Gill, Murray, Saunders and Wright, 1983), and one more value
//! for each pair of directions.

use super::{Basis, Interval, Verdict};
use crate::engine::problem::{Evaluator, Need, Point, Stop};
use crate::linalg::memory::{make_room, refill};
use crate::linalg::strict_triangle;

/// The rises that serve, as multiples of the one wanted.
const ACCEPTED: (f64, f64) = (0.2, 30.0);
/// A line is not lengthened once its slope changes F by this many times the rise wanted.
const STEEP: f64 = 1e6;
/// A side on which F changes this many times more than on the other has met a wall.
const LOPSIDED: f64 = 1e6;

/// F(x + t `step` b) = F(x) + `slope` t + `rise` t², for a direction b.
#[derive(Clone, Copy, Debug)]
pub struct Parabola {
    pub step: f64,
    pub slope: f64,
    pub rise: f64,
    pub verdict: Verdict,
    /// How many times the noise in one value its coefficients may be out by.
    pub amplification: f64,
    pub has_met_wall: bool,
    /// The lowest of all its samples: the step, and the change in F.
    pub lowest: (f64, f64),
    /// The other step, and the changes in F at both.
    other: f64,
    changes: [f64; 2],
    /// Backwards and forwards.
    room: [f64; 2],
    interval: Interval,
}

impl Parabola {
    /// One step each way if there is room, and otherwise two on one side.
    fn place(&mut self) {
        let sign = if self.room[1] >= self.room[0].min(self.interval.step) { 1.0 } else { -1.0 };
        let [near, far] = if sign > 0.0 { self.room } else { [self.room[1], self.room[0]] };
        let length = self.interval.step.min(far);
        (self.interval.step, self.step) = (length, sign * length);
        self.other = if 3.0 * near >= length { -sign * near.min(length) } else { 0.5 * self.step };
    }

    fn fit(&mut self, wanted: f64, shortest: f64) {
        let ([change, other_change], ratio) = (self.changes, self.other / self.step);
        self.rise = (change - other_change / ratio) / (1.0 - ratio);
        self.slope = change - self.rise;
        for sample in [(self.step, change), (self.other, other_change)] {
            if sample.1 < self.lowest.1 && sample.1.is_finite() {
                self.lowest = sample;
            }
        }
        self.amplification = 2.0 / (ratio * (1.0 - ratio)).abs();
        let is_wall = |here: f64, there: f64| {
            there.is_finite()
                && (!here.is_finite()
                    || (there != 0.0 && here > LOPSIDED * there.abs().max(wanted)))
        };
        let walls = [
            (is_wall(change, other_change), self.step),
            (is_wall(other_change, change), self.other),
        ];
        if let Some((_, step)) =
            walls.into_iter().find(|wall| wall.0).filter(|wall| wall.1.abs() > shortest)
        {
            (self.room[usize::from(step > 0.0)], self.has_met_wall) = (step.abs() / 16.0, true);
            return;
        }
        let wanted = wanted * self.amplification.sqrt();
        let response = if self.rise.is_finite() {
            self.rise.abs().max(self.slope.abs() / STEEP)
        } else {
            f64::NAN
        };
        self.verdict = self.interval.judge(
            response / wanted,
            ACCEPTED,
            (shortest, self.room[0].max(self.room[1])),
        );
    }

    pub fn is_finite(&self) -> bool {
        self.slope.is_finite() && self.rise.is_finite() && self.step != 0.0
    }

    /// The first and second derivatives along the direction. Zero if they are not finite.
    pub fn derivatives(&self) -> (f64, f64) {
        let (first, second) = (self.slope / self.step, 2.0 * self.rise / self.step / self.step);
        if first.is_finite() && second.is_finite() { (first, second) } else { (0.0, 0.0) }
    }
}

#[derive(Default)]
pub struct Parabolas {
    pub lines: Vec<Parabola>,
    /// For directions i < k: the mixed second derivative times both steps.
    mixed: Vec<f64>,
    pending: Vec<(usize, f64)>,
}

impl Parabolas {
    /// Fits a parabola that curves by about `rise` along each direction. `limits(k)` gives the step
    /// to try if the basis expects nothing, and the longest.
    pub fn fit(
        &mut self,
        evaluator: &mut Evaluator,
        point: &Point,
        basis: &Basis,
        rise: f64,
        limits: impl Fn(usize) -> (f64, f64),
    ) -> Result<(), Stop> {
        let line = |k: usize| {
            let ((guess, longest), shortest) = (limits(k), basis.shortest(k, &point.x));
            // Half of the limit, since a mixed difference takes two steps at once.
            let room = basis.room(k, (&point.x, evaluator.bounds), 0.5 * evaluator.max_step);
            let first =
                Some(basis.step_for(k, rise)).filter(|step| step.is_finite()).unwrap_or(guess);
            Parabola {
                step: 0.0,
                slope: 0.0,
                rise: 0.0,
                verdict: if room[0].max(room[1]) > 0.0 { Verdict::Again } else { Verdict::Weak },
                amplification: 1.0,
                has_met_wall: false,
                lowest: (0.0, 0.0),
                other: 0.0,
                changes: [0.0; 2],
                room: room.map(|room| room.min(longest.max(shortest))),
                interval: Interval::new(first.max(shortest)),
            }
        };
        refill(&mut self.lines, (0..basis.len()).map(line))?;
        loop {
            self.pending.clear();
            make_room(&mut self.pending, 2 * basis.len())?;
            for (k, line) in
                self.lines.iter_mut().enumerate().filter(|line| line.1.verdict == Verdict::Again)
            {
                line.place();
                self.pending.extend([(k, line.step), (k, line.other)]);
            }
            let Self { pending, lines, .. } = self;
            if pending.is_empty() {
                return Ok(());
            }
            let place = |at: usize, x: &mut [f64]| basis.advance(pending[at].0, pending[at].1, x);
            evaluator.evaluate_each(
                &point.x,
                pending.len(),
                Need::Value,
                place,
                |at, sample| {
                    let (k, line) = (pending[at].0, &mut lines[pending[at].0]);
                    line.changes[at % 2] = sample.f - point.f;
                    if at % 2 == 1 {
                        line.fit(rise, basis.shortest(k, &point.x));
                    }
                },
            )?;
        }
    }

    /// Adds the mixed second differences. One that is not finite is left so. If `is_central`, the
    /// opposite corner is sampled too where there is room, which cancels the third derivatives.
    pub fn mix(
        &mut self,
        evaluator: &mut Evaluator,
        point: &Point,
        basis: &Basis,
        is_central: bool,
    ) -> Result<(), Stop> {
        let (lines, bounds) = (&self.lines, evaluator.bounds);
        let pair = |at: usize| {
            let k = (8 * at + 1).isqrt().div_ceil(2);
            (at - strict_triangle(k), k)
        };
        let fits = |at: usize, share: f64| {
            let (i, k) = pair(at);
            let is_inside = |a: usize| {
                let (j, moves) =
                    (basis.members[a], [i, k].map(|k| share * lines[k].step * basis.speed(k, a)));
                let x = point.x[j] + moves[0] + moves[1];
                bounds.clamp(j, x) == x
            };
            !(lines[i].has_met_wall || lines[k].has_met_wall) && (0..=k).all(is_inside)
        };
        let pairs = strict_triangle(basis.len());
        // The midpoint of two samples is in the box, even if their sum is not.
        refill(
            &mut self.pending,
            (0..pairs).map(|at| (at, if fits(at, 1.0) { 1.0 } else { 0.5 })),
        )?;
        for at in (0..pairs).filter(|&at| is_central && fits(at, 1.0) && fits(at, -1.0)) {
            make_room(&mut self.pending, 1)?;
            self.pending.push((at, -1.0));
        }
        refill(&mut self.mixed, std::iter::repeat_n(0.0, pairs))?;
        let (pending, mixed) = (&self.pending, &mut self.mixed);
        let place = |sample: usize, x: &mut [f64]| {
            let (at, share) = pending[sample];
            <[usize; 2]>::from(pair(at))
                .into_iter()
                .for_each(|k| basis.advance(k, share * lines[k].step, x));
        };
        evaluator.evaluate_each(&point.x, pending.len(), Need::Value, place, |index, sample| {
            let (at, t) = pending[index];
            let ((i, k), alone) = (pair(at), |line: &Parabola| t * (line.slope + t * line.rise));
            let estimate = (sample.f - point.f - alone(&lines[i]) - alone(&lines[k])) / (t * t);
            mixed[at] = if index < pairs { estimate } else { 0.5 * (mixed[at] + estimate) };
        })
    }

    /// The second derivative along directions `i` and `k`, times both their steps.
    #[inline]
    pub fn second_difference(&self, i: usize, k: usize) -> f64 {
        if i == k {
            2.0 * self.lines[k].rise
        } else {
            self.mixed[strict_triangle(i.max(k)) + i.min(k)]
        }
    }
}
