//! Compiles the C files of `src/ffi`, which do what stable Rust cannot: refer to symbols weakly.

use std::path::Path;
use std::{env, fs, io};

/// This goes only into the shared library. It explains the flags that the library is linked with.
const SHARED_ONLY: &str = "src/ffi/program_shared.c";

fn main() -> io::Result<()> {
    println!("cargo::rerun-if-changed=src/ffi");
    let mut sources = Vec::new();
    for entry in fs::read_dir("src/ffi")? {
        sources.push(entry?.path());
    }
    sources.retain(|path| path.extension().is_some_and(|extension| extension == "c"));
    sources.retain(|path| path != Path::new(SHARED_ONLY));
    sources.sort();
    // Each becomes a member of its own in the static library, linked only if it is needed.
    cc::Build::new().files(sources).std("c99").compile("boxnewton_c");

    // Cargo would also pass these flags to the shared library of any crate that depends on us.
    let is_dependency = option_env!("CARGO_PRIMARY_PACKAGE").is_none();
    if is_elf() && !is_dependency {
        for argument in shared_library_arguments()? {
            println!("cargo::rustc-link-arg-cdylib={argument}");
        }
    }
    Ok(())
}

fn is_elf() -> bool {
    env::var_os("CARGO_CFG_UNIX").is_some()
        && env::var("CARGO_CFG_TARGET_VENDOR").is_ok_and(|vendor| vendor != "apple")
}

fn shared_library_arguments() -> io::Result<Vec<String>> {
    let mut arguments = vec!["-Wl,-Bsymbolic".to_owned()];
    for object in cc::Build::new().file(SHARED_ONLY).std("c99").compile_intermediates() {
        arguments.push(object.display().to_string());
    }
    let is_gold = linker_may_be_gold()?;
    for line in fs::read_to_string(SHARED_ONLY)?.lines() {
        let Some(rest) = line.trim().strip_prefix("MENTION(") else { continue };
        let name = rest.trim_end_matches(");");
        arguments.push(format!("-Wl,-wrap,{name}"));
        if is_gold {
            arguments.push(format!("-Wl,--export-dynamic-symbol,{name}"));
        }
    }
    Ok(arguments)
}

/// gold drops a name that is only mentioned, unless it is told to keep it.
fn linker_may_be_gold() -> io::Result<bool> {
    let is_chosen = env::var("CARGO_ENCODED_RUSTFLAGS").is_ok_and(|flags| flags.contains("=gold"));
    let version = cc::Build::new().get_compiler().to_command().arg("-Wl,--version").output()?;
    Ok(is_chosen || version.stdout.starts_with(b"GNU gold"))
}
