//! Profile limits by a fine scan, to judge the library's by. It shares nothing with the library: each
//! point is found by Levenberg and Marquardt's method, from the one just before it.

use crate::objectives::dot;
use crate::oracle::solved;

/// The residuals at a point, and their derivatives by each variable in turn.
pub type Residuals<'a> = &'a dyn Fn(&[f64]) -> (Vec<f64>, Vec<Vec<f64>>);

/// The most that √(rise / rise wanted) may change in a step.
const MAX_ROOT_CHANGE: f64 = 0.02;
/// The most that a step is of the distance so far.
const MAX_STEP_SHARE: f64 = 0.05;
/// The scan ends this many first steps from the minimum.
const HORIZON: f64 = 1e9;

/// How one side of a profile ends.
#[derive(Clone, Copy, Debug)]
pub enum End {
    /// It reaches the level at this value.
    Crossing(f64),
    Bound,
    /// It jumps, or the horizon is reached, below the level.
    Open,
    /// It goes below the minimum.
    Lower,
}

pub struct Scan<'a> {
    pub residuals: Residuals<'a>,
    pub lower: &'a [f64],
    pub upper: &'a [f64],
}

impl Scan<'_> {
    fn value(&self, x: &[f64]) -> f64 {
        let (residuals, _) = (self.residuals)(x);
        dot(&residuals, &residuals)
    }

    /// Minimises over every variable but `held`, and returns the sum of squares.
    pub fn minimise(&self, x: &mut Vec<f64>, held: usize) -> f64 {
        let mut f = self.value(x);
        let mut damping = 1e-6;
        for _ in 0..500 {
            let (trial, trial_f) = self.damped_step(x, held, damping);
            if trial_f < f {
                let has_converged = f - trial_f < 1e-12 * f && damping <= 1e-6;
                (*x, f) = (trial, trial_f);
                damping = (0.1 * damping).max(1e-15);
                if has_converged {
                    break;
                }
            } else if damping > 1e4 {
                break;
            } else {
                damping *= 10.0;
            }
        }
        f
    }

    fn damped_step(&self, x: &[f64], held: usize, damping: f64) -> (Vec<f64>, f64) {
        let (residuals, columns) = (self.residuals)(x);
        let slope = |j: usize| dot(&columns[j], &residuals);
        let length = |j: usize| dot(&columns[j], &columns[j]).sqrt();
        let can_move = |&j: &usize| {
            let has_room = if slope(j) > 0.0 { x[j] > self.lower[j] } else { x[j] < self.upper[j] };
            j != held && has_room && length(j) > 0.0
        };
        let free: Vec<usize> = (0..x.len()).filter(can_move).collect();
        let row = |&i: &usize| -> Vec<f64> {
            let cosines = free.iter().map(|&j| dot(&columns[i], &columns[j]) / length(j));
            cosines.chain([-slope(i)]).map(|entry| entry / length(i)).collect()
        };
        let mut trial = x.to_vec();
        for (&j, step) in free.iter().zip(solved(free.iter().map(row).collect(), damping)) {
            trial[j] = (x[j] + step / length(j)).clamp(self.lower[j], self.upper[j]);
        }
        let f = self.value(&trial);
        (trial, f)
    }

    /// Follows the profile of variable `j` from the minimum `best`, upwards if `sign` is 1.
    pub fn follow(&self, best: &[f64], j: usize, rise: f64, sign: f64) -> End {
        let least = self.value(best);
        let (_, columns) = (self.residuals)(best);
        // With the others constant, F would rise by about a ten-thousandth of `rise` in this step.
        let first_step = (0.01 * (rise / dot(&columns[j], &columns[j])).sqrt())
            .min(0.01 * best[j].abs().max(self.upper[j].min(1e-3)));
        let bound = if sign > 0.0 { self.upper[j] } else { self.lower[j] };
        let mut x = best.to_vec();
        let mut root = 0.0;
        let mut step = first_step;
        while x[j] != bound {
            let distance = (x[j] - best[j]).abs();
            if distance > HORIZON * first_step || step < 1e-9 * distance.max(1e-9 * first_step) {
                return End::Open;
            }
            let mut next = x.clone();
            next[j] = (x[j] + sign * step).clamp(self.lower[j], self.upper[j]);
            let risen = (self.minimise(&mut next, j) - least) / rise;
            if risen < -1e-3 {
                return End::Lower;
            }
            let next_root = risen.abs().sqrt();
            if next_root.is_nan() || (next_root - root).abs() > MAX_ROOT_CHANGE {
                step *= 0.5;
            } else if next_root >= 1.0 {
                return End::Crossing(x[j] + (next[j] - x[j]) * (1.0 - root) / (next_root - root));
            } else {
                (x, root) = (next, next_root);
                step = (1.5 * step).min(first_step.max(MAX_STEP_SHARE * distance));
            }
        }
        End::Bound
    }
}

#[test]
fn the_scan_finds_the_limits_of_a_skewed_and_curved_valley() {
    // The best x[1] makes the second residual zero, which leaves the profile ln² x[0].
    let residuals = |x: &[f64]| {
        let columns = vec![vec![1.0 / x[0], -18.0 * x[0]], vec![0.0, 9.0]];
        (vec![x[0].ln(), 9.0 * (x[1] - x[0] * x[0])], columns)
    };
    let scan = Scan { residuals: &residuals, lower: &[0.5, 0.0], upper: &[9.0; 2] };
    assert!(matches!(scan.follow(&[1.0; 2], 0, 1.0, -1.0), End::Bound));
    let upper = scan.follow(&[1.0; 2], 0, 1.0, 1.0);
    assert!(matches!(upper, End::Crossing(x) if (x - 1f64.exp()).abs() < 1e-3), "{upper:?}");
}
