//! The C callbacks, dressed as a `Function` and an observer.
//!
//! They are handed copies of their inputs, so one that casts `const` away does no harm.

use super::types::{self, Options};
use crate::api::{Function, Iteration};
use crate::engine::Halt;
use crate::ffi::float_state::Shield;
use crate::linalg::memory::{OutOfMemory, filled, refill};
use crate::wording::{OBJECTIVE_FAILED, UNSET};
use std::cell::Cell;
use std::ffi::{c_int, c_void};
use std::ops::ControlFlow;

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

/// Null for an empty array.
fn nullable(numbers: &mut [f64]) -> *mut f64 {
    if numbers.is_empty() { std::ptr::null_mut() } else { numbers.as_mut_ptr() }
}

/// The callback for a single point.
#[derive(Clone, Copy)]
pub enum Evaluate {
    Objective(types::Objective),
    /// With their number.
    Residuals(types::Residuals, usize),
}

/// What an observer is shown, and behind it what `boxnewton_get_hints` needs.
#[repr(C)]
pub struct Shown<'a> {
    fields: types::Iteration,
    pub now: &'a Iteration<'a>,
}

/// Whoever builds this vouches that the callbacks may be called with `context`.
#[derive(Clone, Copy)]
pub struct Callbacks<'a> {
    pub evaluate: Evaluate,
    pub options: &'a Options,
    pub context: *mut c_void,
    pub shield: &'a Shield,
    pub copies: &'a Copies,
}

impl Callbacks<'_> {
    /// Fails if the callback is there and returns non-zero.
    fn call(&self, callback: impl FnOnce() -> Option<c_int>) -> Result<(), Halt> {
        let mut code = None;
        self.shield.lowered(|| code = callback());
        if code.unwrap_or(0) == 0 { Ok(()) } else { Err(OBJECTIVE_FAILED) }
    }

    pub fn observe(&self, now: &Iteration) -> ControlFlow<()> {
        let Iteration { number, x, value, gradient, gradient_norm, calls, .. } = *now;
        let (x, gradient) = (self.copies.of_x(x), self.copies.of_gradient(gradient));
        let fields = types::Iteration { number, calls, x, gradient, value, gradient_norm };
        let shown = Shown { fields, now };
        let pointer = (&raw const shown).cast();
        // SAFETY: `Callbacks` vouches for the call, and the arrays outlive it.
        match self.call(|| unsafe { Some(self.options.observer?(pointer, self.context)) }) {
            Ok(()) => ControlFlow::Continue(()),
            Err(_) => ControlFlow::Break(()),
        }
    }
}

/// The callbacks, with room for the copy of a batch's points.
pub struct Evaluations<'a> {
    pub callbacks: Callbacks<'a>,
    pub points: Vec<f64>,
}

impl Function for Evaluations<'_> {
    fn evaluate(&mut self, x: &[f64], values: &mut [f64], slopes: &mut [f64]) -> Result<(), Halt> {
        let Callbacks { evaluate, context, copies, .. } = self.callbacks;
        // What the callback leaves unset must not pass for a result.
        values.fill(if matches!(evaluate, Evaluate::Objective(_)) { UNSET } else { f64::NAN });
        slopes.fill(f64::NAN);
        let (n, x, values, slopes) =
            (x.len(), copies.of_x(x), values.as_mut_ptr(), nullable(slopes));
        // SAFETY: `Callbacks` vouches for the call, and the arrays have the documented lengths.
        self.callbacks.call(|| unsafe {
            Some(match evaluate {
                Evaluate::Objective(objective) => objective?(n, x, values, slopes, context),
                Evaluate::Residuals(residuals, m) => residuals?(m, n, x, values, slopes, context),
            })
        })
    }

    fn evaluate_batch(
        &mut self,
        count: usize,
        points: &[f64],
        values: &mut [f64],
        slopes: &mut [f64],
    ) -> Option<Result<(), Halt>> {
        let (batch, context) = (self.callbacks.options.batch?, self.callbacks.context);
        refill(&mut self.points, points.iter().copied()).ok()?;
        let (n, points) = (points.len() / count, self.points.as_mut_ptr());
        let (values, slopes) = (values.as_mut_ptr(), nullable(slopes));
        // SAFETY: `Callbacks` vouches for the call, and the arrays have the documented lengths.
        Some(
            self.callbacks
                .call(|| unsafe { Some(batch(count, n, points, values, slopes, context)) }),
        )
    }

    fn hessian(&mut self, x: &[f64], lower: &mut [f64], diagonal: &mut [f64]) -> Result<(), Halt> {
        let Callbacks { options, context, copies, .. } = self.callbacks;
        let (n, x, lower, diagonal) =
            (x.len(), copies.of_x(x), lower.as_mut_ptr(), diagonal.as_mut_ptr());
        // SAFETY: `Callbacks` vouches for the call, and the arrays have the documented lengths.
        self.callbacks.call(|| unsafe { Some(options.hessian?(n, x, lower, diagonal, context)) })
    }
}
