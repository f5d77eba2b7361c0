//! Compiles the C files of `src/ffi`, which do what stable Rust cannot: refer to symbols weakly.

use std::{fs, io};

fn main() -> io::Result<()> {
    println!("cargo::rerun-if-changed=src/ffi");
    let mut sources = Vec::new();
    for entry in fs::read_dir("src/ffi")? {
        sources.push(entry?.path());
    }
    sources.retain(|path| path.extension().is_some_and(|extension| extension == "c"));
    sources.sort();
    // Each becomes a member of its own in the static library, linked only if it is needed.
    cc::Build::new().files(sources).std("c99").compile("boxnewton_c");
    Ok(())
}
