//! E04WBF: prepares the arrays in which an A form keeps its options.

use crate::ffi::arguments::{Invalid, QuotedName, arguments, characters};
use crate::ffi::conjugate_gradient::OptionStore;
use crate::ffi::failure::run_routine;
use crate::ffi::types::Integer;
use std::ffi::{CStr, c_char};

/// E04WBF: gives every option of e04dga_ its default. Call it before e04dka_, e04dja_ and e04dga_.
///
/// - rname: "E04DGA", or its long name. "E04XAA" is accepted too, and needs nothing done. Any other
///   name is handed to the e04wbf_ of a shared library that is linked after ours, if there is one.
/// - cwsav, lcwsav: never touched; lcwsav is at least 1.
/// - lwsav, iwsav, rwsav: the arrays for e04dga_.
/// - llwsav, liwsav, lrwsav: their lengths; at least 120, 610 and 475.
/// - ifail: on entry as for e04kdf_. On exit 0, or 1 for a bad argument.
/// - rname_length, cwsav_length: the lengths of the strings, by value. Fortran passes these unseen.
///
/// # Safety
/// Every pointer is null or addresses as many elements as stated.
#[unsafe(no_mangle)]
pub unsafe extern "C-unwind" fn e04wbf_(
    rname: *const c_char,
    cwsav: *mut c_char,
    lcwsav: *const Integer,
    lwsav: *mut Integer,
    llwsav: *const Integer,
    iwsav: *mut Integer,
    liwsav: *const Integer,
    rwsav: *mut f64,
    lrwsav: *const Integer,
    ifail: *mut Integer,
    rname_length: usize,
    cwsav_length: usize,
) {
    // SAFETY: by this function's contract.
    let name = unsafe { characters(rname, rname_length) };
    let is_e04dga = name.is_some_and(|name| names(name, "e04dg", "uncon_conjgrd"));
    let is_e04xaa = name.is_some_and(|name| names(name, "e04xa", "estimate_deriv"));
    if !(is_e04dga || is_e04xaa)
        && let Some(hidden) = hidden_routine()
    {
        #[rustfmt::skip]
        // SAFETY: it has the same contract.
        return unsafe {
            hidden(
                rname, cwsav, lcwsav, lwsav, llwsav, iwsav, liwsav, rwsav, lrwsav, ifail,
                rname_length, cwsav_length,
            )
        };
    }
    let body = |_: &_| {
        let name = name.ok_or(Invalid::Null("RNAME"))?;
        if is_e04xaa {
            return Ok(());
        }
        if !is_e04dga {
            return Err(Invalid::RoutineName(QuotedName::new(name)).into());
        }
        arguments!(lcwsav "LCWSAV", llwsav "LLWSAV", liwsav "LIWSAV", lrwsav "LRWSAV");
        lcwsav.count()?;
        llwsav.obeying(|length| length >= 120, "at least 120")?;
        liwsav.obeying(|length| length >= 610, "at least 610")?;
        lrwsav.obeying(|length| length >= 475, "at least 475")?;
        // SAFETY: by this function's contract, and the lengths have been checked.
        unsafe { OptionStore::in_arrays(iwsav, rwsav) }?.reset();
        Ok(())
    };
    // SAFETY: by this function's contract.
    unsafe { run_routine("e04wbf", ifail, body) }
}

/// Whether `name`, in either case, holds the stem of a routine's short name or of its long one.
fn names(name: &[u8], short_stem: &str, long_stem: &str) -> bool {
    let holds = |stem: &str| {
        name.windows(stem.len()).any(|part| part.eq_ignore_ascii_case(stem.as_bytes()))
    };
    holds(short_stem) || holds(long_stem)
}

#[rustfmt::skip]
type E04wbf = unsafe extern "C-unwind" fn(
    *const c_char, *mut c_char, *const Integer, *mut Integer, *const Integer, *mut Integer,
    *const Integer, *mut f64, *const Integer, *mut Integer, usize, usize,
);

/// The E04WBF that ours hides. A program that takes its constrained solvers from another library
/// needs that one to prepare their arrays.
fn hidden_routine() -> Option<E04wbf> {
    unsafe extern "C" {
        /// In `next_library.c`.
        fn boxnewton_find_hidden(name: *const c_char) -> Option<E04wbf>;
    }
    const SPELLINGS: [&CStr; 3] = [c"e04wbf_", c"e04wbf", c"E04WBF"];
    // SAFETY: each name ends in a null.
    SPELLINGS.iter().find_map(|name| unsafe { boxnewton_find_hidden(name.as_ptr()) })
}
