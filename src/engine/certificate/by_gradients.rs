//! Measures the Hessian from the gradient at one sample along each of a set of conjugate directions.
//!
//! Each sample checks itself. F must change as the gradients at both ends say, and the matrix must
//! be symmetric. What fails those checks is noise, which is then measured, or is F's departure from
//! a quadratic, which a shorter step cures.

use super::examination::{Examination, GRAINS};
use super::newton::{self, Measurement, Outcome, Step};
use super::stencil::{Kind, Stencil};
use super::{Cause, Finding, Hint, flat};
use crate::engine::EPS;
use crate::engine::differences::{Basis, Interval, Verdict};
use crate::engine::problem::{Need, Sample, Stop};
use crate::linalg::memory::{collected, reserved, zeros};
use crate::linalg::vector::largest_magnitude;

const MOST_ROUNDS: usize = 6;
/// The relative error that a sample's checks may show.
const MISFIT: f64 = 0.05;
/// The rises that serve, as multiples of the one wanted.
const ACCEPTED: (f64, f64) = (0.03, 1e3);
/// A sample that is too long has its step cut by this factor, so many times at most.
const SHORTENING: (f64, u8) = (0.03, 4);
/// A misfit above this is taken for noise, and a curvature that shrinks by this factor for none.
const GROSS: f64 = 0.9;
const FADING: f64 = 300.0;
/// A rise is aimed at this many times the error that the gradient's noise puts in it.
const ABOVE_NOISE: f64 = 3e3;
/// A multiplier is in doubt if it changes F by less than this part over its variable's size.
const DOUBTFUL: f64 = 1e-6;
/// The least curvature must be this many times the misfit, and at least this much.
const LEAST_CURVATURE: (f64, f64) = (8.0, 1e-3);

/// The sample along one direction.
#[derive(Clone, Copy, Debug)]
struct Line {
    step: f64,
    /// The terms of first and second order in the change of F, going by the gradient.
    slope: f64,
    rise: f64,
    /// By how much the change in F differs from their sum.
    mismatch: f64,
    /// The error in those terms, from the gradient's noise.
    error: f64,
    wanted: f64,
    gross_curvature: f64,
    /// The curvature at the longer step before this one, how many there have been, and its misfit.
    longer: (f64, u8, f64),
    kind: Kind,
    is_pending: bool,
    /// Backwards and forwards.
    room: [f64; 2],
    interval: Interval,
}

impl Line {
    fn curvature(&self) -> f64 {
        2.0 * self.rise / self.step / self.step
    }

    /// Whether F has been seen to fall along it, with no sign of a minimum near.
    fn is_falling(&self, exam: &Examination) -> bool {
        let is_seen =
            self.mismatch.abs() <= -0.1 * self.slope && self.slope < -2.0 * exam.negligible();
        is_seen && self.slope < -10.0 * self.rise.abs() && self.kind != Kind::Held
    }

    fn resample(&mut self, step: f64) {
        (self.interval, self.is_pending) = (Interval::new(step), true);
    }
}

struct Samples {
    basis: Basis,
    lines: Vec<Line>,
    /// Row k: the change in the gradient over step k, projected on each direction.
    changes: Vec<f64>,
}

/// `None` if the gradient is at odds with F, or is the noisier of the two.
pub fn examine(exam: &mut Examination, hint: &Hint) -> Result<Option<Finding>, Stop> {
    let doubt = DOUBTFUL * exam.tolerance.level(exam.point.f);
    let members =
        exam.members(|j, multiplier| multiplier * hint.scale.size(j, exam.point.x[j]) > doubt)?;
    exam.guess_hessian(&members, hint)?;
    for round in 0..MOST_ROUNDS {
        let rise = exam.rise_for_gradients();
        let mut samples = Samples::new(exam, hint)?;
        let Some(misfit) = samples.settle(exam, &members)? else { return Ok(None) };
        let line =
            |k: usize| (samples.lines[k].step, samples.lines[k].slope, samples.lines[k].kind);
        let mut stencil =
            Stencil::new(samples.lines.len(), line, |i, k| samples.second_difference(i, k))?;
        let lines = samples.lines;
        stencil.basis = samples.basis;
        stencil.record(exam)?;
        let least = stencil.least_curvature()?.0;

        let is_falling = |line: &Line| {
            line.is_falling(exam) || (line.kind == Kind::Unknown && line.slope + line.rise < 0.0)
        };
        if (lines.iter().any(is_falling) || exam.has_far_lower())
            && (stencil.descend(exam)? || exam.pursue_lowest()?)
        {
            return Ok(Some(Finding::Lower));
        }
        // The grain was a guess, and so were the steps that it set.
        let is_too_fine = stencil.curved.iter().any(|&k| lines[k].rise < 100.0 * exam.grain);
        let has_unknown = lines.iter().any(|line| line.kind == Kind::Unknown);
        let is_too_coarse = rise > 1e3 * exam.rise_for_gradients()
            && exam.rise_for_gradients() > 0.0
            || (has_unknown && round < 2 && exam.has_overestimated(&stencil.basis));
        if least < (LEAST_CURVATURE.0 * misfit).max(LEAST_CURVATURE.1)
            || is_too_fine
            || is_too_coarse
        {
            continue;
        }

        // What an error in the gradient could hide: one that is random, and one that F has not ruled out.
        let hidden = |error: &dyn Fn(&Line) -> f64| {
            stencil
                .curved
                .iter()
                .map(|&k| error(&lines[k]) / (4.0 * lines[k].rise) * error(&lines[k]))
                .sum::<f64>()
        };
        let (sigma, mut blur) = (exam.sigma(), zeros(exam.point.x.len())?);
        let blurred_gain = hidden(&|line| line.error) / least;
        if blurred_gain > exam.negligible() {
            return Ok(None);
        }
        let is_confirmed =
            hidden(&|line| line.mismatch.abs().max(sigma)) / least <= exam.negligible();
        stencil.spread(|k| 2.0 * lines[k].error / lines[k].rise / least, &mut blur);
        let mismatch = largest_magnitude(stencil.curved.iter().map(|&k| lines[k].mismatch));
        let mut modelled = collected(members.iter().copied())?;
        modelled.retain(|j| {
            !stencil
                .basis
                .members
                .iter()
                .zip(&lines)
                .any(|(i, line)| i == j && line.kind == Kind::Held)
        });
        let mut measured = Sampled {
            z: zeros(lines.len())?,
            stencil,
            members: &modelled,
            diagonal: diagonal(exam)?,
            blur,
        };
        let (shape, gain, distance, is_excused) =
            match newton::conclude(exam, &mut measured, (mismatch, blurred_gain), has_unknown)? {
                Outcome::Settled { shape, gain, distance, is_excused } => {
                    (shape, gain, distance, is_excused)
                }
                Outcome::Found(finding) => return Ok(Some(finding)),
                Outcome::Contradicted if least < 0.1 => continue,
                Outcome::Contradicted => return Ok(None),
            };
        if !is_confirmed && !poll(exam, &members, hint)? {
            return Ok(None);
        }
        match flat::conclude(exam, &measured.stencil, hint, (shape, gain, distance, is_excused))? {
            None => continue,
            // Noise in the gradient may be what hid a curvature.
            Some(Finding::Unresolved(Cause::Rough))
                if lines
                    .iter()
                    .any(|line| line.kind == Kind::Unknown && line.error > exam.negligible()) =>
            {
                return Ok(None);
            }
            finding => return Ok(finding),
        }
    }
    Ok(Some(Finding::Unresolved(Cause::Singular)))
}

fn diagonal(exam: &Examination) -> Result<Vec<f64>, Stop> {
    let mut diagonal = zeros(exam.point.x.len())?;
    if let Some(hessian) = &exam.hessian {
        hessian
            .variables
            .iter()
            .enumerate()
            .for_each(|(k, &j)| diagonal[j] = hessian.matrix.get(k, k));
    }
    Ok(diagonal)
}

/// F is too coarse to vouch for the gradient over such short steps, so it is asked over longer ones.
/// Returns whether it is no lower either way along any conjugate direction.
fn poll(exam: &mut Examination, members: &[usize], hint: &Hint) -> Result<bool, Stop> {
    let (rise, mut basis) = (3.0 * exam.negligible().max(likely_rounding(exam)), Basis::default());
    exam.conjugate(&mut basis, rise)?;
    let Examination { evaluator, point, lowest, .. } = exam;
    let mut steps = reserved(2 * basis.len())?;
    for k in 0..basis.len() {
        let step = basis.step_for(k, rise);
        let [behind, ahead] = basis.room(k, (&point.x, evaluator.bounds), 0.5 * evaluator.max_step);
        let is_curved = basis.curvatures[k] > 100.0 * EPS * basis.gross_curvature(k);
        steps.extend(
            [(k, -step.min(behind)), (k, step.min(ahead))]
                .into_iter()
                .filter(|step| is_curved && step.1 != 0.0),
        );
    }
    let place = |at: usize, x: &mut [f64]| basis.advance(steps[at].0, steps[at].1, x);
    evaluator.evaluate_each(&point.x, steps.len(), Need::Value, place, |_, sample| {
        lowest.note(sample.x, sample.f)
    })?;
    if exam.has_lower() && !exam.noise.is_measured() {
        super::by_values::measure_noise(exam, hint, members)?;
    }
    Ok(!exam.has_lower())
}

/// The error in F that raises no suspicion: a few times the noise; or until that is measured, what
/// cancellation among the terms of F, and the rounding of x, could do.
fn likely_rounding(exam: &Examination) -> f64 {
    let f = exam.point.f.abs();
    let unmeasured = (1e-12 * f).min(1e-2 * exam.rise_for_gradients())
        + (10.0 * (f * exam.grain).sqrt()).min(1e-2 * exam.rise_for_gradients());
    4.0 * exam.sigma() + if exam.noise.is_measured() { 0.0 } else { unmeasured }
}

impl Samples {
    fn new(exam: &Examination, hint: &Hint) -> Result<Self, Stop> {
        let (rise, mut basis) = (exam.rise_for_gradients(), Basis::default());
        exam.conjugate(&mut basis, rise)?;
        let line = |k: usize| {
            let (guess, longest) = exam.limits(&basis, k, rise, hint);
            let room = basis.room(
                k,
                (&exam.point.x, exam.evaluator.bounds),
                0.5 * exam.evaluator.max_step,
            );
            let first =
                Some(basis.step_for(k, rise)).filter(|step| step.is_normal()).unwrap_or(guess);
            Line {
                step: 0.0,
                slope: 0.0,
                rise: 0.0,
                mismatch: 0.0,
                error: 0.0,
                wanted: rise,
                gross_curvature: basis.gross_curvature(k),
                longer: (f64::NAN, 0, f64::INFINITY),
                kind: Kind::Unknown,
                is_pending: true,
                room: room.map(|room| room.min(longest.max(basis.shortest(k, &exam.point.x)))),
                interval: Interval::new(first),
            }
        };
        let lines = collected((0..basis.len()).map(line))?;
        Ok(Self { changes: zeros(lines.len() * lines.len())?, lines, basis })
    }

    /// Samples every line until its checks pass, or it is known not to be a parabola. Returns the
    /// largest misfit left, or `None` if the gradient is to blame for one.
    fn settle(&mut self, exam: &mut Examination, members: &[usize]) -> Result<Option<f64>, Stop> {
        loop {
            self.sample(exam)?;
            // A curvature that fades with the step is none, and one with no slope need not be sought.
            for line in
                self.lines.iter_mut().filter(|line| line.longer.0 > FADING * line.curvature())
            {
                let slope = (line.slope / line.step).abs();
                if line.slope.abs() <= 1e-3 * exam.negligible()
                    && exam.tolerance.excuses_singular(slope, 0.0, exam.point.f)
                {
                    line.kind = Kind::Unknown;
                }
            }
            let rounding = likely_rounding(exam);
            let misfits = collected((0..self.lines.len()).map(|k| self.misfit(k, rounding)))?;
            let worst = misfits.iter().copied().fold(0.0, f64::max);
            // F has not fallen at all as the gradient says: it is a staircase, or that is wrong.
            let is_belied = |line: &Line| {
                let is_steep = -line.slope > 100.0 * (exam.negligible() + line.wanted);
                line.kind == Kind::Unknown && is_steep && line.mismatch > -0.9 * line.slope
            };
            if self.lines.iter().any(is_belied) {
                return Ok(None);
            }
            // Noise can make any line look straight, or concave.
            let is_odd = |line: &Line| {
                line.kind != Kind::Curved
                    && line.longer.1 == 0
                    && line.mismatch.abs() - rounding
                        > MISFIT * (line.slope.abs() + line.rise.abs() + line.wanted)
            };
            let may_be_noise = !exam.noise.is_measured() && self.lines.iter().any(is_odd);
            if (worst <= MISFIT && !may_be_noise)
                || self.lines.iter().any(|line| line.is_falling(exam))
                || exam.has_far_lower()
            {
                return Ok(Some(worst));
            }
            // A shorter step costs less than measuring the noise, so it is tried first unless the
            // misfit is gross, or has grown with one.
            let is_gross = |(line, &misfit): (&Line, &f64)| {
                misfit > MISFIT && misfit > GROSS.min(1.5 * line.longer.2)
            };
            if !exam.noise.is_measured()
                && (may_be_noise || self.lines.iter().zip(&misfits).any(is_gross))
            {
                self.measure_noise(exam, members)?;
                continue;
            }
            for (line, misfit) in self.lines.iter_mut().zip(misfits).filter(|line| line.1 > MISFIT)
            {
                if line.mismatch.abs() - rounding > 2.0 * line.rise.abs() {
                    return Ok(None);
                }
                // No shorter than lets a parabola stand clear of the errors.
                let by_grain = (1e-2 * GRAINS * exam.grain / line.rise).sqrt();
                let by_noise = 0.1 * ABOVE_NOISE * line.error / line.rise;
                let share = SHORTENING.0.max(by_grain).max(by_noise);
                if by_noise > 0.5 && line.error > exam.sigma() {
                    return Ok(None);
                } else if line.longer.1 == SHORTENING.1 || share > 0.5 {
                    line.kind = Kind::Unknown;
                    continue;
                }
                line.longer = (line.curvature(), line.longer.1 + 1, misfit);
                line.resample(share * line.step.abs());
            }
        }
    }

    /// Measures the noise across the samples, and has those taken again that it swamps.
    fn measure_noise(&mut self, exam: &mut Examination, members: &[usize]) -> Result<(), Stop> {
        let (mut extents, rise) = (zeros(exam.point.x.len())?, exam.rise_for_gradients());
        for (k, line) in self.lines.iter().enumerate() {
            let alone = (2.0 * rise / self.basis.diagonal[k]).sqrt();
            extents[self.basis.members[k]] =
                if alone.is_normal() { alone } else { line.step.abs() };
        }
        exam.measure_noise(members, |j| extents[j])?;
        for (k, line) in self.lines.iter_mut().enumerate() {
            line.error = slope_error(exam, &self.basis, k) * line.step.abs();
            if line.rise.abs() < ACCEPTED.0 * ABOVE_NOISE * line.error && line.longer.1 == 0 {
                line.resample(10.0 * line.step.abs());
            }
        }
        Ok(())
    }

    /// The relative error that the checks show in the curvature of line `k`, if F may be out by
    /// `rounding`.
    fn misfit(&self, k: usize, rounding: f64) -> f64 {
        let (line, m) = (&self.lines[k], self.lines.len());
        if line.kind != Kind::Curved {
            return 0.0;
        }
        let asymmetry = |i: usize| {
            let other = &self.lines[i];
            let gap = self.changes[k * m + i] * other.step - self.changes[i * m + k] * line.step;
            gap.abs() / (2.0 * line.rise.sqrt() * other.rise.sqrt())
        };
        let is_shorter = |&i: &usize| {
            i != k && self.lines[i].kind == Kind::Curved && self.length(i) <= self.length(k)
        };
        let asymmetries = (0..m).filter(is_shorter).map(asymmetry);
        let by_value = (line.mismatch.abs() - rounding) / line.rise;
        // A long sample along a curved valley climbs its side, which shows in the asymmetry at
        // first order, but in the curvature only at second. F tells that from noise, if it can.
        if rounding < MISFIT * line.rise {
            return by_value
                .max(2.0 * asymmetries.map(|asymmetry| asymmetry * asymmetry).sum::<f64>());
        }
        // If not, a shortened step must agree with the longer one, or explain its misfit.
        let by_longer = if line.longer.1 == 0 {
            0.0
        } else {
            0.1 * (line.longer.0 / line.curvature() - 1.0).abs()
        };
        asymmetries.fold(by_value.max(by_longer), f64::max)
    }

    /// What F would curve by over step `k` if its variables did not cancel one another.
    fn length(&self, k: usize) -> f64 {
        self.lines[k].gross_curvature * self.lines[k].step.powi(2)
    }

    /// The second derivative along directions `i` and `k`, times both their steps. Each has measured
    /// it. The shorter is the nearer to the point, and the longer is the clearer of noise.
    fn second_difference(&self, i: usize, k: usize) -> f64 {
        let from = |k: usize, i: usize| self.changes[k * self.lines.len() + i] * self.lines[i].step;
        let is_better = |k: usize, i: usize| {
            let is_exact = self.lines[i].error * ABOVE_NOISE <= self.lines[i].rise;
            self.lines[k].kind == Kind::Curved
                && (self.lines[i].kind != Kind::Curved
                    || (is_exact && 100.0 * self.length(k) < self.length(i)))
        };
        match (is_better(i, k), is_better(k, i)) {
            (true, false) => from(i, k),
            (false, true) => from(k, i),
            _ => 0.5 * from(i, k) + 0.5 * from(k, i),
        }
    }

    fn sample(&mut self, exam: &mut Examination) -> Result<(), Stop> {
        let Self { basis, lines, changes } = self;
        let mut pending = reserved(lines.len())?;
        loop {
            pending.clear();
            for (k, line) in lines.iter_mut().enumerate().filter(|line| line.1.is_pending) {
                // Downhill if there is room, so that any slope or any hump gives a lower point.
                let (slope, [behind, ahead]) = (basis.project(k, |j| exam.point.g[j]), line.room);
                let length = line.interval.step.max(basis.shortest(k, &exam.point.x));
                let goes_back = if slope > 0.0 {
                    behind >= ahead.min(length)
                } else {
                    ahead < behind.min(length)
                };
                line.step = if goes_back { -length.min(behind) } else { length.min(ahead) };
                (line.slope, line.interval.step) = (slope * line.step, line.step.abs());
                line.error = slope_error(exam, basis, k) * line.step.abs();
                line.is_pending = line.step != 0.0;
                pending.extend(line.is_pending.then_some((k, line.step)));
            }
            if pending.is_empty() {
                return Ok(());
            }
            let Examination { evaluator, point, lowest, grain, .. } = exam;
            let (bounds, m) = (evaluator.bounds, lines.len());
            let place = |at: usize, x: &mut [f64]| basis.advance(pending[at].0, pending[at].1, x);
            evaluator.evaluate_each(
                &point.x,
                pending.len(),
                Need::ValueAndGradient,
                place,
                |at, sample| {
                    let (k, Sample { x, f, g }) = (pending[at].0, sample);
                    let (line, row) = (&mut lines[k], &mut changes[k * m..][..m]);
                    row.iter_mut()
                        .enumerate()
                        .for_each(|(i, change)| *change = basis.project(i, |j| g[j] - point.g[j]));
                    let moved = || basis.direction(k).map(|(j, _)| (j, x[j] - point.x[j]));
                    line.rise = 0.5 * line.step * row[k];
                    line.mismatch = f
                        - point.f
                        - moved().map(|(j, d)| 0.5 * d * (g[j] + point.g[j])).sum::<f64>();
                    let is_wall = !(line.mismatch.is_finite()
                        && crate::linalg::vector::all_finite(row))
                        || (line.mismatch > 1e3 * line.wanted
                            && g.iter().all(|&slope| slope == 0.0)
                            && line.slope != 0.0);
                    let shortest = basis.shortest(k, &point.x);
                    if is_wall {
                        (line.kind, line.rise, line.mismatch) = (Kind::Unknown, 0.0, 0.0);
                        row.fill(0.0);
                        line.room[usize::from(line.step > 0.0)] =
                            if line.step.abs() > 1e3 * shortest {
                                line.step.abs() / 64.0
                            } else {
                                0.0
                            };
                        return;
                    }
                    let gross = line.gross_curvature * line.step * line.step;
                    lowest.note(x, f + 4.0 * EPS * gross);
                    let is_off_bound = point.multiplier(bounds, basis.members[k]).is_some();
                    let terms: f64 = moved().map(|(j, d)| (d * point.g[j]).abs()).sum();
                    let is_resolved = line.rise
                        > 8.0 * EPS * gross + 30.0 * (EPS * terms + line.error) + 300.0 * *grain;
                    let is_held = point
                        .multiplier(bounds, basis.members[k])
                        .is_some_and(|multiplier| multiplier > 0.0)
                        && line.slope > line.rise.abs() + 30.0 * line.error;
                    line.kind = if is_held {
                        Kind::Held
                    } else if is_resolved {
                        Kind::Curved
                    } else {
                        Kind::Unknown
                    };
                    let size = line.rise.abs().max(
                        line.slope.abs()
                            * if is_off_bound && line.slope > 0.0 { 1.0 } else { 1e-6 },
                    );
                    let response = (size / line.wanted).min(size / (ABOVE_NOISE * line.error));
                    let allowed = (shortest, line.room[0].max(line.room[1]));
                    // With no size for F, any step that resolves the curvature will do.
                    let is_unscaled = line.wanted == 0.0 && is_resolved;
                    let response = if is_unscaled {
                        1.0
                    } else if size == 0.0 {
                        0.0
                    } else {
                        response
                    };
                    line.is_pending = line.longer.1 == 0
                        && line.interval.judge(response, ACCEPTED, allowed) == Verdict::Again;
                },
            )?;
        }
    }
}

/// The measured error in the slope along direction `k`. It rests on few samples, so it is doubled.
fn slope_error(exam: &Examination, basis: &Basis, k: usize) -> f64 {
    if exam.noise.is_measured() { 2.0 * exam.noise.along(basis.direction(k)) } else { 0.0 }
}

struct Sampled<'m> {
    stencil: Stencil,
    members: &'m [usize],
    z: Vec<f64>,
    diagonal: Vec<f64>,
    blur: Vec<f64>,
}

impl Measurement for Sampled<'_> {
    fn members(&self) -> &[usize] {
        self.members
    }

    fn newton(&mut self, exam: &mut Examination, step: &mut [f64]) -> Result<Option<Step>, Stop> {
        self.stencil.read_slopes(&exam.point);
        let gain = self.stencil.minimise(&mut self.z, &exam.point.x, exam.evaluator.bounds);
        self.stencil.displace(&self.z, step);
        Ok(gain.map(|gain| Step { gain, extent: largest_magnitude(self.z.iter().copied()) }))
    }

    fn variable(&self, j: usize) -> (f64, f64) {
        (self.diagonal[j], self.blur[j])
    }
}
