//! The quadratic that was measured along a basis, in units of the steps that were taken.

use super::examination::Examination;
use crate::engine::differences::{Basis, Submatrix};
use crate::engine::model::{Matrix, Quadratic, Shift};
use crate::engine::problem::{Point, Status, Stop};
use crate::engine::random::Random;
use crate::engine::{Bounds, OutOfMemory};
use crate::linalg::memory::{collected, reserved, zeros};
use crate::linalg::symmetric::Symmetric;
use crate::linalg::vector::{dot, largest_magnitude, norm};

/// What is known of one direction.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    /// F is a parabola along it, which curves upwards by much more than its error.
    Curved,
    /// It leads off a bound, and F's slope alone makes it rise.
    Held,
    /// Neither was shown.
    Unknown,
}

/// F(x + Σ zₖ `steps[k]` bₖ) = F(x) + `slopes`·z + ½ zᵀ M z.
pub struct Stencil {
    pub basis: Basis,
    pub steps: Vec<f64>,
    pub slopes: Vec<f64>,
    pub kinds: Vec<Kind>,
    /// M, over its largest diagonal entry so that nothing overflows.
    matrix: Matrix,
    unit: f64,
    /// The directions that are curved, and those of them that the last Newton step used.
    pub curved: Vec<usize>,
    face: Vec<usize>,
}

impl Stencil {
    /// `line(k)` gives a direction's step, slope and kind, and `second(i, k)` an entry of M.
    /// The basis is to be put in afterwards.
    pub fn new(
        m: usize,
        line: impl Fn(usize) -> (f64, f64, Kind),
        second: impl Fn(usize, usize) -> f64,
    ) -> Result<Self, OutOfMemory> {
        let kinds = collected((0..m).map(|k| line(k).2))?;
        let (mut curved, mut dense) = (reserved(m)?, Symmetric::reserve(m)?);
        curved.extend((0..m).filter(|&k| kinds[k] == Kind::Curved));
        let unit = largest_magnitude(curved.iter().map(|&k| second(k, k))).max(f64::MIN_POSITIVE);
        dense.activate();
        for k in 0..m {
            (k..m).for_each(|i| *dense.entry(i, k) = second(i, k) / unit);
        }
        Ok(Self {
            steps: collected((0..m).map(|k| line(k).0))?,
            slopes: collected((0..m).map(|k| line(k).1))?,
            matrix: Matrix::from_dense(dense)?,
            face: reserved(m)?,
            basis: Basis::default(),
            kinds,
            unit,
            curved,
        })
    }

    /// Entry (i, k) of M.
    #[inline]
    pub fn second(&self, i: usize, k: usize) -> f64 {
        self.matrix.dense.get(i, k) * self.unit
    }

    /// Makes this the examination's Hessian.
    pub fn record(&self, exam: &mut Examination) -> Result<(), OutOfMemory> {
        let Some(Submatrix { variables, matrix }) = &mut exam.hessian else { return Ok(()) };
        let place = |j: usize| variables.partition_point(|&i| i < j);
        let along = |i: usize, k: usize| {
            Some(self.second(i, k) / self.steps[i] / self.steps[k])
                .filter(|entry| entry.is_finite())
                .unwrap_or(0.0)
        };
        self.basis.hessian_on_axes(along, &mut Vec::new(), |i, j, entry| {
            *matrix.entry(place(i), place(j)) = entry
        })?;
        if let Some(hessian) = exam.hessian.take() {
            exam.set_grain(&hessian.variables, |j| hessian.get(j, j).unwrap_or(0.0));
            exam.hessian = Some(hessian);
        }
        Ok(())
    }

    /// The least eigenvalue of the curved part of M when its diagonal is scaled to 1, by inverse
    /// iteration, and the z along which it is met. Zero unless that part is definite.
    pub fn least_curvature(&mut self) -> Result<(f64, Vec<f64>), OutOfMemory> {
        const ITERATIONS: usize = 4;
        let mut z = zeros(self.steps.len())?;
        if self.curved.len() < 2 {
            return Ok((1.0, z));
        } else if !self.matrix.factorise(&self.curved, Shift::NONE) {
            return Ok((0.0, z));
        }
        let root = |matrix: &Matrix, k: usize| matrix.diagonal(k).sqrt();
        self.curved.iter().for_each(|&k| z[k] = Random::signed_weight_at(k));
        let mut growth = norm(&z);
        for _ in 0..ITERATIONS {
            self.curved.iter().for_each(|&k| z[k] *= root(&self.matrix, k) / growth);
            self.matrix.solve(&mut z);
            self.curved.iter().for_each(|&k| z[k] *= root(&self.matrix, k));
            growth = norm(&z);
        }
        self.curved.iter().for_each(|&k| z[k] /= root(&self.matrix, k));
        Ok((growth.recip(), z))
    }

    /// The most that F could fall, at the end of a step along a direction that is not curved, by
    /// moving along the curved ones. Such a direction is worth following only if this is small.
    pub fn coupling(&self, k: usize) -> f64 {
        self.curved
            .iter()
            .map(|&i| 0.5 * self.second(i, k) / self.second(i, i) * self.second(i, k))
            .sum()
    }

    /// Whether direction `k` leads off a bound, and so goes only forwards.
    pub fn is_one_way(&self, k: usize, x: &[f64], bounds: Bounds) -> bool {
        bounds.status(self.basis.members[k], x[self.basis.members[k]]) != Status::Free
    }

    /// Sets `z` to the minimum along the curved directions, by Murty's method for those that go one
    /// way, and returns its gain. `None` if that does not settle.
    pub fn minimise(&mut self, z: &mut [f64], x: &[f64], bounds: Bounds) -> Option<f64> {
        self.face.clone_from(&self.curved);
        for _ in 0..4 * self.curved.len() + 1 {
            z.fill(0.0);
            if !self.face.is_empty() {
                self.matrix.factorise(&self.face, Shift::NONE).then_some(())?;
                self.face.iter().for_each(|&k| z[k] = -self.slopes[k] / self.unit);
                self.matrix.solve(z);
            }
            let slope = |k: usize| {
                self.slopes[k] + self.face.iter().map(|&i| self.second(i, k) * z[i]).sum::<f64>()
            };
            let is_wrong = |&&k: &&usize| match self.face.binary_search(&k) {
                Ok(_) => z[k] < 0.0 && self.is_one_way(k, x, bounds),
                Err(_) => slope(k) < -1e-9 * self.slopes[k].abs(),
            };
            let Some(&k) = self.curved.iter().find(is_wrong) else {
                return Some(-0.5 * self.face.iter().map(|&k| self.slopes[k] * z[k]).sum::<f64>());
            };
            match self.face.binary_search(&k) {
                Ok(place) => drop(self.face.remove(place)),
                Err(place) => self.face.insert(place, k),
            }
        }
        None
    }

    /// Takes the Newton step if that is clearly lower, and lower than every sample.
    pub fn descend(&mut self, exam: &mut Examination) -> Result<bool, Stop> {
        let (mut z, mut step) = (zeros(self.steps.len())?, zeros(exam.point.x.len())?);
        if !self
            .minimise(&mut z, &exam.point.x, exam.evaluator.bounds)
            .is_some_and(|gain| gain > exam.negligible())
        {
            return Ok(false);
        }
        self.displace(&z, &mut step);
        let is_lowest =
            exam.try_step(1.0, &step)? && exam.trial.f <= exam.lowest.f && exam.has_lower();
        if is_lowest {
            exam.move_to_trial();
        }
        Ok(is_lowest)
    }

    /// The terms of the quadratic at `z`: of first order, and of second.
    pub fn predict(&self, z: &[f64]) -> (f64, f64) {
        let row = |k: usize| self.curved.iter().map(|&i| self.second(i, k) * z[i]).sum::<f64>();
        let terms = self.curved.iter().map(|&k| (self.slopes[k] * z[k], 0.5 * z[k] * row(k)));
        terms.fold((0.0, 0.0), |sums, term| (sums.0 + term.0, sums.1 + term.1))
    }

    /// The step in x that `z` stands for.
    pub fn displace(&self, z: &[f64], step: &mut [f64]) {
        step.fill(0.0);
        for k in (0..z.len()).filter(|&k| z[k] != 0.0) {
            self.basis.advance(k, z[k] * self.steps[k], step);
        }
    }

    /// Takes the slopes from the gradient at a point among the samples.
    pub fn read_slopes(&mut self, point: &Point) {
        for (k, slope) in self.slopes.iter_mut().enumerate() {
            *slope = self.steps[k] * self.basis.project(k, |j| point.g[j]);
        }
    }

    /// Adds to each variable's entry of `blur` how far it could be moved by errors of `error(k)` in
    /// each zₖ.
    pub fn spread(&self, error: impl Fn(usize) -> f64, blur: &mut [f64]) {
        for &k in &self.curved {
            let length = error(k) * self.steps[k];
            self.basis
                .direction(k)
                .for_each(|(j, speed)| blur[j] = norm(&[blur[j], speed * length]));
        }
    }

    pub fn length_of(z: &[f64]) -> f64 {
        dot(z, z).sqrt()
    }
}
