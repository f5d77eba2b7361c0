/* Finds the program's own FUNCT1 and the like, which the withdrawn routines call by name. */
#include "program.h"

/* Defines boxnewton_find_funct1 or the like, for `fixed_names.rs`. `is_ambiguous` points to a local of
 * the export, so its address also marks where the frames of the export's caller begin. */
#define FINDER(fortran, lower, upper)                                               \
    SPELLED(lower##_names, fortran, lower, upper);                                  \
    INTERNAL routine boxnewton_find_##lower(int *is_ambiguous) {                    \
        struct callback own = boxnewton_find_callback(lower##_names, is_ambiguous); \
        *is_ambiguous = own.is_ambiguous;                                           \
        return own.found;                                                           \
    }

FINDER(funct1_, funct1, FUNCT1)
FINDER(funct2_, funct2, FUNCT2)
FINDER(hess2_, hess2, HESS2)
FINDER(lsfun1_, lsfun1, LSFUN1)
FINDER(lsfun2_, lsfun2, LSFUN2)
FINDER(lshes2_, lshes2, LSHES2)
