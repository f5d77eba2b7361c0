//! Which variables are free, and which are fixed on their bounds.

use crate::engine::problem::{Bounds, Point, Status};
use crate::engine::{OutOfMemory, Strategy};
use crate::linalg::memory::{filled, reserved};

pub struct ActiveSet<'a> {
    bounds: Bounds<'a>,
    free: Vec<usize>,
    /// Under the classic strategy, the variables that were released and are still on their bounds.
    /// Otherwise it is empty, and every variable with a negative multiplier is free.
    released: Vec<bool>,
}

impl<'a> ActiveSet<'a> {
    pub fn new(bounds: Bounds<'a>, strategy: Strategy) -> Result<Self, OutOfMemory> {
        let n = bounds.lower.len();
        let released = filled(if strategy == Strategy::Classic { n } else { 0 }, false)?;
        Ok(Self { bounds, free: reserved(n)?, released })
    }

    #[inline]
    pub fn free(&self) -> &[usize] {
        &self.free
    }

    pub fn into_free(self) -> Vec<usize> {
        self.free
    }

    /// Fixes the variables that are on a bound, but for those that are released.
    pub fn collect(&mut self, point: &Point) {
        let Bounds { lower, upper } = self.bounds;
        self.free.resize(point.x.len(), 0);
        let mut count = 0;
        // Free of branches, since they could not be foretold.
        for (j, ((x, g), (lower, upper))) in
            point.x.iter().zip(&point.g).zip(lower.iter().zip(upper)).enumerate()
        {
            self.free[count] = j;
            count += usize::from(
                ((x > lower) | (*g < 0.0)) & ((x < upper) | (*g > 0.0)) & (lower < upper),
            );
        }
        self.free.truncate(count);
        for (j, released) in self.released.iter_mut().enumerate() {
            *released &=
                point.multiplier(self.bounds, j).is_some_and(|multiplier| multiplier < 0.0);
        }
        if !self.released.is_empty() {
            self.free
                .retain(|&j| self.released[j] || self.bounds.status(j, point.x[j]) == Status::Free);
        }
    }

    pub fn release(&mut self, point: &Point, j: usize) {
        self.released[j] = true;
        self.collect(point);
    }

    /// Frees every variable that has a negative multiplier.
    pub fn release_all(&mut self, point: &Point) {
        self.released.fill(true);
        self.collect(point);
    }

    /// Among the fixed variables.
    #[inline]
    pub fn most_negative_multiplier(&self, point: &Point) -> Option<(usize, f64)> {
        let fixed = (0..self.released.len()).filter(|&j| !self.released[j]);
        let multipliers = fixed.filter_map(|j| Some((j, point.multiplier(self.bounds, j)?)));
        multipliers.filter(|entry| entry.1 < 0.0).min_by(|a, b| a.1.total_cmp(&b.1))
    }
}
