//! The quadratic that steps 2 and 3 have measured, in the steps of its lines.

use super::couplings::Couplings;
use super::lines::{Line, LineKind, Lines};
use super::scaled_hessian::{LeastEigenpair, LineLimits, ScaledHessian};
use crate::engine::OutOfMemory;
use crate::engine::sampler::Sampler;
use crate::linalg::memory::collected;

/// Without its harmless couplings the quadratic gives worse Newton steps. So they are dropped only if
/// its least eigenvalue is below this.
const RELAXED_BELOW: f64 = 0.4;

pub struct SampledQuadratic {
    pub lines: Lines,
    pub couplings: Couplings,
    /// The indices of the curved lines.
    pub curved: Vec<usize>,
    /// On the curved lines and the level ones. It is nowhere above the measured quadratic.
    pub quadratic: ScaledHessian,
    pub weakest: LeastEigenpair,
}

impl SampledQuadratic {
    pub fn new(lines: Lines, couplings: Couplings, negligible: f64) -> Result<Self, OutOfMemory> {
        let members =
            lines.select(|line| matches!(line.kind, LineKind::Curved | LineKind::Level))?;
        // A level line is given the most curvature that it could hide. The quadratic is then definite
        // just if no coupling leads from that line to a gain that counts.
        let entry = |i: usize, k: usize| match &lines.lines[k] {
            line if i == k && line.kind == LineKind::Level => 2.0 * (negligible + line.value_error),
            _ => couplings.second[i][k],
        };
        let mut quadratic = ScaledHessian::new(lines.len(), &members, entry)?;
        let mut weakest = quadratic.weakest()?;

        if members.iter().filter(|&&k| lines.lines[k].leaves_bound).count() > 1 {
            let within_bounds = |i: usize, k: usize| {
                let are_one_way =
                    i != k && lines.lines[i].leaves_bound && lines.lines[k].leaves_bound;
                harmful_part(entry(i, k), are_one_way)
            };
            let mut relaxed = ScaledHessian::new(lines.len(), &members, within_bounds)?;
            let relaxed_weakest = relaxed.weakest()?;
            if weakest.curvature < RELAXED_BELOW && relaxed_weakest.curvature >= weakest.curvature {
                (quadratic, weakest) = (relaxed, relaxed_weakest);
            }
        }
        let curved = lines.select(|line| line.kind == LineKind::Curved)?;
        Ok(Self { lines, couplings, curved, quadratic, weakest })
    }

    pub fn curved_lines(&self) -> impl Iterator<Item = &Line> {
        self.curved.iter().map(|&k| &self.lines.lines[k])
    }

    /// How far each line can go before it takes beyond a bound a variable that it alone moves.
    pub fn limits(&self, sampler: &Sampler) -> Result<Vec<LineLimits>, OutOfMemory> {
        let (directions, x) = (&self.lines.directions, &sampler.point().x);
        collected((0..self.lines.len()).map(|k| {
            if !directions.is_sole_mover(k) {
                return LineLimits { lower: f64::NEG_INFINITY, upper: f64::INFINITY };
            }
            let (j, step) = (directions.variables[k], self.lines.lines[k].step());
            let [behind, ahead] =
                sampler.bounds().room_along(j, x[j], step * directions.speed(k, j));
            LineLimits { lower: -behind, upper: ahead }
        }))
    }

    /// Sets `z` to the minimum along the curved lines and within their limits, were their slopes
    /// `slopes`. Returns its gain, or `None` if the quadratic is not definite.
    pub fn minimise(
        &mut self,
        sampler: &Sampler,
        slopes: &[f64],
        z: &mut [f64],
    ) -> Result<Option<f64>, OutOfMemory> {
        let limits = self.limits(sampler)?;
        self.quadratic.minimise(&self.curved, slopes, &limits, z)
    }

    /// What the measured quadratic curves by over `z`.
    pub fn rise_at(&self, z: &[f64]) -> f64 {
        let mut rise = 0.0;
        for &i in &self.curved {
            for &k in &self.curved {
                rise += 0.5 * z[i] * self.couplings.second[i][k] * z[k];
            }
        }
        rise
    }
}

/// Two lines that both leave bounds cannot lower F through a positive coupling. Without this,
/// x² + y² + 4 x y on x, y ≥ 0 would seem to be a saddle.
fn harmful_part(coupling: f64, are_one_way: bool) -> f64 {
    if are_one_way { coupling.min(0.0) } else { coupling }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::engine::testing::assert_table;

    #[test]
    fn only_a_positive_coupling_of_two_one_way_lines_is_harmless() {
        assert_table(
            |(coupling, are_one_way)| harmful_part(coupling, are_one_way),
            [
                ("positive", (4.0, true), 0.0),
                ("negative", (-4.0, true), -4.0),
                ("one can go back", (4.0, false), 4.0),
            ],
        );
    }
}
