//! Step 2: two samples along each direction, at a step that makes F curve by the wanted rise, and a
//! check of the parabola through them. This file makes the calls, and the others decide.

mod agreement;
mod fit;
mod line;
mod step;

pub use agreement::MAX_MISMATCH_SHARE;
pub use fit::{LineFit, LineKind, LineParabola, MAX_MISFIT, NodeLayout};
pub use line::{LEAST_PART, Line};

use crate::engine::certificate::directions::Directions;
use crate::engine::certificate::finding::{Cause, Exit, Finding, Flaw, leave_if_lower};
use crate::engine::certificate::multipliers::Multipliers;
use crate::engine::certificate::plan::SlopeSource;
use crate::engine::differences::Verdict;
use crate::engine::problem::{Evaluation, Stop};
use crate::engine::sampler::Sampler;
use crate::engine::{EPS, OutOfMemory};
use crate::linalg::memory::{collected, filled};
use crate::linalg::square::Square;
use crate::linalg::vector::largest_magnitude;
use agreement::{Agreement, LineMismatch, agreement};
use fit::{GradientSlopes, OUTER_CHECK_FACTOR, classify};
use step::{MOST_RESPONSE, is_wall, response};

/// Once a sample is lower by this many rises, the point is not worth measuring further.
const FAR_LOWER: f64 = 1e3;
/// The gradient's noise is measured from only two samples, so it may be this many times what they show.
pub const NOISE_MARGIN: f64 = 2.0;

pub struct Lines {
    pub directions: Directions,
    pub lines: Vec<Line>,
    pub method: SlopeSource,
    /// The rise that the steps aim at.
    pub rise: f64,
    /// With a gradient, entry `[node][k][i]` is the change in the slope along direction i, between the
    /// point and that node of line k. From values the squares are empty.
    slope_changes: [Square; 2],
}

impl Lines {
    pub fn measure(
        sampler: &mut Sampler,
        directions: Directions,
        method: SlopeSource,
        rise: f64,
        multipliers: &mut Multipliers,
    ) -> Result<Self, Exit> {
        let m = directions.len();
        let lines = collected((0..m).map(|k| Line::new(sampler, &directions, k, rise)))?;
        let order = if method == SlopeSource::Gradients { m } else { 0 };
        let slope_changes = [Square::zero(order)?, Square::zero(order)?];
        let mut all = Self { directions, lines, method, rise, slope_changes };
        loop {
            let pending = all.select(|line| line.stride.verdict == Verdict::Again)?;
            if pending.is_empty() {
                break;
            }
            all.sample(sampler, &pending, multipliers)?;
            if method == SlopeSource::Gradients {
                all.require_agreement(sampler, &pending)?;
            }
            if sampler.depth_of_lowest() > FAR_LOWER * rise {
                leave_if_lower(sampler.pursue_lowest()?)?;
            }
        }
        if method == SlopeSource::Values {
            all.check_farther_out(sampler)?;
        }
        let negligible = sampler.errors().negligible();
        for line in &mut all.lines {
            let band = negligible + line.value_error;
            let kind = classify(&line.fit, line.leaves_bound, line.changes, band);
            // Off a bound F may rise as slowly as a root does, which no step could make fit.
            let has_settled = line.stride.verdict != Verdict::Rough || kind == LineKind::Held;
            line.kind = if has_settled && line.step() != 0.0 { kind } else { LineKind::Unknown };
        }
        Ok(all)
    }

    pub fn len(&self) -> usize {
        self.lines.len()
    }

    /// The indices of the lines that pass `test`.
    pub fn select(&self, test: impl Fn(&Line) -> bool) -> Result<Vec<usize>, OutOfMemory> {
        let mut chosen = collected(0..self.len())?;
        chosen.retain(|&k| test(&self.lines[k]));
        Ok(chosen)
    }

    /// The most that any parabola may depart from F, as a share of its rise.
    pub fn worst_misfit(&self) -> f64 {
        let parabolas = self.lines.iter().filter(|line| line.is_parabola());
        largest_magnitude(parabolas.map(|line| line.fit.misfit() + line.fit.error / line.fit.rise))
    }

    /// Adds `z` steps of line `k` to `x`.
    pub fn advance(&self, k: usize, z: f64, x: &mut [f64]) {
        self.directions.advance(k, z * self.lines[k].step(), x);
    }

    /// Sets `step` to the move in x that is `z[k]` steps along each line k.
    pub fn combine(&self, z: &[f64], step: &mut [f64]) {
        step.fill(0.0);
        for (k, &z) in z.iter().enumerate() {
            if z != 0.0 {
                self.advance(k, z, step);
            }
        }
    }

    /// The slope that `gradient` gives line `k`.
    pub fn slope(&self, k: usize, gradient: &[f64]) -> f64 {
        self.lines[k].step() * self.directions.project(k, |j| gradient[j])
    }

    /// How the gradient's slope along line `i` changes at the nodes of line `k`.
    pub fn slope_changes(&self, i: usize, k: usize) -> [f64; 2] {
        [0, 1].map(|node| self.slope_changes[node][k][i] * self.lines[i].step())
    }

    /// What noise puts in the slope of line `k`: the gradient's, or from values F's.
    pub fn slope_noise(&self, sampler: &Sampler, k: usize) -> f64 {
        let line = &self.lines[k];
        match self.method {
            SlopeSource::Gradients => {
                line.step().abs() * sampler.noise().along(self.directions.moves(k))
            }
            SlopeSource::Values => line.stride.layout.amplification() * sampler.errors().noise,
        }
    }

    /// If the objective has no gradient, gives the point the one that has these slopes.
    pub fn estimate_gradient(&self, sampler: &mut Sampler, slope: impl Fn(usize) -> f64) {
        let derivative = |k: usize| {
            let derivative = slope(k) / self.lines[k].step();
            if derivative.is_finite() { derivative } else { 0.0 }
        };
        if let Some(gradient) = sampler.estimated_gradient() {
            self.directions.write_gradient(derivative, gradient);
        }
    }

    /// Samples each of the `pending` lines at its present step, and judges that step.
    fn sample(
        &mut self,
        sampler: &mut Sampler,
        pending: &[usize],
        multipliers: &mut Multipliers,
    ) -> Result<(), Stop> {
        for &k in pending {
            self.lines[k].stride.place();
        }
        let (centre, mut has_no_slope) =
            (sampler.point().copied()?, filled(pending.len(), [false; 2])?);
        let mut changes = filled(pending.len(), [0.0; 2])?;
        let Self { directions, lines, slope_changes, method, rise } = self;
        let place = |at: usize, x: &mut [f64]| {
            let k = pending[at / 2];
            directions.advance(k, lines[k].nodes()[at % 2] * lines[k].step(), x);
        };
        let mut take = |at: usize, sample: Evaluation| {
            let (k, node, change) = (pending[at / 2], at % 2, sample.f - centre.f);
            changes[at / 2][node] = change;
            if *method == SlopeSource::Gradients {
                has_no_slope[at / 2][node] = sample.g.iter().all(|&slope| slope == 0.0);
                for (i, entry) in slope_changes[node][k].iter_mut().enumerate() {
                    *entry = directions.project(i, |j| sample.g[j] - centre.g[j]);
                }
                // A sample that is too long will be taken again.
                if change.abs() <= MOST_RESPONSE * *rise {
                    multipliers.watch(&centre.g, sample.g);
                }
            }
        };
        sampler.sample_each(2 * pending.len(), &place, &mut take)?;
        for (at, &k) in pending.iter().enumerate() {
            self.judge(sampler, k, changes[at], has_no_slope[at]);
        }
        Ok(())
    }

    /// Fits line `k` to its latest samples, and decides whether its step must change.
    fn judge(&mut self, sampler: &Sampler, k: usize, changes: [f64; 2], has_no_slope: [bool; 2]) {
        let is_beyond = |at: usize| {
            is_wall(changes[at], changes[1 - at], has_no_slope[at], self.rise)
                || (self.method == SlopeSource::Gradients
                    && !self.slope_changes(k, k)[at].is_finite())
        };
        let wall = (0..2).find(|&at| is_beyond(at));
        let line = &mut self.lines[k];
        if let Some(at) = wall {
            line.stride.retreat(line.nodes()[at]);
            (line.changes, line.fit) = ([0.0; 2], LineFit::default());
            return;
        }

        let errors = sampler.errors();
        line.changes = changes;
        let by_rounding = errors.rounding_at_sample(line.values().rise, line.gross_rise());
        line.value_error = errors.noise + by_rounding;
        let (layout, mut wanted) = (line.stride.layout, self.rise);
        let fit = match self.method {
            SlopeSource::Values => {
                // Samples on one side magnify the noise, so they must rise by more.
                let magnification = layout.amplification() / NodeLayout::Central.amplification();
                wanted = wanted.max(magnification * errors.least_rise());
                LineFit::unchecked(line.values(), layout.amplification() * line.value_error)
            }
            SlopeSource::Gradients => self.fit_to_slopes(sampler, k, by_rounding),
        };
        let line = &mut self.lines[k];
        line.fit = fit;
        let parabola = LineParabola { slope: fit.slope, rise: fit.rise };
        line.stride.judge(response(parabola, line.leaves_bound, wanted));
    }

    fn slopes(&self, sampler: &Sampler, k: usize) -> GradientSlopes {
        GradientSlopes {
            at_point: self.slope(k, &sampler.point().g),
            changes: self.slope_changes(k, k),
        }
    }

    fn fit_to_slopes(&self, sampler: &Sampler, k: usize, by_rounding: f64) -> LineFit {
        let (line, gradient) = (&self.lines[k], &sampler.point().g);
        let terms: f64 =
            self.directions.moves(k).map(|(j, speed)| (speed * gradient[j]).abs()).sum();
        let error = by_rounding
            + EPS * terms * line.step().abs()
            + NOISE_MARGIN * self.slope_noise(sampler, k);
        let layout = line.stride.layout;
        let slopes = self.slopes(sampler, k);
        LineFit::from_slopes(
            layout,
            slopes,
            layout.amplification() * error,
            line.changes,
            line.value_error,
        )
    }

    /// Ends the round if the gradient is at odds with F along any of the `sampled` lines.
    fn require_agreement(&self, sampler: &Sampler, sampled: &[usize]) -> Result<(), Exit> {
        let (errors, is_noise_measured) = (sampler.errors(), sampler.noise().is_measured());
        for &k in sampled {
            let line = &self.lines[k];
            let is_too_long =
                line.stride.verdict == Verdict::Again && line.fit.rise.abs() > self.rise;
            if is_too_long || line.stride.has_met_wall {
                continue;
            }
            match agreement(&line.fit, line.value_error, self.rise) {
                Agreement::Agrees => continue,
                Agreement::Differs if is_noise_measured => {}
                Agreement::Differs | Agreement::Noisier => return Err(Flaw::Gradient.into()),
            }
            // Where the slopes themselves are no parabola's, the fault is in the shape of F.
            if self.slopes(sampler, k).are_straight(line.stride.layout) {
                let mismatch = LineMismatch {
                    slope_error: line.fit.slope_error,
                    values: line.values(),
                    gross_rise: line.gross_rise(),
                };
                if mismatch.is_gross(self.rise, errors.magnitude.max(errors.fall)) {
                    return Err(Exit::Found(Finding::Unresolved(Cause::Gradient)));
                }
                return Err(Flaw::Gradient.into());
            }
        }
        Ok(())
    }

    /// Checks each parabola against two more values. A held line has a check of its own, at the end.
    fn check_farther_out(&mut self, sampler: &mut Sampler) -> Result<(), Stop> {
        let checked = self.select(|line| {
            let is_held = line.leaves_bound && fit::is_held(&line.fit);
            line.stride.verdict != Verdict::Rough && line.step() != 0.0 && !is_held
        })?;
        let place = |at: usize, x: &mut [f64]| {
            let k = checked[at / 2];
            self.advance(k, OUTER_CHECK_FACTOR * self.lines[k].nodes()[at % 2], x);
        };
        let changes = sampler.changes(2 * checked.len(), &place)?;
        for (&k, changes) in checked.iter().zip(changes.as_chunks().0) {
            let line = &mut self.lines[k];
            let outer =
                LineParabola::through(line.nodes().map(|node| OUTER_CHECK_FACTOR * node), *changes);
            line.fit = line.fit.checked_by_values(outer);
        }
        Ok(())
    }
}
