//! The interface for C and C++. It converts its arguments, and runs on the Rust interface.
//!
//! The doc comments of the functions here, and of `types`, become those of `boxnewton.h`.
//!
//! | File | Job |
//! |---|---|
//! | `types` | The types of the header |
//! | `call` | Checks and copies the arguments of a call, and solves |
//! | `options`, `result` | Convert the options, and fill in the result |
//! | `callbacks` | The user's C routines, as a `Callback` and an observer |
//! | `growable` | Structs that begin with their own size, so that a later release can extend them |

/// cbindgen:ignore
mod call;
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
use call::RawArguments;
use callbacks::{ObservedIteration, PointRoutine};
use std::ffi::{c_int, c_void};
use types::{Iteration, Objective, Options, Residuals, Termination};

/// Finds a local minimum of a function F of n variables, within bounds. It returns 0 on success.
/// It prints nothing, and never ends the program.
///
/// - n: the number of variables; at least 1.
/// - x: the n starting values, which are moved into the bounds. On exit the best point found.
/// - objective: your routine for F and its gradient. It is never called outside the bounds.
/// - context: for your own data. It is passed to every callback, and never read or written.
/// - lower, upper: n bounds each, which may be infinite or equal; or null for none on that side.
/// - options: null for the defaults.
/// - result: receives F, a message and any error bars; null if the return code and x are enough.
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
    let routine = PointRoutine::Objective(objective);
    // SAFETY: by this function's contract.
    unsafe { RawArguments { n, x, routine, context, lower, upper, options, result }.answer() }
}

/// Fits a model to data: finds a local minimum of the sum of the squares of m residuals, within
/// bounds. It usually takes far fewer calls than boxnewton_minimise does on that sum.
///
/// - m: the number of residuals; at least 1.
/// - residuals: your routine for them, and for their Jacobian J unless options->values_only is set.
///
/// The rest is as for boxnewton_minimise. The error bars come from J'J, and the result has J's rank.
///
/// # Safety
/// As for boxnewton_minimise.
#[unsafe(no_mangle)]
pub unsafe extern "C-unwind" fn boxnewton_least_squares(
    m: usize,
    n: usize,
    x: *mut f64,
    residuals: Residuals,
    context: *mut c_void,
    lower: *const f64,
    upper: *const f64,
    options: *const Options,
    result: *mut types::Result,
) -> Termination {
    let routine = PointRoutine::Residuals { residuals, m };
    // SAFETY: by this function's contract.
    unsafe { RawArguments { n, x, routine, context, lower, upper, options, result }.answer() }
}

/// Lets an observer save what a later run needs, beside x, to resume quickly. It changes nothing in
/// the current run.
///
/// - iteration: the very pointer that the observer was given, until the observer returns.
/// - sizes: null, or n elements, which receive the values for options.start_sizes.
/// - inverse_hessian: null, or n * n elements, which receive those for
///   options.start_inverse_hessian. They take about n^3 operations, and are too rough for error bars.
///
/// Returns 1 if it wrote inverse_hessian. If this iteration has no positive definite estimate of it,
/// returns 0 and leaves that array as it was.
///
/// # Safety
/// Every pointer is null or as stated.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn boxnewton_get_hints(
    iteration: *const Iteration,
    sizes: *mut f64,
    inverse_hessian: *mut f64,
) -> c_int {
    // SAFETY: what an observer is given is the first field of an `ObservedIteration`.
    let Some(observed) = (unsafe { iteration.cast::<ObservedIteration>().as_ref() }) else {
        return 0;
    };
    let iteration = observed.iteration;
    Shield::around(|_| {
        // SAFETY: by this function's contract.
        unsafe { result::store(sizes, iteration.sizes()) };
        if inverse_hessian.is_null() {
            return 0;
        }
        let n = iteration.x.len();
        // SAFETY: by this function's contract.
        let matrix =
            unsafe { std::slice::from_raw_parts_mut(inverse_hessian, n.saturating_mul(n)) };
        c_int::from(iteration.progress.write_inverse_hessian(matrix) == Ok(true))
    })
}
