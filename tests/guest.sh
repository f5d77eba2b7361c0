# shellcheck shell=bash disable=SC2154
# The checks, on Linux, of plug-ins and of whose units are whose. Source this after `programs.sh`.

# What a system LAPACK does to a program, whichever compiler built it.
with_libgfortran=("-Wl,--no-as-needed" "$(gfortran -print-file-name=libgfortran.so)")

# plug_in NUMBER FLAG...
plug_in() { fc -fPIC -shared -DCENTRE="$1" "$fortran/plug_in.F90" "${link[@]}" "${@:2}" -o "$1.so"; }

# host SCOPE PLUG_IN...: prints one line for each, and insists that a second round gives the same.
host() {
    c99 "$(object c99 "$c/plug_in_host.c")" -ldl -o host
    ./host "$@" 2>errors | grep 'records$' >rounds
    head -n $(($# - 1)) rounds | tee round
    cat round round | cmp - rounds
}

# plug_ins_get_their_own FLAG...
plug_ins_get_their_own() {
    plug_in 2 "$@"
    plug_in 3 "$@"
    host local ./2.so ./3.so | same - <(printf '%s\n' '2 2 2 2, 3 records' '3 3 3 3, 3 records')
    # The loader gives even the second one's own calls of X04BAF to the first, so only X is compared.
    host global ./2.so ./3.so | cut -d, -f1 | same - <(printf '%s\n' '2 2 2 2' '3 3 3 3')
}

# a_plug_in_without_callbacks TEXT_OF_THE_MESSAGE
a_plug_in_without_callbacks() {
    plug_in 0
    plug_in 2
    host local ./2.so ./0.so | same - <(printf '%s\n' '2 2 2 2, 3 records' '-1 -1 -1 -1, 0 records')
    host local ./0.so ./2.so | same - <(printf '%s\n' '-1 -1 -1 -1, 0 records' '2 2 2 2, 3 records')
    ./host local ./2.so ./0.so >output 2>&1
    tr -d '\n*' <output | tr -s ' ' | grep "no subroutine FUNCT1(N, XC, FC)$1"
}

# Whether the call becomes a jump is the compiler's choice, so the second may succeed or be refused.
plug_ins_that_leave_no_frame() {
    local centre
    for centre in 2 3; do c99 -O2 -fPIC -shared -DCENTRE=$centre "$c/tail_call.c" "${link[@]}" -o $centre.so; done
    c99 "$c/tail_call.c" -ldl
    ./a.out ./2.so | grep -x 2
    ./a.out ./2.so ./3.so | grep -xE '3|-1'
}

# Only the entry point is exported. This needs the archive.
plug_ins_that_hide_their_names() {
    echo '{ global: run_plug_in; local: *; };' >script
    plug_in 2 -Wl,--version-script=script
    plug_in 3 -Wl,--version-script=script
    host global ./2.so ./3.so | same - <(printf '%s\n' '2 2 2 2, 3 records' '3 3 3 3, 3 records')
}

# c_plug_in FILE FLAG...
c_plug_in() { c99 -fPIC -shared "${@:2}" "$c/rebuilt_plug_in.c" "${link[@]}" -o "$1"; }

# reloading_host STEP...: with 2.so as a.so, and 3.so as its rebuilt form.
reloading_host() {
    [ -e reloading_host ] || c99 "$(object c99 "$c/reloading_host.c")" -ldl -o reloading_host
    cp 2.so a.so
    cp 3.so a.so.new
    ./reloading_host "$@"
}

# rebuilds SCOPES_OF_A SCOPES_OF_B LINE...: a.so prints these lines over its two runs, whichever of the
# two plug-ins is opened first. b.so keeps our library loaded.
rebuilds() {
    local a b
    for a in $1; do
        for b in $2; do
            echo "a is $a, and b is $b"
            reloading_host "$a" a "$b" b run a rebuild a "$a" a run a | same - <(printf '%s\n' "${@:3}")
            reloading_host "$b" b "$a" a run a rebuild a "$a" a run a | same - <(printf '%s\n' "${@:3}")
        done
    done
}

# a_rebuilt_plug_in FLAG
a_rebuilt_plug_in() {
    local version
    c_plug_in b.so
    for version in 2 3; do c_plug_in $version.so -DVERSION=$version "$1"; done
    rebuilds 'local global' 'local global' '2 2 2 2 2 2, unit 6' '3 3 3 3 3 3, unit 6'
    c_plug_in b.so -DVERSION=7 "$1"
    rebuilds 'local global' local '2 2 2 2 2 2, unit 6' '3 3 3 3 3 3, unit 6'
}

a_rebuilt_plug_in_with_its_own_units() {
    local version
    c_plug_in b.so
    for version in 2 3; do c_plug_in $version.so -DVERSION=$version -DOWN_UNITS; done
    rebuilds local local '2 2 2 2 2 2, unit 2' '3 3 3 3 3 3, unit 3'
    # Our X04AAF stays global, so the second version's own calls would reach that one.
    reloading_host global a local b run a rebuild a global a run a |
        same - <(printf '%s\n' '2 2 2 2 2 2, unit 2' '3 3 3 3 3 3, unit 6')
}

# fortran_plug_ins FLAG
fortran_plug_ins() {
    local version
    for version in 2 3; do
        fc -fPIC -shared -DVERSION=$version "$1" "$fortran/rebuilt_plug_in.F90" "${link[@]}" -o $version.so
    done
}

a_rebuilt_plug_in_in_fortran() {
    c_plug_in b.so
    fortran_plug_ins -O1
    rebuilds 'local global' 'local global' 2 2 2 3 3 3
}

the_first_plug_in_needs_no_frame() {
    fortran_plug_ins -O2
    reloading_host local a run a | same - <(printf '%s\n' 2 2 2)
}

# b.so has global routines, and is not linked with us. a.so uses them only where its own calls would.
plug_ins_that_are_kept_apart() {
    local version scope
    for version in 2 3; do c_plug_in $version.so -DVERSION=$version -DOWN_UNITS; done
    c99 -fPIC -shared -DVERSION=7 -DOWN_UNITS -DUNLINKED "$c/rebuilt_plug_in.c" -o b.so
    for scope in deep apart; do
        reloading_host global b $scope a run a | grep -x '2 2 2 2 2 2, unit 2'
    done
    reloading_host global b local a run a | grep -x '2 2 2 2 2 0, unit 0'
    reloading_host local a global b run a | grep -x '2 2 2 2 2 2, unit 2'
}

# binds_only_to_the_system LIBRARY: any name that this prints is missing from `program_shared.c`.
binds_only_to_the_system() {
    readelf -rW "$1" | awk '/^[0-9a-f]+ / && NF > 4 { print $5 }' >bound
    grep -x __wrap_funct1_ bound
    exits 1 grep -Ev '@|^(__wrap_|_ITM_|__gmon_start__|__cxa_thread_atexit_impl|gettid|statx)' bound
}

# unloading_programs LABEL
unloading_programs() {
    local name
    for name in x04baf_ x04baf X04BAF boxnewton_x04baf_; do
        check "$1: a rebuilt plug-in, with $name" a_rebuilt_plug_in -DWRITER=$name
    done
    check "$1: a rebuilt plug-in, with its own units" a_rebuilt_plug_in_with_its_own_units
    check "$1: a rebuilt plug-in, in Fortran" a_rebuilt_plug_in_in_fortran
    check "$1: a rebuilt plug-in, with a static runtime" a_rebuilt_plug_in -DOWN_RUNTIME
    check "$1: the first plug-in needs no frame" the_first_plug_in_needs_no_frame
    check "$1: plug-ins that are kept apart" plug_ins_that_are_kept_apart
}

# expect_units LINES COMMAND...: each unit of `write_on_units.f90` has its own two records, and LINES
# of ours between them. The rest of ours are on standard error.
expect_units() {
    local file
    exits 1 "${@:2}" >output 2>errors
    for file in output named fort.23; do
        { echo before && awk -v n="$1" 'NR > 1 && NR <= n + 1' "$fortran/messages.expected" && echo after; } | same - $file
    done
    [ "$(grep -c '^ \*\* ' errors)" -eq $((9 - 3 * $1)) ]
    grep -x 'still in a buffer' unclosed
}

# units_of_a_program LINES FLAG_OR_SOURCE...
units_of_a_program() {
    fc "${@:2}" "$fortran"/{own_units,write_on_units,support}.f90 "${link[@]}" "${with_libgfortran[@]}"
    expect_units "$1" ./a.out
}

# units_of_a_plug_in LINES FLAG_OR_SOURCE...: the first plug-in is C, and binds our references.
units_of_a_plug_in() {
    c99 -fPIC -shared "$c/ahead.c" "$c/bigger_library.c" "${link[@]}" -o first.so
    fc -fPIC -shared "${@:2}" "$fortran"/{write_on_units,support}.f90 "${link[@]}" "${with_libgfortran[@]}" -o units.so
    c99 "$(object c99 "$c/plug_in_host.c")" -ldl -o host
    expect_units "$1" ./host local ./first.so ./units.so
}

units_under_a_c_main_program() {
    fc "$(object c99 "$c/own_units.c")" "$fortran"/{write_on_units,support}.f90 "${link[@]}"
    expect_units 3 ./a.out
}

the_file_of_an_unknown_runtime() {
    c99 "$c/kept_file.c" "${link[@]}" "${with_libgfortran[@]}"
    ./a.out 2>errors
    printf '%s\n' before after | same - fort.23
    grep -x 'a record' errors
}

# plug_in_programs LABEL
plug_in_programs() {
    check "$1: plug-ins get their own callbacks" plug_ins_get_their_own
    local why=', and any that is loaded may be another'
    if [[ $1 == *archive* ]]; then
        why=' was found'
        check "$1: plug-ins that hide their names" plug_ins_that_hide_their_names
    fi
    check "$1: a plug-in without callbacks gets no other's" a_plug_in_without_callbacks "$why"
}
