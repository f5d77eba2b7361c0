//! The rank of a Jacobian, from its singular values.
//!
//! There are two rules. E04YCF is given only the values, so it compares them with the largest.
//! The C and Rust interfaces know the error of each value, and compare it with that.

use crate::engine::{EPS, OutOfMemory};
use crate::linalg::memory::{collected, make_room};
use crate::linalg::vector::largest_magnitude;

/// A singular value of no more than this fraction of the largest may be only rounding error.
const MIN_SINGULAR_VALUE_RATIO: f64 = 10.0 * EPS;
/// A singular value counts if it is over this many times its error, which is only an estimate.
const SIGNIFICANCE_MARGIN: f64 = 20.0;
/// A component of a singular vector that is no larger than this is taken for zero, however small
/// its estimated error.
const MIN_COMPONENT: f64 = 1e-6;

/// A singular value that does not count has been measured to be zero only if its error is below this.
/// Otherwise noise may be hiding it.
const MAX_NULL_ERROR: f64 = 1e-6;
/// If a null vector may be out by more than this, it may move a variable that is not named.
const MAX_NULL_VECTOR_ERROR: f64 = 0.01;

/// The singular values at or below this do not count towards `numerical_rank`.
pub fn rank_threshold(singular_values: &[f64]) -> f64 {
    MIN_SINGULAR_VALUE_RATIO * singular_values.iter().copied().fold(0.0, f64::max)
}

/// How many singular values are not lost in the rounding of the largest.
pub fn numerical_rank(singular_values: &[f64]) -> usize {
    let threshold = rank_threshold(singular_values);
    singular_values.iter().filter(|&&value| value > threshold).count()
}

/// The SVD of a Jacobian with at least one column, and the error of each singular value.
pub struct SvdWithErrors<'a> {
    pub values: &'a [f64],
    pub errors: &'a [f64],
    /// The right singular vectors, one after another.
    pub vectors: &'a [f64],
}

impl SvdWithErrors<'_> {
    fn is_significant(&self, k: usize) -> bool {
        self.values[k] > SIGNIFICANCE_MARGIN * self.errors[k]
    }

    /// How many singular values are well above their errors.
    pub fn rank(&self) -> usize {
        (0..self.values.len()).filter(|&k| self.is_significant(k)).count()
    }

    /// The largest error of a singular value that does not count, or zero if they all do.
    fn null_error(&self) -> f64 {
        let null = (0..self.values.len()).filter(|&k| !self.is_significant(k));
        largest_magnitude(null.map(|k| self.errors[k]))
    }

    /// The least singular value that counts.
    fn gap(&self) -> f64 {
        let significant = (0..self.values.len()).filter(|&k| self.is_significant(k));
        significant.map(|k| self.values[k]).fold(f64::INFINITY, f64::min)
    }

    /// Whether some singular value may fail to count only because its error is large.
    pub fn is_rank_lost_in_noise(&self) -> bool {
        !(self.null_error() <= MAX_NULL_ERROR)
    }

    /// Whether the variables that `add_undetermined` leaves out are surely determined.
    pub fn are_null_vectors_accurate(&self) -> bool {
        self.null_error() <= MAX_NULL_VECTOR_ERROR * self.gap()
    }

    /// The singular values, with zero for each that does not count.
    pub fn significant_values(&self) -> Result<Vec<f64>, OutOfMemory> {
        let value = |k: usize| if self.is_significant(k) { self.values[k] } else { 0.0 };
        collected((0..self.values.len()).map(value))
    }

    /// Adds to `undetermined`, which stays ascending, each variable that has a component in the
    /// vector of a singular value that does not count. `variables` has one for each column.
    pub fn add_undetermined(
        &self,
        variables: &[usize],
        undetermined: &mut Vec<usize>,
    ) -> Result<(), OutOfMemory> {
        let count = variables.len();
        let gap = self.gap();
        // A unit vector has a component of at least 1 / √count, so some variable is always named.
        let max_threshold = 0.5 / (count as f64).sqrt();
        make_room(undetermined, count)?;
        for (k, vector) in self.vectors.chunks(count).enumerate() {
            if self.is_significant(k) {
                continue;
            }
            // A singular vector is off by about its error over the gap to the others (Wedin, 1972).
            let vector_error = SIGNIFICANCE_MARGIN * self.errors[k] / gap;
            let threshold = vector_error.clamp(MIN_COMPONENT, max_threshold);
            for (&j, component) in variables.iter().zip(vector) {
                if component.abs() > threshold
                    && let Err(place) = undetermined.binary_search(&j)
                {
                    undetermined.insert(place, j);
                }
            }
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::engine::testing::assert_table;

    #[test]
    fn values_lost_in_the_rounding_of_the_largest_do_not_count() {
        assert_table(
            |values: [f64; 2]| numerical_rank(&values),
            [
                ("just above rounding", [1.0, 2e-15], 2),
                ("within rounding", [1.0, 1e-15], 1),
                ("in any order and any unit", [1e85, 1e100], 1),
                ("all zero", [0.0, 0.0], 0),
            ],
        );
    }

    #[test]
    fn a_value_counts_only_well_above_its_error() {
        let rank = |error| {
            SvdWithErrors { values: &[1.0, 1e-3], errors: &[error; 2], vectors: &[] }.rank()
        };
        assert_table(rank, [("accurate", 1e-5, 2), ("one is lost", 1e-4, 1), ("both", 0.1, 0)]);
    }

    #[test]
    fn only_components_beyond_the_error_of_a_null_vector_are_named() {
        let named = |error| {
            let vectors = &[0.8, -0.6, 0.0, 0.0, 0.0, 1.0, 0.6, 0.8, 1e-3];
            let svd = SvdWithErrors { values: &[1.0, 1.0, 0.0], errors: &[error; 3], vectors };
            let mut undetermined = vec![3, 4];
            svd.add_undetermined(&[1, 4, 7], &mut undetermined).unwrap();
            undetermined
        };
        assert_table(named, [("accurate", 1e-9, vec![1, 3, 4, 7]), ("rough", 1e-3, vec![1, 3, 4])]);
    }
}
