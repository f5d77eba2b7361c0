//! A dense Hessian by differences, one call for each column.

use super::difference::Differencer;
use super::sparsity::Samples;
use crate::engine::evaluator::{Evaluator, Point, Stop};
use crate::engine::model::Model;

/// Fills in the variables of `wanted` that the model does not know. One whose differences are not
/// finite on either side gets a zero column, so that the matrix cannot pass for positive definite.
/// If `is_wary`, it stops at the first sign of noise.
pub fn difference(
    differencer: &mut Differencer,
    samples: &mut Samples,
    model: &mut Model,
    evaluator: &mut Evaluator,
    point: &Point,
    wanted: &[usize],
    is_wary: bool,
) -> Result<(), Stop> {
    model.discard_factors();
    model.make_dense()?;
    differencer.x.copy_from_slice(&point.x);
    for (position, &j) in wanted.iter().enumerate() {
        if model.known[j] {
            continue;
        }
        let matters = |i: usize| wanted.binary_search(&i).is_ok();
        if !samples.replay(differencer, j)
            && !differencer.difference(evaluator, point, &[j], matters)?
        {
            differencer.change.fill(0.0);
        }
        let per_step = differencer.steps[j].recip();
        differencer.grade(point, j, differencer.change[j] * per_step);
        if is_wary {
            let own = differencer.change[j] * per_step;
            let conflicts = |&i: &usize| {
                let estimates = ((i, model.dense.get(i, j)), (j, differencer.change[i] * per_step));
                differencer.conflict(estimates.0, estimates.1, own * model.dense.get(i, i))
            };
            // A few neighbours are enough to show noise, which spares no entry.
            let mut earlier = wanted[..position].iter().rev().take(8);
            differencer.is_suspect |= earlier.any(conflicts);
        }
        model.dense.for_each_in_row(j, |i, entry| {
            let slope = differencer.change[i] * per_step;
            let estimate = if slope.is_finite() { slope } else { 0.0 };
            *entry = if model.known[i] {
                differencer.blend((i, *entry), (j, estimate))
            } else {
                estimate
            };
        });
        model.known[j] = true;
        if is_wary && differencer.is_suspect {
            break;
        }
    }
    Ok(())
}
