/* Its own X04AAF and X04BAF, under the names in ASK and WRITE, get our messages. */
#include "support.h"

static int records;

void ASK(const Int *iflag, Int *unit) { *unit = 42; }
void WRITE(const Int *unit, const char *record, size_t length) { records += *unit == 42; }

int main(void) {
    struct Call c = new_call(2);
    c.ifail = -1, c.lw = 1;
    EXPECT(solve(&c, hollow) == 1 && records == 3);
    free_call(&c);
    return 0;
}
