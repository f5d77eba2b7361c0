//! A dense Hessian that covers only some of the variables.

use crate::engine::OutOfMemory;
use crate::linalg::memory::copied;
use crate::linalg::symmetric::Symmetric;

/// The Hessian of some of the variables. An entry that is not finite when it is built becomes zero.
#[derive(Default)]
pub struct Submatrix {
    /// In ascending order.
    pub variables: Vec<usize>,
    /// Indexed by position in `variables`.
    pub matrix: Symmetric,
}

impl Submatrix {
    /// `entry(i, j)` is asked for the variables i ≥ j.
    pub fn new(
        variables: &[usize],
        entry: impl Fn(usize, usize) -> f64,
    ) -> Result<Self, OutOfMemory> {
        Self::filled(variables, &|a, b| entry(variables[a], variables[b]))
    }

    /// `entry(a, b)` is asked for the positions a ≥ b.
    pub fn by_position(
        variables: &[usize],
        entry: impl Fn(usize, usize) -> f64,
    ) -> Result<Self, OutOfMemory> {
        Self::filled(variables, &entry)
    }

    /// The body of both constructors, which is compiled once whatever their closures.
    fn filled(
        variables: &[usize],
        entry: &dyn Fn(usize, usize) -> f64,
    ) -> Result<Self, OutOfMemory> {
        let mut matrix = Symmetric::reserve(variables.len())?;
        matrix.activate();
        for b in 0..variables.len() {
            for a in b..variables.len() {
                let value = entry(a, b);
                *matrix.entry(a, b) = if value.is_finite() { value } else { 0.0 };
            }
        }
        Ok(Self { variables: copied(variables)?, matrix })
    }

    /// The entry for the variables `i` and `j`, if both are covered.
    pub fn get(&self, i: usize, j: usize) -> Option<f64> {
        let position = |j: usize| self.variables.binary_search(&j).ok();
        Some(self.matrix.get(position(i)?, position(j)?))
    }
}
