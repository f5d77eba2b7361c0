//! The Rust interface, for C and C++.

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
use call::Call;
use callbacks::{Evaluate, Shown};
use std::ffi::{c_int, c_void};
use types::{Iteration, Objective, Options, Residuals, Termination};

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
    let evaluate = Evaluate::Objective(objective);
    // SAFETY: by this function's contract.
    unsafe { Call { n, x, evaluate, context, bounds: [lower, upper], options, result }.answer() }
}

/// Finds a local minimum of the sum of the squares of m residuals, within bounds.
///
/// - m: the number of residuals; at least 1.
/// - residuals: evaluates them, and their Jacobian J unless values_only is set.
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
    let evaluate = Evaluate::Residuals(residuals, m);
    // SAFETY: by this function's contract.
    unsafe { Call { n, x, evaluate, context, bounds: [lower, upper], options, result }.answer() }
}

/// Gives an observer the hints that a later run can start from. It changes nothing in this one.
///
/// - iteration: the very pointer that the observer was given, until the observer returns.
/// - sizes: null, or n elements, for start_sizes.
/// - inverse_hessian: null, or n * n elements, for start_inverse_hessian. It takes about n^3
///   operations, and is too rough for error bars.
///
/// Returns 1 if it wrote inverse_hessian. If the search has none just now it returns 0, and leaves
/// that array as it was.
///
/// # Safety
/// Every pointer is null or as stated.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn boxnewton_get_hints(
    iteration: *const Iteration,
    sizes: *mut f64,
    inverse_hessian: *mut f64,
) -> c_int {
    // SAFETY: what an observer is given is the first field of a `Shown`.
    let Some(Shown { now, .. }) = (unsafe { iteration.cast::<Shown>().as_ref() }) else { return 0 };
    // SAFETY: by this function's contract.
    Shield::around(|_| unsafe {
        result::store(sizes, now.sizes());
        let entries = now.x.len().saturating_mul(now.x.len());
        let inverse = (!inverse_hessian.is_null())
            .then(|| std::slice::from_raw_parts_mut(inverse_hessian, entries));
        c_int::from(
            inverse.is_some_and(|room| now.progress.write_inverse_hessian(room) == Ok(true)),
        )
    })
}
