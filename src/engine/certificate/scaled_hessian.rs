//! The linear algebra of a measured quadratic, slopes·z + ½ zᵀ M z. Nothing here makes a call.

use super::directions::Directions;
use crate::engine::OutOfMemory;
use crate::engine::differences::Submatrix;
use crate::engine::model::{Matrix, Quadratic as _, Shift};
use crate::engine::random::Random;
use crate::linalg::memory::{collected, reserved, zeros};
use crate::linalg::vector::norm;

/// Inverse iteration takes this many steps. An eigenvalue that is far below the rest shows after
/// one, and one that is not needs no accuracy.
const INVERSE_ITERATIONS: usize = 6;
/// Murty's method seldom changes each variable's state more often than this. It is cut off there in
/// case rounding makes it cycle.
const MOST_CHANGES_EACH: usize = 4;

/// M, scaled to a unit diagonal, on the lines that take part in it.
pub struct ScaledHessian {
    matrix: Matrix,
    /// The square roots of M's diagonal.
    roots: Vec<f64>,
    /// Ascending.
    members: Vec<usize>,
}

/// The least eigenvalue of the scaled M, or zero if it is not definite; and its vector.
pub struct LeastEigenpair {
    pub curvature: f64,
    pub z: Vec<f64>,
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
        members: &[usize],
        entry: impl Fn(usize, usize) -> f64,
    ) -> Result<Self, OutOfMemory> {
        let (all, mut roots) = (collected(0..order)?, zeros(order)?);
        for &k in members {
            roots[k] = entry(k, k).sqrt();
        }
        let scaled = Submatrix::new(&all, |i, k| entry(i, k) / roots[i] / roots[k])?;
        let members = collected(members.iter().copied())?;
        Ok(Self { matrix: Matrix::from_dense(scaled.matrix)?, roots, members })
    }

    /// Row `k` of M times `z`.
    pub fn row_times(&self, k: usize, z: &[f64]) -> f64 {
        let terms =
            self.members.iter().map(|&i| self.matrix.dense.get(i, k) * self.roots[i] * z[i]);
        self.roots[k] * terms.sum::<f64>()
    }

    /// By inverse iteration.
    pub fn weakest(&mut self) -> Result<LeastEigenpair, OutOfMemory> {
        let mut z = zeros(self.roots.len())?;
        if self.members.is_empty() {
            return Ok(LeastEigenpair { curvature: 1.0, z });
        } else if !self.matrix.factorise(&self.members, Shift::NONE) {
            return Ok(LeastEigenpair { curvature: 0.0, z });
        }
        for &k in &self.members {
            z[k] = Random::signed_weight_at(k);
        }
        for _ in 0..INVERSE_ITERATIONS {
            let length = norm(&z);
            for &k in &self.members {
                z[k] /= length;
            }
            self.matrix.solve(&mut z);
        }
        let curvature = norm(&z).recip();
        for &k in &self.members {
            z[k] /= self.roots[k];
        }
        Ok(LeastEigenpair { curvature, z })
    }

    /// Conjugate directions along which M curves down. Each is as long as makes the quadratic fall
    /// by 1, or as long as would if its scaled curvature were `-least`.
    pub fn downward(&self, least: f64) -> Result<Vec<Vec<f64>>, OutOfMemory> {
        let scaled = Submatrix::new(&self.members, |i, k| self.matrix.dense.get(i, k))?;
        let directions = Directions::conjugate(&scaled, |_| 1.0, |_| false)?;
        let mut found = reserved(directions.len())?;
        for (k, &curvature) in directions.curvatures.iter().enumerate() {
            if curvature < 0.0 {
                let mut z = zeros(self.roots.len())?;
                for (i, speed) in directions.moves(k) {
                    z[i] = (2.0 / least.max(-curvature)).sqrt() * speed / self.roots[i];
                }
                found.push(z);
            }
        }
        Ok(found)
    }

    /// Sets `z` to the minimum over the lines `moving`, within their `limits`, by Murty's least-index
    /// method. Returns its gain, or `None` if M is not definite on them.
    pub fn minimise(
        &mut self,
        moving: &[usize],
        slopes: &[f64],
        limits: &[LineLimits],
        z: &mut [f64],
    ) -> Result<Option<f64>, OutOfMemory> {
        let (mut free, mut solution) = (collected(moving.iter().copied())?, zeros(z.len())?);
        z.fill(0.0);
        for _ in 0..=MOST_CHANGES_EACH * moving.len() {
            if !self.solve_face(&free, slopes, z, &mut solution) {
                return Ok(None);
            }
            let is_misplaced = |&k: &usize| match free.binary_search(&k) {
                Ok(_) => z[k] < limits[k].lower || z[k] > limits[k].upper,
                Err(_) if z[k] == limits[k].lower => slopes[k] + self.row_times(k, z) < 0.0,
                Err(_) => slopes[k] + self.row_times(k, z) > 0.0,
            };
            let Some(k) = moving.iter().copied().find(is_misplaced) else {
                let terms = moving.iter().map(|&k| z[k] * (slopes[k] + 0.5 * self.row_times(k, z)));
                let gain = (-terms.sum::<f64>()).max(0.0);
                return Ok(norm(z).is_finite().then_some(gain));
            };
            match free.binary_search(&k) {
                Ok(place) => {
                    free.remove(place);
                    z[k] = z[k].max(limits[k].lower).min(limits[k].upper);
                }
                Err(place) => free.insert(place, k),
            }
        }
        Ok(None)
    }

    /// Minimises over the entries `free` of `z`, and leaves the others as they are.
    fn solve_face(
        &mut self,
        free: &[usize],
        slopes: &[f64],
        z: &mut [f64],
        work: &mut [f64],
    ) -> bool {
        if free.is_empty() {
            return true;
        } else if !self.matrix.factorise(free, Shift::NONE) {
            return false;
        }
        for &k in free {
            z[k] = 0.0;
        }
        for &k in free {
            work[k] = -(slopes[k] + self.row_times(k, z)) / self.roots[k];
        }
        self.matrix.solve(work);
        for &k in free {
            z[k] = work[k] / self.roots[k];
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
        ScaledHessian::new(2, &[0, 1], |i, k| [[4.0, coupling], [coupling, 1.0]][i][k]).unwrap()
    }

    #[test]
    fn the_weakest_curvature_is_the_least_scaled_eigenvalue_or_zero() {
        let weakest = coupled_by(1.98).weakest().unwrap();
        assert_near(weakest.curvature, 0.01);
        assert_near(weakest.z[1] / weakest.z[0], -2.0);
        assert_eq!(coupled_by(2.02).weakest().unwrap().curvature, 0.0);
    }

    #[test]
    fn a_saddle_has_a_direction_that_falls_by_one() {
        assert!(coupled_by(1.0).downward(1e-6).unwrap().is_empty());
        let saddle = coupled_by(3.0);
        let z = &saddle.downward(1e-6).unwrap()[0];
        assert_near(0.5 * (z[0] * saddle.row_times(0, z) + z[1] * saddle.row_times(1, z)), -1.0);
    }

    #[test]
    fn the_minimum_keeps_within_its_limits() {
        let (slopes, mut z) = ([-3.0, 0.0], [0.0; 2]);
        let mut minimise = |coupling, limits| {
            coupled_by(coupling).minimise(&[0, 1], &slopes, &[FREE, limits], &mut z)
        };
        assert_eq!(minimise(3.0, FREE).unwrap(), None);
        assert_near(minimise(1.0, FREE).unwrap().unwrap(), 1.5);
        assert_near(minimise(1.0, LineLimits { lower: 0.0, ..FREE }).unwrap().unwrap(), 1.125);
        assert_eq!(z, [0.75, 0.0]);
    }
}
