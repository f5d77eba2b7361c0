/* The ways to reach a routine that the calling program may or may not have.
 *
 *            weak reference                     search by name
 *   ELF      serves the archive                 finds what each plug-in has
 *   Windows  serves the archive                 finds what the program exports, and libgfortran's DLL
 *   macOS    would fail the link                always serves
 *
 * Add any new name to the list in `program_shared.c` too.
 */
#ifndef BOXNEWTON_PROGRAM_H
#define BOXNEWTON_PROGRAM_H

#include <stddef.h>

#ifdef _WIN32
#define INTERNAL
#else
#define INTERNAL __attribute__((visibility("hidden")))
#endif

/* Any routine, to be cast to its true type. */
typedef void (*routine)(void);

/* A routine's name, and what the linker bound a weak reference to it to, or null.
 * Keep these in static tables: MinGW's linker refuses a weak reference that is made from code. */
struct reference {
    const char *name;
    routine linked;
};

#define WEAK extern __attribute__((weak))
#ifdef __APPLE__
#define REFERENCE(name) {#name, NULL}
#else
#define REFERENCE(name) {#name, name}
#endif

/* Defines `table`, with the names that compilers give one Fortran routine. */
enum { SPELLINGS = 3 };
#define SPELLED(table, fortran, lower, upper)         \
    WEAK void fortran(void), lower(void), upper(void); \
    static const struct reference table[SPELLINGS] = {REFERENCE(fortran), REFERENCE(lower), REFERENCE(upper)}

/* The routine that the caller itself would reach by this name, or null. */
INTERNAL routine boxnewton_resolve(const struct reference *reference);

/* The same for the first of these spellings that the program has. */
static inline routine resolve_any_spelling(const struct reference spellings[SPELLINGS]) {
    routine found = NULL;
    for (int i = 0; i < SPELLINGS && !found; i++) found = boxnewton_resolve(&spellings[i]);
    return found;
}

/* As `boxnewton_resolve`, for a name that we define too, where the linker chose `linked`. */
INTERNAL routine boxnewton_replacement(const char *name, routine linked);

/* The same, but a plug-in's own routine comes before ours, even where its own calls reach ours. */
INTERNAL routine boxnewton_own_replacement(const char *name, routine linked);

/* The outcome of a search for FUNCT1 or the like. */
struct callback {
    /* Null if there is none to use. */
    routine found;
    /* Non-zero if none was found because those that are loaded may all be another plug-in's. */
    int is_ambiguous;
};

/* The caller's own routine. `frame` is an address in the stack frame of the export that it called. */
INTERNAL struct callback boxnewton_find_callback(const struct reference spellings[SPELLINGS], const void *frame);

#endif
