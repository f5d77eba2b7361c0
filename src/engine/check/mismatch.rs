//! What a check looks for, and what it reports.

/// The relative error below which a derivative counts as right.
pub const MAX_DERIVATIVE_ERROR: f64 = 1e-4;
/// An estimate with this relative error is right to the digits that a message shows.
const MAX_PRECISE_ERROR: f64 = 1e-6;
/// An entry has no correct figure if it is out by more than this share of the larger value.
const MAX_FIRST_FIGURE_ERROR: f64 = 0.1;

/// What either kind of check found.
#[derive(Clone, Copy, Debug)]
pub enum WrongEntry {
    /// In a derivative of F itself.
    Scalar(Mismatch),
    Jacobian(JacobianMismatch),
}

/// An entry of a gradient or a Hessian that differences contradict.
#[derive(Clone, Copy, Debug)]
pub struct Mismatch {
    pub subject: Derivative,
    /// For a Hessian, the component of the gradient that was differenced. For a gradient, 0.
    pub row: usize,
    /// The variable that was moved.
    pub variable: usize,
    pub supplied: f64,
    pub estimate: Estimate,
    /// The steps that showed it.
    pub(super) steps: StepRange,
}

impl Mismatch {
    /// Whether even the first figure of the entry is wrong.
    pub fn has_no_correct_figure(&self) -> bool {
        let size = self.supplied.abs().max(self.estimate.value.abs());
        self.estimate.excess(self.supplied) > MAX_FIRST_FIGURE_ERROR * size
    }
}

/// An entry of B, the second-order term of a sum of squares, that differences contradict.
#[derive(Clone, Copy, Debug)]
pub struct SecondOrderMismatch {
    pub row: usize,
    /// No greater than `row`.
    pub column: usize,
    pub supplied: f64,
    pub estimate: Estimate,
}

/// An entry of a Jacobian that differences contradict.
#[derive(Clone, Copy, Debug)]
pub struct JacobianMismatch {
    pub row: usize,
    pub column: usize,
    pub supplied: f64,
    pub estimate: Estimate,
    /// Whether the array agrees with differences when it is read by rows.
    pub is_stored_by_rows: bool,
}

/// The lengths of some steps of one variable.
#[derive(Clone, Copy, Debug)]
pub struct StepRange {
    pub shortest: f64,
    pub longest: f64,
}

/// What differences give for a derivative.
#[derive(Clone, Copy, Debug)]
pub struct Estimate {
    pub value: f64,
    /// The most that it is likely to be out by.
    pub error: f64,
}

impl Estimate {
    pub fn is_precise(self) -> bool {
        self.error <= MAX_PRECISE_ERROR * self.value.abs()
    }

    /// How much farther `supplied` is from this than a right derivative could be. It is positive
    /// only for a wrong one.
    pub fn excess(self, supplied: f64) -> f64 {
        (supplied - self.value).abs() - self.error - MAX_DERIVATIVE_ERROR * self.value.abs()
    }
}

/// Which of the supplied derivatives is checked.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Derivative {
    /// Compared with differences of F.
    Gradient,
    /// Compared with differences of the gradient.
    Hessian,
}
