# shellcheck shell=bash
# Finds a Rust that can build for another platform.

# unpack_debians_rust FOLDER: it is not installed, since it would displace Debian's other Rust.
unpack_debians_rust() {
    local packages=(rustc-web cargo-web rust-web-src libstd-rust-web-dev) archive
    if [ "$(id -u)" -eq 0 ]; then apt-get update -qq; fi
    mapfile -t packages < <(apt-get install --simulate --reinstall --no-install-recommends "${packages[@]}" |
        awk '$1 == "Inst" { print $2 }')
    [ ${#packages[@]} -gt 0 ] || return
    rm -rf "$1" && mkdir -p "$1" || return
    (cd "$1" && apt-get download -qq "${packages[@]}") || return
    for archive in "$1"/*.deb; do dpkg -x "$archive" "$1" && rm "$archive" || return; done
    touch "$1/ready"
}

# use_rust_for TRIPLE FOLDER: sets the variables that cargo and make read. Unless rustup has added
# the target, the standard library is built from the source that comes with Debian's Rust.
use_rust_for() {
    export CARGO_BUILD_TARGET=$1
    if [ -d "$(rustc --print target-libdir --target "$1")" ]; then return; fi
    if [ ! -e "$2/ready" ] && ! unpack_debians_rust "$2"; then
        echo "Rust has no library for $1. Run: rustup target add $1" >&2
        return 1
    fi
    export CARGO=$2/usr/bin/cargo RUSTC=$2/usr/bin/rustc
    LD_LIBRARY_PATH=$2/usr/lib/$(uname -m)-linux-gnu
    export LD_LIBRARY_PATH
    export RUSTC_BOOTSTRAP=1 CARGO_UNSTABLE_BUILD_STD=std,panic_unwind
    # For macOS rustc strips with a tool that Debian leaves out.
    if [[ $1 == *darwin ]]; then export CARGO_PROFILE_RELEASE_STRIP=false; fi
    if [[ $1 == *windows-gnu ]]; then
        # rustc links these two into a DLL. They hold code only for 32-bit Windows.
        local libraries name
        libraries=$("$RUSTC" --print target-libdir --target "$1")
        mkdir -p "$libraries"
        for name in rsbegin rsend; do "$CC" -c -x c /dev/null -o "$libraries/$name.o"; done
    fi
}
