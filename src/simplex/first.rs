//! The first simplex: the start, and one step from it along each axis.
//!
//! A variable may be of about its own size, or it may be of size 1 and only start near zero or have a
//! distant origin. So its edge begins as the shorter of the two would have it. It is lengthened, up
//! to the longer, until F responds. An edge that F hardly felt would make the simplex flat, and the
//! run would end at once.

use super::function::{CountedFunction, OutOfCalls};
use super::vertices::Simplex;

/// An edge is this share of its variable's size.
const EDGE_SHARE: f64 = 0.1;
/// Along an edge, F should change by at least this share of what it does along any other...
const MIN_SHARE_OF_LARGEST_CHANGE: f64 = 0.01;
/// ...and this share of itself...
const MIN_SHARE_OF_F: f64 = 1e-3;
/// ...and this many times the tolerance on the spread.
const MIN_CHANGE_IN_TOLERANCES: f64 = 100.0;
/// The least and the most by which one try lengthens an edge.
const MIN_GROWTH: f64 = 10.0;
const MAX_GROWTH: f64 = 1e4;

/// Moves and evaluates the vertices of a collapsed `simplex`.
pub fn build_first_simplex(
    simplex: &mut Simplex,
    function: &mut CountedFunction,
    spread_tolerance: f64,
) -> Result<(), OutOfCalls> {
    let start_f = function.evaluate(simplex.vertex(0))?;
    simplex.values[0] = start_f;
    let mut min_change =
        (MIN_SHARE_OF_F * start_f.abs()).max(MIN_CHANGE_IN_TOLERANCES * spread_tolerance);
    for j in 0..simplex.variables() {
        let change = set_edge(simplex, function, j, shortest_edge(simplex.vertex(0)[j]))?;
        if change.is_finite() {
            min_change = min_change.max(MIN_SHARE_OF_LARGEST_CHANGE * change);
        }
    }

    for j in 0..simplex.variables() {
        let x = simplex.vertex(0)[j];
        let longest = EDGE_SHARE * x.abs().max(1.0);
        let mut edge = shortest_edge(x);
        let mut change = (simplex.values[j + 1] - start_f).abs();
        while change.is_finite() && change <= min_change && edge < longest {
            edge = lengthened(edge, change, min_change).min(longest);
            change = set_edge(simplex, function, j, edge)?;
        }
    }
    Ok(())
}

fn shortest_edge(x: f64) -> f64 {
    if x.is_normal() { EDGE_SHARE * x.abs().min(1.0) } else { EDGE_SHARE }
}

/// The edge that would give `min_change`, if `change` grows as its square.
fn lengthened(edge: f64, change: f64, min_change: f64) -> f64 {
    if change == 0.0 {
        // A start such as 1e-30 stands for zero.
        return (MAX_GROWTH * edge).max(EDGE_SHARE);
    }
    edge * (min_change / change).sqrt().clamp(MIN_GROWTH, MAX_GROWTH)
}

/// Puts vertex `j + 1` at `edge` from the start, and returns the size of the change in F.
fn set_edge(
    simplex: &mut Simplex,
    function: &mut CountedFunction,
    j: usize,
    edge: f64,
) -> Result<f64, OutOfCalls> {
    simplex.vertex_mut(j + 1)[j] = simplex.vertex(0)[j] + edge;
    simplex.values[j + 1] = function.evaluate(simplex.vertex(j + 1))?;
    Ok((simplex.values[j + 1] - simplex.values[0]).abs())
}
