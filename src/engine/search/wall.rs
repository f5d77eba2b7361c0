//! A wall: a surface beyond which F is not finite, or jumps up. It is treated as a bound that
//! nobody declared. Its normal is found by bisection, and steps then keep to this side of it.

use crate::engine::OutOfMemory;
use crate::engine::differences::Scale;
use crate::engine::problem::{Evaluator, Need, Point, Stop};
use crate::linalg::memory::{collected, zeros};
use crate::linalg::vector::{largest_magnitude, norm, norm_of};

/// The halvings that place the wall along a line, and those that give each angle of its normal.
const HALVINGS: (usize, usize) = (8, 6);
/// A survey's probes are this many times the doubt about where the wall is.
const PROBE: f64 = 64.0;
/// Each survey of the same wall looks this much more closely at the angles.
const REFINEMENT: f64 = 0.1;

/// Two steps along a line, between which F may jump up from `f` by `height`.
#[derive(Clone, Copy, Debug)]
pub struct Obstacle {
    pub near: f64,
    pub far: f64,
    pub f: f64,
    /// NaN if F is not finite there, or is a penalty.
    pub height: f64,
    /// A rise that the slope could not account for.
    pub least_jump: f64,
}

pub struct Wall {
    /// Points out of the feasible side. It has length 1 in `units`.
    normal: Vec<f64>,
    units: Vec<f64>,
    /// A point that is just beyond the wall.
    outside: Vec<f64>,
    /// The angle by which the normal may be wrong.
    tilt: f64,
    /// The part of the gap that the next step may close.
    boldness: f64,
    /// Whether the last step was changed for the wall's sake, and whether it ran mostly along it.
    pub is_active: bool,
    is_sliding: bool,
    gradient: Vec<f64>,
}

impl Wall {
    /// The calls that a survey takes for so many variables.
    pub fn price(variables: usize) -> usize {
        HALVINGS.0 + HALVINGS.1 * variables
    }

    /// Looks into an obstacle on the line `from + step * direction`. `None` if F is only steep there.
    /// The angles are measured against those of the `earlier` wall, if there is one.
    pub fn survey(
        evaluator: &mut Evaluator,
        (from, direction): (&Point, &[f64]),
        mut obstacle: Obstacle,
        scale: &Scale,
        earlier: Option<Wall>,
    ) -> Result<Option<Self>, Stop> {
        let (n, bounds) = (from.x.len(), evaluator.bounds);
        // The probes must keep within the caller's limit on steps.
        if obstacle.far * norm(direction) > 0.5 * evaluator.max_step {
            return Ok(None);
        }
        let ceiling = obstacle.f
            + if obstacle.height.is_nan() { obstacle.least_jump } else { 0.5 * obstacle.height };
        let is_blocked = |f: f64| !(f.is_finite() && f < ceiling);
        for _ in 0..HALVINGS.0 {
            let (step, mut f) = (0.5 * (obstacle.near + obstacle.far), 0.0);
            let place = |_, x: &mut [f64]| bounds.advance_all(x, &from.x, step, direction);
            evaluator.evaluate_each(&from.x, 1, Need::Value, place, |_, sample| f = sample.f)?;
            if is_blocked(f) {
                obstacle.far = step;
            } else if f > obstacle.f + 1e-3 * obstacle.height {
                return Ok(None);
            } else {
                obstacle.near = step;
            }
        }
        let (mut outside, mut inside) = (zeros(n)?, zeros(n)?);
        bounds.advance_all(&mut outside, &from.x, obstacle.far, direction);
        bounds.advance_all(&mut inside, &from.x, obstacle.near, direction);
        let units = collected(
            (0..n).map(|j| earlier.as_ref().map_or(scale.unit(j, inside[j]), |wall| wall.units[j])),
        )?;

        // A direction that is known to cross the wall, with room to go both ways.
        let has_room = |j: usize| bounds.lower[j] < inside[j] && inside[j] < bounds.upper[j];
        let mut across = collected((0..n).map(|j| (outside[j] - inside[j]) / units[j]))?;
        let longest = 0.25 * evaluator.max_step / largest_magnitude(units.iter().copied());
        let reach = (PROBE * norm(&across)).min(longest);
        if let Some(wall) = &earlier {
            across.copy_from_slice(&wall.normal);
        }
        (0..n).filter(|&j| !has_room(j)).for_each(|j| across[j] = 0.0);
        let length = norm(&across);
        if !(length > 0.0 && reach > 0.0) {
            return Ok(None);
        }
        across.iter_mut().for_each(|speed| *speed /= length);
        let expected =
            |j: usize| earlier.as_ref().map_or(across[j], |wall| wall.normal[j] / length);
        let range = earlier.as_ref().map_or(1.0, |wall| (wall.tilt / REFINEMENT).min(1.0) * 0.5);

        // Moving variable j by 1 comes as near to the wall as moving across by its `ratio`.
        let ratio = |j: usize, angle: f64| {
            if earlier.is_some() { expected(j) + range * angle.tan() } else { angle.tan() }
        };
        let mut variables = collected(0..n)?;
        variables.retain(|&j| !bounds.is_constant(j));
        let side = |j: usize| {
            if bounds.upper[j] - inside[j] >= inside[j] - bounds.lower[j] { 1.0 } else { -1.0 }
        };
        let mut angles = collected(variables.iter().map(|_| 0.0_f64))?;
        let mut turn = std::f64::consts::FRAC_PI_2;
        for _ in 0..HALVINGS.1 {
            let tried = collected(angles.iter().copied())?;
            let place = |k: usize, x: &mut [f64]| {
                let (j, ratio) = (variables[k], ratio(variables[k], tried[k]));
                let room =
                    (bounds.upper[j] - inside[j]).max(inside[j] - bounds.lower[j]) / units[j];
                let length = side(j) * (reach / (1.0 + ratio * ratio).sqrt()).min(room);
                (0..n).for_each(|i| {
                    x[i] += length * units[i] * (f64::from(i == j) - ratio * across[i])
                });
            };
            turn *= 0.5;
            evaluator.evaluate_each(
                &inside,
                variables.len(),
                Need::Value,
                place,
                |k, sample| {
                    angles[k] +=
                        side(variables[k]) * if is_blocked(sample.f) { turn } else { -turn };
                },
            )?;
        }
        let mut normal = zeros(n)?;
        for (&j, &angle) in variables.iter().zip(&angles) {
            // Most walls involve only a few variables.
            let may_be_zero =
                ratio(j, angle - 1.001 * turn) * ratio(j, angle + 1.001 * turn) <= 0.0;
            normal[j] = if may_be_zero { 0.0 } else { ratio(j, angle) };
        }
        let (length, steepest) =
            (norm(&normal), largest_magnitude(angles.iter().map(|angle| angle.tan())));
        normal.iter_mut().for_each(|entry| *entry /= length);
        let tilt = (range * turn * (1.0 + steepest * steepest) / length).min(0.3);
        let wall = Self {
            normal,
            units,
            outside,
            tilt,
            boldness: 0.5,
            is_active: false,
            is_sliding: false,
            gradient: zeros(n)?,
        };
        Ok(length.is_normal().then_some(wall))
    }

    /// How far a step goes towards the wall.
    fn approach(&self, step: impl Iterator<Item = f64>) -> f64 {
        step.zip(&self.normal)
            .zip(&self.units)
            .map(|((step, normal), unit)| normal * step / unit)
            .sum()
    }

    fn gap(&self, x: &[f64]) -> f64 {
        self.approach(self.outside.iter().zip(x).map(|(outside, x)| outside - x))
    }

    /// Whether `x` is beyond where the wall was thought to be.
    pub fn is_behind(&self, x: &[f64]) -> bool {
        !(self.gap(x) > 0.0)
    }

    /// Changes `step`, if it would come too near, to the model's best step that does not. `solve`
    /// gives the model's step for any gradient, and the multiplier is found by the secant method.
    pub fn deflect(
        &mut self,
        point: &Point,
        step: &mut Vec<f64>,
        mut solve: impl FnMut(&[f64], &mut Vec<f64>) -> Result<(), OutOfMemory>,
    ) -> Result<(), OutOfMemory> {
        const ITERATIONS: usize = 8;
        let room = self.boldness * self.gap(&point.x);
        let sideways = |wall: &Self, step: &[f64]| {
            let ahead = wall.approach(step.iter().copied());
            let moves =
                step.iter().zip(&wall.units).zip(&wall.normal).filter(|term| *term.1 != 0.0);
            wall.tilt * norm_of(moves.map(|((step, unit), normal)| step / unit - ahead * normal))
        };
        let excess = |wall: &Self, step: &[f64]| {
            wall.approach(step.iter().copied()) + sideways(wall, step) - room
        };
        let (mut low, mut high) = ((0.0, excess(self, step)), None::<(f64, f64)>);
        self.is_active = low.1 > 0.0;
        // With this multiplier the step would gain nothing.
        let most = -crate::engine::problem::slope_along(&point.g, step)
            / self.approach(step.iter().copied()).max(low.1);
        let (mut multiplier, first) = (0.5 * most, low.1);
        for iteration in (0..ITERATIONS).filter(|_| first > 0.0) {
            for (j, slope) in self.gradient.iter_mut().enumerate() {
                *slope = point.g[j] + multiplier * self.normal[j] / self.units[j];
            }
            solve(&self.gradient, step)?;
            let here = (multiplier, excess(self, step));
            if here.1.abs() <= 0.2 * (room + sideways(self, step)) || iteration + 1 == ITERATIONS {
                break;
            }
            let other = if here.1 > 0.0 { high.unwrap_or(low) } else { low };
            if here.1 > 0.0 {
                low = here
            } else {
                high = Some(here)
            }
            let secant = here.0 - here.1 * (here.0 - other.0) / (here.1 - other.1);
            multiplier = if secant > low.0 && secant < high.map_or(4.0 * low.0, |high| high.0) {
                secant
            } else {
                high.map_or(2.0 * low.0, |high| 0.5 * (low.0 + high.0))
            };
        }
        self.is_sliding = 4.0 * sideways(self, step) > room;
        Ok(())
    }

    /// Records a step that met no obstacle. After a few, the wall is not where it was thought to be.
    pub fn pass(&mut self) {
        if self.is_active && !self.is_sliding {
            self.boldness *= 1.5;
        }
    }

    /// Records a step that was blocked at `outside`. Returns whether the wall accounts for that, or
    /// has to be surveyed again.
    pub fn meet(&mut self, outside: impl Fn(&mut [f64])) -> bool {
        outside(&mut self.outside);
        self.boldness = 0.5;
        self.is_active && !self.is_sliding
    }
}
