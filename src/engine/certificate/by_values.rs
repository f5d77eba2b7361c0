//! Measures the gradient and the Hessian from values of F, along conjugate directions. The quadratic
//! is then made to foretell F at points that played no part in it.

use super::cross_checks::{MISFIT, belies_gradient, check, fails_b3, misfits};
use super::examination::{CLEAR, Examination, GRAINS};
use super::held::{false_slopes, is_held, margin_of, release_doubtful};
use super::stencil::{Kind, Stencil};
use super::{Cause, Finding, Hint, Shape, flat};
use crate::engine::EPS;
use crate::engine::differences::{Basis, Parabola, Parabolas, Verdict};
use crate::engine::problem::{Status, Stop};
use crate::linalg::memory::{collected, reserved, zeros};
use crate::linalg::vector::largest_magnitude;

/// F is noisy if its error is more than this part of the rise.
const NOISY: f64 = 1e-3;
const MOST_FACES: usize = 3;
const MOST_ROUNDS: usize = 10;
/// The least rise, in multiples of the noise.
const LEAST_RISE: f64 = 200.0;
/// A rise that proves too large is cut by this factor.
const SHORTENING: f64 = 1e-3;
/// Below this, the least curvature is checked along its own direction; and below this it is not
/// believed at all.
const LEAST_CURVATURE: (f64, f64) = (0.2, 1e-3);
/// The least curvature must be this many times the relative noise, or else this much.
const NEEDED: (f64, f64) = (60.0, 0.55);

pub fn examine(exam: &mut Examination, hint: &Hint) -> Result<Finding, Stop> {
    for _ in 0..MOST_FACES {
        if let Some(finding) = examine_face(exam, hint)? {
            return Ok(finding);
        }
    }
    Ok(Finding::Lower)
}

/// `None` if the point has moved onto a bound that F could not tell it from.
fn examine_face(exam: &mut Examination, hint: &Hint) -> Result<Option<Finding>, Stop> {
    let movable = exam.members(|_, _| false)?;
    if !exam.noise.is_measured() && !movable.is_empty() {
        measure_noise(exam, hint, &movable)?;
    }
    let (members, margin) = release_doubtful(exam, hint, &movable)?;
    exam.guess_hessian(&members, hint)?;
    let (mut parabolas, mut most_rise, mut wall) = (Parabolas::default(), f64::INFINITY, None);
    let mut has_met_roughness = false;
    for round in 0..MOST_ROUNDS {
        if exam.evaluator.has_gradient && exam.evaluator.evaluations_left() < price(members.len()) {
            return Ok(Some(Finding::Unresolved(Cause::Budget)));
        }
        let (rise, mut basis) =
            (best_rise(exam).min(most_rise).max(least_rise(exam)), Basis::default());
        exam.conjugate(&mut basis, rise)?;
        fit(exam, &mut parabolas, &basis, rise, hint)?;
        let lines = &parabolas.lines;
        if exam.has_far_lower() && exam.pursue_lowest()? {
            return Ok(Some(Finding::Lower));
        }
        if let Some(k) = lines.iter().position(|line| line.verdict == Verdict::Rough) {
            if std::mem::replace(&mut has_met_roughness, true) && round > 2 {
                return Ok(Some(Finding::Unresolved(Cause::Rough)));
            }
            // A staircase in one variable shows along its own axis.
            remeasure_noise(exam, |line| line[basis.members[k]] = lines[k].step)?;
            continue;
        }
        if lines.iter().any(|line| line.has_met_wall) {
            wall = Some(Cause::Wall);
        }
        // Care costs twice the calls, so it is taken only once haste has failed.
        let is_careful = most_rise.is_finite() || round >= 3;
        let (kinds, misfitting) = classify(exam, lines, &basis, is_careful)?;
        if misfitting.is_some() && !is_careful && rise > least_rise(exam) {
            most_rise = SHORTENING * rise;
            continue;
        }
        if let Some(k) = misfitting.filter(|_| rise <= least_rise(exam) && !has_met_roughness) {
            has_met_roughness = true;
            remeasure_noise(exam, |line| basis.advance(k, lines[k].step, line))?;
            continue;
        }
        parabolas.mix(exam.evaluator, &exam.point, &basis, is_careful)?;
        let lines = &parabolas.lines;
        let second = |i: usize, k: usize| {
            Some(parabolas.second_difference(i, k)).filter(|entry| entry.is_finite()).unwrap_or(0.0)
        };
        let mut stencil =
            Stencil::new(basis.len(), |k| (lines[k].step, lines[k].slope, kinds[k]), second)?;
        stencil.basis = basis;
        stencil.record(exam)?;
        estimate_gradient(exam, &stencil.basis, lines)?;
        if exam.evaluator.has_gradient && belies_gradient(exam, &stencil.basis, lines)? {
            return Ok(Some(Finding::Unresolved(Cause::Gradient)));
        }

        let (least, weakest) = stencil.least_curvature()?;
        let mut z = zeros(lines.len())?;
        let gain =
            stencil.minimise(&mut z, &exam.point.x, exam.evaluator.bounds).filter(|_| least > 0.0);
        let extent = largest_magnitude(z.iter().copied());
        let mut step = zeros(exam.point.x.len())?;
        stencil.displace(&z, &mut step);
        if extent > 1.0 && stencil.descend(exam)? {
            return Ok(Some(Finding::Lower));
        }
        let is_falling =
            |k: usize| kinds[k] == Kind::Unknown && lines[k].lowest.1 < -exam.negligible();
        if ((0..lines.len()).any(is_falling) || extent > 3.0) && exam.pursue_lowest()? {
            return Ok(Some(Finding::Lower));
        }
        let error = largest_magnitude(
            stencil.curved.iter().map(|&k| lines[k].amplification * exam.sigma() / lines[k].rise),
        );
        // The grain was a guess, and so was the rise that it set.
        let is_misjudged =
            !(0.01..=1e3).contains(&(rise / best_rise(exam).min(most_rise).max(least_rise(exam))));
        let is_misjudged = is_misjudged
            || (kinds.contains(&Kind::Unknown) && exam.has_overestimated(&stencil.basis));
        // The noisier F is, the more of a departure from the quadratic the checks would miss.
        // And the nearer the rise is to F's whole fall, the likelier such a departure is.
        let is_wide = rise > 1e-5 * exam.fall() && exam.fall() > rise;
        let needed =
            if is_wide { 1.0 } else { NEEDED.0 * error }.clamp(LEAST_CURVATURE.1, NEEDED.1);
        let Some(gain) = gain.filter(|_| least >= needed && !is_misjudged) else {
            continue;
        };

        // Noise that the line of its measurement missed can pass for a parabola.
        let is_exposed = !is_careful && error > NOISY;
        if is_exposed && let Some(&k) = misfits(exam, &stencil.basis, lines, &kinds)?.first() {
            remeasure_noise(exam, |line| stencil.basis.advance(k, lines[k].step, line))?;
            most_rise = rise;
            continue;
        }
        let held = (0..lines.len()).filter(|&k| kinds[k] == Kind::Held);
        let margin = held.map(|k| margin_of(&lines[k], exam.sigma())).fold(margin, f64::min);
        // A gain too small to matter may still be enough to free a variable from its bound.
        let most_hidden = exam.negligible().min((margin / lines.len() as f64).max(exam.sigma()));
        let checked = check(
            exam,
            &stencil,
            most_hidden,
            (least < LEAST_CURVATURE.0 || (least < 0.8 && error > NOISY)).then_some(weakest),
        )?;
        let Some(misfit) = checked else {
            if least < LEAST_CURVATURE.0 {
                continue;
            } else if is_careful && rise <= least_rise(exam) {
                // So few values can show too little noise.
                if std::mem::replace(&mut has_met_roughness, true) {
                    return Ok(Some(Finding::Unresolved(wall.unwrap_or(Cause::Rough))));
                }
                let k = stencil.curved[stencil.curved.len() - 1];
                remeasure_noise(exam, |line| stencil.basis.advance(k, lines[k].step, line))?;
            }
            most_rise = SHORTENING * rise;
            continue;
        };

        let (before, bounds) = (exam.point.f, exam.evaluator.bounds);
        let mut left = gain;
        if gain > 0.01 * exam.sigma() && gain > exam.tolerance.gain {
            let is_usable = exam.try_newton(&step, gain, extent)?;
            let (trial, point) = (&exam.trial, &exam.point);
            let has_landed = members
                .iter()
                .any(|&j| bounds.status(j, trial.x[j]) != Status::Free && trial.x[j] != point.x[j]);
            let is_foretold =
                (trial.f - before + gain).abs() <= MISFIT * gain + CLEAR * exam.sigma();
            let is_lower = trial.f < before - exam.negligible();
            let is_no_higher = trial.f
                <= (before + if has_landed { 0.5 * CLEAR } else { 2.0 } * exam.sigma())
                    .min(exam.tolerance.start_f.max(before));
            if is_usable && (has_landed || extent > 1.0 || !is_foretold) {
                if is_lower || (has_landed && is_no_higher && exam.may_tie) {
                    exam.move_to_trial();
                    return Ok(is_lower.then_some(Finding::Lower));
                }
            } else if is_usable && is_no_higher {
                exam.move_to_trial();
                members
                    .iter()
                    .filter(|&&j| {
                        !exam.evaluator.has_gradient
                            && bounds.status(j, exam.point.x[j]) == Status::Free
                    })
                    .for_each(|&j| exam.point.g[j] = 0.0);
                left = gain * (misfit + error / least).min(1.0).powi(2);
                if left > exam.negligible() || gain > margin.max(2.0 * exam.sigma()) {
                    return Ok(Some(Finding::Lower));
                }
            } else if !is_usable {
                wall = Some(Cause::Wall);
            }
        }
        if left > exam.negligible() {
            return Ok(Some(Finding::Unresolved(wall.unwrap_or(Cause::Slope))));
        }
        // The minimum may be anywhere that F is within its noise of this.
        step.fill(0.0);
        stencil
            .spread(|k| ((left + 2.0 * exam.sigma()) / (lines[k].rise * least)).sqrt(), &mut step);
        let distance = exam.tolerance.relative_length(
            (&exam.point.x, exam.point.f),
            members.iter().map(|&j| (j, step[j], exam.curvature(j))),
        );
        let distance = if fails_b3(exam, &members) {
            distance.max(2.0 * exam.tolerance.length)
        } else {
            distance
        };
        if poll_axes(exam, &stencil, rise, hint)? {
            return Ok(Some(Finding::Lower));
        }
        match flat::conclude(exam, &stencil, hint, (Shape::Regular, left, distance, false))? {
            None => {}
            finding => return Ok(finding),
        }
    }
    Ok(Some(Finding::Unresolved(wall.unwrap_or(Cause::Singular))))
}

/// A direction that is conjugate to a level one may run up the side of a curved valley, which hides
/// its slope. So its variable is also tried alone. Returns whether that led to a lower point.
fn poll_axes(
    exam: &mut Examination,
    stencil: &Stencil,
    rise: f64,
    hint: &Hint,
) -> Result<bool, Stop> {
    let mut variables = reserved(stencil.kinds.len())?;
    let lines = stencil.basis.members.iter().zip(&stencil.kinds);
    variables.extend(lines.filter(|line| *line.1 == Kind::Unknown).map(|line| *line.0));
    variables.sort_unstable();
    let mut basis = Basis::default();
    basis.align(&variables, |j| exam.curvature(j))?;
    fit(exam, &mut Parabolas::default(), &basis, rise, hint)?;
    Ok(!variables.is_empty() && exam.pursue_lowest()?)
}

/// About how many calls a round takes, with its checks.
pub fn price(m: usize) -> usize {
    m * (m + 9) / 2 + 8
}

pub fn least_rise(exam: &Examination) -> f64 {
    (LEAST_RISE * exam.sigma().max(EPS * exam.tolerance.level(exam.point.f)))
        .max(1e-2 * GRAINS * exam.grain)
        .max(f64::MIN_POSITIVE)
}

/// Balances the noise in a second difference against the third derivative.
pub fn best_rise(exam: &Examination) -> f64 {
    let level = exam.tolerance.level(exam.point.f);
    let sigma = exam.sigma().max(EPS * level);
    let balanced = if sigma > 0.0 { sigma * (level / sigma).cbrt() } else { 0.0 };
    // Most of a huge F may be a constant.
    balanced
        .min((1e-3 * exam.fall()).max(15.0 * LEAST_RISE * sigma))
        .max(GRAINS * exam.grain)
        .max(exam.tolerance.gain.min(1e-3 * level))
        .max(least_rise(exam))
}

/// Along a line on which each variable alone is expected to make F curve by about a sample's rise.
pub fn measure_noise(exam: &mut Examination, hint: &Hint, movable: &[usize]) -> Result<(), Stop> {
    let curvature = |j: usize| hint.model.entry(j, j, hint.scale).abs();
    if exam.hessian.is_none() {
        exam.guess_grain(movable, curvature);
    }
    let (rise, x) = (best_rise(exam), collected(exam.point.x.iter().copied())?);
    exam.measure_noise(movable, |j| {
        let (alone, size) = ((2.0 * rise / curvature(j)).sqrt(), hint.scale.size(j, x[j]));
        (if alone > 1e-150 { alone } else { 1e-5 * size }).min(1e-3 * size)
    })
}

/// Along one direction, which may be rougher than the first line was.
fn remeasure_noise(exam: &mut Examination, lay: impl Fn(&mut [f64])) -> Result<(), Stop> {
    let (mut line, before) = (zeros(exam.point.x.len())?, exam.sigma());
    lay(&mut line);
    let most = exam.most_noise();
    exam.noise.measure(exam.evaluator, &exam.point, |j| line[j], (3.0 * before, most))?;
    exam.noise.raise_to(before);
    Ok(())
}

pub fn fit(
    exam: &mut Examination,
    parabolas: &mut Parabolas,
    basis: &Basis,
    rise: f64,
    hint: &Hint,
) -> Result<(), Stop> {
    let limits = collected((0..basis.len()).map(|k| exam.limits(basis, k, rise, hint)))?;
    parabolas.fit(exam.evaluator, &exam.point, basis, rise, |k| limits[k])?;
    for (k, line) in parabolas.lines.iter().enumerate() {
        let (step, change) = line.lowest;
        let change = change + 4.0 * EPS * basis.gross_curvature(k) * step * step;
        if change < -exam.negligible() {
            exam.trial.x.copy_from_slice(&exam.point.x);
            basis.advance(k, step, &mut exam.trial.x);
            exam.evaluator.bounds.confine(&mut exam.trial.x, &exam.point.x);
            exam.lowest.note(&exam.trial.x, exam.point.f + change);
        }
    }
    Ok(())
}

/// Replaces the gradient, if that is only an estimate.
pub fn estimate_gradient(
    exam: &mut Examination,
    basis: &Basis,
    lines: &[Parabola],
) -> Result<(), Stop> {
    if !exam.evaluator.has_gradient {
        let mut slopes = collected(lines.iter().map(|line| line.derivatives().0))?;
        basis.to_axes(&mut slopes);
        basis
            .members
            .iter()
            .zip(slopes)
            .for_each(|(&j, slope)| exam.point.g[j] = if slope.is_finite() { slope } else { 0.0 });
    }
    Ok(())
}

/// If `is_careful`, a third value must lie on a parabola for it to count. Also returns a line on
/// which it did not.
fn classify(
    exam: &mut Examination,
    lines: &[Parabola],
    basis: &Basis,
    is_careful: bool,
) -> Result<(Vec<Kind>, Option<usize>), Stop> {
    let (sigma, point) = (exam.sigma(), &exam.point);
    let mut kinds = collected(lines.iter().enumerate().map(|(k, line)| {
        let error = line.amplification
            * (sigma + 2.0 * EPS * basis.gross_curvature(k) * line.step * line.step);
        let is_curved = line.is_finite() && line.rise > 8.0 * error + 100.0 * exam.grain;
        match point.multiplier(exam.evaluator.bounds, basis.members[k]) {
            // Only a curved line is tested for its coupling to the others.
            Some(_) if is_held(line, sigma) && (line.slope > line.rise || !is_curved) => Kind::Held,
            _ if is_curved => Kind::Curved,
            _ => Kind::Unknown,
        }
    }))?;
    let mut misfitting = None;
    for k in if is_careful { misfits(exam, basis, lines, &kinds)? } else { Vec::new() } {
        (kinds[k], misfitting) = (Kind::Unknown, Some(k));
    }
    let point = &exam.point;
    let mut uphill = collected(0..lines.len())?;
    uphill.retain(|&k| {
        let is_off_bound = point.multiplier(exam.evaluator.bounds, basis.members[k]).is_some();
        is_off_bound
            && lines[k].slope > CLEAR * lines[k].amplification.sqrt() * sigma + 0.02 * lines[k].rise
    });
    for k in false_slopes(exam, basis, lines, &uphill)? {
        (kinds[k], misfitting) = (Kind::Unknown, Some(k));
    }
    Ok((kinds, misfitting))
}
