//! The minimum that profiles start from, and what its inverse Hessian predicts of them.

use crate::engine::{EPS, Measured, OutOfMemory, Progress, Shape};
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

/// The first distance to try, and where it comes from.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum FirstGuess {
    /// The limit, if F is quadratic.
    FromCurvature(f64),
    /// The limit, if F is linear, for a variable on a bound.
    FromSlope(f64),
    /// A distance that should be far short of the limit.
    Blind(f64),
}

impl FirstGuess {
    pub fn distance(self) -> f64 {
        let (Self::FromCurvature(distance) | Self::FromSlope(distance) | Self::Blind(distance)) =
            self;
        distance
    }

    /// What it predicts of √(rise / rise wanted) at `distance`.
    pub fn root_at(self, distance: f64) -> f64 {
        match self {
            FirstGuess::FromCurvature(limit) => distance / limit,
            FirstGuess::FromSlope(limit) => (distance / limit).sqrt(),
            FirstGuess::Blind(_) => 0.0,
        }
    }
}

/// A certified minimum over all the variables.
pub struct Centre {
    pub(super) x: Vec<f64>,
    pub(super) f: f64,
    /// How far `f` may be from the least value.
    pub(super) f_error: f64,
    shape: Shape,
    gradient: Vec<f64>,
    /// Ascending.
    undetermined: Vec<usize>,
    /// N × N with NaN for the variables that are not free, or are undetermined; or empty if it is not known.
    inverse_hessian: Vec<f64>,
}

impl Centre {
    pub fn new(
        minimum: &Progress,
        measured: Measured,
        undetermined: &[usize],
        inverse_hessian: Vec<f64>,
    ) -> Result<Self, OutOfMemory> {
        Ok(Self {
            x: copied(minimum.x)?,
            f: minimum.f,
            f_error: error_in_minimum(measured, minimum.f),
            shape: measured.shape(),
            gradient: copied(minimum.g)?,
            undetermined: copied(undetermined)?,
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

    /// A guess at how far variable `j` must move for its profile to rise by `rise`.
    pub(super) fn first_guess(&self, j: usize, rise: f64, is_on_bound: bool) -> FirstGuess {
        let from_curvature = (2.0 * rise * self.inverse_entry(j, j)).sqrt();
        let from_slope = rise / self.gradient[j].abs();
        let from_value = FALLBACK_DISTANCE_SHARE * self.x[j].abs();
        if from_curvature.is_normal() {
            FirstGuess::FromCurvature(from_curvature)
        } else if is_on_bound && from_slope.is_normal() {
            FirstGuess::FromSlope(from_slope)
        } else if from_value.is_normal() {
            FirstGuess::Blind(from_value)
        } else {
            FirstGuess::Blind(FALLBACK_DISTANCE_SHARE)
        }
    }

    pub(super) fn is_undetermined(&self, j: usize) -> bool {
        self.undetermined.binary_search(&j).is_ok()
    }

    /// Whether a minimum along a profile, with these variables `undetermined`, can place a limit.
    /// It must be regular, or irregular only as the centre is. Otherwise a variable may have
    /// strayed onto a plateau, and F be lower elsewhere.
    pub(super) fn trusts_for_limit(&self, minimum: Measured, undetermined: &[usize]) -> bool {
        let is_allowed = minimum.shape() == Shape::Regular || self.shape != Shape::Regular;
        is_allowed && undetermined.iter().all(|&j| self.is_undetermined(j))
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
            shape: Shape::Regular,
            gradient: vec![4.0, 0.0],
            undetermined: Vec::new(),
            inverse_hessian: inverse_hessian.to_vec(),
        }
    }

    #[test]
    fn a_quadratic_is_predicted_exactly() {
        // The Hessian is [2, -1; -1, 1].
        let centre = centre(&[1.0, 1.0, 1.0, 2.0]);
        assert_eq!(centre.regression(0, 1), 0.5);
        assert_eq!(centre.inverse_hessian_with_constant(1), Ok(vec![0.5, 0.0, 0.0, 0.0]));
        assert_eq!(centre.first_guess(1, 1.0, false), FirstGuess::FromCurvature(2.0));
    }

    #[test]
    fn with_no_hessian_the_guess_is_from_the_slope_or_the_value() {
        let centre = centre(&[]);
        assert_eq!(centre.regression(0, 1), 0.0);
        assert_eq!(centre.first_guess(0, 1.0, true), FirstGuess::FromSlope(0.25));
        assert_eq!(centre.first_guess(0, 1.0, false), FirstGuess::Blind(1.0));
        assert_eq!(centre.first_guess(1, 1.0, true), FirstGuess::Blind(0.01));
    }
}
