//! The inverse Hessian at a minimum, good enough for error bars.
//!
//! The certificate only has to show that F curves upwards. A rise that beats the noise can reach
//! beyond where F is quadratic, so here the Hessian is measured again: by central `differences`, at
//! several `distances`, until two of them agree. The directions are conjugate, so an error of 1% in
//! the differences is one of about 1% in the inverse, however ill-conditioned the problem is.
//!
//! | File | Job |
//! |---|---|
//! | `differences` | Central differences along the directions |
//! | `distances` | The distances at which they are taken |
//! | `estimate` | One estimate of the Hessian, and how two are compared |
//! | `covariance` | The result: factors for the inverse Hessian, or why there are none |

mod covariance;
mod differences;
mod distances;
mod estimate;

pub use covariance::{Covariance, Refusal};

use crate::engine::MAX_SAMPLED_VARIABLES;
use crate::engine::certificate::grade::{Measured, Shape};
use crate::engine::certificate::notes::Notes;
use crate::engine::certificate::plan::SlopeSource;
use crate::engine::differences::Submatrix;
use crate::engine::model::{Matrix, Model};
use crate::engine::problem::Stop;
use crate::engine::sampler::Sampler;
use crate::linalg::memory::{copied, indices};
use crate::linalg::symmetric::Symmetric;
use differences::CentralDifferences;
use distances::{SMALL_ERROR, best_estimate};

/// A supplied Hessian that products confirm to this share is better than any differences.
const MAX_SUPPLIED_HINT_ERROR: f64 = 1e-3;
/// Differences that match a supplied Hessian to this share have only their own errors to add.
const MAX_GAP_TO_SUPPLIED: f64 = 1e-9;
/// Two measurements of a curvature may differ by this share, since each has an error of its own.
const MAX_DIAGONAL_GAP: f64 = 2.0 * SMALL_ERROR;

/// For the variables `free`, at the minimum that the sampler is on. This may take the hint's
/// matrix.
pub fn error_bars(
    sampler: &mut Sampler,
    measured: &Measured,
    notes: &Notes,
    free: &[usize],
    hint: &mut Model,
) -> Result<Result<Covariance, Refusal>, Stop> {
    let facts = HessianFacts {
        shape: measured.shape(),
        has_redundant: !notes.redundant.is_empty(),
        free: free.len(),
        is_supplied: sampler.has_second_derivatives(),
        is_hint_fresh: hint.is_fresh(),
        hint_error: notes.hint_error.unwrap_or(f64::INFINITY),
    };
    match facts.choose() {
        HessianChoice::Refuse(refusal) => Ok(Err(refusal)),
        HessianChoice::TakeHint => {
            let rows = copied(free)?;
            Ok(Covariance::new(std::mem::take(hint.matrix_mut()), rows)?)
        }
        HessianChoice::Measure => {
            let Some(mut hessian) = measure_hessian(sampler, notes, free, hint)? else {
                return Ok(Err(Refusal::TooRough));
            };
            // A supplied Hessian that the differences confirm is the more exact of the two.
            let supplied = |i: usize, j: usize| hint.entry(i, j, sampler.scale());
            if facts.is_supplied && facts.is_hint_fresh && confirms(&hessian, free, &supplied) {
                hessian = Submatrix::new(free, supplied)?.matrix;
            }
            Ok(Covariance::new(Matrix::from_dense(hessian)?, indices(free.len())?)?)
        }
        HessianChoice::MeasureDeterminedPart => measure_determined_part(sampler, notes, free, hint),
    }
}

/// A generalised inverse of a singular Hessian: that with the redundant variables held. Their own rows
/// are those of the identity, and mean nothing.
fn measure_determined_part(
    sampler: &mut Sampler,
    notes: &Notes,
    free: &[usize],
    hint: &Model,
) -> Result<Result<Covariance, Refusal>, Stop> {
    if free.iter().all(|j| notes.undetermined.binary_search(j).is_ok()) {
        return Ok(Err(Refusal::Singular));
    }
    let mut rest = copied(free)?;
    rest.retain(|j| notes.redundant.binary_search(j).is_err());
    let Some(matrix) = measure_hessian(sampler, notes, &rest, hint)? else {
        return Ok(Err(Refusal::Singular));
    };
    let rank = rest.len();
    let part = Submatrix { variables: rest, matrix };
    let whole = Submatrix::new(free, |i, j| part.get(i, j).unwrap_or(f64::from(i == j)))?.matrix;
    let covariance = Covariance::new(Matrix::from_dense(whole)?, indices(free.len())?)?;
    Ok(covariance.map(|covariance| covariance.with_rank(rank)))
}

/// What decides where the Hessian comes from.
#[derive(Clone, Copy)]
struct HessianFacts {
    shape: Shape,
    /// Whether F would be regular, if some variables that are known were held.
    has_redundant: bool,
    /// The number of free variables.
    free: usize,
    /// Whether the caller supplies second derivatives.
    is_supplied: bool,
    is_hint_fresh: bool,
    /// See `Notes::hint_error`. Infinite if no products were compared with the hint.
    hint_error: f64,
}

#[derive(Debug, PartialEq)]
enum HessianChoice {
    /// The search's own Hessian, which products have confirmed.
    TakeHint,
    Measure,
    /// Measure it with the redundant variables held.
    MeasureDeterminedPart,
    Refuse(Refusal),
}

impl HessianFacts {
    fn choose(&self) -> HessianChoice {
        if self.has_redundant {
            HessianChoice::MeasureDeterminedPart
        } else if self.shape != Shape::Regular {
            HessianChoice::Refuse(Refusal::Singular)
        } else if self.is_supplied && self.hint_error <= MAX_SUPPLIED_HINT_ERROR {
            HessianChoice::TakeHint
        } else if self.free <= MAX_SAMPLED_VARIABLES {
            HessianChoice::Measure
        } else if self.hint_error <= SMALL_ERROR {
            HessianChoice::TakeHint
        } else if self.is_hint_fresh {
            // There is a Hessian, but the products did not confirm it.
            HessianChoice::Refuse(Refusal::TooRough)
        } else {
            HessianChoice::Refuse(Refusal::TooLarge)
        }
    }
}

/// The Hessian of the variables `free`, from the gradient if that can be used and otherwise from
/// values. `None` if it could not be measured well enough.
fn measure_hessian(
    sampler: &mut Sampler,
    notes: &Notes,
    free: &[usize],
    hint: &Model,
) -> Result<Option<Symmetric>, Stop> {
    let certified = notes.best_hessian(free, hint, sampler.scale())?;
    sampler.set_curvatures(free, |j| certified.get(j, j).unwrap_or(0.0));
    if free.is_empty() {
        return Ok(Some(Symmetric::default()));
    }
    if sampler.has_gradient() {
        let hessian = measure_from(SlopeSource::Gradients, sampler, &certified)?;
        // A gradient that the certificate doubted must give the curvatures that F gave.
        let agrees_with_f = |hessian: &Symmetric| diagonals_agree(hessian, &certified.matrix);
        if !notes.doubts_gradient || hessian.as_ref().is_some_and(agrees_with_f) {
            return Ok(hessian);
        }
    }
    measure_from(SlopeSource::Values, sampler, &certified)
}

/// The Hessian, if two distances agree on it. `guess` chooses the directions.
fn measure_from(
    source: SlopeSource,
    sampler: &mut Sampler,
    guess: &Submatrix,
) -> Result<Option<Symmetric>, Stop> {
    let differences = CentralDifferences::new(sampler, guess, source)?;
    let best = best_estimate(sampler, &differences)?;
    let hessian = differences.in_variables(&best.estimate, &guess.variables)?;
    Ok(if best.is_usable() { Some(hessian) } else { None })
}

fn diagonals_agree(one: &Symmetric, other: &Symmetric) -> bool {
    (0..other.order()).all(|a| (one.get(a, a) / other.get(a, a) - 1.0).abs() <= MAX_DIAGONAL_GAP)
}

/// Whether the `measured` Hessian of the variables `free` is the `supplied` one, but for rounding.
fn confirms(measured: &Symmetric, free: &[usize], supplied: &dyn Fn(usize, usize) -> f64) -> bool {
    let gap = |a: usize, b: usize| {
        let scale = measured.get(a, a).sqrt() * measured.get(b, b).sqrt();
        (supplied(free[a], free[b]) - measured.get(a, b)).abs() / scale
    };
    (0..free.len()).all(|a| (0..=a).all(|b| gap(a, b) <= MAX_GAP_TO_SUPPLIED))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::engine::testing::assert_table;

    /// [[4, `coupling`], [`coupling`, `last`]].
    fn matrix(coupling: f64, last: f64) -> Symmetric {
        Submatrix::new(&[0, 1], |i, j| [[4.0, coupling], [coupling, last]][i][j]).unwrap().matrix
    }

    #[test]
    fn the_hint_is_taken_only_if_products_confirmed_it_well_enough() {
        use HessianChoice::*;
        let few = HessianFacts {
            shape: Shape::Regular,
            has_redundant: false,
            free: 200,
            is_supplied: false,
            is_hint_fresh: true,
            hint_error: 1e-4,
        };
        let supplied = HessianFacts { is_supplied: true, ..few };
        let many = HessianFacts { free: 201, hint_error: 0.04, ..few };
        let unconfirmed = HessianFacts { hint_error: 0.06, ..many };
        let singular = || Refuse(Refusal::Singular);
        assert_table(
            |facts: HessianFacts| facts.choose(),
            [
                ("few variables", few, Measure),
                ("supplied", supplied, TakeHint),
                ("supplied, and rough", HessianFacts { hint_error: 0.01, ..supplied }, Measure),
                ("a flat minimum", HessianFacts { shape: Shape::Flat, ..supplied }, singular()),
                (
                    "a redundancy",
                    HessianFacts { has_redundant: true, ..few },
                    MeasureDeterminedPart,
                ),
                ("many variables", many, TakeHint),
                ("many, and not confirmed", unconfirmed, Refuse(Refusal::TooRough)),
                (
                    "many, and no Hessian",
                    HessianFacts { is_hint_fresh: false, ..unconfirmed },
                    Refuse(Refusal::TooLarge),
                ),
            ],
        );
    }

    #[test]
    fn diagonals_must_agree_to_a_tenth() {
        assert_table(
            |last| diagonals_agree(&matrix(0.0, last), &matrix(1.0, 1.0)),
            [("near", 1.09, true), ("too high", 1.11, false), ("too low", 0.89, false)],
        );
    }

    #[test]
    fn a_supplied_hessian_is_confirmed_only_to_rounding() {
        let is_confirmed = |coupling| {
            let supplied = matrix(coupling, 1.0);
            confirms(&matrix(1.0, 1.0), &[0, 1], &|i, j| supplied.get(i, j))
        };
        assert_table(is_confirmed, [("rounding", 1.0 + 1e-9, true), ("more", 1.0 + 1e-8, false)]);
    }
}
