//! One difference of the gradient: the choice of intervals, and the calls.

use crate::engine::evaluator::{Evaluator, Point, Stop};
use crate::engine::policy::Hessians;
use crate::engine::{Bounds, CBRT_EPS, EPS, OutOfMemory, SQRT_EPS};
use crate::linalg::memory::{collected, zeros};
use crate::linalg::vector::{all_finite, largest_magnitude};

#[derive(Clone, Copy)]
enum Interval {
    Fixed(f64),
    /// In proportion to each variable's size.
    Relative,
}

pub struct Differencer {
    interval: Interval,
    central: bool,
    /// Stands in for a variable's magnitude when that is small.
    floor: Vec<f64>,
    /// The longest distance over which the Hessian is taken to vary, going by the start.
    widest_feature: f64,
    /// The step that each variable last took, as it was after rounding.
    pub steps: Vec<f64>,
    /// The change in the gradient that those steps caused.
    pub change: Vec<f64>,
    /// How far the last difference in each variable can be trusted, on an arbitrary scale.
    pub quality: Vec<f64>,
    pub x: Vec<f64>,
    other_side: Vec<f64>,
}

/// A small start may mean small units, or a variable of size 1 that happens to be near zero.
/// The square root splits the difference, and a negligible start says nothing at all.
fn floor_for(x: f64) -> f64 {
    if x.abs() < 1e-14 { 1.0 } else { x.abs().clamp(1e-6, 1.0).sqrt() }
}

impl Differencer {
    pub fn new(start: &[f64], given: f64, hessians: Hessians) -> Result<Self, OutOfMemory> {
        let n = start.len();
        let interval = match hessians {
            _ if given >= EPS => Interval::Fixed(given),
            Hessians::EveryIteration => Interval::Fixed(SQRT_EPS),
            Hessians::Thrifty => Interval::Relative,
        };
        Ok(Self {
            interval,
            central: false,
            floor: collected(start.iter().map(|&x| floor_for(x)))?,
            widest_feature: 1e3 * largest_magnitude(start.iter().copied()).max(1.0),
            steps: zeros(n)?,
            change: zeros(n)?,
            quality: zeros(n)?,
            x: zeros(n)?,
            other_side: zeros(n)?,
        })
    }

    /// Sets up for the differences of one Hessian at `x`.
    pub fn prepare(&mut self, x: &[f64], central: bool) {
        self.central = central;
        for (floor, x) in self.floor.iter_mut().zip(x) {
            if *floor < 1.0 && x.abs() > floor.powi(2) {
                *floor = floor.max(floor_for(*x));
            }
        }
    }

    #[inline]
    pub fn size(&self, j: usize, x: f64) -> f64 {
        (x.abs() + self.floor[j]).min(f64::MAX)
    }

    /// The interval for variable `j`: the caller's, or else `fraction` of its size.
    #[inline]
    pub fn interval(&self, j: usize, x: f64, fraction: f64) -> f64 {
        match self.interval {
            Interval::Fixed(interval) if x + interval != x && x - interval != x => interval,
            Interval::Fixed(_) | Interval::Relative => {
                // Rounding error grows with the size, and truncation error with the feature's
                // narrowness. A variable that has merely wandered far gets the balance of the two.
                let size = self.size(j, x);
                let narrowing = if size > self.widest_feature {
                    (self.widest_feature / size).sqrt().max(1e-4)
                } else {
                    1.0
                };
                fraction * size * narrowing
            }
        }
    }

    /// Steps the variables `moving` together, and sets `steps` and `change`. `self.x` must equal
    /// `point.x`. Returns false if on neither side were the rows that `matters` picks all finite.
    pub fn difference(
        &mut self,
        evaluator: &mut Evaluator,
        point: &Point,
        moving: &[usize],
        matters: impl Fn(usize) -> bool,
    ) -> Result<bool, Stop> {
        let bounds = evaluator.bounds;
        let is_finite = |change: &[f64]| {
            all_finite(change)
                || change.iter().enumerate().all(|(i, value)| value.is_finite() || !matters(i))
        };
        if self.central && self.straddles(bounds, point, moving) {
            self.step(evaluator, point, moving, -1.0, CBRT_EPS)?;
            std::mem::swap(&mut self.change, &mut self.other_side);
            self.step(evaluator, point, moving, 1.0, CBRT_EPS)?;
            self.change
                .iter_mut()
                .zip(&self.other_side)
                .for_each(|(ahead, behind)| *ahead -= behind);
            for &j in moving {
                let x = point.x[j];
                self.steps[j] -= (x - self.interval(j, x, CBRT_EPS)) - x;
            }
            if is_finite(&self.change) {
                return Ok(true);
            }
        }
        for side in [1.0, -1.0] {
            self.step(evaluator, point, moving, side, SQRT_EPS)?;
            if is_finite(&self.change) {
                return Ok(true);
            }
        }
        Ok(false)
    }

    fn straddles(&self, bounds: Bounds, point: &Point, moving: &[usize]) -> bool {
        moving.iter().all(|&j| {
            let (x, interval) = (point.x[j], self.interval(j, point.x[j], CBRT_EPS));
            [interval, -interval].into_iter().all(|step| bounds.neighbour(j, x, step) == x + step)
        })
    }

    #[inline]
    fn step(
        &mut self,
        evaluator: &mut Evaluator,
        point: &Point,
        moving: &[usize],
        side: f64,
        fraction: f64,
    ) -> Result<(), Stop> {
        for &j in moving {
            let x = point.x[j];
            self.x[j] = evaluator.bounds.neighbour(j, x, side * self.interval(j, x, fraction));
            self.steps[j] = self.x[j] - x;
        }
        self.measure_change(evaluator, point)?;
        moving.iter().for_each(|&j| self.x[j] = point.x[j]);
        Ok(())
    }

    /// Sets `change` to the gradient at `self.x` less that at `point`.
    #[inline]
    pub fn measure_change(&mut self, evaluator: &mut Evaluator, point: &Point) -> Result<(), Stop> {
        evaluator.gradient(&self.x, &mut self.change)?;
        self.change.iter_mut().zip(&point.g).for_each(|(change, g)| *change -= g);
        Ok(())
    }

    /// Records how far column `j` can be trusted against row `j`. Entry (i, j) has the rounding
    /// error of gᵢ over step j, so the better of two mirrored entries has the larger product of
    /// its own step and its own row's rounding error.
    #[inline]
    pub fn grade(&mut self, point: &Point, j: usize, diagonal: f64) {
        let terms = point.g[j].abs() + diagonal.abs() * self.size(j, point.x[j]);
        self.quality[j] = (terms * self.steps[j].abs()).max(f64::MIN_POSITIVE);
    }

    /// Reconciles the estimates of one entry from columns `i` and `j`.
    #[inline]
    pub fn blend(&self, (i, from_i): (usize, f64), (j, from_j): (usize, f64)) -> f64 {
        const DECISIVE: f64 = 100.0;
        if self.quality[j] > DECISIVE * self.quality[i] {
            from_j
        } else if self.quality[i] > DECISIVE * self.quality[j] {
            from_i
        } else {
            0.5 * from_i + 0.5 * from_j
        }
    }
}
