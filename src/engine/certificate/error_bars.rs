//! The inverse Hessian at a minimum, good enough for error bars.
//!
//! The certificate only has to show that F curves upwards. A rise that beats the noise can reach
//! beyond where F is quadratic, so here the Hessian is measured by central differences at several
//! distances, and is believed where two of them agree. The directions are conjugate, so an error of
//! 1% in the differences is one of 1% in the inverse, however ill-conditioned the problem is.

use super::examination::Examination;
use super::{Hint, MOST_SAMPLED, Measured, Report, Shape, by_values};
use crate::engine::OutOfMemory;
use crate::engine::differences::{Basis, Submatrix};
use crate::engine::model::{Matrix, Quadratic, Shift};
use crate::engine::problem::{Evaluator, Need, Stop, Tolerance};
use crate::linalg::memory::{collected, zeros};
use crate::linalg::strict_triangle;
use crate::linalg::vector::largest_magnitude;

/// A sample changes the gradient by at least this many times its noise.
const ABOVE_NOISE: f64 = 3e3;
/// The relative error in a variance that is good enough to stop at, and the most that is allowed.
const AGREEMENT: (f64, f64) = (2e-5, 0.05);
/// A supplied Hessian that products confirm to this is better than any differences.
const EXACT: f64 = 1e-3;
/// Each distance is this many times the last.
const STRETCH: f64 = 4.0;
const MOST_DISTANCES: usize = 6;

/// Why there is no inverse.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Refusal {
    /// The Hessian is singular, or too nearly so to be measured.
    Singular,
    /// The run ended without a minimum, or the calls ran out.
    NoMinimum,
    /// The Hessian was too large to be held, or to be worth its calls.
    TooLarge,
}

/// The factors of the Hessian of the free variables. Vectors have an entry for each of those.
pub struct Covariance {
    matrix: Matrix,
    /// The free variables' rows in the matrix.
    rows: Vec<usize>,
    work: Vec<f64>,
}

impl Covariance {
    fn new(mut matrix: Matrix, rows: Vec<usize>) -> Result<Result<Self, Refusal>, OutOfMemory> {
        let is_definite =
            rows.is_empty() || (matrix.knows(&rows) && matrix.factorise(&rows, Shift::NONE));
        let work = zeros(matrix.known.len())?;
        Ok(if is_definite { Ok(Self { matrix, rows, work }) } else { Err(Refusal::Singular) })
    }

    /// Column `k` of the inverse Hessian.
    pub fn column(&mut self, k: usize, column: &mut [f64]) {
        self.work.fill(0.0);
        self.work[self.rows[k]] = 1.0;
        self.matrix.solve(&mut self.work);
        column.iter_mut().zip(&self.rows).for_each(|(entry, &row)| *entry = self.work[row]);
    }

    /// The diagonal of the inverse Hessian.
    pub fn diagonal(&mut self) -> Result<Vec<f64>, OutOfMemory> {
        if !self.rows.is_empty() {
            self.matrix.invert_diagonal(&mut self.work)?;
        }
        collected(self.rows.iter().map(|&row| self.work[row]))
    }
}

/// For the variables `free`, at the minimum that `report` is about. This may take the hint's matrix.
pub fn error_bars(
    evaluator: &mut Evaluator,
    (measured, report): (&Measured, &mut Report),
    free: &[usize],
    hint: Hint,
    tolerance: &Tolerance,
) -> Result<Result<Covariance, Refusal>, Stop> {
    if measured.shape != Shape::Regular {
        return Ok(Err(Refusal::Singular));
    }
    let is_supplied = evaluator.objective.second_derivatives().is_some();
    let is_many = free.len() > MOST_SAMPLED;
    if report.hint_error <= if is_many { AGREEMENT.1 } else { EXACT * f64::from(is_supplied) } {
        return Ok(Covariance::new(
            std::mem::take(hint.model.matrix_mut()),
            collected(free.iter().copied())?,
        )?);
    } else if is_many {
        return Ok(Err(if hint.model.is_fresh() { Refusal::Singular } else { Refusal::TooLarge }));
    }
    let mut exam = Examination::new(evaluator, &report.point, *tolerance, 0.0, false)?;
    (exam.noise, exam.hessian) = (std::mem::take(&mut report.noise), report.hessian.take());
    exam.guess_hessian(free, &hint)?;
    let rises = [exam.rise_for_gradients(), by_values::best_rise(&exam)];
    let (mut bases, has_gradient) =
        ([Basis::default(), Basis::default()], exam.evaluator.has_gradient);
    bases.iter_mut().zip(rises).try_for_each(|(basis, rise)| exam.conjugate(basis, rise))?;
    let certified = collected(free.iter().map(|&j| exam.curvature(j)))?;
    let mut is_agreed =
        free.is_empty() || (has_gradient && measure(&mut exam, &bases[0], rises[0], &hint, true)?);
    // A gradient that the certificate did not trust must give the curvatures that F gave.
    let is_borne_out =
        |(&j, before): (&usize, f64)| (exam.curvature(j) / before - 1.0).abs() <= 2.0 * AGREEMENT.1;
    if (report.went_by_values || !has_gradient)
        && !(is_agreed && free.iter().zip(certified).all(is_borne_out))
    {
        is_agreed = measure(&mut exam, &bases[1], rises[1], &hint, false)?;
    }
    let Some(Submatrix { mut matrix, .. }) = exam.hessian.take().filter(|_| is_agreed) else {
        return Ok(Err(Refusal::Singular));
    };
    // A supplied Hessian that the differences confirm is the more exact.
    if is_supplied && hint.model.is_fresh() && agrees(&matrix, &hint, free) {
        matrix = Submatrix::new(free, |i, j| hint.model.entry(i, j, hint.scale))?.matrix;
    }
    Ok(Covariance::new(Matrix::from_dense(matrix)?, collected(0..free.len())?)?)
}

fn agrees(measured: &crate::linalg::symmetric::Symmetric, hint: &Hint, free: &[usize]) -> bool {
    let gap = |a: usize, b: usize| {
        (hint.model.entry(free[a], free[b], hint.scale) - measured.get(a, b)).abs()
            / (measured.get(a, a).sqrt() * measured.get(b, b).sqrt())
    };
    (0..free.len()).all(|a| (0..=a).all(|b| gap(a, b) <= 1e-9))
}

/// Replaces the examination's Hessian. Returns whether two distances agreed on it.
fn measure(
    exam: &mut Examination,
    basis: &Basis,
    rise: f64,
    hint: &Hint,
    by_gradients: bool,
) -> Result<bool, Stop> {
    let m = basis.len();
    let rooms = collected((0..m).map(|k| {
        basis.room(k, (&exam.point.x, exam.evaluator.bounds), 0.4 * exam.evaluator.max_step)
    }))?;
    let steps = collected((0..m).map(|k| {
        let step = Some(basis.step_for(k, rise))
            .filter(|&step| step > 1e-150)
            .unwrap_or(exam.limits(basis, k, rise, hint).0);
        let by_noise = ABOVE_NOISE * exam.noise.along(basis.direction(k)) / basis.curvatures[k];
        let step = if by_gradients && by_noise.is_finite() { step.max(by_noise) } else { step };
        step.min(rooms[k][0].max(rooms[k][1]) / (2.0 * STRETCH * (m + 1) as f64))
    }))?;
    let is_roomy = |stretch: f64| {
        (0..m).all(|k| {
            2.0 * stretch * steps[k] * (m + 1) as f64 <= 1.01 * rooms[k][0].max(rooms[k][1])
        })
    };
    let in_slope =
        |k: usize| exam.noise.along(basis.direction(k)) / (basis.curvatures[k] * steps[k]);
    let noise = (exam.grain / rise).sqrt()
        + if by_gradients { largest_magnitude((0..m).map(in_slope)) } else { exam.sigma() / rise };
    let mut at =
        |stretch: f64| second_differences(exam, basis, (&steps, stretch), &rooms, by_gradients);
    let gap = |near: &[f64], far: &[f64]| {
        let entry = |at: usize| {
            (near[at] - far[at]).abs()
                / (near[at / m * (m + 1)].sqrt() * near[at % m * (m + 1)].sqrt())
        };
        let rows =
            near.chunks(m).enumerate().map(|(i, _)| (0..m).map(|k| entry(i * m + k)).sum::<f64>());
        rows.fold(0.0, |worst, row| {
            if row <= worst {
                worst
            } else if row.is_nan() {
                f64::INFINITY
            } else {
                row
            }
        })
    };
    let (mut near, mut far) = (at(1.0)?, at(STRETCH)?);
    let (mut best, mut error) = (collected(near.iter().copied())?, gap(&near, &far));
    // Noise fades at longer distances, and the departure from a quadratic at shorter ones.
    for (factor, mut stretch, last) in
        [(STRETCH, STRETCH, &mut far), (STRETCH.recip(), 1.0, &mut near)]
    {
        // Far enough away, F may be another quadratic altogether.
        if factor > 1.0 && error > AGREEMENT.1.max(1e3 * noise) {
            continue;
        }
        let before = error;
        for _ in 0..MOST_DISTANCES {
            stretch *= factor;
            if error <= AGREEMENT.0 * m as f64 || !is_roomy(stretch) {
                break;
            }
            let next = at(stretch)?;
            let next_error = gap(last, &next);
            if next_error < error {
                // Truncation is in the farther of a pair, and noise in the nearer.
                best.copy_from_slice(if factor > 1.0 && next_error > 0.1 * error {
                    last
                } else {
                    &next
                });
            } else if error <= AGREEMENT.1 || next_error > 3.0 * error {
                break;
            }
            (error, *last) = (error.min(next_error), next);
        }
        if error < 0.5 * before {
            break;
        }
    }
    let Some(Submatrix { variables, matrix }) = &mut exam.hessian else { return Ok(false) };
    // If the basis was not conjugate after all, the errors are magnified.
    let coupling = |i: usize| {
        (0..m)
            .map(|k| best[i * m + k].abs() / (best[i * (m + 1)].sqrt() * best[k * (m + 1)].sqrt()))
            .sum::<f64>()
    };
    let is_conjugate = largest_magnitude((0..m).map(coupling)) <= 1.5 || error <= 1e-5;
    let place = |j: usize| variables.partition_point(|&i| i < j);
    let along = |i: usize, k: usize| best[i * m + k] / steps[i] / steps[k];
    basis.hessian_on_axes(along, &mut Vec::new(), |i, j, entry| {
        *matrix.entry(place(i), place(j)) = entry
    })?;
    Ok(error <= AGREEMENT.1 && is_conjugate)
}

/// The Hessian along the basis, times both `steps`, by central differences at `stretch` times those.
/// Near a bound, their centre is moved away from it.
fn second_differences(
    exam: &mut Examination,
    basis: &Basis,
    (steps, stretch): (&[f64], f64),
    rooms: &[[f64; 2]],
    by_gradients: bool,
) -> Result<Vec<f64>, Stop> {
    let (m, mut centre) = (basis.len(), collected(exam.point.x.iter().copied())?);
    for (k, [behind, ahead]) in rooms.iter().enumerate() {
        if behind.min(*ahead) < 2.0 * stretch * steps[k] {
            basis.advance(k, (stretch * steps[k]).copysign(ahead - behind), &mut centre);
        }
    }
    exam.evaluator.bounds.confine(&mut centre, &exam.point.x);
    let mut matrix = zeros(m * m)?;
    let sign = |at: usize| if at.is_multiple_of(2) { stretch } else { -stretch };
    if by_gradients {
        let place = |at: usize, x: &mut [f64]| basis.advance(at / 2, sign(at) * steps[at / 2], x);
        exam.evaluator.evaluate_each(
            &centre,
            2 * m,
            Need::ValueAndGradient,
            place,
            |at, sample| {
                // Beyond a penalty wall there is no gradient.
                let is_wall = sample.g.iter().all(|&slope| slope == 0.0);
                for (i, k) in (0..m).map(|i| (i, at / 2)) {
                    let quarter =
                        0.25 * steps[i] * basis.project(i, |j| sample.g[j] - exam.point.g[j])
                            / sign(at);
                    matrix[i * m + k] += if is_wall { f64::NAN } else { quarter };
                    matrix[k * m + i] += quarter;
                }
            },
        )?;
        return Ok(matrix);
    }
    // The centre comes last. Before it, each pair i ≤ k has two opposite samples.
    let (pairs, mut middle) = (strict_triangle(m + 1), 0.0);
    let pair = |at: usize| {
        let row = (8 * at + 1).isqrt().div_ceil(2);
        (at - strict_triangle(row), row - 1)
    };
    let place = |at: usize, x: &mut [f64]| {
        let (i, k) = pair(at / 2);
        for k in [i, k].into_iter().skip(usize::from(i == k)).filter(|_| at < 2 * pairs) {
            basis.advance(k, sign(at) * steps[k], x);
        }
    };
    exam.evaluator.evaluate_each(&centre, 2 * pairs + 1, Need::Value, place, |at, sample| {
        match pair(at / 2) {
            (i, k) if at < 2 * pairs => matrix[i * m + k] += sample.f - exam.point.f,
            _ => middle = sample.f - exam.point.f,
        }
    })?;
    (0..m).for_each(|k| {
        matrix[k * (m + 1)] = (matrix[k * (m + 1)] - 2.0 * middle) / (stretch * stretch)
    });
    for (i, k) in (0..pairs).map(pair).filter(|(i, k)| i != k) {
        let both = (matrix[i * m + k] - 2.0 * middle) / (stretch * stretch);
        matrix[i * m + k] = 0.5 * (both - matrix[i * (m + 1)] - matrix[k * (m + 1)]);
        matrix[k * m + i] = matrix[i * m + k];
    }
    Ok(matrix)
}
