/* Scores the library on saddles, plateaus and curved valleys (shapes.c), and on least-squares fits (fits.c), by the
 * figures of common.h.
 *
 *     shapes [--part shapes|fits] [--family NAME] [--routine NAME] [--seed 1] [--first 0] [--count K] [--n N] [-v] [-q]
 *     shapes --part shapes --family bound_saddle --routine e04kdf --first 111 --count 1 -v        replays one case
 *
 * The status is 1 after a false success, a call outside the bounds or a rise in F, and each such run is listed.
 * -v also lists those that are not told. -q leaves out the tables. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "common.h"

static int number(const char *option, const char *word, long least, long most) {
    char *end;
    long value = strtol(word, &end, 10);
    if (*word && !*end && least <= value && value <= most) return (int)value;
    fprintf(stderr, "%s needs a number from %ld to %ld, not '%s'\n", option, least, most, word);
    exit(2);
}

static void parse(int argc, char **argv) {
    enum { MOST = 1000000000, MOST_VARIABLES = 400 };
    for (int i = 1; i < argc; i++) {
        const char *option = argv[i];
        if (!strcmp(option, "-v") || !strcmp(option, "--verbose")) {
            request.verbose = true;
            continue;
        }
        if (!strcmp(option, "-q") || !strcmp(option, "--quiet")) {
            request.quiet = true;
            continue;
        }
        const char *word = ++i < argc ? argv[i] : "";
        if (!strcmp(option, "--seed")) request.seed = number(option, word, 0, MOST);
        else if (!strcmp(option, "--first")) request.first = number(option, word, 0, MOST);
        else if (!strcmp(option, "--count")) request.count = number(option, word, 1, MOST);
        else if (!strcmp(option, "--n")) request.n = number(option, word, 2, MOST_VARIABLES);
        else if (!strcmp(option, "--part")) request.part = word;
        else if (!strcmp(option, "--family")) request.family = word;
        else if (!strcmp(option, "--routine")) request.routine = word;
        else {
            fprintf(stderr, "'%s' is not an option: see the head of benches/shapes/board.c\n", option);
            exit(2);
        }
    }
}

int main(int argc, char **argv) {
    parse(argc, argv);
    long runs = skips(request.part, "shapes") ? 0 : score_shapes();
    runs += skips(request.part, "fits") ? 0 : score_fits();
    if (runs) return has_failed();
    fputs("There is no such part, family or routine.\n", stderr);
    return 2;
}
