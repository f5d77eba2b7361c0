//! One line through the point: where it may go, and all that has been seen along it.

use super::fit::{LineFit, LineKind, LineParabola, OUTER_CHECK_FACTOR};
use super::step::LineStep;
use crate::engine::certificate::directions::{Directions, LEAST_PIVOT};
use crate::engine::certificate::farthest_move::idle_limit;
use crate::engine::sampler::{CLEAR, Sampler, rounding_error};
use crate::engine::{EPS, Status};
use crate::linalg::vector::norm_of;

/// With no curvature to go by, the first step is this share of the variables' size.
const FIRST_SHARE: f64 = 1e-4;
/// A variable takes part in a line if it has this share of the line's gross curvature.
pub const LEAST_PART: f64 = 1e-4;
/// A step is at least this many roundings of its own variable, or the nodes would be misplaced.
const LEAST_ROUNDINGS: f64 = 32.0;
/// The square of a shorter step would underflow.
const LEAST_STEP: f64 = 1e-150;
/// A line that owes this share of its rise to leaving the floor of a curved valley shows nothing of
/// that floor. A level valley gives 1, less the errors of the parabolas.
const MOST_BEND: f64 = 0.8;

pub struct Line {
    pub stride: LineStep,
    /// Whether its own variable is on a bound, so that it goes only one way.
    pub leaves_bound: bool,
    /// Whether bounds, and nothing else, stop it both ways.
    pub ends_at_bound: bool,
    /// The curvature that it would have if its variables did not cancel one another.
    pub gross_curvature: f64,
    /// The changes in F at the nodes.
    pub changes: [f64; 2],
    /// The error in each of those, from noise and rounding.
    pub value_error: f64,
    pub fit: LineFit,
    pub kind: LineKind,
    /// What moving along the other lines would win back of the rise at its samples.
    pub regained: f64,
}

impl Line {
    /// Plans the line along direction `k`, for samples that make F curve by `rise`.
    pub fn new(sampler: &Sampler, directions: &Directions, k: usize, rise: f64) -> Self {
        let (x, bounds, own) = (&sampler.point().x, sampler.bounds(), directions.variables[k]);
        let (mut size, mut gross_curvature) = (f64::INFINITY, 0.0);
        for (j, speed) in directions.moves(k) {
            size = size.min(sampler.size(j) / speed.abs());
            gross_curvature += speed * sampler.curvature(j) * speed;
        }

        let length = norm_of(directions.moves(k).map(|(_, speed)| speed));
        let farthest = OUTER_CHECK_FACTOR
            * farthest_step(sampler, directions, k, gross_curvature, rise)
                .unwrap_or(idle_limit(x[own], size));
        let limit = farthest.min(sampler.longest_step() / length);
        let mut room = [limit; 2];
        for (j, speed) in directions.moves(k) {
            let [behind, ahead] = bounds.room_along(j, x[j], speed);
            room = [room[0].min(behind), room[1].min(ahead)];
        }

        let curvature = directions.curvatures[k].abs().max(LEAST_PIVOT * gross_curvature);
        let expected = (2.0 * rise).sqrt() / curvature.sqrt();
        let first = if expected.is_normal() { expected } else { FIRST_SHARE * size };
        let shortest = LEAST_ROUNDINGS * EPS * (x[own] / directions.speed(k, own)).abs();
        let shortest = if shortest.is_finite() { shortest.max(LEAST_STEP) } else { LEAST_STEP };
        Self {
            stride: LineStep::new(first, shortest, room),
            leaves_bound: bounds.status(own, x[own]) != Status::Free,
            ends_at_bound: room[0].max(room[1]) < limit,
            gross_curvature,
            changes: [0.0; 2],
            value_error: 0.0,
            fit: LineFit::default(),
            kind: LineKind::Unknown,
            regained: 0.0,
        }
    }

    pub fn step(&self) -> f64 {
        self.stride.step
    }

    pub fn nodes(&self) -> [f64; 2] {
        self.stride.layout.nodes()
    }

    /// The parabola through the values of F alone.
    pub fn values(&self) -> LineParabola {
        LineParabola::through(self.nodes(), self.changes)
    }

    /// The gross curvature times the square of the step.
    pub fn gross_rise(&self) -> f64 {
        self.step() * self.gross_curvature * self.step()
    }

    pub fn is_parabola(&self) -> bool {
        self.kind == LineKind::Curved && self.fit.is_parabola()
    }

    /// Whether F rises along it only because it leaves the floor of a curved valley.
    pub fn is_bent(&self) -> bool {
        self.kind == LineKind::Curved && self.regained > MOST_BEND * self.values().rise
    }
}

/// How far line `k` can go before rounding errors could pass for the `rise`. `None` if it is made of
/// variables that do not affect F even alone, for which that would be absurdly far.
fn farthest_step(
    sampler: &Sampler,
    directions: &Directions,
    k: usize,
    gross_curvature: f64,
    rise: f64,
) -> Option<f64> {
    let affects_f = |(j, speed): (usize, f64)| {
        let curvature = sampler.curvature(j);
        speed * curvature * speed > LEAST_PART * gross_curvature
            && curvature * sampler.size(j).powi(2) > rise
    };
    let farthest = (rise / CLEAR).sqrt() / rounding_error(gross_curvature).sqrt();
    directions.moves(k).any(affects_f).then_some(farthest)
}
