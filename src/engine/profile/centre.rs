//! The minimum that profiles start from, and what its inverse Hessian predicts of them.

use crate::engine::{EPS, Measured, OutOfMemory, Progress};
use crate::linalg::memory::{collected, copied};

/// With more variables than this, a dense inverse Hessian costs more than it saves a profile.
pub const MAX_GUIDED_VARIABLES: usize = 200;
/// If nothing predicts a limit, the first distance is this share of |x|, or of 1 if x is zero.
/// It is small because a distance that is too short only costs a few quick runs.
const FALLBACK_DISTANCE_SHARE: f64 = 0.01;

/// How far `f`, at a certified minimum, may be from the least value: the gain left, and the noise.
pub fn error_in_minimum(measured: Measured, f: f64) -> f64 {
    measured.gain() + measured.noise().max(EPS * f.abs())
}

/// A certified minimum over all the variables.
pub struct Centre {
    pub(super) x: Vec<f64>,
    pub(super) f: f64,
    /// How far `f` may be from the least value.
    pub(super) f_error: f64,
    gradient: Vec<f64>,
    /// N × N with NaN for the variables that are not free; or empty if it is not known.
    inverse_hessian: Vec<f64>,
}

impl Centre {
    pub fn new(
        minimum: &Progress,
        measured: Measured,
        inverse_hessian: Vec<f64>,
    ) -> Result<Self, OutOfMemory> {
        Ok(Self {
            x: copied(minimum.x)?,
            f: minimum.f,
            f_error: error_in_minimum(measured, minimum.f),
            gradient: copied(minimum.g)?,
            inverse_hessian,
        })
    }

    /// An entry of the inverse Hessian; NaN if it is not known.
    fn inverse_entry(&self, i: usize, j: usize) -> f64 {
        self.inverse_hessian.get(i * self.x.len() + j).copied().unwrap_or(f64::NAN)
    }

    /// How far variable `i` moves along the profile of `j` for each unit of `j`, if F is quadratic.
    /// Zero if that is not known.
    pub(super) fn regression(&self, i: usize, j: usize) -> f64 {
        let coefficient = self.inverse_entry(i, j) / self.inverse_entry(j, j);
        if coefficient.is_finite() { coefficient } else { 0.0 }
    }

    /// The inverse Hessian of the others while variable `j` is constant: a Schur complement.
    pub(super) fn inverse_hessian_with_constant(&self, j: usize) -> Result<Vec<f64>, OutOfMemory> {
        let n = self.x.len();
        collected(self.inverse_hessian.iter().enumerate().map(|(index, &entry)| {
            let coefficient = self.regression(index / n, j);
            if coefficient == 0.0 {
                // Row j may be NaN, and must not spoil this one.
                entry
            } else {
                entry - coefficient * self.inverse_entry(j, index % n)
            }
        }))
    }

    /// A guess at how far variable `j` must move for its profile to rise by `rise`: from the
    /// curvature, or on a bound from the slope, or else from the variable's value.
    pub(super) fn first_distance(&self, j: usize, rise: f64, is_on_bound: bool) -> f64 {
        let from_curvature = (2.0 * rise * self.inverse_entry(j, j)).sqrt();
        let from_slope = if is_on_bound { rise / self.gradient[j].abs() } else { f64::NAN };
        let from_value = FALLBACK_DISTANCE_SHARE * self.x[j].abs();
        let guesses = [from_curvature, from_slope, from_value];
        guesses.into_iter().find(|guess| guess.is_normal()).unwrap_or(FALLBACK_DISTANCE_SHARE)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn centre(inverse_hessian: &[f64]) -> Centre {
        Centre {
            x: vec![100.0, 0.0],
            f: 0.0,
            f_error: 0.0,
            gradient: vec![4.0, 0.0],
            inverse_hessian: inverse_hessian.to_vec(),
        }
    }

    #[test]
    fn a_quadratic_is_predicted_exactly() {
        // The Hessian is [2, -1; -1, 1].
        let centre = centre(&[1.0, 1.0, 1.0, 2.0]);
        assert_eq!(centre.regression(0, 1), 0.5);
        assert_eq!(centre.inverse_hessian_with_constant(1), Ok(vec![0.5, 0.0, 0.0, 0.0]));
        assert_eq!(centre.first_distance(1, 1.0, false), 2.0);
    }

    #[test]
    fn with_no_hessian_the_guess_is_from_the_slope_or_the_value() {
        let centre = centre(&[]);
        assert_eq!(centre.regression(0, 1), 0.0);
        assert_eq!(centre.first_distance(0, 1.0, true), 0.25);
        assert_eq!(centre.first_distance(0, 1.0, false), 1.0);
        assert_eq!(centre.first_distance(1, 1.0, true), 0.01);
    }
}
