//! Examines a point with many free variables, from products of the Hessian with a few vectors.
//!
//! Conjugate gradients, preconditioned by the hint, solve once for a random right-hand side, which
//! meets any negative or missing curvature that it has a share in, and then for the Newton step.
//! If the hint is a good Hessian, each takes a product or none.

use super::examination::{Examination, GRAINS};
use super::newton::{self, Measurement, Outcome, Step};
use super::{Cause, Finding, Hint, by_values, held};
use crate::engine::EPS;
use crate::engine::differences::{Basis, Interval, Parabolas, Verdict};
use crate::engine::model::Region;
use crate::engine::problem::{Need, Point, Stop, slope_along};
use crate::engine::random::Random;
use crate::linalg::memory::zeros;
use crate::linalg::vector::{add_scaled, all_finite, dot, largest_magnitude, norm, norm_of};

/// A multiplier is in doubt if it changes F over its variable's size by less than this part of
/// that variable's share.
const DOUBTFUL: f64 = 1e-10;
/// The rises that serve, as multiples of the one wanted.
const ACCEPTED: (f64, f64) = (1e-3, 1e3);
/// The part of its rise by which F may differ from the gradient's account of it.
const MISFIT: f64 = 0.05;
/// The rise is cut by this factor when F is no quadratic, so many times at most.
const SHORTENING: (f64, usize) = (1e-4, 3);
/// What is left of the random right-hand side: in the norm of a fresh Hessian; and with no such
/// matrix, in any one variable.
const RANDOM_RESIDUAL: (f64, f64) = (0.02, 0.5);
/// What is left of the gradient when the Newton step is found.
const NEWTON_RESIDUAL: f64 = 0.2;
/// The products allowed when the hint is a fresh Hessian.
const MOST_CORRECTIONS: usize = 12;

pub fn examine(exam: &mut Examination, hint: &mut Hint) -> Result<Finding, Stop> {
    let (members, intervals) = choose_members(exam, hint)?;
    if members.is_empty() {
        return Ok(exam.minimum(super::Shape::Regular, 0.0, 0.0, false));
    }
    let (x, bounds) = (&exam.point.x, exam.evaluator.bounds);
    let region = Region { x, free: &members, bounds, scale: hint.scale, radius: 1.0 };
    let has_hessian = hint.model.restrict(&exam.point.g, region)?;
    exam.set_grain(&members, |j| hint.model.entry(j, j, hint.scale));
    let mut rise = exam.rise_for_gradients();
    if !exam.evaluator.has_gradient {
        rise = rise.max(by_values::best_rise(exam) * members.len() as f64);
    }
    let n = exam.point.x.len();
    let vectors = [zeros(n)?, zeros(n)?, zeros(n)?];
    let mut krylov = Krylov {
        hint,
        members: &members,
        intervals,
        has_hessian,
        rise,
        mismatch: 0.0,
        vectors,
        behind: Point::default(),
        is_verified: false,
    };
    for _ in 0..=SHORTENING.1 {
        krylov.mismatch = 0.0;
        let outcome = match krylov.solve_random(exam)? {
            true => {
                newton::conclude(exam, &mut krylov, (rounding(exam, members.len()), 0.0), false)?
            }
            false => Outcome::Contradicted,
        };
        match outcome {
            Outcome::Settled { shape, gain, distance, is_excused } => {
                return Ok(exam.minimum(shape, gain, distance, is_excused));
            }
            Outcome::Found(finding) => return Ok(finding),
            Outcome::Contradicted if members.len() <= super::FEW => break,
            Outcome::Contradicted => {}
        }
        if krylov.mismatch > 0.0 && !exam.noise.is_measured() {
            let (x, scale) = (exam.point.copied()?.x, krylov.hint.scale);
            exam.measure_noise(&members, |j| 1e-5 * scale.unit(j, x[j]))?;
            if 1e3 * exam.sigma() > krylov.rise {
                krylov.rise = 1e4 * exam.sigma();
                continue;
            }
        }
        if exam.pursue_lowest()? {
            return Ok(Finding::Lower);
        }
        krylov.rise *= SHORTENING.0;
        if krylov.rise < 1e-2 * GRAINS * exam.grain || !exam.evaluator.has_gradient {
            break;
        }
    }
    Ok(Finding::Unresolved(Cause::Singular))
}

/// A sum over `m` variables has the rounding errors of them all.
fn rounding(exam: &Examination, m: usize) -> f64 {
    exam.sigma().max(EPS * exam.point.f.abs() * (m as f64).sqrt())
}

/// The variables to examine and, if there is no gradient, the interval for differencing each.
fn choose_members(exam: &mut Examination, hint: &Hint) -> Result<(Vec<usize>, Vec<f64>), Stop> {
    if exam.evaluator.has_gradient {
        let doubt = DOUBTFUL * exam.tolerance.level(exam.point.f) / exam.point.x.len() as f64;
        let is_held =
            |j: usize, multiplier: f64| multiplier * hint.scale.size(j, exam.point.x[j]) > doubt;
        return Ok((exam.members(is_held)?, Vec::new()));
    }
    let movable = exam.members(|_, _| false)?;
    by_values::measure_noise(exam, hint, &movable)?;
    let (members, _) = held::release_doubtful(exam, hint, &movable)?;
    let (mut basis, mut parabolas) = (Basis::default(), Parabolas::default());
    basis.align(&members, |j| hint.model.entry(j, j, hint.scale))?;
    by_values::fit(exam, &mut parabolas, &basis, by_values::best_rise(exam), hint)?;
    by_values::estimate_gradient(exam, &basis, &parabolas.lines)?;
    let mut intervals = zeros(exam.point.x.len())?;
    members.iter().zip(&parabolas.lines).for_each(|(&j, line)| intervals[j] = line.step.abs());
    Ok((members, intervals))
}

struct Krylov<'k, 'h, 's> {
    hint: &'k mut Hint<'h, 's>,
    members: &'k [usize],
    intervals: Vec<f64>,
    /// Whether the preconditioner is a fresh Hessian, and whether products have borne it out.
    has_hessian: bool,
    is_verified: bool,
    rise: f64,
    /// The largest departure of F from the gradient's account that was too large to pass.
    mismatch: f64,
    /// The residual, the direction, and a product.
    vectors: [Vec<f64>; 3],
    /// The other end of a difference, where a bound keeps it from starting at the point.
    behind: Point,
}

impl Krylov<'_, '_, '_> {
    /// The variable's own scale for a random vector.
    fn width(&self, j: usize, x: f64) -> f64 {
        match self.hint.model.entry(j, j, self.hint.scale) {
            curvature if self.has_hessian && curvature > 0.0 => curvature.sqrt().recip(),
            _ => self.hint.model.unit(j).unwrap_or_else(|| self.hint.scale.unit(j, x)),
        }
    }

    /// Returns whether the Hessian was seen to be definite.
    fn solve_random(&mut self, exam: &mut Examination) -> Result<bool, Stop> {
        let mut rhs = std::mem::take(&mut self.vectors[0]);
        rhs.fill(0.0);
        self.members
            .iter()
            .for_each(|&j| rhs[j] = Random::signed_weight_at(j) / self.width(j, exam.point.x[j]));
        if self.has_hessian {
            // That lies along the weak directions, in the Hessian's norm. As much again lies along the stiff.
            let [_, mut stiff, mut pull] = std::mem::take(&mut self.vectors);
            stiff.copy_from_slice(&rhs);
            self.hint.model.precondition(&mut stiff);
            let weak_norm = dot(&stiff, &rhs).sqrt();
            self.members.iter().for_each(|&j| {
                stiff[j] = Random::signed_weight_at(j + rhs.len()) * self.width(j, exam.point.x[j])
            });
            crate::engine::model::Quadratic::multiply(
                self.hint.model.matrix_mut(),
                &stiff,
                &mut pull,
            );
            let share =
                weak_norm / self.members.iter().map(|&j| stiff[j] * pull[j]).sum::<f64>().sqrt();
            self.members.iter().for_each(|&j| rhs[j] += share * pull[j]);
            self.vectors = [Vec::new(), stiff, pull];
        }
        self.vectors[0] = rhs;
        self.is_verified = false;
        let Some((_, error)) = self.solve(exam, None)? else { return Ok(false) };
        exam.hint_error = if self.has_hessian { error } else { f64::INFINITY };
        self.is_verified = exam.hint_error <= RANDOM_RESIDUAL.0;
        Ok(true)
    }

    /// Solves for the right-hand side in `vectors[0]`: into `solution` if it is the gradient's.
    /// Returns their product, and how far the first product was from the preconditioner's account.
    fn solve(
        &mut self,
        exam: &mut Examination,
        mut solution: Option<&mut [f64]>,
    ) -> Result<Option<(f64, f64)>, Stop> {
        let [residual, direction, _] = &mut self.vectors;
        direction.copy_from_slice(residual);
        self.hint.model.precondition(direction);
        let first = dot(residual, direction);
        if let Some(solution) = &mut solution {
            solution.fill(0.0);
            if self.is_verified || first == 0.0 {
                solution.copy_from_slice(direction);
                return Ok(Some((first, 0.0)));
            }
        }
        let most = if self.has_hessian {
            MOST_CORRECTIONS
        } else {
            2 * self.members.len().min(exam.evaluator.calls() + 20)
        };
        let (mut square, mut energy, mut error, mut guess) = (first, 0.0, 0.0, 1.0);
        for products in 0..most {
            let Some(curvature) = self.multiply(exam, guess * square)? else { return Ok(None) };
            let [residual, direction, product] = &mut self.vectors;
            let length = square / curvature;
            solution.iter_mut().for_each(|solution| add_scaled(solution, length, direction));
            add_scaled(residual, -length, product);
            product.copy_from_slice(residual);
            self.hint.model.precondition(product);
            let (next, gain) = (dot(residual, product), length * square);
            direction
                .iter_mut()
                .zip(&*product)
                .for_each(|(direction, product)| *direction = product + next / square * *direction);
            (energy, square, guess) = (energy + gain, next, length.recip());
            let left = (square / first).sqrt();
            if products == 0 {
                error = left + (length - 1.0).abs();
            }
            let is_solved = match solution {
                Some(_) => {
                    left <= NEWTON_RESIDUAL && (gain <= 0.2 * energy || left <= RANDOM_RESIDUAL.0)
                }
                None if self.has_hessian => left <= RANDOM_RESIDUAL.0,
                None => {
                    let rest = self
                        .members
                        .iter()
                        .map(|&j| self.vectors[0][j] * self.width(j, exam.point.x[j]));
                    largest_magnitude(rest) <= RANDOM_RESIDUAL.1
                }
            };
            if is_solved {
                return Ok(Some((energy, error)));
            }
        }
        Ok(None)
    }

    /// Multiplies the direction, along which the curvature is thought to be `guess`, into the
    /// product. Returns the curvature, if it is positive and F agrees.
    fn multiply(&mut self, exam: &mut Examination, guess: f64) -> Result<Option<f64>, Stop> {
        let (bounds, longest) =
            (exam.evaluator.bounds, 0.4 * exam.evaluator.max_step / norm(&self.vectors[1]));
        let contact = bounds.first_contact(&exam.point.x, &self.vectors[1]);
        let sized = 1e-5
            / self
                .hint
                .scale
                .length(&exam.point.x, self.vectors[1].iter().copied())
                .max(f64::MIN_POSITIVE);
        let first = if self.rise > 0.0 { (2.0 * self.rise).sqrt() / guess.sqrt() } else { sized };
        let mut interval = Interval::new(first.min(longest));
        loop {
            // A somewhat shorter step saves the call at the other end.
            let step = if 10.0 * contact >= interval.step {
                interval.step.min(contact)
            } else {
                interval.step
            };
            let is_displaced = step > contact;
            if !(step > 0.0 && self.sample(exam, step, is_displaced)?) {
                return Ok(None);
            }
            let (from, to) = (if is_displaced { &self.behind } else { &exam.point }, &exam.trial);
            let [_, direction, product] = &mut self.vectors;
            product.fill(0.0);
            let mut mean_slope = 0.0;
            for &j in self.members {
                product[j] = (to.g[j] - from.g[j]) / step;
                mean_slope += 0.5 * (to.g[j] + from.g[j]) * (to.x[j] - from.x[j]);
            }
            let curvature = slope_along(product, direction);
            let rise = 0.5 * curvature * step * step;
            if self.rise > 0.0
                && interval.judge(rise.abs() / self.rise, ACCEPTED, (0.0, longest))
                    == Verdict::Again
            {
                continue;
            }
            let mismatch = (to.f - from.f - mean_slope).abs();
            let noise = norm_of(
                self.members
                    .iter()
                    .map(|&j| step * direction[j] * exam.noise.in_slope(j, exam.point.f)),
            );
            if !(mismatch <= MISFIT * rise.abs() + 4.0 * rounding(exam, self.members.len())) {
                self.mismatch = self.mismatch.max(mismatch);
                return Ok(None);
            }
            return Ok(
                (rise > 30.0 * (noise + exam.grain) && all_finite(product)).then_some(curvature)
            );
        }
    }

    /// Evaluates the far end of a difference along the direction, and its near end too if it
    /// `is_displaced`. The variables that have no room ahead then start behind the point.
    fn sample(
        &mut self,
        exam: &mut Examination,
        step: f64,
        is_displaced: bool,
    ) -> Result<bool, Stop> {
        let (bounds, direction) = (exam.evaluator.bounds, &self.vectors[1]);
        if !exam.try_step(step, direction)? {
            return Ok(false);
        }
        difference(exam.evaluator, &mut exam.trial, self.members, &self.intervals)?;
        if !is_displaced {
            return Ok(true);
        } else if self.behind.x.is_empty() {
            self.behind = exam.point.copied()?;
        }
        for (j, x) in self.behind.x.iter_mut().enumerate() {
            let is_stopped = bounds.clamp(j, exam.point.x[j] + step * direction[j])
                != exam.point.x[j] + step * direction[j];
            *x = if is_stopped {
                bounds.clamp(j, exam.trial.x[j] - step * direction[j])
            } else {
                exam.point.x[j]
            };
        }
        let is_usable = exam.evaluator.evaluate_trial(&mut self.behind, &exam.point)?;
        exam.lowest.note(&self.behind.x, self.behind.f);
        difference(exam.evaluator, &mut self.behind, self.members, &self.intervals)?;
        Ok(is_usable)
    }
}

/// Sets the gradient of an objective that has none, by a parabola along each of `members`.
fn difference(
    evaluator: &mut crate::engine::problem::Evaluator,
    point: &mut Point,
    members: &[usize],
    intervals: &[f64],
) -> Result<(), Stop> {
    let (Point { x, f, g }, bounds) = (point, evaluator.bounds);
    let place = |at: usize, to: &mut [f64]| {
        let j = members[at / 2];
        let (ahead, behind) =
            (bounds.neighbour(j, x[j], intervals[j]), bounds.neighbour(j, x[j], -intervals[j]));
        to[j] = if at.is_multiple_of(2) {
            ahead
        } else if behind == ahead {
            0.5 * (x[j] + ahead)
        } else {
            behind
        };
    };
    let (count, mut first) = (if intervals.is_empty() { 0 } else { 2 * members.len() }, (0.0, 0.0));
    evaluator.evaluate_each(x, count, Need::Value, place, |at, sample| {
        let j = members[at / 2];
        let (step, slope) = (sample.x[j] - x[j], (sample.f - *f) / (sample.x[j] - x[j]));
        g[j] = (slope * first.0 - first.1 * step) / (first.0 - step);
        first = (step, slope);
    })
}

impl Measurement for Krylov<'_, '_, '_> {
    fn members(&self) -> &[usize] {
        self.members
    }

    /// A slope that holds a variable on its bound is left out, which can only add to the gain.
    fn newton(&mut self, exam: &mut Examination, step: &mut [f64]) -> Result<Option<Step>, Stop> {
        if exam.has_moved {
            difference(exam.evaluator, &mut exam.point, self.members, &self.intervals)?;
        }
        let (point, bounds) = (&exam.point, exam.evaluator.bounds);
        self.vectors[0].fill(0.0);
        self.members
            .iter()
            .filter(|&&j| point.can_descend(bounds, j))
            .for_each(|&j| self.vectors[0][j] = -point.g[j]);
        let solved = self.solve(exam, Some(step))?;
        Ok(solved.map(|(energy, _)| Step {
            gain: 0.5 * energy,
            extent: if energy > 0.0 { (0.5 * energy / self.rise).sqrt() } else { 0.0 },
        }))
    }

    fn variable(&self, j: usize) -> (f64, f64) {
        (self.hint.model.entry(j, j, self.hint.scale), 0.0)
    }
}
