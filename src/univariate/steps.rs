//! Chooses the next point: by interpolation while that gains, and otherwise by section.

use super::bracket::{Bracket, Side};
use super::interpolate::offset_of_minimum;
use super::{GOLDEN, between};

/// The section used when the best point lies at an end, where the minimum then most likely is.
const STEEP: f64 = 0.04;

/// The steps after which an end is tried, if the best point is still the nearest to it.
const PATIENCE: usize = 4;

/// The number of steps, and the lengths of the last two.
pub struct Steps {
    taken: usize,
    last: f64,
    before_last: f64,
}

impl Steps {
    pub fn new() -> Self {
        Self { taken: 0, last: f64::INFINITY, before_last: f64::INFINITY }
    }

    /// `None` once neither side has room.
    pub fn next(&mut self, bracket: &Bracket) -> Option<f64> {
        let x = bracket.best.x;
        let width = |side| (0.5 * bracket.end(side).x - 0.5 * x).abs();
        let open = [Side::Below, Side::Above].into_iter().filter(|&s| bracket.room(s).is_some());
        let wider = open.max_by(|&a, &b| width(a).total_cmp(&width(b)))?;

        let (side, wanted) = self.interpolation(bracket, wider).unwrap_or_else(|| {
            let end = bracket.end(wider);
            self.last = (end.x - x).abs();
            let is_drifting = self.taken >= PATIENCE && !end.is_sampled;
            let leap = if is_drifting { just_inside(bracket, wider) } else { None };
            (wider, leap.unwrap_or_else(|| between(x, end.x, section(bracket, wider))))
        });
        self.taken += 1;
        (self.before_last, self.last) = (self.last, (wanted - x).abs());
        let [nearest, farthest] = bracket.room(side)?;
        Some(wanted.clamp(nearest.min(farthest), nearest.max(farthest)))
    }

    fn interpolation(&self, bracket: &Bracket, wider: Side) -> Option<(Side, f64)> {
        let offset = offset_of_minimum(bracket.best, bracket.runners_up)?;
        let (x, side) = (bracket.best.x, Side::of(offset));
        let (end, gap) = (bracket.end(side), bracket.tolerance.at(x));
        let has_room = bracket.room(side).is_some();
        let is_inside = offset.abs() < (end.x - x).abs();

        if !is_inside && !end.is_sampled {
            return just_inside(bracket, side).filter(|_| has_room).map(|x| (side, x));
        }
        // Steps must halve in every two, or interpolation could crawl.
        if self.before_last <= gap || offset.abs() >= 0.5 * self.before_last {
            return None;
        }
        if offset.abs() < gap || (is_inside && !has_room) {
            // The minimum is expected here, so the shortest step should close the side.
            return Some((wider, x + offset.abs().min(gap) * wider.sign()));
        }
        is_inside.then_some((side, x + offset))
    }
}

/// F may be undefined at an end, so that is sampled only once F has fallen right up to it.
fn just_inside(bracket: &Bracket, side: Side) -> Option<f64> {
    let end = bracket.end(side).x;
    let inset = 1.5 * bracket.tolerance.at(end);
    (!is_at_end(bracket, side)).then(|| side.opposite().beyond(end, inset))
}

fn is_at_end(bracket: &Bracket, side: Side) -> bool {
    let end = bracket.end(side);
    !end.is_sampled && (end.x - bracket.best.x).abs() <= 3.0 * bracket.tolerance.at(end.x)
}

/// The fraction of `side` to cross.
fn section(bracket: &Bracket, side: Side) -> f64 {
    if is_at_end(bracket, side) {
        1.0
    } else if is_at_end(bracket, side.opposite()) {
        // One short step would do if F were exact, but noise could then fake a minimum at the end.
        STEEP
    } else if bracket.best.slope.is_nan() {
        GOLDEN
    } else {
        0.5
    }
}
