//! One difference of the gradient: the choice of intervals, and the calls.

use crate::engine::evaluator::{Evaluator, Point, Stop};
use crate::engine::gauges::Gauges;
use crate::engine::policy::Hessians;
use crate::engine::{Bounds, CBRT_EPS, EPS, OutOfMemory, SQRT_EPS};
use crate::linalg::memory::zeros;
use crate::linalg::vector::all_finite;

#[derive(Clone, Copy)]
enum Interval {
    Given(f64),
    /// The root of the machine precision, unless that is far from what suits the variable.
    Classic,
    Suited,
}

pub struct Differencer {
    choice: Interval,
    central: bool,
    longest: f64,
    /// Each variable's size, forward interval and error of slope, at the point being differenced.
    sizes: Vec<f64>,
    intervals: Vec<f64>,
    errors: Vec<f64>,
    /// Until a variable's curvature is known, its error also has this share of `typical_change`.
    error_shares: Vec<f64>,
    /// What F changes by when a variable that has been sampled moves by its size.
    pub typical_change: f64,
    /// The step that each variable last took, as it was after rounding.
    pub steps: Vec<f64>,
    /// The change in the gradient that those steps caused.
    pub change: Vec<f64>,
    /// How far the last difference in each variable can be trusted, on an arbitrary scale.
    pub quality: Vec<f64>,
    pub x: Vec<f64>,
    other_side: Vec<f64>,
    /// Whether a difference has shown a sign of noise.
    pub is_suspect: bool,
}

/// Balances the error of a slope, which grows with the magnitude of x, against the truncation
/// error, which grows as the size shrinks. `precision` is the relative error of the slope.
#[inline]
pub fn suited_interval(x: f64, size: f64, precision: f64, evaluator: &Evaluator) -> f64 {
    let balanced = size * precision.max(EPS * x.abs() / size).sqrt();
    balanced.min(evaluator.longest_sounding).max(4.0 * f64::EPSILON * x.abs())
}

/// Whether `interval` gives a much larger error than `suited` would, and one that matters.
#[inline]
fn is_unfit(interval: f64, suited: f64, precision: f64) -> bool {
    let latitude = (1e-5 / precision.sqrt()).max(10.0);
    interval > latitude * suited || suited > latitude * interval
}

impl Differencer {
    pub fn new(n: usize, given: f64, hessians: Hessians) -> Result<Self, OutOfMemory> {
        let choice = match hessians {
            _ if given >= EPS => Interval::Given(given),
            Hessians::EveryIteration => Interval::Classic,
            Hessians::Thrifty => Interval::Suited,
        };
        Ok(Self {
            choice,
            central: false,
            longest: 0.0,
            sizes: zeros(n)?,
            intervals: zeros(n)?,
            errors: zeros(n)?,
            error_shares: zeros(n)?,
            typical_change: 0.0,
            steps: zeros(n)?,
            change: zeros(n)?,
            quality: zeros(n)?,
            x: zeros(n)?,
            other_side: zeros(n)?,
            is_suspect: false,
        })
    }

    /// Sets up for the differences of one Hessian.
    pub fn prepare(
        &mut self,
        evaluator: &Evaluator,
        point: &Point,
        gauges: &Gauges,
        central: bool,
    ) {
        (self.central, self.longest, self.is_suspect) =
            (central, evaluator.longest_sounding, false);
        // Whatever the model holds gives way to new columns.
        self.quality.fill(0.0);
        self.typical_change = 0.0;
        for j in 0..point.x.len() {
            self.choose(j, evaluator, point, gauges);
        }
    }

    /// Chooses the interval of variable `j` afresh. Returns whether the last one was unfit.
    #[inline]
    pub fn choose(
        &mut self,
        j: usize,
        evaluator: &Evaluator,
        point: &Point,
        gauges: &Gauges,
    ) -> bool {
        let (x, precision) = (point.x[j], gauges.noise.in_slope(j));
        let size = gauges.scale.size(j, x);
        let suited = suited_interval(x, size, precision, evaluator);
        let interval = match self.choice {
            Interval::Given(given) if x + given != x && x - given != x => given,
            Interval::Classic
                if !is_unfit(SQRT_EPS, suited, 0.01 * precision) && x + SQRT_EPS != x =>
            {
                SQRT_EPS
            }
            // The manual's interval, for a variable that is scaled as the manual asks.
            _ if (0.4 * SQRT_EPS..1.01 * SQRT_EPS).contains(&suited) && x == 0.0 => SQRT_EPS,
            _ => suited,
        };
        let terms = point.g[j].abs() + gauges.scale.curvature(j) * size;
        let noise = if precision > 4.0 * EPS { precision } else { 0.0 };
        self.errors[j] = noise * terms;
        self.error_shares[j] = if gauges.scale.curvature(j) > 0.0 { 0.0 } else { noise / size };
        self.sizes[j] = size;
        is_unfit(std::mem::replace(&mut self.intervals[j], interval), interval, precision)
    }

    #[inline]
    pub fn size(&self, j: usize) -> f64 {
        self.sizes[j]
    }

    /// The measured error in gradient component `i`. Zero if it is only rounding.
    #[inline]
    pub fn noise(&self, i: usize) -> f64 {
        self.errors[i] + self.error_shares[i] * self.typical_change
    }

    /// The interval for variable `j`: the caller's, or else `fraction` of its size if there is no noise.
    #[inline]
    pub fn interval(&self, j: usize, fraction: f64) -> f64 {
        let forward = self.intervals[j];
        match self.choice {
            Interval::Given(given) if given == forward => given,
            _ => (forward * (fraction / SQRT_EPS))
                .min(forward.max(self.longest.min(3e-3 * self.sizes[j]))),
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
                self.steps[j] -= (x - self.interval(j, CBRT_EPS)) - x;
            }
            if is_finite(&self.change) {
                return Ok(true);
            }
        }
        // A size that is only a guess can put both sides out of F's domain.
        for side in [1.0, -1.0, 1e-6] {
            self.step(evaluator, point, moving, side, SQRT_EPS)?;
            if is_finite(&self.change) {
                self.is_suspect |= self.change.iter().all(|&change| change == 0.0);
                return Ok(true);
            }
        }
        Ok(false)
    }

    fn straddles(&self, bounds: Bounds, point: &Point, moving: &[usize]) -> bool {
        moving.iter().all(|&j| {
            let (x, interval) = (point.x[j], self.interval(j, CBRT_EPS));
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
            self.x[j] = evaluator.bounds.neighbour(j, x, side * self.interval(j, fraction));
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
        let terms = point.g[j].abs() + diagonal.abs() * self.size(j);
        self.quality[j] = (terms * self.steps[j].abs()).max(f64::MIN_POSITIVE);
    }

    /// Whether the estimates of one entry from columns `i` and `j` differ by more than rounding
    /// and truncation should make them. `diagonals` is the product of their diagonal entries.
    #[inline]
    pub fn conflict(
        &self,
        (i, from_i): (usize, f64),
        (j, from_j): (usize, f64),
        diagonals: f64,
    ) -> bool {
        let noise = self.errors[j] / self.intervals[i] + self.errors[i] / self.intervals[j];
        let excess = ((from_i - from_j).abs() - 10.0 * noise) / 1e-4 - from_i.abs() - from_j.abs();
        let (first, second) = (self.quality[i], self.quality[j]);
        excess > 0.0
            && excess * excess > diagonals.abs()
            && first < 1e4 * second
            && second < 1e4 * first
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
