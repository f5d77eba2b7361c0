//! Search directions from the factorised model.

mod box_step;

use super::convergence::Length;
use super::evaluator::Point;
use super::line_search::slope_along;
use super::model::Model;
use super::scale::Scale;
use super::{Bounds, OutOfMemory};
use crate::linalg::memory::zeros;
use crate::linalg::vector::{all_finite, largest_magnitude, norm};
use box_step::BoxStep;

pub struct Direction {
    pub vector: Vec<f64>,
    pub length: Length,
    /// Its length in the variables' spans, by which the trust in it is limited.
    pub extent: f64,
    /// The fall in F that the model predicts for the whole of `vector`.
    pub gain: f64,
    box_step: BoxStep,
}

impl Direction {
    pub fn new(n: usize) -> Result<Self, OutOfMemory> {
        Ok(Self {
            vector: zeros(n)?,
            length: Length::default(),
            extent: 0.0,
            gain: 0.0,
            box_step: BoxStep::new(n)?,
        })
    }

    pub fn clear(&mut self) {
        self.vector.fill(0.0);
    }

    /// The Newton step in the free variables, whatever the bounds.
    pub fn solve(&mut self, model: &mut Model, point: &Point, free: &[usize]) {
        newton_step(&mut self.vector, model, &point.g, free);
        if !all_finite(&self.vector) {
            let steepest =
                largest_magnitude(free.iter().map(|&j| point.g[j])).max(f64::MIN_POSITIVE);
            free.iter().for_each(|&j| self.vector[j] = -point.g[j] / steepest);
        }
    }

    /// The step that each free variable would take alone, and a span at most.
    pub fn solve_diagonal(&mut self, model: &Model, point: &Point, free: &[usize], scale: &Scale) {
        for &j in free {
            let least = point.g[j].abs() / scale.span(j, point.x[j]);
            self.vector[j] =
                -point.g[j] / model.diagonal(j).abs().max(least).max(f64::MIN_POSITIVE);
        }
    }

    /// To be called once `vector` is final.
    #[inline]
    pub fn measure(&mut self, point: &Point, scale: &Scale) {
        let moves = self.vector.iter().zip(&point.x).enumerate();
        let own = moves.map(|(j, (step, &x))| step / scale.size(j, x).max(1e-7 * x.abs()));
        self.length = Length { written: norm(&self.vector), own: largest_magnitude(own) };
        self.extent = scale.extent(&point.x, self.vector.iter().copied());
        self.gain = -0.5 * slope_along(&point.g, &self.vector);
    }

    /// Holds still any released variable that the step would push straight out of the box.
    /// Its share of the slope was uphill, so the rest is still a descent direction.
    pub fn hold_at_bounds(&mut self, point: &Point, bounds: Bounds) {
        for (j, speed) in self.vector.iter_mut().enumerate() {
            if bounds.status(j, point.x[j]).multiplier(*speed).is_some_and(|inward| inward < 0.0) {
                *speed = 0.0;
            }
        }
    }

    /// Turns the Newton step into a step to the model's minimum within the box, or near it.
    pub fn fit_to_box(&mut self, model: &mut Model, point: &Point, bounds: Bounds, free: &[usize]) {
        self.box_step.fit(&mut self.vector, model, point, bounds, free);
    }
}

#[inline]
fn newton_step(step: &mut [f64], model: &mut Model, gradient: &[f64], subset: &[usize]) {
    step.fill(0.0);
    subset.iter().for_each(|&j| step[j] = -gradient[j]);
    model.solve(step);
}
