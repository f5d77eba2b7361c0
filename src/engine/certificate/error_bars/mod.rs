//! The inverse Hessian at a minimum, good enough for error bars.
//!
//! The certificate only has to show that F curves upwards. A rise that beats the noise can reach
//! beyond where F is quadratic, so here the Hessian is measured by central differences at several
//! distances, and is believed where two of them agree. The directions are conjugate, so an error of
//! 1% in the differences is one of 1% in the inverse, however ill-conditioned the problem is.

use crate::engine::certificate::plan::SlopeSource;
use crate::engine::certificate::{Measured, Notes, Shape};
use crate::engine::differences::{Basis, Submatrix};
use crate::engine::model::{Matrix, Model, Quadratic, Shift};
use crate::engine::problem::{Evaluation, Stop};
use crate::engine::sampler::Sampler;
use crate::engine::{MOST_SAMPLED, OutOfMemory};
use crate::linalg::memory::{collected, zeros};
use crate::linalg::strict_triangle;
use crate::linalg::symmetric::Symmetric;
use crate::linalg::vector::largest_magnitude;

/// A sample changes the gradient by at least this many times its noise.
const ABOVE_NOISE: f64 = 3e3;
/// The relative error in a variance that is good enough to stop at, and the most that is allowed.
const AGREEMENT: (f64, f64) = (2e-5, 0.05);
/// A supplied Hessian that products confirm to this is better than any differences.
const EXACT: f64 = 1e-3;
/// Differences that match a supplied Hessian to this have only their own errors to add.
const IDENTICAL: f64 = 1e-9;
/// With no curvature to go by, the first step is this share of the variable's size.
const GUESSED_STEP: f64 = 1e-5;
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

/// For the variables `free`, at the minimum that the sampler is on. This may take the hint's matrix.
pub fn error_bars(
    sampler: &mut Sampler,
    measured: &Measured,
    notes: &Notes,
    free: &[usize],
    hint: &mut Model,
) -> Result<Result<Covariance, Refusal>, Stop> {
    if measured.shape() != Shape::Regular {
        return Ok(Err(Refusal::Singular));
    }
    let (is_supplied, is_many) = (sampler.has_second_derivatives(), free.len() > MOST_SAMPLED);
    let hint_error = notes.hint_error.unwrap_or(f64::INFINITY);
    if (is_many && hint_error <= AGREEMENT.1) || (is_supplied && hint_error <= EXACT) {
        let rows = collected(free.iter().copied())?;
        return Ok(Covariance::new(std::mem::take(hint.matrix_mut()), rows)?);
    } else if is_many {
        return Ok(Err(if hint.is_fresh() { Refusal::Singular } else { Refusal::TooLarge }));
    }
    let certified = notes.best_hessian(free, hint, sampler.scale())?;
    sampler.set_curvatures(free, |j| certified.get(j, j).unwrap_or(0.0));
    let mut hessian = None;
    if sampler.has_gradient() {
        hessian = measure(sampler, &certified, SlopeSource::Gradients)?;
    }
    // A gradient that the certificate did not trust must give the curvatures that F gave.
    let is_borne_out = |hessian: &Symmetric| {
        let ratio = |a: usize| hessian.get(a, a) / certified.matrix.get(a, a);
        (0..free.len()).all(|a| (ratio(a) - 1.0).abs() <= 2.0 * AGREEMENT.1)
    };
    let needs_values = notes.doubts_gradient || !sampler.has_gradient();
    if needs_values && !hessian.as_ref().is_some_and(is_borne_out) {
        hessian = measure(sampler, &certified, SlopeSource::Values)?;
    }
    let Some(mut matrix) = hessian else { return Ok(Err(Refusal::Singular)) };
    // A supplied Hessian that the differences confirm is the more exact.
    let supplied = |i: usize, j: usize| hint.entry(i, j, sampler.scale());
    if is_supplied && hint.is_fresh() && agrees(&matrix, free, supplied) {
        matrix = Submatrix::new(free, supplied)?.matrix;
    }
    Ok(Covariance::new(Matrix::from_dense(matrix)?, collected(0..free.len())?)?)
}

fn agrees(measured: &Symmetric, free: &[usize], entry: impl Fn(usize, usize) -> f64) -> bool {
    let gap = |a: usize, b: usize| {
        (entry(free[a], free[b]) - measured.get(a, b)).abs()
            / (measured.get(a, a).sqrt() * measured.get(b, b).sqrt())
    };
    (0..free.len()).all(|a| (0..=a).all(|b| gap(a, b) <= IDENTICAL))
}

/// The Hessian, if two distances agree on it. `guess` chooses the directions.
fn measure(
    sampler: &mut Sampler,
    guess: &Submatrix,
    method: SlopeSource,
) -> Result<Option<Symmetric>, Stop> {
    if guess.variables.is_empty() {
        return Ok(Some(Symmetric::default()));
    }
    let (errors, by_gradients) = (sampler.errors(), method == SlopeSource::Gradients);
    let (rise, basis) = (method.best_rise(&errors), &mut Basis::default());
    let place = (&sampler.point().x[..], sampler.bounds());
    basis.conjugate(&guess.variables, |i, j| guess.get(i, j).unwrap_or(0.0), place, rise)?;
    let m = basis.len();
    let rooms = collected((0..m).map(|k| basis.room(k, place, sampler.longest_step())))?;
    let steps = collected((0..m).map(|k| {
        let step = Some(basis.step_for(k, rise))
            .filter(|&step| step > 1e-150)
            .unwrap_or(GUESSED_STEP * sampler.size(basis.members[k]));
        let by_noise =
            ABOVE_NOISE * sampler.noise().along(basis.direction(k)) / basis.curvatures[k];
        let step = if by_gradients && by_noise.is_finite() { step.max(by_noise) } else { step };
        step.min(rooms[k][0].max(rooms[k][1]) / (2.0 * STRETCH * (m + 1) as f64))
    }))?;
    let is_roomy = |stretch: f64| {
        (0..m).all(|k| {
            2.0 * stretch * steps[k] * (m + 1) as f64 <= 1.01 * rooms[k][0].max(rooms[k][1])
        })
    };
    let in_slope =
        |k: usize| sampler.noise().along(basis.direction(k)) / (basis.curvatures[k] * steps[k]);
    let noise = (errors.x_rounding / rise).sqrt()
        + if by_gradients { largest_magnitude((0..m).map(in_slope)) } else { errors.noise / rise };
    let mut at =
        |stretch: f64| second_differences(sampler, basis, (&steps, stretch), &rooms, by_gradients);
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
    let Submatrix { variables, mut matrix } = Submatrix::new(&guess.variables, |_, _| 0.0)?;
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
    Ok((error <= AGREEMENT.1 && is_conjugate).then_some(matrix))
}

/// The Hessian along the basis, times both `steps`, by central differences at `stretch` times those.
/// Near a bound, their centre is moved away from it.
fn second_differences(
    sampler: &mut Sampler,
    basis: &Basis,
    (steps, stretch): (&[f64], f64),
    rooms: &[[f64; 2]],
    by_gradients: bool,
) -> Result<Vec<f64>, Stop> {
    let (m, point) = (basis.len(), sampler.point().copied()?);
    let mut centre = collected(point.x.iter().copied())?;
    for (k, [behind, ahead]) in rooms.iter().enumerate() {
        if behind.min(*ahead) < 2.0 * stretch * steps[k] {
            basis.advance(k, (stretch * steps[k]).copysign(ahead - behind), &mut centre);
        }
    }
    sampler.bounds().confine(&mut centre, &point.x);
    let mut matrix = zeros(m * m)?;
    let sign = |at: usize| if at.is_multiple_of(2) { stretch } else { -stretch };
    if by_gradients {
        let place = |at: usize, x: &mut [f64]| {
            x.copy_from_slice(&centre);
            basis.advance(at / 2, sign(at) * steps[at / 2], x);
        };
        sampler.sample_each(2 * m, &place, &mut |at, sample: Evaluation| {
            // Beyond a penalty wall there is no gradient.
            let is_wall = sample.g.iter().all(|&slope| slope == 0.0);
            for (i, k) in (0..m).map(|i| (i, at / 2)) {
                let quarter =
                    0.25 * steps[i] * basis.project(i, |j| sample.g[j] - point.g[j]) / sign(at);
                matrix[i * m + k] += if is_wall { f64::NAN } else { quarter };
                matrix[k * m + i] += quarter;
            }
        })?;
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
        x.copy_from_slice(&centre);
        for k in [i, k].into_iter().skip(usize::from(i == k)).filter(|_| at < 2 * pairs) {
            basis.advance(k, sign(at) * steps[k], x);
        }
    };
    sampler.sample_each(
        2 * pairs + 1,
        &place,
        &mut |at, sample: Evaluation| match pair(at / 2) {
            (i, k) if at < 2 * pairs => matrix[i * m + k] += sample.f - point.f,
            _ => middle = sample.f - point.f,
        },
    )?;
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
