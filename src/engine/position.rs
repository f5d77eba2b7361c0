//! Where a run stands, and how it came there. Nothing else moves the point.

use super::evaluator::Point;
use super::{Move, OutOfMemory};
use crate::linalg::vector::distance;

/// What the last iteration did. Its length and change are infinite before the first.
#[derive(Clone, Copy)]
pub struct Stride {
    pub kind: Move,
    pub length: f64,
    pub change: f64,
}

pub struct Position {
    point: Point,
    previous: Point,
    stride: Stride,
}

impl Position {
    pub fn new(point: Point) -> Result<Self, OutOfMemory> {
        let stride = Stride { kind: Move::Start, length: f64::INFINITY, change: f64::INFINITY };
        Ok(Self { previous: Point::zero(point.x.len())?, point, stride })
    }

    #[inline]
    pub fn point(&self) -> &Point {
        &self.point
    }

    /// The point before the last one accepted.
    #[inline]
    pub fn previous(&self) -> &Point {
        &self.previous
    }

    #[inline]
    pub fn stride(&self) -> Stride {
        self.stride
    }

    /// Moves to `proposal`, which is left holding scratch.
    #[inline]
    pub fn accept(&mut self, proposal: &mut Point, kind: Move) {
        std::mem::swap(&mut self.point, &mut self.previous);
        std::mem::swap(&mut self.point, proposal);
        let length = distance(&self.previous.x, &self.point.x);
        self.stride = Stride { kind, length, change: self.point.f - self.previous.f };
    }

    /// Records an iteration that did not move. One that was `blocked` by values that are not
    /// finite learnt nothing about F, so it is no evidence for B2.
    pub fn stay(&mut self, blocked: bool) {
        let change = if blocked { f64::INFINITY } else { 0.0 };
        self.stride = Stride { kind: Move::Stay, length: 0.0, change };
    }

    /// For setting out from somewhere else, or for a gradient that has to be differenced.
    pub fn point_mut(&mut self) -> &mut Point {
        &mut self.point
    }

    /// The point, and a spare vector of its length.
    pub fn into_point(self) -> (Point, Vec<f64>) {
        (self.point, self.previous.x)
    }
}
