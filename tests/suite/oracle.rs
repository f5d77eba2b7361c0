//! Minimisers that share nothing with the library, to judge its claims by. They are slow and plain,
//! and need an exact gradient.

use crate::harness::Objective;
use crate::models::Model;

/// The least value of a model's F within its bounds, by projected steepest descent. It is proved to be
/// right to a relative 1e-11, so an oracle that has not converged cannot hide a wrong answer.
pub fn minimum_of(model: &Model) -> f64 {
    let n = model.start.len();
    let clamp = |j: usize, x: f64| x.clamp(model.lower[j], model.upper[j]);
    let mut x: Vec<f64> = (0..n).map(|j| clamp(j, 0.0)).collect();
    let (mut f, mut g) = value_and_gradient(model, &x);
    let mut length = 0.5;
    for _ in 0..10_000 {
        // The Hessian of a model is at least 2 I, so F(x + d) ≥ F(x) + g · d + ‖d‖² for every d.
        let most_gain = |j: usize| {
            let d = clamp(j, x[j] - 0.5 * g[j]) - x[j];
            -(g[j] * d + d * d)
        };
        if (0..n).map(most_gain).sum::<f64>() <= 1e-11 * f {
            return f;
        }
        let trial: Vec<f64> = (0..n).map(|j| clamp(j, x[j] - length * g[j])).collect();
        let (trial_f, trial_g) = value_and_gradient(model, &trial);
        if trial_f < f {
            x = trial;
            f = trial_f;
            g = trial_g;
            length *= 1.25;
        } else {
            length *= 0.5;
        }
    }
    panic!("the oracle did not converge on {model:?}");
}

/// A model's F and gradient at `x`.
pub fn value_and_gradient(model: &Model, x: &[f64]) -> (f64, Vec<f64>) {
    let mut f = [0.0];
    let mut g = vec![0.0; x.len()];
    model.evaluate(x, &mut f, &mut g);
    (f[0], g)
}

/// The most Newton steps of `lowest_within`. It starts near a minimum.
const MAX_NEWTON_STEPS: usize = 12;

/// The least value that damped Newton steps find between `lower` and `upper`, which are finite.
pub fn lowest_within(objective: Objective, start: &[f64], lower: &[f64], upper: &[f64]) -> f64 {
    let n = start.len();
    let at = |x: &[f64]| {
        let mut g = vec![0.0; n];
        (objective(x, &mut g), g)
    };
    let width = |j: usize| upper[j] - lower[j];
    let mut x = start.to_vec();
    let (mut f, mut g) = at(start);
    for _ in 0..MAX_NEWTON_STEPS {
        let is_free =
            |&j: &usize| (x[j] > lower[j] || g[j] < 0.0) && (x[j] < upper[j] || g[j] > 0.0);
        let free: Vec<usize> = (0..n).filter(is_free).collect();
        // Each row of the Hessian, in widths of the box, and then its right-hand side.
        let row = |&j: &usize| -> Vec<f64> {
            let mut beside = x.clone();
            beside[j] += 1e-6 * width(j);
            let (_, other) = at(&beside);
            let entries = free.iter().map(|&i| 1e6 * (other[i] - g[i]) * width(i));
            entries.chain([-g[j] * width(j)]).collect()
        };
        let system: Vec<Vec<f64>> = free.iter().map(row).collect();
        let size = system.iter().flatten().fold(0.0, |size, entry| entry.abs().max(size));
        let from = x.clone();
        let before = f;
        for damping in (-12..2).map(|power| size * 10f64.powi(power)) {
            let mut trial = from.clone();
            for (&j, step) in free.iter().zip(solved(system.clone(), damping)) {
                trial[j] = (from[j] + step * width(j)).clamp(lower[j], upper[j]);
            }
            let (value, slopes) = at(&trial);
            if value < f {
                x = trial;
                f = value;
                g = slopes;
            }
        }
        if before - f <= 1e-9 * f.abs() {
            break;
        }
    }
    f
}

/// Solves by Gauss-Jordan elimination, with `damping` added to the diagonal. Each row ends with its
/// right-hand side.
pub fn solved(mut system: Vec<Vec<f64>>, damping: f64) -> Vec<f64> {
    let n = system.len();
    for k in 0..n {
        system[k][k] += damping;
        let pivot: Vec<f64> = system[k].iter().map(|entry| entry / system[k][k]).collect();
        for row in &mut system {
            let factor = row[k];
            for (entry, source) in row.iter_mut().zip(&pivot) {
                *entry -= factor * source;
            }
        }
        system[k] = pivot;
    }
    system.iter().map(|row| row[n]).collect()
}

#[test]
fn newton_follows_a_curved_valley_to_a_bound() {
    let lowest = lowest_within(&crate::objectives::rosenbrock, &[0.7, 0.5], &[0.0; 2], &[0.9; 2]);
    assert!((lowest - 0.01).abs() < 1e-9, "{lowest}");
}
