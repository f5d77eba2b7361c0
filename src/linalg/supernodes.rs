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
        let mut builder = SupernodeBuilder::new(matrix.order(), tree)?;
        let mut start = 0;
        while start < matrix.order() {
            let own = &tree.order[start..][..width_from(tree, start)];
            let height = own.len() + tree.count[own[own.len() - 1] as usize] as usize;
            builder.add(matrix, own, height)?;
            start += own.len();
        }
        Ok(builder.shape)
    }
}

/// Lists the supernodes one by one, in order of elimination.
struct SupernodeBuilder {
    shape: Supernodes,
    /// How many variables belong to the supernodes so far, including the one that is being added.
    eliminated: usize,
    /// The supernodes whose parents are still to come, and the entries of their remainders.
    orphans: Vec<usize>,
    waiting: usize,
    /// The last supernode to list each variable as a row, so that none lists it twice.
    listed_in: Vec<u32>,
}

impl SupernodeBuilder {
    fn new(n: usize, tree: &Tree) -> Result<Self, OutOfMemory> {
        let mut place = filled(n, 0)?;
        for (&j, index) in tree.order.iter().zip(0..) {
            place[j as usize] = index;
        }
        let shape = Supernodes {
            nodes: Vec::new(),
            variables: Vec::new(),
            place,
            entries: 0,
            tallest: 0,
            most_waiting: 0,
        };
        Ok(Self {
            shape,
            eliminated: 0,
            orphans: reserved(n)?,
            waiting: 0,
            listed_in: filled(n, NONE)?,
        })
    }

    /// Adds the supernode of the variables `own`. With the rows below them there are `height`.
    fn add(
        &mut self,
        matrix: &SparseSymmetric,
        own: &[u32],
        height: usize,
    ) -> Result<(), OutOfMemory> {
        let first = self.shape.variables.len();
        make_room(&mut self.shape.nodes, 1)?;
        make_room(&mut self.shape.variables, height)?;
        self.shape.variables.extend_from_slice(own);
        self.eliminated += own.len();

        let first_descendant = self.adopt_children();
        for &j in own {
            for &i in &matrix.rows[matrix.span(j as usize)] {
                self.list_row(i);
            }
        }
        let Supernodes { variables, place, .. } = &mut self.shape;
        sort_by(&mut variables[first + own.len()..], |&i, &j| {
            place[i as usize] < place[j as usize]
        });
        debug_assert_eq!(variables.len() - first, height);

        self.record(Supernode { span: first..first + height, width: own.len(), first_descendant });
        Ok(())
    }

    /// Lists the rows below each child of the new supernode. Returns its first descendant.
    fn adopt_children(&mut self) -> usize {
        let mut first_descendant = self.shape.nodes.len();
        // A supernode's parent is the first row below it.
        while let Some(child) = self.orphans.last().map(|&child| &self.shape.nodes[child])
            && self.is_eliminated(self.shape.variables[child.below().start])
        {
            first_descendant = child.first_descendant;
            self.waiting -= strict_triangle(child.below().len() + 1);
            for position in child.below() {
                self.list_row(self.shape.variables[position]);
            }
            self.orphans.pop();
        }
        first_descendant
    }

    fn is_eliminated(&self, i: u32) -> bool {
        (self.shape.place[i as usize] as usize) < self.eliminated
    }

    /// Lists variable `i` as a row of the new supernode, if it is below that and not yet listed.
    fn list_row(&mut self, i: u32) {
        let index = self.shape.nodes.len() as u32;
        if !self.is_eliminated(i) && self.listed_in[i as usize] != index {
            self.listed_in[i as usize] = index;
            self.shape.variables.push(i);
        }
    }

    /// Keeps a finished supernode, and counts the memory that it will need.
    fn record(&mut self, node: Supernode) {
        let shape = &mut self.shape;
        let height = node.span.len();
        let rows_below = node.below().len();
        if rows_below > 0 {
            self.orphans.push(shape.nodes.len());
        }
        self.waiting += strict_triangle(rows_below + 1);
        shape.entries += strict_triangle(height) - strict_triangle(rows_below);
        shape.tallest = shape.tallest.max(height);
        shape.most_waiting = shape.most_waiting.max(self.waiting);
        shape.nodes.push(node);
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
