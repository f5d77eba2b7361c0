//! The lines of one round, and how each is fitted to its samples. Nothing here makes a call.

use super::fit::{GradientSlopes, LineFit, LineParabola, NodeLayout};
use super::line::Line;
use super::step::{is_wall, response};
use crate::engine::certificate::directions::Directions;
use crate::engine::certificate::plan::SlopeSource;
use crate::engine::sampler::{Errors, Sampler};
use crate::engine::{EPS, OutOfMemory};
use crate::linalg::memory::{collected, reserved};
use crate::linalg::square::Square;
use crate::linalg::vector::largest_magnitude;
use std::ops::{Index, IndexMut};

/// The gradient's noise is measured from only two samples, so it may be this many times what they
/// show.
pub const SLOPE_NOISE_MARGIN: f64 = 2.0;

/// `lines[k]` is the line along direction k. A vector named z holds a number of steps along each
/// line.
pub struct Lines {
    pub directions: Directions,
    pub source: SlopeSource,
    pub target_rise: f64,
    pub(super) lines: Vec<Line>,
    /// With a gradient, entry `[node][k][i]` is the change in the derivative along direction i,
    /// between the point and that node of line k. From values the squares are empty.
    pub(super) derivative_changes: [Square; 2],
}

/// What was seen at the two nodes of a line.
#[derive(Clone, Default)]
pub struct NodeValues {
    /// F there, less F at the point.
    pub changes: [f64; 2],
    /// Whether the caller's gradient was zero in every variable.
    pub is_gradient_zero: [bool; 2],
}

impl Index<usize> for Lines {
    type Output = Line;

    fn index(&self, k: usize) -> &Line {
        &self.lines[k]
    }
}

impl IndexMut<usize> for Lines {
    fn index_mut(&mut self, k: usize) -> &mut Line {
        &mut self.lines[k]
    }
}

impl Lines {
    /// Plans a line along each direction. None has been sampled yet.
    pub(super) fn new(
        sampler: &Sampler,
        directions: Directions,
        source: SlopeSource,
        target_rise: f64,
    ) -> Result<Self, OutOfMemory> {
        let m = directions.len();
        let lines = collected((0..m).map(|k| Line::new(sampler, &directions, k, target_rise)))?;
        let order = if source == SlopeSource::Gradients { m } else { 0 };
        let derivative_changes = [Square::zero(order)?, Square::zero(order)?];
        Ok(Self { directions, source, target_rise, lines, derivative_changes })
    }

    pub fn len(&self) -> usize {
        self.lines.len()
    }

    pub fn iter(&self) -> std::slice::Iter<'_, Line> {
        self.lines.iter()
    }

    /// The line whose own variable is `j`, which must be examined.
    pub fn of_variable(&self, j: usize) -> &Line {
        &self[self.directions.position(j)]
    }

    /// The indices of the lines that pass `test`.
    pub fn select(&self, test: fn(&Line) -> bool) -> Result<Vec<usize>, OutOfMemory> {
        // Often there are none, and then nothing is allocated.
        let mut chosen = reserved(self.iter().filter(|line| test(line)).count())?;
        for (k, line) in self.iter().enumerate() {
            if test(line) {
                chosen.push(k);
            }
        }
        Ok(chosen)
    }

    /// Whether every line is as it would be at a regular minimum.
    pub fn are_all_parabolas_or_held(&self) -> bool {
        self.iter().all(|line| line.is_parabola() || line.is_held())
    }

    /// The most that any parabola may depart from F, as a share of its rise.
    pub fn worst_misfit(&self) -> f64 {
        let parabolas = self.iter().filter(|line| line.is_parabola());
        largest_magnitude(parabolas.map(|line| line.fit.misfit() + line.fit.error / line.fit.rise))
    }

    /// Adds `z` steps of line `k` to `x`.
    pub fn advance(&self, k: usize, z: f64, x: &mut [f64]) {
        self.directions.advance(k, z * self[k].step.length, x);
    }

    /// Sets `step` to the move in x that is `z[k]` steps along each line k.
    pub fn combine(&self, z: &[f64], step: &mut [f64]) {
        step.fill(0.0);
        for (k, &z) in z.iter().enumerate() {
            if z != 0.0 {
                self.advance(k, z, step);
            }
        }
    }

    /// The slope that `gradient` gives line `k`.
    pub fn slope(&self, k: usize, gradient: &[f64]) -> f64 {
        self[k].step.length * self.directions.project(k, |j| gradient[j])
    }

    /// How the gradient's slope along line `i` changes from the point to each node of line `k`.
    pub fn slope_changes(&self, i: usize, k: usize) -> [f64; 2] {
        [0, 1].map(|node| self.derivative_changes[node][k][i] * self[i].step.length)
    }

    /// The error in the slope of line `k` from noise: the gradient's noise, or from values F's.
    pub fn slope_noise(&self, sampler: &Sampler, k: usize) -> f64 {
        let step = &self[k].step;
        match self.source {
            SlopeSource::Gradients => {
                step.length.abs() * sampler.noise().along(self.directions.moves(k))
            }
            SlopeSource::Values => step.layout.amplification() * sampler.errors().noise,
        }
    }

    /// If the objective has no gradient, gives the sampler's point the one that has `slope(k)`
    /// along each line k.
    pub fn estimate_gradient(&self, sampler: &mut Sampler, slope: &dyn Fn(usize) -> f64) {
        let derivative = |k: usize| {
            let derivative = slope(k) / self[k].step.length;
            if derivative.is_finite() { derivative } else { 0.0 }
        };
        if let Some(gradient) = sampler.estimated_gradient() {
            self.directions.write_gradient(derivative, gradient);
        }
    }

    /// Fits line `k` to its latest samples, and decides whether its step must change.
    pub(super) fn fit_and_judge_step(&mut self, sampler: &Sampler, k: usize, values: &NodeValues) {
        if let Some(node) = (0..2).find(|&node| self.is_beyond_wall(k, node, values)) {
            self[k].retreat_from_wall(node);
            return;
        }
        let line = &mut self.lines[k];
        let errors = Errors { cancellation: line.cancellation, ..sampler.errors() };
        line.changes = values.changes;
        let rounding = errors.rounding_at_sample(line.through_values().rise, line.gross_rise());
        line.value_error = errors.noise + rounding;

        let mut wanted_rise = self.target_rise;
        let fit = match self.source {
            SlopeSource::Values => {
                // Samples on one side magnify the noise, so they must rise by more.
                let amplification = line.step.layout.amplification();
                let over_central = amplification / NodeLayout::Central.amplification();
                wanted_rise = wanted_rise.max(over_central * errors.min_rise());
                LineFit::unchecked(line.through_values(), amplification * line.value_error)
            }
            SlopeSource::Gradients => self.fit_to_slopes(sampler, k, rounding),
        };
        let line = &mut self[k];
        line.fit = fit;
        let parabola = LineParabola { slope: fit.slope, rise: fit.rise };
        line.step.judge(response(parabola, line.leaves_bound, wanted_rise));
    }

    fn is_beyond_wall(&self, k: usize, node: usize, values: &NodeValues) -> bool {
        let NodeValues { changes, is_gradient_zero } = values;
        let has_no_finite_slope =
            self.source == SlopeSource::Gradients && !self.slope_changes(k, k)[node].is_finite();
        has_no_finite_slope
            || is_wall(changes[node], changes[1 - node], is_gradient_zero[node], self.target_rise)
    }

    /// The slopes that the gradient gives along line `k`, at the point and at its own nodes.
    pub(super) fn gradient_slopes(&self, sampler: &Sampler, k: usize) -> GradientSlopes {
        GradientSlopes {
            at_point: self.slope(k, &sampler.point().g),
            changes: self.slope_changes(k, k),
        }
    }

    /// Fits line `k` to the gradient. `rounding` is the rounding error in F at its samples.
    fn fit_to_slopes(&self, sampler: &Sampler, k: usize, rounding: f64) -> LineFit {
        let line = &self[k];
        let gradient = &sampler.point().g;
        // A slope is a sum whose terms may cancel, and it has the rounding errors of those terms.
        let gross_derivative: f64 =
            self.directions.moves(k).map(|(j, speed)| (speed * gradient[j]).abs()).sum();
        let slope_error = rounding
            + EPS * gross_derivative * line.step.length.abs()
            + SLOPE_NOISE_MARGIN * self.slope_noise(sampler, k);
        let layout = line.step.layout;
        LineFit::from_slopes(
            layout,
            self.gradient_slopes(sampler, k),
            layout.amplification() * slope_error,
            line.changes,
            line.value_error,
        )
    }
}
