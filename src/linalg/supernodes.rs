//! Runs of columns of L that have the same rows, or nearly, and can be eliminated as a dense block.

use super::memory::{OutOfMemory, filled, make_room, reserved};
use super::sort::sort_by;
use super::sparse::SparseSymmetric;
use super::strict_triangle;
use super::tree::{NONE, Tree};
use std::ops::Range;

/// A supernode may hold this many zeros, and this share of zeros besides. Arithmetic on them costs
/// less than assembling another front (Ashcraft and Grimes, 1989).
const FREE_ZEROS: usize = 24;
const ZERO_SHARE: f64 = 0.25;

pub struct Supernode {
    /// Where its variables lie in `Supernodes::variables`: its own, and then the rows below them.
    pub span: Range<usize>,
    pub width: usize,
    /// Its descendants are the supernodes from this one on.
    pub first_descendant: usize,
}

pub struct Supernodes {
    pub nodes: Vec<Supernode>,
    /// Each list is in order of elimination.
    pub variables: Vec<u32>,
    /// Each variable's place in that order.
    pub place: Vec<u32>,
    /// The entries of L, the order of the largest front, and the most entries that wait for fronts.
    pub entries: usize,
    pub tallest: usize,
    pub most_waiting: usize,
}

impl Supernodes {
    pub fn new(matrix: &SparseSymmetric, tree: &Tree) -> Result<Self, OutOfMemory> {
        let n = matrix.order();
        let mut place = filled(n, 0)?;
        for (&j, index) in tree.order.iter().zip(0..) {
            place[j as usize] = index;
        }
        let mut all = Self {
            nodes: Vec::new(),
            variables: Vec::new(),
            place,
            entries: 0,
            tallest: 0,
            most_waiting: 0,
        };
        // The supernodes whose parents are still to come, and the entries of their remainders.
        let mut orphans = reserved::<usize>(n)?;
        let mut waiting = 0;
        // The last supernode to list each variable as a row, so that none lists it twice.
        let mut listed_in = filled(n, NONE)?;
        let mut start = 0;
        while start < n {
            let own = &tree.order[start..][..width_from(tree, start)];
            let height = own.len() + tree.count[own[own.len() - 1] as usize] as usize;
            let index = all.nodes.len();
            let first = all.variables.len();
            let end = start + own.len();
            make_room(&mut all.nodes, 1)?;
            make_room(&mut all.variables, height)?;
            all.variables.extend_from_slice(own);

            let Self { nodes, variables, place, .. } = &mut all;
            let mut list = |variables: &mut Vec<u32>, i: u32| {
                if place[i as usize] as usize >= end && listed_in[i as usize] != index as u32 {
                    listed_in[i as usize] = index as u32;
                    variables.push(i);
                }
            };
            let mut first_descendant = index;
            // A supernode's parent is the first row below it.
            while let Some(child) = orphans.last().map(|&child| &nodes[child])
                && (place[variables[child.below().start] as usize] as usize) < end
            {
                for position in child.below() {
                    let i = variables[position];
                    list(variables, i);
                }
                waiting -= strict_triangle(child.below().len() + 1);
                first_descendant = child.first_descendant;
                orphans.pop();
            }
            for &j in own {
                for &i in &matrix.rows[matrix.span(j as usize)] {
                    list(variables, i);
                }
            }
            sort_by(&mut variables[first + own.len()..], |&i, &j| {
                place[i as usize] < place[j as usize]
            });
            debug_assert_eq!(variables.len() - first, height);

            nodes.push(Supernode {
                span: first..first + height,
                width: own.len(),
                first_descendant,
            });
            if height > own.len() {
                orphans.push(index);
            }
            waiting += strict_triangle(height - own.len() + 1);
            all.entries += strict_triangle(height) - strict_triangle(height - own.len());
            all.tallest = all.tallest.max(height);
            all.most_waiting = all.most_waiting.max(waiting);
            start = end;
        }
        Ok(all)
    }
}

impl Supernode {
    #[inline]
    pub fn below(&self) -> Range<usize> {
        self.span.start + self.width..self.span.end
    }
}

/// How many columns, from place `start` on, make one supernode.
fn width_from(tree: &Tree, start: usize) -> usize {
    let mut width = 1;
    let mut zeros = 0;
    for pair in tree.order[start..].windows(2) {
        if tree.parent[pair[0] as usize] != pair[1] {
            break;
        }
        let [child, parent] = [pair[0], pair[1]].map(|j| tree.count[j as usize] as usize);
        zeros += width * (parent + 1 - child);
        let entries = (width + 1) * parent + strict_triangle(width + 1);
        if parent + 1 > child && zeros > FREE_ZEROS + (ZERO_SHARE * entries as f64) as usize {
            break;
        }
        width += 1;
    }
    width
}
