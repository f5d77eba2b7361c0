//! Makes the calls of the objective. This is the one place that enforces the limits on them.
//!
//! There are two limits. `max_calls` counts every call. `max_evaluations` leaves out up to N calls
//! for the gradient alone in each iteration, as E04KDF's MAXCAL does.

use super::bounds::Bounds;
use super::objective::{
    Halt, MAX_BATCH_NUMBERS, Need, Objective, ResidualsAndJacobian, SecondDerivatives,
};
use super::point::Point;
use crate::engine::Settings;
use crate::linalg::memory::{OutOfMemory, make_room, zeros};
use crate::linalg::vector::all_finite;

/// A sum of N squares is off by about N roundings. `max_step` is cut by that and by this many
/// more, so that a step is within the caller's limit however its length is summed.
const SPARE_LENGTH_ROUNDINGS: usize = 8;
/// A difference takes at most this share of `max_step`, which leaves room for multiples of it.
const MAX_INTERVAL_SHARE: f64 = 0.1;
/// An infinite slope on a bound is checked this share of the step inside it, where a true
/// singularity is still steep.
const INSIDE_BOUND_SHARE: f64 = 1e-9;
/// The slope there must be at least this share of the slope where the step began. A smaller one
/// shows that the infinity was an accident, such as a division by zero.
const MIN_INSIDE_SLOPE_RATIO: f64 = 0.5;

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

/// The objective, with a count of its calls and the limits on them.
pub struct Evaluator<'a> {
    pub objective: &'a mut dyn Objective,
    pub bounds: Bounds<'a>,
    pub has_gradient: bool,
    /// The farthest that any call may be from the current point.
    pub max_step: f64,
    max_evaluations: usize,
    max_calls: usize,
    /// The calls that count towards `max_evaluations`.
    pub evaluations: usize,
    /// The other calls, which were for the gradient alone.
    pub gradient_calls: usize,
    /// How many more calls for the gradient alone this iteration may make without their counting
    /// towards `max_evaluations`.
    pub gradient_allowance: usize,
    /// Whether `evaluate` has been given an F that is NaN or infinite. Only messages use it.
    pub has_met_non_finite: bool,
    /// Where the objective was last called. Empty unless it has residuals or a Hessian, which it
    /// can give only for that point.
    last_x: Vec<f64>,
    /// Room for the points of a batch, and their results.
    batch: Vec<f64>,
}

impl<'a> Evaluator<'a> {
    /// For a run of the engine.
    pub fn new(
        objective: &'a mut dyn Objective,
        bounds: Bounds<'a>,
        settings: &Settings,
    ) -> Result<Self, OutOfMemory> {
        let n = bounds.lower.len();
        let tracks_last_x =
            objective.second_derivatives().is_some() || objective.residuals().is_some();
        let length_error = (n + SPARE_LENGTH_ROUNDINGS) as f64 * f64::EPSILON;
        Ok(Self {
            max_step: settings.max_step * (1.0 - length_error),
            max_evaluations: settings.max_evaluations,
            gradient_allowance: n,
            last_x: zeros(if tracks_last_x { n } else { 0 })?,
            ..Self::outside_run(objective, bounds, settings.max_calls)
        })
    }

    /// For work before or after a run, which only `max_calls` limits.
    pub fn outside_run(
        objective: &'a mut dyn Objective,
        bounds: Bounds<'a>,
        max_calls: usize,
    ) -> Self {
        Self {
            has_gradient: objective.has_gradient(),
            objective,
            bounds,
            max_step: f64::INFINITY,
            max_evaluations: usize::MAX,
            max_calls,
            evaluations: 0,
            gradient_calls: 0,
            gradient_allowance: 0,
            has_met_non_finite: false,
            last_x: Vec::new(),
            batch: Vec::new(),
        }
    }

    /// Renews the allowance of calls for the gradient alone.
    pub fn begin_iteration(&mut self) {
        self.gradient_allowance = self.bounds.lower.len();
    }

    /// The calls of every kind so far.
    pub fn calls(&self) -> usize {
        self.evaluations + self.gradient_calls
    }

    fn calls_left(&self) -> usize {
        self.max_calls - self.calls()
    }

    /// How many more evaluations of F both limits allow.
    pub fn evaluations_left(&self) -> usize {
        (self.max_evaluations - self.evaluations).min(self.calls_left())
    }

    /// From now on only `max_calls` holds.
    pub fn waive_evaluation_limit(&mut self) {
        self.max_evaluations = usize::MAX;
    }

    /// The evaluations that must be kept back to `revisit` an earlier trial point: 1 or 0.
    pub fn revisit_cost(&self) -> usize {
        usize::from(!self.last_x.is_empty())
    }

    /// The farthest that each variable may move in a difference that moves them all.
    pub fn longest_interval(&self) -> f64 {
        MAX_INTERVAL_SHARE * self.max_step / (self.bounds.lower.len() as f64).sqrt()
    }

    /// The value, and the gradient if the objective has one.
    pub fn full_need(&self) -> Need {
        if self.has_gradient { Need::ValueAndGradient } else { Need::Value }
    }

    /// Sets F at `point`, and any gradient. If x has overflowed, F is NaN and no call is made.
    #[inline]
    pub fn evaluate(&mut self, point: &mut Point) -> Result<(), Stop> {
        if !all_finite(&point.x) {
            point.f = f64::NAN;
            return Ok(());
        }
        self.call(&point.x, &mut point.f, &mut point.g, self.full_need())?;
        self.has_met_non_finite |= !point.f.is_finite();
        Ok(())
    }

    /// Evaluates a point reached from `from`, and returns whether the iteration can go there.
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
        let is_newly_infinite = |&j: &usize| !trial.g[j].is_finite() && from.g[j].is_finite();
        match (0..trial.x.len()).find(is_newly_infinite) {
            Some(j) => self.confirm_infinite_slope(trial, from, j),
            None => Ok(true),
        }
    }

    /// Whether the infinite slope of variable `j`, on its bound, is real, as that of √x is at 0.
    /// It must be finite and steep just inside the bound, and come back on the bound. Without this
    /// test, a fault in the gradient would hold the variable there for good.
    fn confirm_infinite_slope(
        &mut self,
        trial: &mut Point,
        from: &Point,
        j: usize,
    ) -> Result<bool, Stop> {
        if self.evaluations_left() < 2 {
            return Ok(false);
        }
        let bound = trial.x[j];
        let inward = (from.x[j] - bound).signum();
        // Each term is scaled first, so that the difference cannot overflow.
        let gap = (INSIDE_BOUND_SHARE * from.x[j] - INSIDE_BOUND_SHARE * bound).abs();
        let gap = gap.max(f64::EPSILON * bound.abs());
        trial.x[j] = self.bounds.clamp(j, bound + inward * gap);
        self.evaluate(trial)?;
        let multiplier = inward * trial.g[j];
        if !(multiplier.is_finite() && multiplier >= MIN_INSIDE_SLOPE_RATIO * from.g[j].abs()) {
            return Ok(false);
        }
        trial.x[j] = bound;
        self.evaluate(trial)?;
        Ok(trial.is_usable(self.bounds))
    }

    /// Sets the gradient at `x`. Once the allowance is spent, this counts as an evaluation of F.
    pub fn gradient(&mut self, x: &[f64], g: &mut [f64]) -> Result<(), Stop> {
        self.call(x, &mut 0.0, g, Need::Gradient)
    }

    /// Sets the residuals of a sum of squares at `x`.
    pub fn residuals(&mut self, x: &[f64], residuals: &mut [f64]) -> Result<(), Stop> {
        self.call(x, &mut 0.0, residuals, Need::Residuals)
    }

    /// Sets F and the residuals at `points`, which lie one after another within the bounds. If the
    /// limits do not allow them all, none is evaluated.
    pub fn residuals_at_all(
        &mut self,
        points: &[f64],
        values: &mut [f64],
        residuals: &mut [f64],
    ) -> Result<(), Stop> {
        if values.len() > self.evaluations_left() {
            return Err(Stop::EvaluationLimit);
        }
        self.last_x.fill(f64::NAN);
        self.call_batch(points, values, residuals, Need::Residuals)
    }

    /// Evaluates `count` independent points, together if the objective takes batches. `place` moves
    /// point k away from `base`, and it is then held within the bounds. `take` is shown the results
    /// in order. It cannot affect `place`, so batches change no bit of a run.
    pub fn evaluate_each(
        &mut self,
        base: &[f64],
        count: usize,
        need: Need,
        place: &dyn Fn(usize, &mut [f64]),
        take: &mut dyn FnMut(usize, Evaluation),
    ) -> Result<(), Stop> {
        let n = base.len();
        let vector_length = self.vector_length(need, n);
        let numbers_per_point = n + 1 + vector_length;
        let max_size = self.max_batch_size(numbers_per_point).min(count).max(1);
        let mut batch = self.take_batch_room(max_size * numbers_per_point)?;
        let mut done = 0;
        while done < count {
            // If no call is left, a single one is tried, and reports the limit.
            let size = max_size.min(count - done).min(self.calls_left_for(need)).max(1);
            let (points, results) = batch.split_at_mut(size * n);
            let (values, vectors) = results[..size * (1 + vector_length)].split_at_mut(size);
            for (k, x) in points.chunks_exact_mut(n).enumerate() {
                x.copy_from_slice(base);
                place(done + k, x);
                self.bounds.confine(x, base);
            }
            if size == 1 {
                self.call(points, &mut values[0], vectors, need)?;
            } else {
                self.call_batch(points, values, vectors, need)?;
            }
            for (k, (x, &f)) in points.chunks_exact(n).zip(&*values).enumerate() {
                take(
                    done + k,
                    Evaluation { x, f, g: &vectors[k * vector_length..][..vector_length] },
                );
            }
            done += size;
            self.last_x.fill(f64::NAN);
        }
        self.batch = batch;
        Ok(())
    }

    /// How many numbers a call gives beside F.
    fn vector_length(&self, need: Need, n: usize) -> usize {
        match need {
            Need::Value if !self.has_gradient => 0,
            Need::Value | Need::Gradient | Need::ValueAndGradient => n,
            Need::Residuals => self.objective.residuals().map_or(0, |last| last.residuals.len()),
        }
    }

    fn max_batch_size(&self, numbers_per_point: usize) -> usize {
        if self.objective.takes_batches() { MAX_BATCH_NUMBERS / numbers_per_point } else { 1 }
    }

    /// Takes the room for batches, grown to at least `length` numbers.
    fn take_batch_room(&mut self, length: usize) -> Result<Vec<f64>, OutOfMemory> {
        let mut batch = std::mem::take(&mut self.batch);
        if let Some(more) = length.checked_sub(batch.len()) {
            make_room(&mut batch, more)?;
            batch.resize(length, 0.0);
        }
        Ok(batch)
    }

    /// How many more calls of this kind the limits allow.
    fn calls_left_for(&self, need: Need) -> usize {
        let allowance = if need == Need::Gradient { self.gradient_allowance } else { 0 };
        self.evaluations_left().saturating_add(allowance).min(self.calls_left())
    }

    /// Makes the last call one at `point`, so that the objective can give its residuals or Hessian.
    pub fn revisit(&mut self, point: &Point) -> Result<(), Stop> {
        if self.last_x == point.x {
            return Ok(());
        }
        self.evaluate_each(&point.x, 1, self.full_need(), &|_, _| {}, &mut |_, _| {})?;
        self.last_x.copy_from_slice(&point.x);
        Ok(())
    }

    /// Counts a call, or refuses it if a limit has been reached. Returns what the call is to ask
    /// for: one that counts as an evaluation asks for everything.
    #[inline]
    fn count_call(&mut self, need: Need) -> Result<Need, Stop> {
        if need == Need::Gradient && self.gradient_allowance > 0 && self.calls_left() > 0 {
            self.gradient_calls += 1;
            self.gradient_allowance -= 1;
            return Ok(need);
        }
        if self.evaluations_left() == 0 {
            return Err(Stop::EvaluationLimit);
        }
        self.evaluations += 1;
        Ok(if need == Need::Residuals { need } else { self.full_need() })
    }

    #[inline]
    fn call(&mut self, x: &[f64], f: &mut f64, g: &mut [f64], need: Need) -> Result<(), Stop> {
        debug_assert!(self.bounds.contains(x) && all_finite(x), "evaluating at {x:?}");
        let need = self.count_call(need)?;
        if !self.last_x.is_empty() {
            self.last_x.copy_from_slice(x);
        }
        Ok(self.objective.evaluate(x, f, g, need)?)
    }

    fn call_batch(
        &mut self,
        points: &[f64],
        values: &mut [f64],
        vectors: &mut [f64],
        need: Need,
    ) -> Result<(), Stop> {
        for _ in 0..values.len() {
            self.count_call(need)?;
        }
        Ok(self.objective.evaluate_batch(points, values, vectors, need)?)
    }
}

/// An objective that halts when an `Evaluator` refuses a call. It puts a limit on code that takes
/// a plain `Objective`, as the derivative checks do.
pub struct LimitedObjective<'a>(Evaluator<'a>);

impl<'a> LimitedObjective<'a> {
    /// It must differ from the other codes: 0 and 1 in `wording::signals`, and Fortran's, which are
    /// negative.
    pub const OUT_OF_CALLS: Halt = Halt(2);

    pub fn new(objective: &'a mut dyn Objective, bounds: Bounds<'a>, max_calls: usize) -> Self {
        Self(Evaluator::outside_run(objective, bounds, max_calls))
    }
}

impl Objective for LimitedObjective<'_> {
    fn evaluate(&mut self, x: &[f64], f: &mut f64, g: &mut [f64], need: Need) -> Result<(), Halt> {
        self.0.count_call(need).or(Err(Self::OUT_OF_CALLS))?;
        self.0.objective.evaluate(x, f, g, need)
    }

    fn has_gradient(&self) -> bool {
        self.0.has_gradient
    }

    fn second_derivatives(&mut self) -> Option<&mut dyn SecondDerivatives> {
        self.0.objective.second_derivatives()
    }

    fn residuals(&self) -> Option<ResidualsAndJacobian<'_>> {
        self.0.objective.residuals()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::engine::testing::settings;

    const BOUNDS: Bounds = Bounds { lower: &[-9.0; 2], upper: &[9.0; 2] };

    #[derive(Default)]
    struct Tally {
        calls: usize,
    }

    impl Objective for Tally {
        fn evaluate(&mut self, _: &[f64], _: &mut f64, _: &mut [f64], _: Need) -> Result<(), Halt> {
            self.calls += 1;
            Ok(())
        }
    }

    /// Asks for gradients until one is refused, and returns the calls that were made.
    fn gradient_calls_within(max_evaluations: usize, max_calls: usize) -> usize {
        let mut tally = Tally::default();
        let settings = Settings { max_evaluations, max_calls, ..settings() };
        let mut evaluator = Evaluator::new(&mut tally, BOUNDS, &settings).unwrap();
        while evaluator.gradient(&[0.0; 2], &mut [0.0; 2]).is_ok() {}
        tally.calls
    }

    #[test]
    fn the_allowance_is_beyond_max_evaluations_but_within_max_calls() {
        assert_eq!(gradient_calls_within(3, 100), 3 + 2);
        assert_eq!(gradient_calls_within(3, 4), 4);
        assert_eq!(gradient_calls_within(3, 1), 1);
    }

    #[test]
    fn points_that_cannot_all_be_evaluated_take_no_calls() {
        let mut tally = Tally::default();
        let mut evaluator = Evaluator::outside_run(&mut tally, BOUNDS, 3);
        let mut two_points = || evaluator.residuals_at_all(&[0.0; 4], &mut [0.0; 2], &mut []);
        assert_eq!(two_points(), Ok(()));
        assert_eq!(two_points(), Err(Stop::EvaluationLimit));
        assert_eq!(tally.calls, 2);
    }

    #[test]
    fn a_limited_objective_halts_after_max_calls() {
        for max_calls in [0, 3] {
            let mut tally = Tally::default();
            let mut limited = LimitedObjective::new(&mut tally, BOUNDS, max_calls);
            while limited.evaluate(&[0.0; 2], &mut 0.0, &mut [0.0; 2], Need::Gradient).is_ok() {}
            assert_eq!(tally.calls, max_calls);
        }
    }
}
