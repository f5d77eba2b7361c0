//! The N + 1 vertices of a simplex, with F at each, and the two measures that end a run.

use crate::linalg::ceiling;
use crate::linalg::memory::{OutOfMemory, filled, reserved};
use crate::linalg::vector::norm_of;

pub struct Simplex {
    n: usize,
    /// One vertex after another.
    coordinates: Vec<f64>,
    /// F at each vertex, or +∞ where it is not finite.
    pub(super) values: Vec<f64>,
    /// The logarithm of the volume over that of the first simplex. The ratio itself would underflow.
    log_volume: f64,
}

/// The places of three vertices, by their values.
pub(super) struct Ranking {
    pub best: usize,
    pub second_worst: usize,
    pub worst: usize,
}

impl Simplex {
    /// With every vertex at `x`.
    pub(super) fn collapsed(x: &[f64]) -> Result<Self, OutOfMemory> {
        let n = x.len();
        let length = n.checked_mul(n + 1).ok_or(OutOfMemory)?;
        ceiling::admit(length)?;
        let mut coordinates = reserved(length)?;
        for _ in 0..=n {
            coordinates.extend_from_slice(x);
        }
        Ok(Self { n, coordinates, values: filled(n + 1, f64::INFINITY)?, log_volume: 0.0 })
    }

    pub fn variables(&self) -> usize {
        self.n
    }

    pub fn vertex(&self, i: usize) -> &[f64] {
        &self.coordinates[i * self.n..][..self.n]
    }

    pub(super) fn vertex_mut(&mut self, i: usize) -> &mut [f64] {
        &mut self.coordinates[i * self.n..][..self.n]
    }

    pub fn least_value(&self) -> f64 {
        self.values[self.ranking().best]
    }

    pub fn greatest_value(&self) -> f64 {
        self.values[self.ranking().worst]
    }

    /// The standard deviation of F over the vertices, with the divisor N + 1.
    pub fn spread(&self) -> f64 {
        if self.greatest_value() == f64::INFINITY {
            return f64::INFINITY;
        }
        // Measured from the least value, so that equal values give exactly zero.
        let least = self.least_value();
        let count = self.values.len() as f64;
        let mean_excess: f64 = self.values.iter().map(|value| (value - least) / count).sum();
        norm_of(self.values.iter().map(|value| value - least - mean_excess)) / count.sqrt()
    }

    /// The Nth root of the volume over that of the first simplex.
    pub fn relative_size(&self) -> f64 {
        (self.log_volume / self.n as f64).exp()
    }

    /// Moves vertex `i` to `x`, where F is `value`. That multiplies the volume by `volume_ratio`.
    pub(super) fn replace(&mut self, i: usize, x: &[f64], value: f64, volume_ratio: f64) {
        self.vertex_mut(i).copy_from_slice(x);
        self.values[i] = value;
        self.log_volume += volume_ratio.ln();
    }

    /// Of equal values the first is the best and the last is the worst, so those two always differ.
    pub(super) fn ranking(&self) -> Ranking {
        let values = &self.values;
        let mut best = 0;
        let mut worst = 0;
        for (i, &value) in values.iter().enumerate() {
            if value < values[best] {
                best = i;
            }
            if value >= values[worst] {
                worst = i;
            }
        }
        let mut second_worst = best;
        for (i, &value) in values.iter().enumerate() {
            if i != worst && value > values[second_worst] {
                second_worst = i;
            }
        }
        Ranking { best, second_worst, worst }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn with_values(values: [f64; 4]) -> Simplex {
        Simplex { values: values.to_vec(), ..Simplex::collapsed(&[0.0; 3]).unwrap() }
    }

    #[test]
    fn the_spread_is_the_standard_deviation() {
        assert_eq!(with_values([1.0, 5.0, 5.0, 1.0]).spread(), 2.0);
        assert_eq!(with_values([0.1e300; 4]).spread(), 0.0);
        assert_eq!(with_values([0.0, 0.0, f64::INFINITY, 0.0]).spread(), f64::INFINITY);
    }

    #[test]
    fn the_best_and_the_worst_differ_even_if_all_are_equal() {
        for (values, places) in [([3.0, 1.0, 9.0, 4.0], [1, 3, 2]), ([1.0; 4], [0, 0, 3])] {
            let Ranking { best, second_worst, worst } = with_values(values).ranking();
            assert_eq!([best, second_worst, worst], places);
        }
    }
}
