//! What `error_bars` returns: the factors from which the inverse Hessian is read, or why there are
//! none.

use crate::engine::OutOfMemory;
use crate::engine::model::{Matrix, Quadratic, Shift};
use crate::linalg::memory::{collected, zeros};

/// Why there is no inverse.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Refusal {
    /// The Hessian was measured to be singular.
    Singular,
    /// Noise, or a departure from a quadratic, kept it from being measured well enough.
    TooRough,
    /// The run ended with no minimum, because the Hessian could not be shown to be definite.
    NotShownDefinite,
    /// The run ended without a minimum, or the calls ran out.
    NoMinimum,
    /// The Hessian was too large to be held, or to be worth its calls.
    TooLarge,
}

/// The factors of the Hessian of the free variables. Vectors have an entry for each of those.
pub struct Covariance {
    matrix: Matrix,
    /// The free variables' rows in the matrix.
    rows: Vec<usize>,
    /// Has an entry for every row of the matrix.
    work: Vec<f64>,
    /// How many combinations of the free variables are determined.
    rank: usize,
}

impl Covariance {
    /// Factorises `matrix` on `rows`. Refuses unless it is known and definite there.
    pub(super) fn new(
        mut matrix: Matrix,
        rows: Vec<usize>,
    ) -> Result<Result<Self, Refusal>, OutOfMemory> {
        let is_definite =
            rows.is_empty() || (matrix.knows(&rows) && matrix.factorise(&rows, Shift::NONE));
        let work = zeros(matrix.known.len())?;
        let rank = rows.len();
        Ok(if is_definite { Ok(Self { matrix, rows, work, rank }) } else { Err(Refusal::TooRough) })
    }

    /// The same, for a matrix in which only so many rows are those of the Hessian.
    pub(super) fn with_rank(self, rank: usize) -> Self {
        Self { rank, ..self }
    }

    pub fn rank(&self) -> usize {
        self.rank
    }

    /// Sets `column` to column `k` of the inverse Hessian.
    pub fn column(&mut self, k: usize, column: &mut [f64]) {
        self.work.fill(0.0);
        self.work[self.rows[k]] = 1.0;
        self.matrix.solve(&mut self.work);
        for (entry, &row) in column.iter_mut().zip(&self.rows) {
            *entry = self.work[row];
        }
    }

    /// The diagonal of the inverse Hessian.
    pub fn diagonal(&mut self) -> Result<Vec<f64>, OutOfMemory> {
        if !self.rows.is_empty() {
            self.matrix.invert_diagonal(&mut self.work)?;
        }
        collected(self.rows.iter().map(|&row| self.work[row]))
    }
}
