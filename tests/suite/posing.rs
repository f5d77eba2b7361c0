//! Poses a sum of squares through each of the Rust interface's four kinds of problem.

use crate::dual::{Dual, differentiated, sum};
use boxnewton::Problem;

/// Residual `i` at a point.
pub type Misfit<'a> = &'a dyn Fn(&[Dual], usize) -> Dual;

/// From values, with a gradient, from residuals, and with a Jacobian.
pub fn posed_four_ways(m: usize, misfit: Misfit<'_>) -> [Problem<'_>; 4] {
    let squares = move |x: &[Dual]| sum((0..m).map(|i| misfit(x, i).squared()));
    let constants = |x: &[f64]| Vec::from_iter(x.iter().map(|&x| Dual::from(x)));
    let residuals = move |x: &[f64], residuals: &mut [f64]| {
        for (i, residual) in residuals.iter_mut().enumerate() {
            *residual = misfit(&constants(x), i).value;
        }
    };
    let with_jacobian = move |x: &[f64], residuals: &mut [f64], jacobian: &mut [f64]| {
        let mut row = vec![0.0; x.len()];
        for i in 0..m {
            residuals[i] = differentiated(|x| misfit(x, i))(x, &mut row);
            for (j, &slope) in row.iter().enumerate() {
                jacobian[j * m + i] = slope;
            }
        }
    };
    [
        Problem::from_values(move |x| squares(&constants(x)).value),
        Problem::from_gradient(differentiated(squares)),
        Problem::from_residuals(m, residuals),
        Problem::from_jacobian(m, with_jacobian),
    ]
}

/// a exp(−t / u) + b exp(−t / v) at the `i`th of eight times, with x = (a, b, u, v).
pub fn two_decays(x: &[Dual], i: usize) -> Dual {
    let t = [0.5, 1.0, 2.0, 3.0, 4.0, 6.0, 8.0, 10.0][i];
    x[0] * (-t / x[2]).exp() + x[1] * (-t / x[3]).exp()
}
