//! Sparse LDLᵀ factors of a principal submatrix: the choice of a method.
//!
//! The submatrix changes whenever a variable meets a bound. Its factor always fits in the space
//! of the whole matrix's, so one analysis serves them all and factorising allocates nothing.

use super::analysis::Analysis;
use super::memory::OutOfMemory;
use super::multifrontal::Multifrontal;
use super::panel::Pivoting;
use super::sparse::SparseSymmetric;
use super::tree::Tree;
use super::up_looking::UpLooking;

/// With fewer multiplications than this for each entry of L, fronts are too small to pay.
const MIN_WORK_FOR_FRONTS: f64 = 12.0;

#[allow(clippy::large_enum_variant, reason = "a run has one, and a box could not report failure")]
enum Factorisation {
    Rows(UpLooking),
    Fronts(Multifrontal),
}

pub struct SparseLdl {
    method: Factorisation,
    entries: usize,
}

impl SparseLdl {
    /// Claims the factors' memory. `analysis` is of this matrix, or of one with its pattern.
    pub fn new(matrix: &SparseSymmetric, analysis: Analysis) -> Result<Self, OutOfMemory> {
        let tree = analysis.tree;
        let entries = tree.entries;
        let method = if tree.work() > MIN_WORK_FOR_FRONTS * entries as f64 {
            Factorisation::Fronts(Multifrontal::new(matrix, &tree)?)
        } else {
            Factorisation::Rows(UpLooking::new(tree)?)
        };
        Ok(Self { method, entries })
    }

    /// The entries of L when every variable is a member.
    pub fn entries(&self) -> usize {
        self.entries
    }

    /// Factorises the rows and columns of the members, with `shift(j)` added to diagonal entry j.
    /// Returns false, with no usable factors, unless they are safely definite.
    pub fn factorise(
        &mut self,
        matrix: &SparseSymmetric,
        is_member: &[bool],
        shift: impl Fn(usize) -> f64,
    ) -> bool {
        match &mut self.method {
            Factorisation::Rows(factors) => factors.factorise(matrix, is_member, shift),
            Factorisation::Fronts(factors) => {
                factors.factorise(matrix, is_member, &shift, Pivoting::Refuse)
            }
        }
    }

    /// The element of D for a member.
    #[inline]
    pub fn pivot(&self, j: usize) -> f64 {
        match &self.method {
            Factorisation::Rows(factors) => factors.pivot(j),
            Factorisation::Fronts(factors) => factors.pivots()[j],
        }
    }

    /// Sets the members' entries of `diagonal` to those of the inverse of a submatrix that has just
    /// been factorised with no shift.
    pub fn invert_diagonal(
        &mut self,
        matrix: &SparseSymmetric,
        is_member: &[bool],
        diagonal: &mut [f64],
    ) -> Result<(), OutOfMemory> {
        match &mut self.method {
            Factorisation::Fronts(factors) => factors.invert_diagonal(diagonal),
            Factorisation::Rows(factors) => {
                let tree = Tree::new(matrix, factors.order.iter().copied())?;
                let mut factors = Multifrontal::new(matrix, &tree)?;
                if !factors.factorise(matrix, is_member, &|_| 0.0, Pivoting::Refuse) {
                    // Rounding has tipped a nearly singular matrix over.
                    diagonal.fill(f64::INFINITY);
                    return Ok(());
                }
                factors.invert_diagonal(diagonal)
            }
        }
    }

    /// Solves in place. `vector` spans all variables; those outside the submatrix are left alone.
    pub fn solve(&mut self, vector: &mut [f64]) {
        match &mut self.method {
            Factorisation::Rows(factors) => factors.solve(vector),
            Factorisation::Fronts(factors) => factors.solve(vector),
        }
    }

    /// Multiplies in place by L √D, on the same terms as `solve`.
    pub fn multiply_by_root(&self, vector: &mut [f64]) {
        match &self.method {
            Factorisation::Rows(factors) => factors.multiply_by_root(vector),
            Factorisation::Fronts(factors) => factors.multiply_by_root(vector),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::super::sparse::samples::{grid, scattered};
    use super::super::vector::dot;
    use super::*;

    #[test]
    fn both_methods_solve_and_invert_any_principal_submatrix_and_refuse_an_indefinite_one() {
        let mut methods_seen = [false; 2];
        for matrix in [grid(1, 40), grid(7, 9), grid(70, 75), scattered(600, 3), scattered(90, 1)] {
            let n = matrix.order();
            let mut factors = SparseLdl::new(&matrix, Analysis::new(&matrix).unwrap()).unwrap();
            methods_seen[usize::from(matches!(factors.method, Factorisation::Fronts(_)))] = true;
            let subsets: [fn(usize) -> bool; 4] =
                [|_| true, |j| j % 3 != 0, |j| j * j % 11 < 2, |j| j / 400 % 2 == 0];
            for is_member in subsets.map(|rule| (0..n).map(rule).collect::<Vec<_>>()) {
                let on_members = |j: usize| if is_member[j] { (j as f64).cos() } else { 0.0 };
                let (x, mut b) = ((0..n).map(on_members).collect::<Vec<_>>(), vec![0.0; n]);
                matrix.multiply(&x, &mut b);
                for (b, x) in b.iter_mut().zip(&x) {
                    *b += 0.5 * x;
                }
                let before = b.clone();
                assert!(!factors.factorise(&matrix, &is_member, |j| -1e3 * (j % 7) as f64));
                assert!(factors.factorise(&matrix, &is_member, |_| 0.5));
                factors.solve(&mut b);
                let expected = |j: usize| if is_member[j] { x[j] } else { before[j] };
                assert!((0..n).all(|j| (b[j] - expected(j)).abs() < 1e-11), "N = {n}");

                assert!(factors.factorise(&matrix, &is_member, |_| 0.0));
                // If b = L √D x, then bᵀ H⁻¹ b = xᵀx.
                let mut rooted = x.clone();
                factors.multiply_by_root(&mut rooted);
                let mut solved = rooted.clone();
                factors.solve(&mut solved);
                assert!((dot(&rooted, &solved) / dot(&x, &x) - 1.0).abs() < 1e-10, "N = {n}");

                factors.invert_diagonal(&matrix, &is_member, &mut b).unwrap();
                for j in (0..n).step_by(1 + n / 40).filter(|&j| is_member[j]) {
                    let mut column: Vec<_> = (0..n).map(|i| f64::from(i == j)).collect();
                    factors.solve(&mut column);
                    assert!((b[j] / column[j] - 1.0).abs() < 1e-11, "N = {n}, column {j}");
                }
            }
        }
        assert_eq!(methods_seen, [true; 2]);
    }

    #[test]
    fn the_factor_of_a_grid_is_far_smaller_than_its_band() {
        let entries = Analysis::new(&grid(100, 100)).unwrap().entries();
        assert!(entries < 100 * 100 * 100 / 4, "{entries}");
    }
}
