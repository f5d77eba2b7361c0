//! The ways in which an argument can break a rule, and the words for each. All give IFAIL = 1.

use super::text::QuotedName;
use crate::ffi::types::Integer;
use crate::wording::Number;
use std::fmt::{self, Display, Formatter};

/// An argument that breaks a rule. It displays as what follows "On entry, ".
/// A `rule` completes "it must be", and indices count from 0.
#[derive(Clone, Copy)]
pub enum Invalid {
    /// The pointer of this name is null.
    Null(&'static str),
    /// The program has no callback with this heading: see `fixed_names`.
    MissingRoutine(&'static str),
    /// The caller has no callback with this heading, and those that are loaded may not be meant.
    AmbiguousRoutine(&'static str),
    /// An integer scalar breaks its rule.
    Integer { name: &'static str, value: Integer, rule: &'static str },
    /// A real scalar breaks its rule.
    Real { name: &'static str, value: f64, rule: &'static str },
    /// A length is below the least that N needs.
    Length { name: &'static str, value: Integer, n: usize, least: u128 },
    /// The first extent of an array is below the number of its rows.
    LeadingDimension { name: &'static str, value: Integer, rows_name: &'static str, rows: usize },
    /// LW is below the least that a fit needs.
    FitWorkspace { lw: Integer, m: usize, n: usize, least: u128 },
    /// STEPMX >= XTOL does not hold.
    StepLimit { stepmx: f64, xtol: f64 },
    /// No finite number lies within the bounds of variable `j`.
    Bounds { j: usize, lower: f64, upper: f64 },
    /// An element of a vector breaks its rule.
    Element { name: &'static str, j: usize, value: f64, rule: &'static str },
    /// An entry of a matrix is not finite.
    Entry { name: &'static str, i: usize, j: usize, value: f64 },
    /// A + E2 < B does not hold.
    Interval { a: f64, b: f64, e2: f64 },
    /// E04YCF's JOB is out of range.
    Job { job: Integer, n: usize },
    /// E04WBF's RNAME is not a routine of ours.
    RoutineName(QuotedName),
}

/// An error unless the rule `holds`.
pub fn require(holds: bool, otherwise: Invalid) -> Result<(), Invalid> {
    if holds { Ok(()) } else { Err(otherwise) }
}

/// An error if the callback of this `name` is null.
pub fn require_routine<T>(name: &'static str, routine: Option<T>) -> Result<(), Invalid> {
    require(routine.is_some(), Invalid::Null(name))
}

impl Display for Invalid {
    fn fmt(&self, out: &mut Formatter) -> fmt::Result {
        match *self {
            Invalid::Null(name) => write!(out, "{name} is a null pointer, but it must be supplied"),
            Invalid::MissingRoutine(heading) => missing_routine(heading, out),
            Invalid::AmbiguousRoutine(heading) => ambiguous_routine(heading, out),
            Invalid::Integer { name, value, rule } => {
                write!(out, "{name} = {value}, but it must be {rule}")
            }
            Invalid::Real { name, value, rule } => {
                write!(out, "{name} = {}, but it must be {rule}", Number::new(value))
            }
            Invalid::Length { name, value, n, least } => {
                write!(out, "{name} = {value}, but N = {n} needs at least {least}")
            }
            Invalid::LeadingDimension { name, value, rows_name, rows } => {
                write!(out, "{name} = {value}, but it must be at least {rows_name} = {rows}")
            }
            Invalid::RoutineName(name) => routine_name(name, out),
            Invalid::FitWorkspace { lw, m, n, least } => {
                write!(out, "LW = {lw}, but M = {m} and N = {n} need at least {least}")
            }
            Invalid::StepLimit { stepmx, xtol } => step_limit(stepmx, xtol, out),
            Invalid::Bounds { j, lower, upper } => bounds(j, lower, upper, out),
            Invalid::Element { name, j, value, rule } => {
                write!(out, "{name}({}) = {}, but it must be {rule}", j + 1, Number::new(value))
            }
            Invalid::Entry { name, i, j, value } => {
                let value = Number::new(value);
                write!(out, "{name}({},{}) = {value}, but it must be finite", i + 1, j + 1)
            }
            Invalid::Interval { a, b, e2 } => interval(a, b, e2, out),
            Invalid::Job { job, n } => {
                write!(out, "JOB = {job}, but it must be from -1 to N = {n}")
            }
        }
    }
}

fn missing_routine(heading: &str, out: &mut Formatter) -> fmt::Result {
    write!(out, "no subroutine {heading} was found, ")?;
    write!(out, "but the program must supply one, outside any module")?;
    if cfg!(windows) {
        write!(out, ", and export it if it uses the DLL")?;
    }
    write!(out, ". If it is in a library, give the linker its object file")
}

fn ambiguous_routine(heading: &str, out: &mut Formatter) -> fmt::Result {
    write!(out, "the calling code has no subroutine {heading}, ")?;
    write!(out, "and any that is loaded may be another plug-in's. ")?;
    write!(out, "The library that makes the call must have its own, and export it")
}

fn routine_name(name: QuotedName, out: &mut Formatter) -> fmt::Result {
    write!(out, "RNAME = {name}, but it must name E04DGA or E04XAA. ")?;
    write!(out, "For any other routine, link the shared library that provides it after boxnewton")
}

fn step_limit(stepmx: f64, xtol: f64, out: &mut Formatter) -> fmt::Result {
    let [stepmx, xtol] = Number::pair(stepmx, xtol);
    write!(out, "STEPMX = {stepmx}, but it must be at least XTOL = {xtol}")
}

fn bounds(j: usize, lower: f64, upper: f64, out: &mut Formatter) -> fmt::Result {
    let rule = if lower > upper {
        "BL must not exceed BU"
    } else {
        "a finite number must lie between them"
    };
    let [lower, upper] = Number::pair(lower, upper);
    write!(out, "BL({0}) = {lower} and BU({0}) = {upper}, but {rule}", j + 1)
}

fn interval(a: f64, b: f64, e2: f64, out: &mut Formatter) -> fmt::Result {
    let [a, b, e2] = [a, b, e2].map(Number::exact);
    write!(out, "A = {a} and B = {b}, but B must exceed A + E2, where E2 = {e2}")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_digits_quoted_show_that_the_rule_is_broken() {
        let table = [
            (
                Invalid::Bounds { j: 0, lower: 0.1 + 0.2, upper: 0.3 },
                "BL(1) = 0.30000000000000004 and BU(1) = 0.3, but BL must not exceed BU",
            ),
            (
                Invalid::StepLimit { stepmx: 1.0 / 3.0, xtol: 0.5 },
                "STEPMX = 0.333333, but it must be at least XTOL = 0.5",
            ),
            (
                Invalid::Interval { a: 1.000004, b: 1.000006, e2: 3e-6 },
                "A = 1.000004 and B = 1.000006, but B must exceed A + E2, where E2 = 3e-6",
            ),
        ];
        for (invalid, text) in table {
            assert_eq!(invalid.to_string(), text);
        }
    }
}
