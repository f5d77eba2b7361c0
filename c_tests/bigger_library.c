/* A mock of a bigger library: its own E04KDF, which must lose to ours, and a routine that we lack. */
#ifdef OURS_TOO
#include <stdlib.h>
void e04kdf_(void) { exit(4); }
#else
int g05ccf_(void) { return 55; }
#endif
