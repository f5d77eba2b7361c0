/* Finds the program's routines on Windows and macOS. `program_elf.c` does so elsewhere. */
#include "program.h"

#if defined _WIN32
#include <windows.h>

static routine search(const char *name) {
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
static routine search(const char *name) { return (routine)dlsym(RTLD_DEFAULT, name); }

#endif

#if defined _WIN32 || defined __APPLE__

routine boxnewton_resolve(const struct reference *reference) {
    return reference->linked ? reference->linked : search(reference->name);
}

routine boxnewton_replacement(const char *name, routine linked) {
    const routine found = search(name);
    return found ? found : linked;
}

routine boxnewton_own_replacement(const char *name, routine linked) { return boxnewton_replacement(name, linked); }

struct callback boxnewton_find_callback(const struct reference spellings[SPELLINGS], const void *frame) {
    (void)frame;
    return (struct callback){resolve_any_spelling(spellings), 0};
}

#endif
