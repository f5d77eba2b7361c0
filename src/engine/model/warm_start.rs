//! The inverse Hessian that a caller saves from one run, and hands to the next.

use super::Matrix;
use crate::engine::differences::Submatrix;
use crate::engine::{Bounds, OutOfMemory, Start};
use crate::linalg::dense_ldl::DenseLdl;
use crate::linalg::memory::{collected, reserved, zeros};

/// The Hessian that the start's hint stands for. `None` if there is no hint, or it is not definite.
pub fn hessian(start: &Start, bounds: Bounds) -> Result<Option<Submatrix>, OutOfMemory> {
    let (n, inverse) = (start.x.len(), start.inverse_hessian);
    if inverse.is_empty() {
        return Ok(None);
    }
    let mut variables = reserved(n)?;
    variables.extend((0..n).filter(|&j| inverse[j * n + j] > 0.0 && !bounds.is_constant(j)));
    inverted(Submatrix::new(&variables, |i, j| inverse[i * n + j])?)
}

/// Writes the N × N inverse of the rows and columns `free` of a dense matrix, with NaN elsewhere.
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
    inverse
        .iter_mut()
        .enumerate()
        .for_each(|(at, entry)| *entry = part.get(at / n, at % n).unwrap_or(f64::NAN));
    Ok(true)
}

fn inverted(mut part: Submatrix) -> Result<Option<Submatrix>, OutOfMemory> {
    let m = part.variables.len();
    let (mut factors, mut column) = (DenseLdl::reserve(m)?, zeros(m)?);
    if m == 0 || !factors.factorise(&part.matrix, &collected(0..m)?, |_| 0.0) {
        return Ok(None);
    }
    for k in 0..m {
        column.fill(0.0);
        column[k] = 1.0;
        factors.solve(&mut column);
        if !crate::linalg::vector::all_finite(&column) {
            return Ok(None);
        }
        (k..m).for_each(|i| *part.matrix.entry(i, k) = column[i]);
    }
    Ok(Some(part))
}
