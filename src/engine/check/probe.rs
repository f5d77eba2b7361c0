//! The point being checked, a neighbour of it, and what the change between them says.

use super::Derivative;
use crate::engine::{Bounds, EPS, Halt, Need, Objective, OutOfMemory};
use crate::linalg::memory::{collected, zeros};
use crate::linalg::strict_triangle;
use crate::linalg::vector::all_finite;
use std::ops::Range;

pub struct Sample {
    pub x: Vec<f64>,
    pub f: f64,
    pub g: Vec<f64>,
}

impl Sample {
    pub fn zero(n: usize) -> Result<Self, OutOfMemory> {
        Ok(Self { x: zeros(n)?, f: 0.0, g: zeros(n)? })
    }

    pub fn evaluate(&mut self, objective: &mut dyn Objective) -> Result<(), Halt> {
        objective.evaluate(&self.x, &mut self.f, &mut self.g, Need::ValueAndGradient)
    }

    pub fn is_finite(&self) -> bool {
        self.f.is_finite() && all_finite(&self.g)
    }
}

/// How F, or one gradient component, changed over a step.
#[derive(Clone, Copy)]
pub struct Change {
    /// The value before the step.
    pub from: f64,
    pub actual: f64,
    /// The part that the supplied derivatives do not account for.
    pub unexplained: f64,
    pub rounding: f64,
}

impl Change {
    pub fn new(from: f64, to: f64, explained: f64) -> Self {
        let rounding = 32.0 * EPS * (from.abs() + to.abs() + explained.abs());
        Self { from, actual: to - from, unexplained: to - from - explained, rounding }
    }

    /// The change in F, explained by the trapezium rule on the gradients at both ends.
    pub fn of_value(from: &Sample, to: &Sample, moving: Range<usize>) -> Self {
        let term = |j: usize| (0.5 * from.g[j] + 0.5 * to.g[j]) * (to.x[j] - from.x[j]);
        Self::new(from.f, to.f, moving.filter(|&j| to.x[j] != from.x[j]).map(term).sum())
    }
}

pub struct Probe<'a> {
    pub bounds: Bounds<'a>,
    pub subject: Derivative,
    pub base: Sample,
    pub moved: Sample,
    /// The objective's Hessian at `base`, laid out as `SecondDerivatives` gives it, if it has one.
    pub lower: Vec<f64>,
    pub diagonal: Vec<f64>,
    /// A first guess at each variable's size.
    pub sizes: Vec<f64>,
}

impl<'a> Probe<'a> {
    /// `order` is that of the Hessian, or 1 if there is none.
    pub fn new(bounds: Bounds<'a>, x: &[f64], order: usize) -> Result<Self, OutOfMemory> {
        let mut base = Sample::zero(x.len())?;
        base.x.copy_from_slice(x);
        bounds.project(&mut base.x);
        order.checked_mul(order).ok_or(OutOfMemory)?;
        let size = |(j, &x): (usize, &f64)| {
            let size: f64 = if x == 0.0 { 1.0 } else { x.abs() };
            size.min(bounds.upper[j] - bounds.lower[j])
        };
        Ok(Self {
            bounds,
            subject: Derivative::Gradient,
            sizes: collected(base.x.iter().enumerate().map(size))?,
            base,
            moved: Sample::zero(x.len())?,
            lower: zeros(strict_triangle(order).max(1))?,
            diagonal: zeros(order)?,
        })
    }

    pub fn evaluate_base(&mut self, objective: &mut dyn Objective) -> Result<(), Halt> {
        self.base.evaluate(objective)?;
        objective.second_derivatives().map_or(Ok(()), |objective| {
            self.diagonal.copy_from_slice(&self.base.g);
            objective.hessian(&self.base.x, &mut self.lower, &mut self.diagonal)
        })
    }

    pub fn variables(&self) -> usize {
        self.base.x.len()
    }

    /// How many quantities are differenced: F alone, or each component of the gradient.
    pub fn rows(&self) -> usize {
        match self.subject {
            Derivative::Gradient => 1,
            Derivative::Hessian => self.variables(),
        }
    }

    /// Moves variable `j` by `step`, or by as like a step as the bounds and rounding allow.
    pub fn displace(&mut self, j: usize, step: f64) {
        let x = self.base.x[j];
        let step = step.abs().max(8.0 * EPS * x.abs()).copysign(step);
        self.moved.x[j] = self.bounds.neighbour(j, x, step);
    }

    pub fn step(&self, j: usize) -> f64 {
        self.moved.x[j] - self.base.x[j]
    }

    pub fn supplied(&self, row: usize, j: usize) -> f64 {
        match self.subject {
            Derivative::Gradient => self.base.g[j],
            Derivative::Hessian if row == j => self.diagonal[j],
            Derivative::Hessian => self.lower[strict_triangle(row.max(j)) + row.min(j)],
        }
    }

    /// What an error in an entry is relative to. It has the entry's units, and need not vanish
    /// when the entry does.
    pub fn yardstick(&self, row: usize, j: usize) -> f64 {
        let companion = match self.subject {
            Derivative::Gradient => self.moved.g[j].abs(),
            Derivative::Hessian => self.diagonal[row].abs().sqrt() * self.diagonal[j].abs().sqrt(),
        };
        self.supplied(row, j).abs().max(companion)
    }

    pub fn change(&self, row: usize, moving: Range<usize>) -> Change {
        match self.subject {
            Derivative::Gradient => Change::of_value(&self.base, &self.moved, moving),
            Derivative::Hessian => {
                let explained = moving.map(|j| self.supplied(row, j) * self.step(j)).sum();
                Change::new(self.base.g[row], self.moved.g[row], explained)
            }
        }
    }
}
