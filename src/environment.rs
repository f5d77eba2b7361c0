//! The settings that come from environment variables. They are read afresh by every solve.

use crate::engine::Strategy;
use std::ffi::OsString;
use std::fmt::Arguments;
use std::fs::OpenOptions;
use std::io::{Write, stderr};
use std::sync::atomic::{AtomicBool, Ordering};

/// The strategy that `BOXNEWTON_STRATEGY` names. An unknown name gives a warning, and the default.
pub fn strategy() -> Strategy {
    static WARNED: AtomicBool = AtomicBool::new(false);
    let name = variable("BOXNEWTON_STRATEGY").unwrap_or_default();
    if name.eq_ignore_ascii_case("classic") {
        return Strategy::Classic;
    }
    if !(name.is_empty() || name.eq_ignore_ascii_case("default")) {
        let rule = "it must be \"default\" or \"classic\"; using \"default\"";
        warn_once(&WARNED, format_args!("BOXNEWTON_STRATEGY = {name:?}, but {rule}"));
    }
    Strategy::Default
}

/// Where `BOXNEWTON_TRACE` says to write: nowhere if it is empty or 0, to standard error if it is 1,
/// and otherwise to the file that it names.
pub fn trace_sink() -> Option<Box<dyn Write>> {
    static WARNED: AtomicBool = AtomicBool::new(false);
    let name = variable("BOXNEWTON_TRACE")?;
    if name.is_empty() || name == "0" {
        return None;
    }
    if name == "1" {
        return Some(Box::new(stderr()));
    }
    // Appending keeps every solve of a program, and every rank of an MPI job.
    match OpenOptions::new().create(true).append(true).open(&name) {
        Ok(file) => Some(Box::new(file)),
        Err(error) => {
            let problem = format_args!("BOXNEWTON_TRACE = {name:?} cannot be opened: {error}");
            warn_once(&WARNED, format_args!("{problem}; going on without a trace"));
            None
        }
    }
}

/// Reads a variable, unless the program has more privileges than whoever started it. That user must
/// not be able to make it write a file, or to change its results.
fn variable(name: &str) -> Option<OsString> {
    let value = std::env::var_os(name)?;
    if has_borrowed_privileges() { None } else { Some(value) }
}

/// This covers set-uid, set-gid and file capabilities.
#[cfg(any(target_os = "linux", target_os = "android"))]
fn has_borrowed_privileges() -> bool {
    // SAFETY: `getauxval` takes any key, and only reads the process's auxiliary vector.
    unsafe { libc::getauxval(libc::AT_SECURE) != 0 }
}

#[cfg(all(unix, not(any(target_os = "linux", target_os = "android"))))]
fn has_borrowed_privileges() -> bool {
    unsafe extern "C" {
        safe fn issetugid() -> std::ffi::c_int;
    }
    issetugid() != 0
}

#[cfg(not(unix))]
fn has_borrowed_privileges() -> bool {
    false
}

/// Prints `text` unless `warned` is set, and sets it. The warning is for whoever runs the program,
/// so it goes to standard error even if the program has asked for no messages.
fn warn_once(warned: &AtomicBool, text: Arguments) {
    if !warned.swap(true, Ordering::Relaxed) {
        let _ = writeln!(stderr(), "boxnewton: {text}");
    }
}
