/* Finds the program's own FUNCT1 and the like, which the withdrawn routines call by name. */
#include "program.h"

#define FINDER(fortran, lower, upper)                                               \
    SPELLED(lower##_names, fortran, lower, upper);                                  \
    INTERNAL routine boxnewton_find_##lower(int *is_anothers) {                     \
        struct callback own = boxnewton_find_callback(lower##_names, is_anothers);  \
        *is_anothers = own.is_anothers;                                             \
        return own.found;                                                           \
    }

/* `is_anothers` is a local of the export, and so marks where its caller's frames begin. */
FINDER(funct1_, funct1, FUNCT1)
FINDER(funct2_, funct2, FUNCT2)
FINDER(hess2_, hess2, HESS2)
FINDER(lsfun1_, lsfun1, LSFUN1)
FINDER(lsfun2_, lsfun2, LSFUN2)
