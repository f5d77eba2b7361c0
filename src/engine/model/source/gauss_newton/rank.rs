//! Which columns of a Jacobian are independent beyond their errors, and what is done about the others.

use super::GaussNewton;
use crate::engine::model::quadratic::Shift;
use crate::linalg::vector::{dot, largest_magnitude, norm, norm_of};
use std::f64::consts::SQRT_2;

/// A pivot is *resolved* if it is over this many times what the errors in the columns could make it.
const MIN_PIVOT_IN_ERRORS: f64 = 3.0;
/// The pivot of a level direction is raised to this many times what counts as level.
const LEVEL_PIVOT_FACTOR: f64 = 1e3;

/// The most that a move of one unit may do, along a direction that counts as level.
#[derive(Clone, Copy)]
pub struct LevelLimits {
    /// The norm of the change in the residuals.
    pub effect: f64,
    /// What the second-order term adds to F.
    pub rise: f64,
}

impl GaussNewton {
    /// Pivot `k` of T is the length of column k less a combination of the earlier ones. Sets the first
    /// k + 1 entries of `self.row` to the weights of those columns, and returns the pivot.
    fn combine_columns(&mut self, k: usize) -> f64 {
        let m = self.subset.len();
        self.row[k] = 1.0;
        for i in (0..k).rev() {
            let entries = &self.triangle[i * m..][i..=k];
            self.row[i] = -dot(&entries[1..], &self.row[i + 1..=k]) / entries[0];
        }
        self.triangle[k * m + k].abs()
    }

    /// Whether pivot `k` of T stands clear of the errors in the columns that make it up.
    fn is_resolved(&mut self, k: usize) -> bool {
        let pivot = self.combine_columns(k);
        self.resolves(pivot, &self.subset[..=k], &self.row)
    }

    /// Whether a combination of the columns of √2 R that has this `length` stands clear of their
    /// errors. It has these `weights` for these `variables`.
    pub fn resolves(&self, length: f64, variables: &[usize], weights: &[f64]) -> bool {
        let errors =
            variables.iter().zip(weights).map(|(&j, weight)| weight * self.column_errors[j]);
        length > MIN_PIVOT_IN_ERRORS * SQRT_2 * norm_of(errors) && length.is_normal()
    }

    /// ½ vᵀ S v for the weights v that `combine_columns` has set, or zero if S is not in use.
    fn second_order_rise(&self, k: usize) -> f64 {
        let mut rise = 0.0;
        if self.is_augmented {
            for (a, &i) in self.subset[..=k].iter().enumerate() {
                for (b, &j) in self.subset[..=k].iter().enumerate() {
                    rise += 0.5 * self.row[a] * self.second_order.get(i, j) * self.row[b];
                }
            }
        }
        rise
    }

    /// Makes pivot `k` of T at least `length`, so that the later columns no longer depend on its own.
    fn raise_pivot(&mut self, k: usize, length: f64) {
        let length = length.max(norm(self.column(self.subset[k])));
        self.row.fill(0.0);
        self.row[k] = if length.is_normal() { length } else { 1.0 };
        self.append_row();
    }

    /// Shows `take` a set of directions, among the variables `subset`, that are level within the
    /// `limits` or the errors in J. Each has an entry for the first few of `subset`, in its `unit`.
    pub fn find_level_directions(
        &mut self,
        subset: &[usize],
        unit: &dyn Fn(usize) -> f64,
        limits: LevelLimits,
        take: &mut dyn FnMut(&[f64]),
    ) {
        self.triangularise(subset, Shift::NONE);
        for k in 0..subset.len() {
            let is_resolved = self.is_resolved(k);
            let effect = self.combine_columns(k) / SQRT_2;
            let second_order_rise = self.second_order_rise(k);
            let speeds = &mut self.row[..=k];
            for (speed, &j) in speeds.iter_mut().zip(subset) {
                *speed /= unit(j);
            }
            let length = largest_magnitude(speeds.iter().copied());
            if !is_resolved || effect <= limits.effect * length {
                if second_order_rise <= limits.rise * length * length {
                    take(speeds);
                }
                self.raise_pivot(k, LEVEL_PIVOT_FACTOR * limits.effect / unit(subset[k]));
            }
        }
        self.subset.clear();
    }

    /// Shifts the diagonal of each variable whose pivot is not resolved, by so much that the step
    /// leaves it where it is. The others then take their whole step, which one shift for all would cut.
    pub(super) fn hold_dependent_variables(&mut self) {
        for k in 0..self.subset.len() {
            if !self.is_resolved(k) {
                self.raise_pivot(k, 0.0);
            }
        }
    }

    /// The condition of the columns that have been factorised: the most by which a combination of them
    /// is shorter than its terms.
    pub fn condition(&mut self) -> f64 {
        let mut condition = 1.0_f64;
        for k in 0..self.subset.len() {
            let pivot = self.combine_columns(k);
            let terms = (0..=k).map(|i| self.row[i] * norm(self.column(self.subset[i])));
            condition = condition.max(norm_of(terms) / pivot);
        }
        condition
    }

    /// Factorises the variables `subset` with no shift. Returns false, with no usable factors, unless
    /// their columns are independent beyond their errors and the Hessian is definite.
    pub fn factorise_if_resolved(&mut self, subset: &[usize]) -> bool {
        self.triangularise(subset, Shift::NONE);
        let is_resolved = (0..subset.len()).all(|k| self.is_resolved(k));
        self.finish_factors(is_resolved)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::engine::model::quadratic::Quadratic;

    /// The columns are (1, 0) and (2, `gap`), each with an error of 1e-8.
    fn model_with(gap: f64) -> GaussNewton {
        let mut model = GaussNewton::new(2).unwrap();
        model.set_first_order(&[1.0, 0.0, 2.0, gap], |_| true);
        model.column_errors.fill(1e-8);
        model
    }

    #[test]
    fn columns_are_independent_only_beyond_their_errors() {
        assert!(model_with(1e-6).factorise_if_resolved(&[0, 1]));
        assert!(!model_with(3e-8).factorise_if_resolved(&[0, 1]));
        assert!(model_with(3e-8).factorise_if_resolved(&[1]));
    }

    #[test]
    fn a_dependent_variable_is_held_and_the_other_takes_the_whole_step() {
        let mut model = model_with(1e-8);
        model.is_differenced = true;
        assert!(model.factorise(&[0, 1], Shift::NONE));
        // The gradient for the residuals (1, 1).
        let mut step = [0.0; 2];
        model.newton_step(&mut step, &[2.0, 4.0 + 2e-8], &[0, 1]);
        assert!((step[0] + 1.0).abs() < 1e-7 && step[1].abs() < 1e-7, "{step:?}");
    }

    #[test]
    fn a_direction_is_level_unless_either_term_of_the_hessian_curves_it() {
        let level_directions = |gap: f64, second_order: f64| {
            let mut model = model_with(gap);
            model.is_augmented = true;
            *model.second_order.entry(1, 1) = second_order;
            let mut found = Vec::new();
            let limits = LevelLimits { effect: 1e-3, rise: 0.1 };
            model.find_level_directions(&[0, 1], &|_| 1.0, limits, &mut |v| found.push(v.to_vec()));
            found
        };
        assert_eq!(level_directions(1e-4, 0.0), [[-2.0, 1.0]]);
        assert!(level_directions(0.1, 0.0).is_empty() && level_directions(1e-4, 10.0).is_empty());
    }
}
