//! What E04HCF and E04HDF share. They compare a caller's derivatives with differences.

use super::arguments::StartAndBounds;
use super::callbacks::{CallerObjective, Routines};
use super::failure::Failure;
use super::float_state::Shield;
use crate::engine::check::{Checker, Derivative};

/// Checks `subject` at the caller's X. `write_outputs` is given the values there, unless the
/// caller's routines ask to stop before they are known.
pub fn run(
    subject: Derivative,
    routines: Routines,
    start_and_bounds: &StartAndBounds,
    shield: &Shield,
    write_outputs: &dyn Fn(&Checker),
) -> Result<(), Failure> {
    let copy = start_and_bounds.copy()?;
    let mut objective = CallerObjective::new(routines, shield, start_and_bounds.n)?;
    let mut checker = Checker::new(&mut objective, copy.bounds(), copy.start())?;
    checker.begin(&mut objective)?;
    if !checker.is_finite() {
        write_outputs(&checker);
        return Err(Failure::NothingToCheck);
    }
    let mismatch = checker.find_mismatch(&mut objective, subject);
    write_outputs(&checker);
    match mismatch? {
        Some(mismatch) => Err(Failure::CheckFailed(mismatch)),
        None => Ok(()),
    }
}
