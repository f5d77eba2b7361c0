//! What the Jacobian J says of a fit: its rank, the variables that it leaves open, and (2 JᵀJ)⁻¹.
//!
//! All comes from the singular values of J with columns of unit length, so units do not matter.

use super::Solution;
use super::error_bars::{Inverse, Unavailable};
use super::function::Ledger;
use super::jacobian::{self, Differences};
use crate::engine::fit::Covariance;
use crate::engine::{self, EPS, Ending, Objective, Settings, Shape};
use crate::linalg::memory::{collected, make_room, zeros};
use crate::linalg::qr::Qr;
use crate::linalg::rectangular::times;
use crate::linalg::svd::Svd;
use crate::linalg::vector::norm;

/// A singular value counts if it is this many times its error.
const CLEAR: f64 = 20.0;
/// The run's forward differences serve if no singular value is below this many times the square
/// root of F's relative error, which is about their own error.
const SAFE: f64 = 1e5;

/// The singular values and vectors of J over the norms of its columns.
struct Spectrum {
    norms: Vec<f64>,
    svd: Svd,
}

impl Spectrum {
    /// For `columns` of a square matrix of this order.
    fn new(
        (triangle, order): (&[f64], usize),
        columns: impl ExactSizeIterator<Item = usize>,
    ) -> Result<Self, Unavailable> {
        let count = columns.len();
        let (mut norms, mut scaled) = (zeros(count)?, zeros(order * count)?);
        for (k, j) in columns.enumerate() {
            let column = &triangle[j * order..][..order];
            norms[k] = norm(column);
            for (scaled, entry) in scaled[k * order..].iter_mut().zip(column) {
                *scaled = if norms[k] > 0.0 { entry / norms[k] } else { 0.0 };
            }
        }
        let mut svd = Svd::reserve(order, count)?;
        svd.decompose(&scaled, order).map_err(|_| Unavailable::Stale)?;
        Ok(Self { norms, svd })
    }

    fn vectors(&self) -> impl Iterator<Item = &[f64]> {
        self.svd.right_vectors().chunks(self.norms.len())
    }

    /// From central differences. Also gives the error of each singular value.
    fn measured(differences: &Differences) -> Result<(Self, Vec<f64>), Unavailable> {
        let Differences { residuals, jacobian, discrepancy } = differences;
        let (m, count) = (residuals.len(), jacobian.len() / residuals.len());
        let mut qr = Qr::reserve(m, count)?;
        if !qr.factorise(jacobian, residuals) {
            return Err(Unavailable::Stale);
        }
        let spectrum = Self::new((qr.triangle(), count), 0..count)?;
        let (mut errors, mut step, mut change) = (zeros(count)?, zeros(count)?, zeros(m)?);
        for (error, vector) in errors.iter_mut().zip(spectrum.vectors()) {
            for ((step, share), &length) in step.iter_mut().zip(vector).zip(&spectrum.norms) {
                *step = if length > 0.0 { share / length } else { 0.0 };
            }
            times(discrepancy, &step, &mut change);
            *error = norm(&change);
        }
        Ok((spectrum, errors))
    }
}

/// Sets the solution's rank, and adds to its undetermined variables. There are `m` residuals.
pub fn analyse(
    found: &engine::Solution,
    (objective, m): (&mut dyn Objective, usize),
    ledger: &Ledger,
    settings: &Settings,
    solution: &mut Solution,
) -> Result<Inverse, Unavailable> {
    let (last, triangle) = (found.progress(), found.triangle.as_ref().ok_or(Unavailable::Stale)?);
    let measured = match found.ending {
        Ending::Minimum(measured) => Some(measured),
        Ending::Unresolved(_) => None,
        _ => return Err(Unavailable::Stale),
    };
    if last.free.is_empty() {
        solution.rank = Some(0);
        let nothing = Inverse::Jacobian(Covariance::new(&[], Vec::new(), 0.5), Vec::new());
        return measured.map(|_| nothing).ok_or(Unavailable::Stale);
    }
    let mut spectrum = Spectrum::new((triangle, last.x.len()), last.free.iter().copied())?;
    let mut errors = zeros(last.free.len())?;
    let noise = measured.map_or(0.0, |measured| measured.noise()).max(settings.noise);
    let precision = (noise / last.f).max(EPS);
    let is_safe = measured.is_some()
        && settings.interval == 0.0
        && spectrum.svd.values().iter().all(|&value| value > SAFE * precision.sqrt());
    if !objective.has_gradient() && !is_safe {
        let scales = (&spectrum.norms[..], precision, settings.max_step);
        let differences = jacobian::measure((objective, m), ledger, &last, scales)?;
        (spectrum, errors) = Spectrum::measured(&differences)?;
    }
    let rounding = 4.0 * EPS * (m.max(last.x.len()) as f64).sqrt();
    errors.iter_mut().for_each(|error| *error += rounding);
    solution.rank = Some(rank(&spectrum, &errors, last.free, &mut solution.undetermined)?);

    let is_irregular = measured.is_some_and(|measured| measured.shape() != Shape::Regular);
    if solution.rank != Some(last.free.len()) || is_irregular {
        return Err(Unavailable::Singular);
    }
    measured.ok_or(Unavailable::Stale)?;
    let vectors = collected(spectrum.svd.right_vectors().iter().copied())?;
    Ok(Inverse::Jacobian(Covariance::new(spectrum.svd.values(), vectors, 0.5), spectrum.norms))
}

/// Adds to `undetermined` each variable that has a part in a direction that does not count.
fn rank(
    spectrum: &Spectrum,
    errors: &[f64],
    free: &[usize],
    undetermined: &mut Vec<usize>,
) -> Result<usize, Unavailable> {
    let values = spectrum.svd.values();
    let counts = |&k: &usize| values[k] > CLEAR * errors[k];
    let least = (0..free.len()).filter(counts).map(|k| values[k]).fold(f64::INFINITY, f64::min);
    make_room(undetermined, free.len())?;
    for (k, vector) in spectrum.vectors().enumerate().filter(|(k, _)| !counts(k)) {
        // A singular vector is off by about its error over the gap to the others (Wedin, 1972).
        let blur = (CLEAR * errors[k] / least).clamp(1e-6, 0.5 / (free.len() as f64).sqrt());
        for (&j, share) in free.iter().zip(vector) {
            if let (true, Err(place)) = (share.abs() > blur, undetermined.binary_search(&j)) {
                undetermined.insert(place, j);
            }
        }
    }
    Ok((0..free.len()).filter(counts).count())
}
