//! Converts `BoxnewtonOptions` to the options of the Rust interface.

use super::growable::Growable;
use super::types::{self, Convention::*, Strategy::*};
use crate::api::{Convention, Error, Options, Strategy, Width, invalid_input, require};
use crate::wording::Notation;
use std::ffi::c_int;
use std::mem::offset_of;

// SAFETY: it holds only numbers and nullable pointers, and begins with its size.
unsafe impl Growable for types::Options {
    const ARGUMENT_NAME: &str = "options";
    const TYPE_NAME: &str = "BoxnewtonOptions";
    const FIRST_SIZE: usize = offset_of!(Self, observer) + size_of::<types::Observer>();
}

/// The options that are `given`, with the error bars for which `wanted` has arrays.
pub fn convert(given: &types::Options, wanted: &types::Result) -> Result<Options, Error> {
    let mut options = numeric_options(given).inverse_hessian(!wanted.inverse_hessian.is_null());
    if let Some(strategy) = strategy(given)? {
        options = options.strategy(strategy);
    }
    let convention = convention(given)?;
    if !wanted.standard_errors.is_null() {
        options = options.standard_errors(require_convention(convention, "standard_errors")?);
    }
    if !wanted.covariance.is_null() {
        options = options.covariance(require_convention(convention, "covariance")?);
    }
    let text = format_args!("hessian is set, but with values_only it must be null");
    require(given.values_only == 0 || given.hessian.is_none(), text)?;
    Ok(options)
}

/// How the caller indexes arrays.
pub fn notation(given: &types::Options) -> Result<Notation, Error> {
    match given.first_index {
        0 => Ok(Notation::C),
        1 => Ok(Notation::Fortran),
        other => Err(invalid_input(format_args!("first_index = {other}, but it must be 0 or 1"))),
    }
}

/// The width of every interval, if that is given in standard deviations.
pub fn interval_width(given: &types::Options) -> Result<Option<Width>, Error> {
    if given.standard_deviations == 0.0 {
        return Ok(None);
    }
    let convention = require_convention(convention(given)?, "standard_deviations")?;
    Ok(Some(Width::Deviations(given.standard_deviations, convention)))
}

/// The tolerances and limits. A limit of zero stands for the default in C, but not in Rust.
fn numeric_options(given: &types::Options) -> Options {
    let mut options = Options::new()
        .x_tolerance(given.x_tolerance)
        .gain_tolerance(given.gain_tolerance)
        .noise(given.noise)
        .difference_interval(given.difference_interval);
    if given.max_evaluations != 0 {
        options = options.max_evaluations(given.max_evaluations);
    }
    if given.max_calls != 0 {
        options = options.max_calls(given.max_calls);
    }
    if given.max_step != 0.0 {
        options = options.max_step(given.max_step);
    }
    options
}

fn strategy(given: &types::Options) -> Result<Option<Strategy>, Error> {
    let strategies = [
        (BOXNEWTON_DEFAULT_STRATEGY as c_int, Strategy::Default),
        (BOXNEWTON_CLASSIC_STRATEGY as c_int, Strategy::Classic),
    ];
    look_up("strategy", given.strategy, &strategies)
}

fn convention(given: &types::Options) -> Result<Option<Convention>, Error> {
    let observations = given.observations;
    let conventions = [
        (BOXNEWTON_NEGATIVE_LOG_LIKELIHOOD as c_int, Convention::NegativeLogLikelihood),
        (BOXNEWTON_CHI_SQUARED as c_int, Convention::ChiSquared),
        (BOXNEWTON_SUM_OF_SQUARES as c_int, Convention::SumOfSquares { observations }),
    ];
    look_up("convention", given.convention, &conventions)
}

/// What `code` stands for in `table`, whose codes run from 1. `None` for zero.
fn look_up<T: Copy>(name: &str, code: c_int, table: &[(c_int, T)]) -> Result<Option<T>, Error> {
    for &(known, meaning) in table {
        if known == code {
            return Ok(Some(meaning));
        }
    }
    require(code == 0, format_args!("{name} = {code}, but it must be from 0 to {}", table.len()))?;
    Ok(None)
}

/// The convention, which the field of this `name` needs.
fn require_convention(convention: Option<Convention>, name: &str) -> Result<Convention, Error> {
    convention.ok_or_else(|| invalid_input(format_args!("convention = 0, but {name} needs one")))
}
