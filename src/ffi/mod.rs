//! The routines with Fortran linkage, and in `c_api` our own interface for C.
//!
//! A call begins at its export in `routines`. The module of its family checks the `arguments`, runs
//! the engine on the caller's routines, and writes the results. `failure` then sets IFAIL, and prints
//! any message through `output`.
//!
//! | Family | Routines |
//! |---|---|
//! | `comprehensive`, `easy` | E04KDF and E04LBF; E04JYF, E04KZF and the like |
//! | `least_squares` | E04FYF, E04FCF, E04YAF and the like |
//! | `conjugate_gradient` | E04DGF, and the routines that set its options |
//! | `radii`, `simplex`, `one_variable` | E04JCF; E04CBF and the like; E04ABF and the like |
//! | `checks`, `estimates` | E04HCF and E04HDF; E04XAF |
//!
//! Each export has a module to itself, which makes it a separate member of the static library.
//! The linker then leaves it out when a program has its own routine of that name.
//! The doc comments of the exports and of `types` become those of `include/boxnewton.h`.
//!
//! | File | Job |
//! |---|---|
//! | `callbacks`, `monitor` | The caller's routines for F, and the MONIT of E04KDF |
//! | `precision` | The error in F that is assumed by default |
//! | `input` | Reads a record from a unit of the program |
//! | `fixed_names`, `fixed_names.c` | The callbacks that are found by name, such as FUNCT1 |
//! | `utilities`, `integer_constants` | The small routines: constants, F06EAF and A00AAF |
//! | `spellings` | The names that other compilers give the routines |
//! | `float_state` | Keeps our arithmetic and the caller's floating-point environment apart |
//! | `program.h`, `program.c`, `program_elf.c` | Find a routine that the program may have |
//! | `fortran_io.c`, `runtimes.h`, `runtimes.c` | Write or read a record through the program's runtime |
//! | `next_library.c` | Finds the routine that an export of ours hides |
#![allow(clippy::too_many_arguments, reason = "the argument lists are not ours to choose")]
#![allow(clippy::result_large_err, reason = "a failure must be reportable without allocating")]

mod arguments;
mod c_api;
mod callbacks;
mod checks;
mod comprehensive;
mod conjugate_gradient;
mod easy;
mod estimates;
mod failure;
/// cbindgen:ignore
mod fixed_names;
/// cbindgen:ignore
mod float_state;
/// cbindgen:ignore
mod input;
mod integer_constants;
mod least_squares;
mod monitor;
mod one_variable;
mod output;
mod precision;
mod radii;
mod routines;
mod simplex;
mod spellings;
mod types;
mod utilities;
