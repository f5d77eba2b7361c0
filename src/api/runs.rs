//! Carries out a task: the run to a minimum, its error bars, and its profile intervals.

use super::aftermath::Aftermath;
use super::counter::CallCounter;
use super::error::Error;
use super::intervals::Profiler;
use super::iteration::{IterationReporter, ObserverFn};
use super::profile::{Limit, ProfileRequest};
use super::solution::{Solution, Termination};
use super::task::Task;
use super::warm_start::unpacked;
use crate::engine::fit::{self, InverseHessian, LongRange, NoErrorBars};
use crate::engine::profile::{Centre, Obstacle};
use crate::engine::{self, Callback, Ending, Objective, OutOfMemory, Settings, Start};
use crate::linalg::memory::{collected, copied, reserved};
use crate::trace;
use crate::wording::{Account, MissingInterval, Number, UnusableResidual};

/// An F that has had this many lower minima within its error bars is too rough to have any.
const MAX_LOWER_POINTS: usize = 3;

/// Where profiles start from, or why they cannot.
type ProfileStart = Result<Centre, Obstacle>;

/// Carries out `task`. `counter` holds any calls that the check of its derivatives has made.
pub fn solve(
    task: &Task,
    callback: &mut dyn Callback,
    observer: Option<&mut ObserverFn>,
    counter: &CallCounter,
) -> Result<Solution, Error> {
    // Claimed first, so that the best point can be given back even if memory then runs out.
    let mut solution = Solution::reserve(task.start.x.len())?;
    solution.intervals = collected(task.intervals.iter().map(ProfileRequest::interval))?;
    let mut missing = reserved(task.intervals.len())?;
    task.with_objective(callback, counter, |objective| {
        let mut runs = Runs {
            task,
            objective,
            counter,
            reporter: IterationReporter { observer, counter, earlier_iterations: 0 },
            evaluations_left: task.settings.max_evaluations,
            lower_points: 0,
        };
        let centre = runs.run_from_start(&mut solution)?;
        let mut profiler = Profiler { task, objective: runs.objective, counter };
        if let Some(lower) = profiler.find_intervals(&centre, &mut solution.intervals, &mut missing)
        {
            // The centre holds an N × N matrix, and the next run may need that memory.
            drop(centre);
            missing.clear();
            runs.run_from_lower_point(&lower, &mut solution);
        }
        runs.finish(&mut solution, &missing);
        Ok(())
    })?;
    Ok(solution)
}

/// The runs of the engine that one task makes, and what is left of its limits.
struct Runs<'a, 'o> {
    task: &'a Task,
    objective: &'a mut dyn Objective,
    counter: &'a CallCounter,
    reporter: IterationReporter<'a, 'o>,
    /// What is left of `max_evaluations`. Each run of a profile has the whole limit to itself.
    evaluations_left: usize,
    /// How many times the check of the error bars has met a lower point nearby.
    lower_points: usize,
}

/// What one run leaves to be done.
struct Sequel {
    centre: ProfileStart,
    /// A point below its minimum, which the check of its error bars met.
    lower: Option<Vec<f64>>,
}

impl Runs<'_, '_> {
    fn calls_left(&self) -> usize {
        self.task.calls_left(self.counter)
    }

    /// Runs from the task's start. If a run is stuck its warm start may be to blame, so another
    /// goes on without that. Returns what `run` does.
    fn run_from_start(&mut self, solution: &mut Solution) -> Result<ProfileStart, OutOfMemory> {
        let Task { warm_start, start, .. } = self.task;
        let centre = self.run(&warm_start.start(&start.x), solution)?;
        let is_stuck = match solution.termination {
            Termination::NoLowerPoint => true,
            // F is finite, so it may be only differences over the caller's sizes that are not.
            Termination::NotFinite => solution.value.is_finite(),
            _ => false,
        };
        let has_calls = self.evaluations_left > 0 && self.calls_left() > 0;
        if warm_start.is_empty() || !is_stuck || !has_calls {
            return Ok(centre);
        }
        // If there is no memory for the second run, the first one's result stands.
        let Ok(x) = copied(&solution.x) else { return Ok(centre) };
        Ok(self.run(&Start::cold(&x), solution).unwrap_or(centre))
    }

    /// Minimises, and writes the outcome and its error bars. If checking those meets a lower
    /// point, it goes on from there.
    fn run(&mut self, start: &Start, solution: &mut Solution) -> Result<ProfileStart, OutOfMemory> {
        let Sequel { mut centre, mut lower } = self.run_once(start, solution)?;
        while let Some(x) = lower.take() {
            self.lower_points += 1;
            self.evaluations_left = self.evaluations_left.max(1);
            // If there is no memory for this run, the last one's result stands.
            if let Ok(sequel) = self.run_once(&Start::cold(&x), solution) {
                Sequel { centre, lower } = sequel;
            }
        }
        Ok(centre)
    }

    fn run_once(&mut self, start: &Start, solution: &mut Solution) -> Result<Sequel, OutOfMemory> {
        let task = self.task;
        let settings = Settings {
            max_calls: self.calls_left(),
            max_evaluations: self.evaluations_left,
            ..task.settings
        };
        self.reporter.earlier_iterations = solution.iterations;
        let mut outcome = trace::minimise(
            task.routine,
            &task.terms,
            self.objective,
            &mut self.reporter,
            task.start.bounds(),
            start,
            &settings,
        );
        let Ok(found) = &mut outcome else { return Err(OutOfMemory) };
        if found.ending == Ending::OutOfMemory && !found.has_fallen {
            // The start is still the best point, so nothing is lost by returning an error.
            return Err(OutOfMemory);
        }
        let evaluations = found.progress().summary.evaluations;
        self.evaluations_left = self.evaluations_left.saturating_sub(evaluations);
        Ok(self.record(found, &settings, solution))
    }

    /// Works out the error bars of a run that had these `settings`, and writes its outcome. It is not
    /// inlined, so that its large frame is not on the stack during the run.
    #[inline(never)]
    fn record(
        &mut self,
        found: &mut engine::Solution,
        settings: &Settings,
        solution: &mut Solution,
    ) -> Sequel {
        let task = self.task;
        solution.rank = None;
        let mut inverse = match task.outputs.residuals {
            Some(m) => self.analyse_fit(m, found, solution),
            None => InverseHessian::take_from(found),
        };
        let check = self.check_error_bars(found, &mut inverse);
        // This follows the analysis, so that the message names all that is undetermined.
        let account = self.account(found, settings);
        solution.record(found, &account);
        solution.set_error_bars(task, &found.progress(), &mut inverse);
        if let Some(value) = check.lower_value {
            solution.end_message_with(format_args!(
                " But F is as low as {} within three standard deviations, in another valley.",
                Number::new(value)
            ));
        }
        let centre = if task.intervals.is_empty() {
            Err(Obstacle::NoMinimum)
        } else {
            begin_profiles(task, found, inverse.ok(), solution)
        };
        Sequel { centre, lower: check.lower_nearby }
    }

    /// Withdraws the `inverse` Hessian unless it holds over the range of the standard errors that are
    /// wanted.
    fn check_error_bars(
        &mut self,
        found: &engine::Solution,
        inverse: &mut Result<InverseHessian, NoErrorBars>,
    ) -> LongRange {
        let Task { options, outputs, settings, .. } = self.task;
        let mut check = LongRange::default();
        if let Ok(unchecked) = inverse
            && let Some(convention) = options.convention
            && let Ok(factor) =
                convention.factor(found.progress().f, unchecked.rank(), outputs.residuals)
        {
            let max_calls = self.task.calls_to_spare(self.counter);
            let settings = &Settings { max_calls, ..*settings };
            let outcome = if self.lower_points < MAX_LOWER_POINTS {
                fit::check_over_long_range(self.objective, found, settings, unchecked, 0.5 * factor)
            } else {
                Err(NoErrorBars::TooRough)
            };
            match outcome {
                Ok(outcome) => check = outcome,
                Err(reason) => *inverse = Err(reason),
            }
        }
        if check.is_too_rough || check.lower_nearby.is_some() {
            *inverse = Err(NoErrorBars::TooRough);
        }
        check
    }

    /// The facts for the message of a run that had these `settings`.
    fn account(&self, found: &engine::Solution, settings: &Settings) -> Account {
        let Task { terms, settings: callers, .. } = self.task;
        let mut account = Account::new(found, settings, terms).quoting(callers);
        // Without a Jacobian, a start where F is finite was followed by calls at other points.
        let was_last_call_at_start =
            self.task.outputs.has_gradient || !found.progress().f.is_finite();
        if found.ending == Ending::NotFiniteAtStart
            && was_last_call_at_start
            && let Some(results) = self.objective.residuals()
        {
            account.unusable_residual = UnusableResidual::find(&results, terms.notation);
        }
        account
    }

    /// Sets the rank of a fit to `m` residuals, and adds to its undetermined variables.
    fn analyse_fit(
        &mut self,
        m: usize,
        found: &mut engine::Solution,
        solution: &mut Solution,
    ) -> Result<InverseHessian, NoErrorBars> {
        let settings = Settings { max_calls: self.calls_left(), ..self.task.settings };
        let mut undetermined = std::mem::take(&mut found.undetermined);
        let outcome = fit::analyse(self.objective, m, found, &settings, &mut undetermined);
        found.undetermined = undetermined;
        let analysis = outcome?;
        solution.rank = Some(analysis.rank);
        analysis.inverse
    }

    /// Minimises from a point that a profile found to be lower than the minimum.
    fn run_from_lower_point(&mut self, lower: &[f64], solution: &mut Solution) {
        let first_minimum = Number::new(solution.value);
        self.evaluations_left = self.task.settings.max_evaluations;
        let outcome = self.run(&Start::cold(lower), solution);
        for interval in &mut solution.intervals {
            interval.lower = Limit::LowerMinimum;
            interval.upper = Limit::LowerMinimum;
        }
        let sequel = match outcome {
            Ok(_) => "and the run went on from there. Call again for intervals.",
            Err(OutOfMemory) => "but there was no memory to go on from it. Before that:",
        };
        solution.begin_message_with(format_args!(
            "A profile met a point below the first minimum (F = {first_minimum}), {sequel} "
        ));
    }

    /// Writes the count of calls, and says what is missing of the work that followed the minimum.
    fn finish(&self, solution: &mut Solution, missing: &[MissingInterval]) {
        solution.calls = self.counter.calls();
        let aftermath = Aftermath {
            missing,
            has_failed: self.counter.has_failed(),
            // The differences for a Jacobian are not begun unless two calls are left for each variable.
            has_run_out: self.task.calls_to_spare(self.counter) < 2 * solution.x.len(),
        };
        aftermath.report(self.task, solution);
    }
}

/// Sets the rise of each interval, and returns what their profiles start from.
fn begin_profiles(
    task: &Task,
    found: &engine::Solution,
    inverse: Option<InverseHessian>,
    solution: &mut Solution,
) -> ProfileStart {
    let measured = found.measured().ok_or(Obstacle::NoMinimum)?;
    let minimum = found.progress();
    let rank = inverse.as_ref().map(InverseHessian::rank).or(solution.rank);
    for (interval, request) in solution.intervals.iter_mut().zip(&task.intervals) {
        interval.rise =
            request.rise(minimum.f, rank.unwrap_or(minimum.free.len()), task.outputs.residuals);
    }
    let mut inverse_hessian = Vec::new();
    if task.has_guided_profiles()
        && let Some(mut inverse) = inverse
        && let Ok(packed) = inverse.matrix(1.0)
    {
        inverse_hessian = unpacked(&packed, &solution.statuses)?;
    }
    Ok(Centre::new(&minimum, measured, &solution.undetermined, inverse_hessian)?)
}
