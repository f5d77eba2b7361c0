/* Finds the program's own FUNCT1, FUNCT2 and HESS2, which the withdrawn routines call by name.
 * The references are weak, so they are null in a program that has no such routine. */
typedef void (*routine)(void);

#define FINDER(lower, upper)                                                     \
    extern __attribute__((weak)) void lower##_(void), lower(void), upper(void);  \
    __attribute__((visibility("hidden"))) routine boxnewton_find_##lower(void) { \
        return lower##_ ? lower##_ : lower ? lower : upper;                      \
    }

FINDER(funct1, FUNCT1)
FINDER(funct2, FUNCT2)
FINDER(hess2, HESS2)
