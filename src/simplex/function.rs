//! F, with the limit on its calls and the lowest point so far.

use crate::linalg::memory::{OutOfMemory, copied};
use crate::linalg::vector::all_finite;

/// A call was refused, since the limit had been reached.
pub struct OutOfCalls;

pub struct CountedFunction<'a> {
    function: &'a mut dyn FnMut(&[f64]) -> f64,
    max_calls: usize,
    pub calls: usize,
    /// The start and its value, until a lower value, or the first finite one, has been met.
    pub lowest_x: Vec<f64>,
    pub lowest_f: f64,
}

impl<'a> CountedFunction<'a> {
    /// The first call must be at `start`.
    pub fn new(
        function: &'a mut dyn FnMut(&[f64]) -> f64,
        start: &[f64],
        max_calls: usize,
    ) -> Result<Self, OutOfMemory> {
        Ok(Self { function, max_calls, calls: 0, lowest_x: copied(start)?, lowest_f: f64::NAN })
    }

    /// F at `x`, or +∞ if it is not finite. An `x` that has overflowed is not passed on. It counts
    /// as a call all the same, so that every run ends.
    pub fn evaluate(&mut self, x: &[f64]) -> Result<f64, OutOfCalls> {
        if self.calls == self.max_calls {
            return Err(OutOfCalls);
        }
        self.calls += 1;
        let value = if all_finite(x) { (self.function)(x) } else { f64::NAN };
        if self.calls == 1 || finite_or_highest(value) < finite_or_highest(self.lowest_f) {
            self.lowest_x.copy_from_slice(x);
            self.lowest_f = value;
        }
        Ok(finite_or_highest(value))
    }
}

fn finite_or_highest(value: f64) -> f64 {
    if value.is_finite() { value } else { f64::INFINITY }
}
