#include "program.h"

#if defined _WIN32
#include <windows.h>

routine boxnewton_search(const char *name) {
    /* Null stands for the program itself. */
    static const char *const files[] = {NULL, "libgfortran-5.dll", "libgfortran-4.dll", "libgfortran-3.dll"};
    for (size_t i = 0; i < sizeof files / sizeof *files; i++) {
        const HMODULE module = GetModuleHandleA(files[i]);
        const FARPROC found = module ? GetProcAddress(module, name) : NULL;
        if (found) return (routine)found;
    }
    return NULL;
}

#elif defined __APPLE__
#include <dlfcn.h>

/* This searches in the order of loading, and so the program first. */
routine boxnewton_search(const char *name) { return (routine)dlsym(RTLD_DEFAULT, name); }

#else

routine boxnewton_search(const char *name) {
    (void)name;
    return NULL;
}

#endif

routine boxnewton_resolve(const struct reference *reference) {
    return reference->linked ? reference->linked : boxnewton_search(reference->name);
}
