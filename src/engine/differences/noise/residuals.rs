//! The error in the residuals of a sum of squares, from one third difference along a short line. Each
//! residual gives a draw of that error, so four points are enough. Nothing here makes a call.

use crate::engine::problem::Bounds;
use crate::engine::random::Random;
use crate::linalg::memory::{OutOfMemory, zeros};
use crate::linalg::vector::{add_scaled, norm};

/// The line moves each variable by at least this share of its linear range. That is many steps of a
/// variable held in single precision, and yet the third derivative does not show.
const MIN_LINE_SHARE: f64 = 1e-5;
/// A variable that is rounded more coarsely, as one with a distant origin is, moves by up to this share.
const MAX_LINE_SHARE: f64 = 1e-3;
/// The weights of a third divided difference on `ResidualLine::NODES`.
const WEIGHTS: [f64; 4] = [-14.0, 30.0, -21.0, 5.0];

pub struct ResidualLine {
    /// The move of each variable from one whole node to the next.
    pub spacings: Vec<f64>,
    third_difference: Vec<f64>,
}

impl ResidualLine {
    /// Where the points lie. Even spacing can fall into step with a pattern of rounding, and hide it.
    pub const NODES: [f64; 4] = [0.0, 2.0, 5.0, 9.0];

    /// For `m` residuals of `n` variables, of which none moves yet.
    pub fn new(m: usize, n: usize) -> Result<Self, OutOfMemory> {
        Ok(Self { spacings: zeros(n)?, third_difference: zeros(m)? })
    }

    /// How far to move a variable that has this linear `range`, and may need the move `coarse` to show
    /// how it is rounded.
    pub fn length(range: f64, coarse: f64) -> f64 {
        coarse.max(MIN_LINE_SHARE * range).min(MAX_LINE_SHARE * range)
    }

    /// Makes the line move variable `j` from `x` by at most `length`, within the `bounds`.
    pub fn set_move(&mut self, bounds: Bounds, j: usize, x: f64, length: f64) {
        let end = bounds.neighbour(j, x, Random::signed_weight_at(j) * length);
        // A spacing that x can take exactly, so that the points lie where the weights expect.
        self.spacings[j] = (x + (end - x) / (Self::NODES[3] + 1.0)) - x;
    }

    /// Takes in the `residuals` at node `k`.
    pub fn note(&mut self, k: usize, residuals: &[f64]) {
        add_scaled(&mut self.third_difference, WEIGHTS[k], residuals);
    }

    /// The norm of the errors in the residuals, once every node has been noted.
    pub fn error(&self) -> f64 {
        norm(&self.third_difference) / norm(&WEIGHTS)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn error_of(residual: &dyn Fn(usize, f64) -> f64) -> f64 {
        let mut line = ResidualLine::new(1, 1).unwrap();
        for (k, node) in ResidualLine::NODES.into_iter().enumerate() {
            line.note(k, &[residual(k, node)]);
        }
        line.error()
    }

    #[test]
    fn a_parabola_shows_no_error_and_noise_keeps_its_size() {
        assert_eq!(error_of(&|_, t| 7.0 + t * (t - 3.0)), 0.0);
        assert!((1.0..2.0).contains(&error_of(&|k, _| [1.0, -1.0][k % 2])));
    }
}
