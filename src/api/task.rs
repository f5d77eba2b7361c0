//! The arguments of one call of the library, checked and copied.

use super::bounds::{BoundedStart, Bounds};
use super::counter::{CallCounter, CountedCallback};
use super::error::{Error, require_array_length};
use super::options::Options;
use super::profile::ProfileRequest;
use super::warm_start::WarmStart;
use crate::engine::profile::{MAX_GUIDED_VARIABLES, PROFILE_ACCURACY};
use crate::engine::{Callback, Objective, OutOfMemory, ScalarObjective, Settings, SumOfSquares};
use crate::wording::{LIBRARY, Notation, Terms};

/// Profiles, and the check of error bars, leave this many calls over. A run can then still start from
/// a lower point that they meet, and report it.
const CALLS_KEPT_FOR_LOWER_POINT: usize = 1;

/// What the caller knows things as, for messages and the trace.
#[derive(Clone, Copy)]
pub struct CallerNames {
    pub routine: &'static str,
    /// The argument that holds the start.
    pub start: &'static str,
    pub notation: Notation,
}

impl CallerNames {
    pub const RUST: Self = Self { routine: "minimise", start: "start", notation: Notation::C };
}

/// What the user's routine gives at a point.
#[derive(Clone, Copy)]
pub struct Outputs {
    /// How many residuals, or `None` if it gives F itself.
    pub residuals: Option<usize>,
    /// Whether it gives the gradient of F, or the Jacobian of the residuals.
    pub has_gradient: bool,
}

impl Outputs {
    /// F and its gradient.
    pub const GRADIENT: Self = Self { residuals: None, has_gradient: true };
}

/// A call whose arguments have been found valid.
pub struct Task {
    /// What the trace calls it.
    pub(super) routine: &'static str,
    pub terms: Terms,
    pub(super) start: BoundedStart,
    pub(super) outputs: Outputs,
    pub(super) options: Options,
    /// The limits in these are for the whole task. Each run gets what is left of them.
    pub(super) settings: Settings,
    pub warm_start: WarmStart,
    /// The profile intervals that are wanted.
    pub(super) intervals: Vec<ProfileRequest>,
}

impl Task {
    pub fn new(
        names: CallerNames,
        start: &[f64],
        bounds: Bounds,
        options: Options,
        outputs: Outputs,
    ) -> Result<Self, Error> {
        if let Some(m) = outputs.residuals {
            require_array_length("m", m)?;
        }
        // An empty start is refused below, and must not be reported as a limit of 0 evaluations.
        let mut settings = options.settings(start.len().max(1), outputs.has_gradient)?;
        if outputs.residuals.is_some() {
            // The error bars of a fit come from its Jacobian, so the run need not measure H.
            settings.error_bars = false;
        }
        Ok(Self {
            routine: names.routine,
            terms: LIBRARY.given_gradient(outputs.has_gradient).in_notation(names.notation),
            start: BoundedStart::new(names.start, names.notation, start, bounds)?,
            outputs,
            options,
            settings,
            warm_start: WarmStart::default(),
            intervals: Vec::new(),
        })
    }

    /// Asks for profile intervals, and makes the first run accurate enough for them.
    pub fn set_intervals(&mut self, intervals: Vec<ProfileRequest>) -> Result<(), Error> {
        for interval in &intervals {
            interval.validate(self.start.x.len(), self.terms.notation)?;
            // While the rise is not known, no gain is known to be negligible.
            let rise = interval.rise_before_run();
            let negligible = if rise.is_nan() { 0.0 } else { PROFILE_ACCURACY * rise };
            self.settings.gain_tolerance = self.settings.gain_tolerance.min(negligible);
        }
        self.intervals = intervals;
        if self.has_guided_profiles() && self.outputs.residuals.is_none() {
            self.settings.error_bars = true;
        }
        Ok(())
    }

    /// Whether there are profiles, and the inverse Hessian at the minimum is to predict them.
    pub(super) fn has_guided_profiles(&self) -> bool {
        !self.intervals.is_empty() && self.start.x.len() <= MAX_GUIDED_VARIABLES
    }

    /// What is left of `max_calls`.
    pub(super) fn calls_left(&self, counter: &CallCounter) -> usize {
        self.settings.max_calls.saturating_sub(counter.calls())
    }

    /// How many of those calls may go to work that could meet a lower point.
    pub(super) fn calls_to_spare(&self, counter: &CallCounter) -> usize {
        self.calls_left(counter).saturating_sub(CALLS_KEPT_FOR_LOWER_POINT)
    }

    /// Lends `work` the objective that `callback` makes, whose calls are added to `counter`.
    pub(super) fn with_objective<T>(
        &self,
        callback: &mut dyn Callback,
        counter: &CallCounter,
        work: impl FnOnce(&mut dyn Objective) -> Result<T, OutOfMemory>,
    ) -> Result<T, OutOfMemory> {
        let callback = &mut CountedCallback { callback, counter };
        let Outputs { residuals, has_gradient } = self.outputs;
        let objective: &mut dyn Objective = match residuals {
            Some(m) => &mut SumOfSquares::new(callback, m, self.start.x.len(), has_gradient)?,
            None => &mut ScalarObjective { callback, has_gradient },
        };
        work(objective)
    }
}
