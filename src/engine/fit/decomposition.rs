//! The singular value decomposition of a Jacobian J.
//!
//! It is always taken of the triangle R of J = QR, which is N × N and has the same singular values
//! and right singular vectors.

use super::jacobian::MeasuredJacobian;
use super::no_error_bars::NoErrorBars;
use super::rank::SvdWithErrors;
use crate::engine::{EPS, OutOfMemory};
use crate::linalg::memory::zeros;
use crate::linalg::qr::Qr;
use crate::linalg::rectangular::times;
use crate::linalg::svd::Svd;
use crate::linalg::vector::norm;

/// The rounding error of a singular value of a matrix with columns of unit length, over the square
/// root of its larger dimension.
const SINGULAR_VALUE_ROUNDING: f64 = 4.0 * EPS;

/// The SVD of a Jacobian. Its room is claimed before a run, so that none is wasted for lack of it.
pub struct JacobianSvd {
    n: usize,
    qr: Qr,
    svd: Svd,
    is_found: bool,
}

impl JacobianSvd {
    /// For `m` residuals of `n` variables.
    pub fn reserve(m: usize, n: usize) -> Result<Self, OutOfMemory> {
        Ok(Self { n, qr: Qr::reserve(m, n)?, svd: Svd::reserve(n, n)?, is_found: false })
    }

    /// From R, as a square by columns.
    pub fn decompose_triangle(&mut self, triangle: &[f64]) {
        self.is_found = self.svd.decompose(triangle, self.n).is_ok();
    }

    /// From the whole Jacobian of `residuals`, by columns.
    pub fn decompose(&mut self, jacobian: &[f64], residuals: &[f64]) {
        self.is_found = self.qr.factorise(jacobian, residuals)
            && self.svd.decompose(self.qr.triangle(), self.n).is_ok();
    }

    /// The last decomposition. `None` if there has been none, or it failed.
    pub fn found(&self) -> Option<&Svd> {
        self.is_found.then_some(&self.svd)
    }
}

/// The QR factors of a Jacobian. `None` if they, or the residuals, are not finite.
fn factorise(jacobian: &[f64], residuals: &[f64]) -> Result<Option<Qr>, OutOfMemory> {
    let m = residuals.len();
    let mut qr = Qr::reserve(m, jacobian.len() / m)?;
    Ok(if qr.factorise(jacobian, residuals) { Some(qr) } else { None })
}

/// The SVD of J with its columns scaled to unit length, so that the units of the variables do not
/// affect the rank.
pub struct ScaledSvd {
    /// The lengths of the columns of J.
    pub column_norms: Vec<f64>,
    pub svd: Svd,
    /// The error of each singular value, as far as it has been estimated.
    errors: Vec<f64>,
}

impl ScaledSvd {
    /// For the columns `free` of an `n` × `n` triangle.
    pub fn of_triangle(triangle: &[f64], n: usize, free: &[usize]) -> Result<Self, NoErrorBars> {
        Self::of_columns(n, free.len(), &|k| &triangle[free[k] * n..][..n])
    }

    /// For a Jacobian from differences. The error of the singular value with vector v is ‖E v‖,
    /// where E is the Jacobian's error, scaled as its columns are.
    pub fn of_differences(measured: &MeasuredJacobian) -> Result<Self, NoErrorBars> {
        let MeasuredJacobian { residuals, jacobian, error } = measured;
        let count = jacobian.len() / residuals.len();
        let qr = factorise(jacobian, residuals)?.ok_or(NoErrorBars::NotMeasured)?;
        let mut scaled = Self::of_columns(count, count, &|k| &qr.triangle()[k * count..][..count])?;
        let mut step = zeros(count)?;
        let mut change = zeros(residuals.len())?;
        for (k, vector) in scaled.svd.right_vectors().chunks(count).enumerate() {
            for j in 0..count {
                step[j] = over_norm(vector[j], scaled.column_norms[j]);
            }
            times(error, &step, &mut change);
            scaled.errors[k] = norm(&change);
        }
        Ok(scaled)
    }

    fn of_columns<'a>(
        rows: usize,
        count: usize,
        column: &dyn Fn(usize) -> &'a [f64],
    ) -> Result<Self, NoErrorBars> {
        let mut column_norms = zeros(count)?;
        let mut scaled = zeros(rows * count)?;
        for k in 0..count {
            column_norms[k] = norm(column(k));
            for (scaled, &entry) in scaled[k * rows..].iter_mut().zip(column(k)) {
                *scaled = over_norm(entry, column_norms[k]);
            }
        }
        let mut svd = Svd::reserve(rows, count)?;
        svd.decompose(&scaled, rows).or(Err(NoErrorBars::NotMeasured))?;
        Ok(Self { column_norms, svd, errors: zeros(count)? })
    }

    /// Adds to the errors that of rounding, for `m` residuals of `n` variables.
    pub fn add_rounding_error(&mut self, m: usize, n: usize) {
        let rounding = SINGULAR_VALUE_ROUNDING * (m.max(n) as f64).sqrt();
        for error in &mut self.errors {
            *error += rounding;
        }
    }

    pub fn with_errors(&self) -> SvdWithErrors<'_> {
        SvdWithErrors {
            values: self.svd.values(),
            errors: &self.errors,
            vectors: self.svd.right_vectors(),
        }
    }
}

/// Divides by the norm of a column. A column of zeros stays zero.
fn over_norm(entry: f64, norm: f64) -> f64 {
    if norm > 0.0 { entry / norm } else { 0.0 }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::engine::testing::assert_near;

    #[test]
    fn orthogonal_columns_have_their_norms_as_singular_values() {
        let mut room = JacobianSvd::reserve(3, 2).unwrap();
        room.decompose(&[3.0, 0.0, 4.0, 0.0, 2.0, 0.0], &[1.0; 3]);
        let svd = room.found().unwrap();
        assert_near(svd.values()[0], 5.0);
        assert_near(svd.values()[1], 2.0);
        room.decompose(&[f64::NAN; 6], &[1.0; 3]);
        assert!(room.found().is_none());
    }

    #[test]
    fn the_scaled_values_do_not_depend_on_units() {
        for unit in [1e-30, 1.0, 1e30] {
            // The columns are at an angle whose cosine is 0.6.
            let triangle = [1.0, 0.0, 0.6 * unit, 0.8 * unit];
            let scaled = ScaledSvd::of_triangle(&triangle, 2, &[0, 1]).unwrap();
            assert_near(scaled.column_norms[1], unit);
            assert_near(scaled.svd.values()[0], 1.6f64.sqrt());
            assert_near(scaled.svd.values()[1], 0.4f64.sqrt());
        }
    }

    #[test]
    fn the_error_of_one_column_is_relative_to_its_length() {
        let measured = MeasuredJacobian {
            residuals: vec![1.0; 2],
            jacobian: vec![30.0, 40.0],
            error: vec![0.0, 0.5],
        };
        assert_near(ScaledSvd::of_differences(&measured).unwrap().errors[0], 0.01);
    }
}
