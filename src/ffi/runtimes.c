/* Decides whether a unit may be written through gfortran's runtime, and halts the program.
 *
 * That the runtime is loaded is not enough: a system LAPACK brings it into programs built by any
 * compiler. Given a unit of another runtime, it would open fort.N anew, and truncate that file. */
#include "runtimes.h"
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

/* A reference makes the program export its copy, which displaces that of a plug-in. So flang's I/O
 * is recognised by a routine that has no state. */
WEAK void for_rtl_finish_(void), _FortranAProgramStart(void), _FortranAioCheckUnitNumberInRange64(void),
    _gfortran_iargc(void), _gfortran_fnum_i4(void);
enum { INTEL_FINISH, FLANG_START, FLANG_IO, GFORTRAN_IARGC, GFORTRAN_FNUM };
static const struct reference references[] = {
    [INTEL_FINISH] = REFERENCE(for_rtl_finish_),
    [FLANG_START] = REFERENCE(_FortranAProgramStart),
    [FLANG_IO] = REFERENCE(_FortranAioCheckUnitNumberInRange64),
    [GFORTRAN_IARGC] = REFERENCE(_gfortran_iargc),
    [GFORTRAN_FNUM] = REFERENCE(_gfortran_fnum_i4),
};

static routine find(int which) { return boxnewton_resolve(&references[which]); }

/* Whether fort.N exists, which another runtime may have open as this unit. */
static int has_default_file(int32_t unit) {
    char name[32];
    snprintf(name, sizeof name, "fort.%ld", (long)unit);
    return access(name, F_OK) == 0;
}

int boxnewton_is_gfortrans_unit(int32_t unit) {
    const int has_other_runtime = find(INTEL_FINISH) || find(FLANG_START) || find(FLANG_IO);
    /* Only gfortran's main program hands it the command line. A static runtime may lack IARGC. */
    int32_t (*const iargc)(void) = (int32_t(*)(void))find(GFORTRAN_IARGC);
    const int is_gfortran_program = iargc ? iargc() >= 0 : !has_other_runtime;
    if (is_gfortran_program && !has_other_runtime) return 1;

    int32_t (*const fnum)(int32_t *) = (int32_t(*)(int32_t *))find(GFORTRAN_FNUM);
    const int32_t descriptor = fnum ? fnum(&unit) : -1;
    /* Every runtime has the three standard streams open, but any other file was opened in this one. */
    if (descriptor > STDERR_FILENO) return 1;
    if (has_other_runtime && !is_gfortran_program) return 0;
    /* A standard stream is safe to write on, and so is a new fort.N. */
    return descriptor >= 0 || !has_default_file(unit);
}

/* `exit` flushes C's streams and the units of gfortran and flang, but not Intel's. */
void boxnewton_halt(void) {
    int (*const finish)(void) = (int (*)(void))find(INTEL_FINISH);
    if (finish) finish();
    exit(1);
}
