//! Reads `BoxnewtonOptions`.

use super::growable::Growable;
use super::types::{self, Convention::*, Strategy::*};
use crate::api::{Convention, Error, Options, Strategy, require};
use std::ffi::c_int;
use std::mem::offset_of;

// SAFETY: it holds only numbers and nullable pointers, and begins with its size.
unsafe impl Growable for types::Options {
    const NAMES: (&str, &str) = ("options", "BoxnewtonOptions");
    const FIRST_SIZE: usize = offset_of!(Self, observer) + size_of::<types::Observer>();
}

/// The choice that `code` stands for; `None` for zero.
fn choice<T: Copy>(name: &str, code: c_int, choices: &[(c_int, T)]) -> Result<Option<T>, Error> {
    let chosen = choices.iter().find(|choice| choice.0 == code).map(|choice| choice.1);
    let text = format_args!("{name} = {code}, but it must be from 0 to {}", choices.len());
    require(code == 0 || chosen.is_some(), text).map(|()| chosen)
}

/// The same choices in Rust, with what `wanted` asks for.
pub fn convert(given: &types::Options, wanted: &types::Result) -> Result<Options, Error> {
    let mut options = Options::new()
        .x_tolerance(given.x_tolerance)
        .gain_tolerance(given.gain_tolerance)
        .noise(given.noise)
        .difference_interval(given.difference_interval)
        .inverse_hessian(!wanted.inverse_hessian.is_null());
    if given.max_evaluations != 0 {
        options = options.max_evaluations(given.max_evaluations);
    }
    if given.max_calls != 0 {
        options = options.max_calls(given.max_calls);
    }
    if given.max_step != 0.0 {
        options = options.max_step(given.max_step);
    }
    let strategies = [
        (BOXNEWTON_DEFAULT_STRATEGY as c_int, Strategy::Default),
        (BOXNEWTON_CLASSIC_STRATEGY as c_int, Strategy::Classic),
    ];
    if let Some(strategy) = choice("strategy", given.strategy, &strategies)? {
        options = options.strategy(strategy);
    }
    let observations = given.observations;
    let conventions = [
        (BOXNEWTON_NEGATIVE_LOG_LIKELIHOOD as c_int, Convention::NegativeLogLikelihood),
        (BOXNEWTON_CHI_SQUARED as c_int, Convention::ChiSquared),
        (BOXNEWTON_SUM_OF_SQUARES as c_int, Convention::SumOfSquares { observations }),
    ];
    let convention = choice("convention", given.convention, &conventions)?;
    if !wanted.standard_errors.is_null() {
        let text = format_args!("convention = 0, but standard_errors needs one");
        require(convention.is_some(), text)?;
        options = convention.map_or(options, |convention| options.standard_errors(convention));
    }
    if !wanted.covariance.is_null() {
        require(convention.is_some(), format_args!("convention = 0, but covariance needs one"))?;
        options = convention.map_or(options, |convention| options.covariance(convention));
    }
    let text = format_args!("hessian is set, but with values_only it must be null");
    require(given.values_only == 0 || given.hessian.is_none(), text).map(|()| options)
}
