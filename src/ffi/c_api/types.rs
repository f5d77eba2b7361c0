//! The types of the C interface. A struct grows only at its end, by fields whose zero means
//! what its absence did, and no field or constant ever changes.
#![allow(non_camel_case_types, reason = "C has one namespace for all constants")]

use std::ffi::{c_char, c_int, c_void};

/// What boxnewton_minimise and boxnewton_least_squares return. Only 0 is a success. After a
/// negative code x is as it was; otherwise it is the best point accepted.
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
    /// The objective, the batch or the Hessian returned non-zero.
    BOXNEWTON_OBJECTIVE_FAILED = 5,
    /// Memory ran out after F had fallen.
    BOXNEWTON_MEMORY_LIMIT = 6,
    /// An argument breaks a rule, and no callback has run.
    BOXNEWTON_INVALID_INPUT = -1,
    /// The memory for the Hessian and its factors could not be had, and F had not yet fallen.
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
/// gives the covariance of the free variables. In boxnewton_least_squares, H stands for 2 J'J.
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
    /// None of standard_errors, inverse_hessian and covariance was given.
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

/// The values of BoxnewtonInterval.lower_limit and upper_limit.
#[repr(C)]
pub enum Limit {
    /// F did not rise so far, a minimum could not be certified, or the calls ran out.
    BOXNEWTON_LIMIT_NOT_FOUND = 0,
    /// There the minimum over the other variables has risen by the amount asked.
    BOXNEWTON_LIMIT_FOUND = 1,
    /// The variable met its bound before F had risen so far.
    BOXNEWTON_LIMIT_BOUND = 2,
    /// A profile met a point below the minimum. The result is that of a run from there.
    BOXNEWTON_LIMIT_LOWER_MINIMUM = 3,
}

/// A profile interval: the values of a variable at which F, minimised over the others, is so much
/// above its minimum. Set variable and rise.
#[repr(C)]
#[derive(Clone, Copy)]
pub struct Interval {
    /// The index of the variable.
    pub variable: usize,
    /// For one standard deviation, 1 in chi-square and 0.5 in -ln L.
    pub rise: f64,
    /// The end below the variable's best value; NaN unless it was found, or is the bound.
    pub lower: f64,
    /// The end above it.
    pub upper: f64,
    /// A BoxnewtonLimit, for lower.
    pub lower_limit: c_int,
    /// A BoxnewtonLimit, for upper.
    pub upper_limit: c_int,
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

/// Sets the m residuals at x, and every entry of their Jacobian by columns: the derivative of
/// residuals[i] by x[j] is jacobian[j * m + i]. With values_only, jacobian is null. A residual of
/// NaN says that F is undefined at x. Return 0 to go on, or anything else to give up.
pub type Residuals = Option<
    unsafe extern "C-unwind" fn(
        m: usize,
        n: usize,
        x: *const f64,
        residuals: *mut f64,
        jacobian: *mut f64,
        context: *mut c_void,
    ) -> c_int,
>;

/// Does what the objective does, for count independent points. They lie one after another, and so
/// do their results. With values_only, gradients is null. In boxnewton_least_squares each point has
/// m values, its residuals, and m * n gradients, its Jacobian.
pub type Batch = Option<
    unsafe extern "C-unwind" fn(
        count: usize,
        n: usize,
        points: *const f64,
        values: *mut f64,
        gradients: *mut f64,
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
    /// With values_only it limits all calls of the search; by default to 1000 n.
    pub max_evaluations: usize,
    /// The error allowed in x, relative to its size; by default about 1e-7.
    pub x_tolerance: f64,
    /// The longest step of one iteration; by default there is no limit.
    pub max_step: f64,
    /// The step for differencing the gradient, or with values_only for the search's forward
    /// differences; by default suited to each variable.
    pub difference_interval: f64,
    /// Non-zero if the objective gives no gradient, or the residuals no Jacobian.
    pub values_only: c_int,
    /// Non-zero to compare the gradient, and any Hessian, with differences before the run.
    pub check_derivatives: c_int,
    /// A BoxnewtonStrategy.
    pub strategy: c_int,
    /// A BoxnewtonConvention. Standard errors need one.
    pub convention: c_int,
    /// The number of residuals, for BOXNEWTON_SUM_OF_SQUARES; in boxnewton_least_squares, m by default.
    pub observations: usize,
    /// Supplies the Hessian, which otherwise comes from differences.
    pub hessian: Hessian,
    /// Watches the run.
    pub observer: Observer,
    /// Evaluates independent points together. Single points still go to the objective.
    pub batch: Batch,
    /// The most calls of every kind, those for checks, error bars and intervals included. Each point
    /// of a batch is one. By default there is no limit.
    pub max_calls: usize,
    /// A fall in F that no longer matters. A point is a minimum once no more is left to gain.
    pub gain_tolerance: f64,
    /// The standard deviation of the error in F; by default it is measured when it matters.
    pub noise: f64,
    /// Null, or a hint of n elements: roughly how far each variable may have to move. Zero or NaN
    /// says that it is not known.
    pub start_sizes: *const f64,
    /// Null, or a hint of n * n elements: an earlier inverse_hessian, NaN and all.
    pub start_inverse_hessian: *const f64,
}

/// Zero this, set size, and point any of the arrays that you want at memory of your own.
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
    /// Null, or n * n elements: the covariance, laid out as inverse_hessian is. It needs a convention.
    pub covariance: *mut f64,
    /// Null, or n elements: 1 for each variable that the data cannot tell from others, or that has
    /// no effect, and 0 for the rest.
    pub undetermined: *mut c_int,
    /// Null, or interval_count elements: the profile intervals that you want.
    pub intervals: *mut Interval,
    /// How many intervals there are.
    pub interval_count: usize,
    /// The rank of the Jacobian of the free variables at x. It is -1 if the run was cut short, and
    /// after boxnewton_minimise.
    pub rank: isize,
}
