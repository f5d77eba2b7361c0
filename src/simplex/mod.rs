//! Nelder and Mead's method, for callers who watch its vertices. It makes no use of the engine, and
//! claims no minimum: it only says that the simplex has met the caller's tests.
//!
//! | File | Job |
//! |---|---|
//! | `vertices` | The simplex, and its two measures |
//! | `first` | Chooses the first simplex |
//! | `moves` | One iteration |
//! | `function` | F, with the limit on its calls and the lowest point |
#![forbid(unsafe_code)]

mod first;
mod function;
mod moves;
mod vertices;

pub use vertices::Simplex;

use crate::linalg::memory::OutOfMemory;
use first::build_first_simplex;
use function::{CountedFunction, OutOfCalls};
use moves::Mover;

/// A run ends when either measure of the simplex is below its tolerance. Zero turns a test off.
#[derive(Clone, Copy)]
pub struct SimplexTolerance {
    /// For `Simplex::spread`.
    pub spread: f64,
    /// For `Simplex::relative_size`.
    pub size: f64,
}

/// Why a run ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum SimplexEnding {
    TestMet,
    CallLimit,
    /// F was finite at no vertex of the first simplex.
    NotFinite,
}

/// The result of a run.
pub struct SimplexOutcome {
    pub ending: SimplexEnding,
    /// The lowest point, and F there.
    pub x: Vec<f64>,
    pub f: f64,
    pub calls: usize,
}

/// Minimises from `start` in at most `max_calls` calls, which is at least 1. A value that is not
/// finite counts as higher than any other. After each iteration `monitor` is shown the simplex, and
/// the calls so far.
pub fn minimise(
    function: &mut dyn FnMut(&[f64]) -> f64,
    monitor: &mut dyn FnMut(&Simplex, usize),
    start: &[f64],
    tolerance: SimplexTolerance,
    max_calls: usize,
) -> Result<SimplexOutcome, OutOfMemory> {
    let mut simplex = Simplex::collapsed(start)?;
    let mut mover = Mover::new(start.len())?;
    let mut function = CountedFunction::new(function, start, max_calls)?;
    let ending = iterate(&mut simplex, &mut mover, &mut function, monitor, tolerance)
        .unwrap_or(SimplexEnding::CallLimit);
    let CountedFunction { lowest_x, lowest_f, calls, .. } = function;
    Ok(SimplexOutcome { ending, x: lowest_x, f: lowest_f, calls })
}

fn iterate(
    simplex: &mut Simplex,
    mover: &mut Mover,
    function: &mut CountedFunction,
    monitor: &mut dyn FnMut(&Simplex, usize),
    tolerance: SimplexTolerance,
) -> Result<SimplexEnding, OutOfCalls> {
    build_first_simplex(simplex, function, tolerance.spread)?;
    if !function.lowest_f.is_finite() {
        return Ok(SimplexEnding::NotFinite);
    }
    loop {
        mover.iterate(simplex, function)?;
        if simplex.spread() < tolerance.spread {
            mover.try_centre(simplex, function)?;
        }
        monitor(simplex, function.calls);
        if simplex.spread() < tolerance.spread || simplex.relative_size() < tolerance.size {
            return Ok(SimplexEnding::TestMet);
        }
    }
}
