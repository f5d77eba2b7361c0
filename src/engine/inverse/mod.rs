//! The inverse Hessian at a minimum, good enough for error bars.
//!
//! The Hessian that a run ends with only has to show that the point is a minimum. Its small
//! eigenvalues, which give the large errors, may be far out, or mere noise. So it is measured again,
//! along directions in which it claims to be the identity: there an error of 1% in the differences
//! is one of 1% in the inverse, however ill-conditioned the problem is.

mod bends;

use super::model::Model;
use super::random::Random;
use super::{Halt, Objective, OutOfMemory, Solution};
use crate::linalg::dense_ldl::DenseLdl;
use crate::linalg::memory::{collected, zeros};
use crate::linalg::strict_triangle;
use crate::linalg::symmetric::Symmetric;
use crate::linalg::vector::{add_scaled, dot, norm_of};
use bends::Bends;

/// With more free variables, measuring would take too many calls and too much memory.
const MOST_MEASURED: usize = 200;
/// Each sweep whitens what the one before measured, so two are enough unless H is singular.
const SWEEPS: usize = 3;
/// The relative error allowed in a variance. A standard error has half as much.
const TOLERANCE: f64 = 0.02;

/// Why there is no inverse.
pub enum Doubt {
    /// The Hessian is singular, or too nearly so to be measured.
    Singular,
    Halted,
    OutOfMemory,
}

impl From<Halt> for Doubt {
    fn from(_: Halt) -> Self {
        Doubt::Halted
    }
}

impl From<OutOfMemory> for Doubt {
    fn from(_: OutOfMemory) -> Self {
        Doubt::OutOfMemory
    }
}

pub struct Inverse<'s, 'a> {
    solution: &'s mut Solution<'a>,
    /// Vectors b, each with an entry for every free variable, such that H⁻¹ = Σ b bᵀ.
    /// `None` if the solution's own factors serve.
    basis: Option<Vec<f64>>,
}

impl<'s, 'a> Inverse<'s, 'a> {
    /// The solution's curvature must be definite. `calls` counts the calls that are made.
    pub fn new(
        solution: &'s mut Solution<'a>,
        objective: &mut dyn Objective,
        calls: &mut usize,
    ) -> Result<Self, Doubt> {
        let m = solution.free.len();
        // A Hessian that is supplied is better than any differences, unless it is only a guess.
        let may_serve = m > MOST_MEASURED || objective.second_derivatives().is_some();
        let basis = if m == 0 || may_serve && confirm(solution, objective, calls)? {
            None
        } else if m <= MOST_MEASURED {
            Some(measure(solution, objective, calls)?)
        } else {
            return Err(Doubt::Singular);
        };
        Ok(Self { solution, basis })
    }

    pub fn solution(&self) -> &Solution<'a> {
        self.solution
    }

    pub fn column(&mut self, k: usize, column: &mut [f64]) {
        column.fill(0.0);
        match &self.basis {
            Some(basis) => basis.chunks(column.len()).for_each(|b| add_scaled(column, b[k], b)),
            None => {
                column[k] = 1.0;
                self.solution.solve(column);
            }
        }
    }

    /// It has an entry for every variable, but only those of the free ones are set.
    pub fn diagonal(&mut self) -> Result<Vec<f64>, OutOfMemory> {
        let (mut diagonal, free) = (zeros(self.solution.point.x.len())?, &self.solution.free);
        match &self.basis {
            Some(basis) => {
                basis.iter().zip(free.iter().cycle()).for_each(|(b, &j)| diagonal[j] += b * b)
            }
            None => self.solution.invert_diagonal(&mut diagonal)?,
        }
        Ok(diagonal)
    }
}

fn model_of<'s>(solution: &'s Solution) -> Result<&'s Model, Doubt> {
    solution.model.as_ref().ok_or(Doubt::Singular)
}

fn measure(
    solution: &Solution,
    objective: &mut dyn Objective,
    calls: &mut usize,
) -> Result<Vec<f64>, Doubt> {
    let (free, n) = (&solution.free, solution.point.x.len());
    let m = free.len();
    let (mut basis, mut matrix) = (zeros(m * m)?, Symmetric::reserve(m)?);
    let (mut axis, mut column) = (zeros(n)?, zeros(n)?);
    matrix.activate();
    for (k, &j) in free.iter().enumerate() {
        basis[k * m + k] = 1.0;
        axis[j] = 1.0;
        model_of(solution)?.multiply(&axis, &mut column);
        axis[j] = 0.0;
        (k..m).for_each(|i| *matrix.entry(i, k) = column[free[i]]);
    }
    whiten(&mut basis, &matrix)?;

    let mut bends = Bends::new(solution, objective, calls)?;
    for _ in 0..SWEEPS {
        let distance = norm_of(basis.chunks(m).map(|b| bends.slope(b)));
        bends.fill(&basis, distance, &mut matrix)?;
        whiten(&mut basis, &matrix)?;
        if is_well_conditioned(&matrix) {
            return Ok(basis);
        }
    }
    Err(Doubt::Singular)
}

/// `matrix` is the Hessian in `basis`. Changes the basis to one in which that is the identity.
fn whiten(basis: &mut [f64], matrix: &Symmetric) -> Result<(), Doubt> {
    let m = matrix.order();
    let (mut factors, mut lower) = (DenseLdl::reserve(m)?, zeros(strict_triangle(m))?);
    if !factors.factorise(matrix, &collected(0..m)?, |_| 0.0) {
        return Err(Doubt::Singular);
    }
    factors.write_rows(&mut lower);
    for i in 1..m {
        let (done, rest) = basis.split_at_mut(i * m);
        for (earlier, &entry) in done.chunks(m).zip(&lower[strict_triangle(i)..]) {
            add_scaled(&mut rest[..m], -entry, earlier);
        }
    }
    for (b, pivot) in basis.chunks_mut(m).zip(factors.pivots()) {
        b.iter_mut().for_each(|entry| *entry /= pivot.sqrt());
    }
    Ok(())
}

/// Whether, with its diagonal scaled to 1, Gershgorin's discs keep its eigenvalues above ½.
fn is_well_conditioned(matrix: &Symmetric) -> bool {
    let scaled = |i, j| matrix.get(i, j).abs() / matrix.get(i, i).sqrt() / matrix.get(j, j).sqrt();
    (0..matrix.order()).all(|i| (0..matrix.order()).map(|j| scaled(i, j)).sum::<f64>() <= 1.5)
}

/// Tests the solution's own factors where they are weakest: along the directions of least
/// curvature, which inverse iteration finds from a random start.
fn confirm(
    solution: &mut Solution,
    objective: &mut dyn Objective,
    calls: &mut usize,
) -> Result<bool, Doubt> {
    const ITERATIONS: usize = 4;
    let (model, mut random) = (model_of(solution)?, Random::default());
    let weights = collected(solution.free.iter().map(|&j| model.diagonal(j)))?;
    let mut direction = collected(weights.iter().map(|w| random.signed_weight() / w.sqrt()))?;
    let mut force = zeros(weights.len())?;
    for _ in 0..ITERATIONS {
        (0..force.len()).for_each(|k| force[k] = weights[k] * direction[k]);
        direction.copy_from_slice(&force);
        solution.solve(&mut direction);
        let length = dot(&force, &direction).sqrt();
        direction.iter_mut().for_each(|entry| *entry /= length);

        let mut bends = Bends::new(solution, objective, calls)?;
        let distance = bends.slope(&direction).abs();
        if (bends.along(&direction, distance)?.curvature - 1.0).abs() > TOLERANCE {
            return Ok(false);
        }
    }
    Ok(true)
}
