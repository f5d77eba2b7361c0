//! The choice of an order of elimination, and what a factor in that order will cost.
//!
//! It takes a number of steps proportional to the entries of the matrix, however large the factor,
//! so it can be asked before deciding whether to factorise at all.

use super::memory::OutOfMemory;
use super::ordering::minimum_degree;
use super::sparse::SparseSymmetric;
use super::tree::Tree;

/// The steps allowed to an ordering. Grids take up to 7 for each entry, and random graphs 30.
const STEPS_PER_ENTRY: usize = 64;
const MIN_STEPS: usize = 1 << 22;
/// A row is long with more entries than this many times √N, and middling with more than this many
/// times the mean. One with at most `SHORT_ROW` entries is not middling.
const LONG_ROW_PER_ROOT_N: usize = 10;
const MIDDLING_ROW_PER_MEAN: usize = 4;
const SHORT_ROW: usize = 16;

pub struct Analysis {
    pub(super) tree: Tree,
}

impl Analysis {
    pub fn new(matrix: &SparseSymmetric) -> Result<Self, OutOfMemory> {
        let n = matrix.order();
        let entries = matrix.rows.len();
        let mut tree = Tree::new(matrix, 0..n as u32)?;
        // No order can do much better than one that hardly fills in.
        if tree.entries <= entries {
            return Ok(Self { tree });
        }
        // A long row would be scanned at nearly every step, only to be eliminated last. If rows of
        // middling length use up the steps, they too are left until last.
        let most_steps = entries.saturating_mul(STEPS_PER_ENTRY).max(MIN_STEPS);
        let long = SHORT_ROW.max(LONG_ROW_PER_ROOT_N * n.isqrt()).min(n / 2);
        let middling = SHORT_ROW.max(MIDDLING_ROW_PER_MEAN * (entries / n));
        let has_middling = || (0..n).any(|j| (middling + 1..=long).contains(&matrix.span(j).len()));
        for longest_row in [long, middling] {
            let ordering = minimum_degree(matrix, longest_row, most_steps)?;
            let other = Tree::new(matrix, ordering.order.iter().copied())?;
            if other.work() < tree.work() {
                tree = other;
            }
            if !(ordering.was_cut_short && has_middling()) {
                break;
            }
        }
        Ok(Self { tree })
    }

    /// The entries of L below the diagonal, exactly.
    pub fn entries(&self) -> usize {
        self.tree.entries
    }

    /// The multiplications of one factorisation. Each comes with an addition.
    pub fn multiplications(&self) -> f64 {
        self.tree.work()
    }
}

#[cfg(test)]
mod tests {
    use super::super::sparse::samples::{cube, from_pairs, grid, random};
    use super::*;

    fn cost(matrix: &SparseSymmetric) -> (usize, f64) {
        let analysis = Analysis::new(matrix).unwrap();
        (analysis.entries(), analysis.multiplications())
    }

    #[test]
    fn bands_and_arrows_do_not_fill_in_and_shuffled_bands_hardly_do() {
        let n = 3001;
        for width in [1, 2, 25] {
            let pairs = (1..=width).flat_map(|gap| (gap..n).map(move |j| (j - gap, j)));
            let counts = (0..n).map(|j| j.min(width));
            let work: usize = counts.clone().map(|count| count * (count + 1) / 2).sum();
            assert_eq!(cost(&from_pairs(n, pairs.clone())), (counts.sum(), work as f64));
            let shuffled = from_pairs(n, pairs.map(|(i, j)| (i * 1237 % n, j * 1237 % n)));
            assert!(cost(&shuffled).0 <= shuffled.rows.len());
        }
        assert_eq!(cost(&from_pairs(n, (1..n).map(|j| (0, j)))), (n - 1, (n - 1) as f64));
    }

    #[test]
    fn a_grid_costs_no_more_than_by_nested_dissection() {
        // George (1973): 31/4 k² log₂ k entries and 829/84 k³ multiplications. The last separator
        // alone is a dense matrix of order k.
        let (entries, work) = cost(&grid(128, 128));
        assert!(entries < 31 * 128 * 128 * 7 / 4);
        assert!((1.0 / 6.0..829.0 / 84.0).contains(&(work / 128.0_f64.powi(3))));
    }

    #[test]
    fn a_cube_and_a_random_graph_are_ordered_in_full() {
        for matrix in [cube(24), random(20_000, 3)] {
            let most_steps = STEPS_PER_ENTRY * matrix.rows.len();
            let ordering = minimum_degree(&matrix, usize::MAX, most_steps).unwrap();
            assert!(!ordering.was_cut_short);
            let tree = Tree::new(&matrix, ordering.order.into_iter()).unwrap();
            assert_eq!(cost(&matrix), (tree.entries, tree.work()));
        }
    }

    #[test]
    fn hubs_that_use_up_the_steps_add_only_their_own_rows() {
        let (plain, n, hubs) = (grid(170, 170), 170 * 170, 20);
        let pairs = (0..n).flat_map(|j| plain.column(j).map(move |(i, _)| (i, j)));
        let matrix = from_pairs(n + hubs, pairs.chain((0..n).map(|j| (j, n + j * 7 % hubs))));
        let most_steps = STEPS_PER_ENTRY * matrix.rows.len();
        let hasty = minimum_degree(&matrix, usize::MAX, most_steps).unwrap().order;
        let bound = cost(&plain).0 + hubs * (n + hubs);
        assert!(cost(&matrix).0 <= bound);
        assert!(Tree::new(&matrix, hasty.into_iter()).unwrap().entries > 2 * bound);
    }

    #[test]
    fn an_ordering_that_is_cut_short_still_places_every_variable_and_keeps_its_gains() {
        let matrix = random(3000, 3);
        let [none, some, all] = [0, 4 * matrix.rows.len(), usize::MAX].map(|most_steps| {
            let mut ordering = minimum_degree(&matrix, usize::MAX, most_steps).unwrap();
            assert_eq!(ordering.was_cut_short, most_steps < usize::MAX);
            let tree = Tree::new(&matrix, ordering.order.iter().copied()).unwrap();
            ordering.order.sort_unstable();
            assert!(ordering.order.into_iter().eq(0..3000));
            tree.entries
        });
        assert!(all < some && some < none && some < 2 * all, "{none} {some} {all}");
    }
}
