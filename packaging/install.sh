#!/bin/sh
# install.sh install|uninstall: the work of the make targets of those names, which set the variables.
set -eu
lib=$DESTDIR$PREFIX/lib
include=$DESTDIR$PREFIX/include
cmake=$lib/cmake/boxnewton

is_our_alias() {
    case $(readlink "$1" || true) in libboxnewton.*) true ;; *) false ;; esac
}

# fill TEMPLATE NAME DEFINES
fill() {
    escaped=$(printf '%s' "$PREFIX" | sed 's/[&|\\]/\\&/g')
    sed -e "s|@PREFIX@|$escaped|; s|@VERSION@|$VERSION|; s|@NAME@|$2|g; s| @DEFINES@|$3|" "packaging/$1"
}

# install_library NAME DEFINES
install_library() {
    install -d "$lib/pkgconfig" "$include/$1"
    install -m 755 "$DIST/lib$1.so.0" "$lib/lib$1.so.$VERSION"
    ln -sf "lib$1.so.$VERSION" "$lib/lib$1.so.0"
    ln -sf "lib$1.so.0" "$lib/lib$1.so"
    install -m 644 "$DIST/lib$1.a" "$lib"
    install -m 644 include/nag_library.f90 "$DIST/$1/nag_library.mod" "$include/$1"
    fill boxnewton.pc.in "$1" "$2" >"$lib/pkgconfig/$1.pc"
}

# A link beside a real library could hide it from the linker, so any file of that name rules it out.
install_alias() {
    for file in "$lib/lib$1".*; do
        if { [ -e "$file" ] || [ -L "$file" ]; } && ! is_our_alias "$file"; then
            echo "$file is not ours, so -l$1 is left as it is. Use another PREFIX for the alias." >&2
            return
        fi
    done
    ln -sf libboxnewton.so "$lib/lib$1.so"
    ln -sf libboxnewton.a "$lib/lib$1.a"
}

if [ "$1" = install ]; then
    umask 022
    install_library boxnewton ''
    install_library boxnewton64 ' -DBOXNEWTON_ILP64'
    install -m 644 include/boxnewton.h "$include"
    install -d "$cmake"
    install -m 644 packaging/boxnewtonConfig.cmake "$cmake"
    fill boxnewtonConfigVersion.cmake.in '' '' >"$cmake/boxnewtonConfigVersion.cmake"
    if [ "$NAG_ALIASES" = 1 ]; then
        install_alias nag
        install_alias nag_nag
    fi
    echo "Installed in $DESTDIR$PREFIX. For programs to find the shared library, run ldconfig or"
    echo "link with -Wl,-rpath,$PREFIX/lib."
else
    for alias in "$lib"/libnag.so "$lib"/libnag.a "$lib"/libnag_nag.so "$lib"/libnag_nag.a; do
        if is_our_alias "$alias"; then rm "$alias"; fi
    done
    for name in boxnewton boxnewton64; do
        rm -f "$lib/lib$name.a" "$lib/lib$name.so" "$lib/lib$name.so".0* "$lib/pkgconfig/$name.pc"
        rm -f "$include/$name/nag_library.f90" "$include/$name/nag_library.mod"
    done
    rm -f "$include/boxnewton.h" "$cmake/boxnewtonConfig.cmake" "$cmake/boxnewtonConfigVersion.cmake"
    rmdir "$include/boxnewton" "$include/boxnewton64" "$cmake" 2>/dev/null || true
fi
