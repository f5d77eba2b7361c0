//! Fills in `BoxnewtonResult`.

use super::growable::Growable;
use super::types::{self, ErrorBars, ErrorBars::*, Limit::*, Status::*, Termination::*};
use crate::api::{
    Limit, ProfileInterval, Solution, Status, Termination, Unavailable, unpacked_entries,
};
use std::ffi::{c_char, c_int};
use std::fmt::{self, Write};
use std::mem::offset_of;

/// The length of `message`, which was the last field of the first release.
const MESSAGE_LENGTH: usize = 512;
/// The value of `rank` if there is none.
const NO_RANK: isize = -1;

// SAFETY: it holds only numbers and raw pointers, and begins with its size.
unsafe impl Growable for types::Result {
    const ARGUMENT_NAME: &str = "result";
    const TYPE_NAME: &str = "BoxnewtonResult";
    const FIRST_SIZE: usize = offset_of!(Self, message) + MESSAGE_LENGTH;
}

/// Records a call that ended with no point to give, for the reason `text`.
pub fn refuse(result: &mut types::Result, calls: usize, text: &dyn fmt::Display) {
    result.iterations = 0;
    result.calls = calls;
    result.value = f64::NAN;
    result.rank = NO_RANK;
    let arrays = [result.standard_errors, result.inverse_hessian, result.covariance];
    let is_wanted = arrays.iter().any(|array| !array.is_null());
    result.error_bars = if is_wanted { BOXNEWTON_STALE } else { BOXNEWTON_NOT_REQUESTED } as c_int;
    result.error_bars_reason = result.error_bars;
    let _ = write!(CMessage::new(&mut result.message), "{text}");
}

/// Records a solution, and returns its code.
///
/// # Safety
/// Each array of `result` is null, or writable and as long as its documentation says.
pub unsafe fn fill(result: &mut types::Result, solution: &Solution) -> types::Termination {
    // SAFETY: by this function's contract.
    unsafe { store_arrays(result, solution) };
    result.iterations = solution.iterations;
    result.calls = solution.calls;
    result.value = solution.value;
    result.rank = solution.rank.map_or(NO_RANK, |rank| rank as isize);
    result.error_bars = error_bars_code(solution.public_error_bars().outcome()) as c_int;
    result.error_bars_reason = error_bars_code(solution.error_bars_outcome()) as c_int;
    let _ = CMessage::new(&mut result.message).write_str(&solution.message);
    termination_code(solution.termination)
}

/// # Safety
/// As for `fill`.
unsafe fn store_arrays(result: &types::Result, solution: &Solution) {
    let n = solution.x.len();
    let statuses = &solution.statuses;
    let bars = solution.error_bars();
    let errors = bars.standard_errors.unwrap_or_default();
    let error = |j: usize| errors.get(j).copied().flatten().unwrap_or(f64::NAN);
    let inverse_hessian = bars.inverse_hessian.unwrap_or_default();
    let covariance = bars.covariance.unwrap_or_default();
    let is_undetermined = |j: usize| c_int::from(solution.undetermined.binary_search(&j).is_ok());
    // SAFETY: by this function's contract.
    unsafe {
        store(result.gradient, solution.gradient.iter().copied());
        store(result.statuses, statuses.iter().map(|&status| status_code(status) as c_int));
        store(result.standard_errors, (0..n).map(error));
        store(result.inverse_hessian, unpacked_entries(inverse_hessian, statuses));
        store(result.covariance, unpacked_entries(covariance, statuses));
        store(result.undetermined, (0..n).map(is_undetermined));
        for (k, interval) in solution.intervals.iter().enumerate() {
            let callers = result.intervals.add(k);
            callers.write(c_interval((*callers).variable, interval));
        }
    }
}

/// Writes `values` to an array of the caller's, if there is one.
///
/// # Safety
/// `array` is null, or has room for `values`.
pub unsafe fn store<T>(array: *mut T, values: impl Iterator<Item = T>) {
    if array.is_null() {
        return;
    }
    for (index, value) in values.enumerate() {
        // SAFETY: by this function's contract.
        unsafe { array.add(index).write(value) };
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

/// `variable` is the index as the caller counts it.
fn c_interval(variable: usize, interval: &ProfileInterval) -> types::Interval {
    types::Interval {
        variable,
        rise: interval.rise,
        lower: limit_value(interval.lower),
        upper: limit_value(interval.upper),
        lower_limit: limit_code(interval.lower) as c_int,
        upper_limit: limit_code(interval.upper) as c_int,
    }
}

fn limit_value(limit: Limit) -> f64 {
    match limit {
        Limit::Found(value) | Limit::Bound(value) => value,
        Limit::NotFound | Limit::LowerMinimum => f64::NAN,
    }
}

fn limit_code(limit: Limit) -> types::Limit {
    match limit {
        Limit::Found(_) => BOXNEWTON_LIMIT_FOUND,
        Limit::Bound(_) => BOXNEWTON_LIMIT_BOUND,
        Limit::NotFound => BOXNEWTON_LIMIT_NOT_FOUND,
        Limit::LowerMinimum => BOXNEWTON_LIMIT_LOWER_MINIMUM,
    }
}

fn status_code(status: Status) -> types::Status {
    match status {
        Status::Free => BOXNEWTON_FREE,
        Status::Lower => BOXNEWTON_LOWER,
        Status::Upper => BOXNEWTON_UPPER,
        Status::Constant => BOXNEWTON_CONSTANT,
    }
}

fn error_bars_code(outcome: Result<(), Unavailable>) -> ErrorBars {
    let Err(why) = outcome else { return BOXNEWTON_AVAILABLE };
    match why {
        Unavailable::NotRequested => BOXNEWTON_NOT_REQUESTED,
        Unavailable::Singular => BOXNEWTON_SINGULAR,
        Unavailable::Stale => BOXNEWTON_STALE,
        Unavailable::NoScatter => BOXNEWTON_NO_SCATTER,
        Unavailable::OutOfMemory => BOXNEWTON_TOO_LARGE,
        Unavailable::TooRough => BOXNEWTON_TOO_ROUGH,
        // The last two are only ever said of a single variable.
        Unavailable::Undetermined | Unavailable::NotFree | Unavailable::NoSuchVariable => {
            BOXNEWTON_UNDETERMINED
        }
    }
}

/// The part of a C string that is still to be written. What does not fit is dropped.
struct CMessage<'a>(std::slice::IterMut<'a, c_char>);

impl<'a> CMessage<'a> {
    fn new(text: &'a mut [c_char]) -> Self {
        text.fill(0);
        let mut room = text.iter_mut();
        // The last byte stays null.
        room.next_back();
        Self(room)
    }
}

impl Write for CMessage<'_> {
    fn write_str(&mut self, text: &str) -> fmt::Result {
        for (byte, place) in text.bytes().zip(&mut self.0) {
            *place = byte as c_char;
        }
        Ok(())
    }
}
