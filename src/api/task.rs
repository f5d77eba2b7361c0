//! One call of the library: the run, and what is worked out after it.

use super::bounds::Region;
use super::error_bars::{ErrorBars, Inverse};
use super::function::{Form, Function, Ledger};
use super::iteration::{Watch, Watcher};
use super::profile::{self, Centre, ProfileInterval};
use super::warm_start::Hints;
use super::{Bounds, Error, Limit, Options, Solution, Termination, check, least_squares, require};
use crate::engine::check::{Checker, Mismatch};
use crate::engine::{self, Ending, Objective, OutOfMemory, Settings, Start};
use crate::linalg::memory::collected;
use crate::trace;
use crate::wording::{Account, LIBRARY, Terms};

/// The most numbers in an array. A negative count that was converted to `size_t` is beyond this.
pub const MOST_NUMBERS: usize = isize::MAX as usize / size_of::<f64>();

/// A call whose arguments have been found valid.
pub struct Task {
    /// What the trace calls it.
    name: &'static str,
    region: Region,
    form: Form,
    options: Options,
    settings: Settings,
    pub hints: Hints,
    intervals: Vec<ProfileInterval>,
}

impl Task {
    /// `names` are what the caller knows the routine and the start as.
    pub fn new(
        names: [&'static str; 2],
        start: &[f64],
        bounds: Bounds,
        options: Options,
        form: Form,
    ) -> Result<Self, Error> {
        let m = form.residuals.unwrap_or(1);
        let text = format_args!("m = {m}, but it must be from 1 to {MOST_NUMBERS}");
        require((1..=MOST_NUMBERS).contains(&m), text)?;
        let mut settings = options.settings(start.len().max(1), form.has_gradient)?;
        // Those of a sum of squares come from its Jacobian.
        settings.error_bars &= form.residuals.is_none();
        let region = Region::new(names[1], start, bounds)?;
        let (hints, intervals) = (Hints::default(), Vec::new());
        Ok(Self { name: names[0], region, form, options, settings, hints, intervals })
    }

    /// Asks for the profile interval of each variable and rise.
    pub fn profile(
        &mut self,
        wanted: impl ExactSizeIterator<Item = (usize, f64)>,
    ) -> Result<(), Error> {
        self.intervals = collected(wanted.map(ProfileInterval::unknown))?;
        for interval in &self.intervals {
            interval.validate(self.region.start.len())?;
            let gain = &mut self.settings.gain_tolerance;
            *gain = gain.min(profile::ACCURACY * interval.rise);
            self.settings.error_bars |= self.form.residuals.is_none() && self.has_guide();
        }
        Ok(())
    }

    /// Whether an inverse Hessian is to guide the profiles.
    fn has_guide(&self) -> bool {
        !self.intervals.is_empty() && self.region.start.len() <= profile::MOST_GUIDED
    }

    /// Checks the derivatives at the start, and leaves a call for the run. If the function fails,
    /// or the calls run out, it is the run that says so.
    pub fn check(
        &self,
        function: &mut dyn Function,
        ledger: &Ledger,
    ) -> Result<Option<Mismatch>, Error> {
        let Region { start, .. } = &self.region;
        let sizes = (start.len(), self.settings.max_calls - 1);
        ledger.lend((function, self.form), sizes, |objective| {
            let mut checker = Checker::new(objective, self.region.bounds(), start)?;
            Ok(check::first_mismatch(&mut checker, objective).unwrap_or(None))
        })?
    }

    pub fn run(
        &self,
        function: &mut dyn Function,
        watch: Option<&mut Watch>,
        ledger: &Ledger,
    ) -> Result<Solution, Error> {
        let n = self.region.start.len();
        // Claimed first, so that the best point can be given back whatever becomes of the memory.
        let mut solution = Solution::reserve(n)?;
        solution.intervals = collected(self.intervals.iter().copied())?;
        let observer = &mut Watcher { watch, ledger, earlier: 0 };
        ledger.lend((function, self.form), (n, self.settings.max_calls), |objective| {
            let evaluations_left = self.settings.max_evaluations;
            let runs = &mut Runs { task: self, objective, ledger, evaluations_left };
            let centre = runs.solve_from_hints(observer, &mut solution)?;
            if let Some(lower) =
                centre.and_then(|centre| centre.profile(runs, &mut solution.intervals))
            {
                runs.follow(observer, lower, &mut solution);
            }
            Ok::<(), OutOfMemory>(())
        })??;
        solution.calls = ledger.calls();
        if ledger.has_failed() && solution.termination != Termination::ObjectiveFailed {
            solution.termination = Termination::ObjectiveFailed;
            solution.remark(format_args!(" Then the objective, or its Hessian, failed."));
        } else if ledger.is_spent() && solution.is_unfinished() {
            let limit = self.settings.max_calls;
            solution
                .remark(format_args!(" Then max_calls = {limit} left too few calls for the rest."));
        }
        Ok(solution)
    }
}

/// Runs the engine on a task's function, within what is left of its budget.
pub struct Runs<'a> {
    task: &'a Task,
    objective: &'a mut dyn Objective,
    pub ledger: &'a Ledger,
    /// Of `max_evaluations`. Each run of a profile has a limit of its own.
    evaluations_left: usize,
}

impl<'a> Runs<'a> {
    pub fn bounds(&self) -> engine::Bounds<'a> {
        self.task.region.bounds()
    }

    fn terms(&self) -> Terms {
        LIBRARY.given_gradient(self.task.form.has_gradient)
    }

    /// A run that nobody watches, to within `gain`. It leaves one call over, so that a lower point
    /// can still be reported. `None` if it could not be made.
    pub fn explore<'b>(
        &mut self,
        bounds: engine::Bounds<'b>,
        start: &Start,
        gain: f64,
    ) -> Option<engine::Solution<'b>> {
        let max_calls = self.ledger.calls_left().checked_sub(1).filter(|&left| left > 0)?;
        let settings =
            Settings { max_calls, gain_tolerance: gain, error_bars: false, ..self.task.settings };
        let terms = self.terms();
        trace::minimise("profile", &terms, self.objective, &mut (), bounds, start, &settings).ok()
    }

    /// If a run with hints is stuck they may be to blame, so another goes on without them.
    fn solve_from_hints(
        &mut self,
        observer: &mut Watcher,
        solution: &mut Solution,
    ) -> Result<Option<Centre>, OutOfMemory> {
        let Task { hints, region, .. } = self.task;
        let centre = self.solve(observer, &hints.start(&region.start), solution)?;
        let is_stuck = solution.termination == Termination::NoLowerPoint
            || (solution.termination == Termination::NotFinite && solution.value.is_finite());
        let can_pay = self.evaluations_left.min(self.ledger.calls_left()) > 0;
        if hints.is_empty() || !is_stuck || !can_pay {
            return Ok(centre);
        }
        let x = collected(solution.x.iter().copied());
        Ok(x.and_then(|x| self.solve(observer, &Start::cold(&x), solution)).unwrap_or(centre))
    }

    /// Minimises, and writes the outcome. Returns what profiles start from, if they can.
    fn solve(
        &mut self,
        observer: &mut Watcher,
        start: &Start,
        solution: &mut Solution,
    ) -> Result<Option<Centre>, OutOfMemory> {
        let (task, terms) = (self.task, self.terms());
        let (max_calls, max_evaluations) = (self.ledger.calls_left(), self.evaluations_left);
        let (settings, bounds) =
            (&Settings { max_calls, max_evaluations, ..task.settings }, self.bounds());
        observer.earlier = solution.iterations;
        let mut found =
            trace::minimise(task.name, &terms, self.objective, observer, bounds, start, settings)?;
        if found.ending == Ending::OutOfMemory && !found.has_fallen {
            // The start is still the best point, so nothing is lost with it.
            return Err(OutOfMemory);
        }
        self.evaluations_left =
            max_evaluations.saturating_sub(found.progress().summary.evaluations);
        solution.record(&found, &Account::new(&found, settings, &terms).quoting(&task.settings));
        solution.undetermined = std::mem::take(&mut found.flat);
        let inverse = match task.form.residuals {
            Some(m) => {
                least_squares::analyse(&found, (self.objective, m), self.ledger, settings, solution)
            }
            None => Inverse::of_hessian(&mut found),
        };
        let mut error_bars = ErrorBars { inverse, last: found.progress() };
        error_bars.write(&task.options, task.form.residuals, solution);
        let Ending::Minimum(measured) = found.ending else { return Ok(None) };
        if task.intervals.is_empty() {
            return Ok(None);
        }
        let guide = task.has_guide().then(|| error_bars.matrix(1.0).ok()).flatten();
        Ok(Centre::new(solution, measured, guide).ok())
    }

    /// Minimises from a point that a profile found to be lower than the minimum.
    fn follow(&mut self, observer: &mut Watcher, lower: Vec<f64>, solution: &mut Solution) {
        let before = solution.value;
        self.evaluations_left = self.task.settings.max_evaluations;
        let moved = self.solve(observer, &Start::cold(&lower), solution);
        for interval in &mut solution.intervals {
            (interval.lower, interval.upper) = (Limit::LowerMinimum, Limit::LowerMinimum);
        }
        solution.remark(format_args!(" A profile met a point below the first minimum, {before:e}"));
        solution.remark(match moved {
            Ok(_) => format_args!(", and the run went on from there. Call again for intervals."),
            Err(OutOfMemory) => format_args!(", but there was no memory to go on from it."),
        });
    }
}
