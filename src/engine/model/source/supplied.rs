//! Second derivatives from the objective itself.

use super::interface::Source;
use super::site::Site;
use crate::engine::Bounds;
use crate::engine::model::matrix::Matrix;
use crate::engine::model::quadratic::Quadratic;
use crate::engine::problem::{Point, Stop};
use crate::linalg::strict_triangle;
use crate::linalg::symmetric::Symmetric;

#[derive(Default)]
pub struct Supplied {
    was_not_finite: bool,
}

impl Source for Supplied {
    fn compute_hessian(
        &mut self,
        matrix: &mut Matrix,
        site: &mut Site,
        wanted: &[usize],
        _budget: f64,
    ) -> Result<bool, Stop> {
        let point = &*site.point;
        let bounds = site.evaluator.bounds;
        let n = point.x.len();
        matrix.make_dense()?;
        matrix.mark_all_unknown();
        // The objective often reuses what its last evaluation worked out.
        site.evaluator.revisit(point)?;
        // It writes into the memory of the factors, and finds the gradient where the diagonal goes.
        let (entries, room) = matrix.dense.entries_and_room(n + strict_triangle(n).max(1));
        let (diagonal, lower) = room.split_at_mut(n);
        diagonal.copy_from_slice(&point.g);
        if let Some(supplier) = site.evaluator.objective.second_derivatives() {
            supplier.hessian(&point.x, lower, diagonal)?;
        }

        let supplied = SuppliedHessian { diagonal, lower };
        supplied.copy_to(entries, point, bounds);
        self.was_not_finite = !supplied.is_finite_on(wanted);
        for (j, known) in matrix.known.iter_mut().enumerate() {
            *known = !bounds.is_constant(j) && point.g[j].is_finite();
        }
        site.scale.learn(point, wanted, |j| matrix.diagonal(j))?;
        Ok(true)
    }

    fn last_hessian_was_not_finite(&self) -> bool {
        self.was_not_finite
    }
}

/// A Hessian as the objective writes it.
struct SuppliedHessian<'a> {
    diagonal: &'a [f64],
    /// The strict lower triangle, by rows.
    lower: &'a [f64],
}

impl SuppliedHessian<'_> {
    /// Row `i`, up to the diagonal.
    fn row(&self, i: usize) -> &[f64] {
        &self.lower[strict_triangle(i)..][..i]
    }

    /// An entry that is not finite becomes zero. So does the diagonal entry of one of its two
    /// variables, so that the matrix cannot pass for positive definite. That is the row's variable
    /// if a bound holds it, and otherwise the column's.
    fn copy_to(&self, matrix: &mut Symmetric, point: &Point, bounds: Bounds) {
        let finite_or_zero = |value: f64| if value.is_finite() { value } else { 0.0 };
        for (i, &diagonal) in self.diagonal.iter().enumerate() {
            *matrix.entry(i, i) = finite_or_zero(diagonal);
            for (j, &value) in self.row(i).iter().enumerate() {
                *matrix.entry(i, j) = finite_or_zero(value);
                if !value.is_finite() {
                    let zeroed = if point.can_descend(bounds, i) { j } else { i };
                    *matrix.entry(zeroed, zeroed) = 0.0;
                }
            }
        }
    }

    /// Whether the rows and columns `variables`, which are ascending, are finite.
    fn is_finite_on(&self, variables: &[usize]) -> bool {
        variables.iter().all(|&i| {
            let row = self.row(i);
            let mut earlier = variables.iter().take_while(|&&j| j < i);
            self.diagonal[i].is_finite() && earlier.all(|&j| row[j].is_finite())
        })
    }
}
