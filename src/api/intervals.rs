//! Works out the profile intervals of a task, once its run has ended.

use super::counter::CallCounter;
use super::profile::{Limit, ProfileInterval};
use super::task::Task;
use crate::engine::profile::{
    Centre, Minimiser, Obstacle, ProfileSide, RunEnd, SideOutcome, find_limit,
};
use crate::engine::{Bounds, Need, Objective, Settings, Start};
use crate::linalg::memory::zeros;
use crate::trace;
use crate::wording::{MissingEnd, MissingInterval};

/// Makes the calls of the profiles, within what is left of the task's limit.
pub struct Profiler<'a> {
    pub task: &'a Task,
    pub objective: &'a mut dyn Objective,
    pub counter: &'a CallCounter,
}

impl Profiler<'_> {
    /// Sets the limits of each interval, and adds to `missing`, which has room for them all, those
    /// that lack one. If a profile meets a point below the minimum, that is returned at once.
    pub fn find_intervals(
        &mut self,
        centre: &Result<Centre, Obstacle>,
        intervals: &mut [ProfileInterval],
        missing: &mut Vec<MissingInterval>,
    ) -> Option<Vec<f64>> {
        for ProfileInterval { variable, rise, lower, upper } in intervals {
            let mut ends = MissingInterval { variable: *variable, lower: None, upper: None };
            for (limit, end, sign) in
                [(lower, &mut ends.lower, -1.0), (upper, &mut ends.upper, 1.0)]
            {
                match self.find(centre, ProfileSide { variable: *variable, rise: *rise, sign }) {
                    SideOutcome::Found(value) => *limit = Limit::Found(value),
                    SideOutcome::Bound(value) => *limit = Limit::Bound(value),
                    SideOutcome::NotFound(obstacle, reached) => {
                        *end = Some(MissingEnd { obstacle, reached });
                    }
                    SideOutcome::LowerPoint(x) => return Some(x),
                }
            }
            if ends.lower.is_some() || ends.upper.is_some() {
                missing.push(ends);
            }
        }
        None
    }

    fn find(&mut self, centre: &Result<Centre, Obstacle>, side: ProfileSide) -> SideOutcome {
        let task = self.task;
        match centre {
            Err(obstacle) => SideOutcome::NotFound(*obstacle, None),
            // Only a rise that comes from the scatter of the data can fail this.
            Ok(_) if !side.rise.is_normal() => SideOutcome::NotFound(Obstacle::NoScatter, None),
            Ok(centre) => find_limit(self, task.start.bounds(), centre, side),
        }
    }

    /// How many calls the profiles may still make, if any.
    fn calls_left(&self) -> Result<usize, Obstacle> {
        let left = self.task.calls_to_spare(self.counter);
        if left == 0 || self.counter.has_failed() { Err(Obstacle::NoCalls) } else { Ok(left) }
    }
}

/// The runs of a profile are traced, but the user's observer does not see them.
impl Minimiser for Profiler<'_> {
    fn value(&mut self, x: &[f64]) -> Result<f64, Obstacle> {
        self.calls_left()?;
        let need = if self.objective.has_gradient() { Need::ValueAndGradient } else { Need::Value };
        let mut f = f64::NAN;
        self.objective
            .evaluate(x, &mut f, &mut zeros(x.len())?, need)
            .or(Err(Obstacle::NoCalls))?;
        Ok(f)
    }

    fn minimise(
        &mut self,
        bounds: Bounds,
        start: &Start,
        gain_tolerance: f64,
    ) -> Result<RunEnd, Obstacle> {
        let Task { settings, terms, .. } = self.task;
        let max_calls = self.calls_left()?;
        let settings = Settings { max_calls, gain_tolerance, error_bars: false, ..*settings };
        let outcome =
            trace::minimise("profile", terms, self.objective, &mut (), bounds, start, &settings);
        let Ok(found) = &outcome else { return Err(Obstacle::OutOfMemory) };
        if found.measured().is_none() {
            // Whatever else ended the run, a lack of calls is what the caller can mend.
            self.calls_left()?;
        }
        Ok(RunEnd::of(found)?)
    }
}
