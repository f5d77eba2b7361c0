//! The best point, the interval round it, and the room that is left on each side.

use super::point::{ScalarPoint, ScalarTolerance};

/// Two values that differ by at most this share of their size may differ only by rounding.
const MAX_TIE_SHARE: f64 = 4.0 * f64::EPSILON;

/// Whether the value at `point` is that at `best`, which is finite, to within rounding.
pub fn is_tie(point: ScalarPoint, best: ScalarPoint) -> bool {
    (point.value - best.value).abs() <= MAX_TIE_SHARE * best.value.abs()
}

/// A side of the best point.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum BracketSide {
    Below,
    Above,
}

impl BracketSide {
    /// The side that an `offset` from the best point leads to.
    pub fn of(offset: f64) -> Self {
        if offset < 0.0 { Self::Below } else { Self::Above }
    }

    pub fn opposite(self) -> Self {
        Self::of(-self.sign())
    }

    pub fn sign(self) -> f64 {
        if self == Self::Below { -1.0 } else { 1.0 }
    }

    /// The point `distance` from `x` on this side, rounded away from `x`.
    pub fn beyond(self, x: f64, distance: f64) -> f64 {
        let moved = x + self.sign() * distance;
        if (moved - x).abs() >= distance {
            return moved;
        }
        match self {
            Self::Below => moved.next_down(),
            Self::Above => moved.next_up(),
        }
    }
}

/// An end of the bracket.
#[derive(Clone, Copy, Debug)]
pub struct BracketEnd {
    pub x: f64,
    /// If F was never evaluated here, this is one of the caller's ends, and may be the minimum.
    pub is_evaluated: bool,
}

/// The part of one side in which the next point may lie.
#[derive(Clone, Copy)]
pub struct OpenStretch {
    /// Its limits, nearest to the best point and farthest from it.
    nearest: f64,
    farthest: f64,
}

impl OpenStretch {
    pub fn clamp(self, x: f64) -> f64 {
        x.clamp(self.nearest.min(self.farthest), self.nearest.max(self.farthest))
    }
}

/// An interval that holds a minimum. F has been evaluated nowhere strictly between the ends except at
/// `best`, where it is finite.
pub struct Bracket {
    pub best: ScalarPoint,
    /// The next two lowest finite points, in that order.
    pub runners_up: [Option<ScalarPoint>; 2],
    ends: [BracketEnd; 2],
    pub tolerance: ScalarTolerance,
}

impl Bracket {
    pub fn new(best: ScalarPoint, ends: [BracketEnd; 2], tolerance: ScalarTolerance) -> Self {
        Self { best, runners_up: [None; 2], ends, tolerance }
    }

    pub fn end(&self, side: BracketSide) -> BracketEnd {
        self.ends[side as usize]
    }

    /// Whether the slope at the best point is known, and rises towards `side`.
    fn is_uphill(&self, side: BracketSide) -> bool {
        self.best.slope * side.sign() > 0.0
    }

    /// The ends. The best point replaces the end on its uphill side, unless the two would then coincide.
    pub fn interval(&self) -> [f64; 2] {
        [BracketSide::Below, BracketSide::Above].map(|side| {
            let is_cut = self.is_uphill(side) && self.end(side.opposite()).x != self.best.x;
            if is_cut { self.best.x } else { self.end(side).x }
        })
    }

    /// The points on `side` that are at least a tolerance from every point so far. `None` if there are
    /// none, or the slope rules that side out.
    pub fn room(&self, side: BracketSide) -> Option<OpenStretch> {
        let end = self.end(side);
        let gap = self.tolerance.at(self.best.x);
        let nearest = side.beyond(self.best.x, gap);
        let farthest = if end.is_evaluated { side.opposite().beyond(end.x, gap) } else { end.x };
        let has_room = (farthest - nearest) * side.sign() >= 0.0 && !self.is_uphill(side);
        if has_room { Some(OpenStretch { nearest, farthest }) } else { None }
    }

    /// Takes in a new point. The lower of it and the best point is the best, and the other is an end.
    pub fn narrow(&mut self, point: ScalarPoint) {
        let side = BracketSide::of(point.x - self.best.x);
        if self.is_improved_by(point, side) {
            let old_best = std::mem::replace(&mut self.best, point);
            self.make_end(side.opposite(), old_best);
        } else {
            self.make_end(side, point);
        }
    }

    /// Makes `loser` the end on `side`, and a runner-up if it is low enough.
    fn make_end(&mut self, side: BracketSide, loser: ScalarPoint) {
        self.ends[side as usize] = BracketEnd { x: loser.x, is_evaluated: true };
        let beats = |rival: Option<ScalarPoint>| {
            loser.value.is_finite() && rival.is_none_or(|rival| loser.value <= rival.value)
        };
        let [second, third] = self.runners_up;
        if beats(second) {
            self.runners_up = [Some(loser), second];
        } else if beats(third) {
            self.runners_up[1] = Some(loser);
        }
    }

    /// Whether `point`, on `side`, is better than the best. If their values tie to within rounding,
    /// it is better if F still falls beyond it, or its slope is smaller.
    fn is_improved_by(&self, point: ScalarPoint, side: BracketSide) -> bool {
        let best = self.best;
        if is_tie(point, best) && !point.slope.is_nan() && !best.slope.is_nan() {
            point.slope * side.sign() < 0.0 || point.slope.abs() < best.slope.abs()
        } else {
            point.value.is_finite() && point.value < best.value
        }
    }
}
