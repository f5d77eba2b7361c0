/* A mock of a bigger library: its own E04KDF and E04WBF, which must lose to ours, and a routine that we
 * lack. */
#ifdef OURS_TOO
#include <stdlib.h>
void e04kdf_(void) { exit(4); }

void e04wbf_(const char *rname, char *cwsav, const int *lcwsav, int *lwsav, const int *llwsav, int *iwsav,
             const int *liwsav, double *rwsav, const int *lrwsav, int *ifail) {
    *ifail = 55;
}
#else
int g05ccf_(void) { return 55; }
#endif
