//! Looks along a stretch where F is level. Its points tie for the lowest value, so they say nothing
//! of where the minimum is, and F may dip between them.

use super::bracket::{Bracket, BracketEnd, is_tie};
use super::point::{ScalarPoint, ScalarTolerance};
use super::steps::between;

/// A stretch is looked along until no gap in it exceeds this share of the caller's interval. Ties
/// that are nearer than that are put down to rounding at an ordinary minimum.
const MIN_GAP_SHARE: f64 = 1.0 / 32.0;
/// F is level where it changes by at most this share of itself. That is far more than rounding, since
/// on a slope so slight the steps that close a bracket change nothing, and so fake a minimum.
const MAX_LEVEL_SHARE: f64 = 1e-9;
/// A gap is cut only if it spans this many tolerances, which keeps the new point clear of its ends.
const MIN_GAP_IN_TOLERANCES: f64 = 4.0;
/// Room for a search, and then for a look along the whole interval. A longer run ends with no look.
const MAX_POINTS: usize = 160;

/// Every point at which F has been evaluated, in ascending order of x.
pub struct Record {
    points: [ScalarPoint; MAX_POINTS],
    count: usize,
    interval: [f64; 2],
    tolerance: ScalarTolerance,
}

/// The space between two neighbours of a `Record`, or between one and an end of the interval.
struct Gap {
    /// The point that cuts it best.
    middle: f64,
    /// The farthest that any part of it is from a point of the record.
    reach: f64,
}

impl Record {
    pub fn new(interval: [f64; 2], tolerance: ScalarTolerance) -> Self {
        let unused = ScalarPoint { x: 0.0, value: 0.0, slope: 0.0 };
        Self { points: [unused; MAX_POINTS], count: 0, interval, tolerance }
    }

    fn points(&self) -> &[ScalarPoint] {
        &self.points[..self.count]
    }

    /// How many points are below `x`.
    fn place_of(&self, x: f64) -> usize {
        self.points().partition_point(|point| point.x < x)
    }

    /// Once the record is full, it takes no more.
    pub fn add(&mut self, point: ScalarPoint) {
        if self.count < MAX_POINTS {
            let place = self.place_of(point.x);
            self.points.copy_within(place..self.count, place + 1);
            self.points[place] = point;
            self.count += 1;
        }
    }

    /// The next point to try, if `best` lies on a level stretch that still has a wide gap.
    pub fn next_on_level(&self, best: ScalarPoint) -> Option<f64> {
        let [lower, upper] = self.interval;
        // Scaled first, so that it cannot overflow.
        let min_gap = MIN_GAP_SHARE * upper - MIN_GAP_SHARE * lower;
        // A slope of zero says that F is level there. Without slopes, only a distant tie does.
        let shows_level = |point: &ScalarPoint| {
            let is_distant = (point.x - best.x).abs() >= min_gap;
            point.x != best.x && is_level_with(*point, best) && (is_distant || point.slope == 0.0)
        };
        if self.count == MAX_POINTS || !self.points().iter().any(shows_level) {
            return None;
        }
        let mut widest: Option<Gap> = None;
        for place in 0..=self.count {
            let Some(gap) = self.level_gap(place, best) else { continue };
            let min_gap = min_gap.max(MIN_GAP_IN_TOLERANCES * self.tolerance.at(gap.middle));
            if gap.reach > widest.as_ref().map_or(0.0, |gap| gap.reach).max(0.5 * min_gap) {
                widest = Some(gap);
            }
        }
        widest.map(|gap| gap.middle)
    }

    /// The gap below the point at `place`, if a point that bounds it is level with `best`.
    fn level_gap(&self, place: usize, best: ScalarPoint) -> Option<Gap> {
        let neighbours = &self.points()[place.saturating_sub(1)..self.count.min(place + 1)];
        if !neighbours.iter().any(|&point| is_level_with(point, best)) {
            return None;
        }
        let from = neighbours[0].x;
        if let Some(to) = neighbours.get(1) {
            return Some(Gap { middle: between(from, to.x, 0.5), reach: 0.5 * to.x - 0.5 * from });
        }
        // No point lies beyond an end, so the new one goes nearer to it. F may be undefined on it.
        let end = self.interval[usize::from(place > 0)];
        Some(Gap { middle: between(from, end, 2.0 / 3.0), reach: (end - from).abs() })
    }

    /// The bracket that its neighbours make round `point`, which is in the record.
    pub fn bracket_round(&self, point: ScalarPoint) -> Bracket {
        let place = self.place_of(point.x);
        let below = self.points()[..place].last();
        let above = self.points().get(place + 1);
        let end = |neighbour: Option<&ScalarPoint>, limit: f64| BracketEnd {
            x: neighbour.map_or(limit, |neighbour| neighbour.x),
            is_evaluated: neighbour.is_some(),
        };
        let [lower, upper] = self.interval;
        Bracket::new(point, [end(below, lower), end(above, upper)], self.tolerance)
    }
}

/// Whether `point` is hardly higher than `best`, and has no slope that says which way to go.
fn is_level_with(point: ScalarPoint, best: ScalarPoint) -> bool {
    (point.value - best.value).abs() <= MAX_LEVEL_SHARE * best.value.abs() && !has_slope(point)
}

fn has_slope(point: ScalarPoint) -> bool {
    point.slope.abs() > 0.0
}

/// Whether the search should go on from `point`: it is lower than `best`, or as low and on a slope.
pub fn leads_lower(point: ScalarPoint, best: ScalarPoint) -> bool {
    if is_tie(point, best) {
        has_slope(point)
    } else {
        point.value.is_finite() && point.value < best.value
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// In [0, 1], from values. The first point is the best.
    fn next_after(points: &[(f64, f64)]) -> Option<f64> {
        let point = |&(x, value): &(f64, f64)| ScalarPoint { x, value, slope: f64::NAN };
        let mut record =
            Record::new([0.0, 1.0], ScalarTolerance { relative: 1e-8, absolute: 1e-8 });
        for given in points {
            record.add(point(given));
        }
        record.next_on_level(point(&points[0]))
    }

    #[test]
    fn only_a_wide_gap_beside_a_distant_tie_is_cut() {
        assert_eq!(next_after(&[(0.25, 1.0), (0.75, 2.0)]), None, "no tie");
        assert_eq!(next_after(&[(0.25, 1.0), (0.251, 1.0)]), None, "a tie nearby");
        assert_eq!(next_after(&[(0.125, 1.0), (0.875, 1.0)]), Some(0.5), "between two ties");
        assert_eq!(next_after(&[(0.125, 1.0), (0.25, 1.0)]), Some(0.75), "towards an end");
        let walled = [(0.125, 1.0), (0.1875, 1.0), (0.0625, 2.0), (0.4375, 2.0)];
        assert_eq!(next_after(&walled), Some(0.3125), "not beyond a higher point");
    }
}
