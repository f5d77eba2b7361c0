//! Leaps along narrow curved valleys, where straight steps soon climb the side and so must be tiny.
//!
//! The path of the iterates is extrapolated far ahead, which lands high on the side. Ordinary steps
//! then go on from there, and the leap is taken back unless a few of them get below where it began.
//! This is the watchdog technique (Chamberlain, Powell, Lemaréchal and Pedersen, 1982).

use crate::engine::OutOfMemory;
use crate::engine::differences::Scale;
use crate::engine::problem::Point;
use crate::linalg::memory::zeros;
use crate::linalg::vector::{all_finite, distance};

/// Most runs are over by this iteration, and never think of leaping.
const FIRST_MARK: usize = 15;
/// The ordinary iterations between one mark and the next.
const STRETCH: usize = 5;
pub const MOST_LANDING_STEPS: usize = 6;

/// A leap that has yet to be kept or taken back.
#[derive(Clone, Copy)]
pub struct Flight {
    /// Its length, in units.
    pub length: f64,
    /// The steps taken since.
    pub steps: usize,
}

pub struct Leaps {
    /// Points on the floor, newest first. Empty until the first is set.
    marks: [Vec<f64>; 3],
    mark_count: usize,
    /// The iteration, and the line searches' trials, at the newest.
    last_mark: (usize, usize),
    /// The iteration at which to set the next mark, and leap if there are enough.
    due: usize,
    /// The length of the next leap over that of the last stretch.
    boldness: f64,
    /// The times in a row that leaping has been given up. Each doubles the wait.
    retreats: u32,
    pub take_off: Point,
    pub flight: Option<Flight>,
}

impl Leaps {
    pub fn new() -> Self {
        let (marks, take_off) = Default::default();
        Self {
            marks,
            mark_count: 0,
            last_mark: (0, 0),
            due: FIRST_MARK,
            boldness: 1.0,
            retreats: 0,
            take_off,
            flight: None,
        }
    }

    /// Marks the path if that is due, and returns whether to leap from `point` to `target`, which is
    /// at most `longest` ahead.
    pub fn propose(
        &mut self,
        point: &Point,
        (iteration, trials): (usize, usize),
        (longest, scale): (f64, &Scale),
        target: &mut [f64],
    ) -> Result<bool, OutOfMemory> {
        if iteration < self.due {
            return Ok(false);
        }
        if self.take_off.x.is_empty() {
            let n = point.x.len();
            (self.marks, self.take_off) = ([zeros(n)?, zeros(n)?, zeros(n)?], Point::zero(n)?);
        }
        if self.mark_count == 0 || self.marks[0] != point.x {
            self.marks.rotate_right(1);
            self.marks[0].copy_from_slice(&point.x);
            self.mark_count = (self.mark_count + 1).min(self.marks.len());
        }
        self.due = iteration + STRETCH;
        let (then, earlier) = std::mem::replace(&mut self.last_mark, (iteration, trials));
        // Many trials a step show corners, which no extrapolation can follow.
        let is_smooth = trials - earlier <= 2 * (iteration - then) + STRETCH;
        Ok(is_smooth
            && self.mark_count == self.marks.len()
            && self.extrapolate(longest, scale, target))
    }

    /// Returns false unless the last stretch kept to the heading and the pace of the one before, as
    /// the path does in a valley.
    fn extrapolate(&self, longest: f64, scale: &Scale, target: &mut [f64]) -> bool {
        let [newest, middle, oldest] = &self.marks;
        let boldness = self.boldness.min(longest / distance(newest, middle));
        let (mut last, mut earlier, mut product) = (0.0, 0.0, 0.0);
        for (j, target) in target.iter_mut().enumerate() {
            let unit = scale.unit(j, newest[j]);
            let (now, then) = ((newest[j] - middle[j]) / unit, (middle[j] - oldest[j]) / unit);
            (last, earlier, product) =
                (last + now * now, earlier + then * then, product + now * then);
            *target = newest[j] + boldness * (newest[j] - middle[j]);
        }
        let (last, earlier) = (f64::sqrt(last), f64::sqrt(earlier));
        product > 0.5 * last * earlier && last > 0.4 * earlier && all_finite(target)
    }

    /// Whether a landing at `f`, from which the model promises `gain`, is not worth another step:
    /// what is left to gain is small beside the lead, or beside the deficit.
    pub fn has_landed(&self, flight: Flight, f: f64, gain: f64) -> bool {
        let lead = self.take_off.f - f;
        flight.steps >= MOST_LANDING_STEPS
            || gain < 0.3 * if flight.steps >= 2 { lead.abs() } else { lead }
    }

    pub fn record(&mut self, succeeded: bool, iteration: usize) {
        (self.flight, self.due) = (None, iteration + 1);
        if succeeded {
            (self.boldness, self.retreats) = ((2.0 * self.boldness).min(1.5), 0);
        } else if self.boldness >= 0.7 {
            self.boldness *= 0.3;
        } else {
            (self.mark_count, self.boldness, self.retreats) = (1, 1.0, (self.retreats + 1).min(16));
            self.due += STRETCH << self.retreats;
        }
    }
}
