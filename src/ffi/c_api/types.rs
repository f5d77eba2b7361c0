//! The types of `boxnewton_minimise`. A struct grows only at its end, by fields whose zero means
//! what its absence did, and no field or constant ever changes.
#![allow(non_camel_case_types, reason = "C has one namespace for all constants")]

use std::ffi::{c_char, c_int, c_void};

/// What boxnewton_minimise returns. Only 0 is a success. After a negative code x is as it was;
/// otherwise it is the best point accepted.
#[repr(C)]
#[derive(Clone, Copy)]
pub enum Termination {
    /// A local minimum.
    BOXNEWTON_MINIMUM = 0,
    /// The evaluations ran out. Call again to go on.
    BOXNEWTON_EVALUATION_LIMIT = 1,
    /// No lower point was found, but the tests for a minimum are not all met.
    BOXNEWTON_NO_LOWER_POINT = 2,
    /// The value or the gradient is NaN or infinite at the start.
    BOXNEWTON_NOT_FINITE = 3,
    /// The observer asked for a stop.
    BOXNEWTON_STOPPED = 4,
    /// The objective or the Hessian returned non-zero.
    BOXNEWTON_OBJECTIVE_FAILED = 5,
    /// An argument breaks a rule, and no callback has run.
    BOXNEWTON_INVALID_INPUT = -1,
    /// The memory for the Hessian and its factors could not be had.
    BOXNEWTON_OUT_OF_MEMORY = -2,
    /// check_derivatives found a slip.
    BOXNEWTON_WRONG_DERIVATIVE = -3,
}

/// The values of BoxnewtonOptions.strategy. 0 leaves it to the variable BOXNEWTON_STRATEGY.
#[repr(C)]
pub enum Strategy {
    /// Newton's method with secant updates, steps that bend at the bounds, and sparsity.
    BOXNEWTON_DEFAULT_STRATEGY = 1,
    /// Gill and Murray's method.
    BOXNEWTON_CLASSIC_STRATEGY = 2,
}

/// The values of BoxnewtonOptions.convention: what kind of function F is, and so how its Hessian H
/// gives the covariance of the free variables.
#[repr(C)]
pub enum Convention {
    /// F = -ln L. The covariance is inv(H).
    BOXNEWTON_NEGATIVE_LOG_LIKELIHOOD = 1,
    /// F is the sum of (residual / sigma)^2, or -2 ln L. The covariance is 2 inv(H).
    BOXNEWTON_CHI_SQUARED = 2,
    /// F is the sum of residual^2. The covariance is 2 inv(H) F / (observations - free variables).
    BOXNEWTON_SUM_OF_SQUARES = 3,
}

/// The values of BoxnewtonResult.statuses: where a variable stands in its bounds.
#[repr(C)]
pub enum Status {
    /// Not held by a bound.
    BOXNEWTON_FREE = 0,
    /// Held by its lower bound.
    BOXNEWTON_LOWER = 1,
    /// Held by its upper bound.
    BOXNEWTON_UPPER = 2,
    /// Its bounds are equal.
    BOXNEWTON_CONSTANT = 3,
}

/// The values of BoxnewtonResult.error_bars.
#[repr(C)]
pub enum ErrorBars {
    /// All that were asked for have been written.
    BOXNEWTON_AVAILABLE = 0,
    /// Neither standard_errors nor inverse_hessian was given.
    BOXNEWTON_NOT_REQUESTED = 1,
    /// The Hessian is singular, or too nearly so to be measured: the data do not fix every variable.
    BOXNEWTON_SINGULAR = 2,
    /// The run ended without the Hessian of a minimum.
    BOXNEWTON_STALE = 3,
    /// A sum of squares is negative, or has no more observations than free variables.
    BOXNEWTON_NO_SCATTER = 4,
    /// There was no memory for them.
    BOXNEWTON_TOO_LARGE = 5,
}

/// Sets *value, and the n elements of gradient, at x. With values_only, gradient is null.
/// A value of NaN says that F is undefined at x. Return 0 to go on, or anything else to give up.
pub type Objective = Option<
    unsafe extern "C-unwind" fn(
        n: usize,
        x: *const f64,
        value: *mut f64,
        gradient: *mut f64,
        context: *mut c_void,
    ) -> c_int,
>;

/// Sets the second derivatives at x, just after the objective was called there, and returns as the
/// objective does. Entry (i, j), j < i, is lower[i * (i - 1) / 2 + j], and entry (i, i) is
/// diagonal[i]. All are zero on entry.
pub type Hessian = Option<
    unsafe extern "C-unwind" fn(
        n: usize,
        x: *const f64,
        lower: *mut f64,
        diagonal: *mut f64,
        context: *mut c_void,
    ) -> c_int,
>;

/// What an observer is shown. Its pointers last until the observer returns.
#[repr(C)]
pub struct Iteration {
    /// The iterations made; 0 at the start.
    pub number: usize,
    /// All calls of the objective so far.
    pub calls: usize,
    /// The best point so far.
    pub x: *const f64,
    /// The gradient at x.
    pub gradient: *const f64,
    /// The value at x.
    pub value: f64,
    /// The Euclidean norm of the gradient of the free variables.
    pub gradient_norm: f64,
}

/// Is shown the start and each iteration. Return 0 to go on, or anything else to stop.
pub type Observer =
    Option<unsafe extern "C-unwind" fn(iteration: *const Iteration, context: *mut c_void) -> c_int>;

/// Zero this, set size, and set what you need. Zero is always the default.
#[repr(C)]
#[derive(Clone, Copy)]
pub struct Options {
    /// sizeof(BoxnewtonOptions).
    pub size: usize,
    /// The most evaluations, not counting those that difference the gradient; by default 200 n.
    /// With values_only it limits all calls; by default to 1000 n.
    pub max_evaluations: usize,
    /// The error allowed in x, relative to its size; by default about 1e-7.
    pub x_tolerance: f64,
    /// The longest step of one iteration; by default there is no limit.
    pub max_step: f64,
    /// The step for differencing the gradient; by default suited to each variable.
    pub difference_interval: f64,
    /// Non-zero if the objective gives no gradient.
    pub values_only: c_int,
    /// Non-zero to compare the gradient, and any Hessian, with differences before the run.
    pub check_derivatives: c_int,
    /// A BoxnewtonStrategy.
    pub strategy: c_int,
    /// A BoxnewtonConvention. Standard errors need one.
    pub convention: c_int,
    /// The number of residuals, for BOXNEWTON_SUM_OF_SQUARES.
    pub observations: usize,
    /// Supplies the Hessian, which otherwise comes from differences.
    pub hessian: Hessian,
    /// Watches the run.
    pub observer: Observer,
}

/// Zero this, set size, and point any of the four arrays that you want at memory of your own.
/// After a negative code those arrays are as they were.
#[repr(C)]
#[derive(Clone, Copy)]
pub struct Result {
    /// sizeof(BoxnewtonResult).
    pub size: usize,
    /// Null, or n elements: the gradient at x.
    pub gradient: *mut f64,
    /// Null, or n elements: a BoxnewtonStatus for each variable.
    pub statuses: *mut c_int,
    /// Null, or n elements: the standard errors. They are NaN for a variable that is not free, and
    /// all NaN if they are not available.
    pub standard_errors: *mut f64,
    /// Null, or n * n elements: the inverse of the Hessian of the free variables, with entry (i, j)
    /// at i * n + j. It is NaN where i or j is not free, and all NaN if it is not available.
    pub inverse_hessian: *mut f64,
    /// The iterations made.
    pub iterations: usize,
    /// All calls of the objective, those for differencing included.
    pub calls: usize,
    /// The value at x; NaN after a negative code.
    pub value: f64,
    /// The BoxnewtonTermination that was returned.
    pub termination: c_int,
    /// A BoxnewtonErrorBars.
    pub error_bars: c_int,
    /// Why the run ended, or which argument broke which rule. It always ends with a null.
    pub message: [c_char; 512],
}
