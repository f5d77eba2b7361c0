/* The two ways to reach a routine that the calling program may or may not have.
 *
 *            weak reference       search by name
 *   ELF      always serves        never needed
 *   Windows  serves the archive   finds what the program exports, and libgfortran's DLL
 *   macOS    would fail the link  always serves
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

/* Keep these in static tables: MinGW's linker refuses a weak reference that is made from code. */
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

/* Each returns null if there is no such routine. */
INTERNAL routine boxnewton_search(const char *name);
INTERNAL routine boxnewton_resolve(const struct reference *reference);

#endif
