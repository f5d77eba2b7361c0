//! A dense Hessian with its factors. It has rows only for the variables that it *covers*, so its
//! time and memory follow their number, and not that of the whole problem.
//!
//! A variable's *place* is its row. The methods here take variables, and vectors with an entry for
//! every variable of the problem, so no other file needs to know the places.

use super::quadratic::Shift;
use crate::engine::OutOfMemory;
use crate::linalg::ceiling;
use crate::linalg::dense_ldl::DenseLdl;
use crate::linalg::memory::{make_room, reserved, zeros};
use crate::linalg::symmetric::Symmetric;
use crate::linalg::vector::{gather, scatter};

/// Factorising takes about as long as removing one variable in this many from the factors.
const MIN_VARIABLES_PER_REMOVAL: usize = 32;

/// The variables that have rows.
#[derive(Default, PartialEq, Eq)]
pub enum Coverage {
    #[default]
    All,
    /// Ascending.
    Only(Vec<usize>),
}

impl Coverage {
    #[inline]
    fn place(&self, j: usize) -> Option<usize> {
        match self {
            Self::All => Some(j),
            Self::Only(variables) => variables.binary_search(&j).ok(),
        }
    }

    #[inline]
    fn variable(&self, place: usize) -> usize {
        match self {
            Self::All => place,
            Self::Only(variables) => variables[place],
        }
    }

    /// The covered entries of `vector`, which are copied to `room` unless they are all of it.
    #[inline]
    fn entries_of<'a>(&self, vector: &'a [f64], room: &'a mut [f64]) -> &'a [f64] {
        match self {
            Self::All => vector,
            Self::Only(variables) => gather(vector, variables, room),
        }
    }
}

/// A variable's place before and after the coverage changes.
struct MovedPlace {
    old: usize,
    new: usize,
}

#[derive(Default)]
pub struct DenseHessian {
    coverage: Coverage,
    /// By place.
    entries: Symmetric,
    pub factors: DenseLdl,
    /// Room for a list of rows.
    places: Vec<usize>,
    /// Room for two vectors, by place.
    work: Vec<f64>,
}

impl DenseHessian {
    /// `entries` has a row for each variable of `coverage`.
    pub fn new(coverage: Coverage, entries: Symmetric) -> Result<Self, OutOfMemory> {
        let order = entries.order();
        Ok(Self {
            factors: DenseLdl::reserve(order)?,
            places: reserved(if coverage == Coverage::All { 0 } else { order })?,
            work: zeros(2 * order)?,
            coverage,
            entries,
        })
    }

    /// The number of variables that are covered.
    pub fn order(&self) -> usize {
        self.entries.order()
    }

    /// Changes the variables that are covered. The entries among those that are `known` are kept,
    /// and the others become zero. The factors are lost, and after an error so is the rest.
    pub fn cover(&mut self, coverage: Coverage, known: &[bool]) -> Result<(), OutOfMemory> {
        let order = match &coverage {
            Coverage::All => known.len(),
            Coverage::Only(variables) => variables.len(),
        };
        if order == self.order() && coverage == self.coverage {
            return Ok(());
        }
        // The old factors are freed here, before more memory is asked for.
        let Self { coverage: old_coverage, entries: old_entries, .. } = std::mem::take(self);
        ceiling::admit(order.saturating_mul(order + order / 2))?;
        *self = Self::new(coverage, Symmetric::reserve(order)?)?;
        self.entries.activate();

        let mut kept = reserved(old_entries.order())?;
        for old in 0..old_entries.order() {
            let j = old_coverage.variable(old);
            if let Some(new) = self.coverage.place(j)
                && known[j]
            {
                kept.push(MovedPlace { old, new });
            }
        }
        for (k, column) in kept.iter().enumerate() {
            for row in &kept[k..] {
                *self.entries.entry(row.new, column.new) = old_entries.get(row.old, column.old);
            }
        }
        Ok(())
    }

    pub fn covers(&self, j: usize) -> bool {
        self.coverage.place(j).is_some()
    }

    /// Zero unless both variables are covered.
    #[inline]
    pub fn get(&self, i: usize, j: usize) -> f64 {
        match (self.coverage.place(i), self.coverage.place(j)) {
            (Some(row), Some(column)) => self.entries.get(row, column),
            _ => 0.0,
        }
    }

    /// Does nothing unless both variables are covered.
    #[inline]
    pub fn set(&mut self, i: usize, j: usize, value: f64) {
        if let (Some(row), Some(column)) = (self.coverage.place(i), self.coverage.place(j)) {
            *self.entries.entry(row, column) = value;
        }
    }

    /// Visits each entry in the row of variable `j`, with the variable of its column.
    #[inline]
    pub fn for_each_in_row(&mut self, j: usize, mut visit: impl FnMut(usize, &mut f64)) {
        let Self { coverage, entries, .. } = self;
        if let Some(row) = coverage.place(j) {
            entries.for_each_in_row(row, |column, entry| visit(coverage.variable(column), entry));
        }
    }

    /// Makes every entry zero.
    pub fn clear(&mut self) {
        self.entries.clear();
    }

    /// The entries, and `length` zeros in the memory of the factors, which are lost. Every variable
    /// must be covered.
    pub fn entries_and_room(&mut self, length: usize) -> (&mut Symmetric, &mut [f64]) {
        debug_assert!(self.coverage == Coverage::All);
        (&mut self.entries, self.factors.lend(length))
    }

    pub fn add_shift(&mut self, shift: Shift) {
        for place in 0..self.order() {
            *self.entries.entry(place, place) += shift.on(self.coverage.variable(place));
        }
    }

    /// Adds `weight` u uᵀ.
    pub fn add_outer(&mut self, weight: f64, u: &[f64]) {
        self.entries.add_outer(weight, self.coverage.entries_of(u, &mut self.work));
    }

    /// Makes the matrix `scale` times itself, plus u uᵀ - v vᵀ.
    pub fn update(&mut self, scale: f64, u: &[f64], v: &[f64]) {
        let (room_for_u, room_for_v) = self.work.split_at_mut(self.entries.order());
        let u = self.coverage.entries_of(u, room_for_u);
        let v = self.coverage.entries_of(v, room_for_v);
        self.entries.update(scale, u, v);
    }

    /// The same for the factors, which are of `subset`. Returns false if that spoils them.
    pub fn update_factors(&mut self, subset: &[usize], scale: f64, u: &[f64], v: &[f64]) -> bool {
        let (room_for_u, room_for_v) = self.work.split_at_mut(self.entries.order());
        self.factors.update(scale, gather(u, subset, room_for_u), gather(v, subset, room_for_v))
    }

    /// Sets `product` to the matrix times `vector`, with zeros for the variables not covered.
    pub fn multiply(&mut self, vector: &[f64], product: &mut [f64]) {
        let Coverage::Only(variables) = &self.coverage else {
            return self.entries.multiply(vector, product);
        };
        let (room, packed_product) = self.work.split_at_mut(variables.len());
        self.entries.multiply(gather(vector, variables, room), packed_product);
        product.fill(0.0);
        scatter(packed_product, variables, product);
    }

    /// See `DenseLdl::factorise`. All of `subset` must be covered.
    pub fn factorise(&mut self, subset: &[usize], shift: Shift) -> bool {
        let Self { coverage, entries, factors, places, .. } = self;
        let places = places_of(subset, coverage, places);
        factors.factorise(entries, places, |place| shift.on(coverage.variable(place)))
    }

    /// See `DenseLdl::factorise_modified`. All of `subset` must be covered.
    pub fn factorise_modified(&mut self, subset: &[usize]) -> bool {
        let places = places_of(subset, &self.coverage, &mut self.places);
        self.factors.factorise_modified(&self.entries, places)
    }

    /// Changes the factors from those of `old` to those of `new`, if that only leaves out a few
    /// variables. Returns whether it did.
    pub fn narrow_factors(&mut self, old: &[usize], new: &[usize]) -> bool {
        let left_out = old.len().saturating_sub(new.len());
        if left_out == 0 || left_out * MIN_VARIABLES_PER_REMOVAL > old.len() {
            return false;
        }
        self.places.clear();
        if make_room(&mut self.places, new.len()).is_err() {
            return false;
        }
        self.places.extend(new.iter().filter_map(|j| old.binary_search(j).ok()));
        let is_part_of_old = self.places.len() == new.len();
        if is_part_of_old {
            self.factors.keep_only(&self.places);
        }
        is_part_of_old
    }

    /// Solves with the factors, which are of `subset`. Other entries are left alone.
    pub fn solve(&mut self, subset: &[usize], vector: &mut [f64]) {
        if subset.len() == vector.len() {
            return self.factors.solve(vector);
        }
        let packed = gather(vector, subset, &mut self.work);
        self.factors.solve(packed);
        scatter(packed, subset, vector);
    }

    /// Multiplies by L √D of the factors, which are of `subset`. Other entries are left alone.
    pub fn multiply_by_root(&mut self, subset: &[usize], vector: &mut [f64]) {
        let packed = gather(vector, subset, &mut self.work);
        self.factors.multiply_by_root(packed);
        scatter(packed, subset, vector);
    }

    /// Sets `diagonal`, on the `subset` of the factors, to that of the inverse.
    pub fn invert_diagonal(&mut self, subset: &[usize], diagonal: &mut [f64]) {
        let column = &mut self.work[..subset.len()];
        for (k, &j) in subset.iter().enumerate() {
            column.fill(0.0);
            column[k] = 1.0;
            self.factors.solve(column);
            diagonal[j] = column[k];
        }
    }
}

/// The places of `subset`. They are written to `room`, unless they are the variables themselves.
fn places_of<'a>(
    subset: &'a [usize],
    coverage: &Coverage,
    room: &'a mut Vec<usize>,
) -> &'a [usize] {
    if *coverage == Coverage::All {
        return subset;
    }
    room.clear();
    room.extend(subset.iter().filter_map(|&j| coverage.place(j)));
    debug_assert_eq!(room.len(), subset.len());
    room
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::engine::testing::assert_near;

    const N: usize = 9;

    /// Covers 2, 5 and 7 of nine variables, with the matrix [[4, 1, 0], [1, 3, 1], [0, 1, 2]].
    fn three_of_nine() -> DenseHessian {
        let mut dense = DenseHessian::default();
        dense.cover(Coverage::Only(vec![2, 5, 7]), &[false; N]).unwrap();
        for (i, j, value) in [(2, 2, 4.0), (5, 2, 1.0), (5, 5, 3.0), (5, 7, 1.0), (7, 7, 2.0)] {
            dense.set(i, j, value);
        }
        // Variable 3 is not covered.
        dense.set(3, 2, 99.0);
        dense
    }

    #[test]
    fn a_solve_undoes_a_product_in_the_covered_variables_alone() {
        let mut dense = three_of_nine();
        let vector: [f64; N] = std::array::from_fn(|j| j as f64);
        let mut product = [f64::NAN; N];
        dense.multiply(&vector, &mut product);
        assert_eq!(product, [0.0, 0.0, 13.0, 0.0, 0.0, 24.0, 0.0, 19.0, 0.0]);
        assert!(dense.factorise(&[2, 5, 7], Shift::NONE));
        dense.solve(&[2, 5, 7], &mut product);
        for j in [2, 5, 7] {
            assert_near(product[j], vector[j]);
        }
    }

    #[test]
    fn known_entries_outlive_a_change_of_the_variables_covered() {
        let mut dense = three_of_nine();
        let known: [bool; N] = std::array::from_fn(|j| j == 5 || j == 7);
        for coverage in [Coverage::Only(vec![0, 5, 6, 7]), Coverage::All] {
            dense.cover(coverage, &known).unwrap();
            let entries = [(5, 5), (5, 7), (7, 7), (5, 6), (2, 5)].map(|(i, j)| dense.get(i, j));
            assert_eq!(entries, [3.0, 1.0, 2.0, 0.0, 0.0]);
        }
    }
}
