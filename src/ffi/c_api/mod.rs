//! `boxnewton_minimise`: the Rust interface, for C and C++.

/// cbindgen:ignore
mod callbacks;
/// cbindgen:ignore
mod growable;
/// cbindgen:ignore
mod options;
/// cbindgen:ignore
mod result;
mod types;

use super::float_state::Shield;
use crate::api::{Bounds, Error, Solution, Task, first_slip, require};
use crate::engine::check::{Checker, Slip};
use crate::engine::{Halt, Objective as _};
use crate::wording::{LIBRARY, WrongDerivative, one_line};
use callbacks::{Callbacks, Copies};
use growable::Lent;
use std::ffi::{c_int, c_void};
use types::Termination::*;
use types::{Objective, Options, Termination};

/// Finds a local minimum of a function within bounds. It prints nothing and never exits.
///
/// - n: the number of variables; at least 1.
/// - x: the n starting values, which are moved into the bounds. On exit the best point accepted.
/// - objective: evaluates the function, never outside the bounds.
/// - context: passed to every callback, and never touched.
/// - lower, upper: n bounds each, which may be infinite or equal; or null for none on that side.
/// - options: null for the defaults.
/// - result: null if the code and x are enough.
///
/// # Safety
/// Every pointer is null or addresses as many elements as stated, and the callbacks are of the
/// types declared.
#[unsafe(no_mangle)]
pub unsafe extern "C-unwind" fn boxnewton_minimise(
    n: usize,
    x: *mut f64,
    objective: Objective,
    context: *mut c_void,
    lower: *const f64,
    upper: *const f64,
    options: *const Options,
    result: *mut types::Result,
) -> Termination {
    // SAFETY: by this function's contract.
    let lent = unsafe { Lent::new(result) };
    let (mut result, mut calls) = (lent.read(), 0);
    let termination = Shield::around(|shield| {
        // SAFETY: by this function's contract.
        let prepared = unsafe { prepare(n, x, objective, [lower, upper], options, &lent) };
        let outcome = prepared.map_err(Refusal::Error).and_then(|(task, options)| {
            let copies = &Copies::new(n, &options).map_err(|error| Refusal::Error(error.into()))?;
            let mut callbacks = Callbacks {
                objective,
                options: &options,
                context,
                shield,
                copies,
                calls,
                has_failed: false,
            };
            let outcome = solve(&task, &mut callbacks);
            calls = callbacks.calls;
            outcome
        });
        match outcome {
            // SAFETY: by this function's contract.
            Ok(solution) => unsafe {
                result::store(x, solution.x.iter().copied());
                result.calls = calls;
                result::fill(&mut result, &solution)
            },
            Err(Refusal::Slip(slip)) => {
                result::refuse(&mut result, calls, &one_line(WrongDerivative(&slip, &LIBRARY)));
                BOXNEWTON_WRONG_DERIVATIVE
            }
            Err(Refusal::Error(error)) => {
                result::refuse(&mut result, calls, &error);
                match error {
                    Error::InvalidInput(_) => BOXNEWTON_INVALID_INPUT,
                    Error::OutOfMemory => BOXNEWTON_OUT_OF_MEMORY,
                }
            }
        }
    });
    result.termination = termination as c_int;
    lent.write(&result);
    termination
}

/// Why there is no point to give.
enum Refusal {
    Error(Error),
    Slip(Slip),
}

/// Copies the arguments, since a callback may reach them through its context.
///
/// # Safety
/// As for `boxnewton_minimise`.
unsafe fn prepare(
    n: usize,
    x: *const f64,
    objective: Objective,
    bounds: [*const f64; 2],
    options: *const Options,
    result: &Lent<types::Result>,
) -> Result<(Task, Options), Error> {
    // A negative count that was converted to `size_t` is beyond this.
    let most = isize::MAX as usize / size_of::<f64>();
    require((1..=most).contains(&n), format_args!("n = {n}, but it must be from 1 to {most}"))?;
    for (name, is_null) in [("x", x.is_null()), ("objective", objective.is_none())] {
        require(!is_null, format_args!("{name} is a null pointer, but it must be supplied"))?;
    }
    // SAFETY: by this function's contract.
    let options = unsafe { Lent::new(options) };
    options.validate().and(result.validate())?;
    let given = options.read();
    let array = |first: *const f64| {
        // SAFETY: by this function's contract, and no callback runs while the slices live.
        (!first.is_null()).then(|| unsafe { std::slice::from_raw_parts(first, n) })
    };
    let [lower, upper] = bounds.map(array);
    let (start, bounds) = (array(x).unwrap_or_default(), Bounds::optional(lower, upper));
    let options = options::convert(&given, &result.read())?;
    Ok((Task::new("x", start, bounds, options, given.values_only == 0)?, given))
}

fn solve(task: &Task, callbacks: &mut Callbacks) -> Result<Solution, Refusal> {
    if callbacks.options.check_derivatives != 0 && callbacks.has_gradient() {
        let checker = Checker::new(callbacks, task.region.bounds(), &task.region.start);
        let mut checker = checker.map_err(|error| Refusal::Error(error.into()))?;
        match first_slip(&mut checker, callbacks) {
            Ok(None) => {}
            Ok(Some(slip)) => return Err(Refusal::Slip(slip)),
            Err(Halt(_)) => callbacks.has_failed = true,
        }
    }
    let mut observer = *callbacks;
    task.run("boxnewton_minimise", callbacks, &mut observer).map_err(Refusal::Error)
}
