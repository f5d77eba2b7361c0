//! What a check looks for, and what it reports.

/// The relative error below which a derivative counts as right.
pub const MAX_DERIVATIVE_ERROR: f64 = 1e-4;

/// A supplied derivative that differences contradict.
#[derive(Clone, Copy, Debug)]
pub struct Mismatch {
    pub subject: Derivative,
    /// For a Hessian, the component of the gradient that was differenced. For a gradient, 0.
    pub row: usize,
    /// The variable that was moved.
    pub variable: usize,
    pub supplied: f64,
    /// What the differences give.
    pub estimate: f64,
}

/// Which of the supplied derivatives is checked.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Derivative {
    /// Compared with differences of F.
    Gradient,
    /// Compared with differences of the gradient.
    Hessian,
}
