/* boxnewton: modified Newton minimisation with simple bounds. MIT OR Apache-2.0.
 *
 * New code calls the boxnewton_ functions. The others take every argument by reference, as in
 * Fortran; for those, define BOXNEWTON_ILP64 when linking with libboxnewton64. */

#ifndef BOXNEWTON_H
#define BOXNEWTON_H

/* Generated from src/ffi by `make header`. */

#include <stddef.h>
#include <stdint.h>

/**
 * What boxnewton_minimise and boxnewton_least_squares return. Only 0 is a success. After a
 * negative code x is as it was; otherwise it is the best point found.
 */
typedef enum BoxnewtonTermination {
  /**
   * A local minimum.
   */
  BOXNEWTON_MINIMUM = 0,
  /**
   * max_evaluations or max_calls was reached. Call again from x to go on.
   */
  BOXNEWTON_EVALUATION_LIMIT = 1,
  /**
   * No lower point was found, but the tests for a minimum are not all met. The result's message
   * says why.
   */
  BOXNEWTON_NO_LOWER_POINT = 2,
  /**
   * The value or the gradient is NaN or infinite at the start.
   */
  BOXNEWTON_NOT_FINITE = 3,
  /**
   * The observer asked for a stop.
   */
  BOXNEWTON_STOPPED = 4,
  /**
   * Your routine for the objective, the residuals, a batch or the Hessian returned non-zero.
   */
  BOXNEWTON_OBJECTIVE_FAILED = 5,
  /**
   * Memory ran out, but x is lower than the start.
   */
  BOXNEWTON_MEMORY_LIMIT = 6,
  /**
   * An argument is invalid, and no callback has run. The result's message says which.
   */
  BOXNEWTON_INVALID_INPUT = -1,
  /**
   * Memory ran out before a point lower than the start was found.
   */
  BOXNEWTON_OUT_OF_MEMORY = -2,
  /**
   * check_derivatives found a derivative that disagrees with finite differences.
   */
  BOXNEWTON_WRONG_DERIVATIVE = -3,
} BoxnewtonTermination;

/**
 * What kind of function F is, for BoxnewtonOptions.convention, so that its error bars are scaled
 * correctly. H is the Hessian of the free variables at the minimum. In boxnewton_least_squares it
 * is taken to be 2 J'J, where J is the Jacobian.
 */
typedef enum BoxnewtonConvention {
  /**
   * F = -ln L, for a likelihood L. The covariance is inv(H).
   */
  BOXNEWTON_NEGATIVE_LOG_LIKELIHOOD = 1,
  /**
   * F is the sum of (residual / sigma)^2, or -2 ln L. The covariance is 2 inv(H).
   */
  BOXNEWTON_CHI_SQUARED = 2,
  /**
   * F is the sum of residual^2. The covariance is 2 inv(H) F / (observations - free variables).
   */
  BOXNEWTON_SUM_OF_SQUARES = 3,
} BoxnewtonConvention;

/**
 * Whether there are error bars, and if not why not, in BoxnewtonResult.error_bars and
 * error_bars_reason.
 */
typedef enum BoxnewtonErrorBars {
  /**
   * All that were asked for have been written.
   */
  BOXNEWTON_AVAILABLE = 0,
  /**
   * The result's standard_errors, inverse_hessian and covariance were all null.
   */
  BOXNEWTON_NOT_REQUESTED = 1,
  /**
   * The Hessian is singular. In error_bars it also stands for the last two codes, and for a run
   * that could not show the Hessian to be definite.
   */
  BOXNEWTON_SINGULAR = 2,
  /**
   * The run did not end at a minimum, or too few calls were left to measure the Hessian there.
   */
  BOXNEWTON_STALE = 3,
  /**
   * The scatter of the data cannot be estimated: the sum of squares is negative, or there are no
   * more observations than free variables.
   */
  BOXNEWTON_NO_SCATTER = 4,
  /**
   * There was no memory for them, or there are so many variables that the Hessian would have cost
   * far more than the run itself.
   */
  BOXNEWTON_TOO_LARGE = 5,
  /**
   * The data do not determine some variables. The others have their error bars.
   */
  BOXNEWTON_UNDETERMINED = 6,
  /**
   * The curvature could not be measured well enough: F is too noisy, or too far from a quadratic.
   */
  BOXNEWTON_TOO_ROUGH = 7,
} BoxnewtonErrorBars;

/**
 * What is known of one end of an interval, in BoxnewtonInterval.lower_limit and upper_limit.
 */
typedef enum BoxnewtonLimit {
  /**
   * The end is not known, and the result's message says why.
   */
  BOXNEWTON_LIMIT_NOT_FOUND = 0,
  /**
   * The end was found.
   */
  BOXNEWTON_LIMIT_FOUND = 1,
  /**
   * The interval reaches the variable's bound, which is given as its end.
   */
  BOXNEWTON_LIMIT_BOUND = 2,
  /**
   * A point below the first minimum was found, and the result is that of a run from there. Call
   * again from x to get intervals.
   */
  BOXNEWTON_LIMIT_LOWER_MINIMUM = 3,
} BoxnewtonLimit;

/**
 * Whether a bound holds a variable, in BoxnewtonResult.statuses.
 */
typedef enum BoxnewtonStatus {
  /**
   * Not held by a bound.
   */
  BOXNEWTON_FREE = 0,
  /**
   * Held by its lower bound.
   */
  BOXNEWTON_LOWER = 1,
  /**
   * Held by its upper bound.
   */
  BOXNEWTON_UPPER = 2,
  /**
   * Its bounds are equal.
   */
  BOXNEWTON_CONSTANT = 3,
} BoxnewtonStatus;

/**
 * The method to use, for BoxnewtonOptions.strategy. With 0 it is the default one, unless the
 * environment variable BOXNEWTON_STRATEGY is "classic".
 */
typedef enum BoxnewtonStrategy {
  /**
   * Newton's method, with quasi-Newton updates between Hessians. One step may reach many bounds,
   * and a sparse Hessian is detected and used.
   */
  BOXNEWTON_DEFAULT_STRATEGY = 1,
  /**
   * Gill and Murray's method: a new Hessian, and at most one change of bound, each iteration.
   */
  BOXNEWTON_CLASSIC_STRATEGY = 2,
} BoxnewtonStrategy;

/**
 * Your routine for F. It sets *value, and the n elements of gradient, at x. With values_only,
 * gradient is null. A value of NaN says that F is undefined at x. Return 0 to go on, or anything
 * else to give up.
 */
typedef int (*BoxnewtonObjective)(size_t n,
                                  const double *x,
                                  double *value,
                                  double *gradient,
                                  void *context);

/**
 * Your routine for the second derivatives of F at x. It is called just after the objective was
 * called there, and returns as the objective does. Entry (i, j), j < i, is
 * lower[i * (i - 1) / 2 + j], and entry (i, i) is diagonal[i]. All are zero on entry.
 */
typedef int (*BoxnewtonHessian)(size_t n,
                                const double *x,
                                double *lower,
                                double *diagonal,
                                void *context);

/**
 * The state of a run, as an observer sees it. Its pointers last until the observer returns.
 */
typedef struct BoxnewtonIteration {
  /**
   * The iterations made; 0 at the start.
   */
  size_t number;
  /**
   * All calls of the objective so far.
   */
  size_t calls;
  /**
   * The best point so far.
   */
  const double *x;
  /**
   * The gradient at x.
   */
  const double *gradient;
  /**
   * The value at x.
   */
  double value;
  /**
   * The Euclidean norm of the gradient of the free variables.
   */
  double gradient_norm;
} BoxnewtonIteration;

/**
 * Your routine to log, save or stop a run. It is shown the start and each iteration. Return 0 to go
 * on, or anything else to stop.
 */
typedef int (*BoxnewtonObserver)(const struct BoxnewtonIteration *iteration, void *context);

/**
 * Your routine for evaluating in parallel. It does what the objective does, for count independent
 * points. They lie one after another, and so do their results. With values_only, gradients is null.
 * In boxnewton_least_squares, each point has its m residuals in values, and the m * n entries of
 * its Jacobian in gradients.
 */
typedef int (*BoxnewtonBatch)(size_t count,
                              size_t n,
                              const double *points,
                              double *values,
                              double *gradients,
                              void *context);

/**
 * Tolerances, limits and optional routines. Zero the whole struct, set size, and then set what you
 * need. Zero always selects the default.
 */
typedef struct BoxnewtonOptions {
  /**
   * sizeof(BoxnewtonOptions).
   */
  size_t size;
  /**
   * Ends a run that is not converging, after this many evaluations; by default 200 n. Calls that
   * difference the gradient do not count. With values_only the calls for differences do count,
   * and the default is 1000 n.
   */
  size_t max_evaluations;
  /**
   * How accurately the minimum is to be located: the error allowed in x, relative to its size; by
   * default about 1e-7.
   */
  double x_tolerance;
  /**
   * Keeps the run from jumping to points far away: no iteration moves x by more than this
   * Euclidean length. By default there is no limit.
   */
  double max_step;
  /**
   * The step of the finite differences that estimate the Hessian from the gradient, or with
   * values_only the gradient from F; by default suited to each variable.
   */
  double difference_interval;
  /**
   * Non-zero if the objective gives no gradient, or the residuals no Jacobian.
   */
  int values_only;
  /**
   * Non-zero to look for mistakes in your gradient, and in any Hessian, by comparing them with
   * finite differences before the run.
   */
  int check_derivatives;
  /**
   * The method: a BoxnewtonStrategy.
   */
  int strategy;
  /**
   * What kind of function F is: a BoxnewtonConvention. Standard errors and the covariance need it.
   */
  int convention;
  /**
   * The number of residuals, for BOXNEWTON_SUM_OF_SQUARES; in boxnewton_least_squares, m by default.
   */
  size_t observations;
  /**
   * Null, or your routine for the Hessian, which otherwise comes from finite differences.
   */
  BoxnewtonHessian hessian;
  /**
   * Null, or your routine to watch the run.
   */
  BoxnewtonObserver observer;
  /**
   * Null, or your routine for several points at once. Single points still go to the objective.
   */
  BoxnewtonBatch batch;
  /**
   * Caps the total cost: the most calls of the objective, counting those for differences, checks,
   * error bars and intervals, and each point of a batch. By default there is no limit.
   */
  size_t max_calls;
  /**
   * Ends the run once little is left to gain. Give a decrease that no longer matters to you, such
   * as 0.01 in chi-square. A point counts as a minimum once F can fall by no more than this.
   */
  double gain_tolerance;
  /**
   * For an F with random or numerical error: the standard deviation of that error, if you know
   * it. By default it is estimated from extra calls when it is needed.
   */
  double noise;
  /**
   * Null, or n elements that may save calls: roughly how far each variable may have to move. Zero
   * or NaN says that you do not know.
   */
  const double *start_sizes;
  /**
   * Null, or n * n elements that save calls when you resume a run or solve a similar problem: an
   * earlier inverse_hessian, with its NaNs as they were.
   */
  const double *start_inverse_hessian;
  /**
   * If positive, each interval is to span this many standard deviations each way. Its rise is
   * then worked out from the convention, and is an output.
   */
  double standard_deviations;
  /**
   * 0, or 1 to count as Fortran does, in messages and in each interval's variable.
   */
  size_t first_index;
} BoxnewtonOptions;

/**
 * A confidence interval that holds even where F is far from quadratic, as Minuit's MINOS errors do.
 * At its ends F, minimised over the other variables, is rise above its minimum. You set variable,
 * and rise or options.standard_deviations. The rest is filled in.
 */
typedef struct BoxnewtonInterval {
  /**
   * The index of the variable.
   */
  size_t variable;
  /**
   * The increase in F that marks the ends. For one standard deviation it is 1 in chi-square, and
   * 0.5 in -ln L. If options.standard_deviations is set, it is filled in too.
   */
  double rise;
  /**
   * The end below the variable's best value; NaN unless it was found, or is the bound.
   */
  double lower;
  /**
   * The end above it.
   */
  double upper;
  /**
   * A BoxnewtonLimit, for lower.
   */
  int lower_limit;
  /**
   * A BoxnewtonLimit, for upper.
   */
  int upper_limit;
} BoxnewtonInterval;

/**
 * What a run gives back, beside x. Zero the whole struct, set size, and point any of the arrays
 * that you want at memory of your own. After a negative return code those arrays are as they were.
 */
typedef struct BoxnewtonResult {
  /**
   * sizeof(BoxnewtonResult).
   */
  size_t size;
  /**
   * Null, or n elements: the gradient at x.
   */
  double *gradient;
  /**
   * Null, or n elements: a BoxnewtonStatus for each variable.
   */
  int *statuses;
  /**
   * Null, or n elements: the standard errors. They are NaN for a variable that is not free or
   * is undetermined, and all NaN if none is available.
   */
  double *standard_errors;
  /**
   * Null, or n * n elements: the inverse of the Hessian of the free variables, with entry (i, j)
   * at i * n + j. It is NaN wherever i or j has no standard error.
   */
  double *inverse_hessian;
  /**
   * The iterations made.
   */
  size_t iterations;
  /**
   * All calls of the objective, those for differencing included.
   */
  size_t calls;
  /**
   * The value at x; NaN after a negative code.
   */
  double value;
  /**
   * The BoxnewtonTermination that was returned.
   */
  int termination;
  /**
   * Whether there are error bars: a BoxnewtonErrorBars.
   */
  int error_bars;
  /**
   * Why the run ended, or which argument is invalid. It always ends with a null.
   */
  char message[512];
  /**
   * Null, or n * n elements: the covariance, laid out as inverse_hessian is. It needs a convention.
   */
  double *covariance;
  /**
   * Null, or n elements: 1 for each variable that the data cannot tell from others, or that has
   * no effect, and 0 for the rest.
   */
  int *undetermined;
  /**
   * Null, or interval_count elements: the profile intervals that you want.
   */
  struct BoxnewtonInterval *intervals;
  /**
   * How many intervals there are.
   */
  size_t interval_count;
  /**
   * The rank of the Jacobian of the free variables at x. If it is less than their number, the data
   * do not determine them all. It is -1 if the run was cut short, and after boxnewton_minimise.
   */
  ptrdiff_t rank;
  /**
   * As error_bars, but BOXNEWTON_SINGULAR only if that was measured, and otherwise the true reason.
   */
  int error_bars_reason;
} BoxnewtonResult;

/**
 * Your routine for a least-squares fit. It sets the m residuals at x, and every entry of their
 * Jacobian by columns: the derivative of residuals[i] by x[j] is jacobian[j * m + i]. With
 * values_only, jacobian is null. A residual of NaN says that F is undefined at x. Return 0 to go
 * on, or anything else to give up.
 */
typedef int (*BoxnewtonResiduals)(size_t m,
                                  size_t n,
                                  const double *x,
                                  double *residuals,
                                  double *jacobian,
                                  void *context);

#if !defined(BOXNEWTON_ILP64)
/**
 * Fortran's default INTEGER. A LOGICAL has the same width.
 */
typedef int BoxnewtonInteger;
#endif

#if defined(BOXNEWTON_ILP64)
/**
 * Fortran's default INTEGER under -fdefault-integer-8, for libboxnewton64.
 */
typedef int64_t BoxnewtonInteger;
#endif

/**
 * FUNCT of e04aba_: sets fc to F at xc. iuser and ruser are the caller's own data.
 */
typedef void (*BoxnewtonFunctAba)(const double *xc,
                                  double *fc,
                                  BoxnewtonInteger *iuser,
                                  double *ruser);

/**
 * FUNCT of e04abf_: sets fc to F at xc.
 */
typedef void (*BoxnewtonFunctAbf)(const double *xc, double *fc);

/**
 * FUNCT of e04bba_: as that of e04bbf_, with the caller's own data.
 */
typedef void (*BoxnewtonFunctBba)(const double *xc,
                                  double *fc,
                                  double *gc,
                                  BoxnewtonInteger *iuser,
                                  double *ruser);

/**
 * FUNCT of e04bbf_: sets fc to F at xc, and gc to its derivative.
 */
typedef void (*BoxnewtonFunctBbf)(const double *xc, double *fc, double *gc);

/**
 * FUNCT1: evaluates F for e04jyf_.
 *
 * - n, xc, fc: as for FUNCT.
 * - iuser, ruser: the caller's own data, passed through.
 */
typedef void (*BoxnewtonFunct1)(const BoxnewtonInteger *n,
                                const double *xc,
                                double *fc,
                                BoxnewtonInteger *iuser,
                                double *ruser);

/**
 * MONIT of e04cbf_: is shown the simplex after each iteration.
 *
 * - fmin, fmax, sim, n, ncall: as for MONIT of e04ccf_, with n + 1 for is.
 * - serror: the standard deviation of F over the vertices.
 * - vratio: the nth root of the simplex's volume over that of the first simplex.
 * - iuser, ruser: the caller's own data, passed through.
 */
typedef void (*BoxnewtonMonitCbf)(const double *fmin,
                                  const double *fmax,
                                  const double *sim,
                                  const BoxnewtonInteger *n,
                                  const BoxnewtonInteger *ncall,
                                  const double *serror,
                                  const double *vratio,
                                  BoxnewtonInteger *iuser,
                                  double *ruser);

/**
 * MONIT of e04cca_: as that of e04ccf_, with the caller's own data.
 */
typedef void (*BoxnewtonMonitCca)(const double *fmin,
                                  const double *fmax,
                                  const double *sim,
                                  const BoxnewtonInteger *n,
                                  const BoxnewtonInteger *is,
                                  const BoxnewtonInteger *ncall,
                                  BoxnewtonInteger *iuser,
                                  double *ruser);

/**
 * FUNCT of e04ccf_: as FUNCT1, without iuser and ruser.
 */
typedef void (*BoxnewtonFunctCcf)(const BoxnewtonInteger *n, const double *xc, double *fc);

/**
 * MONIT of e04ccf_: is shown the simplex after each iteration.
 *
 * - fmin, fmax: the least and the greatest F at its vertices.
 * - sim: coordinate j of vertex i is sim[i + j is].
 * - n, is: the numbers of variables and of vertices.
 * - ncall: the calls of FUNCT so far.
 */
typedef void (*BoxnewtonMonitCcf)(const double *fmin,
                                  const double *fmax,
                                  const double *sim,
                                  const BoxnewtonInteger *n,
                                  const BoxnewtonInteger *is,
                                  const BoxnewtonInteger *ncall);

/**
 * OBJFUN of e04dgf_, e04dga_, e04xaf_ and e04xaa_: evaluates F, and perhaps its gradient.
 *
 * - mode: on entry 2 from the first two, which want both. The others pass their own mode, and want
 *   the gradient only if that is 1. Set it negative to stop.
 * - n, x: the number of variables, and the point.
 * - objf, objgrd: receive F, and the n first derivatives.
 * - nstate: 1 on the first call, and then 0.
 * - iuser, ruser: the caller's own data, passed through.
 */
typedef void (*BoxnewtonObjfun)(BoxnewtonInteger *mode,
                                const BoxnewtonInteger *n,
                                const double *x,
                                double *objf,
                                double *objgrd,
                                const BoxnewtonInteger *nstate,
                                BoxnewtonInteger *iuser,
                                double *ruser);

/**
 * LSQFUN of e04fcf_: evaluates the residuals.
 *
 * - iflag: 0 on entry. Set it negative to stop.
 * - m, n, xc, fvec: as for LSFUN1.
 * - iw, liw, w, lw: the caller's own workspace and its lengths, passed through.
 */
typedef void (*BoxnewtonLsqfunFcf)(BoxnewtonInteger *iflag,
                                   const BoxnewtonInteger *m,
                                   const BoxnewtonInteger *n,
                                   const double *xc,
                                   double *fvec,
                                   BoxnewtonInteger *iw,
                                   const BoxnewtonInteger *liw,
                                   double *w,
                                   const BoxnewtonInteger *lw);

/**
 * LSQMON: is shown the progress of a fit. It must change nothing.
 *
 * - m, n, xc, fvec, fjac, ldfjac: the current point, with its residuals and their Jacobian.
 * - s: the n singular values of that Jacobian, in descending order.
 * - igrade: its rank, as e04ycf_ would count it.
 * - niter, nf: the iterations so far, and the calls of LSQFUN.
 * - iw, liw, w, lw: as for LSQFUN.
 */
typedef void (*BoxnewtonLsqmon)(const BoxnewtonInteger *m,
                                const BoxnewtonInteger *n,
                                const double *xc,
                                const double *fvec,
                                const double *fjac,
                                const BoxnewtonInteger *ldfjac,
                                const double *s,
                                const BoxnewtonInteger *igrade,
                                const BoxnewtonInteger *niter,
                                const BoxnewtonInteger *nf,
                                BoxnewtonInteger *iw,
                                const BoxnewtonInteger *liw,
                                double *w,
                                const BoxnewtonInteger *lw);

/**
 * LSFUN1: evaluates the residuals for e04fyf_.
 *
 * - m, n: the numbers of residuals and of variables.
 * - xc: the point, of length n.
 * - fvec: receives the m residuals.
 * - iuser, ruser: the caller's own data, passed through.
 */
typedef void (*BoxnewtonLsfun1)(const BoxnewtonInteger *m,
                                const BoxnewtonInteger *n,
                                const double *xc,
                                double *fvec,
                                BoxnewtonInteger *iuser,
                                double *ruser);

/**
 * LSQLIN of e04gbf_: e04hev_ or e04fcv_. It is never called.
 */
typedef void (*BoxnewtonLsqlin)(void);

/**
 * LSQFUN of e04gbf_, e04gdf_, e04hef_, e04yaf_ and e04ybf_: evaluates the Jacobian too.
 *
 * - iflag: 2 on entry. Set it negative to stop.
 * - m, n, xc, fvec, iw, liw, w, lw: as for LSQFUN of e04fcf_.
 * - fjac, ldfjac: the caller's own. The derivative of residual i by variable j goes in
 *   fjac[i + j ldfjac].
 */
typedef void (*BoxnewtonLsqfunGbf)(BoxnewtonInteger *iflag,
                                   const BoxnewtonInteger *m,
                                   const BoxnewtonInteger *n,
                                   const double *xc,
                                   double *fvec,
                                   double *fjac,
                                   const BoxnewtonInteger *ldfjac,
                                   BoxnewtonInteger *iw,
                                   const BoxnewtonInteger *liw,
                                   double *w,
                                   const BoxnewtonInteger *lw);

/**
 * LSFUN2: evaluates the residuals and their Jacobian for e04gyf_ and e04gzf_.
 *
 * - m, n, xc, fvec, iuser, ruser: as for LSFUN1.
 * - fjac: receives the derivative of residual i by variable j in fjac[i + j ldfjac].
 * - ldfjac: equal to m.
 */
typedef void (*BoxnewtonLsfun2)(const BoxnewtonInteger *m,
                                const BoxnewtonInteger *n,
                                const double *xc,
                                double *fvec,
                                double *fjac,
                                const BoxnewtonInteger *ldfjac,
                                BoxnewtonInteger *iuser,
                                double *ruser);

/**
 * FUNCT: evaluates F and its gradient.
 *
 * - iflag: 2 on entry if fc and gc are both wanted, 1 if gc is enough. Set it negative to stop.
 * - n: the number of variables.
 * - xc: the point, of length n.
 * - fc: receives F.
 * - gc: receives the n first derivatives.
 * - iw, liw, w, lw: the caller's own workspace and its lengths, passed through.
 */
typedef void (*BoxnewtonFunct)(BoxnewtonInteger *iflag,
                               const BoxnewtonInteger *n,
                               const double *xc,
                               double *fc,
                               double *gc,
                               BoxnewtonInteger *iw,
                               const BoxnewtonInteger *liw,
                               double *w,
                               const BoxnewtonInteger *lw);

/**
 * H: evaluates the second derivatives, just after FUNCT was called at the same point.
 *
 * - iflag: not negative on entry. Set it negative to stop.
 * - n, xc: as for FUNCT.
 * - fhesl: receives the strict lower triangle of the Hessian, row by row.
 * - lh: the length of fhesl.
 * - fhesd: holds the gradient on entry, and receives the diagonal of the Hessian.
 * - iw, liw, w, lw: as for FUNCT.
 */
typedef void (*BoxnewtonHess)(BoxnewtonInteger *iflag,
                              const BoxnewtonInteger *n,
                              const double *xc,
                              double *fhesl,
                              const BoxnewtonInteger *lh,
                              double *fhesd,
                              BoxnewtonInteger *iw,
                              const BoxnewtonInteger *liw,
                              double *w,
                              const BoxnewtonInteger *lw);

/**
 * LSQHES: evaluates B for e04hef_ and e04ybf_, just after LSQFUN was called at the same point.
 *
 * - iflag: not negative on entry. Set it negative to stop.
 * - m, n, fvec, xc, b, lb: as for LSHES2.
 * - iw, liw, w, lw: as for LSQFUN.
 */
typedef void (*BoxnewtonLsqhes)(BoxnewtonInteger *iflag,
                                const BoxnewtonInteger *m,
                                const BoxnewtonInteger *n,
                                const double *fvec,
                                const double *xc,
                                double *b,
                                const BoxnewtonInteger *lb,
                                BoxnewtonInteger *iw,
                                const BoxnewtonInteger *liw,
                                double *w,
                                const BoxnewtonInteger *lw);

/**
 * LSHES2: evaluates B for e04hyf_, just after LSFUN2 was called at the same point.
 *
 * - m, n, xc, iuser, ruser: as for LSFUN1.
 * - fvec: the m residuals at xc. It comes before xc.
 * - b: receives the sum over i of fvec[i] times the Hessian of residual i. Its lower triangle goes
 *   row by row, with the diagonal.
 * - lb: the length of b, which is n (n + 1) / 2.
 */
typedef void (*BoxnewtonLshes2)(const BoxnewtonInteger *m,
                                const BoxnewtonInteger *n,
                                const double *fvec,
                                const double *xc,
                                double *b,
                                const BoxnewtonInteger *lb,
                                BoxnewtonInteger *iuser,
                                double *ruser);

/**
 * OBJFUN of e04jcf_: evaluates F.
 *
 * - n, x, f, iuser, ruser: as n, xc, fc, iuser and ruser are for FUNCT1.
 * - inform: 0 on entry. Set it negative to stop.
 */
typedef void (*BoxnewtonObjfunJcf)(const BoxnewtonInteger *n,
                                   const double *x,
                                   double *f,
                                   BoxnewtonInteger *iuser,
                                   double *ruser,
                                   BoxnewtonInteger *inform);

/**
 * MONFUN: is shown the progress of e04jcf_.
 *
 * - n, x, f: the number of variables, the best point so far, and F there.
 * - nf: the calls of OBJFUN so far.
 * - rho: a radius between rhobeg and rhoend. The steps have become shorter than the one before it.
 * - iuser, ruser, inform: as for OBJFUN.
 */
typedef void (*BoxnewtonMonfun)(const BoxnewtonInteger *n,
                                const BoxnewtonInteger *nf,
                                const double *x,
                                const double *f,
                                const double *rho,
                                BoxnewtonInteger *iuser,
                                double *ruser,
                                BoxnewtonInteger *inform);

/**
 * MONIT: is shown the progress of a run.
 *
 * - n, xc, fc, gc: the number of variables, the current point, and its F and gradient.
 * - istate: the state of each variable, coded as for e04kdf_.
 * - gpjnrm: the Euclidean norm of the gradient of the free variables.
 * - cond: the largest element of the factor D over the smallest; 0 if no variable is free.
 * - posdef: 1 if the Hessian of the free variables, or the secant model that stands in for it, is
 *   positive definite, else 0.
 * - niter: the iterations so far.
 * - nf: the calls of FUNCT with iflag = 2 so far.
 * - iw, liw, w, lw: as for FUNCT.
 */
typedef void (*BoxnewtonMonit)(const BoxnewtonInteger *n,
                               const double *xc,
                               const double *fc,
                               const double *gc,
                               const BoxnewtonInteger *istate,
                               const double *gpjnrm,
                               const double *cond,
                               const BoxnewtonInteger *posdef,
                               const BoxnewtonInteger *niter,
                               const BoxnewtonInteger *nf,
                               BoxnewtonInteger *iw,
                               const BoxnewtonInteger *liw,
                               double *w,
                               const BoxnewtonInteger *lw);

/**
 * FUNCT2: evaluates F and its gradient for the easy-to-use routines.
 *
 * - n, xc, fc, gc: as for FUNCT. Both fc and gc are always wanted.
 * - iuser, ruser: the caller's own data, passed through.
 */
typedef void (*BoxnewtonFunct2)(const BoxnewtonInteger *n,
                                const double *xc,
                                double *fc,
                                double *gc,
                                BoxnewtonInteger *iuser,
                                double *ruser);

/**
 * HESS2: evaluates the second derivatives for e04lyf_.
 *
 * - n, xc, heslc, lh, hesdc: as n, xc, fhesl, lh and fhesd are for H.
 * - iuser, ruser: as for FUNCT2.
 */
typedef void (*BoxnewtonHess2)(const BoxnewtonInteger *n,
                               const double *xc,
                               double *heslc,
                               const BoxnewtonInteger *lh,
                               double *hesdc,
                               BoxnewtonInteger *iuser,
                               double *ruser);

#ifdef __cplusplus
extern "C" {
#endif // __cplusplus

/**
 * Finds a local minimum of a function F of n variables, within bounds. It returns 0 on success.
 * It prints nothing, and never ends the program.
 *
 * - n: the number of variables; at least 1.
 * - x: the n starting values, which are moved into the bounds. On exit the best point found.
 * - objective: your routine for F and its gradient. It is never called outside the bounds.
 * - context: for your own data. It is passed to every callback, and never read or written.
 * - lower, upper: n bounds each, which may be infinite or equal; or null for none on that side.
 * - options: null for the defaults.
 * - result: receives F, a message and any error bars; null if the return code and x are enough.
 *
 * # Safety
 * Every pointer is null or addresses as many elements as stated, and the callbacks are of the
 * types declared.
 */
enum BoxnewtonTermination boxnewton_minimise(size_t n,
                                             double *x,
                                             BoxnewtonObjective objective,
                                             void *context,
                                             const double *lower,
                                             const double *upper,
                                             const struct BoxnewtonOptions *options,
                                             struct BoxnewtonResult *result);

/**
 * Fits a model to data: finds a local minimum of the sum of the squares of m residuals, within
 * bounds. It usually takes far fewer calls than boxnewton_minimise does on that sum.
 *
 * - m: the number of residuals; at least 1.
 * - residuals: your routine for them, and for their Jacobian J unless options->values_only is set.
 *
 * The rest is as for boxnewton_minimise. The error bars come from J'J, and the result has J's rank.
 *
 * # Safety
 * As for boxnewton_minimise.
 */
enum BoxnewtonTermination boxnewton_least_squares(size_t m,
                                                  size_t n,
                                                  double *x,
                                                  BoxnewtonResiduals residuals,
                                                  void *context,
                                                  const double *lower,
                                                  const double *upper,
                                                  const struct BoxnewtonOptions *options,
                                                  struct BoxnewtonResult *result);

/**
 * Lets an observer save what a later run needs, beside x, to resume quickly. It changes nothing in
 * the current run.
 *
 * - iteration: the very pointer that the observer was given, until the observer returns.
 * - sizes: null, or n elements, which receive the values for options.start_sizes.
 * - inverse_hessian: null, or n * n elements, which receive those for
 *   options.start_inverse_hessian. They take about n^3 operations, and are too rough for error bars.
 *
 * Returns 1 if it wrote inverse_hessian. If this iteration has no positive definite estimate of it,
 * returns 0 and leaves that array as it was.
 *
 * # Safety
 * Every pointer is null or as stated.
 */
int boxnewton_get_hints(const struct BoxnewtonIteration *iteration,
                        double *sizes,
                        double *inverse_hessian);

/**
 * X02BBF: the largest integer.
 */
BoxnewtonInteger x02bbf_(void);

/**
 * X02BEF: the decimal digits that a real always holds, 15.
 */
BoxnewtonInteger x02bef_(void);

/**
 * X02BHF: the base of the reals, 2.
 */
BoxnewtonInteger x02bhf_(void);

/**
 * X02BJF: the digits of a real in that base, 53.
 */
BoxnewtonInteger x02bjf_(void);

/**
 * X02BKF: the least exponent of a real, -1021.
 */
BoxnewtonInteger x02bkf_(void);

/**
 * X02BLF: the greatest exponent of a real, 1024.
 */
BoxnewtonInteger x02blf_(void);

/**
 * X04AAF: reads or sets the unit for error messages, which is 6 at first.
 *
 * - iflag: 0 to read the unit into nerr, 1 to set it from nerr.
 * - nerr: a Fortran unit number. A negative one silences the messages.
 *
 * # Safety
 * Each pointer is null or addresses an integer.
 */
void x04aaf_(const BoxnewtonInteger *iflag, BoxnewtonInteger *nerr);

/**
 * X04ABF: reads or sets the unit for advisory messages, which is 6 at first.
 *
 * - iflag, nadv: as iflag and nerr are for x04aaf_.
 *
 * # Safety
 * Each pointer is null or addresses an integer.
 */
void x04abf_(const BoxnewtonInteger *iflag, BoxnewtonInteger *nadv);

/**
 * X04BAF: writes one record as WRITE (nout, '(A)') does, without its trailing blanks.
 *
 * - nout: the Fortran unit; if negative, nothing is written. The record goes to standard error
 *   if the unit is not one of gfortran's runtime, or refuses a formatted WRITE.
 * - rec: the text, which needs no terminator.
 * - rec_length: its length, by value. Fortran passes this unseen.
 *
 * # Safety
 * Each pointer is null or addresses as many elements as stated.
 */
void x04baf_(const BoxnewtonInteger *nout, const char *rec, size_t rec_length);

/**
 * E04ABA: as e04abf_, with iuser and ruser, which are passed to funct and never touched.
 *
 * # Safety
 * Every pointer is null or addresses as many elements as stated, and the routine is of the type
 * declared.
 */
void e04aba_(BoxnewtonFunctAba funct,
             double *e1,
             double *e2,
             double *a,
             double *b,
             BoxnewtonInteger *maxcal,
             double *x,
             double *f,
             BoxnewtonInteger *iuser,
             double *ruser,
             BoxnewtonInteger *ifail);

/**
 * E04ABF: minimises a function of one variable in an interval, from its values.
 *
 * - funct: evaluates F, never outside the interval.
 * - e1, e2: the tolerance at x is e1 |x| + e2. One that is below eps is set to sqrt(eps).
 * - a, b: the interval, with a + e2 < b. On exit a narrower one, which holds x.
 * - maxcal: the most calls of funct; at least 3. On exit the calls made.
 * - x, f: receive the lowest point, and F there.
 * - ifail: on entry as for e04kdf_. On exit 0 for a minimum, which may be at an end, 1 a bad
 *   argument, 2 if maxcal was too small or F was never finite.
 *
 * # Safety
 * Every pointer is null or addresses as many elements as stated, and the routine is of the type
 * declared.
 */
void e04abf_(BoxnewtonFunctAbf funct,
             double *e1,
             double *e2,
             double *a,
             double *b,
             BoxnewtonInteger *maxcal,
             double *x,
             double *f,
             BoxnewtonInteger *ifail);

/**
 * E04BBA: as e04bbf_, with iuser and ruser, which are passed to funct and never touched.
 *
 * # Safety
 * Every pointer is null or addresses as many elements as stated, and the routine is of the type
 * declared.
 */
void e04bba_(BoxnewtonFunctBba funct,
             double *e1,
             double *e2,
             double *a,
             double *b,
             BoxnewtonInteger *maxcal,
             double *x,
             double *f,
             double *g,
             BoxnewtonInteger *iuser,
             double *ruser,
             BoxnewtonInteger *ifail);

/**
 * E04BBF: as e04abf_, but from the derivative too.
 *
 * - maxcal: at least 2.
 * - g: receives the derivative at x.
 *
 * # Safety
 * Every pointer is null or addresses as many elements as stated, and the routine is of the type
 * declared.
 */
void e04bbf_(BoxnewtonFunctBbf funct,
             double *e1,
             double *e2,
             double *a,
             double *b,
             BoxnewtonInteger *maxcal,
             double *x,
             double *f,
             double *g,
             BoxnewtonInteger *ifail);

/**
 * E04CBF: minimises a function from its values, by Nelder and Mead's simplex. Its success says only
 * that a test on the simplex is met. To confirm a minimum, use e04jyf_.
 *
 * - n: the number of variables; at least 1.
 * - x: the n starting values. On exit the lowest point met.
 * - f: receives F at x.
 * - tolf: the run ends when the standard deviation of F over the vertices is below this.
 * - tolx: it also ends when the simplex has shrunk to below this share of its first size.
 * - funct: evaluates F.
 * - monit: is shown each iteration. May be e04cbk_, or null.
 * - maxcal: the most calls of funct; at least 1.
 * - iuser, ruser: passed to funct and monit.
 * - ifail: on entry as for e04kdf_. On exit 0 if a test is met, 1 a bad argument, 2 if maxcal was
 *   reached or F was not finite at any first vertex, -999 no memory.
 *
 * # Safety
 * Every pointer is null or addresses as many elements as stated, and the routines are of the
 * types declared.
 */
void e04cbf_(const BoxnewtonInteger *n,
             double *x,
             double *f,
             const double *tolf,
             const double *tolx,
             BoxnewtonFunct1 funct,
             BoxnewtonMonitCbf monit,
             const BoxnewtonInteger *maxcal,
             BoxnewtonInteger *iuser,
             double *ruser,
             BoxnewtonInteger *ifail);

/**
 * E04CBK: a MONIT for e04cbf_ that does nothing.
 */
void e04cbk_(const double *fmin,
             const double *fmax,
             const double *sim,
             const BoxnewtonInteger *n,
             const BoxnewtonInteger *ncall,
             const double *serror,
             const double *vratio,
             BoxnewtonInteger *iuser,
             double *ruser);

/**
 * E04CCA: as e04ccf_, with iuser and ruser, which are passed to funct and monit.
 *
 * # Safety
 * Every pointer is null or addresses as many elements as stated, and the routines are of the
 * types declared.
 */
void e04cca_(const BoxnewtonInteger *n,
             double *x,
             double *f,
             const double *tol,
             const BoxnewtonInteger *iw,
             double *w1,
             double *w2,
             double *w3,
             double *w4,
             double *w5,
             double *w6,
             BoxnewtonFunct1 funct,
             BoxnewtonMonitCca monit,
             const BoxnewtonInteger *maxcal,
             BoxnewtonInteger *iuser,
             double *ruser,
             BoxnewtonInteger *ifail);

/**
 * E04CCF: the withdrawn form of e04cbf_.
 *
 * - n, x, f, maxcal, ifail: as for e04cbf_.
 * - tol: as tolf, but a value below eps means eps.
 * - iw, w1 to w6: never touched.
 * - funct, monit: evaluate F, and are shown each iteration. monit may be null.
 *
 * # Safety
 * Every pointer is null or addresses as many elements as stated, and the routines are of the
 * types declared.
 */
void e04ccf_(const BoxnewtonInteger *n,
             double *x,
             double *f,
             const double *tol,
             const BoxnewtonInteger *iw,
             double *w1,
             double *w2,
             double *w3,
             double *w4,
             double *w5,
             double *w6,
             BoxnewtonFunctCcf funct,
             BoxnewtonMonitCcf monit,
             const BoxnewtonInteger *maxcal,
             BoxnewtonInteger *ifail);

/**
 * E04CGF: as e04jaf_, with no bounds at all.
 *
 * - iw, liw, w, lw: never touched. Any lengths are accepted.
 *
 * # Safety
 * Every pointer is null or addresses as many elements as stated, and the routines are of the
 * types declared.
 */
void e04cgf_(const BoxnewtonInteger *n,
             double *x,
             double *f,
             BoxnewtonInteger *iw,
             const BoxnewtonInteger *liw,
             double *w,
             const BoxnewtonInteger *lw,
             BoxnewtonInteger *ifail);

/**
 * E04DGA: as e04dgf_, but it takes its options from e04dka_ and e04dja_, and by default prints
 * nothing.
 *
 * - lwsav, iwsav, rwsav: hold the options, from e04wbf_ on. They have 120, 610 and 475 elements.
 *
 * # Safety
 * Every pointer is null or addresses as many elements as stated, and the routines are of the
 * types declared.
 */
void e04dga_(const BoxnewtonInteger *n,
             BoxnewtonObjfun objfun,
             BoxnewtonInteger *iter,
             double *objf,
             double *objgrd,
             double *x,
             BoxnewtonInteger *iwork,
             double *work,
             BoxnewtonInteger *iuser,
             double *ruser,
             BoxnewtonInteger *lwsav,
             BoxnewtonInteger *iwsav,
             double *rwsav,
             BoxnewtonInteger *ifail);

/**
 * E04DGF: minimises a function from its first derivatives, in memory proportional to n.
 * It takes its options from e04dkf_ and e04djf_, and by default prints a report.
 *
 * - n: the number of variables; at least 1.
 * - objfun: evaluates F and its gradient. Its last call is at the x returned.
 * - iter, objf, objgrd: receive the iterations, F at x, and the n first derivatives there.
 * - x: the n starting values. On exit the best point accepted.
 * - iwork, work: never touched.
 * - iuser, ruser: passed to objfun.
 * - ifail: on entry as for e04kdf_. On exit 0 for a minimum, 3 the iteration limit reached, 4 too
 *   small a limit on steps, 6 no lower point, 7 a wrong gradient, 8 a tiny gradient at the start,
 *   9 a bad argument, -999 no memory, or the negative mode that objfun set.
 *
 * # Safety
 * Every pointer is null or addresses as many elements as stated, and the routines are of the
 * types declared.
 */
void e04dgf_(const BoxnewtonInteger *n,
             BoxnewtonObjfun objfun,
             BoxnewtonInteger *iter,
             double *objf,
             double *objgrd,
             double *x,
             BoxnewtonInteger *iwork,
             double *work,
             BoxnewtonInteger *iuser,
             double *ruser,
             BoxnewtonInteger *ifail);

/**
 * E04DJA: as e04djf_, for the calls of e04dga_ that are given the same arrays.
 *
 * - lwsav, iwsav, rwsav: as for e04dga_.
 *
 * # Safety
 * Every pointer is null or addresses as many elements as stated.
 */
void e04dja_(const BoxnewtonInteger *ioptns,
             BoxnewtonInteger *lwsav,
             BoxnewtonInteger *iwsav,
             double *rwsav,
             BoxnewtonInteger *inform);

/**
 * E04DJF: as e04dkf_, for each line of a file from one that says Begin to one that says End.
 *
 * - ioptns: the Fortran unit, which is read from where the program has left it. A program that is
 *   not built by gfortran must include boxnewton_read.f90.
 * - inform: receives 0, or 1 if the unit cannot be read, 2 if there is no End, 3 if there is no
 *   Begin, or 5 if a line was not understood.
 *
 * # Safety
 * Every pointer is null or addresses as many elements as stated.
 */
void e04djf_(const BoxnewtonInteger *ioptns, BoxnewtonInteger *inform);

/**
 * E04DKA: as e04dkf_, for the calls of e04dga_ that are given the same arrays.
 *
 * - lwsav, iwsav, rwsav: as for e04dga_.
 * - inform: receives 0, or 5 if the text was not understood, or 1 for a null pointer.
 *
 * # Safety
 * Every pointer is null or addresses as many elements as stated.
 */
void e04dka_(const char *str,
             BoxnewtonInteger *lwsav,
             BoxnewtonInteger *iwsav,
             double *rwsav,
             BoxnewtonInteger *inform,
             size_t str_length);

/**
 * E04DKF: sets an option for all later calls of e04dgf_, such as "Iteration Limit = 200".
 *
 * - str: the text, which needs no terminator.
 * - str_length: its length, by value. Fortran passes this unseen.
 *
 * # Safety
 * Every pointer is null or addresses as many elements as stated.
 */
void e04dkf_(const char *str, size_t str_length);

/**
 * E04FCF: minimises a sum of squares, from its residuals.
 *
 * - m, n: the numbers of residuals and of variables; 1 <= n <= m.
 * - lsqfun: evaluates the residuals. Its last call is at the x returned.
 * - lsqmon: is shown the progress. May be e04fdz_, or null if iprint < 0.
 * - iprint: as for e04kdf_.
 * - maxcal: the most calls of lsqfun; at least 1. Try 400 n.
 * - eta: as for e04kdf_. A value outside [0, 1) means 0.9.
 * - xtol: the error allowed in x, relative to 1 + |x|. Up to 10 eps it selects a default.
 * - stepmx: the longest step of one iteration; positive. Try 1e5.
 * - x: the n starting values. On exit the best point accepted.
 * - fsumsq, fvec: receive the sum of squares at x, and the m residuals.
 * - fjac, ldfjac: receives the Jacobian at x, in n columns that begin ldfjac apart; at least m.
 * - s, v, ldv: receive the arguments of the same names of e04ycf_; ldv is at least n.
 * - niter, nf: receive the iterations, and the calls of lsqfun.
 * - iw, liw, w, lw: passed to lsqfun and lsqmon, and never touched. Any lengths are accepted.
 * - ifail: on entry as for e04kdf_. On exit 0 for a minimum, 1 a bad argument, 2 maxcal reached,
 *   3 no lower point, 4 no singular values, -999 no memory, or the negative iflag that lsqfun set.
 *
 * # Safety
 * Every pointer is null or addresses as many elements as stated, and the routines are of the
 * types declared.
 */
void e04fcf_(const BoxnewtonInteger *m,
             const BoxnewtonInteger *n,
             BoxnewtonLsqfunFcf lsqfun,
             BoxnewtonLsqmon lsqmon,
             const BoxnewtonInteger *iprint,
             const BoxnewtonInteger *maxcal,
             const double *eta,
             const double *xtol,
             const double *stepmx,
             double *x,
             double *fsumsq,
             double *fvec,
             double *fjac,
             const BoxnewtonInteger *ldfjac,
             double *s,
             double *v,
             const BoxnewtonInteger *ldv,
             BoxnewtonInteger *niter,
             BoxnewtonInteger *nf,
             BoxnewtonInteger *iw,
             const BoxnewtonInteger *liw,
             double *w,
             const BoxnewtonInteger *lw,
             BoxnewtonInteger *ifail);

/**
 * E04FCV: an LSQLIN for e04gbf_, which in NAG's library does without derivatives. It is only to be passed
 * on, since we have a line search of our own. If it is called, it says so and does nothing.
 */
void e04fcv_(void);

/**
 * E04FDF: as e04fyf_, but it calls the program's own lsfun1_(m, n, xc, fvecc).
 * iw is never touched, and liw is at least 1.
 *
 * # Safety
 * Every pointer is null or addresses as many elements as stated, and the routines are of the
 * types declared.
 */
void e04fdf_(const BoxnewtonInteger *m,
             const BoxnewtonInteger *n,
             double *x,
             double *fsumsq,
             BoxnewtonInteger *iw,
             const BoxnewtonInteger *liw,
             double *w,
             const BoxnewtonInteger *lw,
             BoxnewtonInteger *ifail);

/**
 * E04FDZ: an LSQMON that does nothing.
 */
void e04fdz_(const BoxnewtonInteger *m,
             const BoxnewtonInteger *n,
             const double *xc,
             const double *fvec,
             const double *fjac,
             const BoxnewtonInteger *ldfjac,
             const double *s,
             const BoxnewtonInteger *igrade,
             const BoxnewtonInteger *niter,
             const BoxnewtonInteger *nf,
             BoxnewtonInteger *iw,
             const BoxnewtonInteger *liw,
             double *w,
             const BoxnewtonInteger *lw);

/**
 * E04FYF: minimises a sum of squares, from the values of its residuals.
 *
 * - m, n: the numbers of residuals and of variables; 1 <= n <= m.
 * - lsfun1: evaluates the residuals. Its last call is at the x returned.
 * - x: the start on entry, and the best point on exit.
 * - fsumsq: receives the sum of the squared residuals there.
 * - w, lw: workspace and its length; at least 7 n + n n + 2 m n + 3 m + n (n - 1) / 2, or 9 + 5 m
 *   if n is 1. After every exit but 1 it holds the arguments s and v of e04ycf_, one after the
 *   other, from w[6 n + 2 m + m n + max(1, n (n - 1) / 2)].
 * - iuser, ruser: passed to lsfun1, and never touched.
 * - ifail: on entry as for e04kdf_. On exit 0 for a minimum, 1 a bad argument, 2 after 400 n calls,
 *   3 no lower point, 4 no singular values, 5 to 8 a minimum that is probable to very unlikely,
 *   -999 no memory.
 *
 * # Safety
 * Every pointer is null or addresses as many elements as stated, and the routines are of the
 * types declared.
 */
void e04fyf_(const BoxnewtonInteger *m,
             const BoxnewtonInteger *n,
             BoxnewtonLsfun1 lsfun1,
             double *x,
             double *fsumsq,
             double *w,
             const BoxnewtonInteger *lw,
             BoxnewtonInteger *iuser,
             double *ruser,
             BoxnewtonInteger *ifail);

/**
 * E04GBF: the same as e04gdf_.
 *
 * - lsqlin: e04hev_ or e04fcv_. It is not used.
 *
 * # Safety
 * Every pointer is null or addresses as many elements as stated, and the routines are of the
 * types declared.
 */
void e04gbf_(const BoxnewtonInteger *m,
             const BoxnewtonInteger *n,
             BoxnewtonLsqlin lsqlin,
             BoxnewtonLsqfunGbf lsqfun,
             BoxnewtonLsqmon lsqmon,
             const BoxnewtonInteger *iprint,
             const BoxnewtonInteger *maxcal,
             const double *eta,
             const double *xtol,
             const double *stepmx,
             double *x,
             double *fsumsq,
             double *fvec,
             double *fjac,
             const BoxnewtonInteger *ldfjac,
             double *s,
             double *v,
             const BoxnewtonInteger *ldv,
             BoxnewtonInteger *niter,
             BoxnewtonInteger *nf,
             BoxnewtonInteger *iw,
             const BoxnewtonInteger *liw,
             double *w,
             const BoxnewtonInteger *lw,
             BoxnewtonInteger *ifail);

/**
 * E04GCF: the same as e04gef_.
 *
 * # Safety
 * Every pointer is null or addresses as many elements as stated, and the routines are of the
 * types declared.
 */
void e04gcf_(const BoxnewtonInteger *m,
             const BoxnewtonInteger *n,
             double *x,
             double *fsumsq,
             BoxnewtonInteger *iw,
             const BoxnewtonInteger *liw,
             double *w,
             const BoxnewtonInteger *lw,
             BoxnewtonInteger *ifail);

/**
 * E04GDF: as e04fcf_, with the Jacobian supplied. It is not checked: see e04yaf_.
 *
 * - lsqfun: evaluates the residuals and the Jacobian.
 * - maxcal: try 50 n.
 *
 * # Safety
 * Every pointer is null or addresses as many elements as stated, and the routines are of the
 * types declared.
 */
void e04gdf_(const BoxnewtonInteger *m,
             const BoxnewtonInteger *n,
             BoxnewtonLsqfunGbf lsqfun,
             BoxnewtonLsqmon lsqmon,
             const BoxnewtonInteger *iprint,
             const BoxnewtonInteger *maxcal,
             const double *eta,
             const double *xtol,
             const double *stepmx,
             double *x,
             double *fsumsq,
             double *fvec,
             double *fjac,
             const BoxnewtonInteger *ldfjac,
             double *s,
             double *v,
             const BoxnewtonInteger *ldv,
             BoxnewtonInteger *niter,
             BoxnewtonInteger *nf,
             BoxnewtonInteger *iw,
             const BoxnewtonInteger *liw,
             double *w,
             const BoxnewtonInteger *lw,
             BoxnewtonInteger *ifail);

/**
 * E04GEF: as e04gzf_, but it calls the program's own lsfun2_(m, n, xc, fvecc, fjacc, ljc).
 * iw is never touched, and liw is at least 1.
 *
 * # Safety
 * Every pointer is null or addresses as many elements as stated, and the routines are of the
 * types declared.
 */
void e04gef_(const BoxnewtonInteger *m,
             const BoxnewtonInteger *n,
             double *x,
             double *fsumsq,
             BoxnewtonInteger *iw,
             const BoxnewtonInteger *liw,
             double *w,
             const BoxnewtonInteger *lw,
             BoxnewtonInteger *ifail);

/**
 * E04GYF: the same as e04gzf_.
 *
 * # Safety
 * Every pointer is null or addresses as many elements as stated, and the routines are of the
 * types declared.
 */
void e04gyf_(const BoxnewtonInteger *m,
             const BoxnewtonInteger *n,
             BoxnewtonLsfun2 lsfun2,
             double *x,
             double *fsumsq,
             double *w,
             const BoxnewtonInteger *lw,
             BoxnewtonInteger *iuser,
             double *ruser,
             BoxnewtonInteger *ifail);

/**
 * E04GZF: minimises a sum of squares, from its residuals and their Jacobian, which it checks first.
 *
 * - m, n, x, fsumsq, iuser, ruser: as for e04fyf_.
 * - lsfun2: evaluates the residuals and the Jacobian. Its last call is at the x returned.
 * - w, lw: workspace and its length; at least 8 n + 2 n n + 2 m n + 3 m, or 9 + 5 m if n is 1.
 *   After every exit but 1 it holds the arguments s and v of e04ycf_, one after the other, from
 *   w[7 n + 2 m + m n + n (n + 1) / 2 + max(1, n (n - 1) / 2)].
 * - ifail: as for e04fyf_, but 2 comes after 50 n calls, and 9 means a wrong Jacobian.
 *
 * # Safety
 * Every pointer is null or addresses as many elements as stated, and the routines are of the
 * types declared.
 */
void e04gzf_(const BoxnewtonInteger *m,
             const BoxnewtonInteger *n,
             BoxnewtonLsfun2 lsfun2,
             double *x,
             double *fsumsq,
             double *w,
             const BoxnewtonInteger *lw,
             BoxnewtonInteger *iuser,
             double *ruser,
             BoxnewtonInteger *ifail);

/**
 * E04HCF: checks that a gradient agrees with differences of F.
 *
 * - n: the number of variables; at least 1.
 * - funct: the routine to check. It is called with iflag = 2, first at x.
 * - x: the n coordinates of the point to check at.
 * - f: receives F at x.
 * - g: receives the n first derivatives at x, as funct gave them.
 * - iw, liw: integers that are passed to funct, and their number; at least 1.
 * - w, lw: reals likewise; at least 3 n.
 * - ifail: on entry as for e04kdf_. On exit 0 if they agree, 1 for a bad argument, 2 if the gradient
 *   is very probably wrong, -999 for no memory, or the negative iflag that funct set.
 *
 * # Safety
 * Every pointer is null or addresses as many elements as stated, and the routines are of the
 * types declared.
 */
void e04hcf_(const BoxnewtonInteger *n,
             BoxnewtonFunct funct,
             const double *x,
             double *f,
             double *g,
             BoxnewtonInteger *iw,
             const BoxnewtonInteger *liw,
             double *w,
             const BoxnewtonInteger *lw,
             BoxnewtonInteger *ifail);

/**
 * E04HDF: checks that a Hessian agrees with differences of the gradient. Run e04hcf_ first.
 *
 * - n, funct, x, g: as for e04hcf_.
 * - h: the routine to check. It is called once, at x.
 * - hesl: receives the strict lower triangle of the Hessian at x, as h gave it.
 * - lh: the length of hesl; at least n (n - 1) / 2.
 * - hesd: receives the n diagonal elements likewise.
 * - iw, liw, w, lw: passed to funct and h. Any lengths are accepted.
 * - ifail: as for e04hcf_, with 2 meaning that the Hessian is very probably wrong.
 *
 * # Safety
 * Every pointer is null or addresses as many elements as stated, and the routines are of the
 * types declared.
 */
void e04hdf_(const BoxnewtonInteger *n,
             BoxnewtonFunct funct,
             BoxnewtonHess h,
             const double *x,
             double *g,
             double *hesl,
             const BoxnewtonInteger *lh,
             double *hesd,
             BoxnewtonInteger *iw,
             const BoxnewtonInteger *liw,
             double *w,
             const BoxnewtonInteger *lw,
             BoxnewtonInteger *ifail);

/**
 * E04HEF: as e04gdf_, with the second-order term B supplied too. It is not checked: see e04ybf_.
 *
 * - lsqhes: evaluates B.
 *
 * # Safety
 * Every pointer is null or addresses as many elements as stated, and the routines are of the
 * types declared.
 */
void e04hef_(const BoxnewtonInteger *m,
             const BoxnewtonInteger *n,
             BoxnewtonLsqfunGbf lsqfun,
             BoxnewtonLsqhes lsqhes,
             BoxnewtonLsqmon lsqmon,
             const BoxnewtonInteger *iprint,
             const BoxnewtonInteger *maxcal,
             const double *eta,
             const double *xtol,
             const double *stepmx,
             double *x,
             double *fsumsq,
             double *fvec,
             double *fjac,
             const BoxnewtonInteger *ldfjac,
             double *s,
             double *v,
             const BoxnewtonInteger *ldv,
             BoxnewtonInteger *niter,
             BoxnewtonInteger *nf,
             BoxnewtonInteger *iw,
             const BoxnewtonInteger *liw,
             double *w,
             const BoxnewtonInteger *lw,
             BoxnewtonInteger *ifail);

/**
 * E04HEV: an LSQLIN for e04gbf_, which in NAG's library uses derivatives. It is only to be passed
 * on, since we have a line search of our own. If it is called, it says so and does nothing.
 */
void e04hev_(void);

/**
 * E04HFF: as e04hyf_, but it calls the lsfun2_ of e04gef_, and the program's own routine
 *
 * `void lshes2_(const BoxnewtonInteger *m, const BoxnewtonInteger *n, const double *fvecc,
 * const double *xc, double *b, const BoxnewtonInteger *lb)`
 *
 * and gives ifail = 1 if either is missing.
 *
 * - iw, liw: never touched; liw is at least 1.
 *
 * # Safety
 * Every pointer is null or addresses as many elements as stated, and the routines are of the
 * types declared.
 */
void e04hff_(const BoxnewtonInteger *m,
             const BoxnewtonInteger *n,
             double *x,
             double *fsumsq,
             BoxnewtonInteger *iw,
             const BoxnewtonInteger *liw,
             double *w,
             const BoxnewtonInteger *lw,
             BoxnewtonInteger *ifail);

/**
 * E04HYF: as e04gzf_, with the second-order term B supplied too, which it also checks first.
 *
 * - lshes2: evaluates B.
 * - ifail: as for e04gzf_, and 10 means a wrong B.
 *
 * # Safety
 * Every pointer is null or addresses as many elements as stated, and the routines are of the
 * types declared.
 */
void e04hyf_(const BoxnewtonInteger *m,
             const BoxnewtonInteger *n,
             BoxnewtonLsfun2 lsfun2,
             BoxnewtonLshes2 lshes2,
             double *x,
             double *fsumsq,
             double *w,
             const BoxnewtonInteger *lw,
             BoxnewtonInteger *iuser,
             double *ruser,
             BoxnewtonInteger *ifail);

/**
 * E04JAF: as e04jyf_, but it calls the program's own routine
 *
 * `void funct1_(const BoxnewtonInteger *n, const double *xc, double *fc)`
 *
 * and gives ifail = 1 if there is none.
 *
 * # Safety
 * Every pointer is null or addresses as many elements as stated, and the routines are of the
 * types declared.
 */
void e04jaf_(const BoxnewtonInteger *n,
             const BoxnewtonInteger *ibound,
             double *bl,
             double *bu,
             double *x,
             double *f,
             BoxnewtonInteger *iw,
             const BoxnewtonInteger *liw,
             double *w,
             const BoxnewtonInteger *lw,
             BoxnewtonInteger *ifail);

/**
 * E04JCF: minimises a function within simple bounds, from its values.
 *
 * - objfun: evaluates F, never outside the bounds. Its last call is at the x returned.
 * - n: the number of variables; at least 1.
 * - npt: not used.
 * - x: the n starting values. On exit the best point accepted.
 * - bl, bu: the n lower and upper bounds. They may be equal, huge or infinite.
 * - rhobeg: about a tenth of the distance that a variable is likely to move; positive.
 * - rhoend: an error in x that is acceptable; positive.
 * - monfun: is shown each radius after rhobeg. May be e04jcp_, or null.
 * - maxcal: the most calls of objfun; at least 1.
 * - f, nf: receive F at x, and the calls of objfun.
 * - iuser, ruser: passed to objfun and monfun.
 * - ifail: on entry as for e04kdf_. On exit 0 for a minimum, 1 a bad argument, 2 maxcal reached,
 *   3 no lower point, 5 a stop through inform, -999 no memory.
 *
 * # Safety
 * Every pointer is null or addresses as many elements as stated, and the routines are of the
 * types declared.
 */
void e04jcf_(BoxnewtonObjfunJcf objfun,
             const BoxnewtonInteger *n,
             const BoxnewtonInteger *npt,
             double *x,
             const double *bl,
             const double *bu,
             const double *rhobeg,
             const double *rhoend,
             BoxnewtonMonfun monfun,
             const BoxnewtonInteger *maxcal,
             double *f,
             BoxnewtonInteger *nf,
             BoxnewtonInteger *iuser,
             double *ruser,
             BoxnewtonInteger *ifail);

/**
 * E04JCP: a MONFUN that only sets inform to 0.
 *
 * # Safety
 * Every pointer is null or addresses as many elements as stated.
 */
void e04jcp_(const BoxnewtonInteger *n,
             const BoxnewtonInteger *nf,
             const double *x,
             const double *f,
             const double *rho,
             BoxnewtonInteger *iuser,
             double *ruser,
             BoxnewtonInteger *inform);

/**
 * E04JYF: minimises a function within simple bounds, from its values alone.
 *
 * - n, bl, bu, x, f: as for e04kdf_.
 * - ibound: as for e04kdf_, but 4 is not allowed.
 * - funct1: evaluates F, never outside the bounds. Its last call is at the x returned.
 * - iw, liw: integers and their number; at least n + 2. The first n receive the states of the
 *   variables, coded as istate is for e04kdf_, and the next the number that are free.
 * - w, lw: reals and their number; at least max(13, 12 n + n (n - 1) / 2). The first n receive the
 *   gradient, with 0 for a variable that is not free, and the next an estimate of the condition
 *   number of the free variables' Hessian.
 * - iuser, ruser: passed to funct1, and never touched.
 * - ifail: on entry as for e04kdf_. On exit 0 for a minimum, 1 a bad argument, 2 after 400 n
 *   calls, 3 no lower point, 5 to 8 a minimum that is probable to very unlikely, 9 a variable has
 *   grown so large that F may have no minimum, -999 no memory.
 *
 * # Safety
 * Every pointer is null or addresses as many elements as stated, and the routines are of the
 * types declared.
 */
void e04jyf_(const BoxnewtonInteger *n,
             const BoxnewtonInteger *ibound,
             BoxnewtonFunct1 funct1,
             double *bl,
             double *bu,
             double *x,
             double *f,
             BoxnewtonInteger *iw,
             const BoxnewtonInteger *liw,
             double *w,
             const BoxnewtonInteger *lw,
             BoxnewtonInteger *iuser,
             double *ruser,
             BoxnewtonInteger *ifail);

/**
 * E04KAF: as e04kyf_, but it calls the program's own routine
 *
 * `void funct2_(const BoxnewtonInteger *n, const double *xc, double *fc, double *gc)`
 *
 * and gives ifail = 1 if there is none.
 *
 * # Safety
 * Every pointer is null or addresses as many elements as stated, and the routines are of the
 * types declared.
 */
void e04kaf_(const BoxnewtonInteger *n,
             const BoxnewtonInteger *ibound,
             double *bl,
             double *bu,
             double *x,
             double *f,
             double *g,
             BoxnewtonInteger *iw,
             const BoxnewtonInteger *liw,
             double *w,
             const BoxnewtonInteger *lw,
             BoxnewtonInteger *ifail);

/**
 * E04KCF: as e04kzf_, but it calls the program's own funct2_, as e04kaf_ does.
 *
 * # Safety
 * Every pointer is null or addresses as many elements as stated, and the routines are of the
 * types declared.
 */
void e04kcf_(const BoxnewtonInteger *n,
             const BoxnewtonInteger *ibound,
             double *bl,
             double *bu,
             double *x,
             double *f,
             double *g,
             BoxnewtonInteger *iw,
             const BoxnewtonInteger *liw,
             double *w,
             const BoxnewtonInteger *lw,
             BoxnewtonInteger *ifail);

/**
 * E04KDF: minimises a function within simple bounds, from its first derivatives.
 *
 * - n: the number of variables; at least 1.
 * - funct: evaluates F and its gradient, never outside the bounds.
 * - monit: is shown the progress. May be null if iprint < 0.
 * - iprint: monit is called every iprint iterations and at the end; if 0, at the end only; if
 *   negative, never.
 * - maxcal: the most calls of funct with iflag = 2; at least 1. Try 50 n.
 * - eta: a line search ends when the slope has fallen to this fraction; 0 <= eta < 1. Try 0.5.
 * - xtol: the error allowed in x, relative to 1 + |x|; at least 0. 0 selects about 1e-7.
 * - delta: the interval for differencing the gradient; at least 0. 0 lets the routine choose.
 * - stepmx: the longest step of one iteration; at least xtol. Try 1e5.
 * - ibound: 0, bl and bu are given; 1 or 4, no bounds; 2, x >= 0; 3, bl[0] and bu[0] hold for all.
 * - bl, bu: the n lower and upper bounds. On exit those used, with 1e6 standing for none.
 * - x: the n starting values. On exit the best point accepted.
 * - hesl: receives, row by row, the strict lower triangle of L in the factors L D L' of the
 *   Hessian of the free variables.
 * - lh: the length of hesl; at least max(1, n (n - 1) / 2).
 * - hesd: n elements. Receives the diagonal of D, then zeros.
 * - istate: n elements. Receives -1 for a variable on its upper bound, -2 on its lower, -3 for a
 *   constant, and otherwise its position among the free variables, from 1.
 * - f: receives F at x.
 * - g: receives the n first derivatives at x.
 * - iw, liw: integers that are passed to funct and monit, and their number; at least 2.
 * - w, lw: reals likewise; at least max(8, 7 n + n (n - 1) / 2).
 * - ifail: on entry, what a failure does: 0 prints and halts, negative prints, positive is silent.
 *   On exit 0 for a minimum, 1 a bad argument, 2 maxcal reached, 3 no lower point, 5 multipliers
 *   near zero, -999 no memory, or the negative iflag that funct set.
 *
 * # Safety
 * Every pointer is null or addresses as many elements as stated, and the routines are of the
 * types declared.
 */
void e04kdf_(const BoxnewtonInteger *n,
             BoxnewtonFunct funct,
             BoxnewtonMonit monit,
             const BoxnewtonInteger *iprint,
             const BoxnewtonInteger *maxcal,
             const double *eta,
             const double *xtol,
             const double *delta,
             const double *stepmx,
             const BoxnewtonInteger *ibound,
             double *bl,
             double *bu,
             double *x,
             double *hesl,
             const BoxnewtonInteger *lh,
             double *hesd,
             BoxnewtonInteger *istate,
             double *f,
             double *g,
             BoxnewtonInteger *iw,
             const BoxnewtonInteger *liw,
             double *w,
             const BoxnewtonInteger *lw,
             BoxnewtonInteger *ifail);

/**
 * E04KYF: as e04jyf_, with the gradient supplied. It checks the gradient first.
 *
 * - n, ibound, bl, bu, x, f, iw, liw, w, iuser, ruser: as for e04jyf_.
 * - funct2: evaluates F and its gradient. Its last call is at the x returned.
 * - g: receives the n first derivatives at x.
 * - lw: the length of w; at least max(11, 10 n + n (n - 1) / 2).
 * - ifail: as for e04jyf_, but 2 after 100 n evaluations, and 10 for a wrong gradient.
 *
 * # Safety
 * Every pointer is null or addresses as many elements as stated, and the routines are of the
 * types declared.
 */
void e04kyf_(const BoxnewtonInteger *n,
             const BoxnewtonInteger *ibound,
             BoxnewtonFunct2 funct2,
             double *bl,
             double *bu,
             double *x,
             double *f,
             double *g,
             BoxnewtonInteger *iw,
             const BoxnewtonInteger *liw,
             double *w,
             const BoxnewtonInteger *lw,
             BoxnewtonInteger *iuser,
             double *ruser,
             BoxnewtonInteger *ifail);

/**
 * E04KZF: the easy-to-use form of e04kdf_. It checks the gradient first.
 *
 * - n, bl, bu, x, f, g: as for e04kdf_.
 * - ibound: as for e04kdf_, but 4 is not allowed.
 * - funct2: evaluates F and its gradient. Its last call is at the x returned.
 * - iw, liw: workspace and its length; at least n + 2.
 * - w, lw: workspace and its length; at least max(10, n (n + 7)).
 * - iuser, ruser: passed to funct2, and never touched.
 * - ifail: on entry as for e04kdf_. On exit 0 for a minimum, 1 a bad argument, 2 after 50 n
 *   evaluations, 3 no lower point, 5 to 8 a minimum that is probable to very unlikely, 9 a variable
 *   has grown so large that F may have no minimum, 10 a wrong gradient, -999 no memory.
 *
 * # Safety
 * Every pointer is null or addresses as many elements as stated, and the routines are of the
 * types declared.
 */
void e04kzf_(const BoxnewtonInteger *n,
             const BoxnewtonInteger *ibound,
             BoxnewtonFunct2 funct2,
             double *bl,
             double *bu,
             double *x,
             double *f,
             double *g,
             BoxnewtonInteger *iw,
             const BoxnewtonInteger *liw,
             double *w,
             const BoxnewtonInteger *lw,
             BoxnewtonInteger *iuser,
             double *ruser,
             BoxnewtonInteger *ifail);

/**
 * E04LAF: as e04lyf_, but it calls the program's own funct2_, as e04kaf_ does, and its own
 *
 * `void hess2_(const BoxnewtonInteger *n, const double *xc, double *heslc,
 * const BoxnewtonInteger *lh, double *hesdc)`
 *
 * # Safety
 * Every pointer is null or addresses as many elements as stated, and the routines are of the
 * types declared.
 */
void e04laf_(const BoxnewtonInteger *n,
             const BoxnewtonInteger *ibound,
             double *bl,
             double *bu,
             double *x,
             double *f,
             double *g,
             BoxnewtonInteger *iw,
             const BoxnewtonInteger *liw,
             double *w,
             const BoxnewtonInteger *lw,
             BoxnewtonInteger *ifail);

/**
 * E04LBF: as e04kdf_, with the second derivatives supplied instead of differenced.
 *
 * - n, monit, iprint, maxcal, xtol, stepmx, ibound, bl, bu, x: as for e04kdf_.
 * - funct: as for e04kdf_, but always called with iflag = 2.
 * - h: evaluates the Hessian.
 * - eta: as for e04kdf_. Try 0.9.
 * - hesl, hesd, istate, f, g, ifail: as for e04kdf_.
 * - lh: the length of hesl; at least n (n - 1) / 2.
 * - iw, liw, w, lw: passed to funct, h and monit. Any lengths are accepted.
 *
 * # Safety
 * Every pointer is null or addresses as many elements as stated, and the routines are of the
 * types declared.
 */
void e04lbf_(const BoxnewtonInteger *n,
             BoxnewtonFunct funct,
             BoxnewtonHess h,
             BoxnewtonMonit monit,
             const BoxnewtonInteger *iprint,
             const BoxnewtonInteger *maxcal,
             const double *eta,
             const double *xtol,
             const double *stepmx,
             const BoxnewtonInteger *ibound,
             double *bl,
             double *bu,
             double *x,
             double *hesl,
             const BoxnewtonInteger *lh,
             double *hesd,
             BoxnewtonInteger *istate,
             double *f,
             double *g,
             BoxnewtonInteger *iw,
             const BoxnewtonInteger *liw,
             double *w,
             const BoxnewtonInteger *lw,
             BoxnewtonInteger *ifail);

/**
 * E04LYF: the easy-to-use form of e04lbf_. It checks the gradient and the Hessian first.
 *
 * - n, ibound, funct2, bl, bu, x, f, g, iw, liw, w, lw, iuser, ruser: as for e04kzf_.
 * - hess2: evaluates the Hessian.
 * - ifail: as for e04kzf_, and 11 for a wrong Hessian.
 *
 * # Safety
 * Every pointer is null or addresses as many elements as stated, and the routines are of the
 * types declared.
 */
void e04lyf_(const BoxnewtonInteger *n,
             const BoxnewtonInteger *ibound,
             BoxnewtonFunct2 funct2,
             BoxnewtonHess2 hess2,
             double *bl,
             double *bu,
             double *x,
             double *f,
             double *g,
             BoxnewtonInteger *iw,
             const BoxnewtonInteger *liw,
             double *w,
             const BoxnewtonInteger *lw,
             BoxnewtonInteger *iuser,
             double *ruser,
             BoxnewtonInteger *ifail);

/**
 * E04WBF: gives every option of e04dga_ its default. Call it before e04dka_, e04dja_ and e04dga_.
 *
 * - rname: "E04DGA", or its long name. "E04XAA" is accepted too, and needs nothing done. Any other
 *   name is handed to the e04wbf_ of a shared library that is linked after ours, if there is one.
 * - cwsav, lcwsav: never touched; lcwsav is at least 1.
 * - lwsav, iwsav, rwsav: the arrays for e04dga_.
 * - llwsav, liwsav, lrwsav: their lengths; at least 120, 610 and 475.
 * - ifail: on entry as for e04kdf_. On exit 0, or 1 for a bad argument.
 * - rname_length, cwsav_length: the lengths of the strings, by value. Fortran passes these unseen.
 *
 * # Safety
 * Every pointer is null or addresses as many elements as stated.
 */
void e04wbf_(const char *rname,
             char *cwsav,
             const BoxnewtonInteger *lcwsav,
             BoxnewtonInteger *lwsav,
             const BoxnewtonInteger *llwsav,
             BoxnewtonInteger *iwsav,
             const BoxnewtonInteger *liwsav,
             double *rwsav,
             const BoxnewtonInteger *lrwsav,
             BoxnewtonInteger *ifail,
             size_t rname_length,
             size_t cwsav_length);

/**
 * E04XAA: the same as e04xaf_.
 *
 * - lwsav, iwsav, rwsav: never touched.
 *
 * # Safety
 * Every pointer is null or addresses as many elements as stated, and the routines are of the
 * types declared.
 */
void e04xaa_(const BoxnewtonInteger *msglvl,
             const BoxnewtonInteger *n,
             const double *epsrf,
             const double *x,
             const BoxnewtonInteger *mode,
             BoxnewtonObjfun objfun,
             const BoxnewtonInteger *ldh,
             double *hforw,
             double *objf,
             double *objgrd,
             double *hcntrl,
             double *h,
             BoxnewtonInteger *iwarn,
             double *work,
             BoxnewtonInteger *iuser,
             double *ruser,
             BoxnewtonInteger *info,
             BoxnewtonInteger *lwsav,
             BoxnewtonInteger *iwsav,
             double *rwsav,
             BoxnewtonInteger *ifail);

/**
 * E04XAF: estimates derivatives by differences. It may be called from any callback.
 *
 * - msglvl: if positive, a summary is printed on the advisory unit.
 * - n, x: the number of variables, at least 1, and the point.
 * - epsrf: the error in F over 1 + |F|. If not positive, it is taken to be 4.4e-15.
 * - mode: 0 for the gradient and the Hessian's diagonal, from F; 1 for the Hessian, from F and the
 *   gradient; 2 for the gradient and the Hessian, from F.
 * - objfun: evaluates F, and the gradient if mode is 1.
 * - ldh, h: receives the Hessian, in n columns that begin ldh apart, or its diagonal as the first
 *   column; ldh is at least n.
 * - hforw: n guesses at the intervals for forward differences, each ignored unless it is positive.
 *   On exit the best such intervals.
 * - objf, objgrd: receive F at x, and the n first derivatives.
 * - hcntrl: receives the n intervals for central differences.
 * - iwarn: receives 0, or 1 if epsrf is below eps or 2 if it is 1 or more. The default is then used.
 * - work: never touched.
 * - iuser, ruser: passed to objfun.
 * - info: receives for each variable 0 if all is well, 1 if F seems constant, 2 linear or odd,
 *   3 too rough, or 4 if two estimates disagree.
 * - ifail: on entry as for e04kdf_. On exit 0, or 1 for a bad argument, 2 if the results are given
 *   but some info is not 0, -999 no memory, or the negative mode that objfun set.
 *
 * # Safety
 * Every pointer is null or addresses as many elements as stated, and the routines are of the
 * types declared.
 */
void e04xaf_(const BoxnewtonInteger *msglvl,
             const BoxnewtonInteger *n,
             const double *epsrf,
             const double *x,
             const BoxnewtonInteger *mode,
             BoxnewtonObjfun objfun,
             const BoxnewtonInteger *ldh,
             double *hforw,
             double *objf,
             double *objgrd,
             double *hcntrl,
             double *h,
             BoxnewtonInteger *iwarn,
             double *work,
             BoxnewtonInteger *iuser,
             double *ruser,
             BoxnewtonInteger *info,
             BoxnewtonInteger *ifail);

/**
 * E04YAF: checks that a Jacobian agrees with differences of the residuals.
 *
 * - m, n, iw, liw, w, lw: as for e04fcf_.
 * - lsqfun: the routine to check. It is called first at x.
 * - x: the n coordinates of the point to check at.
 * - fvec, fjac, ldfjac: receive what lsqfun gave at x; ldfjac is at least m.
 * - ifail: as for e04hcf_, with 2 meaning that the Jacobian is very probably wrong.
 *
 * # Safety
 * Every pointer is null or addresses as many elements as stated, and the routines are of the
 * types declared.
 */
void e04yaf_(const BoxnewtonInteger *m,
             const BoxnewtonInteger *n,
             BoxnewtonLsqfunGbf lsqfun,
             const double *x,
             double *fvec,
             double *fjac,
             const BoxnewtonInteger *ldfjac,
             BoxnewtonInteger *iw,
             const BoxnewtonInteger *liw,
             double *w,
             const BoxnewtonInteger *lw,
             BoxnewtonInteger *ifail);

/**
 * E04YBF: checks that B agrees with differences of the gradient. Run e04yaf_ first.
 *
 * - m, n, lsqfun, x, fvec, fjac, ldfjac, iw, liw, w, lw: as for e04yaf_.
 * - lsqhes: the routine to check. It is called only at x.
 * - b, lb: receives what lsqhes gave; lb is at least n (n + 1) / 2.
 * - ifail: as for e04hcf_, with 2 meaning that B is very probably wrong.
 *
 * # Safety
 * Every pointer is null or addresses as many elements as stated, and the routines are of the
 * types declared.
 */
void e04ybf_(const BoxnewtonInteger *m,
             const BoxnewtonInteger *n,
             BoxnewtonLsqfunGbf lsqfun,
             BoxnewtonLsqhes lsqhes,
             const double *x,
             double *fvec,
             double *fjac,
             const BoxnewtonInteger *ldfjac,
             double *b,
             const BoxnewtonInteger *lb,
             BoxnewtonInteger *iw,
             const BoxnewtonInteger *liw,
             double *w,
             const BoxnewtonInteger *lw,
             BoxnewtonInteger *ifail);

/**
 * E04YCF: the error bars of a least-squares fit. It gives the covariance C of the estimates, from
 * the singular values and right singular vectors of the fit's Jacobian J. C is fsumsq / (m - rank)
 * times the pseudo-inverse of J'J, and the standard errors are the square roots of its diagonal.
 *
 * - job: -1 for all of C, in v; 0 for its diagonal, in cj; or 1 to n for that column, in cj.
 * - m, n: the numbers of residuals and of variables; 1 <= n <= m.
 * - fsumsq: the sum of the squared residuals; not negative.
 * - s: the n singular values. The rank counts those above 10 eps times the largest.
 * - v, ldv: the n vectors, as columns that begin ldv apart; ldv is at least n.
 * - cj: receives n results, unless job is -1.
 * - work: never touched.
 * - ifail: on entry as for e04kdf_. On exit 0 for full rank, 1 a bad argument, 2 if s is all zero,
 *   -999 no memory. Above 2 it is a warning: the results are given, and the rank is ifail - 2.
 *
 * # Safety
 * Every pointer is null or addresses as many elements as stated.
 */
void e04ycf_(const BoxnewtonInteger *job,
             const BoxnewtonInteger *m,
             const BoxnewtonInteger *n,
             const double *fsumsq,
             const double *s,
             double *v,
             const BoxnewtonInteger *ldv,
             double *cj,
             double *work,
             BoxnewtonInteger *ifail);

/**
 * X02AJF: the machine precision, 2^-53.
 */
double x02ajf_(void);

/**
 * X02AKF: the smallest positive normal number, 2^-1022.
 */
double x02akf_(void);

/**
 * X02ALF: the largest finite number.
 */
double x02alf_(void);

/**
 * X02AMF: the safe range: a tiny number whose reciprocal is also safe to use.
 */
double x02amf_(void);

/**
 * X01AAF: pi.
 *
 * - x: not used.
 */
double x01aaf_(const double *x);

/**
 * F06EAF: the dot product of two vectors, as the BLAS's DDOT gives it.
 *
 * - n: the number of terms. The result is 0 unless that is positive.
 * - x, incx: one vector, and the distance between its elements. If that is negative, they are
 *   taken from the last to the first.
 * - y, incy: the other vector likewise.
 *
 * # Safety
 * Every pointer is null, which gives NaN, or addresses as many elements as stated.
 */
double f06eaf_(const BoxnewtonInteger *n,
               const double *x,
               const BoxnewtonInteger *incx,
               const double *y,
               const BoxnewtonInteger *incy);

/**
 * A00AAF: describes this library on the advisory unit.
 */
void a00aaf_(void);

#ifdef __cplusplus
}  // extern "C"
#endif  // __cplusplus

#endif  /* BOXNEWTON_H */
