/* Judges a run against the truth. */
#ifndef KNOWN_JUDGE_H
#define KNOWN_JUDGE_H

#include "solvers.h"

typedef enum {
    RUNS,
    RIGHT,      /* Ends with no more than the tolerance left to gain */
    TOLD,       /* Right, and claims success: code 0, or 5 from an easy routine */
    UNTRUE,     /* Claims success with over 100 times that left, which the error in G cannot explain */
    UNTRUE_0,   /* The same, with code 0 */
    MODEST,     /* Claims no success, and is right */
    WRONG,      /* Claims no success, and is not right */
    OUTSIDE,    /* Calls outside the bounds */
    ROSE,       /* Ends higher than it started, beyond the noise */
    BARS,       /* A standard error is over 30% off, by the true Hessian both at the answer and at the end */
    BARS_GIVEN, /* Its standard errors were judged: there is no noise, and the condition is at most 1e8 */
    FIGURES
} Figure;

extern const char *const figure_names[FIGURES];

typedef struct {
    long figure[FIGURES];
    bool idle; /* The start was already within the tolerance, so the case asks little */
    long double left, tolerance;
    double bars_off;
} Verdict;

Verdict judge(const KnownCase *c, const Run *run);

#endif
