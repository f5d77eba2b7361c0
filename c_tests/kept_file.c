/* Stands for a Fortran runtime that we know nothing of, which has fort.23 open. */
#include "support.h"

int main(void) {
    const Int unit = 23;
    FILE *file = fopen("fort.23", "w");
    EXPECT(file && fputs("before\n", file) >= 0 && fflush(file) == 0);
    x04baf_(&unit, "a record", 8);
    EXPECT(fputs("after\n", file) >= 0 && fclose(file) == 0);
    return 0;
}
