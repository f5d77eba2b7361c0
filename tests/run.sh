#!/usr/bin/env bash
# The Rust tests, then real programs against the release libraries. Run by `make test`.
# An argument is a pattern, and narrows the checks to those whose names match.
set -u
root=$(cd "$(dirname "$0")/.." && pwd)
# shellcheck source=tests/tally.sh
source "$root/tests/tally.sh"
# shellcheck source=tests/programs.sh
source "$root/tests/programs.sh"
# shellcheck source=tests/guest.sh
source "$root/tests/guest.sh"
target=${TARGET:-$root/target}
release=$target/release dist=$target/dist
only=${1:-}

memcheck() { valgrind -q --error-exitcode=9 --leak-check=full "$@"; }

# use LINKAGE: chooses one way of building against us. Those in `dist` are what is installed.
use() {
    width=()
    case $1 in
        shared) link=(-L"$release" -lboxnewton "-Wl,-rpath,$release") ;;
        archive) link=("$release/libboxnewton.a") ;;
        static) link=(-static "$release/libboxnewton.a") ;;
        shared64) link=(-L"$dist" -lboxnewton64 "-Wl,-rpath,$dist") width=(-fdefault-integer-8) ;;
        archive64) link=("$dist/libboxnewton64.a") width=(-fdefault-integer-8) ;;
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

# With no Fortran runtime, so that lines of several processes cannot tear each other.
one_system_call_for_each_line() {
    c99 "$c/messages.c" "${link[@]}"
    exits 1 valgrind -q --tool=none --trace-syscalls=yes --log-file=calls ./a.out 2>errors
    [ "$(grep -Ec 'sys_writev? \( 2,' calls)" -eq "$(wc -l <errors)" ]
}

out_of_memory() {
    c99 "$c/out_of_memory.c" "${link[@]}"
    ulimit -v 400000
    both_strategies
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
    if [ "$1" = so ]; then ./a.out shared; else ./a.out; fi
    c99 "$c/ahead.c" -L. -lbig "${link[@]}" "-Wl,-rpath,$PWD"
    exits 4 ./a.out
}

# any_routine_may_be_the_programs_own ARCHIVE: each is taken from it in turn, beside the program's own
# copies of all the others. A routine that drew in another's member would clash.
any_routine_may_be_the_programs_own() {
    local names ours
    # shellcheck source=packaging/system.sh
    mapfile -t names < <(source "$root/packaging/system.sh" && exports | grep '_$')
    [ "${#names[@]}" -gt 60 ]
    echo 'int main(void) { return 0; }' >main.c
    c99 -c main.c
    for ours in "${names[@]}"; do
        printf 'void %s(void) {}\n' "${names[@]}" | grep -v " $ours(" >own.c
        c99 main.o own.c "-Wl,-u,$ours" "$1"
    done
}

under_valgrind() {
    for name in routines check_unbounded_routines; do
        c99 "$c/$name.c" "${link[@]}"
        memcheck ./a.out
    done
    build_fortran odd_caller.f90
    memcheck ./a.out
    # Valgrind always rounds to nearest, so under it only the leaks are of interest.
    cxx "$c/exception.cpp" "${link[@]}"
    memcheck ./a.out leaks-only
}

exports_only_the_interface() {
    # shellcheck source=packaging/system.sh
    (source "$root/packaging/system.sh" && exports) | sort >wanted
    grep -x E04KDF wanted
    nm -D --defined-only "$1" | awk '{ print $3 }' | sort | diff wanted -
    readelf -d "$1" | grep NEEDED >needed
    exits 1 grep -Ev 'lib(c|m|gcc_s|dl|pthread|rt|util)\.so|ld-linux' needed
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
    BOXNEWTON_TRACE=1 ./a.out 2>&1 | grep 'ended: no minimum was confirmed.*did not change with'
    BOXNEWTON_TRACE=no/such/file BOXNEWTON_STRATEGY=quick ./a.out 2>warnings
    [ "$(wc -l <warnings)" -eq 2 ]
    grep 'BOXNEWTON_TRACE = "no/such/file" cannot be opened' warnings
    grep 'BOXNEWTON_STRATEGY = "quick", but it must be "default" or "classic"' warnings
}

# lend_a_group FILE: makes it set-gid, to a group other than ours.
lend_a_group() { chgrp "$(id -G | tr ' ' '\n' | grep -m1 -vx "$(id -g)" || echo 65534)" "$1" && chmod g+s "$1"; }

can_run_set_gid() (cd "$scratch" && cp "$(command -v id)" id && lend_a_group id && [ "$(./id -g)" != "$(id -g)" ])

privileged_program() {
    c99 "$c/privileged.c" "${link[@]}"
    export BOXNEWTON_TRACE=trace BOXNEWTON_STRATEGY=quick
    exits 7 ./a.out 2>warnings
    grep quick warnings
    rm trace
    lend_a_group a.out
    ./a.out 2>warnings
    [ ! -e trace ]
    same /dev/null warnings
}

# blocks_of PAGE LANGUAGE [SCRIPT]: prints the page's code blocks in that language, and fails if it
# has none. A script for sed may first cut the page.
blocks_of() {
    sed "${3-}" "$root/$1" | awk -v language="$2" '/^```/ { inside = substr($0, 4) == language; next }
        inside { print; found = 1 }
        END { exit !found }'
}

the_c_program_of_the_reference() {
    blocks_of docs/calling.md c >reference.c
    c99 reference.c "${link[@]}"
    ./a.out | grep 'F = 1 at (1, 2)'
}

# The output on the page agrees with SciPy's curve_fit on the same data.
# The tutorial has one fit in three languages, and then another program from this heading on.
outliers='/^## Outliers/,$'
first_fit() { blocks_of docs/tutorial.md "$1" "${outliers}d"; }

prints_what_the_tutorial_shows() {
    first_fit text >shown
    ./a.out >printed
    same shown printed
}

the_c_program_of_the_tutorial() {
    first_fit c >fit.c
    c99 fit.c "${link[@]}"
    prints_what_the_tutorial_shows
}

the_rust_program_of_the_tutorial() {
    first_fit rust >fit.rs
    rustc --edition 2024 -D warnings fit.rs -o a.out -L "$release/deps" \
        --extern boxnewton="$release/libboxnewton.rlib"
    prints_what_the_tutorial_shows
}

# fortran_of PAGE [SCRIPT]: builds the page's Fortran blocks, in order, as one file.
fortran_of() {
    blocks_of "$1" fortran "${2-}" >page.f90
    with_the_module "$PWD/page.f90" -std=f2008
}

the_fortran_program_of_the_tutorial() {
    fortran_of docs/tutorial.md "${outliers}d"
    prints_what_the_tutorial_shows
}

the_robust_fit_of_the_tutorial() {
    fortran_of docs/tutorial.md "$outliers!d"
    blocks_of docs/tutorial.md text "$outliers!d" >shown
    ./a.out | same shown -
}

the_program_of_the_fortran_manual() {
    fortran_of docs/fortran.md
    blocks_of docs/fortran.md text >shown
    ./a.out | same shown -
}

the_example_of_the_module() {
    with_the_module "$root/examples/least_squares.f90" -std=f2008
    gives_the_fit ./a.out
}

the_module_on_threads() { openmp=-fopenmp OMP_STACKSIZE=80K the_module -O2; }

the_module_under_valgrind() {
    build_module_test
    memcheck ./a.out
}

the_output_in_the_readme() {
    blocks_of README.md text >shown
    fc "$root/examples/minimise.f" "${link[@]}"
    ./a.out | grep -Fxf shown | same shown -
}

for strategy in default classic; do
    if is_chosen "Rust tests, $strategy strategy"; then rust_tests $strategy; fi
done

for linkage in shared archive static shared64 archive64; do
    use $linkage
    portable_programs $linkage
done

use shared
link+=(-static-libgfortran)
message_programs "shared, with -static-libgfortran"

for linkage in shared archive static; do
    use $linkage
    check "$linkage: out_of_memory.c" out_of_memory
done

for linkage in shared archive; do
    use $linkage
    check "$linkage: beside another Rust archive" other_rust_archive
    check "$linkage: ahead of a bigger shared library" ahead_of_a_bigger_library so
    check "$linkage: ahead of a bigger static library" ahead_of_a_bigger_library a
    check "$linkage: valgrind" under_valgrind
    plug_in_programs $linkage
    check "$linkage: plug-ins without underscores" plug_ins_get_their_own -fno-underscoring
    check "$linkage: plug-ins that leave no frame" plug_ins_that_leave_no_frame
    check "$linkage: a plug-in's units" units_of_a_plug_in 3
    check "$linkage: units under a C main program" units_under_a_c_main_program
    check "$linkage: units with the X04BAF that we ship" units_of_a_program 3 "$root/include/x04baf.f90"
    check "$linkage: the file of an unknown runtime" the_file_of_an_unknown_runtime
done

for linkage in shared shared64; do
    use $linkage
    unloading_programs $linkage
done

use archive
if can_run_set_gid 2>/dev/null; then
    check "a set-gid program ignores the environment" privileged_program
else
    skip "a set-gid program, which this user cannot make here"
fi

use shared
check "the output shown in README.md" the_output_in_the_readme
check "the C program of docs/tutorial.md" the_c_program_of_the_tutorial
check "the Rust program of docs/tutorial.md" the_rust_program_of_the_tutorial
check "the Fortran program of docs/tutorial.md" the_fortran_program_of_the_tutorial
check "the robust fit of docs/tutorial.md" the_robust_fit_of_the_tutorial
check "the program of docs/fortran.md" the_program_of_the_fortran_manual
check "the C program of docs/calling.md" the_c_program_of_the_reference
check "names without an underscore" fortran_program published.f -fno-underscoring
check "one system call for each line on standard error" one_system_call_for_each_line
check "BOXNEWTON_TRACE and BOXNEWTON_STRATEGY" environment
for library in "$release/libboxnewton.so" "$dist/libboxnewton.so" "$dist/libboxnewton64.so"; do
    check "${library#"$target/"} exports our interface and nothing else" exports_only_the_interface "$library"
    check "${library#"$target/"} keeps no plug-in loaded" binds_only_to_the_system "$library"
done

check "examples/least_squares.f90" the_example_of_the_module
check "small_stack.c" c_program small_stack.c
check "module_boxnewton.f90, on threads" the_module_on_threads
check "module_boxnewton.f90, under valgrind" the_module_under_valgrind
# The module suits either library, whatever the width of the program's integers.
width=(-fdefault-integer-8)
check "module_boxnewton.f90, wide with libboxnewton" the_module "${strict[@]}"
use shared64
width=()
check "module_boxnewton.f90, narrow with libboxnewton64" the_module "${strict[@]}"

link=("$dist/libboxnewton.a")
check "the installed archive, beside one built with LTO" other_rust_archive -C lto
check "the installed archive leaves the program any routine" any_routine_may_be_the_programs_own "${link[@]}"
check "the installed archive leaves the program its libm" c_program own_libm.c
check "the installed archive is under 10 MB" test "$(wc -c <"$dist/libboxnewton.a")" -lt 10000000
report
