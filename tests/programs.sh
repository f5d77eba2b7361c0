# shellcheck shell=bash disable=SC2154
# The checks by real programs that hold on every platform. Whoever sources this sets `root`, and
# then for each way of linking sets `link` and `width` and calls `portable_programs`.

unset BOXNEWTON_TRACE BOXNEWTON_STRATEGY
fortran=$root/fortran_tests c=$root/c_tests manual=$root/../shared/manual
# A cross-build sets these two.
emulator=() program=./a.out
# Flags for the libraries, and for Fortran's integers.
link=() width=()
strict=('-ffpe-trap=invalid,zero,overflow,underflow' -finit-real=snan -fcheck=all)

# A callback must declare arguments that it has no use for.
fc() { "${FC:-gfortran}" -g -O1 -Wall -Wextra -Werror -Wno-unused-dummy-argument "${width[@]}" "$@"; }
c_flags=(-g -O1 -Wall -Wextra -Werror -pedantic -Wno-unused-parameter -frounding-math -pthread -I"$root/include")
c99() { "${CC:-cc}" -std=c99 "${c_flags[@]}" ${width:+-DBOXNEWTON_ILP64} "$@" -lm; }
cxx() { "${CXX:-c++}" -std=c++11 "${c_flags[@]}" ${width:+-DBOXNEWTON_ILP64} "$@"; }

# The limit turns a deadlock into a failure.
run() { timeout 600 "${emulator[@]}" "$program"; }
same() { diff --strip-trailing-cr "$@"; }

# both_strategies: the program must succeed with nothing on standard error, such as a note at STOP.
both_strategies() {
    for strategy in default classic; do
        BOXNEWTON_STRATEGY=$strategy run 2>errors || { cat errors; false; }
        same /dev/null errors
    done
}

# object COMPILER FILE FLAG...: prints the path of the object, which is compiled only once.
object() {
    local folder
    folder=$scratch/objects/$(echo "${FC:-} ${width[*]} $*" | cksum | tr -d ' ')
    if [ ! -e "$folder/object.o" ]; then
        mkdir -p "$folder"
        if [ "$1" = fc ]; then (cd "$folder" && fc -fsyntax-only "$root/include/nag_library.f90"); fi
        (cd "$folder" && "$@" -c -o object.o)
    fi >&2
    echo "$folder/object.o"
}

# build_fortran FILE FLAG...: also links the objects in `also`.
build_fortran() {
    fc "${@:2}" "$(object fc "$fortran/$1" "${@:2}")" "$(object fc "$fortran/support.f90" "${@:2}")" \
        ${also:+"$also"} "${link[@]}"
}

fortran_program() {
    build_fortran "$@"
    both_strategies
}

# with_the_module SOURCE FLAG...: builds a program that uses `boxnewton`. Only the program is compiled
# with the flags in `openmp`, since they would hide any static storage in the module. This also links
# the object in `also`.
with_the_module() {
    local module
    module=$(object fc "$root/include/boxnewton.f90" "${@:2}")
    fc "${@:2}" ${openmp:+"$openmp"} "$(object fc "$1" "${@:2}" ${openmp:+"$openmp"} -I"${module%/*}")" \
        "$module" ${also:+"$also"} "${link[@]}"
}

# build_module_test FLAG...
build_module_test() {
    local also
    also=$(object fc "$fortran/support.f90" "$@")
    with_the_module "$fortran/module_boxnewton.f90" "$@"
}

# the_module FLAG...
the_module() {
    build_module_test "$@"
    both_strategies
}

# c_program FILE ARCHIVE...
c_program() {
    c99 "$(object c99 "$c/$1")" "${@:2}" "${link[@]}"
    both_strategies
}

cxx_program() {
    cxx "$(object cxx "$c/$1")" "${link[@]}"
    both_strategies
}

fortran_messages() {
    build_fortran messages.f90
    exits 1 run >output 2>errors
    same "$fortran/messages.expected" output
    [ "$(grep -c '^ \*\* ' errors)" -eq 3 ]
}

records_as_write_makes_them() {
    for folder in ours model; do
        mkdir $folder
        (
            cd $folder || exit
            if [ $folder = model ]; then also=$(object fc "$fortran/writing_x04baf.f90"); fi
            build_fortran records.f90
            exits 1 run >output 2>errors
            rm "$program"
        )
    done
    diff -r model ours
    grep 'by X04BAF' ours/fort.23
    grep 'hard failure' ours/unclosed
}

refused_records() {
    build_fortran refused_records.f90
    run 2>errors || { cat errors; false; }
    same "$fortran/refused_records.expected" errors
}

c_messages() {
    c99 "$(object c99 "$c/messages.c")" "${link[@]}"
    exits 1 run >output 2>&1
    same "$c/messages.expected" output
    [ "$(run 2>/dev/null | wc -l)" -eq 2 ]
}

own_spellings() {
    local names
    for names in "x04aaf x04baf" "X04AAF X04BAF" "x04aaf_ X04BAF"; do
        c99 -DASK="${names% *}" -DWRITE="${names#* }" "$c/own_spelling.c" "${link[@]}"
        both_strategies
    done
}

threads() { OMP_STACKSIZE=${least_stack:-64K} fortran_program "$1" -fopenmp; }

examples() {
    fc "$root/examples/minimise.f" "${link[@]}"
    gives_the_answer run
    c99 "$root/examples/minimise.c" "${link[@]}"
    gives_the_answer run
}

# The values are those of SciPy's curve_fit on the same data, in nanometres.
spectral_line() {
    fc -fsyntax-only "$root/include/nag_library.f90"
    fc "$root/examples/spectral_line.f90" "${link[@]}"
    run >printed
    grep -q '^height  *1.20642E-16 +- 1.7E-18' printed
    grep -q '^centre  *6.56276E-07 +- 3.8E-12' printed
    grep -q '^continuum  *1.91758E-17 +- 8.0E-19' printed
}

# The two programs of the E04KDF document are not ours, so they are not held to our warnings.
manual_example() {
    "${FC:-gfortran}" "${width[@]}" "$manual/e04kdfe.f" "${link[@]}"
    run 2>errors | tr -d '\r' | tr -s ' ' >output
    same /dev/null errors
    exits 1 grep 'Error exit' output
    for figures in ' 2.4338$' ' 1.0000 -0.0852 0.4093 1.0000$' '^ 2.953E-01 .* 5.907E+00$' ' -2 1 2 -2$' ' 0.2098E+03 0.4738E+02 '; do
        grep -- "$figures" output
    done
}

manual_wrapper() {
    "${FC:-gfortran}" "${width[@]}" -c "$manual/unckdf.f"
    also=unckdf.o build_fortran wrapper_driver.f90
    run | tr -d '\r' | grep -x solved
}

# message_programs LABEL
message_programs() {
    check "$1: messages.f90" fortran_messages
    check "$1: records.f90, beside an X04BAF that makes a WRITE" records_as_write_makes_them
    check "$1: refused_records.f90" refused_records
    # A wholly static program cannot have OpenMP.
    if [[ $1 != *static ]]; then check "$1: threaded_records.f90" threads threaded_records.f90; fi
}

# portable_programs LABEL. Each program named check_* judges itself, and needs no entry here.
portable_programs() {
    local path name
    for path in "$fortran"/{published.f,odd_caller.f90,own_utilities.f90,hard_cases.f90,module_names.f90} \
        "$fortran"/check_* "$c"/routines.c "$c"/exception.cpp "$c"/check_*; do
        name=${path##*/}
        case $name in
            *.f | *.f90) check "$1: $name, with traps" fortran_program "$name" "${strict[@]}" ;;
            *.c) check "$1: $name" c_program "$name" ;;
            *.cpp) check "$1: $name" cxx_program "$name" ;;
        esac
    done
    check "$1: hard_cases.f90, without traps" fortran_program hard_cases.f90
    if [[ $1 != *static ]]; then check "$1: threads.f90" threads threads.f90; fi
    check "$1: module_boxnewton.f90, with traps" the_module "${strict[@]}"
    message_programs "$1"
    check "$1: messages.c" c_messages
    check "$1: own_spelling.c" own_spellings
    check "$1: examples" examples
    check "$1: the spectral line" spectral_line
    if [ -e "$manual/e04kdfe.f" ]; then
        check "$1: the manual's example, unchanged" manual_example
        check "$1: the manual's wrapper, unchanged" manual_wrapper
    else
        skip "$1: the manual's two programs, since ../shared/manual is not there"
    fi
}
