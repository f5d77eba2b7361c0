//! One line through the point: where it may go, and all that has been seen along it.

use super::fit::{LineFit, LineKind, LineParabola, NodeLayout, OUTER_CHECK_FACTOR, classify};
use super::step::LineStep;
use crate::engine::certificate::directions::{Directions, MIN_SHARE_OF_GROSS_CURVATURE};
use crate::engine::certificate::farthest_move::farthest_move;
use crate::engine::differences::Verdict;
use crate::engine::sampler::{Cancellation, Sampler};
use crate::engine::{EPS, Status};
use crate::linalg::vector::norm_of;

/// With no curvature to go by, the first step is this share of the variables' size.
const FIRST_STEP_IN_SIZES: f64 = 1e-4;
/// A variable takes part in a line if it has over this share of the line's gross curvature.
pub const MIN_PART_IN_LINE: f64 = 1e-4;
/// A step is at least this many roundings of its own variable, or the nodes would be misplaced.
const MIN_LINE_STEP_IN_ROUNDINGS: f64 = 32.0;
/// The square of a shorter step would underflow.
const MIN_LINE_STEP: f64 = 1e-150;
/// A line is bent if the other lines would regain over this share of its rise. It then shows
/// nothing of the valley's floor. A level valley gives 1, less the errors of the parabolas.
const MIN_REGAINED_SHARE_IF_BENT: f64 = 0.8;

pub struct Line {
    pub step: LineStep,
    /// Whether its own variable is on a bound, so that it goes only one way.
    pub leaves_bound: bool,
    /// Whether bounds, and no other limit, stop it both ways.
    pub ends_at_bound: bool,
    /// See `gross_curvature`. This is its value from before the line was sampled.
    pub gross_curvature: f64,
    /// How rounding errors grow along it. Only a direction from a Jacobian is accurate enough to be
    /// followed as far as the lesser of the two kinds allows.
    pub cancellation: Cancellation,
    /// The changes in F at the nodes.
    pub changes: [f64; 2],
    /// The error in each of those, from noise and rounding.
    pub value_error: f64,
    pub fit: LineFit,
    pub kind: LineKind,
    /// How much of the rise at its samples a move along the other lines would win back. Step 3 sets
    /// it, for lines that are no parabolas.
    pub regained: f64,
}

impl Line {
    /// Plans the line along direction `k`, for samples that make F curve by `target_rise`.
    pub fn new(sampler: &Sampler, directions: &Directions, k: usize, target_rise: f64) -> Self {
        let own = directions.variables[k];
        let own_x = sampler.point().x[own];
        let gross_curvature = gross_curvature(sampler, directions, k);
        // The step at which the first of its variables has moved by its size.
        let mut size = f64::INFINITY;
        for (j, speed) in directions.moves(k) {
            size = size.min(sampler.size(j) / speed.abs());
        }

        let is_resolved = directions.is_resolved_by_jacobian(k);
        let in_residuals = Cancellation::InResiduals { f: sampler.point().f };
        let cancellation = if is_resolved { in_residuals } else { Cancellation::InF };
        let farthest =
            if has_effective_variable(sampler, directions, k, gross_curvature, target_rise) {
                cancellation.longest_step(target_rise, gross_curvature)
            } else {
                farthest_move(own_x, size)
            };
        let length = norm_of(directions.moves(k).map(|(_, speed)| speed));
        let limit = (OUTER_CHECK_FACTOR * farthest).min(sampler.longest_step() / length);
        let room = room_within_bounds(sampler, directions, k, limit);

        let min_curvature =
            if is_resolved { 0.0 } else { MIN_SHARE_OF_GROSS_CURVATURE * gross_curvature };
        let curvature = directions.curvatures[k].abs().max(min_curvature);
        let first = first_step(curvature, size, target_rise);
        let shortest = shortest_step(own_x, directions.speed(k, own));
        Self {
            step: LineStep::new(first, shortest, room),
            leaves_bound: sampler.bounds().status(own, own_x) != Status::Free,
            ends_at_bound: room[0].max(room[1]) < limit,
            gross_curvature,
            cancellation,
            changes: [0.0; 2],
            value_error: 0.0,
            fit: LineFit::default(),
            kind: LineKind::Unknown,
            regained: 0.0,
        }
    }

    /// Where the two samples lie, in steps.
    pub fn nodes(&self) -> [f64; 2] {
        self.step.layout.nodes()
    }

    /// Whether both samples are ahead of the point, for lack of room behind.
    pub fn is_one_sided(&self) -> bool {
        self.step.layout == NodeLayout::OneSided
    }

    /// The parabola through the values of F alone.
    pub fn through_values(&self) -> LineParabola {
        LineParabola::through(self.nodes(), self.changes)
    }

    /// The gross curvature times the square of the step.
    pub fn gross_rise(&self) -> f64 {
        self.step.length * self.gross_curvature * self.step.length
    }

    pub fn is_held(&self) -> bool {
        self.kind == LineKind::Held
    }

    pub fn is_parabola(&self) -> bool {
        self.kind == LineKind::Curved && self.fit.is_parabola()
    }

    /// Whether F rises along it on every side, and no less steeply farther out.
    pub fn is_at_least_blunt(&self) -> bool {
        self.kind == LineKind::Curved && self.fit.is_at_least_blunt(self.step.layout, self.changes)
    }

    /// Whether F rises along it only because it leaves the floor of a curved valley.
    pub fn is_bent(&self) -> bool {
        self.kind == LineKind::Curved
            && self.regained > MIN_REGAINED_SHARE_IF_BENT * self.through_values().rise
    }

    /// Forgets the latest samples, of which that at `node` (0 or 1) was beyond a wall.
    pub(super) fn retreat_from_wall(&mut self, node: usize) {
        self.step.retreat(self.nodes()[node]);
        self.changes = [0.0; 2];
        self.fit = LineFit::default();
    }

    /// Sets `kind`, once the line has all its samples.
    pub(super) fn classify(&mut self, negligible: f64) {
        let level_band = negligible + self.value_error;
        let kind = classify(&self.fit, self.leaves_bound, self.changes, level_band);
        // Off a bound F may rise as a root does, so a held line need not have found a step that
        // fits.
        let has_settled = self.step.verdict != Verdict::Rough || kind == LineKind::Held;
        let was_sampled = self.step.length != 0.0;
        self.kind = if has_settled && was_sampled { kind } else { LineKind::Unknown };
    }
}

/// Σ |Hⱼⱼ| speedⱼ²: the curvature that direction `k` would have if its variables did not cancel one
/// another. Rounding errors in F grow with this, and not with the true curvature.
pub fn gross_curvature(sampler: &Sampler, directions: &Directions, k: usize) -> f64 {
    let mut sum = 0.0;
    for (j, speed) in directions.moves(k) {
        sum += speed * sampler.curvature(j) * speed;
    }
    sum
}

/// Whether some variable that takes part in direction `k` would alone make F curve by `target_rise`
/// within its size. If none would, `Cancellation::longest_step` is absurdly far.
fn has_effective_variable(
    sampler: &Sampler,
    directions: &Directions,
    k: usize,
    gross_curvature: f64,
    target_rise: f64,
) -> bool {
    let min_part = MIN_PART_IN_LINE * gross_curvature;
    directions.moves(k).any(|(j, speed)| {
        let curvature = sampler.curvature(j);
        speed * curvature * speed > min_part && curvature * sampler.size(j).powi(2) > target_rise
    })
}

/// How far direction `k` can be followed backwards and forwards, up to `limit`.
fn room_within_bounds(
    sampler: &Sampler,
    directions: &Directions,
    k: usize,
    limit: f64,
) -> [f64; 2] {
    let mut room = [limit; 2];
    for (j, speed) in directions.moves(k) {
        let [behind, ahead] = sampler.bounds().room_along(j, sampler.point().x[j], speed);
        room = [room[0].min(behind), room[1].min(ahead)];
    }
    room
}

/// The step at which this `curvature` gives `target_rise`, or else a share of the line's `size`.
fn first_step(curvature: f64, size: f64, target_rise: f64) -> f64 {
    let expected = (2.0 * target_rise).sqrt() / curvature.sqrt();
    if expected.is_normal() { expected } else { FIRST_STEP_IN_SIZES * size }
}

/// The shortest step that survives the rounding of a variable that is at `x` and moves at `speed`.
fn shortest_step(x: f64, speed: f64) -> f64 {
    let shortest = MIN_LINE_STEP_IN_ROUNDINGS * EPS * (x / speed).abs();
    if shortest.is_finite() { shortest.max(MIN_LINE_STEP) } else { MIN_LINE_STEP }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::engine::testing::assert_table;

    #[test]
    fn the_first_step_gives_the_target_rise_if_a_curvature_is_known() {
        assert_table(
            |curvature| first_step(curvature, 1.0, 2.0),
            [("known", 16.0, 0.5), ("zero", 0.0, 1e-4), ("not a number", f64::NAN, 1e-4)],
        );
    }

    #[test]
    fn the_shortest_step_survives_rounding_and_squaring() {
        assert_table(
            |(x, speed)| shortest_step(x, speed),
            [
                ("ordinary", (-4.0, 2.0), 64.0 * EPS),
                ("at zero", (0.0, 2.0), 1e-150),
                ("the variable does not move", (4.0, 0.0), 1e-150),
            ],
        );
    }
}
