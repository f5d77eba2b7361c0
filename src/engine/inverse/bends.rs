//! Central differences about a minimum, along directions whose curvature is expected to be 1.
//! A step of length s then raises F by s²/2, whatever the units of the variables.

use super::{Doubt, TOLERANCE};
use crate::engine::evaluator::Point;
use crate::engine::{EPS, Need, Objective, OutOfMemory, Solution};
use crate::linalg::memory::{reserved, zeros};
use crate::linalg::symmetric::Symmetric;
use crate::linalg::vector::{add_scaled, all_finite, dot};

/// The ratio of one step to the last. With a whole number, their rounding errors often agree.
const GROWTH: f64 = 4.236;
/// Two steps that agree so well are not worth improving on.
const AMPLE: f64 = 1e-4;
/// A curvature that is out by a larger factor is noise, or belongs to some far part of F.
const SURPRISE: f64 = 16.0;
/// The first step if F, its gradient and x are all zero, so that nothing suggests one.
const FIRST_BLIND_STEP: f64 = 1e-30;
const MOST_STEPS: usize = 64;
/// The steps that may fail to improve on the best. One is too few if the best was luck.
const PATIENCE: usize = 2;

#[derive(Clone, Copy)]
pub struct Bend {
    step: f64,
    pub curvature: f64,
}

pub struct Bends<'b> {
    centre: &'b Solution<'b>,
    objective: &'b mut dyn Objective,
    calls: &'b mut usize,
    trial: Point,
    /// With a gradient, the Hessian times the last direction that was tried, and times the best.
    product: Vec<f64>,
    best_product: Vec<f64>,
}

impl<'b> Bends<'b> {
    pub fn new(
        centre: &'b Solution,
        objective: &'b mut dyn Objective,
        calls: &'b mut usize,
    ) -> Result<Self, OutOfMemory> {
        let (mut trial, m) = (Point::zero(centre.point.x.len())?, centre.free.len());
        trial.x.copy_from_slice(&centre.point.x);
        Ok(Self { centre, objective, calls, trial, product: zeros(m)?, best_product: zeros(m)? })
    }

    pub fn slope(&self, direction: &[f64]) -> f64 {
        self.centre.free.iter().zip(direction).map(|(&j, d)| self.centre.point.g[j] * d).sum()
    }

    /// Sets `matrix` to the Hessian in `basis`.
    pub fn fill(
        &mut self,
        basis: &[f64],
        distance: f64,
        matrix: &mut Symmetric,
    ) -> Result<(), Doubt> {
        let m = matrix.order();
        let (mut found, mut both): (Vec<Bend>, _) = (reserved(m)?, zeros(m)?);
        for (i, direction) in basis.chunks(m).enumerate() {
            let bend = self.along(direction, distance)?;
            *matrix.entry(i, i) = bend.curvature;
            for (j, other) in basis.chunks(m).enumerate().filter(|&(j, _)| j != i) {
                let earlier = found.get(j);
                if self.objective.has_gradient() {
                    // Each entry is seen twice, and the longer step has the less noise.
                    if earlier.is_none_or(|earlier| earlier.step < bend.step) {
                        *matrix.entry(i, j) = dot(other, &self.best_product);
                    }
                } else if let Some(earlier) = earlier {
                    let ratio = earlier.step / bend.step;
                    both.copy_from_slice(direction);
                    add_scaled(&mut both, ratio, other);
                    let separately = bend.curvature + ratio * ratio * earlier.curvature;
                    let together = self.curvature(&both, bend.step)?;
                    *matrix.entry(i, j) = (together - separately) / (2.0 * ratio);
                }
            }
            found.push(bend);
        }
        Ok(())
    }

    /// The minimum is `distance` away, and the curvature must hold farther out than that. Where the
    /// Hessian at the minimum is singular, the one here is only as large as that distance makes it,
    /// and does not hold.
    pub fn along(&mut self, direction: &[f64], distance: f64) -> Result<Bend, Doubt> {
        if !all_finite(direction) {
            return Err(Doubt::Singular);
        }
        // Steps well clear of rounding are best, but are too long if F has a large constant.
        for rounding in [0.1 * AMPLE, TOLERANCE] {
            let (first, longest) = self.range(direction, distance, rounding);
            if let Some(bend) = self.climb(direction, first, longest)? {
                return Ok(bend);
            }
        }
        Err(Doubt::Singular)
    }

    /// Lengthens the step until the curvatures agree, which rules out both noise and higher terms.
    fn climb(
        &mut self,
        direction: &[f64],
        mut step: f64,
        longest: f64,
    ) -> Result<Option<Bend>, Doubt> {
        // Noise shrinks by this much from one step to the next, so a better agreement is luck.
        let fading = if self.objective.has_gradient() { GROWTH } else { GROWTH * GROWTH };
        let (mut previous, mut spread, mut best, mut least) = (f64::NAN, 0.0, None, TOLERANCE);
        let (mut last, mut steepenings) = (MOST_STEPS, 0);
        for count in 1.. {
            if step > longest || least <= AMPLE || steepenings > PATIENCE {
                break;
            }
            let curvature = self.curvature(direction, step)?;
            spread = (curvature - previous).abs().max(spread / fading);
            let discord = spread / curvature;
            if count >= 3 && discord < least && (1.0 / SURPRISE..=SURPRISE).contains(&curvature) {
                (best, least) = (Some(Bend { step, curvature }), discord);
                std::mem::swap(&mut self.product, &mut self.best_product);
                last = count + PATIENCE;
            } else if count >= last || !curvature.is_finite() {
                break;
            }
            // Noise fades, so this is F itself, and longer steps would only stray farther.
            steepenings = if curvature > previous.max(SURPRISE) { steepenings + 1 } else { 0 };
            (previous, step) = (curvature, GROWTH * step);
        }
        Ok(best)
    }

    /// The first step at which F and x bring a relative error of only `rounding`; and half the room
    /// in the box, so that two steps can be taken together.
    fn range(&self, direction: &[f64], distance: f64, rounding: f64) -> (f64, f64) {
        let Solution { point, bounds, free, .. } = self.centre;
        let (mut resolution, mut room) = (f64::INFINITY, f64::MAX);
        for (&j, d) in free.iter().zip(direction).filter(|(_, d)| **d != 0.0) {
            let (x, (down, up)) = (point.x[j], bounds.room(j, point.x[j]));
            resolution = resolution.min(EPS * (x / d).abs());
            room = room.min(up.min(-down).min(f64::MAX - x.abs()) / d.abs());
        }
        let resolved = (EPS * point.f.abs() / rounding).sqrt().max(resolution / rounding);
        let first = resolved.max(distance / GROWTH);
        (if first > 0.0 { first } else { FIRST_BLIND_STEP }, 0.5 * room)
    }

    fn curvature(&mut self, direction: &[f64], step: f64) -> Result<f64, Doubt> {
        let Solution { point, bounds, free, .. } = self.centre;
        let has_gradient = self.objective.has_gradient();
        let need = if has_gradient { Need::ValueAndGradient } else { Need::Value };
        let mut rise = 0.0;
        self.product.fill(0.0);
        for step in [step, -step] {
            let Point { x, f, g } = &mut self.trial;
            for (&j, d) in free.iter().zip(direction) {
                x[j] = bounds.clamp(j, point.x[j] + step * d);
            }
            *self.calls += 1;
            self.objective.evaluate(x, f, g, need)?;
            rise += *f - point.f;
            self.product.iter_mut().zip(free).for_each(|(sum, &j)| *sum += 0.5 * g[j] / step);
        }
        // The gradient means nothing where F is undefined.
        let from_gradient = has_gradient && rise.is_finite();
        Ok(if from_gradient { dot(direction, &self.product) } else { rise / step / step })
    }
}
