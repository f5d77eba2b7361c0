//! LDLᵀ = H + E for a sparse H in its own order, which is how Fortran callers receive it.
//!
//! An early variable that is coupled to all the rest, a *hub*, makes L dense. But H is then
//! S + U M Uᵀ, where S has a sparse factor and U has two columns for each hub, and L follows from
//! that in O(N²) operations and no dense storage (Gill, Golub, Murray and Saunders, 1974, §3).

use super::is_safely_positive;
use super::lanes::vectorised;
use super::memory::{OutOfMemory, copied, filled, reserved, zeros};
use super::multifrontal::Multifrontal;
use super::panel::Pivoting;
use super::sparse::SparseSymmetric;
use super::strict_triangle;
use super::tree::Tree;
use super::vector::{add_scaled, dot, largest_magnitude};

/// Each hub adds two passes over the whole of L, so with more than this L is left to fill in.
const MAX_HUBS: usize = 8;
/// A variable is a hub if it is coupled to more than N over this of the others.
const HUB_DIVISOR: usize = 4;

/// A factor with up to this many entries, an eighth of a full triangle, still counts as sparse.
fn max_sparse_entries(n: usize) -> usize {
    n * n / 16
}

pub struct NaturalLdl {
    /// Of S, which is H if there are no hubs.
    factors: Multifrontal,
    pub pivots: Vec<f64>,
    pub definite: bool,
    /// The columns of U, end to end, and likewise those of P and B. With K the factor of S,
    /// P = K⁻¹U, and L is K times a unit lower triangle whose other entries are those of P Bᵀ.
    u: Vec<f64>,
    p: Vec<f64>,
    b: Vec<f64>,
}

impl NaturalLdl {
    pub fn new(matrix: &SparseSymmetric) -> Result<Self, OutOfMemory> {
        let n = matrix.order();
        if let Some(factors) = Self::modified(matrix, max_sparse_entries(n))? {
            return Ok(factors);
        }
        match Self::round_hubs(matrix)? {
            Some(factors) => Ok(factors),
            None => Self::modified(matrix, usize::MAX)?.ok_or(OutOfMemory),
        }
    }

    /// Gill and Murray's factors. `None` if L has more than `most_entries`.
    fn modified(
        matrix: &SparseSymmetric,
        most_entries: usize,
    ) -> Result<Option<Self>, OutOfMemory> {
        let n = matrix.order();
        let tree = Tree::new(matrix, 0..n as u32)?;
        if tree.entries > most_entries {
            return Ok(None);
        }
        let mut factors = Multifrontal::new(matrix, &tree)?;
        let diagonal = largest_magnitude((0..n).map(|j| matrix.diagonal(j)));
        let rest = (0..n).flat_map(|j| matrix.column(j).filter(move |&(i, _)| i < j));
        let pivoting = Pivoting::modify(diagonal, largest_magnitude(rest.map(|entry| entry.1)), n);
        let definite = factors.factorise(matrix, &filled(n, true)?, &|_| 0.0, pivoting);
        let pivots = copied(factors.pivots())?;
        Ok(Some(Self { factors, pivots, definite, u: Vec::new(), p: Vec::new(), b: Vec::new() }))
    }

    /// `None` unless a few hubs are all that fills L in, and S took all the E that H needs.
    fn round_hubs(matrix: &SparseSymmetric) -> Result<Option<Self>, OutOfMemory> {
        let n = matrix.order();
        let rank = 2 * (0..n).filter(|&j| is_hub(matrix, j)).count();
        if !(1..=2 * MAX_HUBS).contains(&rank) {
            return Ok(None);
        }
        let rest = matrix.filtered(|i, j| i == j || !(is_hub(matrix, i) || is_hub(matrix, j)))?;
        let Some(mut whole) = Self::modified(&rest, max_sparse_entries(n))? else {
            return Ok(None);
        };
        whole.u = hub_columns(matrix, rank)?;
        whole.p = copied(&whole.u)?;
        whole.b = zeros(rank * n)?;
        for column in whole.p.chunks_mut(n) {
            whole.factors.solve_lower(column);
        }
        Ok(if whole.update_for_hubs(matrix, rank)? { Some(whole) } else { None })
    }

    /// Turns the pivots of S into those of H, and sets B, which has `rank` columns. Returns whether
    /// every pivot is safely positive.
    fn update_for_hubs(
        &mut self,
        matrix: &SparseSymmetric,
        rank: usize,
    ) -> Result<bool, OutOfMemory> {
        let n = matrix.order();
        // M starts with a block [0 1; 1 0] for each hub.
        let mut middle = zeros(rank * rank)?;
        for k in 0..rank {
            middle[k * rank + (k ^ 1)] = 1.0;
        }
        let mut row = reserved(rank)?;
        let mut product = zeros(rank)?;
        for (j, pivot) in self.pivots.iter_mut().enumerate() {
            row.clear();
            row.extend(self.p[j..].iter().step_by(n));
            for (sum, line) in product.iter_mut().zip(middle.chunks(rank)) {
                *sum = dot(line, &row);
            }
            *pivot += dot(&product, &row);
            if !is_safely_positive(*pivot, matrix.diagonal(j)) {
                return Ok(false);
            }
            for (k, line) in middle.chunks_mut(rank).enumerate() {
                self.b[k * n + j] = product[k] / *pivot;
                add_scaled(line, -self.b[k * n + j], &product);
            }
        }
        Ok(true)
    }

    /// Writes the strict lower triangle of L row by row, zeros included.
    pub fn write_rows(&self, rows: &mut [f64]) {
        rows.fill(0.0);
        self.factors.for_each_entry(|i, j, value| rows[strict_triangle(i) + j] = value);
        if !self.u.is_empty() {
            vectorised(
                #[inline(always)]
                || {
                    for i in 1..self.pivots.len() {
                        self.add_hubs(&mut rows[strict_triangle(i)..][..i]);
                    }
                },
            );
        }
    }

    /// Turns a row of K into a row of L. Between the nonzeros of K it gains a fixed sum of B's columns.
    #[inline(always)]
    fn add_hubs(&self, row: &mut [f64]) {
        let n = self.pivots.len();
        let mut weights = [0.0; 2 * MAX_HUBS];
        for (weight, u) in weights.iter_mut().zip(self.u.chunks(n)) {
            *weight = u[row.len()];
        }
        let mut start = 0;
        while start < row.len() {
            for (weight, p) in weights.iter_mut().zip(self.p.chunks(n)) {
                *weight -= row[start] * p[start];
            }
            let end = start + 1 + leading_zeros(&row[start + 1..]);
            for (&weight, b) in weights.iter().zip(self.b.chunks(n)) {
                add_scaled(&mut row[start..end], weight, &b[start..end]);
            }
            start = end;
        }
    }
}

fn is_hub(matrix: &SparseSymmetric, j: usize) -> bool {
    matrix.span(j).len() > matrix.order() / HUB_DIVISOR
}

/// The `rank` columns of U. A hub's row and column are e aᵀ + a eᵀ, so it gives the pair e and a.
fn hub_columns(matrix: &SparseSymmetric, rank: usize) -> Result<Vec<f64>, OutOfMemory> {
    let n = matrix.order();
    let mut u = zeros(rank * n)?;
    for (hub, pair) in (0..n).filter(|&j| is_hub(matrix, j)).zip(u.chunks_mut(2 * n)) {
        pair[hub] = 1.0;
        for (i, value) in matrix.column(hub).filter(|&(i, _)| i != hub) {
            // Two hubs share the entry between them.
            pair[n + i] = if is_hub(matrix, i) { 0.5 * value } else { value };
        }
    }
    Ok(u)
}

#[inline(always)]
fn leading_zeros(values: &[f64]) -> usize {
    let is_blank =
        |block: &&[f64; 16]| block.iter().fold(0, |bits, value| bits | value.to_bits()) == 0;
    let skipped = 16 * values.as_chunks::<16>().0.iter().take_while(is_blank).count();
    skipped + values[skipped..].iter().take_while(|&&value| value == 0.0).count()
}

#[cfg(test)]
mod tests {
    use super::super::sparse::samples::{from_pairs, grid, scattered};
    use super::*;

    /// The diagonal of LDLᵀ - H, having checked that the rest of it is zero.
    fn modification(matrix: &SparseSymmetric, factors: &NaturalLdl) -> Vec<f64> {
        let (n, d) = (matrix.order(), &factors.pivots);
        let mut rows = vec![1.0; strict_triangle(n)];
        factors.write_rows(&mut rows);
        let l = |i: usize, k: usize| if i == k { 1.0 } else { rows[strict_triangle(i) + k] };
        let h = |i, j| matrix.column(j).find(|entry| entry.0 == i).map_or(0.0, |entry| entry.1);
        let error = |i, j| (0..=j).map(|k| l(i, k) * d[k] * l(j, k)).sum::<f64>() - h(i, j);
        assert!((0..n).all(|i| d[i] > 0.0 && (0..i).all(|j| error(i, j).abs() < 1e-10)));
        (0..n).map(|j| error(j, j)).collect()
    }

    #[test]
    fn e_is_zero_for_a_definite_matrix_and_otherwise_diagonal_and_not_negative() {
        let spokes = |hub| (0..200).map(move |j| (hub, j));
        let band = (3..200).map(|j| (j - 3, j));
        let hubs = from_pairs(200, band.chain(spokes(0)).chain(spokes(57)).chain(spokes(199)));
        for (mut matrix, rank) in
            [(grid(1, 50), 0), (grid(20, 17), 0), (scattered(300, 2), 0), (hubs, 6)]
        {
            let factors = NaturalLdl::new(&matrix).unwrap();
            assert!(factors.definite && factors.u.len() == rank * matrix.order());
            assert!(modification(&matrix, &factors).iter().all(|e| e.abs() < 1e-10));

            let position = matrix.span(30).find(|&position| matrix.rows[position] == 30).unwrap();
            matrix.values[position] = -1.0;
            let factors = NaturalLdl::new(&matrix).unwrap();
            let modification = modification(&matrix, &factors);
            assert!(!factors.definite && modification[30] > 1.0);
            assert!(modification.iter().all(|e| (-1e-10..1e4).contains(e)));
        }
    }
}
