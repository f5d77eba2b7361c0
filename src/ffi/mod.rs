//! The routines with Fortran linkage: pointers, callbacks, IFAIL and messages. No numerics.
//!
//! Each export has a module to itself, which makes it a separate member of the static library.
//! The linker then leaves it out when a program has its own routine of that name.
//! The doc comments of the exports and of `types` become those of `include/boxnewton.h`.
#![allow(clippy::too_many_arguments, reason = "the argument lists are not ours to choose")]
#![allow(clippy::result_large_err, reason = "a failure must be reportable without allocating")]

mod arguments;
mod c_api;
mod callbacks;
mod checks;
mod comprehensive;
mod easy;
mod failure;
/// cbindgen:ignore
mod fixed_names;
/// cbindgen:ignore
mod float_state;
mod integer_constants;
mod least_squares;
mod lsfun;
mod one_variable;
/// cbindgen:ignore
mod output;
/// cbindgen:ignore
mod replaceable;
mod routines;
mod spellings;
mod types;
mod utilities;
