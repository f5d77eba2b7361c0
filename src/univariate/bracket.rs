//! The best point, the interval round it, and the room that is left on each side.

use super::{Sample, Tolerance};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Side {
    Below,
    Above,
}

impl Side {
    pub fn of(offset: f64) -> Self {
        if offset < 0.0 { Side::Below } else { Side::Above }
    }

    pub fn opposite(self) -> Self {
        Side::of(-self.sign())
    }

    pub fn sign(self) -> f64 {
        if self == Side::Below { -1.0 } else { 1.0 }
    }

    /// The point `distance` from `x` on this side, rounded away from `x`.
    pub fn beyond(self, x: f64, distance: f64) -> f64 {
        let moved = x + self.sign() * distance;
        match self {
            _ if (moved - x).abs() >= distance => moved,
            Side::Below => moved.next_down(),
            Side::Above => moved.next_up(),
        }
    }
}

/// An end that was never sampled is one of the caller's, and may be the minimum.
#[derive(Clone, Copy, Debug)]
pub struct End {
    pub x: f64,
    pub is_sampled: bool,
}

/// No sample but `best` lies strictly between the ends, and the value at `best` is finite.
pub struct Bracket {
    pub best: Sample,
    /// The next two lowest finite samples, in that order.
    pub runners_up: [Option<Sample>; 2],
    ends: [End; 2],
    pub tolerance: Tolerance,
}

impl Bracket {
    pub fn new(best: Sample, ends: [End; 2], tolerance: Tolerance) -> Self {
        Self { best, runners_up: [None; 2], ends, tolerance }
    }

    pub fn end(&self, side: Side) -> End {
        self.ends[side as usize]
    }

    fn is_uphill(&self, side: Side) -> bool {
        self.best.slope * side.sign() > 0.0
    }

    /// The ends, of which the best point is one if its slope shows that. They never coincide.
    pub fn interval(&self) -> [f64; 2] {
        [Side::Below, Side::Above].map(|side| {
            let is_cut = self.is_uphill(side) && self.end(side.opposite()).x != self.best.x;
            if is_cut { self.best.x } else { self.end(side).x }
        })
    }

    /// The nearest and farthest points on `side` that are a tolerance from every sample.
    pub fn room(&self, side: Side) -> Option<[f64; 2]> {
        let (end, gap) = (self.end(side), self.tolerance.at(self.best.x));
        let nearest = side.beyond(self.best.x, gap);
        let farthest = if end.is_sampled { side.opposite().beyond(end.x, gap) } else { end.x };
        let has_room = (farthest - nearest) * side.sign() >= 0.0 && !self.is_uphill(side);
        has_room.then_some([nearest, farthest])
    }

    pub fn narrow(&mut self, sample: Sample) {
        let side = Side::of(sample.x - self.best.x);
        let (side, loser) = if self.is_improved_by(sample, side) {
            (side.opposite(), std::mem::replace(&mut self.best, sample))
        } else {
            (side, sample)
        };
        self.ends[side as usize] = End { x: loser.x, is_sampled: true };

        let beats = |rival: Option<Sample>| {
            loser.value.is_finite() && rival.is_none_or(|rival| loser.value <= rival.value)
        };
        let [second, third] = self.runners_up;
        if beats(second) {
            self.runners_up = [Some(loser), second];
        } else if beats(third) {
            self.runners_up[1] = Some(loser);
        }
    }

    /// Slopes still tell two points apart when their values differ only by rounding.
    fn is_improved_by(&self, sample: Sample, side: Side) -> bool {
        let best = self.best;
        let is_level = (sample.value - best.value).abs() <= 4.0 * f64::EPSILON * best.value.abs();
        if is_level && !sample.slope.is_nan() && !best.slope.is_nan() {
            sample.slope * side.sign() < 0.0 || sample.slope.abs() < best.slope.abs()
        } else {
            sample.value.is_finite() && sample.value < best.value
        }
    }
}
