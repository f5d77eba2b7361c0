//! The caller's function, in C or in Rust, as the engine sees it. Every call is counted here.

use crate::engine::{
    Halt, Need, Objective, OutOfMemory, Residuals, SecondDerivatives, SumOfSquares,
};
use crate::wording::OBJECTIVE_FAILED;
use std::cell::Cell;

/// Ends work that does not keep to the budget by itself, as a run of the engine does.
pub const OUT_OF_CALLS: Halt = Halt(2);

/// What a function gives.
#[derive(Clone, Copy)]
pub struct Form {
    /// How many, if F is the sum of their squares. Their Jacobian then stands for the gradient.
    pub residuals: Option<usize>,
    pub has_gradient: bool,
    pub has_hessian: bool,
    pub has_batch: bool,
}

impl Form {
    pub const GRADIENT: Self =
        Self { residuals: None, has_gradient: true, has_hessian: false, has_batch: false };
}

/// `values` are F or the residuals. `slopes` are their derivatives, and empty if there are none.
pub trait Function {
    fn evaluate(&mut self, x: &[f64], values: &mut [f64], slopes: &mut [f64]) -> Result<(), Halt>;

    /// `None` if the batch cannot be taken, and then nothing has been called.
    fn evaluate_batch(
        &mut self,
        _count: usize,
        _points: &[f64],
        _values: &mut [f64],
        _slopes: &mut [f64],
    ) -> Option<Result<(), Halt>> {
        None
    }

    /// All entries are zero on entry.
    fn hessian(
        &mut self,
        _x: &[f64],
        _lower: &mut [f64],
        _diagonal: &mut [f64],
    ) -> Result<(), Halt> {
        Ok(())
    }
}

/// The calls made for one task: by the check, the runs and the error bars together.
#[derive(Default)]
pub struct Ledger {
    calls: Cell<usize>,
    limit: Cell<usize>,
    has_failed: Cell<bool>,
    has_declined: Cell<bool>,
}

impl Ledger {
    pub fn calls(&self) -> usize {
        self.calls.get()
    }

    pub fn calls_left(&self) -> usize {
        self.limit.get().saturating_sub(self.calls())
    }

    /// Whether there are so many calls left, for work that is of no use in part.
    pub fn grants(&self, count: usize) -> bool {
        self.has_declined.set(count > self.calls_left());
        !self.has_declined.get()
    }

    /// Whether the budget has cut something short. Profiles keep one call back.
    pub fn is_spent(&self) -> bool {
        self.has_declined.get() || self.calls_left() <= 1
    }

    pub fn has_failed(&self) -> bool {
        self.has_failed.get()
    }

    /// A function that has failed is not called again.
    fn admit(&self, count: usize) -> Result<(), Halt> {
        if self.has_failed() {
            return Err(OBJECTIVE_FAILED);
        }
        if count <= self.calls_left() { Ok(()) } else { Err(OUT_OF_CALLS) }
    }

    fn record(&self, count: usize, outcome: Result<(), Halt>) -> Result<(), Halt> {
        self.calls.set(self.calls() + count);
        self.has_failed.set(outcome.is_err());
        outcome
    }

    /// Lends `work` the function of `n` variables, until `limit` calls have been made in all.
    pub fn lend<T>(
        &self,
        (function, form): (&mut dyn Function, Form),
        (n, limit): (usize, usize),
        work: impl FnOnce(&mut dyn Objective) -> T,
    ) -> Result<T, OutOfMemory> {
        self.limit.set(limit);
        let mut counted = Counted { function, form, ledger: self };
        Ok(match form.residuals {
            Some(m) => work(&mut SumOfSquares::new(&mut counted, (m, n), form.has_gradient)?),
            None => work(&mut counted),
        })
    }
}

struct Counted<'a> {
    function: &'a mut dyn Function,
    form: Form,
    ledger: &'a Ledger,
}

impl Residuals for Counted<'_> {
    fn evaluate(&mut self, x: &[f64], values: &mut [f64], slopes: &mut [f64]) -> Result<(), Halt> {
        self.ledger.admit(1)?;
        self.ledger.record(1, self.function.evaluate(x, values, slopes))
    }

    fn takes_batches(&self) -> bool {
        self.form.has_batch
    }

    fn evaluate_batch(
        &mut self,
        count: usize,
        points: &[f64],
        values: &mut [f64],
        slopes: &mut [f64],
    ) -> Result<(), Halt> {
        self.ledger.admit(count)?;
        // What the batch leaves unset must not pass for a result.
        values.fill(f64::NAN);
        slopes.fill(f64::NAN);
        if let Some(outcome) = self.function.evaluate_batch(count, points, values, slopes) {
            return self.ledger.record(count, outcome);
        }
        let (m, width) = (values.len() / count, slopes.len() / count);
        let mut each = points.chunks(points.len() / count).zip(values.chunks_mut(m)).enumerate();
        each.try_for_each(|(k, (x, values))| {
            Residuals::evaluate(self, x, values, &mut slopes[k * width..][..width])
        })
    }
}

impl Objective for Counted<'_> {
    fn evaluate(&mut self, x: &[f64], f: &mut f64, g: &mut [f64], _: Need) -> Result<(), Halt> {
        let slopes = if self.form.has_gradient { &mut *g } else { &mut [] };
        Residuals::evaluate(self, x, std::slice::from_mut(f), slopes).inspect_err(|_| {
            *f = f64::NAN;
            g.fill(f64::NAN);
        })
    }

    fn has_gradient(&self) -> bool {
        self.form.has_gradient
    }

    fn second_derivatives(&mut self) -> Option<&mut dyn SecondDerivatives> {
        if self.form.has_hessian { Some(self) } else { None }
    }

    fn takes_batches(&self) -> bool {
        self.form.has_batch
    }

    /// A gradient is asked for even if it is not needed: F may differ in its last bit without it.
    fn evaluate_batch(
        &mut self,
        points: &[f64],
        values: &mut [f64],
        gradients: &mut [f64],
        _: Need,
    ) -> Result<(), Halt> {
        let slopes = if self.form.has_gradient { gradients } else { &mut [] };
        Residuals::evaluate_batch(self, values.len(), points, values, slopes)
    }
}

impl SecondDerivatives for Counted<'_> {
    fn hessian(&mut self, x: &[f64], lower: &mut [f64], diagonal: &mut [f64]) -> Result<(), Halt> {
        self.ledger.admit(0)?;
        diagonal.fill(0.0);
        self.ledger.record(0, self.function.hessian(x, lower, diagonal))
    }
}

/// A closure that gives the gradient. Boxing it, as `Problem` does, aborts if memory has run out.
pub struct Unboxed<F>(pub F);

impl<F: FnMut(&[f64], &mut [f64]) -> f64> Function for Unboxed<F> {
    fn evaluate(&mut self, x: &[f64], values: &mut [f64], slopes: &mut [f64]) -> Result<(), Halt> {
        values[0] = (self.0)(x, slopes);
        Ok(())
    }
}
