/* Finds the program's own FUNCT1, FUNCT2 and HESS2, which the withdrawn routines call by name. */
#include "program.h"

enum { SPELLINGS = 3 };

static routine first_found(const struct reference spellings[SPELLINGS]) {
    routine found = NULL;
    for (int i = 0; i < SPELLINGS && !found; i++) found = boxnewton_resolve(&spellings[i]);
    return found;
}

#define FINDER(fortran, lower, upper)                                           \
    WEAK void fortran(void), lower(void), upper(void);                          \
    INTERNAL routine boxnewton_find_##lower(void) {                             \
        static const struct reference spellings[SPELLINGS] = {                  \
            REFERENCE(fortran), REFERENCE(lower), REFERENCE(upper)};            \
        return first_found(spellings);                                          \
    }

FINDER(funct1_, funct1, FUNCT1)
FINDER(funct2_, funct2, FUNCT2)
FINDER(hess2_, hess2, HESS2)
