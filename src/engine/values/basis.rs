//! The directions along which F is differenced.
//!
//! Along the coordinates, the error of a difference is set by the stiffest curvature, and it swamps
//! the slope along a valley. Along the model's conjugate directions, the columns of L⁻ᵀ, each
//! difference has an interval of its own, and the errors cost no more than F's own noise.

use crate::engine::model::Model;
use crate::engine::scale::Scale;
use crate::engine::{Bounds, OutOfMemory};
use crate::linalg::memory::{make_room, reserved, zeros};
use crate::linalg::strict_triangle;
use crate::linalg::vector::{add_scaled, dot};

/// A variable that is within this many spans of a bound is differenced alone.
const MARGIN: f64 = 1e-2;

pub struct Basis {
    /// Direction k moves `members[k]` by 1, and if k < `conjugate` moves earlier members too.
    members: Vec<usize>,
    conjugate: usize,
    /// The strict triangles of L and of its inverse, by rows.
    lower: Vec<f64>,
    inverse: Vec<f64>,
    /// The model's second derivative along each direction.
    pub bends: Vec<f64>,
}

impl Basis {
    pub fn new(n: usize) -> Result<Self, OutOfMemory> {
        Ok(Self {
            members: reserved(n)?,
            conjugate: 0,
            lower: Vec::new(),
            inverse: Vec::new(),
            bends: zeros(n)?,
        })
    }

    #[inline]
    pub fn members(&self) -> &[usize] {
        &self.members
    }

    pub fn is_coordinate(&self, k: usize) -> bool {
        k >= self.conjugate
    }

    /// The coordinates of `subset`, whose second derivatives are thought to be `bend`.
    pub fn align(&mut self, subset: &[usize], bend: impl Fn(usize) -> f64) {
        self.members.clear();
        self.conjugate = 0;
        self.append(subset, bend);
    }

    /// Directions that span `subset`, conjugate where the model and the bounds allow.
    pub fn conjugate(
        &mut self,
        model: &mut Model,
        (x, bounds, scale): (&[f64], Bounds, &Scale),
        subset: &[usize],
        bend: impl Fn(&Model, usize) -> f64,
    ) -> Result<(), OutOfMemory> {
        let is_clear = |&&j: &&usize| {
            let (below, above) = bounds.room(j, x[j]);
            model.known[j] && above.min(-below) > MARGIN * scale.span(j, x[j])
        };
        self.members.clear();
        self.members.extend(subset.iter().filter(is_clear));
        if self.members.len() < 2 || !model.factorise(&self.members, model.shift()) {
            self.members.clear();
        }
        self.conjugate = self.members.len();
        let entries = strict_triangle(self.conjugate);
        for triangle in [&mut self.lower, &mut self.inverse] {
            triangle.clear();
            make_room(triangle, entries)?;
            triangle.resize(entries, 0.0);
        }
        if self.conjugate > 0 {
            model.write_natural_factors(&mut self.lower, &mut self.bends);
        }
        for k in 1..self.conjugate {
            let (earlier, row) = self.inverse.split_at_mut(strict_triangle(k));
            for (i, &entry) in self.lower[strict_triangle(k)..][..k].iter().enumerate() {
                add_scaled(&mut row[..i], -entry, &earlier[strict_triangle(i)..][..i]);
                row[i] -= entry;
            }
        }
        self.append(subset, |j| bend(model, j));
        Ok(())
    }

    fn append(&mut self, subset: &[usize], bend: impl Fn(usize) -> f64) {
        for &j in subset {
            if self.members[..self.conjugate].binary_search(&j).is_err() {
                self.bends[self.members.len()] = bend(j);
                self.members.push(j);
            }
        }
    }

    /// The variables that direction `k` moves, and their speeds.
    #[inline]
    pub fn direction(&self, k: usize) -> impl Iterator<Item = (usize, f64)> + Clone {
        let row = if k < self.conjugate { &self.inverse[strict_triangle(k)..][..k] } else { &[] };
        self.members.iter().copied().zip(row.iter().copied()).chain([(self.members[k], 1.0)])
    }

    /// Turns derivatives along the directions into derivatives along the members.
    pub fn to_coordinates(&self, derivatives: &mut [f64]) {
        for k in (1..self.conjugate).rev() {
            derivatives[k] += dot(&self.lower[strict_triangle(k)..][..k], &derivatives[..k]);
        }
    }
}
