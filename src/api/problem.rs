//! The builder for a problem that needs more than the function `minimise` takes.

use super::bounds::Bounds;
use super::closures::{Closures, EvaluateFn, Returned};
use super::counter::CallCounter;
use super::error::Error;
use super::error_bars::Convention;
use super::failure::Failure;
use super::hessian::Hessian;
use super::iteration::{Iteration, ObserverFn};
use super::options::Options;
use super::profile::{ProfileRequest, Width};
use super::runs::solve;
use super::solution::{Solution, Status};
use super::task::{CallerNames, Outputs, Task};
use super::warm_start::PackedMatrix;
use crate::linalg::memory::copied;
use crate::wording::Notation;
use std::convert::Infallible;
use std::fmt;
use std::ops::ControlFlow;

/// A function to minimise, for when [`minimise`](super::minimise) is not enough: it has no gradient,
/// is a least-squares fit, can fail with an error `E`, or is to be watched or run in parallel.
///
/// Start with the `from_` method that suits what you can compute, and end with
/// [`minimise`](Self::minimise) or [`try_minimise`](Self::try_minimise).
/// The objective is never called outside the bounds, and may return NaN where it is undefined.
///
/// ```
/// use boxnewton::{Bounds, Options, Problem, Termination};
/// use std::ops::ControlFlow;
///
/// let solution = Problem::from_values(|x| x[0].cosh() - x[0])
///     .observer(|now| {
///         println!("{:3} {}", now.number, now.value);
///         if now.value < 1.0 { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
///     })
///     .minimise(&[5.0], Bounds::none(), Options::new())?;
/// assert!(solution.termination == Termination::Stopped && solution.value < 1.0);
/// # Ok::<(), boxnewton::Error>(())
/// ```
#[must_use]
pub struct Problem<'a, E = Infallible> {
    closures: Closures<'a, E>,
    outputs: Outputs,
    observer: Option<Box<ObserverFn<'a>>>,
    sizes: Option<&'a [f64]>,
    inverse_hessian: Option<PackedMatrix<'a>>,
    intervals: Vec<ProfileRequest>,
}

impl<'a, E> Problem<'a, E> {
    fn new(evaluate: Box<EvaluateFn<'a, E>>, outputs: Outputs) -> Self {
        Self {
            closures: Closures { evaluate, batch: None, hessian: None, error: None },
            outputs,
            observer: None,
            sizes: None,
            inverse_hessian: None,
            intervals: Vec::new(),
        }
    }

    /// For a function without a gradient: `objective(x)` returns the value at `x`. The derivatives
    /// come from finite differences, so each gradient takes at least one call for each variable.
    pub fn from_values<R: Returned<f64, E>>(mut objective: impl FnMut(&[f64]) -> R + 'a) -> Self {
        let mut problem = Self::from_gradient(move |x, _| objective(x));
        problem.outputs.has_gradient = false;
        problem
    }

    /// For a function with a gradient: `objective(x, gradient)` returns the value at `x` and sets
    /// every element of `gradient`.
    pub fn from_gradient<R: Returned<f64, E>>(
        mut objective: impl FnMut(&[f64], &mut [f64]) -> R + 'a,
    ) -> Self {
        let evaluate = move |x: &[f64], f: &mut [f64], g: &mut [f64]| {
            f[0] = objective(x, g).into_result()?;
            Ok(())
        };
        Self::new(Box::new(evaluate), Outputs::GRADIENT)
    }

    /// For a function with second derivatives too. `objective` is as for
    /// [`from_gradient`](Self::from_gradient), and `hessian(x, matrix)` sets them. It always follows
    /// a call of `objective` at the same point. The matrix is dense, so for a large sparse one use
    /// `from_gradient`, which finds the sparsity for itself.
    ///
    /// ```
    /// use boxnewton::{Bounds, Options, Problem};
    ///
    /// let objective = |x: &[f64], gradient: &mut [f64]| {
    ///     gradient[0] = x[0].exp() - 2.0;
    ///     x[0].exp() - 2.0 * x[0]
    /// };
    /// let solution = Problem::from_hessian(objective, |x, matrix| matrix[(0, 0)] = x[0].exp())
    ///     .minimise(&[0.0], Bounds::none(), Options::new())?;
    /// assert!((solution.x[0] - 2f64.ln()).abs() < 1e-7);
    /// # Ok::<(), boxnewton::Error>(())
    /// ```
    pub fn from_hessian<R: Returned<f64, E>, S: Returned<(), E>>(
        objective: impl FnMut(&[f64], &mut [f64]) -> R + 'a,
        mut hessian: impl FnMut(&[f64], &mut Hessian) -> S + 'a,
    ) -> Self {
        let mut problem = Self::from_gradient(objective);
        problem.closures.hessian =
            Some(Box::new(move |x, matrix| hessian(x, matrix).into_result()));
        problem
    }

    /// For a least-squares fit: `residuals(x, r)` sets the `m` residuals at `x`, and the sum of
    /// their squares is minimised. A residual may be NaN where it is undefined. The Jacobian comes
    /// from finite differences.
    ///
    /// ```
    /// use boxnewton::{Bounds, Convention, Options, Problem};
    ///
    /// let y = [1.1, 2.9, 5.2, 6.8];
    /// let line = |p: &[f64], r: &mut [f64]| {
    ///     for i in 0..4 {
    ///         r[i] = p[0] + p[1] * i as f64 - y[i];
    ///     }
    /// };
    /// let options = Options::new().standard_errors(Convention::SumOfSquares { observations: 4 });
    /// let fit = Problem::from_residuals(4, line).minimise(&[0.0, 0.0], Bounds::none(), options)?;
    /// assert!((fit.x[1] - 1.94).abs() < 1e-6 && fit.rank == Some(2));
    /// # Ok::<(), boxnewton::Error>(())
    /// ```
    pub fn from_residuals<S: Returned<(), E>>(
        m: usize,
        mut residuals: impl FnMut(&[f64], &mut [f64]) -> S + 'a,
    ) -> Self {
        let mut problem = Self::from_jacobian(m, move |x, r, _| residuals(x, r));
        problem.outputs.has_gradient = false;
        problem
    }

    /// For a least-squares fit with derivatives. As [`from_residuals`](Self::from_residuals), but
    /// `residuals(x, r, jacobian)` also sets every entry of the Jacobian, by columns: the derivative
    /// of `r[i]` by `x[j]` is at `j * m + i`.
    pub fn from_jacobian<S: Returned<(), E>>(
        m: usize,
        mut residuals: impl FnMut(&[f64], &mut [f64], &mut [f64]) -> S + 'a,
    ) -> Self {
        let outputs = Outputs { residuals: Some(m), has_gradient: true };
        Self::new(Box::new(move |x, r, jacobian| residuals(x, r, jacobian).into_result()), outputs)
    }

    /// Lets you evaluate in parallel. Independent points go to `batch(points, values, gradients)`
    /// together, and single points still go to the objective. If the two agree to the last bit, the
    /// solution is exactly what it would be without batches.
    ///
    /// The points lie one after another, and so do their results. `gradients` is empty if the
    /// problem has none. In a fit to residuals, each point has `m` values, and its Jacobian.
    pub fn batch<S: Returned<(), E>>(
        mut self,
        mut batch: impl FnMut(&[f64], &mut [f64], &mut [f64]) -> S + 'a,
    ) -> Self {
        self.closures.batch = Some(Box::new(move |x, f, g| batch(x, f, g).into_result()));
        self
    }

    /// Saves calls if you know roughly how far each variable may have to move. Zero or NaN says
    /// that you do not. Wrong sizes cost calls, but do not affect the tests for a minimum.
    pub fn start_sizes(self, sizes: &'a [f64]) -> Self {
        Self { sizes: Some(sizes), ..self }
    }

    /// Saves calls when you resume a run, or solve a similar problem. Pass the `inverse_hessian`
    /// and the `statuses` of an earlier [`Solution`] or [`Iteration`]. A wrong matrix costs calls,
    /// but does not affect the tests for a minimum.
    pub fn start_inverse_hessian(self, matrix: &'a [f64], statuses: &'a [Status]) -> Self {
        Self { inverse_hessian: Some(PackedMatrix { entries: matrix, statuses }), ..self }
    }

    /// Asks for a confidence interval that holds even where the objective is far from quadratic,
    /// as Minuit's MINOS errors do. It is added to [`Solution::intervals`].
    ///
    /// Its ends are the values of `variable` at which the objective, minimised over the others, is
    /// `rise` above its minimum. For one standard deviation, `rise` is 1 in chi-square and 0.5 in
    /// −ln L.
    ///
    /// ```
    /// use boxnewton::{Bounds, Limit, Options, Problem};
    ///
    /// // The mean of a Poisson distribution, from a count of 3.
    /// let fit = Problem::from_values(|mean| mean[0] - 3.0 * mean[0].ln())
    ///     .profile(0, 0.5)
    ///     .minimise(&[1.0], Bounds::uniform(0.0, 5.0), Options::new())?;
    /// assert!(matches!(fit.intervals[0].lower, Limit::Found(x) if (x - 1.584).abs() < 1e-3));
    /// assert_eq!(fit.intervals[0].upper, Limit::Bound(5.0));
    /// # Ok::<(), boxnewton::Error>(())
    /// ```
    pub fn profile(mut self, variable: usize, rise: f64) -> Self {
        self.intervals.push(ProfileRequest { variable, width: Width::Rise(rise) });
        self
    }

    /// As [`profile`](Self::profile), for an interval of so many `standard_deviations` each way. The
    /// rise follows from the `convention`. For a sum of squares it depends on the value at the
    /// minimum, so you could not give it beforehand.
    ///
    /// ```
    /// use boxnewton::{Bounds, Convention, Limit, Options, Problem};
    ///
    /// // The mean of these is 2, and its standard error is 1.
    /// let misfits = |mean: &[f64], r: &mut [f64]| r.copy_from_slice(&[mean[0] - 1.0, mean[0] - 3.0]);
    /// let fit = Problem::from_residuals(2, misfits)
    ///     .profile_deviations(0, 3.0, Convention::SumOfSquares { observations: 2 })
    ///     .minimise(&[0.0], Bounds::none(), Options::new())?;
    /// assert!(matches!(fit.intervals[0].upper, Limit::Found(x) if (x - 5.0).abs() < 1e-3));
    /// # Ok::<(), boxnewton::Error>(())
    /// ```
    pub fn profile_deviations(
        mut self,
        variable: usize,
        standard_deviations: f64,
        convention: Convention,
    ) -> Self {
        let width = Width::Deviations(standard_deviations, convention);
        self.intervals.push(ProfileRequest { variable, width });
        self
    }

    /// Lets you log, save or stop a run. `observer` is shown the start and each iteration. If it
    /// returns `Break`, the run ends with [`Termination::Stopped`](super::Termination::Stopped).
    /// Watching changes nothing else.
    pub fn observer(self, observer: impl FnMut(&Iteration) -> ControlFlow<()> + 'a) -> Self {
        Self { observer: Some(Box::new(observer)), ..self }
    }

    /// As [`minimise`](Problem::minimise), for an objective that returns a `Result`.
    ///
    /// # Errors
    ///
    /// The objective's first error ends the run, and comes back with the best point so far.
    ///
    /// ```
    /// use boxnewton::{Bounds, Failure, Options, Problem};
    ///
    /// let simulation = |x: &[f64]| if x[0] < 1.0 { Err("diverged") } else { Ok(x[0] * x[0]) };
    /// match Problem::from_values(simulation).try_minimise(&[9.0], Bounds::none(), Options::new()) {
    ///     Err(Failure::Objective { error, best }) => assert!(error == "diverged" && best.x[0] >= 1.0),
    ///     other => panic!("{other:?}"),
    /// }
    /// ```
    pub fn try_minimise(
        &mut self,
        start: &[f64],
        bounds: Bounds,
        options: Options,
    ) -> Result<Solution, Failure<E>> {
        let outcome = self.run(start, bounds, options);
        // Taken whatever the outcome, so that the next run does not report it.
        let objective_error = self.closures.error.take();
        let solution = outcome.map_err(Failure::Solver)?;
        match objective_error {
            Some(error) => Err(Failure::Objective { error, best: Box::new(solution) }),
            None => Ok(solution),
        }
    }

    fn run(&mut self, start: &[f64], bounds: Bounds, options: Options) -> Result<Solution, Error> {
        let mut task = Task::new(CallerNames::RUST, start, bounds, options, self.outputs)?;
        if let Some(sizes) = self.sizes {
            task.warm_start.set_sizes(sizes, start.len(), Notation::C)?;
        }
        if let Some(inverse) = self.inverse_hessian {
            task.warm_start.set_packed_inverse_hessian(inverse, start.len())?;
        }
        task.set_intervals(copied(&self.intervals)?)?;
        solve(&task, &mut self.closures, self.observer.as_deref_mut(), &CallCounter::default())
    }
}

impl Problem<'_> {
    /// Finds a local minimum within `bounds`, from `start`. It may be called again, from another start.
    ///
    /// # Errors
    ///
    /// As for the function [`minimise`](super::minimise).
    pub fn minimise(
        &mut self,
        start: &[f64],
        bounds: Bounds,
        options: Options,
    ) -> Result<Solution, Error> {
        self.run(start, bounds, options)
    }
}

impl<E> fmt::Debug for Problem<'_, E> {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.debug_struct("Problem").finish_non_exhaustive()
    }
}
