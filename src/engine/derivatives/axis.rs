//! Differences of F along one variable. Nothing here decides anything.

use crate::engine::differences::{evaluate_unless_overflowed, shortest_step_from};
use crate::engine::{Halt, Objective};

/// What F does over one step each way.
#[derive(Clone, Copy)]
pub struct CentralDifference {
    pub step: f64,
    /// F(x + step) - F(x - step).
    pub change: f64,
    /// F(x + step) - 2 F(x) + F(x - step).
    pub bend: f64,
}

impl CentralDifference {
    pub fn slope(self) -> f64 {
        0.5 * self.change / self.step
    }

    pub fn curvature(self) -> f64 {
        self.bend / self.step / self.step
    }

    /// The most that `curvature` is out by, if each value is out by `error`.
    pub fn curvature_error(self, error: f64) -> f64 {
        4.0 * error / self.step / self.step
    }
}

/// The line through a point along one variable.
pub struct Axis<'a> {
    objective: &'a mut dyn Objective,
    point: &'a mut [f64],
    /// Room for any gradient that the objective gives.
    gradient: &'a mut [f64],
    variable: usize,
    /// The variable's value at the point, and F there.
    pub x: f64,
    pub f: f64,
}

impl<'a> Axis<'a> {
    pub fn new(
        objective: &'a mut dyn Objective,
        point: &'a mut [f64],
        gradient: &'a mut [f64],
        variable: usize,
        f: f64,
    ) -> Self {
        Self { x: point[variable], objective, point, gradient, variable, f }
    }

    /// The step nearest to `step` that can be taken exactly, either way.
    pub fn exact_step(&self, step: f64) -> f64 {
        (self.x.abs() + step.max(shortest_step_from(self.x))) - self.x.abs()
    }

    /// F(x + step) - F(x).
    pub fn change(&mut self, step: f64) -> Result<f64, Halt> {
        self.point[self.variable] = self.x + step;
        let mut value = f64::NAN;
        let called =
            evaluate_unless_overflowed(self.objective, self.point, &mut value, self.gradient);
        self.point[self.variable] = self.x;
        called.map(|()| value - self.f)
    }

    pub fn central(&mut self, step: f64) -> Result<CentralDifference, Halt> {
        let step = self.exact_step(step);
        let ahead = self.change(step)?;
        let behind = self.change(-step)?;
        Ok(CentralDifference { step, change: ahead - behind, bend: ahead + behind })
    }
}
