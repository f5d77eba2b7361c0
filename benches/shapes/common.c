#include "common.h"

#include <math.h>
#include <stdio.h>
#include <string.h>

Request request = {.seed = 1};

bool skips(const char *only, const char *name) { return only && strcmp(only, name); }

static uint64_t state;
uint64_t mix(uint64_t z) {
    z = (z ^ z >> 30) * 0xbf58476d1ce4e5b9u, z = (z ^ z >> 27) * 0x94d049bb133111ebu;
    return z ^ z >> 31;
}
double uniform(double a, double b) { return a + (b - a) * (mix(state += 0x9e3779b97f4a7c15u) >> 11) * 0x1p-53; }
double decades(double a, double b) { return pow(10, uniform(a, b)); }
int between(int a, int b) { return (int)uniform(a, b + 1); }
double normal(void) {
    double r = sqrt(-2 * log(1 - uniform(0, 1)));
    return r * cos(uniform(0, 2 * acos(-1)));
}
void reseed(Part part, int family, int number) { state = mix(mix(mix(request.seed) + 100 * part + family) + number); }

enum { MOST_ROWS = 32 };
static const char *const figure_names[FIGURES] = {"runs",    "told", "false", "false0",     "warned", "modest", "wrong",
                                                  "outside", "rose", "bars",  "bars_given", "svd",    "rank"};
static long by_family[MOST_ROWS][FIGURES], by_routine[MOST_ROWS][FIGURES], total[FIGURES];
static bool run_has_failed, any_has_failed;
long calls, outside;
char faults[200];

void begin_run(void) {
    calls = outside = 0;
    faults[0] = 0;
    run_has_failed = false;
}

void tally(int family, int routine, Figure figure, bool applies) {
    if (!applies) return;
    by_family[family][figure]++;
    by_routine[routine][figure]++;
    total[figure]++;
    if (figure != RUNS && figure != TOLD && figure != BARS_GIVEN) strcat(strcat(faults, figure_names[figure]), " ");
    if (figure == UNTRUE || figure == OUTSIDE || figure == ROSE) run_has_failed = any_has_failed = true;
}

bool should_list(void) { return run_has_failed || (request.verbose && (faults[0] || request.count == 1)); }

bool has_failed(void) { return any_has_failed; }

static void print_table(const char *const *names, int rows, long (*cells)[FIGURES], int columns) {
    printf("%-14s", "");
    for (int k = 0; k < columns; k++) printf(" %*s", k == BARS_GIVEN ? 10 : 7, figure_names[k]);
    for (int i = 0; i < rows; i++) {
        if (!cells[i][RUNS]) continue;
        printf("\n%-14s", names[i]);
        for (int k = 0; k < columns; k++) printf(" %*ld", k == BARS_GIVEN ? 10 : 7, cells[i][k]);
    }
    printf("\n\n");
}

long end_part(const char *name, const char *const *families, int family_count, const char *const *routines,
              int routine_count, int columns) {
    long runs = total[RUNS];
    if (!runs) return 0;
    if (!request.quiet && request.count != 1) {
        print_table(families, family_count, by_family, columns);
        print_table(routines, routine_count, by_routine, columns);
    }
    printf("%s:", name);
    for (int k = 0; k < columns; k++) printf(" %s=%ld", figure_names[k], total[k]);
    puts("");
    memset(by_family, 0, sizeof by_family);
    memset(by_routine, 0, sizeof by_routine);
    memset(total, 0, sizeof total);
    return runs;
}
