/* plug_in_host local|global PLUG_IN...: opens them all, then prints what each finds, twice over.
 * See `plug_in.F90`. A plug-in that has `write_on_units` is only asked to run that. */
#include <dlfcn.h>
#include <stdint.h>
#include <stdio.h>
#include <string.h>

int main(int argc, char **argv) {
    void *handles[8] = {NULL};
    const int count = argc - 2, scope = strcmp(argv[1], "global") == 0 ? RTLD_GLOBAL : RTLD_LOCAL;
    for (int k = 0; k < count; k++)
        if (!(handles[k] = dlopen(argv[k + 2], RTLD_NOW | scope))) return puts(dlerror()), 2;

    void (*const write_on_units)(void) = (void (*)(void))(uintptr_t)dlsym(handles[count - 1], "write_on_units");
    if (write_on_units) write_on_units();
    for (int k = 0; k < 2 * count; k++) {
        void (*const run)(int *) = (void (*)(int *))(uintptr_t)dlsym(handles[k % count], "run_plug_in");
        int found[5];
        run(found);
        if (dlerror()) return 3;
        printf("%d %d %d %d, %d records\n", found[0], found[1], found[2], found[3], found[4]);
    }
    return 0;
}
