//! The trait that a user's routine implements, and the objective that it makes if it gives F.

use super::objective::{Halt, Need, Objective, SecondDerivatives};

/// A user's routine, which gives either F or the residuals whose squares add up to F.
pub trait Callback {
    /// Sets `values` to F, or to the M residuals, at `x`. Sets `derivatives` to the gradient, or to
    /// the M × N Jacobian by columns. That slice is empty if the routine gives no derivatives.
    fn evaluate(
        &mut self,
        x: &[f64],
        values: &mut [f64],
        derivatives: &mut [f64],
    ) -> Result<(), Halt>;

    /// Whether the user has supplied a routine for `evaluate_batch`.
    fn takes_batches(&self) -> bool {
        false
    }

    /// As `evaluate`, for `count` points that lie one after another, as their results do.
    /// `None` means that nothing was called, and that the points must be evaluated singly.
    fn evaluate_batch(
        &mut self,
        _count: usize,
        _points: &[f64],
        _values: &mut [f64],
        _derivatives: &mut [f64],
    ) -> Option<Result<(), Halt>> {
        None
    }

    /// Whether the user has supplied a routine for `hessian`.
    fn has_hessian(&self) -> bool {
        false
    }

    /// Sets the Hessian's strict lower triangle, row by row, and its diagonal. All entries are
    /// zero on entry.
    fn hessian(
        &mut self,
        _x: &[f64],
        _lower: &mut [f64],
        _diagonal: &mut [f64],
    ) -> Result<(), Halt> {
        Ok(())
    }

    /// Whether the user has supplied a routine for `second_order_term`.
    fn has_second_order_term(&self) -> bool {
        false
    }

    /// Sets `term` as `Objective::second_order_term` describes, given the `residuals` at `x`. All
    /// its entries are zero on entry.
    fn second_order_term(
        &mut self,
        _x: &[f64],
        _residuals: &[f64],
        _term: &mut [f64],
    ) -> Result<(), Halt> {
        Ok(())
    }
}

/// Evaluates `count` points: as a batch if there are several and the callback takes it, and
/// otherwise singly.
pub fn evaluate_points(
    callback: &mut dyn Callback,
    count: usize,
    points: &[f64],
    values: &mut [f64],
    derivatives: &mut [f64],
) -> Result<(), Halt> {
    if count > 1
        && let Some(outcome) = callback.evaluate_batch(count, points, values, derivatives)
    {
        return outcome;
    }
    let n = points.len() / count;
    let m = values.len() / count;
    let width = derivatives.len() / count;
    for k in 0..count {
        let x = &points[k * n..][..n];
        callback.evaluate(x, &mut values[k * m..][..m], &mut derivatives[k * width..][..width])?;
    }
    Ok(())
}

/// The objective of a callback whose one value is F.
///
/// A callback that has a gradient is always asked for it, even if only F is needed. Otherwise F
/// might differ in its last bit between the two kinds of call, which would look like noise.
pub struct ScalarObjective<'a> {
    pub callback: &'a mut dyn Callback,
    pub has_gradient: bool,
}

impl Objective for ScalarObjective<'_> {
    fn evaluate(&mut self, x: &[f64], f: &mut f64, g: &mut [f64], _: Need) -> Result<(), Halt> {
        let gradient = if self.has_gradient { &mut *g } else { &mut [] };
        let outcome = self.callback.evaluate(x, std::slice::from_mut(f), gradient);
        if outcome.is_err() {
            // What a failed call wrote must not be reported as the value at the start.
            *f = f64::NAN;
            g.fill(f64::NAN);
        }
        outcome
    }

    fn has_gradient(&self) -> bool {
        self.has_gradient
    }

    fn second_derivatives(&mut self) -> Option<&mut dyn SecondDerivatives> {
        if self.callback.has_hessian() { Some(self) } else { None }
    }

    fn takes_batches(&self) -> bool {
        self.callback.takes_batches()
    }

    fn evaluate_batch(
        &mut self,
        points: &[f64],
        values: &mut [f64],
        gradients: &mut [f64],
        _: Need,
    ) -> Result<(), Halt> {
        let gradients = if self.has_gradient { gradients } else { &mut [] };
        evaluate_points(self.callback, values.len(), points, values, gradients)
    }
}

impl SecondDerivatives for ScalarObjective<'_> {
    fn hessian(&mut self, x: &[f64], lower: &mut [f64], diagonal: &mut [f64]) -> Result<(), Halt> {
        diagonal.fill(0.0);
        self.callback.hessian(x, lower, diagonal)
    }
}
