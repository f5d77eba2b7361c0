/* The archive does not displace the program's libm with the copies in Rust's runtime, which leave
 * errno alone. */
#include "support.h"
#include <errno.h>

int main(void) {
    struct Call c = new_call(3);
    volatile double zero = 0, result;
    EXPECT(solve(&c, hollow) == 0);
    errno = 0, result = fmod(1, zero);
    EXPECT(isnan(result) && errno == EDOM);
    errno = 0, result = sqrt(zero - 1);
    EXPECT(isnan(result) && errno == EDOM);
    return 0;
}
