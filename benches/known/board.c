/* Scores the library's minimisers on the problems of cases.h, by the figures of judge.h.
 *
 *     known [ROUTINE...] [--seed 1] [--count 2000] [--first 0] [--dressing all] [--max-n 12] [-v] [-q]
 *     known e04kzf --dressing noise --first 17 --count 1 -v        replays one case
 *
 * The status is 1 after a false success, a call outside the bounds or a rise in F, and each such run is listed.
 * -v also lists those that are not told or have wrong error bars. -q leaves out the tables. */
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "judge.h"

typedef struct {
    long seed, count, first, max_n;
    int dressing;      /* or -1 for all */
    unsigned routines; /* a bit for each that is named */
    bool verbose, quiet;
} Request;

typedef struct {
    long figure[FIGURES], idle;
    double log_calls;
} Tally;

static bool has_fault(const long *figure) { return figure[UNTRUE] || figure[OUTSIDE] || figure[ROSE]; }

static void print_run(const KnownCase *c, long k, const Run *run, const Verdict *v) {
    printf("%s %-12s %5ld n=%-2d cond=%.0e code=%-2d calls=%-5ld ", routine_names[run->routine],
           known_dressing_names[c->dressing], k, c->n, c->condition, run->code, run->calls);
    printf("F=%-23.16g best=%-23.16g left=%.1Le tolerance=%.1Le", known_objective(c, run->x, NULL),
           known_objective(c, c->answer, NULL), v->left, v->tolerance);
    for (Figure f = UNTRUE; f <= BARS; f++)
        if (v->figure[f]) printf(" %s", figure_names[f]);
    if (v->figure[BARS]) printf(" (off by %.0f%%)", 100 * v->bars_off);
    /* A claim that is neither right nor false is in no figure. */
    puts(v->figure[RIGHT] || v->figure[WRONG] || v->figure[UNTRUE] ? "" : " short");
}

static void print_variables(const KnownCase *c, const Run *run) {
    printf("%24s %24s %24s %24s %24s\n", "lower", "upper", "start", "end", "answer");
    for (int j = 0; j < c->n; j++)
        printf("%24.17g %24.17g %24.17g %24.17g %24.17g\n", c->lower[j], c->upper[j], c->start[j], run->x[j],
               c->answer[j]);
}

static void add(Tally *sum, const Run *run, const Verdict *v) {
    for (Figure f = 0; f < FIGURES; f++) sum->figure[f] += v->figure[f];
    sum->idle += v->idle, sum->log_calls += log(fmax(run->calls, 1));
}

static double mean_calls(const Tally *t) { return exp(t->log_calls / t->figure[RUNS]); }

static void print_table(const char *title, const char *const *names, const Tally *rows, int count) {
    printf("%-12s", title);
    for (Figure f = 0; f < FIGURES; f++) printf(" %7s", figure_names[f]);
    printf(" %7s %7s\n", "calls", "idle");
    for (int i = 0; i < count; i++) {
        if (!rows[i].figure[RUNS]) continue;
        printf("%-12s", names[i]);
        for (Figure f = 0; f < FIGURES; f++) printf(" %*ld", f == BARS_GIVEN ? 10 : 7, rows[i].figure[f]);
        printf(" %7.1f %7ld\n", mean_calls(&rows[i]), rows[i].idle);
    }
    puts("");
}

/* Returns whether any run had a fault. */
static bool score(Routine routine, const Request *request) {
    enum { BANDS = 3 };
    static const char *const band_names[BANDS] = {"to 1e4", "to 1e8", "above"};
    static KnownCase c;
    Tally by_dressing[DRESSINGS] = {0}, by_band[BANDS] = {0}, total = {0};
    bool replay = request->verbose && request->count == 1 && request->dressing >= 0;
    for (int dressing = 0; dressing < DRESSINGS; dressing++) {
        if (request->dressing >= 0 && request->dressing != dressing) continue;
        for (long k = request->first; k < request->first + request->count; k++) {
            known_case(&c, request->seed, dressing, k, (int)request->max_n);
            Run run = solve(&c, routine);
            Verdict v = judge(&c, &run);
            bool is_flawed = !v.figure[TOLD] || v.figure[BARS];
            if (replay || has_fault(v.figure) || (request->verbose && is_flawed)) print_run(&c, k, &run, &v);
            if (replay) print_variables(&c, &run);
            add(&by_dressing[dressing], &run, &v);
            add(&by_band[(c.condition > 1e4) + (c.condition > 1e8)], &run, &v);
            add(&total, &run, &v);
        }
    }
    if (!request->quiet) {
        puts("");
        print_table("dressing", known_dressing_names, by_dressing, DRESSINGS);
        print_table("condition", band_names, by_band, BANDS);
    }
    printf("%s: ", routine_names[routine]);
    for (Figure f = 0; f < FIGURES; f++) printf("%s=%ld ", figure_names[f], total.figure[f]);
    printf("calls=%.1f\n", mean_calls(&total));
    return has_fault(total.figure);
}

static int choose(const char *word, const char *const *names, int count) {
    for (int i = 0; i < count; i++)
        if (!strcmp(word, names[i])) return i;
    fprintf(stderr, "'%s' is not one of:", word);
    for (int i = 0; i < count; i++) fprintf(stderr, " %s", names[i]);
    fputs("\n", stderr);
    exit(2);
}

static long number(const char *option, const char *word, long least, long most) {
    char *end;
    long value = strtol(word, &end, 10);
    if (*word && !*end && least <= value && value <= most) return value;
    fprintf(stderr, "%s needs a number from %ld to %ld\n", option, least, most);
    exit(2);
}

static Request parse(int argc, char **argv) {
    enum { SEED, COUNT, FIRST, MAX_N, DRESSING, VERBOSE, V, QUIET, Q, OPTIONS, MOST = 1000000000 };
    static const char *const options[OPTIONS] = {"--seed",    "--count", "--first", "--max-n", "--dressing",
                                                 "--verbose", "-v",      "--quiet", "-q"};
    Request request = {.seed = 1, .count = 2000, .max_n = 12, .dressing = -1};
    for (int i = 1; i < argc; i++) {
        if (argv[i][0] != '-') {
            request.routines |= 1u << choose(argv[i], routine_names, ROUTINES);
            continue;
        }
        int option = choose(argv[i], options, OPTIONS);
        const char *word = option < VERBOSE && ++i < argc ? argv[i] : "";
        switch (option) {
        case SEED: request.seed = number(options[option], word, 0, MOST); break;
        case COUNT: request.count = number(options[option], word, 1, MOST); break;
        case FIRST: request.first = number(options[option], word, 0, MOST); break;
        case MAX_N: request.max_n = number(options[option], word, 1, KNOWN_MAX_N); break;
        case DRESSING:
            request.dressing = strcmp(word, "all") ? choose(word, known_dressing_names, DRESSINGS) : -1;
            break;
        case VERBOSE:
        case V: request.verbose = true; break;
        default: request.quiet = true;
        }
    }
    return request;
}

int main(int argc, char **argv) {
    Request request = parse(argc, argv);
    bool has_failed = false;
    for (Routine routine = 0; routine < ROUTINES; routine++)
        if (!request.routines || request.routines >> routine & 1) has_failed |= score(routine, &request);
    return has_failed;
}
