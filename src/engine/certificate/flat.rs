//! Follows the directions along which no curvature could be measured, until F rises or there is no
//! farther to go. That tells a singular minimum from a flat direction, and both from a plateau.

use super::examination::{CLEAR, Examination, GRAINS};
use super::stencil::{Kind, Stencil};
use super::{Cause, Finding, Hint, Shape};
use crate::engine::EPS;
use crate::engine::differences::{Basis, Interval, Verdict};
use crate::engine::problem::{Need, Stop};
use crate::engine::random::Random;
use crate::linalg::memory::{make_room, reserved, zeros};
use crate::linalg::vector::{largest_magnitude, norm, norm_of};

/// The rise to look for, in negligible gains, and the multiples of it that serve.
const RISE: f64 = 30.0;
const ACCEPTED: (f64, f64) = (0.3, 300.0);
/// Values leave a singular minimum off centre, so its shape shows only at this many slight gains.
const FAR_RISE: f64 = 3e5;
/// F is on a plateau if it is level one way for this many times as far as it is the other.
const LOPSIDED: f64 = 30.0;
/// A variable takes part in a direction if it has this share of the direction's gross curvature.
const SHARE: f64 = 1e-4;
/// The points, among all the directions together, at which F is looked at for a hidden fall.
const SCATTERED: usize = 8;
/// At each of those, at most this many fixed variables are tried off their bounds, in turn.
const MOST_FIXED: usize = 4;

/// How one side of a line ended.
#[derive(Clone, Copy, Debug)]
struct End {
    step: f64,
    /// Zero if F stayed level.
    rise: f64,
    is_wall: bool,
}

/// Completes a finding of `shape`, `gain` and `distance` along the curved directions. `None` if the
/// others are coupled to those, so that a better basis is needed first.
pub fn conclude(
    exam: &mut Examination,
    stencil: &Stencil,
    hint: &Hint,
    (mut shape, gain, mut distance, mut is_excused): (Shape, f64, f64, bool),
) -> Result<Option<Finding>, Stop> {
    let (basis, bounds) = (&stencil.basis, exam.evaluator.bounds);
    let mut unknown = reserved(basis.len())?;
    unknown.extend((0..basis.len()).filter(|&k| stencil.kinds[k] == Kind::Unknown));
    let mut wanted = (RISE * exam.negligible()).max(1e-2 * GRAINS * exam.grain);
    if !exam.evaluator.has_gradient {
        wanted = wanted.max(FAR_RISE * exam.tolerance.slight_gain(exam.point.f));
    }
    if wanted == 0.0 {
        // An F of zero that has not fallen has no size but that of the samples.
        wanted = largest_magnitude((0..basis.len()).map(|k| stencil.second(k, k)))
            .max(f64::MIN_POSITIVE);
    }
    let (mut ends, mut cause) = (reserved(unknown.len())?, None);
    let is_near = distance <= exam.tolerance.length || is_excused;
    exam.flat.clear();
    for &k in &unknown {
        let (j, (guess, longest)) = (basis.members[k], exam.limits(basis, k, wanted, hint));
        let room = basis
            .room(k, (&exam.point.x, bounds), 0.5 * exam.evaluator.max_step)
            .map(|room| room.min(longest));
        let first = if stencil.steps[k] == 0.0 { guess } else { stencil.steps[k].abs() };
        let sides = [
            follow(exam, basis, k, -first, room[0], wanted)?,
            follow(exam, basis, k, first, room[1], wanted)?,
        ];
        if exam.pursue_lowest()? {
            return Ok(Some(Finding::Lower));
        }
        let [near, far] =
            if sides[0].step.abs() < sides[1].step.abs() { sides } else { [sides[1], sides[0]] };
        let rises = near.rise > 0.0 || far.rise > 0.0;
        if rises
            && stencil.coupling(k) * (far.step / stencil.steps[k]).powi(2)
                > 0.3 * near.rise.max(far.rise)
        {
            return Ok(None);
        }
        let (below, above) = bounds.room(j, exam.point.x[j]);
        let is_own_bound = |end: End| end.step <= 0.99 * below || end.step >= 0.99 * above;
        let others = (0..k).map(|a| basis.speed(k, a).powi(2) * basis.diagonal[a]).sum::<f64>();
        let is_alone = others * far.step * far.step <= wanted;
        let is_confined = above - below <= exam.point.x[j].abs().max(exam.tolerance.start[j].abs());
        // Anywhere in so narrow a box is near enough, unless the gradient says otherwise.
        let is_placed = above - below
            <= exam.tolerance.length * exam.point.x[j].abs().max(exam.tolerance.length)
            && exam.evaluator.has_gradient
            && (!exam.point.can_descend(bounds, j)
                || exam.tolerance.is_small(exam.point.g[j].abs(), exam.point.f));
        let is_at_step_limit = far.step.abs() * norm_of(basis.direction(k).map(|term| term.1))
            > 0.4 * exam.evaluator.max_step;
        let is_shelf = near.rise > 0.0 && far.step.abs() > LOPSIDED * near.step.abs();
        let problem = if near.is_wall || far.is_wall {
            Some(Cause::Wall)
        } else if is_placed && far.rise == 0.0 {
            None
        } else if far.step == 0.0
            || (near.rise == 0.0
                && far.rise > 0.0
                && !is_own_bound(near)
                && LOPSIDED * near.step.abs() < far.step.abs())
        {
            Some(Cause::NoRoom)
        } else if far.rise == 0.0 && (is_shelf || (is_alone && !is_confined)) {
            Some(Cause::Plateau)
        } else if far.rise == 0.0
            && !is_own_bound(far)
            && far.step.abs() < 1e-2 * longest.min(above.max(-below))
            && !is_at_step_limit
        {
            Some(Cause::NoRoom)
        } else if far.rise > 0.0 && !is_held(exam, j) && is_noisy(exam) {
            // Under noise, the side of a narrow valley can rise as a singular minimum does.
            Some(Cause::Rough)
        } else if !(is_blunt(exam, basis, k, near)? && is_blunt(exam, basis, k, far)?) {
            Some(Cause::Rough)
        } else {
            None
        };
        cause = cause.or(problem);
        if far.rise == 0.0 && !is_placed {
            shape = Shape::Flat;
            name_variables(exam, basis, k)?;
        } else if far.rise > 0.0 && !is_held(exam, j) {
            shape = if shape == Shape::Flat { shape } else { Shape::Singular };
            let moves = (0..=k)
                .map(|a| (basis.members[a], basis.speed(k, a) * far.step, basis.diagonal[a]));
            distance =
                distance.max(exam.tolerance.relative_length((&exam.point.x, exam.point.f), moves));
            record_secant(exam, j, 2.0 * far.rise / far.step / far.step);
        }
        ends.push(sides);
    }
    if !unknown.is_empty() {
        scatter(exam, basis, &unknown, &ends, hint)?;
        if exam.go_to_lowest(false)? {
            return Ok(Some(Finding::Lower));
        }
        // A gradient that is nil along each direction is nil along any valley between them.
        let slope = |(&k, sides): (&usize, &[End; 2])| {
            basis.project(k, |j| exam.point.g[j]) * sides[1].step.max(-sides[0].step)
        };
        let is_nil = exam.evaluator.has_gradient
            && norm_of(unknown.iter().zip(&ends).map(slope)) <= exam.negligible();
        if cause.is_none() && !is_nil && !are_independent(exam, basis, &unknown, &ends, wanted)? {
            cause = Some(Cause::Singular);
        }
        let point = &exam.point;
        let free =
            basis.members.iter().filter(|&&j| point.can_descend(bounds, j)).map(|&j| point.g[j]);
        let gradient_norm = norm_of(free);
        is_excused = is_near
            && exam.evaluator.has_gradient
            && exam.tolerance.excuses_singular(gradient_norm, gain, point.f);
    }
    Ok(Some(
        cause.map_or_else(|| exam.minimum(shape, gain, distance, is_excused), Finding::Unresolved),
    ))
}

/// Whether the caller's gradient gives variable `j` a positive multiplier.
fn is_held(exam: &Examination, j: usize) -> bool {
    let multiplier = exam.point.multiplier(exam.evaluator.bounds, j);
    exam.evaluator.has_gradient && multiplier.is_some_and(|multiplier| multiplier > 0.0)
}

/// Whether F has errors far beyond rounding, and is not lost in them.
fn is_noisy(exam: &Examination) -> bool {
    let (f, sigma) = (exam.point.f, exam.sigma());
    sigma > 1e4 * EPS * exam.tolerance.level(f) && f.abs() > CLEAR * sigma
}

/// Goes along direction `k` from the step `first` until F rises by about `wanted`, or falls.
fn follow(
    exam: &mut Examination,
    basis: &Basis,
    k: usize,
    first: f64,
    room: f64,
    wanted: f64,
) -> Result<End, Stop> {
    let shortest = basis.shortest(k, &exam.point.x).min(room);
    let mut interval = Interval::new(first.abs().max(shortest).min(room));
    let mut end = End { step: 0.0, rise: 0.0, is_wall: false };
    while interval.step > 0.0 && !exam.has_lower() {
        let step = interval.step.copysign(first);
        let rounding = 4.0 * EPS * basis.gross_curvature(k) * step * step;
        let change = sample(exam, |x| basis.advance(k, step, x), rounding)?;
        // Growing by no more than thirty times, so as not to step over a dip.
        let response =
            if change.is_finite() { ((change - rounding) / wanted).max(1e-3) } else { f64::NAN };
        let verdict = interval.judge(response, ACCEPTED, (shortest, room));
        let has_risen = !(response < ACCEPTED.0);
        end =
            End { step, rise: if has_risen { change.min(f64::MAX) } else { 0.0 }, is_wall: false };
        if verdict != Verdict::Again {
            end.is_wall = matches!(verdict, Verdict::Rough | Verdict::Strong);
            break;
        }
    }
    Ok(end)
}

/// The change in F at the point that `place` gives, where its error is greater by `rounding`.
fn sample(exam: &mut Examination, place: impl Fn(&mut [f64]), rounding: f64) -> Result<f64, Stop> {
    let (Examination { evaluator, point, lowest, .. }, mut change) = (exam, 0.0);
    evaluator.evaluate_each(
        &point.x,
        1,
        Need::Value,
        |_, x| place(x),
        |_, sample| {
            lowest.note(sample.x, sample.f + rounding);
            change = sample.f - point.f;
        },
    )?;
    Ok(change)
}

/// Whether F grows clearly faster than a quadratic on its way to `end`, as at a singular minimum.
/// Beside a kink it does not, and rising along a few directions then says nothing of the others.
/// Off a bound that the gradient holds it on, it need not.
fn is_blunt(exam: &mut Examination, basis: &Basis, k: usize, end: End) -> Result<bool, Stop> {
    let j = basis.members[k];
    if end.rise == 0.0 || is_held(exam, j) {
        return Ok(true);
    }
    let rounding = 4.0 * EPS * basis.gross_curvature(k) * end.step * end.step;
    let change = sample(exam, |x| basis.advance(k, 0.4 * end.step, x), rounding)?;
    Ok(change <= 0.08 * end.rise + 0.3 * CLEAR * exam.sigma() + rounding)
}

/// Whether F rises along both diagonals of each pair of directions that it rises along. If not, a
/// valley runs between them.
fn are_independent(
    exam: &mut Examination,
    basis: &Basis,
    unknown: &[usize],
    ends: &[[End; 2]],
    wanted: f64,
) -> Result<bool, Stop> {
    // The step at which a quartic would rise by what is wanted.
    let step = |end: End| {
        if end.rise > 0.0 { end.step * (wanted / end.rise).sqrt().sqrt().min(1.0) } else { 0.0 }
    };
    for (a, b) in (0..unknown.len()).flat_map(|a| (0..a).map(move |b| (a, b))) {
        let first = step(ends[a][usize::from(ends[a][0].rise == 0.0)]);
        for second in ends[b].map(step).into_iter().filter(|second| first * second != 0.0) {
            let place = |x: &mut [f64]| {
                [(a, first), (b, second)]
                    .into_iter()
                    .for_each(|(at, step)| basis.advance(unknown[at], step, x))
            };
            if !(sample(exam, place, 0.0)? > 0.03 * wanted) {
                return Ok(false);
            }
        }
    }
    Ok(true)
}

/// Gives the Hessian the curvature that was seen over a long step.
fn record_secant(exam: &mut Examination, j: usize, curvature: f64) {
    for hessian in exam.hessian.iter_mut().filter(|_| curvature.is_finite()) {
        let place = hessian.variables.partition_point(|&i| i < j);
        *hessian.matrix.entry(place, place) += curvature;
    }
}

fn name_variables(exam: &mut Examination, basis: &Basis, k: usize) -> Result<(), Stop> {
    let whole = basis.gross_curvature(k);
    for a in
        (0..=k).filter(|&a| a == k || basis.speed(k, a).powi(2) * basis.diagonal[a] > SHARE * whole)
    {
        if let Err(place) = exam.flat.binary_search(&basis.members[a]) {
            make_room(&mut exam.flat, 1)?;
            exam.flat.insert(place, basis.members[a]);
        }
    }
    Ok(())
}

/// F may be level along each direction and yet fall between them, as -x y does. Or it may fall off
/// a bound from some other point of a level line, as when an amplitude of zero makes a phase idle.
fn scatter(
    exam: &mut Examination,
    basis: &Basis,
    unknown: &[usize],
    ends: &[[End; 2]],
    hint: &Hint,
) -> Result<(), Stop> {
    let (bounds, n, mut random) = (exam.evaluator.bounds, exam.point.x.len(), Random::default());
    let is_idle = ends.iter().flatten().any(|end| end.rise == 0.0 && end.step != 0.0);
    let mut fixed = reserved(n)?;
    fixed.extend((0..n).filter(|&j| is_idle && exam.point.multiplier(bounds, j).is_some()));
    if unknown.len() == 1 && fixed.is_empty() {
        return Ok(());
    }
    let mut step = zeros(n)?;
    for turn in 0..SCATTERED * if fixed.is_empty() { 1 } else { 2 } {
        step.fill(0.0);
        let mut gross = 0.0;
        // Half of the points move one direction at a time.
        for (at, (&k, sides)) in unknown
            .iter()
            .zip(ends)
            .enumerate()
            .filter(|(at, _)| turn < SCATTERED || *at == turn % unknown.len())
        {
            let j = basis.members[k];
            let side = usize::from(
                sides[0].step == 0.0
                    || (sides[1].step != 0.0
                        && Random::signed_weight_at(turn * unknown.len() + at) > 0.0),
            );
            let near = 3.0 * hint.scale.size(j, exam.point.x[j]).max(exam.tolerance.start[j].abs());
            let length = sides[side].step.abs().min(if turn % 2 == 0 {
                near
            } else {
                (bounds.upper[j] - bounds.lower[j]).min(10.0 * near)
            }) * random.unit();
            basis.advance(k, length.copysign(sides[side].step), &mut step);
            gross += basis.gross_curvature(k) * length * length;
        }
        let share = (0.4 * exam.evaluator.max_step / norm(&step)).min(1.0);
        let place =
            |x: &mut [f64]| x.iter_mut().zip(&step).for_each(|(x, step)| *x += share * step);
        sample(exam, place, 4.0 * EPS * gross)?;
        for &j in fixed.iter().cycle().skip(turn * MOST_FIXED).take(fixed.len().min(MOST_FIXED)) {
            let inward = bounds.status(j, exam.point.x[j]).multiplier(1.0).unwrap_or(0.0);
            let nudge = (1e-3 * hint.scale.size(j, exam.tolerance.start[j]))
                .min(exam.evaluator.longest_interval());
            sample(
                exam,
                |x| {
                    place(x);
                    x[j] += inward * nudge
                },
                4.0 * EPS * gross,
            )?;
        }
        if exam.has_lower() {
            break;
        }
    }
    Ok(())
}
