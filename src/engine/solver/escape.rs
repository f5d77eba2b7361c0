//! The search for a lower point where the gradient gives no lead: at a saddle, a maximum or an
//! inflection, or on a bound whose multiplier is near zero.

use super::{Age, Solver};
use crate::engine::Move;
use crate::engine::evaluator::{Point, Stop};
use crate::engine::random::Random;
use crate::linalg::vector::{distance, largest_magnitude, norm};

/// Probe lengths, as fractions of the variables' sizes.
const THOROUGH: &[f64] = &[0.3, 1e-2, 3e-4, 1e-5];
const BRIEF: &[f64] = &[1e-2];
const MOST_SUSPECTS: usize = 3;

/// Curvature below this fraction of its usual size may be nothing but the error of a forward
/// difference, which makes x³ look convex at zero.
const WEAK: f64 = 1e-4;

impl Solver<'_> {
    /// Moves to a clearly lower point if probing finds one. A point that is `certain` to be a
    /// minimum, going by its Hessian, is probed only where the curvature is weak.
    pub(super) fn escape(&mut self, certain: bool) -> Result<bool, Stop> {
        if self.examined.is_empty() {
            return Ok(false);
        }
        // Far down an endless slope B3 passes any gradient, and in tiny units so does B4.
        if !self.tests.gradient_has_collapsed() {
            self.direction.clear();
            self.free.iter().for_each(|&j| self.direction.vector[j] = -self.point.g[j]);
            if self.probe(BRIEF, |_, _| {})? {
                return Ok(true);
            }
        }
        let (least, most) = self.pivot_range;
        let is_weak = least < WEAK * most.max(1.0) || self.iteration == 0;
        if !certain || (is_weak && self.examined.len() > 1) {
            self.aim_at_least_curvature(if certain { 2 } else { 12 });
            if self.probe(if certain { BRIEF } else { THOROUGH }, |_, _| {})? {
                return Ok(true);
            }
        }
        self.probe_coordinates(certain)
    }

    /// Probes the variables whose own curvature is weak, or whose multipliers are in doubt. They
    /// move together first, and then alone if the gradient there shows them to slope downhill.
    fn probe_coordinates(&mut self, certain: bool) -> Result<bool, Stop> {
        self.direction.clear();
        for &j in &self.examined {
            let size = self.hessian.size(j, self.point.x[j]);
            let usual = self.hessian.peak_curvature(j).max(size.powi(-2));
            let is_weak = self.model.diagonal(j) < WEAK * usual || self.iteration == 0;
            let inward = self.status(j).multiplier(1.0);
            if is_weak || (!certain && inward.is_some()) {
                self.direction.vector[j] = size * inward.unwrap_or(1.0);
            }
        }
        let mut suspects = [(0.0, None); MOST_SUSPECTS];
        let found = self.probe(BRIEF, |from, to| {
            for j in 0..from.x.len() {
                let slope = to.g[j] * (to.x[j] - from.x[j]);
                if slope < suspects[MOST_SUSPECTS - 1].0 {
                    suspects[MOST_SUSPECTS - 1] = (slope, Some(j));
                    suspects.sort_unstable_by(|a, b| a.0.total_cmp(&b.0));
                }
            }
        })?;
        if found {
            return Ok(true);
        }
        for j in suspects.into_iter().filter_map(|suspect| suspect.1) {
            self.direction.clear();
            self.direction.vector[j] = 1.0;
            if self.probe(BRIEF, |_, _| {})? {
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// Points the direction along the most negative curvature, or the least, by inverse iteration.
    fn aim_at_least_curvature(&mut self, iterations: usize) {
        let Self { model, hessian, point, examined, direction, .. } = self;
        let size = |j: usize| hessian.size(j, point.x[j]);
        let definite = model.convexify(examined, &point.g, size);
        let (vector, mut random) = (&mut direction.vector, Random::default());
        vector.fill(0.0);
        for &j in examined.iter() {
            // A variable on a bound can only go inwards, so start that way.
            let inward = self.bounds.status(j, point.x[j]).multiplier(1.0);
            vector[j] =
                size(j) * inward.map_or(random.signed_weight(), |sign| sign * random.weight());
        }
        for _ in 0..iterations {
            for &j in examined.iter() {
                vector[j] *= if definite { model.diagonal(j) } else { model.weight(j) };
            }
            model.solve(vector);
            let largest = largest_magnitude(vector.iter().copied());
            vector.iter_mut().for_each(|value| *value /= largest);
        }
    }

    /// Tries the direction both ways at each length, longest first, and takes the first clear fall.
    fn probe(
        &mut self,
        lengths: &[f64],
        mut rejected: impl FnMut(&Point, &Point),
    ) -> Result<bool, Stop> {
        let (x, direction) = (&self.point.x, &self.direction.vector);
        let relative = self.examined.iter().map(|&j| direction[j] / self.hessian.size(j, x[j]));
        let (unit, length) = (largest_magnitude(relative).recip(), norm(direction));
        if !(unit.is_finite() && length.is_finite()) {
            return Ok(false);
        }
        let reach = (0.999 * self.settings.max_step / length / (lengths[0] * unit)).min(1.0);
        for step in
            lengths.iter().flat_map(|length| [1.0, -1.0].map(|side| side * length * unit * reach))
        {
            let trial = &mut self.line_search.found;
            for (j, target) in trial.x.iter_mut().enumerate() {
                *target = self.bounds.advance(j, x[j], step * direction[j]);
            }
            let moved = distance(&trial.x, x);
            if !(moved > 0.0 && moved <= self.settings.max_step && moved.is_finite()) {
                continue;
            }
            let is_usable = self.evaluator.evaluate_trial(trial, &self.point)?;
            if is_usable && trial.f < self.point.f - self.tests.most_noise() {
                self.move_to_found();
                (self.age, self.arrival, self.descent.radius) =
                    (Age::Expired, Move::Escape, 4.0 * moved);
                return Ok(true);
            }
            rejected(&self.point, trial);
        }
        Ok(false)
    }
}
