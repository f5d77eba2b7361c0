//! Fills in `BoxnewtonResult`.

use super::growable::Growable;
use super::types::{self, ErrorBars, ErrorBars::*, Limit::*, Status::*, Termination::*};
use crate::api::{Limit, ProfileInterval, Solution, Status, Termination, Unavailable, spread};
use std::ffi::{c_char, c_int};
use std::fmt::{self, Write};
use std::mem::offset_of;

// SAFETY: it holds only numbers and raw pointers, and begins with its size.
unsafe impl Growable for types::Result {
    const NAMES: (&str, &str) = ("result", "BoxnewtonResult");
    const FIRST_SIZE: usize = offset_of!(Self, message) + 512;
}

/// Records a call that ended with no point to give.
pub fn refuse(result: &mut types::Result, calls: usize, text: &dyn fmt::Display) {
    (result.iterations, result.calls, result.value, result.rank) = (0, calls, f64::NAN, -1);
    let is_wanted = [result.standard_errors, result.inverse_hessian, result.covariance]
        .iter()
        .any(|array| !array.is_null());
    result.error_bars = if is_wanted { BOXNEWTON_STALE } else { BOXNEWTON_NOT_REQUESTED } as c_int;
    let _ = write!(Message::new(&mut result.message), "{text}");
}

/// # Safety
/// Each array of `result` is null, or writable and as long as its documentation says.
pub unsafe fn fill(result: &mut types::Result, solution: &Solution) -> types::Termination {
    let (n, statuses) = (solution.x.len(), &solution.statuses);
    let errors = solution.standard_errors.as_deref();
    let errors = (0..n).map(|j| errors.ok().and_then(|errors| errors[j]).unwrap_or(f64::NAN));
    let [inverse, covariance] = [&solution.inverse_hessian, &solution.covariance]
        .map(|matrix| spread(matrix.as_deref().unwrap_or_default(), statuses));
    let undetermined = (0..n).map(|j| c_int::from(solution.undetermined.binary_search(&j).is_ok()));
    // SAFETY: by this function's contract.
    unsafe {
        store(result.gradient, solution.gradient.iter().copied());
        store(result.statuses, statuses.iter().map(|&status| status_code(status) as c_int));
        store(result.standard_errors, errors);
        store(result.inverse_hessian, inverse);
        store(result.covariance, covariance);
        store(result.undetermined, undetermined);
        store(result.intervals, solution.intervals.iter().map(interval));
    }
    (result.calls, result.rank) = (solution.calls, solution.rank.map_or(-1, |rank| rank as isize));
    (result.iterations, result.value) = (solution.iterations, solution.value);

    let outcomes = [
        solution.standard_errors.as_ref().err(),
        solution.inverse_hessian.as_ref().err(),
        solution.covariance.as_ref().err(),
    ];
    let mut requested = outcomes.into_iter().filter(|&why| why != Some(&Unavailable::NotRequested));
    let is_requested = requested.clone().next().is_some();
    let obstacle = requested.find_map(|why| why.copied());
    result.error_bars = match obstacle {
        Some(why) => error_bars_code(why),
        None if is_requested => BOXNEWTON_AVAILABLE,
        None => BOXNEWTON_NOT_REQUESTED,
    } as c_int;
    let mut message = Message::new(&mut result.message);
    let _ = message.write_str(&solution.message);
    if let Some(why) = obstacle {
        let _ = write!(message, " There are no error bars: {why}.");
    }
    termination_code(solution.termination)
}

/// # Safety
/// `array` is null, or has room for `values`.
pub unsafe fn store<T>(array: *mut T, values: impl Iterator<Item = T>) {
    if !array.is_null() {
        // SAFETY: by this function's contract.
        values.enumerate().for_each(|(index, value)| unsafe { array.add(index).write(value) });
    }
}

fn termination_code(termination: Termination) -> types::Termination {
    match termination {
        Termination::Minimum => BOXNEWTON_MINIMUM,
        Termination::EvaluationLimit => BOXNEWTON_EVALUATION_LIMIT,
        Termination::NoLowerPoint => BOXNEWTON_NO_LOWER_POINT,
        Termination::NotFinite => BOXNEWTON_NOT_FINITE,
        Termination::Stopped => BOXNEWTON_STOPPED,
        Termination::ObjectiveFailed => BOXNEWTON_OBJECTIVE_FAILED,
        Termination::MemoryLimit => BOXNEWTON_MEMORY_LIMIT,
    }
}

fn interval(
    &ProfileInterval { variable, rise, lower, upper }: &ProfileInterval,
) -> types::Interval {
    let [(lower, lower_limit), (upper, upper_limit)] = [lower, upper].map(|limit| match limit {
        Limit::Found(value) => (value, BOXNEWTON_LIMIT_FOUND as c_int),
        Limit::Bound(value) => (value, BOXNEWTON_LIMIT_BOUND as c_int),
        Limit::NotFound => (f64::NAN, BOXNEWTON_LIMIT_NOT_FOUND as c_int),
        Limit::LowerMinimum => (f64::NAN, BOXNEWTON_LIMIT_LOWER_MINIMUM as c_int),
    });
    types::Interval { variable, rise, lower, upper, lower_limit, upper_limit }
}

fn status_code(status: Status) -> types::Status {
    match status {
        Status::Free => BOXNEWTON_FREE,
        Status::Lower => BOXNEWTON_LOWER,
        Status::Upper => BOXNEWTON_UPPER,
        Status::Constant => BOXNEWTON_CONSTANT,
    }
}

fn error_bars_code(why: Unavailable) -> ErrorBars {
    match why {
        Unavailable::NotRequested => BOXNEWTON_NOT_REQUESTED,
        Unavailable::Singular => BOXNEWTON_SINGULAR,
        Unavailable::Stale => BOXNEWTON_STALE,
        Unavailable::NoScatter => BOXNEWTON_NO_SCATTER,
        Unavailable::OutOfMemory => BOXNEWTON_TOO_LARGE,
    }
}

/// The part of a C string that is still to be written. What does not fit is dropped.
struct Message<'a>(std::slice::IterMut<'a, c_char>);

impl<'a> Message<'a> {
    fn new(text: &'a mut [c_char]) -> Self {
        text.fill(0);
        let mut room = text.iter_mut();
        room.next_back();
        Self(room)
    }
}

impl Write for Message<'_> {
    fn write_str(&mut self, text: &str) -> fmt::Result {
        text.bytes().zip(&mut self.0).for_each(|(byte, place)| *place = byte as c_char);
        Ok(())
    }
}
