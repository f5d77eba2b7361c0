//! A minimiser that shares nothing with the library, to judge its claims by. It is slow and plain:
//! damped Newton steps, in a box, on a small problem with an exact gradient.

use crate::harness::Objective;

/// The least value that it finds between `lower` and `upper`, which are finite.
pub fn lowest_within(objective: Objective, start: &[f64], lower: &[f64], upper: &[f64]) -> f64 {
    let n = start.len();
    let at = |x: &[f64]| {
        let mut g = vec![0.0; n];
        (objective(x, &mut g), g)
    };
    let width = |j: usize| upper[j] - lower[j];
    let (mut x, (mut f, mut g)) = (start.to_vec(), at(start));
    for _ in 0..12 {
        let is_free =
            |&j: &usize| (x[j] > lower[j] || g[j] < 0.0) && (x[j] < upper[j] || g[j] > 0.0);
        let free: Vec<usize> = (0..n).filter(is_free).collect();
        // Each row of the Hessian, in widths of the box, and then its right-hand side.
        let row = |&j: &usize| -> Vec<f64> {
            let mut beside = x.clone();
            beside[j] += 1e-6 * width(j);
            let other = at(&beside).1;
            let entries = free.iter().map(|&i| 1e6 * (other[i] - g[i]) * width(i));
            entries.chain([-g[j] * width(j)]).collect()
        };
        let system: Vec<Vec<f64>> = free.iter().map(row).collect();
        let size = system.iter().flatten().fold(0.0, |size, entry| entry.abs().max(size));
        let (from, before) = (x.clone(), f);
        for damping in (-12..2).map(|power| size * 10f64.powi(power)) {
            let mut trial = from.clone();
            for (&j, step) in free.iter().zip(solved(system.clone(), damping)) {
                trial[j] = (from[j] + step * width(j)).clamp(lower[j], upper[j]);
            }
            let (value, slopes) = at(&trial);
            if value < f {
                (x, f, g) = (trial, value, slopes);
            }
        }
        if before - f <= 1e-9 * f.abs() {
            break;
        }
    }
    f
}

/// By Gauss-Jordan elimination, with `damping` added to the diagonal.
fn solved(mut system: Vec<Vec<f64>>, damping: f64) -> Vec<f64> {
    let n = system.len();
    for k in 0..n {
        system[k][k] += damping;
        let pivot: Vec<f64> = system[k].iter().map(|entry| entry / system[k][k]).collect();
        for row in &mut system {
            let factor = row[k];
            row.iter_mut().zip(&pivot).for_each(|(entry, source)| *entry -= factor * source);
        }
        system[k] = pivot;
    }
    system.iter().map(|row| row[n]).collect()
}

#[test]
fn it_follows_a_curved_valley_to_a_bound() {
    let lowest = lowest_within(&crate::objectives::rosenbrock, &[0.7, 0.5], &[0.0; 2], &[0.9; 2]);
    assert!((lowest - 0.01).abs() < 1e-9, "{lowest}");
}
