//! What the search lends to a source while that works out derivatives.

use crate::engine::differences::{Noise, NoiseLimits, Scale, Submatrix};
use crate::engine::problem::{Evaluator, Point, Stop};
use crate::engine::random::Random;
use crate::engine::{EPS, OutOfMemory};

/// The length of the line along which the search measures noise, in units. A smooth function's
/// third differences vanish on it, and yet it is many steps of a variable held in single precision.
const NOISE_LINE_LENGTH: f64 = 1e-5;
/// A noise below this share of the size of F could be plain rounding, and needs no second look.
const MAX_PLAUSIBLE_RELATIVE_NOISE: f64 = 1e5 * EPS;

/// The point at which derivatives are wanted, and what their intervals depend on.
pub struct Site<'s, 'a> {
    pub evaluator: &'s mut Evaluator<'a>,
    pub point: &'s mut Point,
    pub scale: &'s mut Scale,
    pub noise: &'s mut Noise,
}

impl Site<'_, '_> {
    /// Measures the noise as the variables `moving`, which are ascending, change.
    pub fn measure_noise(&mut self, moving: &[usize]) -> Result<(), Stop> {
        let Self { evaluator, point, scale, noise } = self;
        let extent = |j: usize| match moving.binary_search(&j) {
            Ok(_) => NOISE_LINE_LENGTH * Random::signed_weight_at(j) * scale.unit(j, point.x[j]),
            Err(_) => 0.0,
        };
        let f_size = scale.f_size(point.f);
        let plausible_noise = MAX_PLAUSIBLE_RELATIVE_NOISE * f_size;
        // An error as large as F itself is a wall, and not noise.
        let wall_height = if f_size > 0.0 { f_size } else { f64::INFINITY };
        let limits = NoiseLimits { harmless: plausible_noise, wall: wall_height };
        noise.measure(evaluator, point, &extent, limits, &mut |_| {})
    }

    /// The unit of variable `j` at the point.
    pub fn unit(&self, j: usize) -> f64 {
        self.scale.unit(j, self.point.x[j])
    }

    /// The size of variable `j` at the point.
    pub fn size(&self, j: usize) -> f64 {
        self.scale.size(j, self.point.x[j])
    }

    /// Shows the scale the diagonal of a Hessian that did not come from the source.
    pub fn learn_scale(&mut self, hessian: &Submatrix) -> Result<(), OutOfMemory> {
        self.scale.learn(self.point, &hessian.variables, |j| hessian.get(j, j).unwrap_or(0.0))
    }
}
