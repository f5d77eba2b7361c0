//! The first simplex: the start, and one step from it along each axis.

use super::function::{CountedFunction, OutOfCalls};
use super::vertices::Simplex;

/// An edge is this share of its variable. It is also the edge of a variable that starts at zero.
const EDGE_SHARE: f64 = 0.1;
/// An edge is too short if F changes along it by this many times less than along another edge. It
/// is then made this many times as long.
const EDGE_GROWTH: f64 = 100.0;
/// An edge is also too short if F changes by less than this many times the tolerance on the spread.
const MIN_CHANGE_IN_TOLERANCES: f64 = 100.0;

/// Moves and evaluates the vertices of a collapsed `simplex`.
///
/// A variable that starts near zero may be small, or only near zero. In the second case its edge
/// would make the simplex flat, and the run would end at once. So an edge that is too short is
/// lengthened, up to that of a variable of size 1.
pub fn build_first_simplex(
    simplex: &mut Simplex,
    function: &mut CountedFunction,
    spread_tolerance: f64,
) -> Result<(), OutOfCalls> {
    simplex.values[0] = function.evaluate(simplex.vertex(0))?;
    let mut largest_change = 0.0_f64;
    for j in 0..simplex.variables() {
        let change = set_edge(simplex, function, j, first_edge(simplex.vertex(0)[j]))?;
        if change.is_finite() {
            largest_change = largest_change.max(change);
        }
    }

    let min_change =
        (largest_change / EDGE_GROWTH).max(MIN_CHANGE_IN_TOLERANCES * spread_tolerance);
    for j in 0..simplex.variables() {
        let mut edge = first_edge(simplex.vertex(0)[j]);
        let mut change = (simplex.values[j + 1] - simplex.values[0]).abs();
        while change <= min_change && edge < EDGE_SHARE {
            // A start such as 1e-30 changes nothing at all, and stands for zero.
            edge = if change == 0.0 { EDGE_SHARE } else { (EDGE_GROWTH * edge).min(EDGE_SHARE) };
            change = set_edge(simplex, function, j, edge)?;
        }
    }
    Ok(())
}

fn first_edge(x: f64) -> f64 {
    if x.is_normal() { EDGE_SHARE * x.abs() } else { EDGE_SHARE }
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
