//! An order of elimination that keeps a sparse factor sparse: approximate minimum degree
//! (Amestoy, Davis and Duff, 1996).
//!
//! An eliminated variable becomes a *clique*, which stands for all the fill among its neighbours.
//! Variables with the same neighbours are merged, and count by their number.

use super::memory::{OutOfMemory, collected, filled, make_room, reserved};
use super::sort::sort_by;
use super::sparse::SparseSymmetric;
use super::tree::NONE;
use std::ops::Range;

/// 2³² over the golden ratio, which spreads the hashes of similar lists.
const HASH_MULTIPLIER: u32 = 0x9E37_79B1;

#[derive(Clone, Copy, PartialEq, Eq)]
enum Role {
    Variable,
    Clique,
    /// Merged into another variable, absorbed by another clique, or left until last.
    Gone,
}

#[derive(Clone, Copy)]
struct Node {
    role: Role,
    /// Where its list lies. A clique lists its members. A variable lists the variables beside it,
    /// ascending, and then its cliques, oldest first; so equal sets make equal lists.
    start: u32,
    end: u32,
    /// How many of the matrix's variables it stands for, or has as members.
    weight: u32,
    /// For a variable, a bound on the weight of its neighbours. For a clique, the weight of its
    /// members that are outside the newest clique.
    degree: u32,
    /// The last pivot whose elimination came here.
    visitor: u32,
    /// Among the variables of equal degree.
    next: u32,
    previous: u32,
    /// The variables that were merged form a ring.
    twin: u32,
}

impl Node {
    #[inline]
    fn list(&self) -> Range<usize> {
        self.start as usize..self.end as usize
    }
}

/// A variable, with a hash of its list. Sorting brings those with equal lists together.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
struct Hashed {
    hash: u32,
    variable: u32,
}

struct Graph {
    nodes: Vec<Node>,
    lists: Vec<u32>,
    /// The first variable of each degree.
    queues: Vec<u32>,
    least_degree: usize,
    /// The newest clique's members.
    hashed: Vec<Hashed>,
    /// The weight of the variables that are left.
    left: u32,
    steps: usize,
}

pub struct Ordering {
    /// The variables in order of elimination.
    pub order: Vec<u32>,
    /// The steps ran out, and the variables that were left follow by their degree at that point.
    pub was_cut_short: bool,
}

/// Rows longer than `longest_row` come last. A step is one entry of a list that is scanned.
pub fn minimum_degree(
    matrix: &SparseSymmetric,
    longest_row: usize,
    most_steps: usize,
) -> Result<Ordering, OutOfMemory> {
    let n = matrix.order();
    let is_crowded = |j: usize| matrix.span(j).len() > longest_row;
    let mut graph = Graph::new(matrix, is_crowded)?;
    let mut order = reserved(n)?;
    while let Some(pivot) = graph.take_least() {
        let has_steps = graph.steps <= most_steps;
        if has_steps {
            graph.form_clique(pivot)?;
            graph.prune_members(pivot);
            graph.merge_twins();
        }
        let first = order.len();
        let twins = |&j: &u32| Some(graph.nodes[j as usize].twin).filter(|&twin| twin != pivot);
        order.extend(std::iter::successors(Some(pivot), twins));
        if has_steps {
            graph.left -= (order.len() - first) as u32;
            graph.requeue_members(pivot);
        }
    }
    order.extend((0..n as u32).filter(|&j| is_crowded(j as usize)));
    Ok(Ordering { order, was_cut_short: graph.left > 0 })
}

impl Graph {
    fn new(
        matrix: &SparseSymmetric,
        is_crowded: impl Fn(usize) -> bool,
    ) -> Result<Self, OutOfMemory> {
        let n = matrix.order();
        let mut lists = reserved(matrix.rows.len())?;
        let nodes = collected((0..n).map(|j| {
            let start = lists.len() as u32;
            let rows = matrix.rows[matrix.span(j)].iter();
            lists.extend(rows.filter(|&&i| i as usize != j && !is_crowded(i as usize)));
            let end = lists.len() as u32;
            Node {
                role: if is_crowded(j) { Role::Gone } else { Role::Variable },
                start,
                end,
                weight: 1,
                degree: end - start,
                visitor: NONE,
                next: NONE,
                previous: NONE,
                twin: j as u32,
            }
        }))?;
        let queues = filled(n + 1, NONE)?;
        let hashed = reserved(n)?;
        let mut graph = Self { nodes, lists, queues, least_degree: 0, hashed, left: 0, steps: 0 };
        for j in (0..n).filter(|&j| !is_crowded(j)) {
            graph.enqueue(j as u32);
            graph.left += 1;
        }
        Ok(graph)
    }

    fn enqueue(&mut self, j: u32) {
        let node = &mut self.nodes[j as usize];
        let next = std::mem::replace(&mut self.queues[node.degree as usize], j);
        (node.next, node.previous) = (next, NONE);
        self.least_degree = self.least_degree.min(node.degree as usize);
        if next != NONE {
            self.nodes[next as usize].previous = j;
        }
    }

    fn dequeue(&mut self, j: u32) {
        let Node { next, previous, degree, .. } = self.nodes[j as usize];
        match previous {
            NONE => self.queues[degree as usize] = next,
            _ => self.nodes[previous as usize].next = next,
        }
        if next != NONE {
            self.nodes[next as usize].previous = previous;
        }
    }

    fn take_least(&mut self) -> Option<u32> {
        self.least_degree += self.queues[self.least_degree..].iter().position(|&j| j != NONE)?;
        let pivot = self.queues[self.least_degree];
        self.dequeue(pivot);
        Some(pivot)
    }

    /// Lists the pivot's neighbours, direct or through a clique. Those cliques are absorbed.
    fn form_clique(&mut self, pivot: u32) -> Result<(), OutOfMemory> {
        make_room(&mut self.lists, self.left as usize)?;
        let start = self.lists.len() as u32;
        self.nodes[pivot as usize].visitor = pivot;
        for position in self.nodes[pivot as usize].list() {
            let neighbour = &mut self.nodes[self.lists[position] as usize];
            let mut candidates = position..position + 1;
            if neighbour.role == Role::Clique {
                neighbour.role = Role::Gone;
                candidates = neighbour.list();
            }
            for position in candidates {
                let j = self.lists[position];
                let node = &mut self.nodes[j as usize];
                if node.role == Role::Variable && node.visitor != pivot {
                    node.visitor = pivot;
                    self.lists.push(j);
                    self.dequeue(j);
                }
            }
        }
        let node = &mut self.nodes[pivot as usize];
        (node.start, node.end) = (start, self.lists.len().try_into().map_err(|_| OutOfMemory)?);
        Ok(())
    }

    /// Finds, for each older clique that meets the pivot's, the weight that lies outside it.
    fn weigh_cliques(&mut self, pivot: u32) {
        for &j in &self.lists[self.nodes[pivot as usize].list()] {
            let member = self.nodes[j as usize];
            for &other in &self.lists[member.list()] {
                let clique = &mut self.nodes[other as usize];
                if clique.role == Role::Clique {
                    if clique.visitor != pivot {
                        clique.visitor = pivot;
                        clique.degree = clique.weight;
                    }
                    clique.degree -= member.weight;
                }
            }
        }
    }

    /// Strikes from each member's list what the new clique covers, and bounds the weight of the
    /// rest. A member with nothing else is eliminated along with the pivot.
    fn prune_members(&mut self, pivot: u32) {
        self.weigh_cliques(pivot);
        self.hashed.clear();
        for member in self.nodes[pivot as usize].list() {
            let j = self.lists[member];
            let list = self.nodes[j as usize].list();
            self.steps += list.len();
            let mut end = list.start;
            let mut outside = 0_u32;
            let mut hash = 0_u32;
            for position in list.clone() {
                let other = self.lists[position];
                let node = &mut self.nodes[other as usize];
                outside = outside.saturating_add(match node.role {
                    Role::Variable if node.visitor != pivot => node.weight,
                    Role::Clique if node.degree > 0 => node.degree,
                    Role::Clique => {
                        node.role = Role::Gone;
                        continue;
                    }
                    _ => continue,
                });
                hash = hash.wrapping_mul(HASH_MULTIPLIER).wrapping_add(other);
                self.lists[end] = other;
                end += 1;
            }
            if end == list.start {
                self.merge(pivot, j);
                continue;
            }
            // There is room: the pivot, or a clique that it absorbed, was on the list.
            self.lists[end] = pivot;
            let node = &mut self.nodes[j as usize];
            node.end = end as u32 + 1;
            node.degree = node.degree.min(outside);
            self.hashed.push(Hashed { hash, variable: j });
        }
    }

    fn merge_twins(&mut self) {
        sort_by(&mut self.hashed, |a, b| a < b);
        let list = |graph: &Self, j: u32| graph.nodes[j as usize].list();
        let mut kept = 0;
        for position in 1..self.hashed.len() {
            let (first, second) = (self.hashed[kept], self.hashed[position]);
            let (i, j) = (first.variable, second.variable);
            if first.hash == second.hash && self.lists[list(self, i)] == self.lists[list(self, j)] {
                self.merge(i, j);
            } else {
                kept = position;
            }
        }
    }

    fn merge(&mut self, kept: u32, gone: u32) {
        let Node { weight, twin, .. } = self.nodes[gone as usize];
        let node = &mut self.nodes[kept as usize];
        node.weight += weight;
        let twin = std::mem::replace(&mut node.twin, twin);
        let node = &mut self.nodes[gone as usize];
        node.role = Role::Gone;
        node.twin = twin;
    }

    /// Completes the clique, and its members' degrees.
    fn requeue_members(&mut self, pivot: u32) {
        let members = self.nodes[pivot as usize].list();
        let mut end = members.start;
        let mut weight = 0;
        for position in members.clone() {
            let j = self.lists[position];
            if self.nodes[j as usize].role == Role::Variable {
                weight += self.nodes[j as usize].weight;
                self.lists[end] = j;
                end += 1;
            }
        }
        self.lists.truncate(end);
        for position in members.start..end {
            let j = self.lists[position];
            let node = &mut self.nodes[j as usize];
            node.degree = (node.degree + weight).min(self.left) - node.weight;
            self.enqueue(j);
        }
        let node = &mut self.nodes[pivot as usize];
        node.role = Role::Clique;
        node.end = end as u32;
        node.weight = weight;
    }
}
