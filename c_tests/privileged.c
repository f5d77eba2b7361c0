/* Makes one solve. It ends with status 0 if it runs with a borrowed group, and 7 if not. */
#define _POSIX_C_SOURCE 200809L
#include "support.h"
#include <unistd.h>

int main(void) {
    struct Call c = new_call(3);
    EXPECT(solve(&c, hollow) == 0);
    return getegid() != getgid() ? 0 : 7;
}
