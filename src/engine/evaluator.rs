//! Calls the objective, and keeps the calls within their budgets.

use super::{Bounds, Halt, Need, Objective, OutOfMemory, Settings};
use crate::linalg::memory::zeros;
use crate::linalg::vector::all_finite;

/// A reason to leave the iteration early.
#[derive(Clone, Copy, Debug)]
pub enum Stop {
    Halted(Halt),
    EvaluationLimit,
    OutOfMemory,
}

impl From<Halt> for Stop {
    fn from(halt: Halt) -> Self {
        Stop::Halted(halt)
    }
}

impl From<OutOfMemory> for Stop {
    fn from(_: OutOfMemory) -> Self {
        Stop::OutOfMemory
    }
}

/// A point with its value and gradient.
pub struct Point {
    pub x: Vec<f64>,
    pub f: f64,
    pub g: Vec<f64>,
}

impl Point {
    pub fn zero(n: usize) -> Result<Self, OutOfMemory> {
        Ok(Self { x: zeros(n)?, f: 0.0, g: zeros(n)? })
    }

    pub fn copy_from(&mut self, other: &Point) {
        self.x.copy_from_slice(&other.x);
        self.g.copy_from_slice(&other.g);
        self.f = other.f;
    }

    #[inline]
    pub fn is_finite(&self) -> bool {
        self.f.is_finite() && all_finite(&self.g)
    }

    /// A variable whose slope is not finite, though it was at `earlier`.
    #[inline]
    fn newly_steep(&self, earlier: &Point) -> Option<usize> {
        (0..self.g.len()).find(|&j| !self.g[j].is_finite() && earlier.g[j].is_finite())
    }

    /// Finite, but for slopes that press a variable against its bound, as √x has at zero.
    #[inline]
    fn is_usable(&self, bounds: Bounds) -> bool {
        let harmless = |j: usize| {
            let multiplier = bounds.status(j, self.x[j]).multiplier(self.g[j]);
            self.g[j].is_finite() || multiplier == Some(f64::INFINITY)
        };
        self.f.is_finite() && (0..self.x.len()).all(harmless)
    }
}

pub struct Evaluator<'a> {
    pub objective: &'a mut dyn Objective,
    pub bounds: Bounds<'a>,
    pub has_gradient: bool,
    /// The farthest that a variable may be moved to take a difference.
    pub longest_sounding: f64,
    max_evaluations: usize,
    pub evaluations: usize,
    pub gradient_calls: usize,
    /// How many more calls for the gradient alone this iteration may make.
    pub allowance: usize,
    /// Where the objective was last called. Kept only for one that supplies its Hessian.
    last_x: Vec<f64>,
    /// The lowest F that any call has given, and where.
    pub lowest: f64,
    pub lowest_x: Vec<f64>,
}

impl<'a> Evaluator<'a> {
    pub fn new(
        objective: &'a mut dyn Objective,
        bounds: Bounds<'a>,
        settings: &Settings,
    ) -> Result<Self, OutOfMemory> {
        let n = bounds.lower.len();
        let last_x = zeros(if objective.second_derivatives().is_some() { n } else { 0 })?;
        Ok(Self {
            has_gradient: objective.has_gradient(),
            objective,
            bounds,
            longest_sounding: 0.1 * settings.max_step / (n as f64).sqrt(),
            max_evaluations: settings.max_evaluations,
            evaluations: 0,
            gradient_calls: 0,
            allowance: n,
            last_x,
            lowest: f64::INFINITY,
            lowest_x: zeros(n)?,
        })
    }

    #[inline]
    pub fn begin_iteration(&mut self) {
        self.allowance = self.bounds.lower.len();
    }

    #[inline]
    pub fn evaluations_left(&self) -> usize {
        self.max_evaluations - self.evaluations
    }

    /// The evaluations that must be kept back to ask for the Hessian at an earlier trial point.
    #[inline]
    pub fn reserve(&self) -> usize {
        usize::from(!self.last_x.is_empty())
    }

    /// Sets the value of `point`, and its gradient if the objective has one.
    #[inline]
    pub fn evaluate(&mut self, point: &mut Point) -> Result<(), Stop> {
        let need = if self.has_gradient { Need::ValueAndGradient } else { Need::Value };
        self.call(&point.x, &mut point.f, &mut point.g, need)
    }

    /// For an objective that has no gradient. A point that has overflowed has no value.
    #[inline]
    pub fn value(&mut self, x: &[f64]) -> Result<f64, Stop> {
        let mut f = f64::NAN;
        if all_finite(x) {
            self.call(x, &mut f, &mut [], Need::Value)?;
        }
        Ok(f)
    }

    /// Evaluates a point reached from `from`, and returns whether the iteration can go there.
    /// An infinite slope is believed only if it is finite and steep just inside the bound, and
    /// comes back when the point is evaluated again.
    #[inline]
    pub fn evaluate_trial(&mut self, trial: &mut Point, from: &Point) -> Result<bool, Stop> {
        self.evaluate(trial)?;
        if trial.is_finite() {
            return Ok(true);
        }
        if !trial.is_usable(self.bounds) {
            return Ok(false);
        }
        let Some(j) = trial.newly_steep(from) else { return Ok(true) };
        if self.evaluations_left() < 2 {
            return Ok(false);
        }
        let (bound, inward) = (trial.x[j], (from.x[j] - trial.x[j]).signum());
        let gap = (1e-9 * from.x[j] - 1e-9 * bound).abs().max(f64::EPSILON * bound.abs());
        trial.x[j] = self.bounds.clamp(j, bound + inward * gap);
        self.evaluate(trial)?;
        let multiplier = inward * trial.g[j];
        if !(multiplier.is_finite() && multiplier >= 0.5 * from.g[j].abs()) {
            return Ok(false);
        }
        trial.x[j] = bound;
        self.evaluate(trial)?;
        Ok(trial.is_usable(self.bounds))
    }

    /// Once the iteration's allowance is spent, this counts as an evaluation of F.
    #[inline]
    pub fn gradient(&mut self, x: &[f64], g: &mut [f64]) -> Result<(), Stop> {
        let need = if self.allowance > 0 { Need::Gradient } else { Need::ValueAndGradient };
        self.call(x, &mut 0.0, g, need)
    }

    /// Asks the objective for its Hessian. That often reuses what the last evaluation worked out,
    /// so the last evaluation is made to be at the same point.
    pub fn hessian(
        &mut self,
        point: &Point,
        lower: &mut [f64],
        diagonal: &mut [f64],
    ) -> Result<(), Stop> {
        if self.last_x != point.x {
            self.call(&point.x, &mut 0.0, diagonal, Need::ValueAndGradient)?;
        }
        diagonal.copy_from_slice(&point.g);
        let supplier = self.objective.second_derivatives();
        Ok(supplier.map_or(Ok(()), |supplier| supplier.hessian(&point.x, lower, diagonal))?)
    }

    fn call(&mut self, x: &[f64], f: &mut f64, g: &mut [f64], need: Need) -> Result<(), Stop> {
        debug_assert!(self.bounds.contains(x) && all_finite(x), "evaluating at {x:?}");
        match need {
            Need::Value | Need::ValueAndGradient if self.evaluations_left() == 0 => {
                return Err(Stop::EvaluationLimit);
            }
            Need::Value | Need::ValueAndGradient => self.evaluations += 1,
            Need::Gradient => {
                self.gradient_calls += 1;
                self.allowance -= 1;
            }
        }
        self.last_x.iter_mut().zip(x).for_each(|(last, x)| *last = *x);
        self.objective.evaluate(x, f, g, need)?;
        if need != Need::Gradient && *f < self.lowest && f.is_finite() {
            self.lowest = *f;
            self.lowest_x.copy_from_slice(x);
        }
        Ok(())
    }
}
