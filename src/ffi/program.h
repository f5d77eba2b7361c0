/* The two ways to reach a routine that the calling program may or may not have.
 *
 *            weak reference      search by name
 *   ELF      always serves       never needed
 *   Windows  serves the archive  finds what the program exports, and libgfortran's DLL
 *   macOS    must be defined     always serves
 */
#ifndef BOXNEWTON_PROGRAM_H
#define BOXNEWTON_PROGRAM_H

#ifdef __APPLE__
#define HAS_WEAK_REFERENCES 0
#else
#define HAS_WEAK_REFERENCES 1
#endif
#define WEAK extern __attribute__((weak))

#ifdef _WIN32
#define INTERNAL
#else
#define INTERNAL __attribute__((visibility("hidden")))
#endif

/* Any routine, to be cast to its true type. */
typedef void (*routine)(void);

/* Each returns null if there is no such routine. */
INTERNAL routine boxnewton_find_in_program(const char *name);
INTERNAL routine boxnewton_find_in_fortran_runtime(const char *name);

#endif
