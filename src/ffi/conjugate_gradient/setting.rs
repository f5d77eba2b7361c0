//! The body of E04DKF, E04DJF and their A forms, which set options from a string or from a file.
//! They have no IFAIL, so a fault is printed and returned as INFORM.

use super::options::Keyword;
use super::store::OptionStore;
use super::syntax::{BadOption, Instruction, parse};
use crate::ffi::arguments::{Invalid, Printable, arguments, characters};
use crate::ffi::float_state::Shield;
use crate::ffi::input::{NoRecord, read_record};
use crate::ffi::output::Printer;
use crate::ffi::types::Integer;
use std::ffi::c_char;
use std::fmt::Arguments;

/// The values of INFORM other than 0.
const CANNOT_READ: Integer = 1;
const NO_END: Integer = 2;
const NO_BEGIN: Integer = 3;
const BAD_OPTION: Integer = 5;

/// The rest of a longer line of a file is not read.
const MAX_LINE_LENGTH: usize = 256;

/// Sets the option in a string. `inform` may be null.
///
/// # Safety
/// The contract is that of the export `routine`.
pub unsafe fn set_from_string(
    routine: &str,
    store: Result<OptionStore, Invalid>,
    string: *const c_char,
    length: usize,
    inform: *mut Integer,
) {
    let body = || {
        // SAFETY: by this function's contract.
        let text = unsafe { characters(string, length) }.ok_or(Invalid::Null("STR"))?;
        Ok(Setter { routine, store: store? }.obey(text))
    };
    // SAFETY: by this function's contract.
    unsafe { run_and_inform(routine, inform, &body) }
}

/// Sets the options that come next in the file on unit `ioptns`.
///
/// # Safety
/// The contract is that of the export `routine`.
pub unsafe fn set_from_file(
    routine: &str,
    store: Result<OptionStore, Invalid>,
    ioptns: *const Integer,
    inform: *mut Integer,
) {
    let body = || {
        arguments!(ioptns "IOPTNS");
        let unit = ioptns.obeying(|unit| unit >= 0, "at least 0")?;
        Ok(Setter { routine, store: store? }.read_file(unit))
    };
    // SAFETY: by this function's contract.
    unsafe { run_and_inform(routine, inform, &body) }
}

/// # Safety
/// `inform` is null or points to a writable integer.
unsafe fn run_and_inform(
    routine: &str,
    inform: *mut Integer,
    body: &dyn Fn() -> Result<Integer, Invalid>,
) {
    let code = Shield::around(|_| {
        body().unwrap_or_else(|invalid| {
            Printer::for_errors().print(format_args!("boxnewton {routine}: on entry, {invalid}."));
            CANNOT_READ
        })
    });
    // SAFETY: by this function's contract.
    if let Some(inform) = unsafe { inform.as_mut() } {
        *inform = code;
    }
}

/// Each of its methods that returns an integer returns INFORM.
struct Setter<'a> {
    routine: &'a str,
    store: OptionStore,
}

impl Setter<'_> {
    /// Carries out one line, and echoes it.
    fn obey(&self, text: &[u8]) -> Integer {
        match parse(text) {
            Ok(Instruction::Nothing | Instruction::Begin | Instruction::End) => {}
            Ok(Instruction::Defaults) => {
                // A program that has said Nolist expects no more echoes.
                let list = self.store.load().get(Keyword::List);
                self.store.reset();
                self.store.set(Keyword::List, list);
            }
            Ok(Instruction::Set(keyword, value)) => self.store.set(keyword, Some(value)),
            Err(fault) => {
                let reason = match fault {
                    BadOption::UnknownKeyword => "its first word must name an option of E04DGF",
                    BadOption::NoNumber => "this option must be given a finite number",
                };
                self.advise(format_args!("'{}' is ignored: {reason}.", Printable(text)));
                return BAD_OPTION;
            }
        }
        self.echo(text);
        0
    }

    /// Reads up to Begin, and then obeys each line up to End.
    fn read_file(&self, unit: Integer) -> Integer {
        let mut begin = [b' '; MAX_LINE_LENGTH];
        while parse(&begin) != Ok(Instruction::Begin) {
            if let Err(reason) = read_record(unit, &mut begin) {
                return self.explain(reason, unit, "Begin", NO_BEGIN);
            }
        }
        let mut line = [b' '; MAX_LINE_LENGTH];
        let mut is_first = true;
        let mut inform = 0;
        while parse(&line) != Ok(Instruction::End) {
            if let Err(reason) = read_record(unit, &mut line) {
                return self.explain(reason, unit, "End", NO_END);
            }
            // Nolist straight after Begin hides that line too.
            if is_first && parse(&line) != Ok(Instruction::Set(Keyword::List, 0.0)) {
                self.echo(&begin);
            }
            is_first = false;
            inform = inform.max(self.obey(&line));
        }
        inform
    }

    /// Says why the line `wanted` was not found. `at_end` is INFORM if the file simply ended.
    fn explain(&self, reason: NoRecord, unit: Integer, wanted: &str, at_end: Integer) -> Integer {
        match reason {
            NoRecord::EndOfFile => {
                self.advise(format_args!(
                    "unit {unit} has no line '{wanted}', but options must lie between Begin and End."
                ));
                return at_end;
            }
            NoRecord::Refused(status) => self.complain(format_args!(
                "READ on unit {unit} failed with IOSTAT = {status}, \
                 but the unit must be open for formatted, sequential reading, \
                 and not past its end."
            )),
            NoRecord::Unreachable => self.complain(format_args!(
                "unit {unit} cannot be read, since it is not a unit of gfortran's runtime. \
                 Compile boxnewton_read.f90 with the program, or give each option as a string."
            )),
        }
        CANNOT_READ
    }

    fn echo(&self, text: &[u8]) {
        let list = self.store.load().get(Keyword::List);
        let is_listing = list.map_or(self.store.is_f_form(), |list| list != 0.0);
        if is_listing && !text.trim_ascii().is_empty() {
            self.advise(format_args!("{}", Printable(text)));
        }
    }

    fn advise(&self, text: Arguments) {
        Printer::for_advice().print(format_args!("boxnewton {}: {text}", self.routine));
    }

    fn complain(&self, text: Arguments) {
        Printer::for_errors().print(format_args!("boxnewton {}: {text}", self.routine));
    }
}
