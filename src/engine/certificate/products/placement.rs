//! Where the two ends of a product's difference may lie. Nothing here makes a call.
//!
//! A direction has an entry for every variable, which is zero unless that variable is examined.

use crate::engine::certificate::farthest_move::farthest_move;
use crate::engine::sampler::Sampler;
use crate::engine::{EPS, OutOfMemory};
use crate::linalg::lanes::{self, pass};
use crate::linalg::memory::zeros;
use crate::linalg::vector::{norm, norm_over};

/// A step is at least this many roundings of x. Otherwise rounding would turn it from its
/// direction, and the product would be of some other one.
const MIN_PRODUCT_STEP_IN_ROUNDINGS: f64 = 300.0;
/// A step takes at most this share of its room, so that rounding cannot make it too long.
const MAX_SHARE_OF_ROOM: f64 = 1.0 - 8.0 * EPS;

/// The shortest multiple of `direction` that survives the rounding of x. The curvatures only weigh
/// one variable against another, so this holds even if they are all far too small.
pub fn shortest_multiple(sampler: &Sampler, direction: &[f64]) -> f64 {
    let weighted_norm = |vector: &[f64]| {
        norm_over([vector, direction, sampler.curvatures()], |[entry, speed, curvature]| {
            if speed != 0.0 { curvature.sqrt() * entry } else { 0.0 }
        })
    };
    let rounding = EPS * weighted_norm(&sampler.point().x) / weighted_norm(direction);
    if rounding.is_finite() { MIN_PRODUCT_STEP_IN_ROUNDINGS * rounding } else { 0.0 }
}

/// The longest multiple of `direction` for which each variable has room on one side or the other.
pub fn longest_multiple(sampler: &Sampler, direction: &[f64]) -> f64 {
    let x = &sampler.point().x;
    let bounds = sampler.bounds();
    let over_room =
        lanes::largest([direction, x, bounds.lower, bounds.upper], |[speed, x, lower, upper]| {
            speed / (x - lower).max(upper - x)
        });
    let over_farthest = sampler.scale().length_by(x, direction, farthest_move);
    (MAX_SHARE_OF_ROOM / over_room.max(over_farthest)).min(sampler.longest_step() / norm(direction))
}

/// Sets `end` to the offset from the point at which a difference over `length` times `direction`
/// ends. Returns the offset at which it starts, unless that is the point itself.
pub fn place_ends(
    sampler: &Sampler,
    direction: &[f64],
    length: f64,
    end: &mut [f64],
) -> Result<Option<Vec<f64>>, OutOfMemory> {
    let x = &sampler.point().x;
    let bounds = sampler.bounds();
    pass(
        x.len(),
        #[inline(always)]
        || {
            for ((end, x), speed) in end.iter_mut().zip(x).zip(direction) {
                // The move that is left after rounding, since that is what F and the gradient will see.
                *end = (x + length * speed) - x;
            }
        },
    );
    let is_blocked = |[speed, x, lower, upper]: [f64; 4]| {
        (length * speed < lower - x) | (length * speed > upper - x)
    };
    let vectors = [direction, x, bounds.lower, bounds.upper];
    if lanes::sum(vectors, |entries| if is_blocked(entries) { 1.0 } else { 0.0 }) == 0.0 {
        return Ok(None);
    }
    let mut start = zeros(x.len())?;
    for j in 0..x.len() {
        if is_blocked(vectors.map(|vector| vector[j])) {
            start[j] = -end[j];
            end[j] = 0.0;
        }
    }
    Ok(Some(start))
}
