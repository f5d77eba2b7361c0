//! Takes the arguments of a call from C, and answers it.

use super::callbacks::{Callbacks, Copies, Evaluate, Evaluations};
use super::growable::Lent;
use super::types::Termination::*;
use super::types::{self, Options, Termination};
use super::{options, result};
use crate::api::{
    Bounds, Error, Form, Iteration, Ledger, MOST_NUMBERS, Solution, Task, Watch, require,
};
use crate::engine::check::Mismatch;
use crate::ffi::float_state::Shield;
use crate::wording::{LIBRARY, WrongDerivative, one_line};
use std::ffi::{c_int, c_void};

/// The arguments, as they were passed.
#[derive(Clone, Copy)]
pub struct Call {
    pub n: usize,
    pub x: *mut f64,
    pub evaluate: Evaluate,
    pub context: *mut c_void,
    pub bounds: [*const f64; 2],
    pub options: *const Options,
    pub result: *mut types::Result,
}

/// Why there is no point to give.
enum Refusal {
    Error(Error),
    Mismatch(Mismatch),
}

impl<E: Into<Error>> From<E> for Refusal {
    fn from(error: E) -> Self {
        Refusal::Error(error.into())
    }
}

impl Call {
    /// # Safety
    /// As for `boxnewton_minimise`.
    pub unsafe fn answer(&self) -> Termination {
        // SAFETY: by this function's contract.
        let lent = unsafe { Lent::new(self.result) };
        let (mut result, ledger) = (lent.read(), Ledger::default());
        // SAFETY: by this function's contract.
        let termination =
            Shield::around(|shield| match unsafe { self.solve(&lent, shield, &ledger) } {
                // SAFETY: by this function's contract.
                Ok(solution) => unsafe {
                    result::store(self.x, solution.x.iter().copied());
                    result::fill(&mut result, &solution)
                },
                Err(Refusal::Mismatch(mismatch)) => {
                    let text = one_line(WrongDerivative(&mismatch, &LIBRARY));
                    result::refuse(&mut result, ledger.calls(), &text);
                    BOXNEWTON_WRONG_DERIVATIVE
                }
                Err(Refusal::Error(error)) => {
                    result::refuse(&mut result, ledger.calls(), &error);
                    match error {
                        Error::InvalidInput(_) => BOXNEWTON_INVALID_INPUT,
                        Error::OutOfMemory => BOXNEWTON_OUT_OF_MEMORY,
                    }
                }
            });
        result.termination = termination as c_int;
        lent.write(&result);
        termination
    }

    /// # Safety
    /// As for `boxnewton_minimise`.
    unsafe fn solve(
        &self,
        result: &Lent<types::Result>,
        shield: &Shield,
        ledger: &Ledger,
    ) -> Result<Solution, Refusal> {
        // SAFETY: by this function's contract.
        let (task, options) = &unsafe { self.prepare(result) }?;
        let (Self { evaluate, context, .. }, copies) = (*self, &Copies::new(self.n, options)?);
        let callbacks = Callbacks { evaluate, options, context, shield, copies };
        let function = &mut Evaluations { callbacks, points: Vec::new() };
        if options.check_derivatives != 0
            && options.values_only == 0
            && let Some(mismatch) = task.check(function, ledger)?
        {
            return Err(Refusal::Mismatch(mismatch));
        }
        let watch: &mut Watch = &mut |now: &Iteration| callbacks.observe(now);
        Ok(task.run(function, options.observer.map(|_| watch), ledger)?)
    }

    /// Copies the arguments, since a callback may reach them through its context.
    ///
    /// # Safety
    /// As for `boxnewton_minimise`.
    unsafe fn prepare(&self, result: &Lent<types::Result>) -> Result<(Task, Options), Error> {
        let n = self.n;
        let text = format_args!("n = {n}, but it must be from 1 to {MOST_NUMBERS}");
        require((1..=MOST_NUMBERS).contains(&n), text)?;
        let (routine, callback, residuals) = match self.evaluate {
            Evaluate::Objective(f) => ("boxnewton_minimise", ("objective", f.is_none()), None),
            Evaluate::Residuals(f, m) => {
                ("boxnewton_least_squares", ("residuals", f.is_none()), Some(m))
            }
        };
        for (name, is_null) in [("x", self.x.is_null()), callback] {
            require(!is_null, format_args!("{name} is a null pointer, but it must be supplied"))?;
        }
        // SAFETY: by this function's contract.
        let options = unsafe { Lent::new(self.options) };
        options.validate().and(result.validate())?;
        let (given, wanted) = (options.read(), result.read());
        let (has_hessian, has_batch) = (given.hessian.is_some(), given.batch.is_some());
        let form = Form { residuals, has_gradient: given.values_only == 0, has_hessian, has_batch };
        let text = format_args!("hessian is set, but for least squares it must be null");
        require(residuals.is_none() || !has_hessian, text)?;

        let array = |first: *const f64, length: usize| {
            // SAFETY: by this function's contract, and no callback runs while the slices live.
            (!first.is_null()).then(|| unsafe { std::slice::from_raw_parts(first, length) })
        };
        let [lower, upper] = self.bounds.map(|side| array(side, n));
        let (start, bounds) =
            (array(self.x, n).unwrap_or_default(), Bounds::optional(lower, upper));
        let mut task =
            Task::new([routine, "x"], start, bounds, options::convert(&given, &wanted)?, form)?;
        if let Some(sizes) = array(given.start_sizes, n) {
            task.hints.set_sizes(sizes, n)?;
        }
        if let Some(matrix) = array(given.start_inverse_hessian, n.saturating_mul(n)) {
            task.hints.set_inverse_hessian(matrix)?;
        }
        let (intervals, count) = (wanted.intervals, wanted.interval_count);
        let most = if intervals.is_null() {
            0
        } else {
            isize::MAX as usize / size_of::<types::Interval>()
        };
        require(
            count <= most,
            format_args!("interval_count = {count}, but intervals must have so many"),
        )?;
        // SAFETY: by this function's contract. Only the two fields that the caller sets are read.
        let request = |k| unsafe { ((*intervals.add(k)).variable, (*intervals.add(k)).rise) };
        task.profile((0..count).map(request))?;
        Ok((task, given))
    }
}
