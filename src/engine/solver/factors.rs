//! The factors of the Hessian of the free variables, at the point where a run has ended.

use crate::engine::differences::Submatrix;
use crate::engine::model::{Matrix, Model, Site};
use crate::engine::problem::Stop;
use crate::engine::solution::Factors;
use crate::engine::{Ending, OutOfMemory, Summary};
use crate::linalg::memory::indices;

/// Factorises the Hessian that the certificate `measured`, if that covers the variables `free` and the
/// caller supplies none. Otherwise, if the factors are `required`, it takes the model's Hessian, which
/// is computed whatever its price.
pub fn factorise(
    site: &mut Site,
    model: &mut Model,
    free: &[usize],
    measured: Option<&Submatrix>,
    ending: Ending,
    required: bool,
) -> Result<Option<Factors>, Stop> {
    if free.is_empty() || matches!(ending, Ending::NotFiniteAtStart | Ending::OutOfMemory) {
        return Ok(None);
    }
    let is_partial = measured.is_some_and(|hessian| !covers(hessian, free));
    let is_supplied = site.evaluator.objective.second_derivatives().is_some();
    if let Some(hessian) = measured
        && !is_partial
        && !is_supplied
    {
        return Ok(Some(factorise_measured(hessian, free)?));
    }
    // A caller who has stopped the run must not be called again.
    let is_available = !matches!(ending, Ending::Halted(_)) || model.is_fresh_for(free);
    if !(required && is_available && model.renew(site, free, f64::INFINITY)?) {
        return Ok(None);
    }
    let mut factors = Factors::new(std::mem::take(model.matrix_mut()), free)?;
    // A variable that the certificate left out has bounds too close to show any curvature. Its row of
    // the model's Hessian is then only error, which must not spoil a minimum.
    factors.is_definite |= is_partial && matches!(ending, Ending::Minimum(_));
    Ok(Some(factors))
}

fn covers(hessian: &Submatrix, free: &[usize]) -> bool {
    free.iter().all(|&j| hessian.get(j, j).is_some())
}

fn factorise_measured(hessian: &Submatrix, free: &[usize]) -> Result<Factors, OutOfMemory> {
    let part = Submatrix::new(free, |i, j| hessian.get(i, j).unwrap_or(0.0))?;
    let rows = indices(part.variables.len())?;
    Factors::new(Matrix::from_dense(part.matrix)?, &rows)
}

/// What a summary says of the Hessian: see the fields of the same names in `Summary`.
#[derive(Clone, Copy)]
#[cfg_attr(test, derive(Debug, PartialEq))]
pub struct Conditioning {
    pub definite: bool,
    pub condition: f64,
}

impl Conditioning {
    pub fn of(factors: &Factors) -> Self {
        Self { definite: factors.is_definite, condition: factors.matrix.condition() }
    }

    /// What to say where there are no factors. The search's `summary` describes its last model. That
    /// may not stand in for factors that were `required`, and its claim to be definite stands only at
    /// a minimum. A Hessian of no variables is definite.
    pub fn without_factors(
        summary: &Summary,
        required: bool,
        is_minimum: bool,
        has_free_variables: bool,
    ) -> Self {
        if required {
            Self { definite: !has_free_variables, condition: 0.0 }
        } else if is_minimum {
            Self { definite: summary.definite, condition: summary.condition }
        } else {
            Self { definite: !has_free_variables, condition: summary.condition }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::engine::Move;
    use crate::engine::testing::assert_table;

    #[test]
    fn the_search_s_model_stands_in_for_factors_only_if_they_were_not_required() {
        let summary = Summary {
            iteration: 1,
            evaluations: 1,
            gradient_calls: 0,
            arrival: Move::Newton,
            step_length: 1.0,
            gradient_norm: 1.0,
            condition: 7.0,
            definite: true,
        };
        let said = |definite, condition| Conditioning { definite, condition };
        assert_table(
            |(required, is_minimum, has_free_variables)| {
                Conditioning::without_factors(&summary, required, is_minimum, has_free_variables)
            },
            [
                ("at a minimum", (false, true, true), said(true, 7.0)),
                ("elsewhere", (false, false, true), said(false, 7.0)),
                ("required", (true, false, true), said(false, 0.0)),
                ("required, with nothing free", (true, true, false), said(true, 0.0)),
            ],
        );
    }
}
