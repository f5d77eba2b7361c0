//! The caller's closures, and the engine's view of them.

use super::{
    Bounds, Error, Failure, Form, Function, Iteration, Ledger, Options, Solution, Status, Task,
    Watch,
};
use crate::engine::Halt;
use crate::linalg::strict_triangle;
use crate::wording::OBJECTIVE_FAILED;
use std::convert::Infallible;
use std::fmt;
use std::ops::{ControlFlow, Index, IndexMut};

/// What a closure of a [`Problem`] may return: its result as it is, or a `Result` of it.
pub trait Returned<T, E>: sealed::IntoResult<T, E> {}

impl<T, E, R: sealed::IntoResult<T, E>> Returned<T, E> for R {}

mod sealed {
    pub trait IntoResult<T, E> {
        fn into_result(self) -> Result<T, E>;
    }

    impl IntoResult<f64, super::Infallible> for f64 {
        fn into_result(self) -> Result<f64, super::Infallible> {
            Ok(self)
        }
    }

    impl<E> IntoResult<(), E> for () {
        fn into_result(self) -> Result<(), E> {
            Ok(())
        }
    }

    impl<T, E> IntoResult<T, E> for Result<T, E> {
        fn into_result(self) -> Self {
            self
        }
    }
}

/// A symmetric matrix of second derivatives, which is zero on entry. `hessian[(i, j)]` and
/// `hessian[(j, i)]` are one and the same number, so set it, or add to it, only once.
#[derive(Debug)]
pub struct Hessian<'a> {
    lower: &'a mut [f64],
    diagonal: &'a mut [f64],
}

impl Hessian<'_> {
    /// The place in `lower` of an entry off the diagonal.
    fn place(&self, i: usize, j: usize) -> usize {
        let n = self.diagonal.len();
        assert!(i < n && j < n, "({i}, {j}) is outside the Hessian of {n} variables");
        strict_triangle(i.max(j)) + i.min(j)
    }
}

impl Index<(usize, usize)> for Hessian<'_> {
    type Output = f64;

    fn index(&self, (i, j): (usize, usize)) -> &f64 {
        if i == j { &self.diagonal[i] } else { &self.lower[self.place(i, j)] }
    }
}

impl IndexMut<(usize, usize)> for Hessian<'_> {
    fn index_mut(&mut self, (i, j): (usize, usize)) -> &mut f64 {
        if i == j { &mut self.diagonal[i] } else { &mut self.lower[self.place(i, j)] }
    }
}

/// An objective, with the derivatives that it has, and perhaps an observer. `E` is its error.
///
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
    form: Form,
    watch: Option<Box<Watch<'a>>>,
    sizes: Option<&'a [f64]>,
    inverse_hessian: Option<(&'a [f64], &'a [Status])>,
    /// The variable and the rise of each.
    profiles: Vec<(usize, f64)>,
}

/// Sets the values and the slopes at one point, or at several.
type Evaluate<'a, E> = dyn FnMut(&[f64], &mut [f64], &mut [f64]) -> Result<(), E> + 'a;
type Curve<'a, E> = dyn FnMut(&[f64], &mut Hessian) -> Result<(), E> + 'a;

impl<'a, E> Problem<'a, E> {
    fn new(evaluate: Box<Evaluate<'a, E>>, form: Form) -> Self {
        let closures = Closures { evaluate, batch: None, curve: None, error: None };
        Self {
            closures,
            form,
            watch: None,
            sizes: None,
            inverse_hessian: None,
            profiles: Vec::new(),
        }
    }

    /// `objective(x)` returns the value at `x`. The derivatives come from differences, at N or
    /// more calls for each gradient.
    pub fn from_values<R: Returned<f64, E>>(mut objective: impl FnMut(&[f64]) -> R + 'a) -> Self {
        let mut problem = Self::from_gradient(move |x, _| objective(x));
        problem.form.has_gradient = false;
        problem
    }

    /// `objective(x, gradient)` returns the value at `x` and sets every element of `gradient`.
    pub fn from_gradient<R: Returned<f64, E>>(
        mut objective: impl FnMut(&[f64], &mut [f64]) -> R + 'a,
    ) -> Self {
        let evaluate = move |x: &[f64], f: &mut [f64], g: &mut [f64]| {
            objective(x, g).into_result().map(|value| f[0] = value)
        };
        Self::new(Box::new(evaluate), Form::GRADIENT)
    }

    /// As [`from_gradient`](Self::from_gradient), and `hessian(x, matrix)` sets the second
    /// derivatives. It always follows a call of `objective` at the same point. The matrix is
    /// dense, so leave a large sparse one to be differenced.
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
        problem.closures.curve = Some(Box::new(move |x, matrix| hessian(x, matrix).into_result()));
        problem.form.has_hessian = true;
        problem
    }

    /// Least squares: `residuals(x, r)` sets the `m` residuals at `x`, and F is the sum of their
    /// squares. A residual may be NaN where it is undefined. The Jacobian comes from differences.
    ///
    /// ```
    /// use boxnewton::{Bounds, Convention, Options, Problem};
    ///
    /// let y = [1.1, 2.9, 5.2, 6.8];
    /// let line = |p: &[f64], r: &mut [f64]| (0..4).for_each(|i| r[i] = p[0] + p[1] * i as f64 - y[i]);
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
        problem.form.has_gradient = false;
        problem
    }

    /// As [`from_residuals`](Self::from_residuals), and `residuals(x, r, jacobian)` also sets every
    /// entry of the Jacobian, by columns: the derivative of `r[i]` by `x[j]` is at `j * m + i`.
    pub fn from_jacobian<S: Returned<(), E>>(
        m: usize,
        mut residuals: impl FnMut(&[f64], &mut [f64], &mut [f64]) -> S + 'a,
    ) -> Self {
        let form = Form { residuals: Some(m), ..Form::GRADIENT };
        Self::new(Box::new(move |x, r, jacobian| residuals(x, r, jacobian).into_result()), form)
    }

    /// Sends independent points to `batch(points, values, gradients)` together, to be evaluated on
    /// whatever you have. Single points still go to the objective. If the two give the same bits,
    /// so does the run.
    ///
    /// The points lie one after another, and so do their results. `gradients` is empty if the
    /// problem has none. In a fit to residuals, each point has `m` values, and its Jacobian.
    pub fn batch<S: Returned<(), E>>(
        mut self,
        mut batch: impl FnMut(&[f64], &mut [f64], &mut [f64]) -> S + 'a,
    ) -> Self {
        self.closures.batch = Some(Box::new(move |x, f, g| batch(x, f, g).into_result()));
        self.form.has_batch = true;
        self
    }

    /// A hint: roughly how far each variable may have to move. Zero or NaN says that it is not
    /// known. A wrong hint costs calls, and never correctness.
    pub fn start_sizes(self, sizes: &'a [f64]) -> Self {
        Self { sizes: Some(sizes), ..self }
    }

    /// A hint: the `inverse_hessian` and the `statuses` of an earlier [`Solution`] or
    /// [`Iteration`]. A wrong hint costs calls, and never correctness.
    pub fn start_inverse_hessian(self, matrix: &'a [f64], statuses: &'a [Status]) -> Self {
        Self { inverse_hessian: Some((matrix, statuses)), ..self }
    }

    /// Adds to [`Solution::intervals`] the values of `variable` at which F, minimised over the
    /// others, is `rise` above its minimum. For one standard deviation, the rise is 1 in chi-square
    /// and 0.5 in −ln L.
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
        self.profiles.push((variable, rise));
        self
    }

    /// Shows `observer` the start and each iteration. If it returns `Break`, the run ends with
    /// [`Termination::Stopped`](super::Termination::Stopped). Watching changes nothing else.
    pub fn observer(self, observer: impl FnMut(&Iteration) -> ControlFlow<()> + 'a) -> Self {
        Self { watch: Some(Box::new(observer)), ..self }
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
        match (outcome.map_err(Failure::Solver), self.closures.error.take()) {
            (Ok(best), Some(error)) => Err(Failure::Objective { error, best: Box::new(best) }),
            (outcome, _) => outcome,
        }
    }

    fn run(&mut self, start: &[f64], bounds: Bounds, options: Options) -> Result<Solution, Error> {
        let mut task = Task::new(["minimise", "start"], start, bounds, options, self.form)?;
        if let Some(sizes) = self.sizes {
            task.hints.set_sizes(sizes, start.len())?;
        }
        if let Some(inverse) = self.inverse_hessian {
            task.hints.set_packed_inverse_hessian(inverse, start.len())?;
        }
        task.profile(self.profiles.iter().copied())?;
        task.run(&mut self.closures, self.watch.as_deref_mut(), &Ledger::default())
    }
}

impl Problem<'_> {
    /// Finds a local minimum within `bounds`. It may be called again, from another start.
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

struct Closures<'a, E> {
    evaluate: Box<Evaluate<'a, E>>,
    batch: Option<Box<Evaluate<'a, E>>>,
    curve: Option<Box<Curve<'a, E>>>,
    error: Option<E>,
}

impl<E> Closures<'_, E> {
    fn fail(&mut self, error: E) -> Halt {
        self.error = Some(error);
        OBJECTIVE_FAILED
    }
}

impl<E> Function for Closures<'_, E> {
    fn evaluate(&mut self, x: &[f64], values: &mut [f64], slopes: &mut [f64]) -> Result<(), Halt> {
        (self.evaluate)(x, values, slopes).map_err(|error| self.fail(error))
    }

    fn evaluate_batch(
        &mut self,
        _: usize,
        points: &[f64],
        values: &mut [f64],
        slopes: &mut [f64],
    ) -> Option<Result<(), Halt>> {
        Some(self.batch.as_mut()?(points, values, slopes).map_err(|error| self.fail(error)))
    }

    fn hessian(&mut self, x: &[f64], lower: &mut [f64], diagonal: &mut [f64]) -> Result<(), Halt> {
        let Some(curve) = &mut self.curve else { return Ok(()) };
        curve(x, &mut Hessian { lower, diagonal }).map_err(|error| self.fail(error))
    }
}
