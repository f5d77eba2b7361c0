//! The directions along which differences are taken.
//!
//! Along the axes, the error of a difference is set by the largest curvature, and it swamps the small
//! curvature of a valley. Along conjugate directions, the columns of L⁻ᵀ where H = LDLᵀ, each
//! difference has an interval that suits its own curvature.

use crate::engine::problem::{Bounds, Status};
use crate::engine::{EPS, OutOfMemory};
use crate::linalg::memory::{collected, refill};
use crate::linalg::sort::sort_by;
use crate::linalg::strict_triangle;
use crate::linalg::vector::{add_scaled, dot, norm_of};

/// A pivot below this share of its diagonal entry may be nothing but rounding.
const MIN_PIVOT_SHARE: f64 = 16.0 * EPS;
/// A step moves its own variable by at least this many units in the last place, so that rounding
/// changes it little.
const MIN_STEP_IN_ULPS: f64 = 16.0;
/// The limits on any step, within which its square neither underflows nor overflows.
const MIN_STEP: f64 = 1e-150;
const MAX_STEP: f64 = 1e150;
/// A box is narrow if F curves by less than this share of the rise across it. It would cut short
/// every direction that moved its variable.
const NARROW_BOX_RISE_SHARE: f64 = 1e-4;
/// A variable should have room for this many times the steps that move it, since a mixed difference
/// takes two at once.
const ROOM_IN_STEPS: f64 = 2.0;

/// Directions that span some of the variables, its members. Direction k moves `members[k]` by 1, and
/// may move earlier members too. Below, k counts directions, a counts members and j is a variable.
#[derive(Default)]
pub struct Basis {
    pub members: Vec<usize>,
    /// The strict triangles of L and of its inverse, by rows. Empty if the directions are the axes.
    lower: Vec<f64>,
    inverse: Vec<f64>,
    /// The second derivative expected along each direction.
    pub curvatures: Vec<f64>,
    /// |Hⱼⱼ| for each member.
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

    /// Becomes directions that span `variables`, conjugate as far as the bounds allow.
    ///
    /// A variable on a bound, or in a narrow box, is moved only by its own direction. One that has
    /// too little room for steps that curve by `rise` comes late, so that few directions move it.
    pub fn make_conjugate(
        &mut self,
        variables: &[usize],
        hessian: &dyn Fn(usize, usize) -> f64,
        x: &[f64],
        bounds: Bounds,
        rise: f64,
    ) -> Result<(), OutOfMemory> {
        let is_narrow = |j: usize| {
            let curvature = hessian(j, j).abs();
            let rise_across = (bounds.upper[j] - bounds.lower[j]).powi(2) * curvature;
            rise_across < NARROW_BOX_RISE_SHARE * rise && curvature != 0.0
        };
        let is_inside = |j: usize| bounds.status(j, x[j]) == Status::Free && !is_narrow(j);
        refill(&mut self.members, variables.iter().copied())?;
        sort_by(&mut self.members, |&i, &j| (!is_inside(i), i) < (!is_inside(j), j));
        let inside = self.members.iter().take_while(|&&j| is_inside(j)).count();
        self.factorise(hessian, inside)?;

        let crowding = |a: usize| self.crowding(a, x, bounds, rise);
        let is_out_of_order = (1..inside).any(|a| crowding(a - 1) > crowding(a).max(1.0));
        if is_out_of_order {
            let mut order =
                collected((0..inside).map(|a| (crowding(a).max(1.0), self.members[a])))?;
            sort_by(&mut order, |a, b| a < b);
            for (member, (_, j)) in self.members.iter_mut().zip(order) {
                *member = j;
            }
            self.factorise(hessian, inside)?;
        }
        Ok(())
    }

    /// The room that member `a` needs for steps that curve by `rise`, over its distance from the
    /// nearer bound, all squared. Above 1 it has too little.
    fn crowding(&self, a: usize, x: &[f64], bounds: Bounds, rise: f64) -> f64 {
        // The square of the step along direction k is 2 rise / curvature.
        let terms = (a..self.len()).map(|k| self.speed(k, a).powi(2) / self.expected_curvature(k));
        let sum: f64 = terms.filter(|term| term.is_finite()).sum();
        let j = self.members[a];
        let distance = bounds.room(j, x[j]).to_nearer_bound();
        2.0 * ROOM_IN_STEPS * ROOM_IN_STEPS * rise * sum / distance.powi(2)
    }

    /// Computes L, L⁻¹ and D. Only the first `shared` members may be moved by later directions. The
    /// others, and any whose pivot is too small to trust, get a column of zeros in L.
    fn factorise(
        &mut self,
        hessian: &dyn Fn(usize, usize) -> f64,
        shared: usize,
    ) -> Result<(), OutOfMemory> {
        let Self { members, lower, inverse, curvatures, diagonal } = self;
        let m = members.len();
        refill(curvatures, members.iter().map(|&j| hessian(j, j)))?;
        refill(diagonal, curvatures.iter().map(|curvature| curvature.abs()))?;
        refill(lower, std::iter::repeat_n(0.0, strict_triangle(m)))?;
        refill(inverse, std::iter::repeat_n(0.0, strict_triangle(m)))?;
        for k in 1..m {
            // Row k of LD, by forward substitution.
            let (earlier, row) = lower.split_at_mut(strict_triangle(k));
            for i in 0..k {
                row[i] = hessian(members[k], members[i])
                    - dot(&row[..i], &earlier[strict_triangle(i)..][..i]);
            }
            // From that, row k of L and of its inverse, and pivot k.
            let (earlier, inverse_row) = inverse.split_at_mut(strict_triangle(k));
            for i in 0..k {
                let factor = row[i] / curvatures[i];
                let is_pivot = i < shared && curvatures[i] > MIN_PIVOT_SHARE * diagonal[i];
                let factor = if is_pivot && (factor * row[i]).is_finite() { factor } else { 0.0 };
                curvatures[k] -= factor * row[i];
                row[i] = factor;
                add_scaled(&mut inverse_row[..i], -factor, &earlier[strict_triangle(i)..][..i]);
                inverse_row[i] -= factor;
            }
        }
        Ok(())
    }

    pub fn len(&self) -> usize {
        self.members.len()
    }

    /// How fast direction `k` moves the members before its own. Empty for an axis.
    fn earlier_speeds(&self, k: usize) -> &[f64] {
        if self.inverse.is_empty() { &[] } else { &self.inverse[strict_triangle(k)..][..k] }
    }

    /// How fast direction `k` moves member `a`.
    #[inline]
    pub fn speed(&self, k: usize, a: usize) -> f64 {
        self.earlier_speeds(k).get(a).copied().unwrap_or(f64::from(a == k))
    }

    /// The variables that direction `k` moves, and their speeds.
    #[inline]
    pub fn direction(&self, k: usize) -> impl Iterator<Item = (usize, f64)> + Clone {
        let earlier = self.members.iter().copied().zip(self.earlier_speeds(k).iter().copied());
        earlier.chain([(self.members[k], 1.0)])
    }

    /// Adds `step` times direction `k` to `x`.
    #[inline]
    pub fn advance(&self, k: usize, step: f64, x: &mut [f64]) {
        for (&j, speed) in self.members.iter().zip(self.earlier_speeds(k)) {
            x[j] += step * speed;
        }
        x[self.members[k]] += step;
    }

    /// The product of direction `k` with a vector that has an entry for every variable.
    pub fn project(&self, k: usize, vector: impl Fn(usize) -> f64) -> f64 {
        self.direction(k).map(|(j, speed)| speed * vector(j)).sum()
    }

    /// The size of the curvature along direction `k`, but no less than its rounding error.
    fn expected_curvature(&self, k: usize) -> f64 {
        self.curvatures[k].abs().max(MIN_PIVOT_SHARE * self.diagonal[k])
    }

    /// The step at which F is expected to curve by `rise`. Infinite if no curvature is expected.
    pub fn step_for(&self, k: usize, rise: f64) -> f64 {
        (2.0 * rise).sqrt() / self.expected_curvature(k).sqrt()
    }

    /// The shortest step that survives the rounding of x.
    pub fn shortest(&self, k: usize, x: &[f64]) -> f64 {
        (MIN_STEP_IN_ULPS * f64::EPSILON * x[self.members[k]].abs()).max(MIN_STEP)
    }

    /// The longest steps backwards and forwards that stay in the box, and within `max_length`.
    pub fn room(&self, k: usize, x: &[f64], bounds: Bounds, max_length: f64) -> [f64; 2] {
        let length = norm_of(self.direction(k).map(|(_, speed)| speed));
        let mut room = [(max_length / length).min(MAX_STEP); 2];
        for (j, speed) in self.direction(k) {
            let [behind, ahead] = bounds.room_along(j, x[j], speed);
            room = [room[0].min(behind), room[1].min(ahead)];
        }
        room
    }

    /// Turns derivatives along the directions into derivatives along the members, by multiplying by L.
    pub fn to_axes(&self, derivatives: &mut [f64]) {
        if self.lower.is_empty() {
            return;
        }
        for k in (1..self.len()).rev() {
            derivatives[k] += dot(&self.lower[strict_triangle(k)..][..k], &derivatives[..k]);
        }
    }

    /// Turns the Hessian `along(i, k)` the directions into that in the variables, L `along` Lᵀ.
    /// `store(i, j, entry)` is called once for each pair of variables, with zero if it is not finite.
    pub fn hessian_on_axes(
        &self,
        along: impl Fn(usize, usize) -> f64,
        work: &mut Vec<f64>,
        mut store: impl FnMut(usize, usize, f64),
    ) -> Result<(), OutOfMemory> {
        let m = self.len();
        refill(work, std::iter::repeat_n(0.0, m * (m + 1)))?;
        let (square, column) = work.split_at_mut(m * m);
        for i in 0..m {
            let row = &mut square[i * m..][..m];
            for (k, entry) in row.iter_mut().enumerate() {
                *entry = along(i, k);
            }
            self.to_axes(row);
        }
        for (k, &j) in self.members.iter().enumerate() {
            for i in 0..m {
                column[i] = square[i * m + k];
            }
            self.to_axes(column);
            for (&i, &entry) in self.members[k..].iter().zip(&column[k..]) {
                store(i, j, if entry.is_finite() { entry } else { 0.0 });
            }
        }
        Ok(())
    }
}
