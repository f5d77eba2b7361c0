//! The covariance of a least-squares estimate, from the singular values S and the right singular
//! vectors V of its Jacobian J.

use super::rank::rank_threshold;

/// σ², the variance of one residual, judged by their scatter. With no degree of freedom, one is
/// assumed, since E04YCF must give a result.
pub fn residual_variance(sum_of_squares: f64, residuals: usize, rank: usize) -> f64 {
    sum_of_squares / residuals.saturating_sub(rank).max(1) as f64
}

/// 2 σ², which turns the inverse Hessian of a sum of squares into the covariance. `None` if the
/// sum is negative or there is no degree of freedom, since it then says nothing of the scatter.
pub fn scatter_factor(sum_of_squares: f64, observations: usize, variables: usize) -> Option<f64> {
    let freedom = observations.saturating_sub(variables);
    if freedom > 0 && sum_of_squares >= 0.0 {
        Some(2.0 * sum_of_squares / freedom as f64)
    } else {
        None
    }
}

/// σ² (JᵀJ)⁺, held as the factor σ V S⁺, in which no singular value is squared.
pub struct SvdCovariance {
    n: usize,
    /// One column for each singular value that counts towards the numerical rank.
    factor: Vec<f64>,
}

impl SvdCovariance {
    /// `vectors` holds V by columns, one for each of the n ≥ 1 singular values, which may be in any
    /// order. `variance` is σ².
    pub fn new(singular_values: &[f64], mut vectors: Vec<f64>, variance: f64) -> Self {
        let n = singular_values.len();
        debug_assert_eq!(vectors.len(), n * n);
        let threshold = rank_threshold(singular_values);
        let deviation = variance.sqrt();
        // The factor overwrites the start of `vectors`, and has this many numbers so far.
        let mut length = 0;
        for (j, &value) in singular_values.iter().enumerate() {
            if value > threshold {
                vectors.copy_within(j * n..(j + 1) * n, length);
                for entry in &mut vectors[length..length + n] {
                    *entry = *entry * deviation / value;
                }
                length += n;
            }
        }
        vectors.truncate(length);
        Self { n, factor: vectors }
    }

    /// Writes the n variances.
    pub fn diagonal(&self, variances: &mut [f64]) {
        variances.fill(0.0);
        for vector in self.factor.chunks_exact(self.n) {
            for (sum, entry) in variances.iter_mut().zip(vector) {
                *sum += entry * entry;
            }
        }
    }

    /// Writes column `j`. The columns are symmetric to the last bit.
    pub fn column(&self, j: usize, column: &mut [f64]) {
        column.fill(0.0);
        for vector in self.factor.chunks_exact(self.n) {
            for (sum, entry) in column.iter_mut().zip(vector) {
                *sum += entry * vector[j];
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::engine::testing::assert_near;

    const ROTATION: [f64; 4] = [0.6, 0.8, -0.8, 0.6];

    #[test]
    fn each_vector_is_weighted_by_the_variance_over_its_squared_value() {
        let covariance = SvdCovariance::new(&[2.0, 1.0], ROTATION.to_vec(), 4.0);
        let mut numbers = [0.0; 2];
        covariance.diagonal(&mut numbers);
        assert_near(numbers[0], 0.36 + 4.0 * 0.64);
        assert_near(numbers[1], 0.64 + 4.0 * 0.36);
        covariance.column(0, &mut numbers);
        assert_near(numbers[1], 0.48 - 4.0 * 0.48);
    }

    #[test]
    fn a_vector_whose_value_is_zero_is_left_out() {
        let mut variances = [0.0; 2];
        SvdCovariance::new(&[0.0, 1.0], ROTATION.to_vec(), 1.0).diagonal(&mut variances);
        assert_near(variances[0], 0.64);
        assert_near(variances[1], 0.36);
    }

    #[test]
    fn the_scatter_is_over_the_degrees_of_freedom() {
        assert_eq!(residual_variance(6.0, 5, 2), 2.0);
        assert_eq!(residual_variance(6.0, 2, 2), 6.0);
        assert_eq!(scatter_factor(6.0, 5, 2), Some(4.0));
        assert_eq!(scatter_factor(6.0, 2, 2), None);
        assert_eq!(scatter_factor(-6.0, 5, 2), None);
    }
}
