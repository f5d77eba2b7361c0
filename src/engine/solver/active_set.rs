//! Which variables are free, and which are fixed on their bounds.

use super::Solver;
use crate::engine::Status;
use crate::linalg::vector::{norm, norm_of};

impl Solver<'_> {
    #[inline]
    pub(super) fn status(&self, j: usize) -> Status {
        self.bounds.status(j, self.point.x[j])
    }

    /// `None` unless the variable is on a bound.
    #[inline]
    pub(super) fn multiplier(&self, j: usize) -> Option<f64> {
        self.status(j).multiplier(self.point.g[j])
    }

    /// Fixes the variables that are on a bound, and releases those whose multipliers say so: all
    /// of them at once, or in the classic strategy one, when the weaker criteria hold.
    pub(super) fn choose_free_variables(&mut self) {
        self.collect_free_variables();
        if let Some((j, multiplier)) = self.most_negative_multiplier()
            && (self.descent.stalled || self.tests.hold() || self.tests.justify_release(multiplier))
        {
            self.released[j] = true;
            self.descent.resume();
            self.collect_free_variables();
        }
    }

    pub(super) fn collect_free_variables(&mut self) {
        self.free.clear();
        for j in 0..self.point.x.len() {
            let status = self.status(j);
            let descends = status.can_descend(self.point.g[j]);
            self.released[j] &= descends && status != Status::Free;
            if descends && (self.is_fast() || status == Status::Free || self.released[j]) {
                self.free.push(j);
            }
        }
        self.tests.f = self.point.f;
        self.tests.x_norm = norm(&self.point.x);
        self.tests.gradient_norm = norm_of(self.free.iter().map(|&j| self.point.g[j]));
    }

    /// Among the fixed variables. The fast strategy leaves none with a negative multiplier.
    #[inline]
    pub(super) fn most_negative_multiplier(&self) -> Option<(usize, f64)> {
        if self.is_fast() {
            return None;
        }
        let fixed = (0..self.point.x.len()).filter(|&j| !self.released[j]);
        let multipliers = fixed.filter_map(|j| Some((j, self.multiplier(j)?)));
        multipliers.filter(|entry| entry.1 < 0.0).min_by(|a, b| a.1.total_cmp(&b.1))
    }

    pub(super) fn collect_examined_variables(&mut self) {
        self.examined.clear();
        if !self.tests.gradient_is_small() || self.free.len() == self.point.x.len() {
            return self.examined.extend_from_slice(&self.free);
        }
        let mut free = self.free.iter().peekable();
        for j in 0..self.point.x.len() {
            let doubtful = |multiplier| multiplier >= 0.0 && self.tests.is_near_zero(multiplier);
            if free.next_if(|&&next| next == j).is_some()
                || self.multiplier(j).is_some_and(doubtful)
            {
                self.examined.push(j);
            }
        }
    }
}
