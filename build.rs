//! Compiles the one C file, which reaches the Fortran runtime of the calling program.

fn main() {
    let source = "src/ffi/fortran_io.c";
    println!("cargo::rerun-if-changed={source}");
    cc::Build::new().file(source).std("c99").compile("boxnewton_fortran_io");
}
