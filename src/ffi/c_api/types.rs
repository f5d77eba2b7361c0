//! The types of the C interface. A struct grows only at its end, by fields whose zero means
//! what its absence did, and no field or constant ever changes.
#![allow(non_camel_case_types, reason = "C has one namespace for all constants")]

use std::ffi::{c_char, c_int, c_void};

/// What boxnewton_minimise and boxnewton_least_squares return. Only 0 is a success. After a
/// negative code x is as it was; otherwise it is the best point found.
#[repr(C)]
#[derive(Clone, Copy)]
pub enum Termination {
    /// A local minimum.
    BOXNEWTON_MINIMUM = 0,
    /// max_evaluations or max_calls was reached. Call again from x to go on.
    BOXNEWTON_EVALUATION_LIMIT = 1,
    /// No lower point was found, but the tests for a minimum are not all met. The result's message
    /// says why.
    BOXNEWTON_NO_LOWER_POINT = 2,
    /// The value or the gradient is NaN or infinite at the start.
    BOXNEWTON_NOT_FINITE = 3,
    /// The observer asked for a stop.
    BOXNEWTON_STOPPED = 4,
    /// Your routine for the objective, the residuals, a batch or the Hessian returned non-zero.
    BOXNEWTON_OBJECTIVE_FAILED = 5,
    /// Memory ran out, but x is lower than the start.
    BOXNEWTON_MEMORY_LIMIT = 6,
    /// An argument is invalid, and no callback has run. The result's message says which.
    BOXNEWTON_INVALID_INPUT = -1,
    /// Memory ran out before a point lower than the start was found.
    BOXNEWTON_OUT_OF_MEMORY = -2,
    /// check_derivatives found a derivative that disagrees with finite differences.
    BOXNEWTON_WRONG_DERIVATIVE = -3,
}

/// The method to use, for BoxnewtonOptions.strategy. With 0 it is the default one, unless the
/// environment variable BOXNEWTON_STRATEGY is "classic".
#[repr(C)]
pub enum Strategy {
    /// Newton's method, with quasi-Newton updates between Hessians. One step may reach many bounds,
    /// and a sparse Hessian is detected and used.
    BOXNEWTON_DEFAULT_STRATEGY = 1,
    /// Gill and Murray's method: a new Hessian, and at most one change of bound, each iteration.
    BOXNEWTON_CLASSIC_STRATEGY = 2,
}

/// What kind of function F is, for BoxnewtonOptions.convention, so that its error bars are scaled
/// correctly. H is the Hessian of the free variables at the minimum. In boxnewton_least_squares it
/// is taken to be 2 J'J, where J is the Jacobian.
#[repr(C)]
pub enum Convention {
    /// F = -ln L, for a likelihood L. The covariance is inv(H).
    BOXNEWTON_NEGATIVE_LOG_LIKELIHOOD = 1,
    /// F is the sum of (residual / sigma)^2, or -2 ln L. The covariance is 2 inv(H).
    BOXNEWTON_CHI_SQUARED = 2,
    /// F is the sum of residual^2. The covariance is 2 inv(H) F / (observations - free variables).
    BOXNEWTON_SUM_OF_SQUARES = 3,
}

/// Whether a bound holds a variable, in BoxnewtonResult.statuses.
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

/// Whether there are error bars, and if not why not, in BoxnewtonResult.error_bars and
/// error_bars_reason.
#[repr(C)]
pub enum ErrorBars {
    /// All that were asked for have been written.
    BOXNEWTON_AVAILABLE = 0,
    /// The result's standard_errors, inverse_hessian and covariance were all null.
    BOXNEWTON_NOT_REQUESTED = 1,
    /// The Hessian is singular. In error_bars it also stands for the last two codes, and for a run
    /// that could not show the Hessian to be definite.
    BOXNEWTON_SINGULAR = 2,
    /// The run did not end at a minimum, or too few calls were left to measure the Hessian there.
    BOXNEWTON_STALE = 3,
    /// The scatter of the data cannot be estimated: the sum of squares is negative, or there are no
    /// more observations than free variables.
    BOXNEWTON_NO_SCATTER = 4,
    /// There was no memory for them, or there are so many variables that the Hessian would have cost
    /// far more than the run itself.
    BOXNEWTON_TOO_LARGE = 5,
    /// The data do not determine some variables. The others have their error bars.
    BOXNEWTON_UNDETERMINED = 6,
    /// The curvature could not be measured well enough: F is too noisy, or too far from a quadratic.
    BOXNEWTON_TOO_ROUGH = 7,
}

/// What is known of one end of an interval, in BoxnewtonInterval.lower_limit and upper_limit.
#[repr(C)]
pub enum Limit {
    /// The end is not known, and the result's message says why.
    BOXNEWTON_LIMIT_NOT_FOUND = 0,
    /// The end was found.
    BOXNEWTON_LIMIT_FOUND = 1,
    /// The interval reaches the variable's bound, which is given as its end.
    BOXNEWTON_LIMIT_BOUND = 2,
    /// A point below the first minimum was found, and the result is that of a run from there. Call
    /// again from x to get intervals.
    BOXNEWTON_LIMIT_LOWER_MINIMUM = 3,
}

/// A confidence interval that holds even where F is far from quadratic, as Minuit's MINOS errors do.
/// At its ends F, minimised over the other variables, is rise above its minimum. You set variable,
/// and rise or options.standard_deviations. The rest is filled in.
#[repr(C)]
#[derive(Clone, Copy)]
pub struct Interval {
    /// The index of the variable.
    pub variable: usize,
    /// The increase in F that marks the ends. For one standard deviation it is 1 in chi-square, and
    /// 0.5 in -ln L. If options.standard_deviations is set, it is filled in too.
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

/// Your routine for F. It sets *value, and the n elements of gradient, at x. With values_only,
/// gradient is null. A value of NaN says that F is undefined at x. Return 0 to go on, or anything
/// else to give up.
pub type Objective = Option<
    unsafe extern "C-unwind" fn(
        n: usize,
        x: *const f64,
        value: *mut f64,
        gradient: *mut f64,
        context: *mut c_void,
    ) -> c_int,
>;

/// Your routine for a least-squares fit. It sets the m residuals at x, and every entry of their
/// Jacobian by columns: the derivative of residuals[i] by x[j] is jacobian[j * m + i]. With
/// values_only, jacobian is null. A residual of NaN says that F is undefined at x. Return 0 to go
/// on, or anything else to give up.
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

/// Your routine for evaluating in parallel. It does what the objective does, for count independent
/// points. They lie one after another, and so do their results. With values_only, gradients is null.
/// In boxnewton_least_squares, each point has its m residuals in values, and the m * n entries of
/// its Jacobian in gradients.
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

/// Your routine for the second derivatives of F at x. It is called just after the objective was
/// called there, and returns as the objective does. Entry (i, j), j < i, is
/// lower[i * (i - 1) / 2 + j], and entry (i, i) is diagonal[i]. All are zero on entry.
pub type Hessian = Option<
    unsafe extern "C-unwind" fn(
        n: usize,
        x: *const f64,
        lower: *mut f64,
        diagonal: *mut f64,
        context: *mut c_void,
    ) -> c_int,
>;

/// The state of a run, as an observer sees it. Its pointers last until the observer returns.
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

/// Your routine to log, save or stop a run. It is shown the start and each iteration. Return 0 to go
/// on, or anything else to stop.
pub type Observer =
    Option<unsafe extern "C-unwind" fn(iteration: *const Iteration, context: *mut c_void) -> c_int>;

/// Tolerances, limits and optional routines. Zero the whole struct, set size, and then set what you
/// need. Zero always selects the default.
#[repr(C)]
#[derive(Clone, Copy)]
pub struct Options {
    /// sizeof(BoxnewtonOptions).
    pub size: usize,
    /// Ends a run that is not converging, after this many evaluations; by default 200 n. Calls that
    /// difference the gradient do not count. With values_only the calls for differences do count,
    /// and the default is 1000 n.
    pub max_evaluations: usize,
    /// How accurately the minimum is to be located: the error allowed in x, relative to its size; by
    /// default about 1e-7.
    pub x_tolerance: f64,
    /// Keeps the run from jumping to points far away: no iteration moves x by more than this
    /// Euclidean length. By default there is no limit.
    pub max_step: f64,
    /// The step of the finite differences that estimate the Hessian from the gradient, or with
    /// values_only the gradient from F; by default suited to each variable.
    pub difference_interval: f64,
    /// Non-zero if the objective gives no gradient, or the residuals no Jacobian.
    pub values_only: c_int,
    /// Non-zero to look for mistakes in your gradient, and in any Hessian, by comparing them with
    /// finite differences before the run.
    pub check_derivatives: c_int,
    /// The method: a BoxnewtonStrategy.
    pub strategy: c_int,
    /// What kind of function F is: a BoxnewtonConvention. Standard errors and the covariance need it.
    pub convention: c_int,
    /// The number of residuals, for BOXNEWTON_SUM_OF_SQUARES; in boxnewton_least_squares, m by default.
    pub observations: usize,
    /// Null, or your routine for the Hessian, which otherwise comes from finite differences.
    pub hessian: Hessian,
    /// Null, or your routine to watch the run.
    pub observer: Observer,
    /// Null, or your routine for several points at once. Single points still go to the objective.
    pub batch: Batch,
    /// Caps the total cost: the most calls of the objective, counting those for differences, checks,
    /// error bars and intervals, and each point of a batch. By default there is no limit.
    pub max_calls: usize,
    /// Ends the run once little is left to gain. Give a decrease that no longer matters to you, such
    /// as 0.01 in chi-square. A point counts as a minimum once F can fall by no more than this.
    pub gain_tolerance: f64,
    /// For an F with random or numerical error: the standard deviation of that error, if you know
    /// it. By default it is estimated from extra calls when it is needed.
    pub noise: f64,
    /// Null, or n elements that may save calls: roughly how far each variable may have to move. Zero
    /// or NaN says that you do not know.
    pub start_sizes: *const f64,
    /// Null, or n * n elements that save calls when you resume a run or solve a similar problem: an
    /// earlier inverse_hessian, with its NaNs as they were.
    pub start_inverse_hessian: *const f64,
    /// If positive, each interval is to span this many standard deviations each way. Its rise is
    /// then worked out from the convention, and is an output.
    pub standard_deviations: f64,
    /// 0, or 1 to count as Fortran does, in messages and in each interval's variable.
    pub first_index: usize,
}

/// What a run gives back, beside x. Zero the whole struct, set size, and point any of the arrays
/// that you want at memory of your own. After a negative return code those arrays are as they were.
#[repr(C)]
#[derive(Clone, Copy)]
pub struct Result {
    /// sizeof(BoxnewtonResult).
    pub size: usize,
    /// Null, or n elements: the gradient at x.
    pub gradient: *mut f64,
    /// Null, or n elements: a BoxnewtonStatus for each variable.
    pub statuses: *mut c_int,
    /// Null, or n elements: the standard errors. They are NaN for a variable that is not free or
    /// is undetermined, and all NaN if none is available.
    pub standard_errors: *mut f64,
    /// Null, or n * n elements: the inverse of the Hessian of the free variables, with entry (i, j)
    /// at i * n + j. It is NaN wherever i or j has no standard error.
    pub inverse_hessian: *mut f64,
    /// The iterations made.
    pub iterations: usize,
    /// All calls of the objective, those for differencing included.
    pub calls: usize,
    /// The value at x; NaN after a negative code.
    pub value: f64,
    /// The BoxnewtonTermination that was returned.
    pub termination: c_int,
    /// Whether there are error bars: a BoxnewtonErrorBars.
    pub error_bars: c_int,
    /// Why the run ended, or which argument is invalid. It always ends with a null.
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
    /// The rank of the Jacobian of the free variables at x. If it is less than their number, the data
    /// do not determine them all. It is -1 if the run was cut short, and after boxnewton_minimise.
    pub rank: isize,
    /// As error_bars, but BOXNEWTON_SINGULAR only if that was measured, and otherwise the true reason.
    pub error_bars_reason: c_int,
}
