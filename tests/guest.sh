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
