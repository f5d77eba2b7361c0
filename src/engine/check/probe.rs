//! The point being checked, a neighbour of it, and how much of the change between them the supplied
//! derivatives explain.

use super::mismatch::Derivative;
use crate::engine::differences::{MIN_STEP_SHARE, evaluate_unless_overflowed};
use crate::engine::{Bounds, EPS, Halt, Objective, OutOfMemory};
use crate::linalg::memory::{collected, zeros};
use crate::linalg::strict_triangle;
use crate::linalg::vector::all_finite;
use std::ops::Range;

/// A computed value may be out by this share of its size, since it comes from many operations.
pub const VALUE_ROUNDING: f64 = 32.0 * EPS;

/// A point, with F and the supplied gradient there.
pub struct ProbePoint {
    pub x: Vec<f64>,
    pub f: f64,
    pub g: Vec<f64>,
}

impl ProbePoint {
    pub fn zero(n: usize) -> Result<Self, OutOfMemory> {
        Ok(Self { x: zeros(n)?, f: 0.0, g: zeros(n)? })
    }

    pub fn evaluate(&mut self, objective: &mut dyn Objective) -> Result<(), Halt> {
        evaluate_unless_overflowed(objective, &self.x, &mut self.f, &mut self.g)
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
    /// How much of that could be rounding error.
    pub rounding: f64,
}

impl Change {
    pub fn new(from: f64, to: f64, explained: f64) -> Self {
        let rounding = VALUE_ROUNDING * (from.abs() + to.abs() + explained.abs());
        Self { from, actual: to - from, unexplained: to - from - explained, rounding }
    }

    /// The change in F, explained by the trapezium rule on the gradients at both ends.
    pub fn of_value(from: &ProbePoint, to: &ProbePoint, moving: Range<usize>) -> Self {
        let term = |j: usize| (0.5 * from.g[j] + 0.5 * to.g[j]) * (to.x[j] - from.x[j]);
        Self::new(from.f, to.f, moving.filter(|&j| to.x[j] != from.x[j]).map(term).sum())
    }
}

/// The two points that a difference compares. A *row* is a quantity that is differenced: F for the
/// check of a gradient, and each component of the gradient for that of a Hessian.
pub struct Probe<'a> {
    pub bounds: Bounds<'a>,
    pub subject: Derivative,
    /// The point being checked.
    pub base: ProbePoint,
    /// Its neighbour.
    pub moved: ProbePoint,
    /// The objective's Hessian at `base`, laid out as `SecondDerivatives` gives it, if it has one.
    pub lower: Vec<f64>,
    pub diagonal: Vec<f64>,
    /// A first guess at each variable's size.
    pub sizes: Vec<f64>,
}

impl<'a> Probe<'a> {
    /// `order` is that of the Hessian, or 1 if there is none.
    pub fn new(bounds: Bounds<'a>, x: &[f64], order: usize) -> Result<Self, OutOfMemory> {
        let mut base = ProbePoint::zero(x.len())?;
        base.x.copy_from_slice(x);
        bounds.project(&mut base.x);
        // The length of the triangle must not overflow.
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
            moved: ProbePoint::zero(x.len())?,
            lower: zeros(strict_triangle(order).max(1))?,
            diagonal: zeros(order)?,
        })
    }

    pub fn evaluate_base(&mut self, objective: &mut dyn Objective) -> Result<(), Halt> {
        self.base.evaluate(objective)?;
        if let Some(objective) = objective.second_derivatives() {
            // The caller's routine finds the gradient in this array on entry.
            self.diagonal.copy_from_slice(&self.base.g);
            objective.hessian(&self.base.x, &mut self.lower, &mut self.diagonal)?;
        }
        Ok(())
    }

    pub fn variables(&self) -> usize {
        self.base.x.len()
    }

    /// How many rows the subject has.
    pub fn rows(&self) -> usize {
        match self.subject {
            Derivative::Gradient => 1,
            Derivative::Hessian => self.variables(),
        }
    }

    /// Moves variable `j` by `step`, or by the nearest step that the bounds and rounding allow.
    pub fn displace(&mut self, j: usize, step: f64) {
        let x = self.base.x[j];
        let step = step.abs().max(MIN_STEP_SHARE * x.abs()).copysign(step);
        self.moved.x[j] = self.bounds.neighbour(j, x, step);
    }

    /// How far variable `j` has moved.
    pub fn step(&self, j: usize) -> f64 {
        self.moved.x[j] - self.base.x[j]
    }

    /// The value of `row` at `point`.
    pub fn value(&self, point: &ProbePoint, row: usize) -> f64 {
        match self.subject {
            Derivative::Gradient => point.f,
            Derivative::Hessian => point.g[row],
        }
    }

    /// The supplied derivative of `row` with respect to variable `j`.
    pub fn supplied(&self, row: usize, j: usize) -> f64 {
        match self.subject {
            Derivative::Gradient => self.base.g[j],
            Derivative::Hessian if row == j => self.diagonal[j],
            Derivative::Hessian => self.lower[strict_triangle(row.max(j)) + row.min(j)],
        }
    }

    /// What an error in an entry is relative to. It has the entry's units, and need not vanish
    /// when the entry does.
    pub fn entry_size(&self, row: usize, j: usize) -> f64 {
        let floor = match self.subject {
            Derivative::Gradient => self.moved.g[j].abs(),
            Derivative::Hessian => self.diagonal[row].abs().sqrt() * self.diagonal[j].abs().sqrt(),
        };
        self.supplied(row, j).abs().max(floor)
    }

    /// The change in `row`. Only the variables in `moving` have moved.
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
