//! The gradient and the Hessian at one point, by differences, for a caller who wants to see them.
//! It is no part of a run.
//!
//! | File | Job |
//! |---|---|
//! | `axis` | Central differences of F along one variable |
//! | `variable` | Chooses that variable's intervals, and says how far to trust its derivatives |

mod axis;
mod variable;

pub use variable::{Quality, VariableEstimate};

use super::differences::evaluate_unless_overflowed;
use super::{Halt, Need, Objective, OutOfMemory};
use crate::linalg::memory::{copied, reserved, zeros};
use axis::Axis;
use variable::estimate_variable;

/// Call `evaluate_base`, then `estimate_variables`, and then any of the rest.
pub struct Estimator<'a> {
    objective: &'a mut dyn Objective,
    /// The point. Each difference moves it, and puts it back.
    x: Vec<f64>,
    pub f: f64,
    /// As the objective gave it at the point, if it gives one.
    pub supplied_gradient: Vec<f64>,
    /// Room for the gradient at a neighbour.
    moved_gradient: Vec<f64>,
    pub variables: Vec<VariableEstimate>,
}

impl<'a> Estimator<'a> {
    pub fn new(objective: &'a mut dyn Objective, x: &[f64]) -> Result<Self, OutOfMemory> {
        Ok(Self {
            objective,
            x: copied(x)?,
            f: f64::NAN,
            supplied_gradient: zeros(x.len())?,
            moved_gradient: zeros(x.len())?,
            variables: reserved(x.len())?,
        })
    }

    pub fn evaluate_base(&mut self) -> Result<(), Halt> {
        let gradient = &mut self.supplied_gradient;
        self.objective.evaluate(&self.x, &mut self.f, gradient, Need::ValueAndGradient)
    }

    /// Fills `variables`. `precision` is the error in F over 1 + |F|. `forward_intervals` has the
    /// caller's guess for each variable, which is ignored unless it is positive.
    pub fn estimate_variables(
        &mut self,
        precision: f64,
        forward_intervals: &[f64],
    ) -> Result<(), Halt> {
        for (j, &guess) in forward_intervals.iter().enumerate() {
            let Self { objective, x, f, moved_gradient, .. } = self;
            let mut axis = Axis::new(*objective, x, moved_gradient, j, *f);
            self.variables.push(estimate_variable(&mut axis, precision, guess)?);
        }
        Ok(())
    }

    /// Entry (i, j) of the Hessian, for `i` other than `j`, from two more values of F. A step along
    /// both variables bends F by what each does alone, and by twice their cross term.
    pub fn cross_derivative(&mut self, i: usize, j: usize) -> Result<f64, Halt> {
        let along_i = self.variables[i].wide;
        let along_j = self.variables[j].wide;
        let (x_i, x_j) = (self.x[i], self.x[j]);
        let mut bend = 0.0;
        for sign in [1.0, -1.0] {
            self.x[i] = x_i + sign * along_i.step;
            self.x[j] = x_j + sign * along_j.step;
            bend += self.evaluate_moved()? - self.f;
        }
        self.x[i] = x_i;
        self.x[j] = x_j;
        Ok(0.5 * (bend - along_i.bend - along_j.bend) / along_i.step / along_j.step)
    }

    /// Sets `column` to column `j` of the Hessian, by a central difference of the supplied gradient.
    pub fn difference_gradient(&mut self, j: usize, column: &mut [f64]) -> Result<(), Halt> {
        let step = self.variables[j].central_interval;
        let x_j = self.x[j];
        self.x[j] = x_j + step;
        self.evaluate_moved()?;
        column.copy_from_slice(&self.moved_gradient);
        self.x[j] = x_j - step;
        self.evaluate_moved()?;
        self.x[j] = x_j;
        for (entry, behind) in column.iter_mut().zip(&self.moved_gradient) {
            *entry = 0.5 * (*entry - behind) / step;
        }
        Ok(())
    }

    fn evaluate_moved(&mut self) -> Result<f64, Halt> {
        let mut value = f64::NAN;
        evaluate_unless_overflowed(self.objective, &self.x, &mut value, &mut self.moved_gradient)?;
        Ok(value)
    }
}
