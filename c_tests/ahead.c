/* Linked with us ahead of `bigger_library.c`. */
#include "support.h"

int g05ccf_(void);

int main(void) {
    struct Call c = new_call(3);
    EXPECT(solve(&c, hollow) == 0 && g05ccf_() == 55);
    return 0;
}
