//! The search for a lower point where the gradient gives no lead: at a saddle, a maximum or an
//! inflection, or on a bound whose multiplier is near zero.

mod flatness;
mod plateau;

pub use flatness::Flatness;
use flatness::Sighting;

use super::OutOfMemory;
use super::evaluator::{Point, Stop};
use super::random::Random;
use super::walk::Walk;
use crate::linalg::memory::{filled, zeros};
use crate::linalg::vector::norm;

/// Probe lengths, as fractions of the variables' sizes.
const THOROUGH: &[f64] = &[0.3, 1e-2, 3e-4, 1e-5];
const BRIEF: &[f64] = &[1e-2];
const MOST_SUSPECTS: usize = 3;

/// Curvature below this fraction of its usual size may be nothing but the error of a forward
/// difference, which makes x³ look convex at zero.
const WEAK: f64 = 1e-4;
/// Along a curvature below this fraction of the diagonal, a slight bias in the gradient moves its
/// zero far from the minimum. So F itself is asked.
const SENSITIVE: f64 = 0.03;

pub struct Prober {
    max_step: f64,
    direction: Vec<f64>,
    trial: Point,
    /// The variables that make up a direction along which the last probes found no curvature.
    flat: Vec<bool>,
    flatness: Flatness,
}

impl Prober {
    pub fn new(n: usize, max_step: f64) -> Result<Self, OutOfMemory> {
        Ok(Self {
            max_step,
            direction: zeros(n)?,
            trial: Point::zero(n)?,
            flat: filled(n, false)?,
            flatness: Flatness::Curved,
        })
    }

    pub fn flatness(&self) -> Flatness {
        self.flatness
    }

    pub fn is_flat(&self, j: usize) -> bool {
        self.flat[j]
    }

    /// A clearly lower point, if probing finds one. A point that is `certain` to be a minimum,
    /// going by its Hessian, is probed only where the curvature is weak.
    pub fn propose(&mut self, walk: &mut Walk, certain: bool) -> Result<Option<&mut Point>, Stop> {
        self.flat.fill(false);
        self.flatness = Flatness::Curved;
        let found = self.probe_lowest(walk)?
            || (walk.tests.gradient_is_modest()
                && !walk.active.examined().is_empty()
                && (self.probe_way_back(walk)?
                    || self.probe_way_on(walk)?
                    || self.probe_slope(walk)?
                    || self.probe_least_curvature(walk, certain)?
                    || self.probe_coordinates(walk, certain)?));
        Ok(found.then_some(&mut self.trial))
    }

    /// A call that was made for some other purpose may have found a lower point.
    fn probe_lowest(&mut self, walk: &mut Walk) -> Result<bool, Stop> {
        let point = walk.position.point();
        // Differences of F dip below it by a few times what the model promises.
        let dip = 10.0 * walk.direction.gain.min(1e-6 * walk.gauges.scale.variation());
        let to_beat = point.f - walk.tests.most_noise() - dip;
        if std::mem::replace(&mut walk.evaluator.lowest, point.f) >= to_beat {
            return Ok(false);
        }
        self.trial.x.copy_from_slice(&walk.evaluator.lowest_x);
        Ok(self.is_in_range(&point.x)
            && walk.evaluator.evaluate_trial(&mut self.trial, point)?
            && self.trial.f < to_beat)
    }

    /// Far down an endless slope, or under a large constant in F, B3 passes any gradient.
    fn probe_slope(&mut self, walk: &mut Walk) -> Result<bool, Stop> {
        let point = walk.position.point();
        let fall = walk.gauges.scale.fall(point.f);
        let is_pulled = |&j: &usize| (point.g[j] * point.x[j]).abs() > 1e-3 * fall;
        let pulled = walk.active.free().iter().copied().find(is_pulled);
        if walk.tests.gradient_has_collapsed() && pulled.is_none() {
            return Ok(false);
        }
        self.direction.fill(0.0);
        for &j in walk.active.free() {
            let span = walk.gauges.scale.span(j, point.x[j]);
            self.direction[j] = -span * (point.g[j] * span / walk.tests.own_gradient);
        }
        // Ripples on the slope can make a span tiny beside the way that a variable has come.
        let way = |j: usize| {
            ((point.x[j] - walk.gauges.scale.start(j)).abs()
                / walk.gauges.scale.span(j, point.x[j]))
            .max(1.0)
        };
        self.probe(walk, &[BRIEF[0] * pulled.map_or(1.0, way)], |_, _, _| {})
    }

    /// Returns the curvature along the direction, over what the diagonal alone would give.
    fn aim_at_least_curvature(&mut self, walk: &mut Walk, is_definite: bool) -> f64 {
        let (point, examined, scale) =
            (walk.position.point(), walk.active.examined(), &walk.gauges.scale);
        let mut random = Random::default();
        self.direction.fill(0.0);
        for &j in examined {
            // A variable on a bound can only go inwards, so start that way.
            let inward = walk.evaluator.bounds.status(j, point.x[j]).multiplier(1.0);
            self.direction[j] = scale.span(j, point.x[j])
                * inward.map_or(random.signed_weight(), |sign| sign * random.weight());
        }
        let turns = if is_definite { 2 } else { 12 };
        walk.curvature.turn_to_least(&mut self.direction, point, examined, scale, turns)
    }

    fn probe_least_curvature(&mut self, walk: &mut Walk, certain: bool) -> Result<bool, Stop> {
        if certain && walk.active.examined().len() == 1 && walk.evaluator.has_gradient {
            return Ok(false);
        }
        let least = self.aim_at_least_curvature(walk, certain);
        let is_weak = least <= SENSITIVE.max(flatness::least_trusted(walk)) || walk.iteration == 0;
        let lengths = if !certain {
            THOROUGH
        } else if is_weak {
            BRIEF
        } else {
            &[]
        };
        let mut seen = Sighting::default();
        if !lengths.is_empty()
            && self.probe(walk, lengths, |from, to, extent| {
                seen =
                    Sighting { rise: seen.rise.max(to.f - from.f), extent: seen.extent.max(extent) }
            })?
        {
            return Ok(true);
        }
        self.flatness = self.judge_flatness(walk, least, seen)?;
        Ok(false)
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
            self.probe(walk, if certain { BRIEF } else { &THOROUGH[..2] }, |from, to, _| {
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
            if self.probe(walk, BRIEF, |_, _, _| {})? {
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
        mut rejected: impl FnMut(&Point, &Point, f64),
    ) -> Result<bool, Stop> {
        let (point, length) = (walk.position.point(), norm(&self.direction));
        let Some(unit) = self.unit_step(walk) else { return Ok(false) };
        let reach = (0.999 * self.max_step / length / (lengths[0] * unit)).min(1.0);
        for step in
            lengths.iter().flat_map(|length| [1.0, -1.0].map(|side| side * length * unit * reach))
        {
            for (j, target) in self.trial.x.iter_mut().enumerate() {
                *target = walk.evaluator.bounds.advance(j, point.x[j], step * self.direction[j]);
            }
            if !self.is_in_range(&point.x) {
                continue;
            }
            let is_usable = walk.evaluator.evaluate_trial(&mut self.trial, point)?;
            if is_usable && self.trial.f < point.f - walk.tests.most_noise() {
                return Ok(true);
            }
            rejected(point, &self.trial, (step / unit).abs());
        }
        Ok(false)
    }

    /// The multiple of the direction that first moves a variable by its span.
    fn unit_step(&self, walk: &Walk) -> Option<f64> {
        let extent =
            walk.gauges.scale.extent(&walk.position.point().x, self.direction.iter().copied());
        (extent.is_normal() && norm(&self.direction).is_finite()).then(|| extent.recip())
    }
}
