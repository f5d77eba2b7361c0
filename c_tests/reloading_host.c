/* A host that takes its steps from the command line. Each step is a word, and then a or b:
 *
 *   local, global, deep   opens it with RTLD_LOCAL, RTLD_GLOBAL or RTLD_DEEPBIND
 *   apart                 opens it with dlmopen, in a namespace of its own
 *   run                   calls its `run_plug_in`
 *   rebuild               closes it, and replaces its file by the one whose name has ".new" added */
#define _GNU_SOURCE
#include "support.h"
#include <dlfcn.h>
#include <string.h>

/* The host has two plug-ins, whose names are a.so and b.so. */
static void *handles[2];

static void take_step(const char *step, const char *name) {
    void **handle = &handles[name[0] == 'b'];
    char path[64], new_path[64];
    snprintf(path, sizeof path, "./%s.so", name);
    snprintf(new_path, sizeof new_path, "./%s.so.new", name);

    if (strcmp(step, "local") == 0) *handle = dlopen(path, RTLD_NOW | RTLD_LOCAL);
    if (strcmp(step, "global") == 0) *handle = dlopen(path, RTLD_NOW | RTLD_GLOBAL);
    if (strcmp(step, "deep") == 0) *handle = dlopen(path, RTLD_NOW | RTLD_DEEPBIND);
    if (strcmp(step, "apart") == 0) *handle = dlmopen(LM_ID_NEWLM, path, RTLD_NOW);
    EXPECT(*handle);
    if (strcmp(step, "run") == 0) ((void (*)(void))(uintptr_t)dlsym(*handle, "run_plug_in"))();
    if (strcmp(step, "rebuild") == 0) EXPECT(dlclose(*handle) == 0 && rename(new_path, path) == 0);
    EXPECT(!dlerror());
}

int main(int argc, char **argv) {
    for (int k = 1; k + 1 < argc; k += 2) take_step(argv[k], argv[k + 1]);
    return 0;
}
