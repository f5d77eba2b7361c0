/* Finds the routine that one of our exports hides, in a program that is linked with a larger library
 * after ours. */
#define _GNU_SOURCE
#include "program.h"

#ifdef _WIN32
INTERNAL routine boxnewton_find_hidden(const char *name) {
    (void)name;
    return NULL;
}
#else
#include <dlfcn.h>
#include <stdint.h>

/* Null unless a shared library that comes after ours has the name. */
INTERNAL routine boxnewton_find_hidden(const char *name) {
    const routine found = (routine)(uintptr_t)dlsym(RTLD_NEXT, name);
    /* Clears the error, which the host's next call of dlerror would take for its own. */
    if (!found) dlerror();
    return found;
}
#endif
