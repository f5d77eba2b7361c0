//! The inverse Hessian that a caller saves from one run, and hands to the next.

use super::matrix::Matrix;
use crate::engine::differences::Submatrix;
use crate::engine::{Bounds, OutOfMemory, Start};
use crate::linalg::dense_ldl::DenseLdl;
use crate::linalg::memory::{indices, reserved, zeros};
use crate::linalg::vector::all_finite;

/// The inverse of `start.inverse_hessian`, for the variables that can move and have a positive
/// diagonal entry there. `None` if the caller gave none, or it is not definite.
pub fn hessian(start: &Start, bounds: Bounds) -> Result<Option<Submatrix>, OutOfMemory> {
    let n = start.x.len();
    let inverse = start.inverse_hessian;
    if inverse.is_empty() {
        return Ok(None);
    }
    let mut variables = reserved(n)?;
    variables.extend((0..n).filter(|&j| inverse[j * n + j] > 0.0 && !bounds.is_constant(j)));
    inverted(Submatrix::new(&variables, |i, j| inverse[i * n + j])?)
}

/// Writes the N × N inverse of the rows and columns `free` of `matrix`, with NaN elsewhere.
/// Returns false, and writes nothing, unless they are known and definite.
pub fn invert_known(
    matrix: &Matrix,
    free: &[usize],
    inverse: &mut [f64],
) -> Result<bool, OutOfMemory> {
    if !matrix.knows(free) {
        return Ok(false);
    }
    let part = Submatrix::new(free, |i, j| matrix.entry(i, j).unwrap_or(0.0))?;
    let Some(part) = inverted(part)? else { return Ok(false) };
    let n = matrix.known.len();
    for (position, entry) in inverse.iter_mut().enumerate() {
        *entry = part.get(position / n, position % n).unwrap_or(f64::NAN);
    }
    Ok(true)
}

/// `None` if `part` is empty or not definite, or its inverse overflows.
fn inverted(mut part: Submatrix) -> Result<Option<Submatrix>, OutOfMemory> {
    let order = part.variables.len();
    let mut factors = DenseLdl::reserve(order)?;
    let mut column = zeros(order)?;
    if order == 0 || !factors.factorise(&part.matrix, &indices(order)?, |_| 0.0) {
        return Ok(None);
    }
    for k in 0..order {
        column.fill(0.0);
        column[k] = 1.0;
        factors.solve(&mut column);
        if !all_finite(&column) {
            return Ok(None);
        }
        for (i, &value) in column.iter().enumerate().skip(k) {
            *part.matrix.entry(i, k) = value;
        }
    }
    Ok(Some(part))
}
