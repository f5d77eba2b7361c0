/* What we know of the Fortran runtimes that a process may hold. */
#ifndef BOXNEWTON_RUNTIMES_H
#define BOXNEWTON_RUNTIMES_H

#include "program.h"
#include <stdint.h>

/* Whether the caller's unit lives in gfortran's runtime, given that this is loaded. */
INTERNAL int boxnewton_is_gfortrans_unit(int32_t unit);

/* Writes out what the program's units hold, and ends it with status 1. */
INTERNAL void boxnewton_halt(void);

#endif
