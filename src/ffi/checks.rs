//! What E04HCF and E04HDF share.

use super::arguments::Region;
use super::callbacks::{CallerObjective, Routines};
use super::failure::Failure;
use super::float_state::Shield;
use crate::engine::check::{Checker, Derivative};

/// Checks `subject` at the caller's X. `write_outputs` is given the values there, unless the
/// caller's routines ask to stop before they are known.
pub fn run(
    subject: Derivative,
    routines: Routines,
    region: &Region,
    shield: &Shield,
    write_outputs: impl FnOnce(&Checker),
) -> Result<(), Failure> {
    let problem = region.copy()?;
    let mut objective = CallerObjective::new(routines, shield, region.n)?;
    let mut checker = Checker::new(&mut objective, problem.bounds(), problem.start())?;
    checker.begin(&mut objective)?;
    let finding = checker.is_finite().then(|| checker.find_mismatch(&mut objective, subject));
    write_outputs(&checker);
    match finding.ok_or(Failure::NothingToCheck)?? {
        Some(mismatch) => Err(Failure::CheckFailed(mismatch)),
        None => Ok(()),
    }
}
