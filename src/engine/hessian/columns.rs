//! A dense Hessian by differences, one call for each column.

use super::difference::Differencer;
use crate::engine::evaluator::{Evaluator, Point, Stop};
use crate::engine::model::Model;

/// Fills in the variables of `wanted` that the model does not know. One whose differences are not
/// finite on either side gets a zero column, so that the matrix cannot pass for positive definite.
pub fn difference(
    differencer: &mut Differencer,
    model: &mut Model,
    evaluator: &mut Evaluator,
    point: &Point,
    wanted: &[usize],
) -> Result<(), Stop> {
    model.discard_factors();
    model.make_dense()?;
    differencer.x.copy_from_slice(&point.x);
    // Whatever the model held before gives way to the new columns.
    differencer.quality.fill(0.0);
    for &j in wanted {
        if model.known[j] {
            continue;
        }
        let matters = |i: usize| wanted.binary_search(&i).is_ok();
        if !differencer.difference(evaluator, point, &[j], matters)? {
            differencer.change.fill(0.0);
        }
        let per_step = differencer.steps[j].recip();
        differencer.grade(point, j, differencer.change[j] * per_step);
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
    }
    Ok(())
}
