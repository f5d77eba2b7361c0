//! Adds to a solution's message what went amiss after its minimum, in the error bars or the profiles.

use super::error_bars::Unavailable;
use super::solution::{Solution, Termination};
use super::task::Task;
use crate::engine::profile::Obstacle;
use crate::wording::{MissingInterval, MissingLimits};

/// How the work after the minimum went.
pub struct Aftermath<'a> {
    /// The intervals that lack an end.
    pub missing: &'a [MissingInterval],
    /// Whether the user's routine has failed, then or before.
    pub has_failed: bool,
    /// Whether `max_calls` left too few to go on with.
    pub has_run_out: bool,
}

impl Aftermath<'_> {
    pub fn report(&self, task: &Task, solution: &mut Solution) {
        self.end_message(solution);
        let limits = MissingLimits { intervals: self.missing, notation: task.terms.notation };
        if self.has_failed && solution.termination != Termination::ObjectiveFailed {
            solution.termination = Termination::ObjectiveFailed;
            let failure = task.terms.failure();
            solution.begin_message_with(format_args!(
                "{failure} after the minimisation. {limits}Before that: "
            ));
        } else if self.has_run_out && self.is_cut_short(solution) {
            let limit = task.settings.max_calls;
            solution.begin_message_with(format_args!(
                "max_calls = {limit} left too few calls for the error bars or intervals. \
                 {limits}Before that: "
            ));
        } else if !limits.is_silent() {
            solution.begin_message_with(format_args!("{limits}As for the fit: "));
        }
    }

    /// Says what follows from the run's own ending, and so is read after it.
    fn end_message(&self, solution: &mut Solution) {
        match solution.error_bars_outcome() {
            Ok(()) | Err(Unavailable::NotRequested) => {}
            Err(Unavailable::Undetermined) => {
                solution.end_message_with(format_args!(" The other variables have error bars."));
            }
            Err(why) => solution.end_message_with(format_args!(" There are no error bars: {why}.")),
        }
        if self.has_met(Obstacle::NoMinimum) {
            let text = " No limit was found, since a profile needs a minimum.";
            solution.end_message_with(format_args!("{text}"));
        }
    }

    /// Whether there is a minimum, without some error bar or limit that needed more calls.
    fn is_cut_short(&self, solution: &Solution) -> bool {
        let lacks_error_bars = solution.termination == Termination::Minimum
            && solution.error_bars_outcome() == Err(Unavailable::Stale);
        lacks_error_bars || self.has_met(Obstacle::NoCalls)
    }

    fn has_met(&self, obstacle: Obstacle) -> bool {
        self.missing.iter().any(|interval| interval.has_met(obstacle))
    }
}
