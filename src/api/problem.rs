//! The caller's closures, and the engine's view of them.

use super::{Bounds, Error, Failure, Options, Solution, Task};
use crate::engine::{Halt, Need, Objective, Observer, Progress, SecondDerivatives};
use crate::linalg::strict_triangle;
use crate::wording::{OBJECTIVE_FAILED, STOPPED};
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

/// What an observer is shown.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Iteration<'a> {
    /// The iterations made; 0 at the start.
    pub number: usize,
    /// The best point so far.
    pub x: &'a [f64],
    /// The value at `x`.
    pub value: f64,
    /// The gradient at `x`.
    pub gradient: &'a [f64],
    /// The Euclidean norm of the gradient of the free variables.
    pub gradient_norm: f64,
    /// All calls of the objective so far.
    pub calls: usize,
}

impl<'a> Iteration<'a> {
    pub(crate) fn of(&Progress { x, f, g, summary, .. }: &Progress<'a>) -> Self {
        Self {
            number: summary.iteration,
            x,
            value: f,
            gradient: g,
            gradient_norm: summary.gradient_norm,
            calls: summary.evaluations + summary.gradient_calls,
        }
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
    watcher: Watcher<'a>,
}

type Evaluate<'a, E> = dyn FnMut(&[f64], &mut [f64]) -> Result<f64, E> + 'a;
type Curve<'a, E> = dyn FnMut(&[f64], &mut Hessian) -> Result<(), E> + 'a;
type Watch<'a> = dyn FnMut(&Iteration) -> ControlFlow<()> + 'a;

impl<'a, E> Problem<'a, E> {
    /// `objective(x)` returns the value at `x`. The derivatives come from differences, at N or
    /// more calls for each gradient.
    pub fn from_values<R: Returned<f64, E>>(mut objective: impl FnMut(&[f64]) -> R + 'a) -> Self {
        let mut problem = Self::from_gradient(move |x, _| objective(x));
        problem.closures.has_gradient = false;
        problem
    }

    /// `objective(x, gradient)` returns the value at `x` and sets every element of `gradient`.
    pub fn from_gradient<R: Returned<f64, E>>(
        mut objective: impl FnMut(&[f64], &mut [f64]) -> R + 'a,
    ) -> Self {
        let evaluate = Box::new(move |x: &[f64], g: &mut [f64]| objective(x, g).into_result());
        let closures = Closures { evaluate, has_gradient: true, curve: None, error: None };
        Self { closures, watcher: Watcher(None) }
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
        problem
    }

    /// Shows `observer` the start and each iteration. If it returns `Break`, the run ends with
    /// [`Termination::Stopped`](super::Termination::Stopped). Watching changes nothing else.
    pub fn observer(self, observer: impl FnMut(&Iteration) -> ControlFlow<()> + 'a) -> Self {
        Self { watcher: Watcher(Some(Box::new(observer))), ..self }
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
        let task = Task::new("start", start, bounds, options, self.closures.has_gradient)?;
        task.run("minimise", &mut self.closures, &mut self.watcher)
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
    has_gradient: bool,
    curve: Option<Box<Curve<'a, E>>>,
    error: Option<E>,
}

impl<E> Closures<'_, E> {
    fn fail(&mut self, error: E) -> Halt {
        self.error = Some(error);
        OBJECTIVE_FAILED
    }
}

impl<E> Objective for Closures<'_, E> {
    fn evaluate(&mut self, x: &[f64], f: &mut f64, g: &mut [f64], _: Need) -> Result<(), Halt> {
        *f = (self.evaluate)(x, g).map_err(|error| {
            *f = f64::NAN;
            g.fill(f64::NAN);
            self.fail(error)
        })?;
        Ok(())
    }

    fn has_gradient(&self) -> bool {
        self.has_gradient
    }

    fn second_derivatives(&mut self) -> Option<&mut dyn SecondDerivatives> {
        if self.curve.is_some() { Some(self) } else { None }
    }
}

impl<E> SecondDerivatives for Closures<'_, E> {
    fn hessian(&mut self, x: &[f64], lower: &mut [f64], diagonal: &mut [f64]) -> Result<(), Halt> {
        let Some(curve) = &mut self.curve else { return Ok(()) };
        diagonal.fill(0.0);
        curve(x, &mut Hessian { lower, diagonal }).map_err(|error| self.fail(error))
    }
}

struct Watcher<'a>(Option<Box<Watch<'a>>>);

impl Observer for Watcher<'_> {
    fn wants(&self, _: usize) -> bool {
        self.0.is_some()
    }

    fn observe(&mut self, progress: &Progress) -> Result<(), Halt> {
        let stops = self.0.as_mut().is_some_and(|watch| watch(&Iteration::of(progress)).is_break());
        if stops { Err(STOPPED) } else { Ok(()) }
    }
}
