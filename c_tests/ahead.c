/* Linked with us ahead of `bigger_library.c`. It is given an argument if that is a shared library. */
#include "support.h"

int g05ccf_(void);

/* Returns the IFAIL of E04WBF. */
static Int prepare(const char name[6]) {
    static Int integers[610];
    static double reals[475];
    Int lengths[] = {1, 120, 610, 475}, ifail = 1;
    char text[80];
    e04wbf_(name, text, lengths, integers, lengths + 1, integers, lengths + 2, reals, lengths + 3, &ifail, 6, 80);
    return ifail;
}

int main(int argc, char **argv) {
    struct Call c = new_call(3);
    EXPECT(solve(&c, hollow) == 0 && g05ccf_() == 55);
    EXPECT(prepare("E04DGA") == 0 && prepare("E04UCA") == (argc > 1 ? 55 : 1));
    return 0;
}
