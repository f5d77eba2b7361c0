//! The function to be minimised, as the engine sees it.

/// The most numbers that one batch of points holds, unless a single point takes more: 32 MB.
pub const MAX_BATCH_NUMBERS: usize = 1 << 22;

/// What a call of the objective has to set.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Need {
    Value,
    Gradient,
    ValueAndGradient,
    /// The value, and the residuals in place of the gradient. Only a sum of squares is asked this.
    Residuals,
}

/// The objective's request to stop at once. The engine passes the code back without reading it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Halt(pub i64);

/// What a sum of squares gives at one point.
pub struct ResidualsAndJacobian<'a> {
    pub residuals: &'a [f64],
    /// By columns. It is empty if it is not supplied.
    pub jacobian: &'a [f64],
}

/// The residuals and the Jacobian at the last point that the search has worked from.
pub struct Linearisation {
    /// NaN until there is such a point.
    pub x: Vec<f64>,
    pub residuals: Vec<f64>,
    /// By columns. It is zero until any differences are complete.
    pub jacobian: Vec<f64>,
}

/// F, with whatever derivatives it has.
pub trait Objective {
    /// Sets what is needed of `f` and `g`. Either may be NaN or infinite.
    fn evaluate(&mut self, x: &[f64], f: &mut f64, g: &mut [f64], need: Need) -> Result<(), Halt>;

    /// An objective without a gradient is only ever asked for its value.
    fn has_gradient(&self) -> bool {
        true
    }

    /// The source of the Hessian. `None` makes the engine difference the gradient instead.
    fn second_derivatives(&mut self) -> Option<&mut dyn SecondDerivatives> {
        None
    }

    /// The results of the last call of `evaluate`. `None` unless F is a sum of squares.
    fn residuals(&self) -> Option<ResidualsAndJacobian<'_>> {
        None
    }

    /// For a sum of squares, B = Σ rᵢ ∇²rᵢ at the point of the last call: its lower triangle by rows,
    /// with the diagonal. `None` unless the caller supplies it.
    fn second_order_term(&mut self) -> Result<Option<&[f64]>, Halt> {
        Ok(None)
    }

    /// `None` unless F is a sum of squares whose caller is to be shown this.
    fn linearisation(&self) -> Option<&Linearisation> {
        None
    }

    /// Makes the results of the last call those of `linearisation`.
    fn keep_last_call(&mut self) {}

    /// Completes `linearisation` with a Jacobian from differences.
    fn keep_differences(&mut self, _jacobian: &[f64]) {}

    /// Whether `evaluate_batch` is faster than a loop over `evaluate`.
    fn takes_batches(&self) -> bool {
        false
    }

    /// As `evaluate`, for independent points that lie one after another. So do their gradients.
    fn evaluate_batch(
        &mut self,
        points: &[f64],
        values: &mut [f64],
        gradients: &mut [f64],
        need: Need,
    ) -> Result<(), Halt> {
        let n = points.len() / values.len();
        let width = gradients.len() / values.len();
        for (k, f) in values.iter_mut().enumerate() {
            self.evaluate(&points[k * n..][..n], f, &mut gradients[k * width..][..width], need)?;
        }
        Ok(())
    }
}

/// A Hessian that the caller supplies.
pub trait SecondDerivatives {
    /// Sets the Hessian's strict lower triangle, row by row, and its diagonal.
    /// On entry `lower` is zero and has at least one element, and `diagonal` holds the gradient.
    fn hessian(&mut self, x: &[f64], lower: &mut [f64], diagonal: &mut [f64]) -> Result<(), Halt>;
}
