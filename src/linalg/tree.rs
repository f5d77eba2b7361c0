//! The elimination tree of a sparse matrix, which gives the shape of its factor before any number
//! is known (Liu, 1990).

use super::memory::{OutOfMemory, collected, filled};
use super::sparse::SparseSymmetric;

/// Stands for no variable.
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
    /// For an order with the same factor as `order`.
    /// The time goes by the entries of the matrix, and not by those of L.
    pub fn new(
        matrix: &SparseSymmetric,
        order: impl DoubleEndedIterator<Item = u32> + Clone,
    ) -> Result<Self, OutOfMemory> {
        let parent = parents(matrix, order.clone())?;
        let order = postorder(order, &parent)?;
        let count = column_counts(matrix, &order, &parent)?;
        let entries = count.iter().fold(0_usize, |sum, &count| sum.saturating_add(count as usize));
        Ok(Self { order, parent, count, entries })
    }

    /// The multiplications of a factorisation.
    pub fn work(&self) -> f64 {
        self.count.iter().map(|&count| 0.5 * f64::from(count) * f64::from(count + 1)).sum()
    }
}

/// Each variable adopts the roots of the trees that hold its earlier neighbours.
fn parents(
    matrix: &SparseSymmetric,
    order: impl Iterator<Item = u32>,
) -> Result<Vec<u32>, OutOfMemory> {
    let mut parent = filled(matrix.order(), NONE)?;
    let mut ancestor = filled(matrix.order(), NONE)?;
    for k in order {
        ancestor[k as usize] = k;
        for &j in &matrix.rows[matrix.span(k as usize)] {
            if ancestor[j as usize] != NONE {
                let root = find_root(&mut ancestor, j);
                if root != k {
                    parent[root as usize] = k;
                    ancestor[root as usize] = k;
                }
            }
        }
    }
    Ok(parent)
}

/// A root is its own ancestor. The path to it is halved on the way.
#[inline]
fn find_root(ancestor: &mut [u32], mut j: u32) -> u32 {
    while ancestor[j as usize] != j {
        ancestor[j as usize] = ancestor[ancestor[j as usize] as usize];
        j = ancestor[j as usize];
    }
    j
}

/// Row i of L is the union of the paths from the earlier neighbours of i up to i. Put +1 at the foot
/// of each path, and -1 where it meets the one before and at i: the sum over a subtree is then the
/// number of rows that pass its root (Gilbert, Ng and Peyton, 1994). Partial sums may wrap.
fn column_counts(
    matrix: &SparseSymmetric,
    postorder: &[u32],
    parent: &[u32],
) -> Result<Vec<u32>, OutOfMemory> {
    let n = matrix.order();
    let mut count = filled(n, 0_u32)?;
    let mut ancestor = collected(0..n as u32)?;
    // The foot of each row's latest path, or `NONE` once the row is complete.
    let mut latest = collected(0..n as u32)?;
    for &j in postorder {
        latest[j as usize] = NONE;
        for &i in &matrix.rows[matrix.span(j as usize)] {
            if latest[i as usize] != NONE {
                let foot = std::mem::replace(&mut latest[i as usize], j);
                let meeting = find_root(&mut ancestor, foot) as usize;
                count[meeting] = count[meeting].wrapping_sub(1);
                count[j as usize] = count[j as usize].wrapping_add(1);
            }
        }
        let above = parent[j as usize];
        if above != NONE {
            ancestor[j as usize] = above;
            count[above as usize] = count[above as usize].wrapping_add(count[j as usize]);
        }
    }
    Ok(count)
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
    for j in order.clone() {
        extent[above(j)] += extent[j as usize];
    }
    let mut placed = filled(n, 0)?;
    for j in order.rev() {
        let end = extent[above(j)];
        extent[above(j)] -= extent[j as usize];
        placed[end as usize - 1] = j;
        extent[j as usize] = end - 1;
    }
    Ok(placed)
}

#[cfg(test)]
mod tests {
    use super::super::sparse::samples::{from_pairs, grid, scattered};
    use super::*;
    use std::collections::BTreeSet;

    #[test]
    fn parents_and_counts_are_those_of_eliminating_the_graph_itself() {
        let forest = from_pairs(40, (3..30).map(|j| (j, j / 3)));
        for matrix in [grid(1, 1), grid(1, 30), grid(9, 11), scattered(150, 2), forest] {
            let n = matrix.order();
            for step in [1, 7, 2 * n - 1] {
                let order: Vec<_> = (0..n).map(|k| (k * step % n) as u32).collect();
                let tree = Tree::new(&matrix, order.iter().copied()).unwrap();
                let mut neighbours: Vec<BTreeSet<u32>> =
                    (0..n).map(|j| matrix.rows[matrix.span(j)].iter().copied().collect()).collect();
                for (place, &j) in order.iter().enumerate() {
                    let mut below = order[place + 1..].to_vec();
                    below.retain(|i| neighbours[j as usize].contains(i));
                    assert_eq!(tree.count[j as usize] as usize, below.len());
                    assert_eq!(tree.parent[j as usize], *below.first().unwrap_or(&NONE));
                    for &i in &below {
                        neighbours[i as usize].extend(&below);
                    }
                }
            }
        }
    }
}
