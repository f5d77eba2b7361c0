//! Step 3: the second derivative for each pair of lines, in their steps. F can rise along every
//! line and fall between two of them, so level lines are coupled too.
//!
//! A line that is no parabola may be leaving the floor of a curved valley. Its samples then give
//! the other lines a slope that is the same on both sides. What a Newton step along those would win
//! back is added to its `Line::regained`.

use super::lines::{Line, LineKind, LineParabola, Lines};
use super::plan::SlopeSource;
use crate::engine::OutOfMemory;
use crate::engine::differences::{Submatrix, Verdict};
use crate::engine::problem::Stop;
use crate::engine::sampler::Sampler;
use crate::linalg::memory::reserved;
use crate::linalg::square::Square;

/// A line that stiffens by more than this is mostly quartic.
const MIN_QUARTIC_STIFFENING: f64 = 2.0;
/// (x + y)⁴ has odd terms of 8 at (1, 1), where (x + y)² has 2. Unless their coupling is divided by
/// this, quartics that are only weakly coupled seem to make a saddle.
const QUARTIC_COUPLING_FACTOR: f64 = 4.0;
/// The most coupling that the side of a valley is taken to explain, over the height that two lines
/// climb on it: twice that of (x + y)⁴.
const MAX_VALLEY_COUPLING: f64 = 8.0;

pub struct Couplings {
    /// The Hessian in the steps of the lines. Symmetric. Its diagonal is twice the rises.
    pub matrix: Square,
    /// The most that either measurement of a coupling differed from their mean, once the matrix is
    /// scaled to a unit diagonal. Zero from values, which measure each only once.
    pub asymmetry: f64,
}

impl Couplings {
    /// Also sets `Line::regained`.
    pub fn measure(sampler: &mut Sampler, lines: &mut Lines) -> Result<Self, Stop> {
        let mut couplings = Self { matrix: Square::zero(lines.len())?, asymmetry: 0.0 };
        for (k, line) in lines.iter().enumerate() {
            couplings.set(k, k, 2.0 * line.fit.rise);
        }
        match lines.source {
            SlopeSource::Gradients => {
                for i in 0..lines.len() {
                    for k in 0..i {
                        couplings.couple_by_gradients(lines, i, k);
                    }
                }
            }
            SlopeSource::Values => couplings.couple_by_values(sampler, lines)?,
        }
        couplings.discount_valleys(lines)?;
        Ok(couplings)
    }

    fn set(&mut self, i: usize, k: usize, entry: f64) {
        self.matrix[i][k] = entry;
        self.matrix[k][i] = entry;
    }

    /// Makes no calls, since step 2 has measured the pair twice: once at the samples of each line.
    fn couple_by_gradients(&mut self, lines: &mut Lines, i: usize, k: usize) {
        // How each line's slope changes along the other. The linear term is the coupling, and the
        // quadratic term is the slope that is the same on both sides.
        let along_k = LineParabola::through(lines[k].nodes(), lines.slope_changes(i, k));
        let along_i = LineParabola::through(lines[i].nodes(), lines.slope_changes(k, i));
        let mean = 0.5 * along_i.slope + 0.5 * along_k.slope;
        match [lines[i].is_parabola(), lines[k].is_parabola()] {
            [true, true] => {
                let scale = self.matrix[i][i].sqrt() * self.matrix[k][k].sqrt();
                self.asymmetry = self.asymmetry.max((along_i.slope - mean).abs() / scale);
                self.set(i, k, mean);
            }
            // If only one line is a parabola, its samples are the nearer to the point, and are
            // used.
            [true, false] => {
                self.set(i, k, along_i.slope);
                lines[k].regained += newton_gain(along_k.rise, lines[i].fit.rise);
            }
            [false, true] => {
                self.set(i, k, along_k.slope);
                lines[i].regained += newton_gain(along_i.rise, lines[k].fit.rise);
            }
            [false, false] => self.set(i, k, mean),
        }
    }

    /// Takes one more value for each pair of parabolas, and two for any other pair that is not
    /// held.
    fn couple_by_values(&mut self, sampler: &mut Sampler, lines: &mut Lines) -> Result<(), Stop> {
        let samples = pair_samples(lines)?;
        let place = |at: usize, x: &mut [f64]| {
            let PairSample { first, second, node } = samples[at];
            lines.advance(first, 1.0, x);
            lines.advance(second, lines[second].nodes()[node], x);
        };
        let changes = sampler.changes(samples.len(), &place)?;
        // At each node of the second line, the change in F that neither line gives alone.
        let mut mixed = [0.0; 2];
        for (PairSample { first, second, node }, change) in samples.into_iter().zip(changes) {
            mixed[node] = change - lines[first].changes[1] - lines[second].changes[node];
            let is_pair_complete = node == 1;
            if is_pair_complete {
                self.couple_from_mixed(lines, first, second, mixed);
            }
        }
        Ok(())
    }

    /// Couples a pair from its `mixed` changes. If `second` is a parabola, only `mixed[1]` was
    /// sampled.
    fn couple_from_mixed(
        &mut self,
        lines: &mut Lines,
        first: usize,
        second: usize,
        mixed: [f64; 2],
    ) {
        if lines[second].is_parabola() {
            self.set(first, second, mixed[1]);
            return;
        }
        let along = LineParabola::through(lines[second].nodes(), mixed);
        let stiffening = lines[first].fit.stiffening.min(lines[second].fit.stiffening);
        if stiffening > MIN_QUARTIC_STIFFENING {
            self.set(first, second, along.slope / QUARTIC_COUPLING_FACTOR);
        } else {
            self.set(first, second, along.slope);
        }
        if lines[first].is_parabola() {
            lines[second].regained += newton_gain(along.rise, lines[first].fit.rise);
        }
    }

    /// Applies `beyond_valley` to each pair of bent lines.
    fn discount_valleys(&mut self, lines: &Lines) -> Result<(), OutOfMemory> {
        let bent = lines.select(Line::is_bent)?;
        for (place, &i) in bent.iter().enumerate() {
            for &k in &bent[..place] {
                let heights = [lines[i].regained, lines[k].regained];
                self.set(i, k, beyond_valley(self.matrix[i][k], heights));
            }
        }
        Ok(())
    }

    /// The Hessian in the variables. Where the samples showed nothing, it is what was expected.
    pub fn hessian(&self, lines: &Lines, negligible: f64) -> Result<Submatrix, OutOfMemory> {
        let along = Square::new(lines.len(), |i, k| self.derivative(lines, i, k, negligible))?;
        lines.directions.hessian(&along)
    }

    /// The second derivative across directions `i` and `k`, no longer in their steps.
    fn derivative(&self, lines: &Lines, i: usize, k: usize, negligible: f64) -> f64 {
        let one = &lines[i];
        let other = &lines[k];
        let level_band = negligible + one.value_error + other.value_error;
        let is_measured = shows_curvature(one, lines.source, level_band)
            && shows_curvature(other, lines.source, level_band);
        if !is_measured {
            return if i == k { lines.directions.curvatures[k] } else { 0.0 };
        }
        let entry = self.matrix[i][k];
        let is_level = one.kind == LineKind::Level || other.kind == LineKind::Level;
        // An entry is twice a rise, so its band is twice as wide.
        let is_only_error = is_level && entry.abs() <= 2.0 * level_band;
        let derivative = entry / one.step.length / other.step.length;
        if derivative.is_finite() && !is_only_error { derivative } else { 0.0 }
    }
}

/// Whether a line's samples say anything of the Hessian, if changes within `level_band` do not
/// count. Noise or a jump over a very short step would pass for a huge curvature, and spoil every
/// later round.
fn shows_curvature(line: &Line, source: SlopeSource, level_band: f64) -> bool {
    let is_long_enough = line.gross_rise() > level_band;
    match line.kind {
        LineKind::Curved => true,
        LineKind::Held => source == SlopeSource::Gradients,
        LineKind::Level => is_long_enough || !line.ends_at_bound,
        LineKind::Unknown => match line.step.verdict {
            Verdict::Fits => true,
            Verdict::TooShort => is_long_enough,
            Verdict::Again | Verdict::TooLong | Verdict::Rough => false,
        },
    }
}

/// The part of the coupling of two bent lines that is not explained by their climbing the same side
/// of a valley, to these `heights`. Without this, an F that rotations leave unchanged looks a
/// saddle.
fn beyond_valley(coupling: f64, heights: [f64; 2]) -> f64 {
    let explained = MAX_VALLEY_COUPLING * heights[0].sqrt() * heights[1].sqrt();
    coupling - coupling.min(explained).max(-explained)
}

/// What a Newton step gains along a parabola with this `slope` and `rise`.
fn newton_gain(slope: f64, rise: f64) -> f64 {
    slope / (4.0 * rise) * slope
}

/// A sample one step along line `first`, and at a node (0 or 1) of line `second`.
#[derive(Clone, Copy)]
struct PairSample {
    first: usize,
    second: usize,
    node: usize,
}

/// The samples that couple the lines from values. If a line of a pair is no parabola, it is the
/// second, and both its nodes are sampled in order.
fn pair_samples(lines: &Lines) -> Result<Vec<PairSample>, OutOfMemory> {
    let coupled = lines.select(|line| !line.is_held())?;
    let mut samples = reserved(coupled.len() * coupled.len())?;
    for (place, &i) in coupled.iter().enumerate() {
        for &k in &coupled[..place] {
            let [first, second] = if lines[i].is_parabola() { [i, k] } else { [k, i] };
            if !lines[second].is_parabola() {
                samples.push(PairSample { first, second, node: 0 });
            }
            samples.push(PairSample { first, second, node: 1 });
        }
    }
    Ok(samples)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::engine::testing::assert_table;

    #[test]
    fn a_shared_valley_explains_only_so_much_of_a_coupling() {
        assert_table(
            |coupling| beyond_valley(coupling, [1.0, 4.0]),
            [
                ("all of it", 15.0, 0.0),
                ("some of it", 20.0, 4.0),
                ("some of a negative one", -20.0, -4.0),
            ],
        );
    }
}
