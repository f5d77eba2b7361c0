//! When and where to leap. Nothing here makes a call.
//!
//! In a narrow curved valley straight steps soon climb the side, and so must be tiny. The path of the
//! iterates is therefore marked every few iterations, and extrapolated far ahead. `watchdog` makes the
//! leap, and decides whether to keep it.

use super::position::Position;
use crate::engine::OutOfMemory;
use crate::engine::differences::Scale;
use crate::linalg::memory::zeros;
use crate::linalg::vector::{all_finite, distance};

/// The iteration at which the first mark is set. Most runs are over by then, and pay nothing for leaps.
const FIRST_MARK: usize = 15;
/// The iterations between one mark and the next. The path between two marks is a *stretch*.
const MARK_INTERVAL: usize = 5;
/// More line search trials than this for each iteration, with `SPARE_TRIALS` over for a stretch, show
/// kinks in the path. No extrapolation can follow those.
const MAX_TRIALS_PER_ITERATION: usize = 2;
const SPARE_TRIALS: usize = 5;
/// Along a valley the path keeps its heading: the cosine between two stretches is above this.
const MIN_HEADING_COSINE: f64 = 0.5;
/// It also keeps its pace. If a stretch is below this share of the one before, the run is converging.
const MIN_PACE_RATIO: f64 = 0.4;
/// A leap is `length_ratio` times the last stretch. That doubles after one that is kept, up to this.
const MAX_LEAP_LENGTH_RATIO: f64 = 1.5;
/// After a leap that is taken back, a ratio of at least the first number is multiplied by the second.
/// With a smaller ratio, leaping is paused.
const MIN_RETRIED_LENGTH_RATIO: f64 = 0.7;
const LENGTH_RATIO_SHRINKAGE: f64 = 0.3;
/// Each pause in a row is twice as long as the last, up to this many doublings.
const MAX_PAUSE_DOUBLINGS: u32 = 16;

pub struct LeapPlanner {
    /// Points of the path, newest first. Each is empty until the first is set.
    marks: [Vec<f64>; 3],
    /// How many of them are in use.
    mark_count: usize,
    /// The iteration at which a mark was last due, and the line searches' trials since then.
    marked_at: usize,
    trials_since_mark: usize,
    /// The iteration at which to set the next mark, and to leap if there are enough.
    due_at: usize,
    /// The length of the next leap over that of the last stretch.
    length_ratio: f64,
    /// The pauses since a leap was last kept.
    pauses: u32,
}

impl LeapPlanner {
    pub fn new() -> Self {
        Self {
            marks: Default::default(),
            mark_count: 0,
            marked_at: 0,
            trials_since_mark: 0,
            due_at: FIRST_MARK,
            length_ratio: 1.0,
            pauses: 0,
        }
    }

    /// Records the trials of a line search.
    pub fn note_trials(&mut self, trials: usize) {
        self.trials_since_mark += trials;
    }

    pub fn is_due(&self, iteration: usize) -> bool {
        iteration >= self.due_at
    }

    /// Marks the current point. Returns whether to leap from there, and if so sets `target`, which is
    /// at most `max_length` away.
    pub fn propose(
        &mut self,
        current: &Position,
        max_length: f64,
        target: &mut [f64],
    ) -> Result<bool, OutOfMemory> {
        let iterations = current.iteration - self.marked_at;
        let is_smooth =
            self.trials_since_mark <= MAX_TRIALS_PER_ITERATION * iterations + SPARE_TRIALS;
        self.mark(&current.point.x, current.iteration)?;
        let has_all_marks = self.mark_count == self.marks.len();
        Ok(is_smooth && has_all_marks && self.extrapolate(&current.scale, max_length, target))
    }

    fn mark(&mut self, x: &[f64], iteration: usize) -> Result<(), OutOfMemory> {
        if self.mark_count == 0 {
            for mark in &mut self.marks {
                *mark = zeros(x.len())?;
            }
        }
        if self.mark_count == 0 || self.marks[0] != x {
            // The oldest mark moves to the front, and is overwritten.
            for k in (1..self.marks.len()).rev() {
                self.marks.swap(k, k - 1);
            }
            self.marks[0].copy_from_slice(x);
            self.mark_count = (self.mark_count + 1).min(self.marks.len());
        }
        self.marked_at = iteration;
        self.trials_since_mark = 0;
        self.due_at = iteration + MARK_INTERVAL;
        Ok(())
    }

    /// Sets `target` by continuing the last stretch. Returns whether that stretch kept the heading and
    /// the pace of the one before, and the target is finite.
    fn extrapolate(&self, scale: &Scale, max_length: f64, target: &mut [f64]) -> bool {
        let [newest, middle, oldest] = &self.marks;
        let length_ratio = self.length_ratio.min(max_length / distance(newest, middle));
        let mut last_square = 0.0_f64;
        let mut earlier_square = 0.0_f64;
        let mut product = 0.0;
        for (j, target) in target.iter_mut().enumerate() {
            let unit = scale.unit(j, newest[j]);
            let last = (newest[j] - middle[j]) / unit;
            let earlier = (middle[j] - oldest[j]) / unit;
            last_square += last * last;
            earlier_square += earlier * earlier;
            product += last * earlier;
            *target = newest[j] + length_ratio * (newest[j] - middle[j]);
        }
        let last_length = last_square.sqrt();
        let earlier_length = earlier_square.sqrt();
        let keeps_heading = product > MIN_HEADING_COSINE * last_length * earlier_length;
        let keeps_pace = last_length > MIN_PACE_RATIO * earlier_length;
        keeps_heading && keeps_pace && all_finite(target)
    }

    /// Records that the leap of this `iteration` was kept. The next may follow at once.
    pub fn note_success(&mut self, iteration: usize) {
        self.due_at = iteration + 1;
        self.length_ratio = (2.0 * self.length_ratio).min(MAX_LEAP_LENGTH_RATIO);
        self.pauses = 0;
    }

    /// Records that it was not. A shorter one may follow at once, unless this one was short.
    pub fn note_failure(&mut self, iteration: usize) {
        self.due_at = iteration + 1;
        if self.length_ratio >= MIN_RETRIED_LENGTH_RATIO {
            self.length_ratio *= LENGTH_RATIO_SHRINKAGE;
        } else {
            self.mark_count = 1;
            self.length_ratio = 1.0;
            self.pauses = (self.pauses + 1).min(MAX_PAUSE_DOUBLINGS);
            self.due_at += MARK_INTERVAL << self.pauses;
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::engine::Start;
    use crate::engine::problem::{Bounds, Point};
    use crate::engine::testing::assert_table;

    #[test]
    fn only_a_smooth_path_that_keeps_its_heading_and_pace_is_extrapolated() {
        let target_after = |(path, trials): ([f64; 3], usize)| {
            let bounds = Bounds { lower: &[0.0], upper: &[99.0] };
            let point = Point::zero(1).unwrap();
            let mut current = Position::new(point, &Start::cold(&[0.0]), bounds, 0.0).unwrap();
            let mut planner = LeapPlanner::new();
            let mut target = [0.0];
            let mut leaps = false;
            for x in path {
                current.point.x[0] = x;
                current.iteration += MARK_INTERVAL;
                planner.note_trials(trials);
                leaps = planner.propose(&current, 1e5, &mut target).unwrap();
            }
            leaps.then_some(target[0])
        };
        assert_table(
            target_after,
            [
                ("steady", ([1.0, 2.0, 3.0], 5), Some(4.0)),
                ("turning back", ([1.0, 3.0, 2.0], 5), None),
                ("converging", ([1.0, 2.0, 2.1], 5), None),
                ("with many trials", ([1.0, 2.0, 3.0], 16), None),
            ],
        );
    }

    #[test]
    fn a_failed_leap_is_retried_once_and_then_the_pauses_double() {
        let mut planner = LeapPlanner::new();
        let due = [0; 4].map(|iteration| {
            planner.note_failure(iteration);
            planner.due_at
        });
        assert_eq!(due, [1, 11, 1, 21]);
    }
}
