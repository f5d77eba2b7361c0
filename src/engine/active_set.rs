//! Which variables are free, and which are fixed on their bounds.

use super::convergence::Tests;
use super::evaluator::Point;
use super::policy::Release;
use super::scale::Scale;
use super::{Bounds, OutOfMemory, Status};
use crate::linalg::memory::{filled, reserved};

pub struct ActiveSet<'a> {
    bounds: Bounds<'a>,
    release: Release,
    free: Vec<usize>,
    /// The free variables, and near the end also the fixed ones whose multipliers are near zero.
    examined: Vec<usize>,
    /// The variables that were released singly, and are still on their bounds.
    released: Vec<bool>,
}

impl<'a> ActiveSet<'a> {
    pub fn new(bounds: Bounds<'a>, release: Release) -> Result<Self, OutOfMemory> {
        let n = bounds.lower.len();
        let (free, examined, released) = (reserved(n)?, reserved(n)?, filled(n, false)?);
        Ok(Self { bounds, release, free, examined, released })
    }

    #[inline]
    pub fn free(&self) -> &[usize] {
        &self.free
    }

    #[inline]
    pub fn examined(&self) -> &[usize] {
        &self.examined
    }

    pub fn into_free(self) -> Vec<usize> {
        self.free
    }

    /// `None` unless the variable is on a bound.
    #[inline]
    fn multiplier(&self, point: &Point, j: usize) -> Option<f64> {
        self.bounds.status(j, point.x[j]).multiplier(point.g[j])
    }

    /// Fixes the variables that are on a bound, but for those that are released.
    pub fn collect(&mut self, point: &Point) {
        self.free.clear();
        for (j, released) in self.released.iter_mut().enumerate() {
            let status = self.bounds.status(j, point.x[j]);
            let descends = status.can_descend(point.g[j]);
            *released &= descends && status != Status::Free;
            if descends && (self.release == Release::All || status == Status::Free || *released) {
                self.free.push(j);
            }
        }
    }

    pub fn release(&mut self, point: &Point, j: usize) {
        self.released[j] = true;
        self.collect(point);
    }

    /// Among the fixed variables.
    #[inline]
    pub fn most_negative_multiplier(&self, point: &Point) -> Option<(usize, f64)> {
        if self.release == Release::All {
            return None;
        }
        let fixed = (0..point.x.len()).filter(|&j| !self.released[j]);
        let multipliers = fixed.filter_map(|j| Some((j, self.multiplier(point, j)?)));
        multipliers.filter(|entry| entry.1 < 0.0).min_by(|a, b| a.1.total_cmp(&b.1))
    }

    pub fn collect_examined(&mut self, point: &Point, tests: &Tests, scale: &Scale) {
        self.examined.clear();
        if !tests.gradient_is_small() || self.free.len() == point.x.len() {
            return self.examined.extend_from_slice(&self.free);
        }
        let mut free = self.free.iter().peekable();
        for j in 0..point.x.len() {
            let doubtful = |multiplier| {
                multiplier >= 0.0 && tests.is_near_zero(multiplier * scale.span(j, point.x[j]))
            };
            if free.next_if(|&&next| next == j).is_some()
                || self.multiplier(point, j).is_some_and(doubtful)
            {
                self.examined.push(j);
            }
        }
    }

    pub fn has_doubtful_multiplier(&self, point: &Point, tests: &Tests, scale: &Scale) -> bool {
        if self.examined.len() == self.free.len() {
            return false;
        }
        let fixed = self.examined.iter().filter(|j| self.free.binary_search(j).is_err());
        fixed
            .filter_map(|&j| Some(self.multiplier(point, j)? * scale.span(j, point.x[j])))
            .any(|value| !tests.is_clearly_positive(value))
    }
}
