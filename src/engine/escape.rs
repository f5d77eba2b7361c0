//! The search for a lower point where the gradient gives no lead: at a saddle, a maximum or an
//! inflection, or on a bound whose multiplier is near zero.

use super::OutOfMemory;
use super::descent::Walk;
use super::evaluator::{Point, Stop};
use super::random::Random;
use crate::linalg::memory::zeros;
use crate::linalg::vector::{distance, largest_magnitude, norm};

/// Probe lengths, as fractions of the variables' sizes.
const THOROUGH: &[f64] = &[0.3, 1e-2, 3e-4, 1e-5];
const BRIEF: &[f64] = &[1e-2];
const MOST_SUSPECTS: usize = 3;

/// Curvature below this fraction of its usual size may be nothing but the error of a forward
/// difference, which makes x³ look convex at zero.
const WEAK: f64 = 1e-4;

pub struct Prober {
    max_step: f64,
    direction: Vec<f64>,
    trial: Point,
}

impl Prober {
    pub fn new(n: usize, max_step: f64) -> Result<Self, OutOfMemory> {
        Ok(Self { max_step, direction: zeros(n)?, trial: Point::zero(n)? })
    }

    /// A clearly lower point, if probing finds one. A point that is `certain` to be a minimum,
    /// going by its Hessian, is probed only where the curvature is weak.
    pub fn propose(&mut self, walk: &mut Walk, certain: bool) -> Result<Option<&mut Point>, Stop> {
        let found = !walk.active.examined().is_empty()
            && (self.probe_slope(walk)?
                || self.probe_least_curvature(walk, certain)?
                || self.probe_coordinates(walk, certain)?);
        Ok(found.then_some(&mut self.trial))
    }

    /// Far down an endless slope B3 passes any gradient, and in tiny units so does B4.
    fn probe_slope(&mut self, walk: &mut Walk) -> Result<bool, Stop> {
        if walk.tests.gradient_has_collapsed() {
            return Ok(false);
        }
        self.direction.fill(0.0);
        walk.active.free().iter().for_each(|&j| self.direction[j] = -walk.position.point().g[j]);
        self.probe(walk, BRIEF, |_, _| {})
    }

    fn probe_least_curvature(&mut self, walk: &mut Walk, certain: bool) -> Result<bool, Stop> {
        let (point, examined) = (walk.position.point(), walk.active.examined());
        let (least, most) = walk.curvature.pivot_range();
        let is_weak = least < WEAK * most.max(1.0) || walk.iteration == 0;
        if certain && !(is_weak && examined.len() > 1) {
            return Ok(false);
        }
        let mut random = Random::default();
        self.direction.fill(0.0);
        for &j in examined {
            // A variable on a bound can only go inwards, so start that way.
            let inward = walk.evaluator.bounds.status(j, point.x[j]).multiplier(1.0);
            self.direction[j] = walk.curvature.hessian().size(j, point.x[j])
                * inward.map_or(random.signed_weight(), |sign| sign * random.weight());
        }
        walk.curvature.turn_to_least(
            &mut self.direction,
            point,
            examined,
            if certain { 2 } else { 12 },
        );
        self.probe(walk, if certain { BRIEF } else { THOROUGH }, |_, _| {})
    }

    /// Probes the variables whose own curvature is weak, or whose multipliers are in doubt. They
    /// move together first, and then alone if the gradient there shows them to slope downhill.
    fn probe_coordinates(&mut self, walk: &mut Walk, certain: bool) -> Result<bool, Stop> {
        let (point, hessian) = (walk.position.point(), walk.curvature.hessian());
        self.direction.fill(0.0);
        for &j in walk.active.examined() {
            let size = hessian.size(j, point.x[j]);
            let usual = hessian.peak_curvature(j).max(size.powi(-2));
            let is_weak = walk.curvature.diagonal(j) < WEAK * usual || walk.iteration == 0;
            let inward = walk.evaluator.bounds.status(j, point.x[j]).multiplier(1.0);
            if is_weak || (!certain && inward.is_some()) {
                self.direction[j] = size * inward.unwrap_or(1.0);
            }
        }
        let mut suspects = [(0.0, None); MOST_SUSPECTS];
        let found = self.probe(walk, BRIEF, |from, to| {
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
            self.direction.fill(0.0);
            self.direction[j] = 1.0;
            if self.probe(walk, BRIEF, |_, _| {})? {
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// Tries the direction both ways at each length, longest first, and stops at a clear fall.
    fn probe(
        &mut self,
        walk: &mut Walk,
        lengths: &[f64],
        mut rejected: impl FnMut(&Point, &Point),
    ) -> Result<bool, Stop> {
        let Self { direction, trial, max_step } = self;
        let (point, hessian) = (walk.position.point(), walk.curvature.hessian());
        let x = &point.x;
        let relative = walk.active.examined().iter().map(|&j| direction[j] / hessian.size(j, x[j]));
        let (unit, length) = (largest_magnitude(relative).recip(), norm(direction));
        if !(unit.is_finite() && length.is_finite()) {
            return Ok(false);
        }
        let reach = (0.999 * *max_step / length / (lengths[0] * unit)).min(1.0);
        for step in
            lengths.iter().flat_map(|length| [1.0, -1.0].map(|side| side * length * unit * reach))
        {
            for (j, target) in trial.x.iter_mut().enumerate() {
                *target = walk.evaluator.bounds.advance(j, x[j], step * direction[j]);
            }
            let moved = distance(&trial.x, x);
            if !(moved > 0.0 && moved <= *max_step && moved.is_finite()) {
                continue;
            }
            let is_usable = walk.evaluator.evaluate_trial(trial, point)?;
            if is_usable && trial.f < point.f - walk.tests.most_noise() {
                return Ok(true);
            }
            rejected(point, trial);
        }
        Ok(false)
    }
}
