//! The quadratic that steps 2 and 3 have measured, in the steps of its lines. Steps 4 to 6 work on
//! it.

use super::couplings::Couplings;
use super::lines::{Line, LineKind, Lines};
use super::scaled_hessian::{LeastEigenpair, LineLimits, ScaledHessian};
use crate::engine::OutOfMemory;
use crate::engine::sampler::Sampler;
use crate::linalg::memory::copied;

/// Without its harmless couplings the quadratic gives worse Newton steps. So they are dropped only
/// if its least eigenvalue is below this.
const MIN_EIGENVALUE_TO_KEEP_COUPLINGS: f64 = 0.4;

pub struct SampledQuadratic {
    pub lines: Lines,
    /// The second derivatives, as they were measured.
    pub couplings: Couplings,
    /// The indices of the curved lines.
    pub curved: Vec<usize>,
    /// The second derivatives that decide whether it is definite, on the curved lines and the level
    /// ones. See `second_derivative` and `harmful_part` for how they differ from `couplings`.
    pub hessian: ScaledHessian,
    /// Of `hessian`.
    pub weakest: LeastEigenpair,
}

impl SampledQuadratic {
    pub fn new(lines: Lines, couplings: Couplings, negligible: f64) -> Result<Self, OutOfMemory> {
        let members =
            lines.select(|line| matches!(line.kind, LineKind::Curved | LineKind::Level))?;
        let entry = |i: usize, k: usize| second_derivative(&lines, &couplings, i, k, negligible);
        let mut hessian = ScaledHessian::new(lines.len(), members, &entry)?;
        let mut weakest = hessian.least_eigenpair()?;

        let leaving_bounds = hessian.members().iter().filter(|&&k| lines[k].leaves_bound).count();
        if leaving_bounds > 1 {
            let harmful_entry = |i: usize, k: usize| {
                let both_leave_bounds = i != k && lines[i].leaves_bound && lines[k].leaves_bound;
                harmful_part(entry(i, k), both_leave_bounds)
            };
            let mut harmful =
                ScaledHessian::new(lines.len(), copied(hessian.members())?, &harmful_entry)?;
            let harmful_weakest = harmful.least_eigenpair()?;
            if should_drop_harmless(weakest.eigenvalue, harmful_weakest.eigenvalue) {
                hessian = harmful;
                weakest = harmful_weakest;
            }
        }
        let curved = lines.select(|line| line.kind == LineKind::Curved)?;
        Ok(Self { lines, couplings, curved, hessian, weakest })
    }

    pub fn curved_lines(&self) -> impl Iterator<Item = &Line> {
        self.curved.iter().map(|&k| &self.lines[k])
    }

    /// Sets `z` to the minimum along the curved lines and within their limits, were their slopes
    /// `slopes`. Returns its gain, or `None` if the quadratic is not definite.
    pub fn minimise(&mut self, sampler: &Sampler, slopes: &[f64], z: &mut [f64]) -> Option<f64> {
        self.hessian.minimise(&self.curved, slopes, &|k| limits_of(&self.lines, k, sampler), z)
    }

    /// ½ zᵀ M z on the curved lines, where M holds the couplings as they were measured.
    pub fn rise_at(&self, z: &[f64]) -> f64 {
        let mut rise = 0.0;
        for &i in &self.curved {
            for &k in &self.curved {
                rise += 0.5 * z[i] * self.couplings.matrix[i][k] * z[k];
            }
        }
        rise
    }
}

/// How far line `k` can go before it takes beyond a bound a variable that it alone moves.
pub fn limits_of(lines: &Lines, k: usize, sampler: &Sampler) -> LineLimits {
    let directions = &lines.directions;
    if !directions.is_sole_mover(k) {
        return LineLimits { lower: f64::NEG_INFINITY, upper: f64::INFINITY };
    }
    let j = directions.variables[k];
    let per_step = lines[k].step.length * directions.speed(k, j);
    let [behind, ahead] = sampler.bounds().room_along(j, sampler.point().x[j], per_step);
    LineLimits { lower: -behind, upper: ahead }
}

/// As it was measured, except that a level line is given the most curvature that it could hide. The
/// matrix is then definite just if no coupling leads from that line to more than a negligible gain.
fn second_derivative(
    lines: &Lines,
    couplings: &Couplings,
    i: usize,
    k: usize,
    negligible: f64,
) -> f64 {
    if i == k && lines[k].kind == LineKind::Level {
        2.0 * (negligible + lines[k].value_error)
    } else {
        couplings.matrix[i][k]
    }
}

/// Two lines that both leave bounds go only forwards, so a positive coupling cannot lower F: it is
/// *harmless*. Without this, x² + y² + 4 x y on x, y ≥ 0 would seem to be a saddle.
fn harmful_part(coupling: f64, both_leave_bounds: bool) -> f64 {
    if both_leave_bounds { coupling.min(0.0) } else { coupling }
}

/// Whether to drop the harmless couplings, given the least eigenvalue with and without them.
fn should_drop_harmless(with: f64, without: f64) -> bool {
    with < MIN_EIGENVALUE_TO_KEEP_COUPLINGS && without >= with
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::engine::testing::assert_table;

    #[test]
    fn only_a_positive_coupling_of_two_one_way_lines_is_harmless() {
        assert_table(
            |(coupling, both_leave_bounds)| harmful_part(coupling, both_leave_bounds),
            [
                ("positive", (4.0, true), 0.0),
                ("negative", (-4.0, true), -4.0),
                ("one can go back", (4.0, false), 4.0),
            ],
        );
    }

    #[test]
    fn harmless_couplings_are_dropped_only_if_that_is_needed_and_no_worse() {
        assert_table(
            |(with, without)| should_drop_harmless(with, without),
            [
                ("needed", (0.1, 0.9), true),
                ("not definite either way", (0.0, 0.0), true),
                ("not needed", (0.5, 0.9), false),
                ("worse", (0.2, 0.1), false),
            ],
        );
    }
}
