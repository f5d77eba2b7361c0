//! Stands for any other Rust static library that a program links.

/// Uses the allocator, formatting and unwinding, so that it brings its own copy of each.
#[unsafe(no_mangle)]
pub extern "C" fn digits(number: i32) -> usize {
    std::panic::catch_unwind(|| number.to_string().len()).unwrap_or(0)
}
