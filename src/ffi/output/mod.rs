//! Writing text on the program's Fortran units.
//!
//! A message goes down this list, and each file uses only those below it:
//! - `printer` breaks it into records.
//! - `replaceable` finds X04AAF, X04ABF and X04BAF: the program's own if it has them, or else ours.
//! - `exports` has ours.
//! - `units` keeps the two unit numbers, and hands a record to `fortran_io.c`.

pub mod exports;
/// cbindgen:ignore
mod printer;
/// cbindgen:ignore
mod replaceable;
/// cbindgen:ignore
mod units;

pub use printer::Printer;
pub use units::boxnewton_halt;
