/* Runs one of the library's minimisers on a known case, with the settings that its manual suggests. */
#ifndef KNOWN_SOLVERS_H
#define KNOWN_SOLVERS_H

#include "cases.h"

/* MINIMISE and VALUES are boxnewton_minimise, with a gradient and without. */
typedef enum { E04KDF, E04LBF, E04KZF, E04KYF, E04LYF, E04JYF, MINIMISE, VALUES, ROUTINES } Routine;

extern const char *const routine_names[ROUTINES];

typedef struct {
    Routine routine;
    int code; /* IFAIL, or the termination */
    double x[KNOWN_MAX_N];
    long calls, outside;

    /* The standard errors that came with a success: errors[k], for k < bars, belongs to variable free[k]. */
    int bars, free[KNOWN_MAX_N];
    double errors[KNOWN_MAX_N];
} Run;

Run solve(const KnownCase *c, Routine routine);

#endif
