#!/bin/sh
# install.sh install|uninstall: the work of the make targets of those names, which set the variables.
# With RELOCATABLE=1 the pkg-config files find the libraries wherever the tree is moved.
set -eu
root=$(cd "$(dirname "$0")/.." && pwd)
# shellcheck source=packaging/system.sh
. "$root/packaging/system.sh"
top=$DESTDIR$PREFIX
libdir=${LIBDIR:-lib}
libdir=${libdir%/}
case $libdir in "${PREFIX%/}"/*) libdir=${libdir#"${PREFIX%/}"/} ;; esac
aliases='nag nag_nag nag_mkl'
escaped() { printf '%s' "$1" | sed 's/[&|\\]/\\&/g'; }
# pkg-config splits its flags as a shell would, and takes # for the start of a comment.
as_one_word() { printf '%s' "$1" | sed "s/[[:space:]'\"#&;|()<>\\]/\\\\&/g"; }
# Libraries within the prefix are named relative to it, so that the tree can be moved.
# shellcheck disable=SC2016 # pkg-config and CMake expand these.
case /$libdir/ in
    */../* | */./*) echo "LIBDIR = $libdir, but it must have no . or .. in it." >&2 && exit 1 ;;
    //*) lib=$DESTDIR$libdir pc_libdir=$libdir cmake_prefix=$PREFIX ;;
    *)
        lib=$top/$libdir pc_libdir='${prefix}'/$libdir
        cmake_prefix='${_boxnewton_libdir}'/$(printf '%s' "$libdir" | sed 's|[^/][^/]*|..|g')
        ;;
esac
include=$top/include
cmake=$lib/cmake/boxnewton
scan_parts=$top/share/boxnewton
# shellcheck disable=SC2016 # CMake expands these.
case $system in
    windows) loaded_from=$top/bin cmake_loaded_from='${_boxnewton_prefix}/bin' ;;
    *) loaded_from=$lib cmake_loaded_from='${_boxnewton_libdir}' ;;
esac

# shellcheck disable=SC2016 # pkg-config expands these.
if [ "${RELOCATABLE:-0}" = 1 ]; then
    pc_prefix='${pcfiledir}/../..' run_path=' -Wl,-rpath,${libdir}'
else
    pc_prefix=$(escaped "$(as_one_word "$PREFIX")") run_path=
fi

is_our_alias() {
    case $(readlink "$1" || true) in libboxnewton.*) true ;; *) false ;; esac
}

# fill TEMPLATE [NAME DEFINES]
fill() {
    sed -e "s|@PREFIX@|$pc_prefix|; s|@VERSION@|$VERSION|; s|@NAME@|${2:-}|g; s| @DEFINES@|${3:-}|" \
        -e "s| @RUN_PATH@|$run_path|; s|@SYSTEM_LIBRARIES@|$system_libraries|" \
        -e "s|@LIBDIR@|$(escaped "$(as_one_word "$pc_libdir")")|; s|@CMAKE_PREFIX@|$(escaped "$cmake_prefix")|" \
        -e "s|@POINTER_SIZE@|$pointer_size|" \
        -e "s|@LOADED_FROM@|$cmake_loaded_from|; s|@LOADED_NAME@|$(loaded_name "\${_boxnewton_name}")|" "$root/packaging/$1"
}

# install_library NAME DEFINES
install_library() {
    loaded=$(loaded_name "$1")
    install -d "$lib/pkgconfig" "$loaded_from" "$include/$1"
    case $system in
        windows)
            install -m 755 "$DIST/$loaded" "$top/bin"
            install -m 644 "$DIST/lib$1.dll.a" "$lib"
            ;;
        macos) install -m 755 "$DIST/$loaded" "$lib" ;;
        elf)
            install -m 755 "$DIST/$loaded" "$lib/lib$1.so.$VERSION"
            ln -sf "lib$1.so.$VERSION" "$lib/$loaded"
            ;;
    esac
    if [ $system != windows ]; then ln -sf "$loaded" "$lib/lib$1.$link_suffix"; fi
    install -m 644 "$DIST/lib$1.a" "$lib"
    install -m 644 "$root"/include/*.f90 "$DIST/$1/nag_library.mod" "$include/$1"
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
    for suffix in $link_suffix a; do ln -sf "libboxnewton.$suffix" "$lib/lib$1.$suffix"; done
}

# The scan finds these parts, the header and the module from where it lies.
install_scan() {
    install -d "$top/bin" "$scan_parts"
    install -m 755 "$root/scan/boxnewton-scan" "$top/bin"
    install -m 644 "$root"/scan/*.* "$scan_parts"
}

# remove_copies FOLDER FILE...
remove_copies() {
    folder=$1
    shift
    for file; do rm -f "$folder/${file##*/}"; done
}

if [ "$1" = install ]; then
    umask 022
    pointer_size=$($CC -dM -E -x c /dev/null | sed -n 's/^#define __SIZEOF_POINTER__ //p')
    install_library boxnewton ''
    install_library boxnewton64 ' -DBOXNEWTON_ILP64'
    install -m 644 "$root/include/boxnewton.h" "$include"
    install -d "$cmake"
    for file in boxnewtonConfig.cmake boxnewtonConfigVersion.cmake; do fill $file.in >"$cmake/$file"; done
    install -m 644 "$root/packaging/boxnewtonFortran.cmake" "$cmake"
    install_scan
    if [ "$NAG_ALIASES" = 1 ]; then
        for alias in $aliases; do install_alias "$alias"; done
    fi
    link_flag=-Wl,-rpath,$(as_one_word "${lib#"$DESTDIR"}")
    echo "Installed in $top. For programs to find the shared library,"
    case $system in
        windows) echo "put $PREFIX/bin on the PATH. To link the archive, add $system_libraries." ;;
        macos) echo "link with $link_flag." ;;
        elf) echo "run ldconfig or link with $link_flag." ;;
    esac
else
    for suffix in $link_suffix a; do
        for alias in $aliases; do
            if is_our_alias "$lib/lib$alias.$suffix"; then rm "$lib/lib$alias.$suffix"; fi
        done
    done
    for name in boxnewton boxnewton64; do
        rm -f "$lib/lib$name.a" "$lib/lib$name.$link_suffix" "$loaded_from/$(loaded_name $name)"*
        rm -f "$lib/pkgconfig/$name.pc" "$include/$name/nag_library.mod"
        remove_copies "$include/$name" "$root"/include/*.f90
    done
    rm -f "$include/boxnewton.h" "$top/bin/boxnewton-scan"
    remove_copies "$scan_parts" "$root"/scan/*.*
    for part in Config ConfigVersion Fortran; do rm -f "$cmake/boxnewton$part.cmake"; done
    rmdir "$include/boxnewton" "$include/boxnewton64" "$cmake" "$scan_parts" 2>/dev/null || true
fi
