# shellcheck shell=bash disable=SC2154
# Follows the recipes of the docs as a porter would, with the commands read from the pages.
# Whoever sources this sets `root`, `examples` and `prefix`.

# block PAGE HEADING NUMBER: prints that code block of the section, and fails if there is none.
block() {
    awk -v heading="$2" -v wanted="$3" '
        /^```/ { inside = !inside; count += inside; next }
        !inside && sub(/^#+ /, "") { in_section = $0 == heading; count = 0 }
        inside && in_section && count == wanted { print; found = 1 }
        END { exit !found }' "$root/docs/$1"
}

# follow PAGE HEADING NUMBER
follow() {
    local commands
    commands=$(block "$@")
    PREFIX=$prefix PATH=$prefix/bin:$PATH sh -ec "$commands"
}

# A NAG installation whose E04KDF gives no answer, and whose module no compiler can read.
make_old_nag() {
    mkdir -p nag/lib nag/modules
    printf '      %s\n' 'subroutine e04kdf' end 'subroutine e04hcf' end >nag/old.f
    gfortran -fPIC -c nag/old.f -o nag/old.o
    for name in nag nag_nag nag_mkl; do
        gfortran -shared nag/old.o -o nag/lib/lib$name.so
        ar rc nag/lib/lib$name.a nag/old.o
    done
    echo old >nag/modules/nag_library.mod
}

# old_build COMPILER LIBRARIES: builds `prog` as it always was, which the check must notice.
old_build() {
    cp "$examples/minimise.f" prog.f
    printf '%s\n' "NAGDIR = nag" 'FC = gfortran' "LIBS=$2" 'prog: prog.o' $'\t'"$1 -o prog prog.o \$(LIBS)" \
        'prog.o: prog.f' $'\t'"$1 -c prog.f" >Makefile
    make
    exits 3 follow migration.md 'Check the link' 1
}

is_ported() {
    gives_the_answer ./prog
    follow migration.md 'Check the link' 1
}

the_first_scan() {
    printf '      %s\n' 'tol = x02ajf()' 'call e04kdf(n)' 'call d01ajf(n)' end >fit.f
    exits 1 follow migration.md 'Scan the program' 1 >printed
    block migration.md 'Scan the program' 2 | diff - printed
}

# As from a user's own bin, and on a system whose /bin is a link to usr/bin.
the_scan_through_links() {
    ln -s "$prefix/bin" bin
    ln -s bin/boxnewton-scan scan
    for command in ./scan bin/boxnewton-scan; do $command "$examples/minimise.f" | grep '^E04KDF  served'; done
    cp bin/boxnewton-scan copy
    exits 2 ./copy "$examples/minimise.f" 2>errors
    grep 'boxnewton.h is missing' errors
}

the_link_line() {
    cp "$examples/minimise.f" prog.f
    follow migration.md 'Link lines' 1
    mv a.out prog
    is_ported
}

the_stubs() {
    printf '      %s\n' 'read *, i' 'if (i == 1) call d01ajf' 'call a00aaf' end >prog.f
    follow scan.md Stubs 1
    ./a.out <<<0 | grep boxnewton
    exits 1 ./a.out <<<1 2>stopped
    grep -Fx "$(block scan.md Stubs 2)" stopped
}

# shellcheck disable=SC2016 # make expands these.
old_flags='-L$(NAGDIR)/lib -Wl,-rpath,$(NAGDIR)/lib'

# shellcheck disable=SC2016
a_makefile_with_its_own_folder() {
    make_old_nag
    for libraries in -lnag -lnag_mkl '-static -lnag_nag'; do
        rm -f prog
        old_build '$(FC)' "$old_flags $libraries"
        follow migration.md 'An untouched makefile' 2
        is_ported
    done

    cp "$examples/with_module.f90" .
    printf '%s\n' 'prog:' $'\t$(FC) -Inag/modules with_module.f90 -o prog -Lnag/lib -lnag' >Makefile
    follow migration.md 'An untouched makefile' 2
    is_ported
}

a_makefile_with_no_variable() {
    make_old_nag
    old_build gfortran "$old_flags -lnag"
    follow migration.md 'An untouched makefile' 3
    is_ported
}

# shellcheck disable=SC2016
a_makefile_with_the_whole_path() {
    make_old_nag
    old_build '$(FC)' '$(NAGDIR)/lib/libnag_nag.a'
    echo 'prog: $(NAGDIR)/lib/libnag_nag.a' >>Makefile
    rm -r nag
    follow migration.md 'An untouched makefile' 4
    is_ported
}

a_routine_added_to_the_module() {
    printf '      %s\n' 'use nag_library, only: a00aaf, c05qbf, s15abf' \
        'use nag_library, only: nagf_roots_sys_func_easy' 'read *, i' 'if (i == 1) call nagf_roots_sys_func_easy(i)' \
        'if (i == 2) print *, s15abf(1d0, i)' 'if (i == 3) call c05qbf(i)' 'call a00aaf' end >prog.f
    exits 1 gfortran -c -I"$prefix/include/boxnewton" prog.f
    block migration.md 'Adding a routine to the module' 1 >more_nag.f90
    follow migration.md 'Adding a routine to the module' 2
    gfortran -c -I"$prefix/include/boxnewton" prog.f
    follow scan.md Stubs 1
    ./a.out <<<0 | grep boxnewton
    exits 1 ./a.out <<<1 2>stopped
    grep C05QBF stopped
}

pkg_config_with_a_space() {
    cp "$examples/minimise.f" prog.f
    follow migration.md 'A prefix with a space' 1
    gives_the_answer ./a.out
    # shellcheck disable=SC2016
    printf '%s\n' 'prog:' $'\tgfortran $(shell pkg-config --variable=fortran_source boxnewton) \\' \
        "$examples/with_module.f90"' $(shell pkg-config --cflags --libs boxnewton) -o prog' >Makefile
    make
    gives_the_answer ./prog
}
