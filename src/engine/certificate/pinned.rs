//! Variables that are *pinned*: their bounds are so close that no sample fits between them. No
//! round examines them.

use super::exit::{Cause, Exit};
use crate::engine::problem::Point;
use crate::engine::sampler::Sampler;
use crate::engine::{Bounds, EPS};
use crate::linalg::memory::zeros;

/// A box no wider than this share of its variable holds too few numbers to be sampled.
const MAX_PINNED_WIDTH: f64 = 256.0 * EPS;

pub fn is_pinned(point: &Point, bounds: Bounds, j: usize) -> bool {
    bounds.upper[j] - bounds.lower[j] <= MAX_PINNED_WIDTH * point.x[j].abs()
}

/// Moves each pinned variable whose slope fails B3 to its downhill bound. F cannot show the gain,
/// but a success needs a small gradient in every variable that could still descend.
pub fn move_pinned_downhill(sampler: &mut Sampler) -> Result<(), Exit> {
    let point = sampler.point();
    let bounds = sampler.bounds();
    let n = point.x.len();
    let must_move = |j: usize| {
        is_pinned(point, bounds, j)
            && point.can_descend(bounds, j)
            && !sampler.tolerance().is_small(point.g[j].abs(), point.f)
    };
    if !sampler.has_gradient() || !(0..n).any(must_move) {
        return Ok(());
    }
    let mut step = zeros(n)?;
    for (j, entry) in step.iter_mut().enumerate() {
        if must_move(j) {
            *entry = (bounds.lower[j] - bounds.upper[j]) * point.g[j].signum();
        }
    }
    if sampler.try_step(1.0, &step)?.is_none() {
        return Err(Exit::Unresolved(Cause::Wall));
    }
    sampler.move_to_trial();
    Ok(())
}
