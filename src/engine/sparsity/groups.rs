//! A sparse Hessian by differences, one call for each group of columns and one to check them.

use super::Site;
use super::low_rank::LowRank;
use super::pattern::Classes;
use super::samples::NOISE_MARGIN;
use crate::engine::OutOfMemory;
use crate::engine::differences::Differencer;
use crate::engine::problem::{Evaluator, Point, Stop};
use crate::engine::random::Random;
use crate::linalg::memory::{collected, reserved, zeros};
use crate::linalg::sparse::SparseSymmetric;

/// The error allowed in a row of the check, relative to the terms that make it up.
const CHECK_TOLERANCE: f64 = 1e-5;
/// The same, for the small remainder that is left when a term of low rank is taken away.
const REMAINDER_TOLERANCE: f64 = 1e-4;

pub struct Groups {
    pub matrix: SparseSymmetric,
    /// The variables that are differenced, group after group, and where each group ends.
    members: Vec<usize>,
    ends: Vec<usize>,
    /// For each entry of the matrix, the position of its transpose.
    mirror: Vec<u32>,
    hub_degree: usize,
    moving: Vec<usize>,
    /// For each row of the check: the change seen, its excess over the prediction, and its scale.
    seen: Vec<f64>,
    misfit: Vec<f64>,
    scale: Vec<f64>,
    random: Random,
}

impl Groups {
    /// `None` if the variables that are `movable` make more than `most` groups.
    pub fn new(
        matrix: SparseSymmetric,
        movable: &[bool],
        most: usize,
    ) -> Result<Option<Self>, OutOfMemory> {
        let Some(classes) = Classes::colour(&matrix, movable, most)? else { return Ok(None) };
        let (n, (members, ends)) = (matrix.order(), classes.list()?);
        let mut next = collected(matrix.starts.iter().copied())?;
        let mirror = collected(matrix.rows.iter().map(|&i| {
            next[i as usize] += 1;
            next[i as usize] - 1
        }))?;
        let (seen, misfit, scale) = (zeros(n)?, zeros(n)?, zeros(n)?);
        let (moving, random, hub_degree) = (reserved(n)?, Random::default(), classes.hub_degree);
        Ok(Some(Self {
            matrix,
            members,
            ends,
            mirror,
            hub_degree,
            moving,
            seen,
            misfit,
            scale,
            random,
        }))
    }

    /// One for each group, and one to check them.
    pub fn calls(&self) -> usize {
        self.ends.len() + 1
    }

    pub fn members(&self) -> &[usize] {
        &self.members
    }

    /// The rows that failed the last check.
    pub fn misfits(&self) -> impl Iterator<Item = usize> + Clone {
        (0..self.misfit.len()).filter(|&i| self.misfit[i] > 0.0)
    }

    /// Fills `matrix` with the Hessian, less any term of low rank. Returns false if the result
    /// cannot be trusted: the pattern lacks an entry, or the gradient is not finite nearby.
    pub fn difference(
        &mut self,
        site: &mut Site,
        mut low_rank: Option<&mut LowRank>,
    ) -> Result<bool, Stop> {
        let Site { differencer, evaluator, point } = site;
        let (bounds, matrix) = (evaluator.bounds, &mut self.matrix);
        let is_active = |j: usize| point.g[j].is_finite() && !bounds.is_constant(j);
        differencer.x.copy_from_slice(&point.x);
        differencer.steps.fill(0.0);
        matrix.values.fill(0.0);
        self.misfit.fill(0.0);
        let group =
            |k: usize| &self.members[if k > 0 { self.ends[k - 1] } else { 0 }..self.ends[k]];
        let mut are_sound = true;
        let mut store = |differencer: &mut Differencer, k: usize, is_sound: bool| {
            are_sound &= is_sound;
            for &j in group(k).iter().filter(|&&j| is_active(j)) {
                let (span, per_step) = (matrix.span(j), differencer.steps[j].recip());
                for (value, &i) in matrix.values[span.clone()].iter_mut().zip(&matrix.rows[span]) {
                    let slope = differencer.change[i as usize] * per_step;
                    *value = if slope.is_finite() { slope } else { 0.0 };
                }
                differencer.grade(point, j, differencer.change[j] * per_step);
            }
        };
        if low_rank.is_none() && self.members.iter().all(|&j| is_active(j)) {
            differencer.difference_each(
                evaluator,
                point,
                (self.ends.len(), group),
                is_active,
                store,
            )?;
        } else {
            for k in 0..self.ends.len() {
                self.moving.clear();
                self.moving.extend(group(k).iter().filter(|&&j| is_active(j)));
                let is_sound = match &mut low_rank {
                    None => differencer.difference(evaluator, point, &self.moving, is_active)?,
                    Some(term) => {
                        term.difference_rest(differencer, evaluator, point, &self.moving)?
                    }
                };
                store(differencer, k, is_sound);
            }
        }
        if !are_sound {
            return Ok(false);
        }
        let are_single = self.ends.len() == self.members.len();
        let passes = are_single || self.check(differencer, low_rank, evaluator, point)?;
        self.symmetrise(differencer, point);
        Ok(passes)
    }

    #[inline]
    fn is_hub(&self, j: usize) -> bool {
        self.matrix.span(j).len() > self.hub_degree
    }

    /// A hub's row mixes the columns of a group, so it is taken from the matching column.
    fn symmetrise(&mut self, differencer: &Differencer, point: &Point) {
        for j in 0..self.matrix.order() {
            for position in self.matrix.span(j) {
                let (i, mirror) = (self.matrix.rows[position] as usize, self.mirror[position]);
                if i >= j {
                    break;
                }
                let from_i = self.matrix.values[mirror as usize];
                let from_j = self.matrix.values[position];
                let value = match (self.is_hub(i), self.is_hub(j)) {
                    _ if !(point.g[i].is_finite() && point.g[j].is_finite()) => 0.0,
                    (true, false) => from_i,
                    (false, true) => from_j,
                    _ => differencer.blend((i, from_i), (j, from_j)),
                };
                self.matrix.values[position] = value;
                self.matrix.values[mirror as usize] = value;
            }
        }
    }

    /// Moves every variable by a random part of its step, and compares the change in the gradient
    /// with what the matrix predicts. Each row is predicted from its own differences, so an entry
    /// that the pattern lacks spoils its own two rows and no others.
    fn check(
        &mut self,
        differencer: &mut Differencer,
        low_rank: Option<&mut LowRank>,
        evaluator: &mut Evaluator,
        point: &Point,
    ) -> Result<bool, Stop> {
        for (j, &x) in point.x.iter().enumerate() {
            let step = self.random.weight() * differencer.steps[j];
            differencer.x[j] = evaluator.bounds.clamp(j, x + step);
            differencer.steps[j] = differencer.x[j] - x;
        }
        let is_whole = low_rank.is_none();
        match low_rank {
            None => differencer.measure_change(evaluator, point)?,
            Some(term) => term.measure_rest(differencer, evaluator, point)?,
        }
        self.seen.copy_from_slice(&differencer.change);
        let tolerance = if is_whole { CHECK_TOLERANCE } else { REMAINDER_TOLERANCE };
        let mut passes = true;
        for &i in self.members.iter().filter(|&&i| point.g[i].is_finite()) {
            let (mut predicted, mut scale, span) = (0.0, 0.0, self.matrix.span(i));
            let is_hub = self.is_hub(i);
            for position in span.clone() {
                let entry = if is_hub { position } else { self.mirror[position] as usize };
                let step = differencer.steps[self.matrix.rows[position] as usize];
                predicted += self.matrix.values[entry] * step;
                scale += (self.matrix.values[entry] * step).abs();
            }
            let error = 8.0 * f64::EPSILON * point.g[i].abs() + NOISE_MARGIN * differencer.noise(i);
            let rounding = error * span.len() as f64;
            let misfit = (self.seen[i] - predicted).abs() - tolerance * scale - rounding;
            self.misfit[i] = if misfit.is_nan() { f64::INFINITY } else { misfit };
            self.scale[i] = scale;
            passes &= misfit <= 0.0;
        }
        // The errors of a large term of low rank could drown the rest, so they excuse nothing.
        Ok(passes || (is_whole && self.excuse_noise(differencer, evaluator, point)?))
    }

    /// A missing entry acts in proportion to the step; truncation and rounding errors do not.
    /// So half the step measures those errors. Returns whether they explain every misfit.
    fn excuse_noise(
        &mut self,
        differencer: &mut Differencer,
        evaluator: &mut Evaluator,
        point: &Point,
    ) -> Result<bool, Stop> {
        const MARGIN: f64 = 30.0;
        // A matrix that is this far out in most rows is no Hessian, whatever the reason.
        const GROSS: f64 = 0.01;
        if 2 * self.misfits().filter(|&i| self.misfit[i] > GROSS * self.scale[i]).count()
            > self.members.len()
        {
            return Ok(false);
        }
        for (j, &x) in point.x.iter().enumerate() {
            differencer.x[j] = evaluator.bounds.clamp(j, x + 0.5 * differencer.steps[j]);
        }
        differencer.measure_change(evaluator, point)?;
        let noise = |i: usize| (self.seen[i] - 2.0 * differencer.change[i]).abs();
        // Times its variable's size, a row is in the units of F, and can be compared with another.
        let size = |i: usize| differencer.size(i);
        // A row's own error may cancel by luck, so it may also plead the worst of the others.
        let (mut absolute, mut relative, mut largest) = (0.0_f64, 0.0_f64, 0.0_f64);
        for &i in self.members.iter().filter(|&&i| noise(i).is_finite()) {
            absolute = absolute.max(noise(i) * size(i));
            relative = relative.max((noise(i) / self.scale[i].max(f64::MIN_POSITIVE)).min(1.0));
            largest = largest.max(self.scale[i] * size(i));
        }
        for &i in &self.members {
            let borrowed = (absolute / size(i)).min(relative * self.scale[i]);
            // A survey cannot see a coupling that is lost in the rounding of the other row.
            let invisible = f64::EPSILON * largest / size(i);
            if self.misfit[i].is_finite()
                && self.misfit[i] <= MARGIN * (noise(i) + borrowed + invisible)
            {
                self.misfit[i] = 0.0;
            }
        }
        Ok(self.misfits().next().is_none())
    }
}
