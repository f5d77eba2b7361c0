//! Measures a wall as a plane, by bisection: first its position along the blocked line, and then its
//! slant in each variable.

use std::f64::consts::FRAC_PI_2;

use super::plane::{Plane, Wall};
use crate::engine::OutOfMemory;
use crate::engine::problem::{Bounds, Evaluator, Need, Stop};
use crate::engine::search::line_search::Obstacle;
use crate::engine::search::position::Position;
use crate::linalg::memory::{collected, indices, zeros};
use crate::linalg::vector::{all_finite, largest_magnitude, norm};

/// The bisections that place the wall along the line. Each is one call.
const POSITION_BISECTIONS: usize = 8;
/// The bisections of each variable's angle. Each is a call for every variable.
const ANGLE_BISECTIONS: usize = 6;
/// A probe may be this share of the caller's limit on steps from the wall, and the wall the second
/// share from the point. Together they keep the calls within that limit.
const MAX_PROBE_SHARE: f64 = 0.25;
const MAX_DISTANCE_SHARE: f64 = 0.5;
/// If F has gone up by this share of the obstacle's height on its near side, it is steep and no wall.
const MAX_FOOT_SHARE: f64 = 1e-3;
/// A probe is this many times as long as the doubt in the wall's position, which then spoils its angle
/// by less than the last bisection does.
const PROBE_LENGTH_RATIO: f64 = 64.0;
/// A second survey of a wall looks round the first one's normal. Its spread is greatest if the first had
/// this angle error or more, and is smaller in proportion otherwise, so that each survey is finer.
const COARSE_ANGLE_ERROR: f64 = 0.1;
const MAX_RESURVEY_SPREAD: f64 = 0.5;
/// An angle's error is widened by this factor in the test for zero, which may lie at its very end.
const ZERO_TEST_MARGIN: f64 = 1.001;
/// With a larger angle error than this, hardly any step along the wall would be allowed.
const MAX_ANGLE_ERROR: f64 = 0.3;

/// The calls that a survey takes for `n` variables.
pub fn calls(n: usize) -> usize {
    POSITION_BISECTIONS + ANGLE_BISECTIONS * n
}

/// Measures an obstacle on the line from the current point along `direction`. An `earlier` survey of
/// the same wall is refined. `None` if F is only steep there, or there is no room to measure.
pub fn measure(
    evaluator: &mut Evaluator,
    current: &Position,
    direction: &[f64],
    obstacle: Obstacle,
    earlier: Option<&Wall>,
) -> Result<Option<Wall>, Stop> {
    if obstacle.far * norm(direction) > MAX_DISTANCE_SHARE * evaluator.max_step {
        return Ok(None);
    }
    let earlier = earlier.map(|wall| &wall.plane);
    let Some(obstacle) = locate(evaluator, &current.point.x, direction, obstacle)? else {
        return Ok(None);
    };
    let crossing = Crossing::new(evaluator.bounds, current, direction, &obstacle, earlier)?;
    // A step that overflows is no wall, and the objective must never see such a point.
    if !all_finite(&crossing.inside) {
        return Ok(None);
    }
    let Some(probes) = WallProbes::new(evaluator.bounds, evaluator.max_step, crossing, earlier)?
    else {
        return Ok(None);
    };
    let angles = probes.bisect_angles(evaluator, &obstacle)?;
    match probes.into_plane(&angles)? {
        Some(plane) => Ok(Some(Wall::new(plane)?)),
        None => Ok(None),
    }
}

/// Narrows the obstacle by bisection. `None` if F proves to go up smoothly.
fn locate(
    evaluator: &mut Evaluator,
    from: &[f64],
    direction: &[f64],
    mut obstacle: Obstacle,
) -> Result<Option<Obstacle>, Stop> {
    let bounds = evaluator.bounds;
    for _ in 0..POSITION_BISECTIONS {
        let step = 0.5 * (obstacle.near + obstacle.far);
        let place = |_, x: &mut [f64]| bounds.advance_all(x, from, step, direction);
        let mut f = 0.0;
        evaluator
            .evaluate_each(from, 1, Need::Value, &place, &mut |_, evaluation| f = evaluation.f)?;
        if obstacle.blocks(f) {
            obstacle.far = step;
        } else if f > obstacle.f + MAX_FOOT_SHARE * obstacle.height {
            return Ok(None);
        } else {
            obstacle.near = step;
        }
    }
    Ok(Some(obstacle))
}

/// Two points close together, with the wall between them.
struct Crossing {
    inside: Vec<f64>,
    outside: Vec<f64>,
    /// The units of the variables. A second survey keeps those of the first.
    units: Vec<f64>,
}

impl Crossing {
    fn new(
        bounds: Bounds,
        current: &Position,
        direction: &[f64],
        obstacle: &Obstacle,
        earlier: Option<&Plane>,
    ) -> Result<Self, OutOfMemory> {
        let n = direction.len();
        let mut outside = zeros(n)?;
        let mut inside = zeros(n)?;
        bounds.advance_all(&mut outside, &current.point.x, obstacle.far, direction);
        bounds.advance_all(&mut inside, &current.point.x, obstacle.near, direction);
        let unit = |j: usize| match earlier {
            Some(plane) => plane.units[j],
            None => current.scale.unit(j, inside[j]),
        };
        let units = collected((0..n).map(unit))?;
        Ok(Self { inside, outside, units })
    }
}

/// The calls that measure the normal. All lengths are in units.
///
/// Moving variable j by 1 approaches the wall as much as moving `across` by some ratio, and those
/// ratios are proportional to the normal. A probe moves j, and moves back across by a guess at the
/// ratio. Whether it is blocked says if the guess is too small or too large. The ratio may be any
/// number, so it is an angle that is bisected: see `ratio`.
struct WallProbes<'a> {
    bounds: Bounds<'a>,
    crossing: Crossing,
    /// Those that are not constant.
    variables: Vec<usize>,
    /// A direction that crosses the wall, of length 1. It moves no variable that is on a bound.
    across: Vec<f64>,
    /// The length that it had before it was scaled to 1.
    across_norm: f64,
    probe_length: f64,
    /// The normal that an earlier survey found.
    earlier_normal: Option<&'a [f64]>,
    /// How much the ratio changes with the tangent of the angle.
    spread: f64,
}

/// The result of bisecting the angles.
struct WallAngles {
    /// One for each of `WallProbes::variables`.
    values: Vec<f64>,
    /// The most by which each is wrong.
    error: f64,
}

impl<'a> WallProbes<'a> {
    /// `None` if the bounds or the limit on steps leave no room for probes.
    fn new(
        bounds: Bounds<'a>,
        max_step: f64,
        crossing: Crossing,
        earlier: Option<&'a Plane>,
    ) -> Result<Option<Self>, OutOfMemory> {
        let Crossing { inside, outside, units } = &crossing;
        let n = inside.len();
        let mut across = collected((0..n).map(|j| (outside[j] - inside[j]) / units[j]))?;
        let longest = MAX_PROBE_SHARE * max_step / largest_magnitude(units.iter().copied());
        let probe_length = (PROBE_LENGTH_RATIO * norm(&across)).min(longest);
        let mut spread = 1.0;
        if let Some(plane) = earlier {
            across.copy_from_slice(&plane.normal);
            spread = (plane.angle_error / COARSE_ANGLE_ERROR).min(1.0) * MAX_RESURVEY_SPREAD;
        }
        for j in 0..n {
            let has_room_both_ways = bounds.lower[j] < inside[j] && inside[j] < bounds.upper[j];
            if !has_room_both_ways {
                across[j] = 0.0;
            }
        }
        let across_norm = norm(&across);
        if !(across_norm > 0.0 && probe_length > 0.0) {
            return Ok(None);
        }
        for speed in &mut across {
            *speed /= across_norm;
        }
        let mut variables = indices(n)?;
        variables.retain(|&j| !bounds.is_constant(j));
        Ok(Some(Self {
            bounds,
            crossing,
            variables,
            across,
            across_norm,
            probe_length,
            earlier_normal: earlier.map(|plane| &plane.normal[..]),
            spread,
        }))
    }

    /// The ratio for which an angle stands. An angle of zero gives the earlier survey's, or else zero.
    fn ratio(&self, j: usize, angle: f64) -> f64 {
        match self.earlier_normal {
            Some(normal) => normal[j] / self.across_norm + self.spread * angle.tan(),
            None => angle.tan(),
        }
    }

    /// The sign of the way in which variable `j` has more room.
    fn side(&self, j: usize) -> f64 {
        let x = self.crossing.inside[j];
        if self.bounds.upper[j] - x >= x - self.bounds.lower[j] { 1.0 } else { -1.0 }
    }

    /// Moves `x` from the inside point to the probe of variable `j` at this angle.
    fn place(&self, j: usize, angle: f64, x: &mut [f64]) {
        let Crossing { inside, units, .. } = &self.crossing;
        let ratio = self.ratio(j, angle);
        let room = (self.bounds.upper[j] - inside[j]).max(inside[j] - self.bounds.lower[j]);
        let length = (self.probe_length / (1.0 + ratio * ratio).sqrt()).min(room / units[j]);
        let step = self.side(j) * length;
        for (i, x) in x.iter_mut().enumerate() {
            *x += step * units[i] * (f64::from(i == j) - ratio * self.across[i]);
        }
    }

    /// Each bisection probes all the variables in one batch.
    fn bisect_angles(
        &self,
        evaluator: &mut Evaluator,
        obstacle: &Obstacle,
    ) -> Result<WallAngles, Stop> {
        let count = self.variables.len();
        let mut angles = zeros(count)?;
        let mut tried = zeros(count)?;
        let mut error = FRAC_PI_2;
        for _ in 0..ANGLE_BISECTIONS {
            tried.copy_from_slice(&angles);
            error *= 0.5;
            evaluator.evaluate_each(
                &self.crossing.inside,
                count,
                Need::Value,
                &|k, x| self.place(self.variables[k], tried[k], x),
                &mut |k, evaluation| {
                    let turn = if obstacle.blocks(evaluation.f) { error } else { -error };
                    angles[k] += self.side(self.variables[k]) * turn;
                },
            )?;
        }
        Ok(WallAngles { values: angles, error })
    }

    /// `None` if the angles give no normal, since every ratio may be zero.
    fn into_plane(self, angles: &WallAngles) -> Result<Option<Plane>, OutOfMemory> {
        let mut normal = zeros(self.across.len())?;
        let margin = ZERO_TEST_MARGIN * angles.error;
        for (&j, &angle) in self.variables.iter().zip(&angles.values) {
            // Most walls involve only a few variables, so a ratio that may be zero is taken to be.
            let may_be_zero = self.ratio(j, angle - margin) * self.ratio(j, angle + margin) <= 0.0;
            normal[j] = if may_be_zero { 0.0 } else { self.ratio(j, angle) };
        }
        let length = norm(&normal);
        if !length.is_normal() {
            return Ok(None);
        }
        for entry in &mut normal {
            *entry /= length;
        }
        // The derivative of tan is 1 + tan².
        let steepest = largest_magnitude(angles.values.iter().map(|angle| angle.tan()));
        let ratio_error = self.spread * angles.error * (1.0 + steepest * steepest);
        let angle_error = (ratio_error / length).min(MAX_ANGLE_ERROR);
        let Crossing { outside, units, .. } = self.crossing;
        Ok(Some(Plane { units, normal, angle_error, outside }))
    }
}
