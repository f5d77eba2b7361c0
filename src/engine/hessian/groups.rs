//! A sparse Hessian by differences, one call for each group of columns and one to check them.

use super::difference::Differencer;
use super::pattern::Classes;
use crate::engine::OutOfMemory;
use crate::engine::evaluator::{Evaluator, Point, Stop};
use crate::engine::random::Random;
use crate::linalg::memory::{collected, filled, reserved, zeros};
use crate::linalg::sparse::SparseSymmetric;
use crate::linalg::vector::largest_magnitude;

/// The error allowed in a row of the check, relative to the terms that make it up.
const CHECK_TOLERANCE: f64 = 1e-5;

pub struct Groups {
    /// The variables that can move, group after group, and where each group ends.
    members: Vec<usize>,
    ends: Vec<usize>,
    /// For each entry of the matrix, the position of its transpose.
    mirror: Vec<u32>,
    dense_degree: usize,
    moving: Vec<usize>,
    /// For each row of the check: the change seen, its excess over the prediction, and its scale.
    seen: Vec<f64>,
    misfit: Vec<f64>,
    scale: Vec<f64>,
    random: Random,
}

impl Groups {
    pub fn new(
        matrix: &SparseSymmetric,
        classes: &Classes,
        dense_degree: usize,
    ) -> Result<Self, OutOfMemory> {
        let n = matrix.order();
        let (mut members, mut ends) = (reserved(n)?, reserved(classes.count)?);
        for class in 0..classes.count {
            members.extend((0..n).filter(|&j| classes.of[j] == class));
            ends.push(members.len());
        }
        let mut next = collected(matrix.starts.iter().copied())?;
        let mut mirror = filled(matrix.rows.len(), 0)?;
        for (position, &i) in mirror.iter_mut().zip(&matrix.rows) {
            *position = next[i as usize];
            next[i as usize] += 1;
        }
        let (seen, misfit, scale) = (zeros(n)?, zeros(n)?, zeros(n)?);
        let (moving, random) = (reserved(n)?, Random::default());
        Ok(Self { members, ends, mirror, dense_degree, moving, seen, misfit, scale, random })
    }

    /// One for each group, and one to check them.
    pub fn calls(&self) -> usize {
        self.ends.len() + 1
    }

    /// Fills `matrix`. Returns false if the result cannot be trusted: the pattern has grown, or
    /// the gradient is not finite nearby.
    pub fn difference(
        &mut self,
        differencer: &mut Differencer,
        matrix: &mut SparseSymmetric,
        evaluator: &mut Evaluator,
        point: &Point,
    ) -> Result<bool, Stop> {
        let bounds = evaluator.bounds;
        let is_active = |j: usize| point.g[j].is_finite() && !bounds.is_constant(j);
        differencer.x.copy_from_slice(&point.x);
        differencer.steps.fill(0.0);
        differencer.quality.fill(0.0);
        matrix.values.fill(0.0);
        let mut start = 0;
        for &end in &self.ends {
            self.moving.clear();
            self.moving
                .extend(self.members[start..end].iter().filter(|&&j| point.g[j].is_finite()));
            start = end;
            if !differencer.difference(evaluator, point, &self.moving, is_active)? {
                return Ok(false);
            }
            for &j in &self.moving {
                let (span, per_step) = (matrix.span(j), differencer.steps[j].recip());
                for (value, &i) in matrix.values[span.clone()].iter_mut().zip(&matrix.rows[span]) {
                    let slope = differencer.change[i as usize] * per_step;
                    *value = if slope.is_finite() { slope } else { 0.0 };
                }
                differencer.grade(point, j, differencer.change[j] * per_step);
            }
        }
        self.symmetrise(differencer, matrix);
        self.check(differencer, matrix, evaluator, point)
    }

    /// A dense row mixes the columns of a group, so it is taken from the matching column.
    fn symmetrise(&self, differencer: &Differencer, matrix: &mut SparseSymmetric) {
        for j in 0..matrix.order() {
            let dense_j = matrix.span(j).len() > self.dense_degree;
            for position in matrix.span(j) {
                let (i, mirror) = (matrix.rows[position] as usize, self.mirror[position] as usize);
                if i >= j {
                    break;
                }
                let (from_i, from_j) = (matrix.values[mirror], matrix.values[position]);
                let value = match (matrix.span(i).len() > self.dense_degree, dense_j) {
                    (true, false) => from_i,
                    (false, true) => from_j,
                    _ => differencer.blend((i, from_i), (j, from_j)),
                };
                (matrix.values[position], matrix.values[mirror]) = (value, value);
            }
        }
    }

    /// Moves every variable by a random part of its step, and compares the change in the gradient
    /// with what the matrix predicts. An entry missing from the pattern spoils the prediction.
    fn check(
        &mut self,
        differencer: &mut Differencer,
        matrix: &SparseSymmetric,
        evaluator: &mut Evaluator,
        point: &Point,
    ) -> Result<bool, Stop> {
        for (j, &x) in point.x.iter().enumerate() {
            let step = self.random.weight() * differencer.steps[j];
            differencer.x[j] = evaluator.bounds.clamp(j, x + step);
            differencer.steps[j] = differencer.x[j] - x;
        }
        differencer.measure_change(evaluator, point)?;
        self.seen.copy_from_slice(&differencer.change);
        let mut passes = true;
        for &i in &self.members {
            let (mut predicted, mut scale) = (0.0, 0.0);
            for (j, value) in matrix.column(i) {
                predicted += value * differencer.steps[j];
                scale += (value * differencer.steps[j]).abs();
            }
            let rounding = 8.0 * f64::EPSILON * point.g[i].abs() * matrix.span(i).len() as f64;
            let misfit = (self.seen[i] - predicted).abs() - CHECK_TOLERANCE * scale - rounding;
            (self.misfit[i], self.scale[i]) =
                (if point.g[i].is_finite() { misfit } else { 0.0 }, scale);
            passes &= self.misfit[i] <= 0.0;
        }
        Ok(passes || self.misfit_is_noise(differencer, evaluator, point)?)
    }

    /// A missing entry acts in proportion to the step; truncation and rounding errors do not.
    /// So half the step measures those errors, and shows whether they explain the misfit.
    fn misfit_is_noise(
        &self,
        differencer: &mut Differencer,
        evaluator: &mut Evaluator,
        point: &Point,
    ) -> Result<bool, Stop> {
        const MARGIN: f64 = 30.0;
        for (j, &x) in point.x.iter().enumerate() {
            differencer.x[j] = evaluator.bounds.clamp(j, x + 0.5 * differencer.steps[j]);
        }
        differencer.measure_change(evaluator, point)?;
        let noise = |i: usize| (self.seen[i] - 2.0 * differencer.change[i]).abs();
        // A row's own error may cancel by luck, so it may also plead the worst of the others.
        let (mut absolute, mut relative) = (0.0_f64, 0.0_f64);
        for &i in self.members.iter().filter(|&&i| noise(i).is_finite()) {
            absolute = absolute.max(noise(i));
            relative = relative.max((noise(i) / self.scale[i].max(f64::MIN_POSITIVE)).min(1.0));
        }
        // The survey cannot see a coupling that is lost in the rounding of the other row.
        let invisible = f64::EPSILON * largest_magnitude(self.scale.iter().copied());
        let allowed =
            |i: usize| MARGIN * (noise(i) + absolute.min(relative * self.scale[i]) + invisible);
        Ok(self.members.iter().all(|&i| self.misfit[i] <= 0.0 || self.misfit[i] <= allowed(i)))
    }
}
