//! The engine's only door to the objective. It keeps the calls within their budgets.

use super::{Bounds, Halt, Need, Objective, Point};
use crate::engine::Settings;
use crate::linalg::memory::{OutOfMemory, make_room, zeros};
use crate::linalg::vector::all_finite;

/// The most numbers that one batch holds, unless a single point takes more: 32 MB.
pub const BATCH_NUMBERS: usize = 1 << 22;

/// A reason to leave the iteration early.
#[derive(Clone, Copy, Debug, PartialEq)]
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

/// One point of a batch. `g` holds what was asked for beside the value, if anything.
#[derive(Clone, Copy)]
pub struct Evaluation<'a> {
    pub x: &'a [f64],
    pub f: f64,
    pub g: &'a [f64],
}

pub struct Evaluator<'a> {
    pub objective: &'a mut dyn Objective,
    pub bounds: Bounds<'a>,
    pub has_gradient: bool,
    /// The farthest that any call may be from the current point.
    pub max_step: f64,
    max_evaluations: usize,
    max_calls: usize,
    pub evaluations: usize,
    pub gradient_calls: usize,
    /// How many more calls for the gradient alone this iteration may make.
    pub allowance: usize,
    /// Where the objective was last called. Kept only if it has more to give about that point.
    last_x: Vec<f64>,
    batch: Vec<f64>,
}

impl<'a> Evaluator<'a> {
    pub fn new(
        objective: &'a mut dyn Objective,
        bounds: Bounds<'a>,
        settings: &Settings,
    ) -> Result<Self, OutOfMemory> {
        let n = bounds.lower.len();
        let has_more = objective.second_derivatives().is_some() || objective.residuals().is_some();
        Ok(Self {
            has_gradient: objective.has_gradient(),
            objective,
            bounds,
            // A hair short, so that a step passes however its length is summed.
            max_step: settings.max_step * (1.0 - (n + 8) as f64 * f64::EPSILON),
            max_evaluations: settings.max_evaluations,
            max_calls: settings.max_calls,
            evaluations: 0,
            gradient_calls: 0,
            allowance: n,
            last_x: zeros(if has_more { n } else { 0 })?,
            batch: Vec::new(),
        })
    }

    #[inline]
    pub fn begin_iteration(&mut self) {
        self.allowance = self.bounds.lower.len();
    }

    #[inline]
    pub fn calls(&self) -> usize {
        self.evaluations + self.gradient_calls
    }

    #[inline]
    pub fn evaluations_left(&self) -> usize {
        (self.max_evaluations - self.evaluations).min(self.max_calls - self.calls())
    }

    /// From now on only the limit on all calls holds.
    pub fn waive_evaluation_limit(&mut self) {
        self.max_evaluations = usize::MAX;
    }

    /// The evaluations that must be kept back to return to an earlier trial point.
    #[inline]
    pub fn reserve(&self) -> usize {
        usize::from(!self.last_x.is_empty())
    }

    /// The farthest that each variable may move in a difference that moves them all.
    #[inline]
    pub fn longest_interval(&self) -> f64 {
        0.1 * self.max_step / (self.bounds.lower.len() as f64).sqrt()
    }

    /// The value, and the gradient if the objective has one.
    #[inline]
    pub fn everything(&self) -> Need {
        if self.has_gradient { Need::ValueAndGradient } else { Need::Value }
    }

    /// A point that has overflowed has no value.
    #[inline]
    pub fn evaluate(&mut self, point: &mut Point) -> Result<(), Stop> {
        if !all_finite(&point.x) {
            point.f = f64::NAN;
            return Ok(());
        }
        self.call(&point.x, &mut point.f, &mut point.g, self.everything())
    }

    /// Evaluates a point reached from `from`, and returns whether the iteration can go there.
    /// An infinite slope is believed only if it is finite and steep just inside the bound, and
    /// comes back when the point is evaluated again.
    #[inline]
    pub fn evaluate_trial(&mut self, trial: &mut Point, from: &Point) -> Result<bool, Stop> {
        if !self.has_gradient {
            trial.g.copy_from_slice(&from.g);
        }
        self.evaluate(trial)?;
        if trial.is_finite() {
            return Ok(true);
        }
        if !trial.is_usable(self.bounds) {
            return Ok(false);
        }
        let is_newly_steep = |&j: &usize| !trial.g[j].is_finite() && from.g[j].is_finite();
        let Some(j) = (0..trial.x.len()).find(is_newly_steep) else { return Ok(true) };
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
        self.call(x, &mut 0.0, g, Need::Gradient)
    }

    /// Evaluates `count` independent points, together if the objective takes batches. `place` moves
    /// point k away from `base`, and it is then held within the bounds. `take` is shown the results
    /// in order. It cannot affect `place`, so batches change no bit of a run.
    #[inline]
    pub fn evaluate_each(
        &mut self,
        base: &[f64],
        count: usize,
        need: Need,
        place: impl Fn(usize, &mut [f64]),
        mut take: impl FnMut(usize, Evaluation),
    ) -> Result<(), Stop> {
        let (n, bounds) = (base.len(), self.bounds);
        let width = match need {
            Need::Value if !self.has_gradient => 0,
            Need::Residuals => self.objective.residuals().map_or(0, |last| last.0.len()),
            _ => n,
        };
        let most = if self.objective.takes_batches() { BATCH_NUMBERS / (n + 1 + width) } else { 1 };
        let most = most.min(count).max(1);
        let mut batch = std::mem::take(&mut self.batch);
        if let Some(more) = (most * (n + 1 + width)).checked_sub(batch.len()) {
            make_room(&mut batch, more)?;
            batch.resize(most * (n + 1 + width), 0.0);
        }
        let mut done = 0;
        while done < count {
            let spare = if need == Need::Gradient { self.allowance } else { 0 };
            let affordable =
                (self.evaluations_left().saturating_add(spare)).min(self.max_calls - self.calls());
            let size = most.min(count - done).min(affordable).max(1);
            let (points, results) = batch.split_at_mut(size * n);
            let (values, vectors) = results[..size * (1 + width)].split_at_mut(size);
            for (k, x) in points.chunks_exact_mut(n).enumerate() {
                x.copy_from_slice(base);
                place(done + k, x);
                bounds.confine(x, base);
            }
            if size == 1 {
                self.call(points, &mut values[0], vectors, need)?;
            } else {
                (0..size).try_for_each(|_| self.charge(need).map(drop))?;
                self.objective.evaluate_batch(points, values, vectors, need)?;
            }
            for (k, (x, &f)) in points.chunks_exact(n).zip(&*values).enumerate() {
                take(done + k, Evaluation { x, f, g: &vectors[k * width..][..width] });
            }
            done += size;
            self.last_x.fill(f64::NAN);
        }
        self.batch = batch;
        Ok(())
    }

    /// Makes the last call one at `point`, so that the objective can say more about it.
    pub fn revisit(&mut self, point: &Point) -> Result<(), Stop> {
        if self.last_x == point.x {
            return Ok(());
        }
        self.evaluate_each(&point.x, 1, self.everything(), |_, _| {}, |_, _| {})?;
        self.last_x.copy_from_slice(&point.x);
        Ok(())
    }

    /// Counts a call, and returns what it is to ask for.
    #[inline]
    fn charge(&mut self, need: Need) -> Result<Need, Stop> {
        if need == Need::Gradient && self.allowance > 0 && self.calls() < self.max_calls {
            (self.gradient_calls, self.allowance) = (self.gradient_calls + 1, self.allowance - 1);
            return Ok(need);
        }
        if self.evaluations_left() == 0 {
            return Err(Stop::EvaluationLimit);
        }
        self.evaluations += 1;
        Ok(if need == Need::Residuals { need } else { self.everything() })
    }

    #[inline]
    fn call(&mut self, x: &[f64], f: &mut f64, g: &mut [f64], need: Need) -> Result<(), Stop> {
        debug_assert!(self.bounds.contains(x) && all_finite(x), "evaluating at {x:?}");
        let need = self.charge(need)?;
        self.last_x.iter_mut().zip(x).for_each(|(last, x)| *last = *x);
        Ok(self.objective.evaluate(x, f, g, need)?)
    }
}
