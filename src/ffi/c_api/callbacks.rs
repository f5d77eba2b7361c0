//! The user's C routines, as a `Callback` for the engine and an observer for the Rust interface.
//!
//! They are handed copies of their inputs, so one that casts `const` away does no harm.

use super::types::{self, Options};
use crate::api::Iteration;
use crate::engine::{Callback, Halt};
use crate::ffi::float_state::Shield;
use crate::linalg::memory::{OutOfMemory, filled, refill};
use crate::wording::{OBJECTIVE_FAILED, UNSET};
use std::cell::Cell;
use std::ffi::{c_int, c_void};
use std::ops::ControlFlow;

/// Room for the copies of x and of the gradient. It is made of cells because the objective and the
/// observer share it.
pub struct InputCopies {
    x: Vec<Cell<f64>>,
    /// Empty if there is no observer.
    gradient: Vec<Cell<f64>>,
}

impl InputCopies {
    pub fn new(n: usize, has_observer: bool) -> Result<Self, OutOfMemory> {
        Ok(Self {
            x: filled(n, Cell::new(0.0))?,
            gradient: filled(if has_observer { n } else { 0 }, Cell::new(0.0))?,
        })
    }
}

/// Copies `values` to `room`, and returns the pointer to pass to C.
fn copy_to(room: &[Cell<f64>], values: &[f64]) -> *const f64 {
    for (copy, &value) in room.iter().zip(values) {
        copy.set(value);
    }
    room.as_ptr().cast()
}

/// The pointer to pass for an array that is null if it is empty.
fn null_if_empty(numbers: &mut [f64]) -> *mut f64 {
    if numbers.is_empty() { std::ptr::null_mut() } else { numbers.as_mut_ptr() }
}

/// The user's routine for a single point.
#[derive(Clone, Copy)]
pub enum PointRoutine {
    Objective(types::Objective),
    Residuals { residuals: types::Residuals, m: usize },
}

/// What an observer is shown, and behind it what `boxnewton_get_hints` needs.
#[repr(C)]
pub struct ObservedIteration<'a> {
    visible: types::Iteration,
    pub iteration: &'a Iteration<'a>,
}

/// All the user's routines. Whoever builds this guarantees that they may be called with `context`.
#[derive(Clone, Copy)]
pub struct CRoutines<'a> {
    pub routine: PointRoutine,
    /// Holds the routines for a batch, the Hessian and the observer.
    pub options: &'a Options,
    pub context: *mut c_void,
    pub shield: &'a Shield,
    pub copies: &'a InputCopies,
}

impl CRoutines<'_> {
    /// Makes a call in the user's floating-point state, and fails if it returns non-zero.
    fn call(&self, routine: impl FnOnce() -> c_int) -> Result<(), Halt> {
        let mut code = 0;
        self.shield.lowered(|| code = routine());
        if code == 0 { Ok(()) } else { Err(OBJECTIVE_FAILED) }
    }

    /// Shows `iteration` to the user's observer.
    pub fn observe(&self, iteration: &Iteration) -> ControlFlow<()> {
        let Some(observer) = self.options.observer else { return ControlFlow::Continue(()) };
        let visible = types::Iteration {
            number: iteration.number,
            calls: iteration.calls,
            x: copy_to(&self.copies.x, iteration.x),
            gradient: copy_to(&self.copies.gradient, iteration.gradient),
            value: iteration.value,
            gradient_norm: iteration.gradient_norm,
        };
        let observed = ObservedIteration { visible, iteration };
        let pointer = (&raw const observed).cast();
        // SAFETY: by the contract of `CRoutines`, and the arrays outlive the call.
        match self.call(|| unsafe { observer(pointer, self.context) }) {
            Ok(()) => ControlFlow::Continue(()),
            Err(_) => ControlFlow::Break(()),
        }
    }
}

/// The routines that evaluate F, with room for the copy of a batch's points.
pub struct CCallback<'a> {
    pub routines: CRoutines<'a>,
    pub batch_points: Vec<f64>,
}

impl Callback for CCallback<'_> {
    fn evaluate(
        &mut self,
        x: &[f64],
        values: &mut [f64],
        derivatives: &mut [f64],
    ) -> Result<(), Halt> {
        let CRoutines { routine, context, copies, .. } = self.routines;
        // What the routine leaves unset must not pass for a result.
        values.fill(if matches!(routine, PointRoutine::Objective(_)) { UNSET } else { f64::NAN });
        derivatives.fill(f64::NAN);
        let n = x.len();
        let x = copy_to(&copies.x, x);
        let values = values.as_mut_ptr();
        let derivatives = null_if_empty(derivatives);
        // SAFETY: by the contract of `CRoutines`, and the arrays have the documented lengths.
        self.routines.call(|| unsafe {
            match routine {
                PointRoutine::Objective(Some(objective)) => {
                    objective(n, x, values, derivatives, context)
                }
                PointRoutine::Residuals { residuals: Some(residuals), m } => {
                    residuals(m, n, x, values, derivatives, context)
                }
                // A null routine has already been refused.
                PointRoutine::Objective(None) | PointRoutine::Residuals { residuals: None, .. } => {
                    0
                }
            }
        })
    }

    fn takes_batches(&self) -> bool {
        self.routines.options.batch.is_some()
    }

    /// Declines the batch if there is no memory to copy its points.
    fn evaluate_batch(
        &mut self,
        count: usize,
        points: &[f64],
        values: &mut [f64],
        derivatives: &mut [f64],
    ) -> Option<Result<(), Halt>> {
        let CRoutines { options, context, .. } = self.routines;
        let batch = options.batch?;
        refill(&mut self.batch_points, points.iter().copied()).ok()?;
        let n = points.len() / count;
        let points = self.batch_points.as_mut_ptr();
        let values = values.as_mut_ptr();
        let derivatives = null_if_empty(derivatives);
        // SAFETY: by the contract of `CRoutines`, and the arrays have the documented lengths.
        let call = || unsafe { batch(count, n, points, values, derivatives, context) };
        Some(self.routines.call(call))
    }

    fn has_hessian(&self) -> bool {
        self.routines.options.hessian.is_some()
    }

    fn hessian(&mut self, x: &[f64], lower: &mut [f64], diagonal: &mut [f64]) -> Result<(), Halt> {
        let CRoutines { options, context, copies, .. } = self.routines;
        let Some(hessian) = options.hessian else { return Ok(()) };
        let n = x.len();
        let x = copy_to(&copies.x, x);
        let lower = lower.as_mut_ptr();
        let diagonal = diagonal.as_mut_ptr();
        // SAFETY: by the contract of `CRoutines`, and the arrays have the documented lengths.
        self.routines.call(|| unsafe { hessian(n, x, lower, diagonal, context) })
    }
}
