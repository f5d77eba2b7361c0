/* The search by name of `program.h`. */
#include "program.h"
#include <stddef.h>

#if defined _WIN32
#include <windows.h>

routine boxnewton_find_in_program(const char *name) {
    return (routine)GetProcAddress(GetModuleHandleA(NULL), name);
}

routine boxnewton_find_in_fortran_runtime(const char *name) {
    static const char *const files[] = {"libgfortran-5.dll", "libgfortran-4.dll", "libgfortran-3.dll"};
    for (size_t i = 0; i < sizeof files / sizeof *files; i++) {
        const HMODULE runtime = GetModuleHandleA(files[i]);
        if (runtime) return (routine)GetProcAddress(runtime, name);
    }
    return boxnewton_find_in_program(name);
}

#elif defined __APPLE__
#include <dlfcn.h>

/* This searches in the order of loading, and so the program first. */
routine boxnewton_find_in_program(const char *name) { return (routine)dlsym(RTLD_DEFAULT, name); }

routine boxnewton_find_in_fortran_runtime(const char *name) { return boxnewton_find_in_program(name); }

#else

routine boxnewton_find_in_program(const char *name) {
    (void)name;
    return NULL;
}

routine boxnewton_find_in_fortran_runtime(const char *name) { return boxnewton_find_in_program(name); }

#endif
