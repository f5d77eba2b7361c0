//! The settings that come from environment variables. They are read afresh by every solve.

use crate::engine::Strategy;
use std::ffi::OsString;
use std::fmt::Arguments;
use std::fs::OpenOptions;
use std::io::{Write, stderr};
use std::sync::atomic::{AtomicBool, Ordering};

/// `BOXNEWTON_STRATEGY`.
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
    Strategy::Fast
}

/// Where `BOXNEWTON_TRACE` says to write, if anywhere.
pub fn trace_sink() -> Option<Box<dyn Write>> {
    static WARNED: AtomicBool = AtomicBool::new(false);
    let name = variable("BOXNEWTON_TRACE").filter(|name| !name.is_empty() && name != "0")?;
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

/// Whoever starts a set-uid program must not make it write a file, or change its results.
fn variable(name: &str) -> Option<OsString> {
    std::env::var_os(name).filter(|_| !has_borrowed_privileges())
}

/// This covers set-uid, set-gid and file capabilities.
#[cfg(any(target_os = "linux", target_os = "android"))]
fn has_borrowed_privileges() -> bool {
    // SAFETY: always sound.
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

/// These concern whoever runs the program, so they go to standard error whatever it asked for.
fn warn_once(warned: &AtomicBool, text: Arguments) {
    if !warned.swap(true, Ordering::Relaxed) {
        let _ = writeln!(stderr(), "boxnewton: {text}");
    }
}
