#!/usr/bin/env bash
# Installs as a new user would, from a git clone, the packaged crate and the binary package, deletes
# the source, and builds the examples against what was installed. Run by `make test-install`.
set -u
root=$(cd "$(dirname "$0")/.." && pwd)
# shellcheck source=tests/tally.sh
source "$root/tests/tally.sh"
# shellcheck source=tests/recipes.sh
source "$root/tests/recipes.sh"
package=$TARGET/boxnewton-$VERSION-$(uname -m)-linux.tar.gz only=${1:-}
unset MAKEFLAGS MAKELEVEL TARGET
cp -r "$root/examples" "$scratch"
examples=$scratch/examples
# The two builds share their compiled dependencies.
export CARGO_TARGET_DIR=$scratch/target

from_git() {
    git clone --quiet "file://$root" source
    make -C source install PREFIX="$prefix" NAG_ALIASES=1
    staging source
    other_libdirs source
    odd_prefixes source
    rm -rf source
}

from_crate() {
    (cd "$root" && cargo package --quiet --allow-dirty --no-verify)
    tar xf "$CARGO_TARGET_DIR"/package/boxnewton-*.crate
    make -C boxnewton-* install PREFIX="$prefix" NAG_ALIASES=1
    rm -rf boxnewton-*
}

from_package() {
    tar xf "$package"
    [ "$(ls)" = "$(basename "$package" .tar.gz)" ]
    mv boxnewton-* "$prefix"
    exits 1 grep -rIF -e "$root" -e "$HOME/" "$prefix"/{lib,include,bin,share}
    follow migration.md 'An untouched makefile' 1
}

has_the_licences() {
    ls "$prefix"/LICENSE-{MIT,APACHE} "$prefix"/licences/{libc,pulp}-*/LICENSE* "$prefix"/licences/rust-std/COPYRIGHT*
}

# needs_no_newer_glibc NAME: neither does the archive, since the shared library is linked from it.
needs_no_newer_glibc() {
    readelf -V "$prefix/lib/lib$1.so" | grep -o 'GLIBC_[A-Z0-9_.]*' >versions
    [ "$(echo GLIBC_2.17 | sort -V - versions | tail -n 1)" = GLIBC_2.17 ]
}

# The package is linked by other tools than the libraries that `make test` tries.
as_a_guest() {
    local flags=(-I"$prefix/include" -L"$prefix/lib" -lboxnewton)
    c++ -frounding-math "$root/c_tests/exception.cpp" "${flags[@]}"
    ./a.out
    gfortran "$root"/fortran_tests/{own_utilities,support}.f90 "${flags[@]}"
    ./a.out
    gfortran "$root"/fortran_tests/{messages,support}.f90 -static-libgfortran "${flags[@]}"
    exits 1 ./a.out >output
    diff "$root/fortran_tests/messages.expected" output
}

needs_no_library_path() {
    unset LD_LIBRARY_PATH
    by_pkg_config boxnewton gfortran minimise.f
}

# DESTDIR, uninstalling, and the care taken of a real NAG library.
staging() {
    local places=(DESTDIR="$PWD/stage" PREFIX=/opt/bn) lib=stage/opt/bn/lib
    make -C "$1" install "${places[@]}"
    grep -x 'prefix=/opt/bn' $lib/pkgconfig/boxnewton.pc
    [ ! -e $lib/libnag.so ]
    echo real >$lib/libnag.a
    make -C "$1" install "${places[@]}" NAG_ALIASES=1
    # A link beside the real archive would hide it from the linker.
    [ ! -e $lib/libnag.so ]
    [ -L $lib/libnag_nag.so ]
    [ -L $lib/libnag_mkl.a ]
    stage/opt/bn/bin/boxnewton-scan "$examples/minimise.f"
    make -C "$1" uninstall "${places[@]}"
    [ "$(find stage ! -type d)" = $lib/libnag.a ]
    grep -x real $lib/libnag.a
}

# LIBDIR may be relative to the prefix, or within it, or elsewhere.
other_libdirs() {
    local prefix=$PWD/tree libdir lib
    for libdir in lib64 "$prefix/lib/some-triple" "$PWD/apart"; do
        case $libdir in /*) lib=$libdir ;; *) lib=$prefix/$libdir ;; esac
        make -C "$1" install PREFIX="$prefix" LIBDIR="$libdir"
        (
            cd "$(mktemp -d -p .)"
            PKG_CONFIG_PATH=$lib/pkgconfig LD_LIBRARY_PATH=$lib by_pkg_config boxnewton gfortran with_module.f90
            by_cmake -Dboxnewton_DIR="$lib/cmake/boxnewton"
        )
        make -C "$1" uninstall PREFIX="$prefix" LIBDIR="$libdir"
        [ -z "$(find "$prefix" "$lib" ! -type d)" ]
    done
}

odd_prefixes() {
    local prefix libdir
    for prefix in "$PWD/with a space" "$PWD/R&D's #1"; do
        for libdir in "$prefix/lib" "$prefix apart"; do
            make -C "$1" install PREFIX="$prefix" LIBDIR="$libdir"
            (
                cd "$(mktemp -d -p .)"
                PKG_CONFIG_PATH=$libdir/pkgconfig LD_LIBRARY_PATH=$libdir pkg_config_with_a_space
                if [[ $prefix = *space ]]; then by_cmake -Dboxnewton_DIR="$libdir/cmake/boxnewton"; fi
            )
            make -C "$1" uninstall PREFIX="$prefix" LIBDIR="$libdir"
            [ -z "$(find "$prefix"* ! -type d)" ]
        done
    done
}

# in_a_folder_with_a_space COMMAND...: moves a copy of the package there.
in_a_folder_with_a_space() {
    mkdir 'my work'
    cp -R "$prefix" 'my tools'
    local prefix="$PWD/my tools"
    export PKG_CONFIG_PATH=$prefix/lib/pkgconfig
    unset LD_LIBRARY_PATH
    cd 'my work'
    "$@"
}

# by_pkg_config PACKAGE COMPILER EXAMPLE FLAG...
by_pkg_config() {
    read -ra flags < <(pkg-config --cflags --libs "$1")
    "$2" "${@:4}" "$examples/$3" "${flags[@]}"
    gives_the_answer ./a.out
    readelf -d a.out | grep "NEEDED.*lib$1\.so\.0"
}

# module_by_pkg_config PACKAGE FLAG...
module_by_pkg_config() {
    read -ra flags < <(pkg-config --libs "$1")
    gfortran "${@:2}" "$(pkg-config --variable=fortran_source "$1")" "$examples/least_squares.f90" "${flags[@]}"
    gives_the_fit ./a.out
}

static_by_pkg_config() {
    read -ra flags < <(pkg-config --static --cflags --libs boxnewton)
    cc -static "$examples/minimise.c" "${flags[@]}"
    gives_the_answer ./a.out
}

# by_cmake OPTION...
by_cmake() {
    cat >CMakeLists.txt <<EOF
cmake_minimum_required(VERSION 3.13)
project(user C Fortran)
find_package(boxnewton 0.1 REQUIRED)
add_executable(c $examples/minimise.c)
add_executable(c64 $examples/minimise.c)
add_executable(static $examples/minimise.c)
add_executable(modern $examples/with_module.f90)
add_executable(fit $examples/least_squares.f90)
add_executable(wide_fit $examples/least_squares.f90)
target_link_libraries(c boxnewton::boxnewton)
target_link_libraries(c64 boxnewton::boxnewton64)
target_link_libraries(static boxnewton::boxnewton_static)
target_link_libraries(modern boxnewton::boxnewton)
target_link_libraries(fit boxnewton::boxnewton)
target_link_options(fit PRIVATE -Wl,--as-needed)
target_link_libraries(wide_fit boxnewton::boxnewton64_static)
target_compile_options(wide_fit PRIVATE -fdefault-integer-8)
set_target_properties(wide_fit PROPERTIES Fortran_MODULE_DIRECTORY wide_modules)
EOF
    cmake -S . -B build -DCMAKE_PREFIX_PATH="$prefix" "$@"
    cmake --build build
    for program in c c64 static modern; do gives_the_answer env -u LD_LIBRARY_PATH build/$program; done
    for program in fit wide_fit; do gives_the_fit env -u LD_LIBRARY_PATH build/$program; done
    readelf -d build/c build/static >needed
    exits 1 grep gfortran needed
}

# As on a system whose /lib is a link to usr/lib, and then with a lib that leads out of the prefix.
cmake_through_links() {
    mkdir system
    cp -R "$prefix" system/usr
    ln -s usr/lib system/lib
    prefix=$PWD/system by_cmake
    grep -x "boxnewton_DIR:PATH=$PWD/system/lib/cmake/boxnewton" build/CMakeCache.txt

    rm -r build system/lib
    mv system/usr/lib elsewhere
    ln -s "$PWD/elsewhere" system/usr/lib
    prefix=$PWD/system/usr by_cmake

    rm -r system/usr/include
    prefix=$PWD/system/usr exits 1 cmake_finds '' 2>errors
    tr -s ' \n' ' ' <errors | grep 'include/boxnewton is missing'
}

# cmake_with_flags FLAG...: they suit the project's old source, but not our modules.
cmake_with_flags() {
    printf '      %s\n' 'use nag_library, only: x02ajf' 'use boxnewton' 'print *, x02ajf() > 0' end >old.f
    printf '%s\n' 'cmake_minimum_required(VERSION 3.13)' 'project(user Fortran)' 'find_package(boxnewton REQUIRED)' \
        'add_executable(old old.f)' 'target_link_libraries(old boxnewton::boxnewton)' >CMakeLists.txt
    cmake -S . -B build -DCMAKE_PREFIX_PATH="$prefix" -DCMAKE_Fortran_FLAGS="$*" 2>warnings
    diff /dev/null warnings
    cmake --build build
    build/old | grep T
}

# cmake_finds REQUEST OPTION...
cmake_finds() {
    printf '%s\n' 'cmake_minimum_required(VERSION 3.19)' 'project(user NONE)' \
        "find_package(boxnewton $1 REQUIRED)" >CMakeLists.txt
    cmake -S . -B "$(mktemp -d -p .)" -DCMAKE_PREFIX_PATH="$prefix" "${@:2}"
}

cmake_versions() {
    local request
    for request in '' 0.0.1 "$VERSION EXACT" "0.0.1...$VERSION" "$VERSION...<999"; do cmake_finds "$request"; done
    for request in 999 "0.0.1 EXACT" "0.0.1...<$VERSION" 0.0.1...0.0.2 998...999; do exits 1 cmake_finds "$request"; done
    cmake_finds '' -DCMAKE_SIZEOF_VOID_P=$(($(getconf LONG_BIT) / 8))
    exits 1 cmake_finds '' -DCMAKE_SIZEOF_VOID_P=2
}

by_old_link_line() {
    gfortran "$examples/minimise.f" -L"$prefix/lib" "$@"
    gives_the_answer ./a.out
}

for origin in git crate package; do
    prefix=$scratch/$origin
    check "$origin: install" "from_$origin"
done
rm -rf "$CARGO_TARGET_DIR"

for origin in git crate package; do
    prefix=$scratch/$origin
    export PKG_CONFIG_PATH=$prefix/lib/pkgconfig LD_LIBRARY_PATH=$prefix/lib
    check "$origin: Fortran 77 by pkg-config" by_pkg_config boxnewton gfortran minimise.f
    check "$origin: C by pkg-config" by_pkg_config boxnewton cc minimise.c
    check "$origin: static C by pkg-config" static_by_pkg_config
    check "$origin: USE nag_library" by_pkg_config boxnewton gfortran with_module.f90
    check "$origin: 64-bit Fortran" by_pkg_config boxnewton64 gfortran with_module.f90 -fdefault-integer-8
    check "$origin: USE boxnewton" module_by_pkg_config boxnewton
    check "$origin: 64-bit C" by_pkg_config boxnewton64 cc minimise.c
    check "$origin: CMake" by_cmake
    check "$origin: -lnag" by_old_link_line -lnag
    check "$origin: -lnag_nag, static" by_old_link_line -static -lnag_nag
    check "$origin: -lnag_mkl" by_old_link_line -lnag_mkl
    check "$origin: the scan" the_first_scan
done

for recipe in the_first_scan the_link_line the_stubs a_makefile_with_its_own_folder a_makefile_with_no_variable \
    a_makefile_with_the_whole_path a_routine_added_to_the_module pkg_config_with_a_space; do
    check "package, with a space: ${recipe//_/ }" in_a_folder_with_a_space $recipe
done
check "package, with a space: CMake" in_a_folder_with_a_space by_cmake
check "package: CMake through links" cmake_through_links
check "package: CMake with fixed form" cmake_with_flags -ffixed-form -ffixed-line-length-132
check "package: CMake with an old standard" cmake_with_flags -std=f2003 -ffree-line-length-72 -Wall -Werror
check "package: the scan through links" the_scan_through_links
check "package: CMake's versions and pointer size" cmake_versions
check "package: USE boxnewton, with 64-bit integers" module_by_pkg_config boxnewton64 -fdefault-integer-8
check "package: licences" has_the_licences
check "package: pkg-config sets the run path" needs_no_library_path
check "package: exceptions, messages and a program's own routines" as_a_guest
for name in boxnewton boxnewton64; do
    check "package: lib$name needs glibc 2.17 at most" needs_no_newer_glibc $name
done
report
