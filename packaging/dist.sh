#!/bin/sh
# Writes the binary package for Linux. Run by `make dist`, which sets the variables.
set -eu
root=$(cd "$(dirname "$0")/.." && pwd)
# shellcheck source=packaging/system.sh
. "$root/packaging/system.sh"
case $machine in
    *linux*) processor=${machine%%-*} ;;
    *) echo "make dist is for Linux, but $CC builds for $machine. Use make install." >&2 && exit 1 ;;
esac
package=boxnewton-$VERSION-$processor-linux
work=$DIST/package
rm -rf "$work"

# zig links against the symbols of glibc 2.17, the oldest that Rust supports. It is handed GCC's
# unwinder by path, or it would link in its own, which cannot pass on an exception of GCC's.
unwinder=$($CC -print-file-name=libgcc_s.so.1)
for name in boxnewton boxnewton64; do
    mkdir -p "$work/built"
    cp -R "$DIST/lib$name.a" "$DIST/$name" "$work/built"
    cp "$unwinder" "$work/unwinder.so"
    LINKER="$ZIG cc -target $processor-linux-gnu.2.17" sh "$root/packaging/libraries.sh" \
        shared $name "$work/built" "$DIST/lib$name.a" "$work/unwinder.so" -O2 -Wl,--allow-shlib-undefined
done

DIST=$work/built DESTDIR='' PREFIX=$work/$package LIBDIR=lib NAG_ALIASES=0 RELOCATABLE=1 \
    sh "$root/packaging/install.sh" install >/dev/null
umask 022
cd "$root"
python3 packaging/licences.py "$work/$package/licences"
cp -R LICENSE-MIT LICENSE-APACHE README.md CONTRIBUTING.md docs examples "$work/$package"
tar -C "$work" --owner=0 --group=0 --mode=go=rX --sort=name -czf "$TARGET/$package.tar.gz" "$package"
echo "Wrote $TARGET/$package.tar.gz"
