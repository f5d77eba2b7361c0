//! The elimination tree of a sparse matrix, which gives the shape of its factor before any number
//! is known (Liu, 1990).

use super::memory::{OutOfMemory, collected, filled};
use super::sparse::SparseSymmetric;

pub const NONE: u32 = u32::MAX;

/// `parent` and `count` are indexed by variable.
pub struct Tree {
    /// The order of elimination. Every subtree is a run of it that ends with its root.
    pub order: Vec<u32>,
    pub parent: Vec<u32>,
    /// The entries of each column of L, below the diagonal.
    pub count: Vec<u32>,
    pub entries: usize,
}

impl Tree {
    /// For an order with the same factor as `order`. `None` if L has more than `most_entries`.
    pub fn new(
        matrix: &SparseSymmetric,
        order: impl DoubleEndedIterator<Item = u32> + Clone,
        most_entries: usize,
    ) -> Result<Option<Self>, OutOfMemory> {
        let n = matrix.order();
        let (mut parent, mut count, mut visitor) =
            (filled(n, NONE)?, filled(n, 0)?, filled(n, NONE)?);
        let mut entries = 0;
        for k in order.clone() {
            // Row k of L holds the paths from the entries of row k of the matrix up to k.
            visitor[k as usize] = k;
            for &start in &matrix.rows[matrix.span(k as usize)] {
                let mut j = start as usize;
                while visitor[j] != k && visitor[j] != NONE {
                    (visitor[j], count[j], entries) = (k, count[j] + 1, entries + 1);
                    if parent[j] == NONE {
                        parent[j] = k;
                    }
                    j = parent[j] as usize;
                }
            }
            if entries > most_entries {
                return Ok(None);
            }
        }
        Ok(Some(Self { order: postorder(order, &parent)?, parent, count, entries }))
    }

    /// The multiplications of a factorisation.
    pub fn work(&self) -> f64 {
        self.count.iter().map(|&count| 0.5 * f64::from(count) * f64::from(count + 1)).sum()
    }
}

/// Gives each subtree a run of places, from the roots down and from the last child back.
fn postorder(
    order: impl DoubleEndedIterator<Item = u32> + Clone,
    parent: &[u32],
) -> Result<Vec<u32>, OutOfMemory> {
    let n = parent.len();
    let above = |j: u32| n.min(parent[j as usize] as usize);
    // A subtree's size, until it is placed; then the end of the places left for its children.
    let mut extent = collected((0..n + 1).map(|j| u32::from(j < n)))?;
    order.clone().for_each(|j| extent[above(j)] += extent[j as usize]);
    let mut placed = filled(n, 0)?;
    for j in order.rev() {
        let end = extent[above(j)];
        extent[above(j)] -= extent[j as usize];
        (placed[end as usize - 1], extent[j as usize]) = (j, end - 1);
    }
    Ok(placed)
}
