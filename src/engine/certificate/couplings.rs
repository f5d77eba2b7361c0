//! Step 3: the second derivative for each pair of lines, in their steps.
//!
//! A line that is no parabola may be leaving the floor of a curved valley. Its samples then give the
//! other lines a slope that is the same on both sides, and what that would win back is noted too.

use super::lines::{Line, LineKind, LineParabola, Lines};
use super::plan::SlopeSource;
use crate::engine::OutOfMemory;
use crate::engine::differences::{Submatrix, Verdict};
use crate::engine::problem::Stop;
use crate::engine::sampler::Sampler;
use crate::linalg::memory::reserved;
use crate::linalg::square::Square;

/// A line that stiffens by more than this is mostly quartic.
const QUARTIC_STIFFENING: f64 = 2.0;
/// (x + y)⁴ has odd terms of 8 at (1, 1), where (x + y)² has 2. Without this factor, quartics that
/// are only weakly coupled would seem to make a saddle.
const QUARTIC_COUPLING: f64 = 4.0;
/// The most coupling that a wall is taken to explain, over its height: twice that of (x + y)⁴.
const WALL_COUPLING: f64 = 8.0;

pub struct Couplings {
    /// Symmetric. Its diagonal is twice the rises.
    pub second: Square,
    /// The most that two gradients differed on one coupling, over the rises. Zero from values.
    pub asymmetry: f64,
}

impl Couplings {
    pub fn measure(sampler: &mut Sampler, lines: &mut Lines) -> Result<Self, Stop> {
        let mut couplings = Self { second: Square::zero(lines.len())?, asymmetry: 0.0 };
        for (k, line) in lines.lines.iter().enumerate() {
            couplings.set(k, k, 2.0 * line.fit.rise);
        }
        match lines.method {
            SlopeSource::Gradients => couplings.read_gradients(lines),
            SlopeSource::Values => couplings.sample_pairs(sampler, lines)?,
        }
        let bent = lines.select(Line::is_bent)?;
        for (place, &i) in bent.iter().enumerate() {
            for &k in &bent[..place] {
                let walls = [i, k].map(|k| lines.lines[k].regained);
                couplings.set(i, k, beyond_walls(couplings.second[i][k], walls));
            }
        }
        Ok(couplings)
    }

    fn set(&mut self, i: usize, k: usize, entry: f64) {
        (self.second[i][k], self.second[k][i]) = (entry, entry);
    }

    /// Each pair has been measured twice, once at the samples of each line.
    fn read_gradients(&mut self, lines: &mut Lines) {
        for i in 0..lines.len() {
            for k in 0..i {
                let along_k =
                    LineParabola::through(lines.lines[k].nodes(), lines.slope_changes(i, k));
                let along_i =
                    LineParabola::through(lines.lines[i].nodes(), lines.slope_changes(k, i));
                let mean = 0.5 * along_i.slope + 0.5 * along_k.slope;
                match [i, k].map(|k| lines.lines[k].is_parabola()) {
                    [true, true] => {
                        let size = self.second[i][i].sqrt() * self.second[k][k].sqrt();
                        self.asymmetry = self.asymmetry.max((along_i.slope - mean).abs() / size);
                        self.set(i, k, mean);
                    }
                    // The samples of a parabola are the nearer to the point.
                    [true, false] => {
                        self.set(i, k, along_i.slope);
                        lines.lines[k].regained += gain_from(along_k.rise, &lines.lines[i]);
                    }
                    [false, true] => {
                        self.set(i, k, along_k.slope);
                        lines.lines[i].regained += gain_from(along_i.rise, &lines.lines[k]);
                    }
                    [false, false] => self.set(i, k, mean),
                }
            }
        }
    }

    /// One more value for each pair of parabolas, and two for any other pair that is not held.
    fn sample_pairs(&mut self, sampler: &mut Sampler, lines: &mut Lines) -> Result<(), Stop> {
        let corners = corners(lines)?;
        let place = |at: usize, x: &mut [f64]| {
            let Corner { first, second, node } = corners[at];
            lines.advance(first, 1.0, x);
            lines.advance(second, lines.lines[second].nodes()[node], x);
        };
        let changes = sampler.changes(corners.len(), &place)?;
        let mut mixed = [0.0; 2];
        for (Corner { first, second, node }, change) in corners.into_iter().zip(changes) {
            let (one, other) = (&lines.lines[first], &lines.lines[second]);
            mixed[node] = change - one.changes[1] - other.changes[node];
            if node == 0 {
                continue;
            } else if other.is_parabola() {
                self.set(first, second, mixed[1]);
                continue;
            }
            let along = LineParabola::through(other.nodes(), mixed);
            let are_quartics = one.fit.stiffening.min(other.fit.stiffening) > QUARTIC_STIFFENING;
            let coupling = if are_quartics { along.slope / QUARTIC_COUPLING } else { along.slope };
            self.set(first, second, coupling);
            if one.is_parabola() {
                lines.lines[second].regained += gain_from(along.rise, one);
            }
        }
        Ok(())
    }

    /// The Hessian in the variables. Where the samples showed nothing, it is what was expected.
    pub fn hessian(&self, lines: &Lines, negligible: f64) -> Result<Submatrix, OutOfMemory> {
        let derivative = |i: usize, k: usize| {
            let (one, other, entry) = (&lines.lines[i], &lines.lines[k], self.second[i][k]);
            let band = negligible + one.value_error + other.value_error;
            if ![one, other].iter().all(|line| shows_curvature(line, lines.method, band)) {
                return if i == k { lines.directions.curvatures[k] } else { 0.0 };
            }
            // An entry is twice a rise.
            let is_level = one.kind == LineKind::Level || other.kind == LineKind::Level;
            let is_error = is_level && entry.abs() <= 2.0 * band;
            let derivative = entry / one.step() / other.step();
            if derivative.is_finite() && !is_error { derivative } else { 0.0 }
        };
        lines.directions.hessian(&Square::new(lines.len(), derivative)?)
    }
}

/// Whether a line's samples say anything of the Hessian, if changes within `band` do not count. Noise
/// or a jump over a very short step would pass for a huge curvature, and spoil every later round.
fn shows_curvature(line: &Line, method: SlopeSource, band: f64) -> bool {
    match line.kind {
        LineKind::Curved => true,
        LineKind::Held => method == SlopeSource::Gradients,
        LineKind::Level => line.gross_rise() > band || !line.ends_at_bound,
        LineKind::Unknown => match line.stride.verdict {
            Verdict::Fits => true,
            Verdict::Weak => line.gross_rise() > band,
            Verdict::Again | Verdict::Strong | Verdict::Rough => false,
        },
    }
}

/// The part of the coupling of two bent lines that is not explained by their climbing the same wall
/// of a valley, to these `heights`. Without this, an F that rotations leave unchanged looks a saddle.
fn beyond_walls(coupling: f64, heights: [f64; 2]) -> f64 {
    let explained = WALL_COUPLING * heights[0].sqrt() * heights[1].sqrt();
    coupling - coupling.min(explained).max(-explained)
}

/// What a Newton step along a parabola gains from a `slope`.
fn gain_from(slope: f64, parabola: &Line) -> f64 {
    slope / (4.0 * parabola.fit.rise) * slope
}

/// A sample one step along line `first`, and at a node of line `second`.
#[derive(Clone, Copy)]
struct Corner {
    first: usize,
    second: usize,
    node: usize,
}

/// If a line of a pair is no parabola, it is the second, and both its nodes are sampled in order.
fn corners(lines: &Lines) -> Result<Vec<Corner>, OutOfMemory> {
    let coupled = lines.select(|line| line.kind != LineKind::Held)?;
    let mut corners = reserved(coupled.len() * coupled.len())?;
    for (place, &i) in coupled.iter().enumerate() {
        for &k in &coupled[..place] {
            let [first, second] = if lines.lines[i].is_parabola() { [i, k] } else { [k, i] };
            if !lines.lines[second].is_parabola() {
                corners.push(Corner { first, second, node: 0 });
            }
            corners.push(Corner { first, second, node: 1 });
        }
    }
    Ok(corners)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::engine::testing::assert_table;

    #[test]
    fn a_shared_wall_explains_only_so_much_of_a_coupling() {
        assert_table(
            |coupling| beyond_walls(coupling, [1.0, 4.0]),
            [
                ("all of it", 15.0, 0.0),
                ("some of it", 20.0, 4.0),
                ("some of a negative one", -20.0, -4.0),
            ],
        );
    }
}
