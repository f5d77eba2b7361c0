#!/usr/bin/env bash
# The Rust tests, then real programs against the release libraries. Run by `make test`.
set -u
root=$(cd "$(dirname "$0")/.." && pwd)
# shellcheck source=tests/tally.sh
source "$root/tests/tally.sh"
unset BOXNEWTON_TRACE BOXNEWTON_STRATEGY
target=${TARGET:-$root/target}
release=$target/release
fortran=$root/fortran_tests c=$root/c_tests manual=$root/../shared/manual

# A callback must declare arguments that it has no use for.
fc() { "${FC:-gfortran}" -g -O1 -Wall -Wextra -Werror -Wno-unused-dummy-argument "$@"; }
c_flags=(-g -O1 -Wall -Wextra -Werror -pedantic -Wno-unused-parameter -I"$root/include")
c99() { "${CC:-cc}" -std=c99 "${c_flags[@]}" "$@" -lm; }
cxx() { "${CXX:-c++}" -std=c++11 -frounding-math "${c_flags[@]}" "$@"; }
memcheck() { valgrind -q --error-exitcode=9 --leak-check=full "$@"; }
strict=('-ffpe-trap=invalid,zero,overflow,underflow' -finit-real=snan -fcheck=all)

# use LINKAGE: sets `link` to the flags for one way of building against us.
use() {
    case $1 in
        shared) link=(-L"$release" -lboxnewton "-Wl,-rpath,$release") ;;
        archive) link=("$release/libboxnewton.a") ;;
        static) link=(-static "$release/libboxnewton.a") ;;
        shared64) link=(-fdefault-integer-8 -L"$target/dist" -lboxnewton64 "-Wl,-rpath,$target/dist") ;;
        archive64) link=(-fdefault-integer-8 "$target/dist/libboxnewton64.a") ;;
    esac
}

rust_tests() {
    local log=$scratch/rust.log status=0
    (cd "$root" && BOXNEWTON_STRATEGY=$1 "${CARGO:-cargo}" test --no-fail-fast --quiet) >"$log" 2>&1 || status=1
    read -r good bad < <(awk '/^test result/ { good += $4; bad += $6 } END { print good + 0, bad + 0 }' "$log")
    if [ "$status" -ne 0 ] || [ "$good" -eq 0 ]; then
        cat "$log"
        bad=$((bad > 0 ? bad : 1))
    fi
    passed=$((passed + good)) failed=$((failed + bad))
    echo "Rust tests, $1 strategy: $good ok, $bad not"
}

# both_strategies COMMAND...: it must succeed with nothing on standard error, such as a note at STOP.
both_strategies() {
    for strategy in default classic; do
        BOXNEWTON_STRATEGY=$strategy "$@" 2>errors || { cat errors; false; }
        diff /dev/null errors
    done
}

# build_fortran FILE FLAG...
build_fortran() { fc "${@:2}" "$fortran/$1" "$fortran/support.f90" "${link[@]}"; }

fortran_program() {
    build_fortran "$@"
    both_strategies ./a.out
}

fortran_with_module() {
    fc -fsyntax-only "$root/include/nag_library.f90" "${link[@]}" 2>/dev/null
    fortran_program "$@"
}

fortran_messages() {
    build_fortran messages.f90
    exits 1 ./a.out >output 2>errors
    diff "$fortran/messages.expected" output
    [ "$(grep -c '^ \*\* ' errors)" -eq 3 ]
    [ ! -e fort.23 ]
}

threads() {
    build_fortran threads.f90 -fopenmp
    OMP_STACKSIZE=64K both_strategies ./a.out
}

c_program() {
    c99 "$c/$1" "${@:2}" "${link[@]}"
    both_strategies ./a.out
}

cxx_program() {
    cxx "$c/$1" "${link[@]}"
    both_strategies ./a.out
}

# Every program named check_* judges itself: it must end with status 0 and a silent standard error.
self_checking_programs() {
    local path name
    for path in "$fortran"/check_* "$c"/check_*; do
        name=${path##*/}
        case $1:$name in
            *.f | *.f90) check "$1: $name, with traps" fortran_with_module "$name" "${strict[@]}" ;;
            *64:*) ;;
            *.c) check "$1: $name" c_program "$name" ;;
            *.cpp) check "$1: $name" cxx_program "$name" ;;
        esac
    done
}

c_messages() {
    c99 "$c/messages.c" "${link[@]}"
    exits 1 ./a.out >output 2>&1
    diff "$c/messages.expected" output
    [ "$(./a.out 2>/dev/null | wc -l)" -eq 2 ]
}

exception() {
    cxx "$c/exception.cpp" "${link[@]}"
    both_strategies ./a.out
    # Valgrind always rounds to nearest, so under it only the leaks are of interest.
    memcheck ./a.out leaks-only
}

out_of_memory() {
    c99 "$c/out_of_memory.c" "${link[@]}"
    ulimit -v 400000
    both_strategies ./a.out
}

# other_rust_archive RUSTC_FLAG...
other_rust_archive() {
    rustc --edition 2024 -D warnings --crate-type staticlib -O "$@" "$c/other_archive.rs"
    c_program other_archive.c libother_archive.a
}

# ahead_of_a_bigger_library so|a
ahead_of_a_bigger_library() {
    c99 -fPIC -c "$c/bigger_library.c" -o other.o
    c99 -fPIC -DOURS_TOO -c "$c/bigger_library.c" -o same.o
    if [ "$1" = so ]; then c99 -shared same.o other.o -o libbig.so; else ar rc libbig.a same.o other.o; fi
    c99 "$c/ahead.c" "${link[@]}" -L. -lbig "-Wl,-rpath,$PWD"
    ./a.out
    c99 "$c/ahead.c" -L. -lbig "${link[@]}" "-Wl,-rpath,$PWD"
    exits 4 ./a.out
}

under_valgrind() {
    c99 "$c/routines.c" "${link[@]}"
    memcheck ./a.out
    build_fortran odd_caller.f90
    memcheck ./a.out
}

exports_only_the_interface() {
    sed -En 's/^(void|double) ([a-z0-9]+)_\(.*/\2\n\2_\n\U\2/p' "$root/include/boxnewton.h" | sort >wanted
    nm -D --defined-only "$1" | awk '{ print $3 }' | sort | diff wanted -
    readelf -d "$1" | grep NEEDED >needed
    exits 1 grep -Ev 'lib(c|m|gcc_s|dl|pthread|rt|util)\.so|ld-linux' needed
}

examples() {
    fc "$root/examples/minimise.f" "${link[@]}"
    gives_the_answer ./a.out
    c99 "$root/examples/minimise.c" "${link[@]}"
    gives_the_answer ./a.out
}

environment() {
    fc "$root/examples/minimise.f" "${link[@]}"
    ./a.out >plain
    BOXNEWTON_TRACE=1 ./a.out 2>trace | diff plain -
    grep -q 'e04kdf ended: converged' trace
    [ "$(grep -Ec '^ +[0-9]+ ' trace)" -gt "$(grep -c '^iteration' plain)" ]
    BOXNEWTON_TRACE=run.log ./a.out 2>&1 | diff plain -
    diff trace run.log
    BOXNEWTON_TRACE=0 ./a.out 2>&1 | diff plain -
    BOXNEWTON_TRACE=1 BOXNEWTON_STRATEGY=classic ./a.out 2>&1 | grep 'classic strategy'

    # This program makes several solves, and each fault must be reported once.
    build_fortran hard_cases.f90
    BOXNEWTON_TRACE=1 ./a.out 2>&1 | grep 'ended: no lower point.*not positive definite'
    BOXNEWTON_TRACE=no/such/file BOXNEWTON_STRATEGY=quick ./a.out 2>warnings
    [ "$(wc -l <warnings)" -eq 2 ]
    grep 'BOXNEWTON_TRACE = "no/such/file" cannot be opened' warnings
    grep 'BOXNEWTON_STRATEGY = "quick", but it must be "default" or "classic"' warnings
}

# The two programs of the E04KDF document are not ours, so they are not held to our warnings.
manual_example() {
    "${FC:-gfortran}" "$manual/e04kdfe.f" "${link[@]}"
    ./a.out | tr -s ' ' >output
    exits 1 grep 'Error exit' output
    for figures in ' 2.4338$' ' 1.0000 -0.0852 0.4093 1.0000$' '^ 2.953E-01 .* 5.907E+00$' ' -2 1 2 -2$' ' 0.2098E+03 0.4738E+02 '; do
        grep -- "$figures" output
    done
}

manual_wrapper() {
    "${FC:-gfortran}" -c "$manual/unckdf.f"
    build_fortran wrapper_driver.f90 unckdf.o
    ./a.out | grep -x solved
}

rust_tests default
rust_tests classic

for linkage in shared archive static shared64 archive64; do
    use $linkage
    for program in published.f odd_caller.f90 own_utilities.f90 hard_cases.f90; do
        check "$linkage: $program, with traps" fortran_program $program "${strict[@]}"
    done
    check "$linkage: hard_cases.f90, without traps" fortran_program hard_cases.f90
    check "$linkage: module_names.f90" fortran_with_module module_names.f90
    self_checking_programs $linkage
    check "$linkage: messages.f90" fortran_messages
    [ $linkage = static ] || check "$linkage: threads.f90" threads
done

for linkage in shared archive static; do
    use $linkage
    check "$linkage: examples" examples
    check "$linkage: routines.c" c_program routines.c
    check "$linkage: messages.c" c_messages
    check "$linkage: out_of_memory.c" out_of_memory
    if [ -e "$manual/e04kdfe.f" ]; then
        check "$linkage: the manual's example, unchanged" manual_example
        check "$linkage: the manual's wrapper, unchanged" manual_wrapper
    else
        skip "$linkage: the manual's two programs, since ../shared/manual is not there"
    fi
done

for linkage in shared archive; do
    use $linkage
    check "$linkage: exception.cpp" exception
    check "$linkage: beside another Rust archive" other_rust_archive
    check "$linkage: ahead of a bigger shared library" ahead_of_a_bigger_library so
    check "$linkage: ahead of a bigger static library" ahead_of_a_bigger_library a
    check "$linkage: valgrind" under_valgrind
done

use shared
check "names without an underscore" fortran_program published.f -fno-underscoring
check "BOXNEWTON_TRACE and BOXNEWTON_STRATEGY" environment
check "libboxnewton.so exports our interface and nothing else" exports_only_the_interface "$release/libboxnewton.so"
check "libboxnewton64.so likewise" exports_only_the_interface "$target/dist/libboxnewton64.so"
link=(-DBOXNEWTON_ILP64 "$target/dist/libboxnewton64.a")
for path in "$c"/routines.c "$c"/check_*.c; do
    [ ! -e "$path" ] || check "archive64: ${path##*/}" c_program "${path##*/}"
done
check "the archive that is installed, beside one built with LTO" other_rust_archive -C lto
report
