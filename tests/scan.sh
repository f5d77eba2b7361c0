#!/usr/bin/env bash
# Tries boxnewton-scan on sources, objects and linked programs, under each awk. Run by `make test-scan`.
# In the sources of tests/scan, each name that begins with G01 is a decoy, which must not be listed.
set -u
root=$(cd "$(dirname "$0")/.." && pwd)
# shellcheck source=tests/tally.sh
source "$root/tests/tally.sh"
target=${TARGET:-$root/target} only=${1:-}
dist=$target/dist sources=$root/tests/scan example=$root/examples/minimise.f
ours=(-L"$dist" -lboxnewton "-Wl,-rpath,$dist")
unset LD_LIBRARY_PATH LD_PRELOAD

fc() { "${FC:-gfortran}" "$@"; }

# scan STATUS ARGUMENT...: leaves its output in the files `list` and `errors`.
scan() {
    local status=0
    "${shell[@]}" "$root/scan/boxnewton-scan" "${@:2}" >list 2>errors || status=$?
    cat list errors
    [ $status -eq "$1" ]
}

# are VERDICT NAME...: those, and no others, have that verdict in the list.
are() { [ "$(sed -n "s/^\([A-Za-z0-9_]*\)   *$1\( .*\)*$/\1/p" list | xargs)" = "${*:2}" ]; }

# routine NAME STATEMENT...: prints a subroutine that suits either form.
routine() { printf '      %s\n' "subroutine $1" "${@:2}" end; }
main_program() { printf '      %s\n' "$@" end; }

# Stands for NAG's library, with some routines that we serve and one that we do not.
make_old_library() {
    mkdir old
    for name in e04kdf d01ajf; do routine $name >$name.f; done
    fc -fPIC -c e04kdf.f d01ajf.f
    ar rc old/libnag.a e04kdf.o d01ajf.o
    fc -shared e04kdf.o d01ajf.o -o old/libnag.so
}

# Sources

fixed_names=(A02AAF C05NBF D01AJF D02BBF D02EJX E02BAF E04UCF E04UDM F02AAF F04ATF F06EJF G05CCF M01CAF S15ABF
    S17AEF S18AEF X06AAF)

fixed_form() {
    scan 1 "$sources/fixed.f"
    are served X02AJF
    are 'not served' "${fixed_names[@]}"
    grep '^C05NBF .*/fixed.f:16 .*MINPACK' list
    grep '^D02EJX .*/fixed.inc:3 ' list
    for pair in D01AJF:QUADPACK E02BAF:FITPACK F04ATF:LAPACK E04UCF:SLSQP; do grep "^${pair/:/.*}" list; done
    [ ! -s errors ]
}

free_form() {
    scan 1 "$sources/free.f90"
    are served X02AJF
    are 'not served' C05NBF D01AJF D02EJX E02BAF M01CAF S15ABF S17AEF X06AAF
    are 'your own' S14AAF
}

# The compiler leaves out only a routine that is named in EXTERNAL and never used.
agrees_with_the_compiler() {
    for file in fixed.f free.f90; do
        scan 1 "$sources/$file"
        awk '/ served  / { print $1 }' list >from_source
        fc -w -fopenmp -c "$sources/$file" -o compiled.o
        scan 1 compiled.o
        awk '/ served  / { print $1 }' list >from_object
        if [ $file = fixed.f ]; then sed -i /D02EJX/d from_source; fi
        diff from_source from_object
    done
}

margins() {
    scan 1 "$sources/wide.f"
    are 'not served' D01AJF S15ABF S17AEF
    scan 1 --columns 72 "$sources/wide.f"
    are 'not served' D01AJF
    printf '%-80s%s\n' '      X = 1' '+ S15ABF(X, I)' >apart.f
    scan 0 apart.f
    scan 1 --columns=132 apart.f
    are 'not served' S15ABF
}

forms_against_the_name() {
    cp "$sources"/fixed.inc .
    cp "$sources/fixed.f" fixed.f90
    scan 1 fixed.f90
    are 'not served' "${fixed_names[@]}"
    cp "$sources/free.f90" free.f
    scan 1 free.f
    are 'not served' C05NBF D01AJF D02EJX E02BAF M01CAF S15ABF S17AEF X06AAF
}

line_ends() {
    cp "$sources"/* .
    scan 1 .
    mv list plain
    sed -i 's/$/\r/' ./*.*
    scan 1 .
    diff plain list
}

modules_and_long_names() {
    scan 1 "$sources/modules.f90"
    are served E04JYF E04KDF X02AJF
    are 'not served' C05QBF E04UDM nagf_math_pi nagf_opt_nlp1_solve nagf_quad_dim1_fin_general
    grep 'nagf_math_pi.*needs USE nag_library' list
    grep 'nagf_opt_nlp1_solve.*SLSQP' list
}

preprocessed() {
    scan 1 "$sources/preprocessed.F"
    are served E04KDF
    are 'not served' C05NBF D01AJF D01AKF E04KDE
    grep 'E04KDE.*Single precision: convert to E04KDF' list
}

include_files() {
    mkdir src 'shared parts'
    routine fit "include 'calls.inc'" >src/fit.f
    echo '      call d01ajf' >'shared parts/calls.inc'
    scan 2 src/fit.f
    grep 'src/fit.f:2 includes calls.inc, which was not found' errors
    grep 'not everything could be read' list
    scan 1 -I 'shared parts' src/fit.f
    are 'not served' D01AJF
    scan 1 .
    are 'not served' D01AJF
    echo "      include 'calls.inc'" >>'shared parts/calls.inc'
    scan 2 .
    grep 'includes calls.inc within itself' errors
}

c_and_cpp() {
    scan 1 "$sources/caller.c"
    are served X02AJF
    are 'not served' C05NBF D01AJF D01AKF E02BAF e04hcc e04ucc E04UCF E04UDM F04ATF nag_opt_lp
    are 'your own' M01CAF S14AAF
    grep "e04hcc.*NAG's C library: call e04hcf_" list
    scan 1 "$sources/caller.cpp"
    are 'not served' C05NBF D01AJF
    are 'your own' M01CAF
    scan 0 "$root/include/boxnewton.h"
    grep -x 'No call of a NAG routine was found.' list
}

serves_what_the_library_exports() {
    nm -D --defined-only "$dist/libboxnewton.so" | awk '$3 ~ /^[A-Z]/ { print $3 }' | LC_ALL=C sort >exported
    mapfile -t names <exported
    main_program "${names[@]/#/call }" >all.f
    scan 0 all.f
    are served "${names[@]}"
    grep -x E04KDF exported

    mapfile -t names < <(grep -o 'nagf_[a-z0-9_]*' "$root/include/nag_library.f90")
    main_program 'use nag_library' "${names[@]/#/call }" >long.f90
    scan 0 long.f90
    grep '^E04KDF' list
}

own_routines() {
    main_program 'call d01ajf' 'call x04aaf' 'call c05nbf' >main.f
    { routine d01ajf && routine x04aaf; } >own.f
    echo 'void c05nbf_(void) {}' >own.c
    fc -c own.f
    ar rc libown.a own.o
    fc -shared -fPIC own.f -o libown.so
    for own in own.f own.o libown.a libown.so; do
        scan 0 main.f $own own.c
        are 'not served'
        grep "^D01AJF  your own  .*main.f:1 .*Defined in $own" list
        scan 0 --stubs main.f $own own.c
        exits 1 grep subroutine list
    done

    # These cannot be reached from another file.
    main_program contains 'subroutine d01ajf' 'end subroutine' >inner.f90
    echo 'static void c05nbf_(void) {}' >inner.c
    scan 1 main.f inner.f90 inner.c
    are 'not served' C05NBF D01AJF
}

# Compiled files

objects_and_archives() {
    echo 'void d01ajf_(), c05nbf(), E02BAF(), e04kdf(), E04HCF(), x02ajf__(), E04ucf(); extern int g01aaf;
        int f(void) { d01ajf_(); c05nbf(); E02BAF(); e04kdf(); E04HCF(); x02ajf__(); E04ucf(); return g01aaf; }' >a.c
    echo 'int g01aaf = 1;' >b.c
    cc -c a.c b.c
    ar rc 'lib both.a' a.o b.o
    ar rcT thin.a a.o b.o
    for files in a.o:b.o 'lib both.a' thin.a; do
        IFS=: read -ra files <<<"$files"
        scan 1 "${files[@]}"
        are served E04HCF E04KDF
        are 'not served' C05NBF D01AJF E02BAF X02AJF
    done
}

shared_libraries_in_order() {
    make_old_library
    fc "$example" "${ours[@]}" -Wl,--no-as-needed -Lold -lnag "-Wl,-rpath,$PWD/old" -o right
    scan 0 right
    grep -F "E04KDF  served      right  From $dist/libboxnewton.so.0." list
    fc "$example" -Lold -lnag "-Wl,-rpath,$PWD/old" "${ours[@]}" -o wrong
    scan 3 wrong
    grep -F "E04KDF  served      wrong  From $PWD/old/libnag.so, NOT from boxnewton." list
    grep 'E04HCF .*From .*libboxnewton.so.0' list
    LD_PRELOAD=$dist/libboxnewton.so.0 scan 0 wrong
}

# as_the_loader_does PROGRAM: it is our own program, so ldd may be trusted with it.
as_the_loader_does() {
    scan 0 "$1"
    [ "$(sed -n 's/^E04KDF.*From \(.*\)\.$/\1/p' list)" -ef \
        "$(ldd "$(readlink -f "$1")" | sed -n 's/.*libboxnewton.so.0 => \(.*\) (.*/\1/p')" ]
}

# shellcheck disable=SC2016 # The loader expands $ORIGIN.
the_loaders_search() {
    mkdir bin 'run path' set foreign
    for folder in 'run path' set; do cp "$dist/libboxnewton.so.0" "$folder"; done
    # The word size is at byte 4.
    cp "$dist/libboxnewton.so.0" foreign
    printf '\1' | dd of=foreign/libboxnewton.so.0 bs=1 seek=4 conv=notrunc
    for tags in enable disable; do
        fc "$example" -L"$dist" -lboxnewton "-Wl,--$tags-new-dtags,-rpath,"'$ORIGIN/../run path' -o bin/$tags
        ln -s bin/$tags .
        as_the_loader_does $tags
        LD_LIBRARY_PATH=foreign:$PWD/set as_the_loader_does $tags
    done
}

through_a_library_of_the_program() {
    routine fit 'call e04kdf' >fit.f
    main_program 'call fit' >main.f
    fc -shared -fPIC fit.f "${ours[@]}" -o libfit.so
    fc main.f -L. -lfit "-Wl,-rpath,$PWD"
    for file in a.out libfit.so; do
        scan 0 $file
        are served E04KDF
    done
}

a_lost_library() {
    fc "$example" -L"$dist" -lboxnewton
    # An installed boxnewton must not stand in for it.
    sed -i 's/libboxnewton\.so\.0/libboxnewton.so.X/' a.out
    scan 3 a.out
    grep 'E04KDF .*In no library' list
    grep -x 'a.out needs libboxnewton.so.X, which the loader will not find.' list
}

archives_in_order() {
    make_old_library
    for flags in -pie -static -Wl,--gc-sections; do
        fc "$example" "$dist/libboxnewton.a" old/libnag.a $flags -o right
        scan 0 right
        grep 'E04KDF .*Linked in from boxnewton' list
        fc "$example" old/libnag.a "$dist/libboxnewton.a" $flags -o wrong
        scan 3 wrong
        grep 'E04KDF .*Linked in, NOT from boxnewton' list
        grep 'E04HCF .*Linked in from boxnewton' list
    done
    fc "$example" "$target/release/libboxnewton.a"
    scan 0 a.out
    grep 'E04KDF .*probably from boxnewton' list

    main_program 'call d01ajf' >main.f
    fc main.f old/libnag.a
    scan 1 a.out
    grep 'D01AJF  not served .*Linked in. Try QUADPACK' list
    scan 1 main.f old/libnag.a
    grep 'old/libnag.a is left out' errors
    cp "$root/include/nag_library.f90" .
    scan 1 main.f nag_library.f90
    grep -x '0 served, 1 not served, 0 your own.' list
}

stripped_programs() {
    fc -s "$example" "${ours[@]}"
    scan 0 a.out
    are served E04HCF E04KDF
    grep 'a.out is stripped' errors
    for flags in -pie -static; do
        fc -s $flags "$example" "$dist/libboxnewton.a"
        scan 2 a.out
        grep 'a.out is stripped.*Scan its sources or its objects' errors
    done
}

nothing_is_run() {
    echo '#include <stdio.h>
        __attribute__((constructor)) static void start(void) { fopen("ran", "w"); }' >start.c
    cc -shared -fPIC start.c -o libstart.so
    fc "$example" start.c "${ours[@]}" -Wl,--no-as-needed -L. -lstart "-Wl,-rpath,$PWD,--audit,$PWD/libstart.so"
    scan 0 a.out libstart.so
    [ ! -e ran ]
    ./a.out
    [ -e ran ]
}

# Stubs

stubs_stop_the_program() {
    main_program 'double precision s15abf, x02ajf' 'read *, i' 'if (i == 1) call d01ajf(i)' \
        'if (i == 2) print *, s15abf(i)' 'print *, x02ajf() > 0' >main.f
    scan 0 --stubs main.f
    grep 'D01AJF  not served' errors
    mv list stubs.f
    fc main.f stubs.f "${ours[@]}"
    echo 0 | ./a.out | grep T
    for pair in 1:D01AJF 2:S15ABF; do
        exits 1 timeout 60 ./a.out <<<"${pair%:*}" 2>stopped
        grep "NAG stub ${pair#*:} was called" stopped
    done

    # A stub is not the program's own routine.
    fc -c stubs.f
    for file in stubs.f stubs.o a.out; do
        scan 1 main.f $file
        grep 'D01AJF  not served .*Has a stub' list
    done
}

stubs_of_every_spelling() {
    local long=nag_opt_a_name_as_long_as_any_that_is_taken1
    echo "void d01ajf_(), D01AJF(), c05nbf(), e04ucc(), $long();
        int main(int n, char **v) { if (n > 1) { $long(); d01ajf_(); D01AJF(); c05nbf(); e04ucc(); } }
#ifdef CAPITALS
#define SOLVE C05NBF
#endif" >main.c
    routine more 'call e02baf' "call ${long%1}2" 'call nagf_quad_dim1_fin_general' >more.f90
    scan 0 --stubs main.c more.f90
    grep 'C05NBF has no stub, since c05nbf has one' errors
    for form in f f90; do
        cp list stubs.$form
        fc -std=f2008 -Wall -Wextra -pedantic -Werror -c stubs.$form
        fc main.c more.f90 stubs.o
        ./a.out
        exits 1 ./a.out go 2>stopped
        grep "NAG stub $long was called" stopped
    done
}

# The command

odd_paths() {
    local name
    for name in 'a b.f' "it's.f" 'x=1.f' '-n.f' 'back\nslash.f' '*.f' 'é.f'; do
        mkdir "in $name"
        routine fit "include 'calls.inc'" | tee -- "$name" >"in $name/fit.f"
        echo '      call d01ajf' | tee calls.inc >"in $name/calls.inc"
        fc -c "./$name" -o "./$name.o"
        for given in "$name" "$name.o" "in $name"; do
            scan 1 -- "$given"
            are 'not served' D01AJF
        done
    done
}

folders() {
    mkdir -p tree/deep tree/.hidden empty
    routine a 'call d01ajf' >tree/deep/A.FOR
    routine b 'call g01aaf' | tee tree/.hidden/b.f >tree/notes.txt
    echo 'void f(void) { c05nbf_(); }' >tree/f.c
    : >tree/empty.f
    scan 1 tree
    are 'not served' C05NBF D01AJF
    scan 0 tree/empty.f
    scan 2 empty
    grep 'empty holds no source' errors
}

files_that_cannot_be_read() {
    : >empty.o
    echo text >notes.txt
    printf 'a\0b' >data.f
    printf 'MZ\0\0' >prog.exe
    ln -s nowhere dangling.f
    mkfifo pipe.f
    fc -c "$example" -o whole.o
    head -c 200 whole.o >cut.o
    fc whole.o "${ours[@]}"
    head -c 200 a.out >cut.out
    ar rc mixed.a whole.o notes.txt
    for file in absent.f empty.o notes.txt data.f prog.exe dangling.f pipe.f cut.o cut.out mixed.a; do
        scan 2 $file "$example"
        grep "^boxnewton-scan: $file " errors
        are served E04HCF E04KDF
    done
    NM=no-such-nm scan 2 whole.o
    grep 'no-such-nm is needed to read whole.o' errors
}

wrong_commands() {
    scan 0 --help
    grep ^Usage list
    scan 2
    grep ^Usage errors
    scan 2 --stub "$example"
    grep 'no option --stub' errors
    scan 2 --columns wide "$example"
    grep "'wide', but it needs a whole number" errors
    scan 2 "$example" -I
    grep 'needs a folder' errors
    scan 2 $'two\nlines.f'
    grep 'no tab or line break' errors
    AWK=false scan 2 "$example"
}

for AWK in mawk gawk 'busybox awk'; do
    export AWK
    case $AWK in
        mawk) shell=(sh) ;;
        gawk) shell=(bash --posix) ;;
        *) shell=(busybox sh) ;;
    esac
    for test in fixed_form free_form agrees_with_the_compiler margins forms_against_the_name line_ends \
        modules_and_long_names preprocessed include_files c_and_cpp serves_what_the_library_exports own_routines \
        objects_and_archives shared_libraries_in_order the_loaders_search through_a_library_of_the_program \
        a_lost_library archives_in_order stripped_programs nothing_is_run stubs_stop_the_program \
        stubs_of_every_spelling odd_paths folders files_that_cannot_be_read wrong_commands; do
        check "scan, $AWK: ${test//_/ }" $test
    done
done
report
