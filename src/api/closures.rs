//! The user's Rust closures, as a `Callback` for the engine.

use super::hessian::Hessian;
use crate::engine::{Callback, Halt};
use crate::wording::OBJECTIVE_FAILED;

/// Lets a closure of a [`Problem`](super::Problem) return either its result `T`, or a
/// `Result<T, E>` if it can fail. You never need to implement or name this trait.
pub trait Returned<T, E>: sealed::IntoResult<T, E> {}

impl<T, E, R: sealed::IntoResult<T, E>> Returned<T, E> for R {}

/// Private, so that users cannot implement `Returned`.
mod sealed {
    use std::convert::Infallible;

    pub trait IntoResult<T, E> {
        fn into_result(self) -> Result<T, E>;
    }

    impl IntoResult<f64, Infallible> for f64 {
        fn into_result(self) -> Result<f64, Infallible> {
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

/// Sets the values and their derivatives at one point, or at several.
pub type EvaluateFn<'a, E> = dyn FnMut(&[f64], &mut [f64], &mut [f64]) -> Result<(), E> + 'a;
type HessianFn<'a, E> = dyn FnMut(&[f64], &mut Hessian) -> Result<(), E> + 'a;

/// The closures of a `Problem`.
pub struct Closures<'a, E> {
    pub evaluate: Box<EvaluateFn<'a, E>>,
    pub batch: Option<Box<EvaluateFn<'a, E>>>,
    pub hessian: Option<Box<HessianFn<'a, E>>>,
    /// What a closure failed with. It waits here, since the engine carries only a `Halt`.
    pub error: Option<E>,
}

impl<E> Closures<'_, E> {
    fn fail(&mut self, error: E) -> Halt {
        self.error = Some(error);
        OBJECTIVE_FAILED
    }
}

impl<E> Callback for Closures<'_, E> {
    fn evaluate(
        &mut self,
        x: &[f64],
        values: &mut [f64],
        derivatives: &mut [f64],
    ) -> Result<(), Halt> {
        (self.evaluate)(x, values, derivatives).map_err(|error| self.fail(error))
    }

    fn takes_batches(&self) -> bool {
        self.batch.is_some()
    }

    fn evaluate_batch(
        &mut self,
        _: usize,
        points: &[f64],
        values: &mut [f64],
        derivatives: &mut [f64],
    ) -> Option<Result<(), Halt>> {
        let batch = self.batch.as_mut()?;
        Some(batch(points, values, derivatives).map_err(|error| self.fail(error)))
    }

    fn has_hessian(&self) -> bool {
        self.hessian.is_some()
    }

    fn hessian(&mut self, x: &[f64], lower: &mut [f64], diagonal: &mut [f64]) -> Result<(), Halt> {
        let Some(hessian) = &mut self.hessian else { return Ok(()) };
        hessian(x, &mut Hessian { lower, diagonal }).map_err(|error| self.fail(error))
    }
}

/// A closure that gives F and the gradient. It is not boxed, since a box would abort the program if
/// memory had run out.
pub struct GradientClosure<F>(pub F);

impl<F: FnMut(&[f64], &mut [f64]) -> f64> Callback for GradientClosure<F> {
    fn evaluate(&mut self, x: &[f64], value: &mut [f64], gradient: &mut [f64]) -> Result<(), Halt> {
        value[0] = (self.0)(x, gradient);
        Ok(())
    }
}
