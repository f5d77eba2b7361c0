//! The covariance of a least-squares estimate, from the singular values S and the right singular
//! vectors V of its Jacobian J.
#![forbid(unsafe_code)]

/// A singular value counts towards the rank if it exceeds this fraction of the largest.
const LEAST_RATIO: f64 = 10.0 * (f64::EPSILON / 2.0);

fn threshold(singular_values: &[f64]) -> f64 {
    LEAST_RATIO * singular_values.iter().copied().fold(0.0, f64::max)
}

pub fn rank(singular_values: &[f64]) -> usize {
    let threshold = threshold(singular_values);
    singular_values.iter().filter(|&&value| value > threshold).count()
}

/// The variance of one residual, judged by their scatter. With no degree of freedom, one is assumed.
pub fn residual_variance(sum_of_squares: f64, residuals: usize, rank: usize) -> f64 {
    sum_of_squares / residuals.saturating_sub(rank).max(1) as f64
}

/// σ² (JᵀJ)⁺, held as the factor σ V S⁺, in which no singular value is squared.
pub struct Covariance {
    n: usize,
    /// One column for each singular value that counts.
    factor: Vec<f64>,
}

impl Covariance {
    /// `vectors` holds V by columns, one for each of the n ≥ 1 singular values, which may be in any
    /// order. `variance` is σ².
    pub fn new(singular_values: &[f64], mut vectors: Vec<f64>, variance: f64) -> Self {
        let (n, threshold) = (singular_values.len(), threshold(singular_values));
        debug_assert_eq!(vectors.len(), n * n);
        let (deviation, mut kept) = (variance.sqrt(), 0);
        for (j, &value) in singular_values.iter().enumerate() {
            if value > threshold {
                vectors.copy_within(j * n..(j + 1) * n, kept);
                vectors[kept..kept + n].iter_mut().for_each(|v| *v = *v * deviation / value);
                kept += n;
            }
        }
        vectors.truncate(kept);
        Self { n, factor: vectors }
    }

    /// Writes the n variances.
    pub fn diagonal(&self, variances: &mut [f64]) {
        variances.fill(0.0);
        for vector in self.factor.chunks_exact(self.n) {
            variances.iter_mut().zip(vector).for_each(|(sum, v)| *sum += v * v);
        }
    }

    /// Writes column `j`. The columns are symmetric to the last bit.
    pub fn column(&self, j: usize, column: &mut [f64]) {
        column.fill(0.0);
        for vector in self.factor.chunks_exact(self.n) {
            column.iter_mut().zip(vector).for_each(|(sum, v)| *sum += v * vector[j]);
        }
    }
}
