/* Run under `ulimit -v 400000`. */
#include "support.h"
#include <sys/resource.h>

/* The process's address space, in bytes. */
static rlim_t address_space(void) {
    unsigned long pages = 0;
    FILE *status = fopen("/proc/self/statm", "r");
    EXPECT(status && fscanf(status, "%lu", &pages) == 1);
    fclose(status);
    return pages * 4096;
}

int main(void) {
    /* The caller's arrays take 288 MB, and ours would take 432 MB more. */
    struct Call c = new_call(6000);
    EXPECT(solve(&c, hollow) == -999 && c.x[7] == 7.5 && c.istate[7] == 8);
    free_call(&c);

    /* With room for the documented 16 N^2 bytes and little else, a dense solve still works. */
    c = new_call(600);
    c.maxcal = 1;
    struct rlimit limit;
    limit.rlim_cur = limit.rlim_max = address_space() + 16 * 600 * 600 + 1000000;
    EXPECT(setrlimit(RLIMIT_AS, &limit) == 0);
    EXPECT(solve(&c, hollow) == 2 && fabs(c.hesd[599] - cosh(0.5)) < 1e-4);
    return 0;
}
