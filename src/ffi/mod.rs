//! The routines with Fortran linkage, and in `c_api` our own interface for C.
//!
//! A call begins at its export in `routines`, which refuses null pointers. The file of its family
//! (`comprehensive`, `easy`, `least_squares`, `one_variable` or `checks`) checks the `arguments`,
//! runs the engine on the caller's routines, and writes the results. `failure` then sets IFAIL,
//! and prints any message through `output`.
//!
//! Each export has a module to itself, which makes it a separate member of the static library.
//! The linker then leaves it out when a program has its own routine of that name.
//! The doc comments of the exports and of `types` become those of `include/boxnewton.h`.
//!
//! | File | Job |
//! |---|---|
//! | `callbacks`, `lsfun`, `monitor` | The caller's routines: for F, for residuals, and MONIT |
//! | `fixed_names`, `fixed_names.c` | The callbacks that are found by name, such as FUNCT1 |
//! | `utilities`, `integer_constants` | The small routines: constants, and A00AAF |
//! | `spellings` | The names that other compilers give the routines |
//! | `float_state` | Keeps our arithmetic and the caller's floating-point environment apart |
//! | `program.h`, `program.c`, `program_elf.c` | Find a routine that the program may have |
//! | `fortran_io.c`, `runtimes.h`, `runtimes.c` | Write a record through the program's runtime |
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
mod monitor;
mod one_variable;
mod output;
mod routines;
mod spellings;
mod types;
mod utilities;
