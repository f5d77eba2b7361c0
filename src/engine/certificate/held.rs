//! Which variables stay on their bounds, going by values of F.

use super::Hint;
use super::by_values::{estimate_gradient, fit, least_rise};
use super::examination::{CLEAR, Examination};
use crate::engine::differences::{Basis, Parabola, Parabolas, Verdict};
use crate::engine::problem::{Need, Stop};
use crate::linalg::memory::{collected, reserved};

/// Whether F's slope alone makes it rise along a line off a bound, by more than any step of the
/// other variables that could still gain would take away.
pub fn is_held(line: &Parabola, sigma: f64) -> bool {
    line.is_finite()
        && line.verdict != Verdict::Rough
        && line.slope > 0.3 * line.rise.abs() + CLEAR * line.amplification.sqrt() * sigma
}

/// The variables of `movable` that are inside their bounds, or are not clearly held on them; and
/// the `margin` of those that are.
pub fn release_doubtful(
    exam: &mut Examination,
    hint: &Hint,
    movable: &[usize],
) -> Result<(Vec<usize>, f64), Stop> {
    let (mut fixed, mut members) =
        (collected(movable.iter().copied())?, collected(movable.iter().copied())?);
    fixed.retain(|&j| exam.point.multiplier(exam.evaluator.bounds, j).is_some());
    let (mut basis, mut parabolas) = (Basis::default(), Parabolas::default());
    basis.align(&fixed, |j| hint.model.entry(j, j, hint.scale))?;
    // At the least rise, since one side alone cannot show that F is no parabola.
    fit(exam, &mut parabolas, &basis, least_rise(exam), hint)?;
    estimate_gradient(exam, &basis, &parabolas.lines)?;
    let (lines, sigma) = (&parabolas.lines, exam.sigma());
    let mut held = collected(0..lines.len())?;
    held.retain(|&k| is_held(&lines[k], sigma));
    let belied = false_slopes(exam, &basis, lines, &held)?;
    held.retain(|k| !belied.contains(k));
    members.retain(|j| !fixed.binary_search(j).is_ok_and(|k| held.binary_search(&k).is_ok()));
    Ok((members, held.iter().map(|&k| margin_of(&lines[k], sigma)).fold(f64::INFINITY, f64::min)))
}

/// A parabola through one side of a rounded corner shows a slope that is not there. Returns those
/// of the lines `uphill` along which F, much nearer to the point, does not rise as their slopes say.
pub fn false_slopes(
    exam: &mut Examination,
    basis: &Basis,
    lines: &[Parabola],
    uphill: &[usize],
) -> Result<Vec<usize>, Stop> {
    let (change, point, mut belied) =
        (3.0 * exam.negligible(), &exam.point, reserved(uphill.len())?);
    let share = |k: usize| {
        (change / lines[k].slope).max(basis.shortest(k, &point.x) / lines[k].step.abs()).min(0.25)
    };
    let place = |at: usize, x: &mut [f64]| {
        basis.advance(uphill[at], share(uphill[at]) * lines[uphill[at]].step, x)
    };
    exam.evaluator.evaluate_each(&point.x, uphill.len(), Need::Value, place, |at, sample| {
        let k = uphill[at];
        let (t, Parabola { slope, rise, .. }) = (share(k), lines[k]);
        // The slope that the two nearest values give must be most of the parabola's.
        let shortfall = t * (slope + t * rise) - (sample.f - point.f);
        // What stays as high so near is a jump, with F's true features inside it.
        let is_jump = t < 0.05 && sample.f - point.f > (0.5 * (slope + rise)).max(3.0 * change);
        let is_borne_out = shortfall <= 0.2 * t * (1.0 - 2.0 * t) * slope && !is_jump;
        belied.extend((!is_borne_out).then_some(k));
    })?;
    Ok(belied)
}

/// The gain that the other variables could make before a held line might slope the other way, by
/// the Cauchy-Schwarz inequality.
pub fn margin_of(line: &Parabola, sigma: f64) -> f64 {
    0.1 * line.slope / line.rise.abs().max(sigma) * line.slope
}
