//! Carries out a task: the run to a minimum, its error bars, and its profile intervals.

use super::counter::CallCounter;
use super::error::Error;
use super::error_bars::Unavailable;
use super::iteration::{IterationReporter, ObserverFn};
use super::options::Options;
use super::profile::{Limit, ProfileInterval};
use super::solution::{Solution, Status, Termination};
use super::task::Task;
use super::warm_start::unpacked;
use crate::engine::fit::{self, InverseHessian, NoErrorBars};
use crate::engine::profile::{Centre, Minimiser, ProfileSide, SideOutcome, find_limit};
use crate::engine::{self, Callback, Ending, Objective, OutOfMemory, Progress, Settings, Start};
use crate::linalg::memory::copied;
use crate::trace;
use crate::wording::{Account, Number};

/// The runs of a profile leave this many calls over, so that a run can still start from a lower
/// point that they find, and report it.
const CALLS_KEPT_FROM_PROFILES: usize = 1;

/// Carries out `task`. `counter` holds any calls that the check of its derivatives has made.
pub fn solve(
    task: &Task,
    callback: &mut dyn Callback,
    observer: Option<&mut ObserverFn>,
    counter: &CallCounter,
) -> Result<Solution, Error> {
    // Claimed first, so that the best point can be given back even if memory then runs out.
    let mut solution = Solution::reserve(task.start.x.len())?;
    solution.intervals = copied(&task.intervals)?;
    task.with_objective(callback, counter, |objective| {
        let mut runs = Runs {
            task,
            objective,
            counter,
            reporter: IterationReporter { observer, counter, earlier_iterations: 0 },
            evaluations_left: task.settings.max_evaluations,
            jacobian_lacked_calls: false,
        };
        if let Some(centre) = runs.run_from_start(&mut solution)?
            && let Some(lower) = runs.find_intervals(&centre, &mut solution.intervals)
        {
            // The centre holds an N × N matrix, and the next run may need that memory.
            drop(centre);
            runs.run_from_lower_point(&lower, &mut solution);
        }
        runs.finish(&mut solution);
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
    /// Whether the last differencing of a Jacobian was given up with some calls still unused.
    jacobian_lacked_calls: bool,
}

impl Runs<'_, '_> {
    fn calls_left(&self) -> usize {
        self.task.calls_left(self.counter)
    }

    /// Runs from the task's start. If a run is stuck its warm start may be to blame, so another
    /// goes on without that. Returns what `run` does.
    fn run_from_start(&mut self, solution: &mut Solution) -> Result<Option<Centre>, OutOfMemory> {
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

    /// Minimises, and writes the outcome and its error bars. Returns the centre for profiles, if
    /// they are wanted and there is a minimum.
    fn run(
        &mut self,
        start: &Start,
        solution: &mut Solution,
    ) -> Result<Option<Centre>, OutOfMemory> {
        let task = self.task;
        let terms = task.terms;
        let settings = Settings {
            max_calls: self.calls_left(),
            max_evaluations: self.evaluations_left,
            ..task.settings
        };
        self.reporter.earlier_iterations = solution.iterations;
        let mut found = trace::minimise(
            task.routine,
            &terms,
            self.objective,
            &mut self.reporter,
            task.start.bounds(),
            start,
            &settings,
        )?;
        if found.ending == Ending::OutOfMemory && !found.has_fallen {
            // The start is still the best point, so nothing is lost by returning an error.
            return Err(OutOfMemory);
        }
        let evaluations = found.progress().summary.evaluations;
        self.evaluations_left = self.evaluations_left.saturating_sub(evaluations);
        solution.record(&found, &Account::new(&found, &settings, &terms).quoting(&task.settings));
        solution.undetermined = std::mem::take(&mut found.undetermined);

        let mut inverse = match task.outputs.residuals {
            Some(m) => self.analyse_fit(m, &found, solution),
            None => InverseHessian::take_from(&mut found),
        };
        write_error_bars(task, &found.progress(), &mut inverse, solution);
        Ok(profile_centre(task, &found, inverse.ok(), &solution.statuses))
    }

    /// Sets the rank of a fit to `m` residuals, and adds to its undetermined variables.
    fn analyse_fit(
        &mut self,
        m: usize,
        found: &engine::Solution,
        solution: &mut Solution,
    ) -> Result<InverseHessian, NoErrorBars> {
        let settings = Settings { max_calls: self.calls_left(), ..self.task.settings };
        let outcome = fit::analyse(self.objective, m, found, &settings, &mut solution.undetermined);
        let has_differenced = self.calls_left() < settings.max_calls;
        if has_differenced {
            self.jacobian_lacked_calls = matches!(outcome, Err(NoErrorBars::TooFewCalls));
        }
        let analysis = outcome?;
        solution.rank = Some(analysis.rank);
        analysis.inverse
    }

    /// Sets the limits of each interval. If a profile meets a point below the minimum, that point
    /// is returned at once.
    fn find_intervals(
        &mut self,
        centre: &Centre,
        intervals: &mut [ProfileInterval],
    ) -> Option<Vec<f64>> {
        let bounds = self.task.start.bounds();
        for ProfileInterval { variable, rise, lower, upper } in intervals {
            for (limit, sign) in [(lower, -1.0), (upper, 1.0)] {
                let side = ProfileSide { variable: *variable, rise: *rise, sign };
                *limit = match find_limit(self, bounds, centre, side) {
                    Ok(SideOutcome::Found(value)) => Limit::Found(value),
                    Ok(SideOutcome::Bound(value)) => Limit::Bound(value),
                    Ok(SideOutcome::NotFound) | Err(OutOfMemory) => Limit::NotFound,
                    Ok(SideOutcome::LowerPoint(x)) => return Some(x),
                };
            }
        }
        None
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

    /// Writes the count of calls, and says what cut short any work that followed the minimum.
    fn finish(&self, solution: &mut Solution) {
        solution.calls = self.counter.calls();
        let lacked_calls =
            self.jacobian_lacked_calls || self.calls_left() <= CALLS_KEPT_FROM_PROFILES;
        if self.counter.has_failed() && solution.termination != Termination::ObjectiveFailed {
            solution.termination = Termination::ObjectiveFailed;
            solution.begin_message_with(format_args!(
                "The objective, or its Hessian, failed after the minimisation. Before that: "
            ));
        } else if lacked_calls && solution.is_unfinished() {
            let limit = self.task.settings.max_calls;
            solution.begin_message_with(format_args!(
                "max_calls = {limit} left too few calls for the error bars or intervals. \
                 Before that: "
            ));
        }
    }
}

/// The runs of a profile are traced, but the user's observer does not see them.
impl Minimiser for Runs<'_, '_> {
    fn minimise<'a>(
        &mut self,
        bounds: engine::Bounds<'a>,
        start: &Start,
        gain_tolerance: f64,
    ) -> Option<engine::Solution<'a>> {
        let max_calls = self.calls_left().saturating_sub(CALLS_KEPT_FROM_PROFILES);
        if max_calls == 0 || self.counter.has_failed() {
            return None;
        }
        let settings =
            Settings { max_calls, gain_tolerance, error_bars: false, ..self.task.settings };
        let terms = self.task.terms;
        trace::minimise("profile", &terms, self.objective, &mut (), bounds, start, &settings).ok()
    }
}

/// Writes the error bars that the task asks for at the point `last`, or why there are none.
/// What it does not ask for stays `NotRequested`.
fn write_error_bars(
    task: &Task,
    last: &Progress,
    inverse: &mut Result<InverseHessian, NoErrorBars>,
    solution: &mut Solution,
) {
    let options = &task.options;
    let order = last.free.len();
    let inverse = match inverse {
        Ok(inverse) => inverse,
        Err(reason) => return withhold_error_bars(options, Unavailable::of(*reason), solution),
    };
    let factor = match options.convention {
        Some(convention) => convention.factor(last.f, order, task.outputs.residuals),
        None => Err(Unavailable::NotRequested),
    };
    solution.standard_errors = factor.and_then(|factor| {
        inverse.standard_errors(factor, last.free, last.x.len()).map_err(Unavailable::of)
    });
    let mut matrix = |factor| inverse.matrix(factor, order).map_err(Unavailable::of);
    if options.wants_inverse {
        solution.inverse_hessian = matrix(1.0);
    }
    if options.wants_covariance {
        solution.covariance = factor.and_then(matrix);
    }
}

/// Gives `reason` in place of each kind of error bar that `options` ask for.
fn withhold_error_bars(options: &Options, reason: Unavailable, solution: &mut Solution) {
    if options.convention.is_some() {
        solution.standard_errors = Err(reason);
    }
    if options.wants_inverse {
        solution.inverse_hessian = Err(reason);
    }
    if options.wants_covariance {
        solution.covariance = Err(reason);
    }
}

/// What profiles start from. `None` if none is wanted, the run `found` no minimum, or there is no
/// memory.
fn profile_centre(
    task: &Task,
    found: &engine::Solution,
    inverse: Option<InverseHessian>,
    statuses: &[Status],
) -> Option<Centre> {
    let Ending::Minimum(measured) = found.ending else { return None };
    if task.intervals.is_empty() {
        return None;
    }
    let minimum = found.progress();
    let mut inverse_hessian = Vec::new();
    if task.has_guided_profiles()
        && let Some(mut inverse) = inverse
        && let Ok(packed) = inverse.matrix(1.0, minimum.free.len())
    {
        inverse_hessian = unpacked(&packed, statuses).ok()?;
    }
    Centre::new(&minimum, measured, inverse_hessian).ok()
}
