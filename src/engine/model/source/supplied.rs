//! Second derivatives from the objective itself.

use super::{Site, Source};
use crate::engine::model::{Matrix, Quadratic};
use crate::engine::problem::Stop;
use crate::linalg::strict_triangle;

#[derive(Default)]
pub struct Supplied {
    is_unsound: bool,
}

impl Source for Supplied {
    fn is_unsound(&self) -> bool {
        self.is_unsound
    }

    /// A variable with an entry that is not finite gets a zero on its diagonal, so that the matrix
    /// cannot pass for positive definite.
    fn hessian(
        &mut self,
        matrix: &mut Matrix,
        site: &mut Site,
        wanted: &[usize],
        _: f64,
    ) -> Result<bool, Stop> {
        let (point, bounds, n) = (&*site.point, site.evaluator.bounds, site.point.x.len());
        matrix.make_dense()?;
        matrix.forget();
        // The objective often reuses what its last evaluation worked out.
        site.evaluator.revisit(point)?;
        let (diagonal, lower) =
            matrix.dense_factors.lend(n + strict_triangle(n).max(1)).split_at_mut(n);
        diagonal.copy_from_slice(&point.g);
        if let Some(supplier) = site.evaluator.objective.second_derivatives() {
            supplier.hessian(&point.x, lower, diagonal)?;
        }
        let finite_or_zero = |value: f64| if value.is_finite() { value } else { 0.0 };
        for i in 0..n {
            *matrix.dense.entry(i, i) = finite_or_zero(diagonal[i]);
            for (j, &value) in lower[strict_triangle(i)..][..i].iter().enumerate() {
                *matrix.dense.entry(i, j) = finite_or_zero(value);
                if !value.is_finite() {
                    let culprit = if point.can_descend(bounds, i) { j } else { i };
                    *matrix.dense.entry(culprit, culprit) = 0.0;
                }
            }
            matrix.known[i] = !bounds.is_constant(i) && point.g[i].is_finite();
        }
        let is_finite = |&i: &usize| {
            diagonal[i].is_finite()
                && wanted
                    .iter()
                    .take_while(|&&j| j < i)
                    .all(|&j| lower[strict_triangle(i) + j].is_finite())
        };
        self.is_unsound = !wanted.iter().all(is_finite);
        site.scale.learn(point, wanted, |j| matrix.diagonal(j));
        Ok(true)
    }
}
