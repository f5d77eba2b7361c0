//! The directions along which differences are taken.
//!
//! Along the axes, the error of a difference is set by the stiffest curvature, and it swamps what
//! happens along a valley. Along conjugate directions, the columns of L⁻ᵀ where H = LDLᵀ, each
//! difference has an interval of its own, and the errors cost no more than F's own noise.

use crate::engine::problem::{Bounds, Status};
use crate::engine::{EPS, OutOfMemory};
use crate::linalg::memory::{collected, refill};
use crate::linalg::strict_triangle;
use crate::linalg::symmetric::Symmetric;
use crate::linalg::vector::{add_scaled, dot, norm_of};

/// A pivot below this part of its diagonal entry may be nothing but rounding.
const LEAST_PIVOT: f64 = 16.0 * EPS;
/// A step moves its own variable by at least this many units in the last place.
const LEAST_ULPS: f64 = 16.0;

/// The Hessian of some of the variables, which are ascending.
#[derive(Default)]
pub struct Submatrix {
    pub variables: Vec<usize>,
    pub matrix: Symmetric,
}

impl Submatrix {
    /// `entry(i, j)` is asked for the variables i ≥ j.
    pub fn new(
        variables: &[usize],
        entry: impl Fn(usize, usize) -> f64,
    ) -> Result<Self, OutOfMemory> {
        Self::by_position(variables, |a, b| entry(variables[a], variables[b]))
    }

    /// `entry(a, b)` is asked for the positions a ≥ b. One that is not finite becomes zero.
    pub fn by_position(
        variables: &[usize],
        entry: impl Fn(usize, usize) -> f64,
    ) -> Result<Self, OutOfMemory> {
        let mut matrix = Symmetric::reserve(variables.len())?;
        matrix.activate();
        for b in 0..variables.len() {
            for a in b..variables.len() {
                let value = entry(a, b);
                *matrix.entry(a, b) = if value.is_finite() { value } else { 0.0 };
            }
        }
        Ok(Self { variables: collected(variables.iter().copied())?, matrix })
    }

    /// The entry for two variables; `None` unless it holds both.
    #[inline]
    pub fn get(&self, i: usize, j: usize) -> Option<f64> {
        let place = |j: usize| self.variables.binary_search(&j).ok();
        Some(self.matrix.get(place(i)?, place(j)?))
    }
}

/// Direction k moves `members[k]` by 1, and may move earlier members too.
#[derive(Default)]
pub struct Basis {
    pub members: Vec<usize>,
    /// The strict triangles of L and of its inverse, by rows. Empty for the axes.
    lower: Vec<f64>,
    inverse: Vec<f64>,
    /// The second derivative expected along each direction, and along each member alone.
    pub curvatures: Vec<f64>,
    pub diagonal: Vec<f64>,
}

impl Basis {
    /// Becomes the axes of `variables`.
    pub fn align(
        &mut self,
        variables: &[usize],
        curvature: impl Fn(usize) -> f64,
    ) -> Result<(), OutOfMemory> {
        refill(&mut self.members, variables.iter().copied())?;
        refill(&mut self.diagonal, variables.iter().map(|&j| curvature(j).abs()))?;
        refill(&mut self.curvatures, self.diagonal.iter().copied())?;
        self.lower.clear();
        self.inverse.clear();
        Ok(())
    }

    /// Becomes directions that span `variables`, conjugate as far as the bounds allow. A variable
    /// that has no room for a step of `rise` comes late, so that few directions move it, and one on
    /// a bound is moved only by its own.
    pub fn conjugate(
        &mut self,
        variables: &[usize],
        hessian: impl Fn(usize, usize) -> f64,
        (x, bounds): (&[f64], Bounds),
        rise: f64,
    ) -> Result<(), OutOfMemory> {
        // A box far narrower than a step would cramp every direction that moved its variable.
        let is_narrow = |j: usize| {
            (bounds.upper[j] - bounds.lower[j]).powi(2) * hessian(j, j).abs() < 1e-4 * rise
                && hessian(j, j) != 0.0
        };
        let is_inside = |j: usize| bounds.status(j, x[j]) == Status::Free && !is_narrow(j);
        refill(&mut self.members, variables.iter().copied())?;
        self.members.sort_unstable_by_key(|&j| (!is_inside(j), j));
        self.factorise(&hessian, is_inside)?;
        let crowding = |a: usize| {
            let steps =
                (a..self.members.len()).map(|k| self.speed(k, a).powi(2) / self.expected(k));
            let (below, above) = bounds.room(self.members[a], x[self.members[a]]);
            8.0 * rise * steps.filter(|step| step.is_finite()).sum::<f64>()
                / above.min(-below).powi(2)
        };
        let inside = self.members.iter().take_while(|&&j| is_inside(j)).count();
        if (1..inside).any(|a| crowding(a - 1) > crowding(a).max(1.0)) {
            let mut order =
                collected((0..inside).map(|a| (crowding(a).max(1.0), self.members[a])))?;
            order.sort_unstable_by(|a, b| a.0.total_cmp(&b.0).then(a.1.cmp(&b.1)));
            self.members.iter_mut().zip(order).for_each(|(member, (_, j))| *member = j);
            self.factorise(&hessian, is_inside)?;
        }
        Ok(())
    }

    /// LDLᵀ, but passing over the pivots that cannot be trusted, and those that are not `shared`.
    fn factorise(
        &mut self,
        hessian: impl Fn(usize, usize) -> f64,
        is_shared: impl Fn(usize) -> bool,
    ) -> Result<(), OutOfMemory> {
        let Self { members, lower, inverse, curvatures, diagonal } = self;
        let m = members.len();
        refill(diagonal, members.iter().map(|&j| hessian(j, j).abs()))?;
        refill(curvatures, members.iter().map(|&j| hessian(j, j)))?;
        refill(lower, std::iter::repeat_n(0.0, strict_triangle(m)))?;
        refill(inverse, std::iter::repeat_n(0.0, strict_triangle(m)))?;
        for k in 1..m {
            let (earlier, row) = lower.split_at_mut(strict_triangle(k));
            for i in 0..k {
                row[i] = hessian(members[k], members[i])
                    - dot(&row[..i], &earlier[strict_triangle(i)..][..i]);
            }
            let (earlier, inverse_row) = inverse.split_at_mut(strict_triangle(k));
            for i in 0..k {
                let factor = row[i] / curvatures[i];
                let is_pivot = curvatures[i] > LEAST_PIVOT * diagonal[i] && is_shared(members[i]);
                let factor = if is_pivot && (factor * row[i]).is_finite() { factor } else { 0.0 };
                (curvatures[k], row[i]) = (curvatures[k] - factor * row[i], factor);
                add_scaled(&mut inverse_row[..i], -factor, &earlier[strict_triangle(i)..][..i]);
                inverse_row[i] -= factor;
            }
        }
        Ok(())
    }

    #[inline]
    pub fn len(&self) -> usize {
        self.members.len()
    }

    #[inline]
    fn row(&self, k: usize) -> &[f64] {
        if self.inverse.is_empty() { &[] } else { &self.inverse[strict_triangle(k)..][..k] }
    }

    /// How fast direction `k` moves member `a`.
    #[inline]
    pub fn speed(&self, k: usize, a: usize) -> f64 {
        self.row(k).get(a).copied().unwrap_or(f64::from(a == k))
    }

    /// The variables that direction `k` moves, and their speeds.
    #[inline]
    pub fn direction(&self, k: usize) -> impl Iterator<Item = (usize, f64)> + Clone {
        self.members
            .iter()
            .copied()
            .zip(self.row(k).iter().copied())
            .chain([(self.members[k], 1.0)])
    }

    #[inline]
    pub fn advance(&self, k: usize, step: f64, x: &mut [f64]) {
        self.direction(k).for_each(|(j, speed)| x[j] += step * speed);
    }

    /// The product of direction `k` with a vector that has an entry for every variable.
    #[inline]
    pub fn project(&self, k: usize, vector: impl Fn(usize) -> f64) -> f64 {
        self.direction(k).map(|(j, speed)| speed * vector(j)).sum()
    }

    #[inline]
    fn expected(&self, k: usize) -> f64 {
        self.curvatures[k].abs().max(LEAST_PIVOT * self.diagonal[k])
    }

    /// The step at which F is expected to curve by `rise`. Infinite if nothing is expected.
    #[inline]
    pub fn step_for(&self, k: usize, rise: f64) -> f64 {
        (2.0 * rise).sqrt() / self.expected(k).sqrt()
    }

    /// The shortest step that survives the rounding of x.
    #[inline]
    pub fn shortest(&self, k: usize, x: &[f64]) -> f64 {
        (LEAST_ULPS * f64::EPSILON * x[self.members[k]].abs()).max(1e-150)
    }

    /// The longest steps backwards and forwards that stay in the box, and within `max_length`.
    #[inline]
    pub fn room(&self, k: usize, (x, bounds): (&[f64], Bounds), max_length: f64) -> [f64; 2] {
        let mut room = [(max_length / norm_of(self.direction(k).map(|term| term.1))).min(1e150); 2];
        for (j, speed) in self.direction(k).filter(|term| term.1 != 0.0) {
            let [behind, ahead] = bounds.room_along(j, x[j], speed);
            room = [room[0].min(behind), room[1].min(ahead)];
        }
        room
    }

    /// Turns derivatives along the directions into derivatives along the members.
    pub fn to_axes(&self, derivatives: &mut [f64]) {
        for k in (1..if self.lower.is_empty() { 0 } else { self.len() }).rev() {
            derivatives[k] += dot(&self.lower[strict_triangle(k)..][..k], &derivatives[..k]);
        }
    }

    /// Shows `store` the Hessian in the variables, given that along the directions.
    pub fn hessian_on_axes(
        &self,
        along: impl Fn(usize, usize) -> f64,
        work: &mut Vec<f64>,
        mut store: impl FnMut(usize, usize, f64),
    ) -> Result<(), OutOfMemory> {
        let m = self.len();
        refill(
            work,
            (0..m * (m + 1)).map(|at| if at < m * m { along(at / m, at % m) } else { 0.0 }),
        )?;
        let (square, column) = work.split_at_mut(m * m);
        square.chunks_mut(m.max(1)).for_each(|row| self.to_axes(row));
        for (k, &j) in self.members.iter().enumerate() {
            (0..m).for_each(|i| column[i] = square[i * m + k]);
            self.to_axes(column);
            (k..m).for_each(|i| {
                store(self.members[i], j, if column[i].is_finite() { column[i] } else { 0.0 })
            });
        }
        Ok(())
    }
}
