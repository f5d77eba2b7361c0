/* We link beside another Rust static library. */
#include "support.h"

size_t digits(int number);

int main(void) {
    struct Call c = new_call(3);
    EXPECT(solve(&c, hollow) == 0 && digits(1234) == 4);
    return 0;
}
