//! The linear algebra of a measured quadratic, slopes·z + ½ zᵀ M z, where z holds a number of steps
//! along each line. Nothing here makes a call.

use super::directions::Directions;
use crate::engine::OutOfMemory;
use crate::engine::differences::Submatrix;
use crate::engine::random::Random;
use crate::linalg::dense_ldl::DenseLdl;
use crate::linalg::memory::{reserved, zeros};
use crate::linalg::symmetric::Symmetric;
use crate::linalg::vector::norm;

/// Inverse iteration takes this many steps. An eigenvalue that is far below the rest shows after
/// one, and one that is not needs no accuracy.
const INVERSE_ITERATIONS: usize = 6;
/// Murty's method seldom frees or fixes each line more often than this. It is cut off there in case
/// rounding makes it cycle.
const MAX_PIVOTS_PER_LINE: usize = 4;

/// M, stored scaled to a unit diagonal, so that its eigenvalues do not depend on the lines' steps.
pub struct ScaledHessian {
    matrix: Symmetric,
    /// The square roots of M's diagonal.
    roots: Vec<f64>,
    /// The lines that take part in M, ascending.
    members: Vec<usize>,
    /// Those that are being solved for, ascending, and their factors.
    free: Vec<usize>,
    factors: DenseLdl,
    are_factors_current: bool,
    /// Room for an entry for each of them.
    work: Vec<f64>,
}

/// The direction along which the scaled M curves least.
pub struct LeastEigenpair {
    /// Zero if M is not definite.
    pub eigenvalue: f64,
    /// In the steps of the lines, and of no particular length. Zero if M is not definite.
    pub z: Vec<f64>,
}

impl LeastEigenpair {
    /// Whether M proved not to be definite, so that no eigenpair was found.
    pub fn is_not_definite(&self) -> bool {
        self.eigenvalue == 0.0
    }
}

/// How far one entry of z may go each way.
#[derive(Clone, Copy)]
pub struct LineLimits {
    pub lower: f64,
    pub upper: f64,
}

impl ScaledHessian {
    /// `entry` gives M, which has `order` rows. Its diagonal must be positive on `members`.
    pub fn new(
        order: usize,
        members: Vec<usize>,
        entry: &dyn Fn(usize, usize) -> f64,
    ) -> Result<Self, OutOfMemory> {
        let mut roots = zeros(order)?;
        for &k in &members {
            roots[k] = entry(k, k).sqrt();
        }
        let mut matrix = Symmetric::reserve(order)?;
        matrix.activate();
        for (place, &k) in members.iter().enumerate() {
            for &i in &members[place..] {
                let scaled = entry(i, k) / roots[i] / roots[k];
                *matrix.entry(i, k) = if scaled.is_finite() { scaled } else { 0.0 };
            }
        }
        let factors = DenseLdl::reserve(members.len())?;
        let free = reserved(members.len())?;
        Ok(Self {
            matrix,
            roots,
            members,
            free,
            factors,
            are_factors_current: false,
            work: zeros(order)?,
        })
    }

    pub fn members(&self) -> &[usize] {
        &self.members
    }

    /// Returns whether M is definite on the lines `free`.
    fn factorise_free(&mut self) -> bool {
        if !self.are_factors_current {
            self.are_factors_current = self.factors.factorise(&self.matrix, &self.free, |_| 0.0);
        }
        self.are_factors_current
    }

    /// Row `k` of M times `z`.
    pub fn row_times(&self, k: usize, z: &[f64]) -> f64 {
        let terms = self.members.iter().map(|&i| self.matrix.get(i, k) * self.roots[i] * z[i]);
        self.roots[k] * terms.sum::<f64>()
    }

    /// By inverse iteration.
    pub fn least_eigenpair(&mut self) -> Result<LeastEigenpair, OutOfMemory> {
        let mut z = zeros(self.roots.len())?;
        if self.members.is_empty() {
            return Ok(LeastEigenpair { eigenvalue: 1.0, z });
        }
        self.free.clone_from(&self.members);
        self.are_factors_current = false;
        if !self.factorise_free() {
            return Ok(LeastEigenpair { eigenvalue: 0.0, z });
        }
        let vector = &mut self.work[..self.members.len()];
        for (entry, &k) in vector.iter_mut().zip(&self.members) {
            *entry = Random::signed_weight_at(k);
        }
        for _ in 0..INVERSE_ITERATIONS {
            let length = norm(vector);
            for entry in vector.iter_mut() {
                *entry /= length;
            }
            self.factors.solve(vector);
        }
        for (entry, &k) in vector.iter().zip(&self.members) {
            z[k] = entry / self.roots[k];
        }
        Ok(LeastEigenpair { eigenvalue: norm(vector).recip(), z })
    }

    /// Conjugate directions along which M curves down, each as long as makes ½ zᵀ M z = -1. A
    /// scaled curvature that is nearer to zero than `-min_curvature` is taken to be that.
    pub fn downward_directions(&self, min_curvature: f64) -> Result<Vec<Vec<f64>>, OutOfMemory> {
        let scaled = Submatrix::new(&self.members, |i, k| self.matrix.get(i, k))?;
        let directions = Directions::conjugate(&scaled, &|_| 1.0, &|_| false)?;
        let mut found = reserved(directions.len())?;
        for (k, &curvature) in directions.curvatures.iter().enumerate() {
            if curvature < 0.0 {
                let length = (2.0 / min_curvature.max(-curvature)).sqrt();
                let mut z = zeros(self.roots.len())?;
                for (i, speed) in directions.moves(k) {
                    z[i] = length * speed / self.roots[i];
                }
                found.push(z);
            }
        }
        Ok(found)
    }

    /// Sets `z` to the minimum over the members `moving`, within their `limits`, by Murty's
    /// least-index method. Returns its gain, or `None` if M is not definite on them or no minimum
    /// is found.
    pub fn minimise(
        &mut self,
        moving: &[usize],
        slopes: &[f64],
        limits: &dyn Fn(usize) -> LineLimits,
        z: &mut [f64],
    ) -> Option<f64> {
        // `free` has those of `moving` that are not fixed at a limit.
        if self.free != moving {
            moving.clone_into(&mut self.free);
            self.are_factors_current = false;
        }
        z.fill(0.0);
        for _ in 0..=MAX_PIVOTS_PER_LINE * moving.len() {
            if !self.minimise_free(slopes, z) {
                return None;
            }
            let is_misplaced = |&k: &usize| {
                let limits = limits(k);
                if self.free.binary_search(&k).is_ok() {
                    z[k] < limits.lower || z[k] > limits.upper
                } else {
                    self.falls_off_limit(k, slopes[k], limits, z)
                }
            };
            let Some(k) = moving.iter().copied().find(is_misplaced) else {
                return self.gain_at(moving, slopes, z);
            };
            match self.free.binary_search(&k) {
                Ok(place) => {
                    self.free.remove(place);
                    z[k] = z[k].max(limits(k).lower).min(limits(k).upper);
                }
                Err(place) => self.free.insert(place, k),
            }
            self.are_factors_current = false;
        }
        None
    }

    /// Whether the quadratic falls as line `k` leaves the limit that it is fixed at. `slope` is the
    /// line's slope at z = 0.
    fn falls_off_limit(&self, k: usize, slope: f64, limits: LineLimits, z: &[f64]) -> bool {
        let slope_at_z = slope + self.row_times(k, z);
        if z[k] == limits.lower { slope_at_z < 0.0 } else { slope_at_z > 0.0 }
    }

    /// How far the quadratic has fallen at `z`. `None` if `z` is not finite.
    fn gain_at(&self, moving: &[usize], slopes: &[f64], z: &[f64]) -> Option<f64> {
        if !norm(z).is_finite() {
            return None;
        }
        let terms = moving.iter().map(|&k| z[k] * (slopes[k] + 0.5 * self.row_times(k, z)));
        Some((-terms.sum::<f64>()).max(0.0))
    }

    /// Minimises over the entries `free` of `z`, and leaves the others as they are. Returns whether
    /// M is definite on them.
    fn minimise_free(&mut self, slopes: &[f64], z: &mut [f64]) -> bool {
        if !self.factorise_free() {
            return false;
        }
        for &k in &self.free {
            z[k] = 0.0;
        }
        for (place, &k) in self.free.iter().enumerate() {
            self.work[place] = -(slopes[k] + self.row_times(k, z)) / self.roots[k];
        }
        self.factors.solve(&mut self.work);
        for (entry, &k) in self.work.iter().zip(&self.free) {
            z[k] = entry / self.roots[k];
        }
        true
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::engine::testing::assert_near;

    const FREE: LineLimits = LineLimits { lower: f64::NEG_INFINITY, upper: f64::INFINITY };

    /// Its diagonal is 4 and 1, so its scaled eigenvalues are 1 ± `coupling` / 2.
    fn coupled_by(coupling: f64) -> ScaledHessian {
        ScaledHessian::new(2, vec![0, 1], &|i, k| [[4.0, coupling], [coupling, 1.0]][i][k]).unwrap()
    }

    #[test]
    fn the_weakest_curvature_is_the_least_scaled_eigenvalue_or_zero() {
        let weakest = coupled_by(1.98).least_eigenpair().unwrap();
        assert_near(weakest.eigenvalue, 0.01);
        assert_near(weakest.z[1] / weakest.z[0], -2.0);
        assert_eq!(coupled_by(2.02).least_eigenpair().unwrap().eigenvalue, 0.0);
    }

    #[test]
    fn a_saddle_has_a_direction_that_falls_by_one() {
        assert!(coupled_by(1.0).downward_directions(1e-6).unwrap().is_empty());
        let saddle = coupled_by(3.0);
        let z = &saddle.downward_directions(1e-6).unwrap()[0];
        assert_near(0.5 * (z[0] * saddle.row_times(0, z) + z[1] * saddle.row_times(1, z)), -1.0);
    }

    #[test]
    fn the_minimum_keeps_within_its_limits() {
        let slopes = [-3.0, 0.0];
        let mut z = [0.0; 2];
        let mut minimise = |coupling, limits| {
            coupled_by(coupling).minimise(&[0, 1], &slopes, &|k| [FREE, limits][k], &mut z)
        };
        assert_eq!(minimise(3.0, FREE), None);
        assert_near(minimise(1.0, FREE).unwrap(), 1.5);
        assert_near(minimise(1.0, LineLimits { lower: 0.0, ..FREE }).unwrap(), 1.125);
        assert_eq!(z, [0.75, 0.0]);
    }
}
