//! The function to be minimised, as the engine sees it.

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Need {
    Value,
    Gradient,
    ValueAndGradient,
    /// The value, and the residuals in place of the gradient. Only a sum of squares is asked this.
    Residuals,
}

/// The objective's request to stop at once, with a code that means something to its owner.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Halt(pub i64);

pub trait Objective {
    /// Sets what is needed of `f` and `g`. Either may be NaN or infinite.
    fn evaluate(&mut self, x: &[f64], f: &mut f64, g: &mut [f64], need: Need) -> Result<(), Halt>;

    /// An objective without one is only ever asked for its value.
    fn has_gradient(&self) -> bool {
        true
    }

    /// `None` makes the engine difference the gradient instead.
    fn second_derivatives(&mut self) -> Option<&mut dyn SecondDerivatives> {
        None
    }

    /// The residuals of the last call of `evaluate`, and their Jacobian by columns, which is empty
    /// if it is not supplied. `None` unless F is a sum of their squares.
    fn residuals(&self) -> Option<(&[f64], &[f64])> {
        None
    }

    /// Whether `evaluate_batch` does better than a loop.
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
        let (n, width) = (points.len() / values.len(), gradients.len() / values.len());
        values.iter_mut().enumerate().try_for_each(|(k, f)| {
            self.evaluate(&points[k * n..][..n], f, &mut gradients[k * width..][..width], need)
        })
    }
}

pub trait SecondDerivatives {
    /// Sets the Hessian's strict lower triangle, row by row, and its diagonal.
    /// On entry `lower` is zero and has at least one element, and `diagonal` holds the gradient.
    fn hessian(&mut self, x: &[f64], lower: &mut [f64], diagonal: &mut [f64]) -> Result<(), Halt>;
}
