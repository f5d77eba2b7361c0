/* What the two parts of the board share: the request, random numbers, and the tally. */
#ifndef SHAPES_COMMON_H
#define SHAPES_COMMON_H

#include <boxnewton.h>
#include <stdbool.h>
#include <stdint.h>

#define COUNT(a) ((int)(sizeof(a) / sizeof *(a)))
typedef BoxnewtonInteger Int;

typedef struct {
    int seed, first, count;
    int n; /* The number of variables of every shape, or 0 to draw it */
    bool verbose, quiet;
    const char *part, *family, *routine; /* Null for all */
} Request;

extern Request request;

/* Whether a request for `only` leaves out `name`. */
bool skips(const char *only, const char *name);

typedef enum { SHAPES, FITS, PARTS } Part;

/* Random numbers, by SplitMix64. A case is fixed by the seed, its part, its family and its number. */
void reseed(Part part, int family, int number);
uint64_t mix(uint64_t z);
double uniform(double a, double b);
double decades(double a, double b);
int between(int a, int b);
double normal(void);

/* A claim is code 0, or 5 from an easy routine. */
typedef enum {
    RUNS,
    TOLD,       /* Right, and claimed */
    UNTRUE,     /* Claimed with over 100 times the tolerance left to gain, and far from the minimum */
    UNTRUE_0,   /* The same, with code 0 */
    WARNED,     /* Right, with IFAIL = 5. A fit counts only if J has full rank */
    MODEST,     /* Right, with no claim. A fit counts only if J has full rank */
    WRONG,      /* Neither right nor claimed */
    OUTSIDE,    /* Calls outside the bounds */
    ROSE,       /* Ends above its start */
    BARS,       /* Standard errors are over 10% off, or are given though J lacks rank */
    BARS_GIVEN, /* Standard errors were judged */
    SVD,        /* S and V miss J'J by 1%, in the scale of its columns */
    RANK,       /* The rank is not that of the scaled J */
    FIGURES
} Figure;

/* Of the run in progress. `faults` names the figures that it has counted against it. */
extern long calls, outside;
extern char faults[200];

/* The counts of the present part, until `end_part`. */
void begin_run(void);
void tally(int family, int routine, Figure figure, bool applies);
bool should_list(void);

/* Prints the tables and the totals of the first `columns` figures. Returns the runs. */
long end_part(const char *name, const char *const *families, int family_count, const char *const *routines,
              int routine_count, int columns);

/* Whether any run has made a false claim, called outside its bounds, or ended above its start. */
bool has_failed(void);

/* Each returns how many runs it made. */
long score_shapes(void);
long score_fits(void);

#endif
