//! Fills a dense Hessian by differences of the gradient, one column for each call.

use super::site::Site;
use crate::engine::differences::{Differencer, EntryEstimate};
use crate::engine::model::matrix::Matrix;
use crate::engine::problem::{Point, Stop};
use crate::engine::sparsity::SampledColumns;
use crate::linalg::memory::make_room;

/// A new column is compared with this many of those before it, for a sign of noise. A few are
/// enough, since noise affects every entry.
const COMPARED_COLUMNS: usize = 8;

#[derive(Default)]
pub struct SingleColumns {
    /// Room for the variables whose columns take calls.
    missing: Vec<usize>,
}

impl SingleColumns {
    /// Makes the matrix dense, and fills in the variables of `wanted` that it does not know, from
    /// `sampled` where that has them. One whose differences are not finite on either side gets a
    /// zero column, so that the matrix cannot pass for definite.
    pub fn difference(
        &mut self,
        differencer: &mut Differencer,
        sampled: &mut SampledColumns,
        matrix: &mut Matrix,
        site: &mut Site,
        wanted: &[usize],
    ) -> Result<(), Stop> {
        let point = &*site.point;
        matrix.make_dense_for(wanted)?;
        self.missing.clear();
        make_room(&mut self.missing, matrix.dense.order())?;
        for &j in wanted {
            if matrix.known[j] {
                continue;
            }
            if sampled.replay(differencer, j) {
                grade_column(differencer, point, j);
                store_column(differencer, matrix, j);
            } else {
                self.missing.push(j);
            }
        }

        let missing = &self.missing;
        let alone = |k: usize| &missing[k..=k];
        let is_wanted = |i: usize| wanted.binary_search(&i).is_ok();
        let mut take_column = |differencer: &mut Differencer, k: usize, is_sound: bool| {
            if !is_sound {
                differencer.change.fill(0.0);
            }
            let j = missing[k];
            grade_column(differencer, point, j);
            let earlier = &missing[k.saturating_sub(COMPARED_COLUMNS)..k];
            differencer.is_suspect |= is_asymmetric(differencer, matrix, earlier, j);
            store_column(differencer, matrix, j);
        };
        differencer.difference_groups(
            site.evaluator,
            point,
            missing.len(),
            &alone,
            &is_wanted,
            &mut take_column,
        )
    }
}

/// Records how far the difference that has just been taken in variable `j` can be trusted.
fn grade_column(differencer: &mut Differencer, point: &Point, j: usize) {
    let diagonal = differencer.change[j] * differencer.steps[j].recip();
    differencer.grade(point, j, diagonal);
}

/// Whether that difference disagrees with one of the columns `others` where they cross, by more
/// than rounding and truncation explain.
fn is_asymmetric(differencer: &Differencer, matrix: &Matrix, others: &[usize], j: usize) -> bool {
    let per_step = differencer.steps[j].recip();
    others.iter().filter(|&&i| matrix.known[i]).any(|&i| {
        let from_i = EntryEstimate { column: i, value: matrix.dense.get(i, j) };
        let from_j = EntryEstimate { column: j, value: differencer.change[i] * per_step };
        let diagonals = differencer.change[j] * per_step * matrix.dense.get(i, i);
        differencer.conflict(from_i, from_j, diagonals)
    })
}

/// Stores that difference as column `j`, blended with the known columns where it crosses them.
fn store_column(differencer: &Differencer, matrix: &mut Matrix, j: usize) {
    let per_step = differencer.steps[j].recip();
    matrix.dense.for_each_in_row(j, |i, entry| {
        let slope = differencer.change[i] * per_step;
        let estimate = if slope.is_finite() { slope } else { 0.0 };
        *entry = if matrix.known[i] {
            let from_i = EntryEstimate { column: i, value: *entry };
            let from_j = EntryEstimate { column: j, value: estimate };
            differencer.blend(from_i, from_j)
        } else {
            estimate
        };
    });
    matrix.known[j] = true;
}
