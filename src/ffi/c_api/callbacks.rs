//! The C callbacks, dressed as the engine's `Objective` and `Observer`.
//!
//! They are handed copies of their inputs, so one that casts `const` away does no harm.

use super::types::{self, Options};
use crate::api::Iteration;
use crate::engine::{Halt, Need, Objective, Observer, Progress, SecondDerivatives};
use crate::ffi::float_state::Shield;
use crate::linalg::memory::{OutOfMemory, filled};
use crate::wording::{OBJECTIVE_FAILED, STOPPED, UNSET};
use std::cell::Cell;
use std::ffi::{c_int, c_void};

/// Room for the copies of x and of the gradient.
pub struct Copies([Vec<Cell<f64>>; 2]);

impl Copies {
    pub fn new(n: usize, options: &Options) -> Result<Self, OutOfMemory> {
        let shown = if options.observer.is_some() { n } else { 0 };
        Ok(Self([filled(n, Cell::new(0.0))?, filled(shown, Cell::new(0.0))?]))
    }

    fn of_x(&self, x: &[f64]) -> *const f64 {
        lend(&self.0[0], x)
    }

    fn of_gradient(&self, gradient: &[f64]) -> *const f64 {
        lend(&self.0[1], gradient)
    }
}

fn lend(room: &[Cell<f64>], values: &[f64]) -> *const f64 {
    room.iter().zip(values).for_each(|(copy, &value)| copy.set(value));
    room.as_ptr().cast()
}

/// Whoever builds this vouches that the callbacks may be called with `context`.
#[derive(Clone, Copy)]
pub struct Callbacks<'a> {
    pub objective: types::Objective,
    pub options: &'a Options,
    pub context: *mut c_void,
    pub shield: &'a Shield,
    pub copies: &'a Copies,
    pub calls: usize,
    /// An objective that failed in the check of its derivatives is not called again.
    pub has_failed: bool,
}

impl Callbacks<'_> {
    /// Gives `halt` if the callback is there and returns non-zero.
    fn call(&self, halt: Halt, callback: impl FnOnce() -> Option<c_int>) -> Result<(), Halt> {
        let mut code = None;
        self.shield.lowered(|| code = callback());
        if code.unwrap_or(0) == 0 { Ok(()) } else { Err(halt) }
    }
}

impl Objective for Callbacks<'_> {
    fn evaluate(&mut self, x: &[f64], f: &mut f64, g: &mut [f64], _: Need) -> Result<(), Halt> {
        // What the objective leaves unset must not pass for a result.
        *f = UNSET;
        let gradient = if self.has_gradient() {
            g.fill(f64::NAN);
            g.as_mut_ptr()
        } else {
            std::ptr::null_mut()
        };
        self.calls += usize::from(!self.has_failed);
        let (n, x) = (x.len(), self.copies.of_x(x));
        // SAFETY: `Callbacks` vouches for the call, and both arrays have n elements.
        let evaluate = || unsafe { Some(self.objective?(n, x, f, gradient, self.context)) };
        let outcome = if self.has_failed {
            Err(OBJECTIVE_FAILED)
        } else {
            self.call(OBJECTIVE_FAILED, evaluate)
        };
        outcome.inspect_err(|_| {
            *f = f64::NAN;
            g.fill(f64::NAN);
        })
    }

    fn has_gradient(&self) -> bool {
        self.options.values_only == 0
    }

    fn second_derivatives(&mut self) -> Option<&mut dyn SecondDerivatives> {
        if self.options.hessian.is_some() { Some(self) } else { None }
    }
}

impl SecondDerivatives for Callbacks<'_> {
    fn hessian(&mut self, x: &[f64], lower: &mut [f64], diagonal: &mut [f64]) -> Result<(), Halt> {
        diagonal.fill(0.0);
        let (n, x) = (x.len(), self.copies.of_x(x));
        let (lower, diagonal) = (lower.as_mut_ptr(), diagonal.as_mut_ptr());
        // SAFETY: `Callbacks` vouches for the call, and the arrays have the documented lengths.
        self.call(OBJECTIVE_FAILED, || unsafe {
            Some(self.options.hessian?(n, x, lower, diagonal, self.context))
        })
    }
}

impl Observer for Callbacks<'_> {
    fn wants(&self, _: usize) -> bool {
        self.options.observer.is_some()
    }

    fn observe(&mut self, progress: &Progress) -> Result<(), Halt> {
        let Iteration { number, x, value, gradient, gradient_norm, calls } =
            Iteration::of(progress);
        let (x, gradient) = (self.copies.of_x(x), self.copies.of_gradient(gradient));
        let calls = self.calls + calls;
        let shown = types::Iteration { number, calls, x, gradient, value, gradient_norm };
        // SAFETY: `Callbacks` vouches for the call, and the arrays outlive it.
        self.call(STOPPED, || unsafe { Some(self.options.observer?(&shown, self.context)) })
    }
}
