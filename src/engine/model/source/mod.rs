//! Where the model's derivatives come from. A run chooses its source once.

mod correction;
mod gauss_newton;
mod gradients;
mod jacobian;
mod residuals;
mod second_order;
mod supplied;
mod values;

pub use correction::Corrector;
pub use gradients::Gradients;
pub use residuals::Jacobians;
pub use supplied::Supplied;
pub use values::Values;

use super::{Matrix, Price, Quadratic};
use crate::engine::differences::{Noise, Scale, Submatrix};
use crate::engine::problem::{Evaluator, Point, Stop};
use crate::engine::random::Random;
use crate::engine::{EPS, OutOfMemory};

/// The length of the line along which the search measures noise, in units. A smooth function's
/// third differences vanish on it, and yet it is many steps of a variable held in single precision.
const NOISE_LINE: f64 = 1e-5;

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
            Ok(_) => NOISE_LINE * Random::signed_weight_at(j) * scale.unit(j, point.x[j]),
            Err(_) => 0.0,
        };
        let size = scale.f_size(point.f);
        noise.measure(
            evaluator,
            point,
            extent,
            (1e5 * EPS * size, if size > 0.0 { size } else { f64::INFINITY }),
            &mut |_| {},
        )
    }
}

/// The model that serves until the first Hessian.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Opening {
    /// None is needed.
    Hessian,
    /// A dense matrix that `Source::extend` starts.
    Diagonal,
    LimitedMemory,
}

pub trait Source {
    /// Completes the gradient at the start, where the Hessian may be `known` from a warm start.
    fn begin(
        &mut self,
        _: &mut Matrix,
        _: &mut Site,
        _known: Option<&Submatrix>,
    ) -> Result<Opening, Stop> {
        Ok(Opening::Hessian)
    }

    /// Completes the gradient at a point that has just been reached from `previous`.
    fn differentiate(
        &mut self,
        _: &mut Matrix,
        _: &mut Site,
        _previous: &Point,
    ) -> Result<(), Stop> {
        Ok(())
    }

    /// Goes back to a point whose gradient is known.
    fn return_to(&mut self, _: &mut Site) -> Result<(), Stop> {
        Ok(())
    }

    /// For a sum of squares, R of the Jacobian's QR factors at the point, as a square by columns.
    fn triangle(&mut self, _: &mut Site) -> Result<Option<&[f64]>, Stop> {
        Ok(None)
    }

    /// `None` unless F is a sum of squares.
    fn corrector(&mut self) -> Option<Corrector<'_>> {
        None
    }

    /// Of the next Hessian, for `wanted` of `n` variables.
    fn price(&self, _n: usize, _wanted: usize) -> Price {
        Price { iterations: 0.0, multiplications: 0.0 }
    }

    /// How many iterations so many calls would pay for.
    fn iterations_in(&self, calls: usize, _n: usize) -> f64 {
        calls as f64
    }

    /// Replaces the matrix with the Hessian at the point, for the variables `wanted` at least, and
    /// teaches the scale. Returns false if it proves to cost more iterations than `funds`.
    fn hessian(
        &mut self,
        matrix: &mut Matrix,
        site: &mut Site,
        wanted: &[usize],
        funds: f64,
    ) -> Result<bool, Stop>;

    /// Adds to a carried matrix the variables of `wanted` that it does not know. Returns false if
    /// a fresh Hessian is the better way.
    fn extend(&mut self, _: &mut Matrix, _: &mut Site, _wanted: &[usize]) -> Result<bool, Stop> {
        Ok(false)
    }

    /// Carries the matrix across a step. Returns false if it should be replaced instead.
    fn carry(&mut self, _: &mut Matrix, _old: &Point, _new: &Point) -> Result<bool, OutOfMemory> {
        Ok(false)
    }

    /// Whether a matrix of `free` variables that has been carried for `steps` should be replaced.
    fn is_worn(&self, _: &Matrix, _: &Evaluator, _free: usize, _steps: usize) -> bool {
        true
    }

    /// Whether the caller's latest Hessian was not finite, which no success may pass over.
    fn is_unsound(&self) -> bool {
        false
    }

    /// Whether the gradient can still be had if there is no memory for a Hessian.
    fn can_do_without(&self) -> bool {
        true
    }

    /// The form of the Hessian from which steps are worked out.
    fn quadratic<'q>(&'q mut self, matrix: &'q mut Matrix) -> &'q mut dyn Quadratic {
        matrix
    }
}
