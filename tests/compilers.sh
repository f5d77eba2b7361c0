#!/usr/bin/env bash
# Runs the Fortran tests with Intel's ifx and LLVM's flang. Run by `make test-compilers`.
set -u
root=$(cd "$(dirname "$0")/.." && pwd)
# shellcheck source=tests/tally.sh
source "$root/tests/tally.sh"
# shellcheck source=tests/programs.sh
source "$root/tests/programs.sh"
# shellcheck source=tests/guest.sh
source "$root/tests/guest.sh"
only=${1:-} prefix=$scratch/installed
unset MAKEFLAGS MAKELEVEL
shipped=$prefix/include/boxnewton/x04baf.f90

# Each of these sets FC, and the flags that go with it.
use_flang() {
    FC=flang-new-19
    sh "$root/packaging/require.sh" flang-19:$FC || exit
    # It warns of any two calls that pass arrays of different shapes, and cannot be told not to.
    warnings=() needed=() strict=() buffered=()
    wide=-fdefault-integer-8 no_underscore=(-fno-underscoring)
    # With wide integers it passes comparisons as LOGICAL(4) to a LOGICAL(8), which blinds `expect`.
    linkages=(shared archive)
    # Otherwise even a plain STOP writes on standard error.
    export NO_STOP_MESSAGE=1
}

use_ifx() {
    local home=$TARGET/compilers/ifx
    local install=(micromamba create --quiet --yes --prefix "$home" --channel conda-forge ifx_impl_linux-64)
    if ! FC=$(command -v ifx); then
        FC=$home/bin/ifx
        if [ ! -x "$FC" ] && ! { command -v micromamba >/dev/null && "${install[@]}"; }; then
            echo "ifx is missing. Put it on the PATH, or install micromamba and run: ${install[*]}" >&2
            exit 1
        fi
    fi
    # conda-forge's ifx links against an old glibc, which lacks symbols that our libraries may name.
    needed=("-Wl,--allow-shlib-undefined" "-Wl,--disable-new-dtags,-rpath,${FC%/*}/../lib")
    warnings=(-warn errors) strict=(-fpe0 -check bounds)
    wide=-i8 no_underscore=(-assume nounderscore) buffered=(-assume buffered_io)
    linkages=(shared archive64)
}

# ifx has no -fsyntax-only that writes a module.
fc() {
    case " $* " in
        *" -fsyntax-only "*) "$FC" "${warnings[@]}" "${width[@]}" -c "${@:2}" ;;
        *) "$FC" -O1 "${warnings[@]}" "${width[@]}" "$@" ;;
    esac
}

use() {
    width=()
    case $1 in
        shared) link=(-L"$prefix/lib" -lboxnewton "-Wl,-rpath,$prefix/lib") ;;
        archive) link=("$prefix/lib/libboxnewton.a") ;;
        archive64) link=("$prefix/lib/libboxnewton64.a") width=("$wide") ;;
    esac
    link+=("${needed[@]}")
}

# Both of the sources that we ship for other compilers, as one file.
with_our_sources() {
    cat "$shipped" "${shipped%/*}/boxnewton_read.f90" >"$scratch/shipped.f90"
    also=$(object fc "$scratch/shipped.f90") "$@"
}

# Without `boxnewton_read.f90`, E04DJF must say so, and must not read through a gfortran runtime.
options_that_cannot_be_read() {
    fc "$fortran/options_file.f90" "${link[@]}" "${with_libgfortran[@]}"
    exits 1 ./a.out 2>errors
    grep 'unit 8 cannot be read' errors
    [ ! -e fort.8 ]
}

# by_cmake FLAG...: no flag names the module or X04BAF.
by_cmake() {
    cat >CMakeLists.txt <<END
cmake_minimum_required(VERSION 3.13)
project(user C Fortran)
find_package(boxnewton REQUIRED)
add_executable(c $root/examples/minimise.c)
add_executable(modern $root/examples/with_module.f90)
add_executable(wide $root/examples/with_module.f90)
add_executable(fit $root/examples/least_squares.f90)
add_executable(wide_fit $root/examples/least_squares.f90)
add_library(support STATIC $fortran/support.f90)
add_executable(units $fortran/own_units.f90 $fortran/write_on_units.f90)
add_executable(own $fortran/own_utilities.f90)
add_executable(options $fortran/options_file.f90)
target_link_libraries(options boxnewton::boxnewton)
target_link_libraries(c boxnewton::boxnewton)
target_link_libraries(modern boxnewton::boxnewton)
target_link_libraries(wide boxnewton::boxnewton64_static)
target_compile_options(wide PRIVATE $wide)
target_link_libraries(fit boxnewton::boxnewton)
target_link_libraries(wide_fit boxnewton::boxnewton64_static)
target_compile_options(wide_fit PRIVATE $wide)
set_target_properties(wide_fit PROPERTIES Fortran_MODULE_DIRECTORY wide_modules)
target_link_libraries(support PRIVATE boxnewton::boxnewton)
target_link_libraries(units support)
target_link_libraries(own support)
END
    cmake -S . -B build -DCMAKE_PREFIX_PATH="$prefix" -DCMAKE_Fortran_COMPILER="$FC" \
        -DCMAKE_Fortran_FLAGS="$*" -DCMAKE_EXE_LINKER_FLAGS="${needed[*]}"
    cmake --build build
    for name in c modern wide; do gives_the_answer build/$name; done
    for name in fit wide_fit; do gives_the_fit build/$name; done
    expect_units 3 build/units
    build/own
    build/options
}

programs_of() {
    local label path
    for linkage in "${linkages[@]}"; do
        use "$linkage"
        label="$1, $linkage"
        for path in "$fortran"/{published.f,odd_caller.f90,hard_cases.f90,module_names.f90} "$fortran"/check_*; do
            check "$label: ${path##*/}" with_our_sources fortran_program "${path##*/}" "${strict[@]}"
        done
        check "$label: module_boxnewton.f90" the_module "${strict[@]}"
        check "$label: own_utilities.f90" fortran_program own_utilities.f90
        check "$label: own_utilities.f90, without underscores" fortran_program own_utilities.f90 "${no_underscore[@]}"
        check "$label: messages.f90" with_our_sources fortran_messages
        check "$label: refused_records.f90" with_our_sources refused_records
        check "$label: a program's units, beside libgfortran" units_of_a_program 0 "${buffered[@]}"
        check "$label: a program's units, with our X04BAF" units_of_a_program 3 "${buffered[@]}" "$shipped"
        check "$label: a plug-in's units, beside libgfortran" units_of_a_plug_in 0 "${buffered[@]}"
        check "$label: a plug-in's units, with our X04BAF" units_of_a_plug_in 3 "${buffered[@]}" "$shipped"
        check "$label: options that cannot be read" options_that_cannot_be_read
        plug_in_programs "$label"
    done
    use shared
    width=("$wide")
    check "$1, wide with libboxnewton: module_boxnewton.f90" the_module "${strict[@]}"
    check "$1: CMake" by_cmake
    check "$1: CMake, without underscores" by_cmake "${no_underscore[@]}"
}

DESTDIR='' PREFIX=$prefix LIBDIR=lib sh "$root/packaging/install.sh" install >/dev/null || exit
for compiler in ${COMPILERS:-flang ifx}; do
    case $compiler in
        flang) use_flang ;;
        ifx) use_ifx ;;
        *) echo "COMPILERS has $compiler, but may have only flang and ifx." >&2 && exit 2 ;;
    esac
    programs_of "$compiler"
done
report
