//! The search for a lower point where the gradient gives no lead: at a saddle, a maximum or an
//! inflection, or on a bound whose multiplier is near zero.

use super::OutOfMemory;
use super::evaluator::{Point, Stop};
use super::random::Random;
use super::walk::Walk;
use crate::linalg::memory::{filled, zeros};
use crate::linalg::vector::{distance, largest_magnitude, norm};

/// Probe lengths, as fractions of the variables' sizes.
const THOROUGH: &[f64] = &[0.3, 1e-2, 3e-4, 1e-5];
const BRIEF: &[f64] = &[1e-2];
const MOST_SUSPECTS: usize = 3;

/// Curvature below this fraction of its usual size may be nothing but the error of a forward
/// difference, which makes x³ look convex at zero.
const WEAK: f64 = 1e-4;
/// Curvature below this fraction of the diagonal cannot be told from none.
const SINGULAR: f64 = 1e-6;

pub struct Prober {
    max_step: f64,
    direction: Vec<f64>,
    trial: Point,
    /// The variables that make up a direction along which the last probes found no curvature.
    flat: Vec<bool>,
    is_level: bool,
}

impl Prober {
    pub fn new(n: usize, max_step: f64) -> Result<Self, OutOfMemory> {
        Ok(Self {
            max_step,
            direction: zeros(n)?,
            trial: Point::zero(n)?,
            flat: filled(n, false)?,
            is_level: false,
        })
    }

    /// Whether F itself was seen not to change along such a direction.
    pub fn is_level(&self) -> bool {
        self.is_level
    }

    pub fn is_flat(&self, j: usize) -> bool {
        self.flat[j]
    }

    /// A clearly lower point, if probing finds one. A point that is `certain` to be a minimum,
    /// going by its Hessian, is probed only where the curvature is weak.
    pub fn propose(&mut self, walk: &mut Walk, certain: bool) -> Result<Option<&mut Point>, Stop> {
        self.flat.fill(false);
        self.is_level = false;
        let found = !walk.active.examined().is_empty()
            && (self.probe_dead(walk)?
                || self.probe_slope(walk)?
                || self.probe_least_curvature(walk, certain)?
                || self.probe_coordinates(walk, certain)?);
        Ok(found.then_some(&mut self.trial))
    }

    /// A variable that has ceased to matter is on a plateau. It may have overshot the region where
    /// it matters, or it may be sliding towards a bound too gently for F to show it.
    fn probe_dead(&mut self, walk: &mut Walk) -> Result<bool, Stop> {
        let (point, scale, bounds) =
            (walk.position.point(), &walk.gauges.scale, walk.evaluator.bounds);
        let noise = walk.tests.most_noise();
        let dead = || {
            walk.active
                .examined()
                .iter()
                .copied()
                .filter(|&j| scale.is_dead(j, point, knob!("DEAD", 1e3) * noise))
        };
        self.trial.x.copy_from_slice(&point.x);
        let mut share = 1.0;
        for _ in 0..knob!("BACK", 4.0) as usize {
            share *= knob!("BACKF", 0.3);
            for j in dead() {
                let start = scale.start(j);
                self.trial.x[j] = bounds.clamp(j, start + share * (point.x[j] - start));
            }
            let moved = distance(&self.trial.x, &point.x);
            if !(moved > 0.0 && moved <= self.max_step) {
                break;
            }
            if walk.evaluator.evaluate_trial(&mut self.trial, point)?
                && self.trial.f < point.f - noise
            {
                return Ok(true);
            }
        }
        self.trial.x.copy_from_slice(&point.x);
        for j in dead().filter(|&j| point.g[j] != 0.0) {
            let bound = if point.g[j] < 0.0 { bounds.upper[j] } else { bounds.lower[j] };
            if (bound - point.x[j]).abs() <= 10.0 * scale.size(j, point.x[j]) {
                self.trial.x[j] = bound;
            }
        }
        let moved = distance(&self.trial.x, &point.x);
        let is_pressed = |trial: &Point| {
            dead().all(|j| (trial.x[j] - point.x[j]) * trial.g[j] < 0.0 || trial.x[j] == point.x[j])
        };
        Ok(moved > 0.0
            && moved <= self.max_step
            && walk.evaluator.has_gradient
            && walk.evaluator.evaluate_trial(&mut self.trial, point)?
            && self.trial.f <= point.f + walk.tests.least_noise()
            && is_pressed(&self.trial))
    }

    /// Far down an endless slope, or under a large constant in F, B3 passes any gradient.
    fn probe_slope(&mut self, walk: &mut Walk) -> Result<bool, Stop> {
        if walk.tests.gradient_has_collapsed() {
            return Ok(false);
        }
        self.direction.fill(0.0);
        let point = walk.position.point();
        for &j in walk.active.free() {
            let span = walk.gauges.scale.span(j, point.x[j]);
            self.direction[j] = -span * (point.g[j] * span / walk.tests.own_gradient);
        }
        self.probe(walk, BRIEF, |_, _| {})
    }

    fn probe_least_curvature(&mut self, walk: &mut Walk, certain: bool) -> Result<bool, Stop> {
        let (point, examined) = (walk.position.point(), walk.active.examined());
        let scale = &walk.gauges.scale;
        if certain && examined.len() == 1 {
            return Ok(false);
        }
        let mut random = Random::default();
        self.direction.fill(0.0);
        for &j in examined {
            // A variable on a bound can only go inwards, so start that way.
            let inward = walk.evaluator.bounds.status(j, point.x[j]).multiplier(1.0);
            self.direction[j] = scale.span(j, point.x[j])
                * inward.map_or(random.signed_weight(), |sign| sign * random.weight());
        }
        let turns = if certain { 2 } else { 12 };
        let least =
            walk.curvature.turn_to_least(&mut self.direction, point, examined, scale, turns);
        if certain && least > WEAK && walk.iteration > 0 {
            return Ok(false);
        }
        let (curvature, noise) = (&*walk.curvature, walk.tests.most_noise());
        let share = |j: usize, step: f64| (step * step * curvature.diagonal(j)).abs();
        let whole: f64 = examined.iter().map(|&j| share(j, self.direction[j])).sum();
        if least.abs() < SINGULAR {
            examined
                .iter()
                .for_each(|&j| self.flat[j] = share(j, self.direction[j]) > 1e-4 * whole);
        }
        let mut is_level = least.abs() < SINGULAR;
        // The fraction of the direction that the last probe took.
        let (leader, speed) = examined
            .iter()
            .map(|&j| (j, self.direction[j]))
            .max_by(|a, b| share(a.0, a.1).total_cmp(&share(b.0, b.1)))
            .unwrap_or((0, 1.0));
        let found = self.probe(walk, if certain { BRIEF } else { THOROUGH }, |from, to| {
            let taken = (to.x[leader] - from.x[leader]) / speed;
            is_level &= to.f - from.f <= noise + knob!("LEVEL", 1e-15) * taken * taken * whole;
        })?;
        self.is_level = is_level && knob!("LEVEL", 1e-15) > 0.0;
        Ok(found)
    }

    /// Probes the variables whose own curvature is weak, or whose multipliers are in doubt. They
    /// move together first, and then alone if the gradient there shows them to slope downhill.
    fn probe_coordinates(&mut self, walk: &mut Walk, certain: bool) -> Result<bool, Stop> {
        let (point, hessian) = (walk.position.point(), walk.curvature.hessian());
        self.direction.fill(0.0);
        for &j in walk.active.examined() {
            let size = walk.gauges.scale.span(j, point.x[j]);
            let usual =
                hessian.peak_curvature(j).max(walk.gauges.scale.f_size(point.f) / size / size);
            let is_weak = walk.curvature.diagonal(j) < WEAK * usual || walk.iteration == 0;
            let inward = walk.evaluator.bounds.status(j, point.x[j]).multiplier(1.0);
            if is_weak || (!certain && inward.is_some()) {
                self.direction[j] = size * inward.unwrap_or(1.0);
            }
        }
        let has_gradient = walk.evaluator.has_gradient;
        let mut suspects = [(0.0, None); MOST_SUSPECTS];
        let found =
            self.probe(walk, if certain { BRIEF } else { &THOROUGH[..2] }, |from, to| {
                for j in (0..from.x.len()).filter(|_| has_gradient) {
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
        let Self { direction, trial, max_step, .. } = self;
        let (point, scale) = (walk.position.point(), &walk.gauges.scale);
        let x = &point.x;
        let relative = walk.active.examined().iter().map(|&j| direction[j] / scale.span(j, x[j]));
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
