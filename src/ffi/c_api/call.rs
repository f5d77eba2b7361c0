//! Carries out a call from C: checks and copies its arguments, solves, and writes the result.

use super::callbacks::{CCallback, CRoutines, InputCopies, PointRoutine};
use super::growable::CallerStruct;
use super::types::Termination::*;
use super::types::{self, Options, Termination};
use super::{options, result};
use crate::api::{
    self, Bounds, CallCounter, CallerNames, Error, Iteration, ObserverFn, Outputs, ProfileRequest,
    Solution, Task, Width, require, require_array_length,
};
use crate::engine::check::WrongEntry;
use crate::ffi::float_state::Shield;
use crate::linalg::memory::collected;
use crate::wording::{Notation, WrongDerivative, one_line};
use std::ffi::{c_int, c_void};

/// The most intervals that an array can hold.
const MAX_INTERVALS: usize = isize::MAX as usize / size_of::<types::Interval>();

/// The arguments of `boxnewton_minimise` or `boxnewton_least_squares`, as they were passed.
pub struct RawArguments {
    pub n: usize,
    pub x: *mut f64,
    pub routine: PointRoutine,
    pub context: *mut c_void,
    pub lower: *const f64,
    pub upper: *const f64,
    pub options: *const Options,
    pub result: *mut types::Result,
}

/// Why there is no point to give.
enum NoSolution {
    Error(Error),
    WrongDerivative(WrongEntry, Notation),
}

impl<E: Into<Error>> From<E> for NoSolution {
    fn from(error: E) -> Self {
        NoSolution::Error(error.into())
    }
}

impl NoSolution {
    /// Writes the reason to `result`, and returns its code.
    fn report(&self, result: &mut types::Result, calls: usize) -> Termination {
        match self {
            NoSolution::WrongDerivative(entry, notation) => {
                result::refuse(result, calls, &one_line(WrongDerivative(*entry, *notation)));
                BOXNEWTON_WRONG_DERIVATIVE
            }
            NoSolution::Error(error) => {
                result::refuse(result, calls, error);
                match error {
                    Error::InvalidInput(_) => BOXNEWTON_INVALID_INPUT,
                    Error::OutOfMemory => BOXNEWTON_OUT_OF_MEMORY,
                }
            }
        }
    }
}

impl RawArguments {
    /// Carries out the call, and returns its code.
    ///
    /// # Safety
    /// As for `boxnewton_minimise`.
    pub unsafe fn answer(&self) -> Termination {
        // SAFETY: by this function's contract.
        let callers_result = unsafe { CallerStruct::new(self.result) };
        let mut result = callers_result.read();
        let counter = CallCounter::default();
        let termination = Shield::around(|shield| {
            // SAFETY: by this function's contract.
            match unsafe { self.solve(&callers_result, shield, &counter) } {
                // SAFETY: by this function's contract.
                Ok(solution) => unsafe {
                    result::store(self.x, solution.x.iter().copied());
                    result::fill(&mut result, &solution)
                },
                Err(reason) => reason.report(&mut result, counter.calls()),
            }
        });
        result.termination = termination as c_int;
        callers_result.write(&result);
        termination
    }

    /// # Safety
    /// As for `boxnewton_minimise`.
    unsafe fn solve(
        &self,
        result: &CallerStruct<types::Result>,
        shield: &Shield,
        counter: &CallCounter,
    ) -> Result<Solution, NoSolution> {
        self.require_problem()?;
        // SAFETY: by this function's contract.
        let options = unsafe { CallerStruct::new(self.options) };
        options.validate()?;
        result.validate()?;
        let options = &options.read();
        // SAFETY: by this function's contract.
        let task = unsafe { self.copy_to_task(options, &result.read()) }?;

        let has_observer = options.observer.is_some();
        let copies = &InputCopies::new(self.n, has_observer)?;
        let Self { routine, context, .. } = *self;
        let routines = CRoutines { routine, options, context, shield, copies };
        let mut callback = CCallback { routines, batch_points: Vec::new() };
        if options.check_derivatives != 0
            && options.values_only == 0
            && let Some(entry) = api::check_derivatives(&task, &mut callback, counter)?
        {
            return Err(NoSolution::WrongDerivative(entry, task.terms.notation));
        }
        let observer: &mut ObserverFn = &mut |iteration: &Iteration| routines.observe(iteration);
        let observer = if has_observer { Some(observer) } else { None };
        Ok(api::solve(&task, &mut callback, observer, counter)?)
    }

    /// Refuses a call that has no variables, no start or no routine.
    fn require_problem(&self) -> Result<(), Error> {
        require_array_length("n", self.n)?;
        require_supplied("x", !self.x.is_null())?;
        match self.routine {
            PointRoutine::Objective(objective) => {
                require_supplied("objective", objective.is_some())
            }
            PointRoutine::Residuals { residuals, .. } => {
                require_supplied("residuals", residuals.is_some())
            }
        }
    }

    /// Checks the arguments and copies them, since a callback may reach them through its context.
    /// `wanted` is the caller's result, whose arrays say what is to be worked out.
    ///
    /// # Safety
    /// As for `boxnewton_minimise`.
    unsafe fn copy_to_task(&self, given: &Options, wanted: &types::Result) -> Result<Task, Error> {
        let n = self.n;
        let residuals = match self.routine {
            PointRoutine::Objective(_) => None,
            PointRoutine::Residuals { m, .. } => Some(m),
        };
        let text = format_args!("hessian is set, but for least squares it must be null");
        require(residuals.is_none() || given.hessian.is_none(), text)?;
        let routine =
            if residuals.is_some() { "boxnewton_least_squares" } else { "boxnewton_minimise" };

        let array = |first: *const f64, length: usize| {
            if first.is_null() {
                return None;
            }
            // SAFETY: by this function's contract, and no callback runs while the slices live.
            Some(unsafe { std::slice::from_raw_parts(first, length) })
        };
        let notation = options::notation(given)?;
        let mut task = Task::new(
            CallerNames { routine, start: "x", notation },
            array(self.x, n).unwrap_or_default(),
            Bounds::optional(array(self.lower, n), array(self.upper, n)),
            options::convert(given, wanted)?,
            Outputs { residuals, has_gradient: given.values_only == 0 },
        )?;
        if let Some(sizes) = array(given.start_sizes, n) {
            task.warm_start.set_sizes(sizes, n, notation)?;
        }
        if let Some(matrix) = array(given.start_inverse_hessian, n.saturating_mul(n)) {
            task.warm_start.set_inverse_hessian(matrix)?;
        }
        // SAFETY: by this function's contract.
        task.set_intervals(unsafe { requested_intervals(given, wanted) }?)?;
        Ok(task)
    }
}

fn require_supplied(name: &str, is_supplied: bool) -> Result<(), Error> {
    require(is_supplied, format_args!("{name} is a null pointer, but it must be supplied"))
}

/// Copies the requests for profile intervals.
///
/// # Safety
/// `wanted.intervals` is null, or addresses `wanted.interval_count` elements.
unsafe fn requested_intervals(
    given: &Options,
    wanted: &types::Result,
) -> Result<Vec<ProfileRequest>, Error> {
    let intervals = wanted.intervals;
    let count = wanted.interval_count;
    let text = format_args!("interval_count = {count}, but intervals is a null pointer");
    require(count == 0 || !intervals.is_null(), text)?;
    let text = format_args!("interval_count = {count}, but no array can be that long");
    require(count <= MAX_INTERVALS, text)?;
    let common_width = options::interval_width(given)?;
    // SAFETY: by this function's contract. Only the fields that the caller sets are read.
    let request = |k| unsafe {
        let interval = intervals.add(k);
        let variable = (*interval).variable.wrapping_sub(given.first_index);
        let width = common_width.unwrap_or_else(|| Width::Rise((*interval).rise));
        ProfileRequest { variable, width }
    };
    Ok(collected((0..count).map(request))?)
}
