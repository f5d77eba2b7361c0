#!/bin/sh
# Builds and runs every program in `examples`. Run by `make example`.
set -eu
root=$(cd "$(dirname "$0")/.." && pwd)
release=$TARGET/release
mkdir -p "$TARGET/examples"
cd "$TARGET/examples"
# Windows has no run path.
PATH=$release:$PATH

# with_library COMPILER ARGUMENT...: the compiler's name may carry flags, as make allows.
with_library() {
    compiler=$1
    shift
    $compiler "$@" -I"$root/include" -L"$release" -lboxnewton -lm -Wl,-rpath,"$release"
}

$FC -fsyntax-only "$root/include/nag_library.f90"
$FC -c "$root/include/boxnewton.f90" -o boxnewton.o
for source in "$root"/examples/*.*; do
    name=${source##*/}
    program=${name%.*}-${name##*.}
    case $name in
        *.f) with_library "$FC" "$source" -o "$program" ;;
        *.f90) with_library "$FC" "$source" boxnewton.o -o "$program" ;;
        *.c) with_library "${CC:-cc}" "$source" -o "$program" ;;
        *.cpp) with_library "$CXX" "$source" -o "$program" ;;
        # `cargo run --example` would first build what only the tests need.
        *.rs) rustc --edition 2024 -O "$source" -o "$program" -L "$release/deps" \
            --extern boxnewton="$release/libboxnewton.rlib" ;;
        *) continue ;;
    esac
    printf '\n== examples/%s\n' "$name"
    "./$program"
done
