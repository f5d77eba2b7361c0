#!/usr/bin/env bash
# Cross-builds and installs the libraries for other platforms, and runs the test programs under
# qemu-user and Wine. For macOS it only links. It also tries the binary package on glibc 2.17.
# Run by `make test-platforms`.
set -u
root=$(cd "$(dirname "$0")/.." && pwd)
# shellcheck source=tests/tally.sh
source "$root/tests/tally.sh"
# shellcheck source=tests/programs.sh
source "$root/tests/programs.sh"
# shellcheck source=tests/cross_rust.sh
source "$root/tests/cross_rust.sh"
work=$TARGET/platforms only=${1:-}
unset MAKEFLAGS MAKELEVEL

require() { sh "$root/packaging/require.sh" "$@" || exit; }

# install_for TRIPLE: with the compilers that are set, as a user would cross-build.
install_for() {
    prefix=$work/$1/installed
    export CC CXX FC PKG_CONFIG_LIBDIR=$prefix/lib/pkgconfig
    (
        set -e
        use_rust_for "$1" "$work/rust"
        export "CARGO_TARGET_$(tr a-z- A-Z_ <<<"$1")_LINKER=$CC" CARGO_TARGET_DIR=$work
        make -s -C "$root" install PREFIX="$prefix" DESTDIR=
    )
    # shellcheck disable=SC2181 # Testing the subshell directly would switch its `set -e` off.
    [ $? -eq 0 ] || exit
}

# use_shared NAME FLAG..., use_archive NAME FLAG...: with only what pkg-config tells a user to add.
use_shared() {
    choose_width "$1"
    read -ra link < <(pkg-config --libs "$1")
    link+=("${@:2}")
}

use_archive() {
    choose_width "$1"
    read -ra link < <(pkg-config --static --libs-only-l "$1")
    link=("$prefix/lib/lib$1.a" "${link[@]:1}" "${@:2}")
}

choose_width() { if [ "$1" = boxnewton64 ]; then width=(-fdefault-integer-8); else width=(); fi; }

aarch64() {
    local tools=aarch64-linux-gnu
    require gfortran-$tools:$tools-gfortran g++-$tools:$tools-g++ qemu-user:qemu-aarch64
    CC=$tools-gcc CXX=$tools-g++ FC=$tools-gfortran
    install_for aarch64-unknown-linux-gnu
    emulator=(qemu-aarch64 -L "/usr/$tools") program=./a.out
    local least_stack=128K

    use_shared boxnewton "-Wl,-rpath,$prefix/lib"
    portable_programs "aarch64, shared"
    link+=(-static-libgfortran)
    message_programs "aarch64, shared, with -static-libgfortran"
    use_archive boxnewton
    portable_programs "aarch64, archive"
    use_archive boxnewton64 -static
    portable_programs "aarch64, 64-bit integers, static"
}

asks_for_an_export() {
    build_fortran check_fixed_names.f
    exits 1 run >output
    tr -d '\r\n*' <output | tr -s ' ' | grep 'FUNCT1.*export it'
}

dll_header() { x86_64-w64-mingw32-objdump -p "$prefix/bin/boxnewton.dll"; }

needs_only_windows() {
    dll_header | grep 'DLL Name' >needed
    exits 1 grep 'Name: lib' needed
}

# Windows loads a DLL at a random address, and Wine does not. A null reference must stay null.
with_the_dll_moved() {
    link+=("-Wl,--image-base=0x$(dll_header | awk '$1 == "ImageBase" { print $2 }')")
    "$@"
}

windows() {
    local tools=x86_64-w64-mingw32 runtime
    CC=$tools-gcc-posix CXX=$tools-g++-posix FC=$tools-gfortran-posix
    require gfortran-mingw-w64-x86-64-posix:$FC g++-mingw-w64-x86-64-posix:$CXX wine64:/usr/lib/wine/wine64 wine
    install_for x86_64-pc-windows-gnu
    emulator=(wine) program=./a.exe
    export WINEPREFIX=$work/wine WINEDEBUG=-all WINEPATH=$prefix/bin
    for runtime in libgfortran-5.dll libwinpthread-1.dll; do
        WINEPATH+=";$(dirname "$($FC -print-file-name=$runtime)")"
    done
    # The runtime's locks spin under Wine, so that a contended WRITE takes milliseconds.
    export ROUNDS=60
    # Without a server that stays, each program would wait for a new one.
    mkdir -p "$WINEPREFIX"
    wineserver --persistent=120
    wineboot >/dev/null 2>&1
    runtime=$WINEPREFIX/drive_c/windows/system32/bcryptprimitives.dll
    [ -e "$runtime" ] || $CC -Wall -Wextra -Werror -shared "$c/wine_random.c" -o "$runtime"

    use_archive boxnewton
    portable_programs "windows, archive"
    use_archive boxnewton64 -static
    portable_programs "windows, 64-bit integers, static"
    use_shared boxnewton -Wl,--export-all-symbols
    portable_programs "windows, DLL"
    link+=(-static-libgfortran)
    message_programs "windows, DLL, with -static-libgfortran"
    use_shared boxnewton
    check "windows, DLL, with nothing exported: examples" examples
    check "windows, DLL, with nothing exported: messages.f90" fortran_messages
    check "windows, DLL, with nothing exported: a message asks for FUNCT1" asks_for_an_export
    check "windows, DLL: needs no DLL of MinGW's" needs_only_windows
    check "windows, DLL, away from its own address: messages.c" with_the_dll_moved c_messages
    use_archive boxnewton -Wl,--gc-sections
    check "windows, archive, with --gc-sections: check_fixed_names.f" fortran_program check_fixed_names.f
    wineserver --kill
}

# links_for_macos NAME
links_for_macos() {
    local source
    for source in "$root/examples/minimise.c" "$c/routines.c"; do
        use_shared "$1"
        c99 "$source" "${link[@]}"
        grep -F "@rpath/lib$1.0.dylib" a.out
        use_archive "$1"
        c99 "$source" "${link[@]}"
    done
}

macos() {
    require gfortran
    CC=$root/tests/macos_cc.sh CXX='' FC=gfortran
    AR="$ZIG ar" install_for aarch64-apple-darwin
    for name in boxnewton boxnewton64; do
        check "macos: C programs link with lib$name, shared and static" links_for_macos $name
    done
}

# The binary package, with the tools of an old cluster. libgfortran 4 has another layout for WRITE.
old_linux() {
    local CC CXX FC old=$work/old tools=x86_64-conda-linux-gnu
    local libraries=$old/$tools/sysroot/lib64
    if ! command -v micromamba >/dev/null || [ "$(uname -m)" != x86_64 ]; then
        skip "old-linux, which needs micromamba on x86-64"
        return
    fi
    [ -e "$libraries/ld-2.17.so" ] || micromamba create --quiet --yes --prefix "$old" --channel conda-forge \
        gfortran_impl_linux-64=7.5.0 gxx_impl_linux-64=7.5.0 sysroot_linux-64=2.17 || exit
    env -u CC -u CXX -u FC make -s -C "$root" dist || exit
    prefix=$scratch/boxnewton-$VERSION-x86_64-linux
    tar -C "$scratch" -xf "$TARGET/${prefix##*/}.tar.gz"
    export PKG_CONFIG_LIBDIR=$prefix/lib/pkgconfig
    CC=$old/bin/$tools-gcc CXX=$old/bin/$tools-g++ FC=$old/bin/$tools-gfortran
    emulator=() program=./a.out
    local old_loader="-Wl,--dynamic-linker=$libraries/ld-2.17.so,--disable-new-dtags,-rpath,$libraries:$old/lib"

    use_shared boxnewton "$old_loader"
    portable_programs "old-linux, shared"
    use_archive boxnewton64 "$old_loader"
    portable_programs "old-linux, 64-bit integers, archive"
}

require pkg-config
for platform in ${PLATFORMS:-old-linux aarch64 windows macos}; do
    case $platform in
        old-linux) old_linux ;;
        aarch64) aarch64 ;;
        windows) windows ;;
        macos) macos ;;
        *) echo "PLATFORMS has $platform, but may have only old-linux, aarch64, windows and macos." >&2 && exit 2 ;;
    esac
done
report
