/* Finds the program's routines on ELF systems.
 *
 * The loader binds our references once, for whichever plug-in brought us in. Later plug-ins share
 * those bindings, so we look on the stack for who is calling, and ask the loader what that one has. */
#define _GNU_SOURCE
#include "program.h"

#if !defined _WIN32 && !defined __APPLE__
#include <dlfcn.h>
#include <link.h>
#include <stdint.h>
#include <unwind.h>

/* The program or a shared library, numbered in the order of loading. */
struct object {
    int number;
    const char *path;
};
enum { NONE = -1, PROGRAM = 0 };
static const struct object program = {PROGRAM, NULL};

/* A search among the loaded objects, for the one that holds `address` or that has `number`. */
struct query {
    uintptr_t address;
    int number;
    struct object last_seen;
};

/* Called for each object in turn, until it returns non-zero. */
static int is_wanted(struct dl_phdr_info *info, size_t size, void *opaque) {
    struct query *query = opaque;
    (void)size;
    query->last_seen = (struct object){query->last_seen.number + 1, info->dlpi_name};
    for (int i = 0; i < info->dlpi_phnum; i++) {
        const ElfW(Phdr) *segment = &info->dlpi_phdr[i];
        const uintptr_t offset = query->address - info->dlpi_addr - segment->p_vaddr;
        if (query->address && segment->p_type == PT_LOAD && offset < segment->p_memsz) return 1;
    }
    return query->last_seen.number == query->number;
}

static struct object find_object(uintptr_t address, int number) {
    const struct object none = {NONE, NULL};
    struct query query = {address, number, none};
    return dl_iterate_phdr(is_wanted, &query) ? query.last_seen : none;
}

static struct object object_at(uintptr_t address) { return find_object(address, NONE); }
static struct object object_numbered(int number) { return find_object(0, number); }

/* The object that boxnewton is linked into. Any function of this file would serve to find it. */
static int our_number(void) { return object_at((uintptr_t)is_wanted).number; }

/* Searches a library and those that it needs. For the program, searches all that is global. */
static routine search(struct object object, const char *name) {
    void *handle = dlopen(object.number == PROGRAM ? NULL : object.path, RTLD_LAZY | RTLD_NOLOAD);
    const routine found = handle ? (routine)(uintptr_t)dlsym(handle, name) : NULL;
    if (handle) dlclose(handle);
    /* Clears the error, which the host's next call of dlerror would take for its own. */
    if (!found) dlerror();
    return found;
}

/* The walk up the stack ends after this many objects, so that it needs no allocation. */
enum { MAX_CALLERS = 8 };

/* The objects that have frames on the stack above `floor`, innermost first. */
struct callers {
    uintptr_t floor;
    int count;
    struct object objects[MAX_CALLERS];
};

/* Called for each frame, from the innermost outwards. */
static _Unwind_Reason_Code note_caller(struct _Unwind_Context *context, void *opaque) {
    struct callers *callers = opaque;
    if (_Unwind_GetCFA(context) <= callers->floor) return _URC_NO_REASON;
    const struct object object = object_at(_Unwind_GetIP(context));
    int is_new = object.number != NONE;
    for (int i = 0; i < callers->count; i++) is_new &= callers->objects[i].number != object.number;
    if (is_new) callers->objects[callers->count++] = object;
    const int is_full = callers->count == MAX_CALLERS;
    return is_full || object.number == PROGRAM ? _URC_END_OF_STACK : _URC_NO_REASON;
}

static struct callers callers_above(const void *floor) {
    struct callers callers = {.floor = (uintptr_t)floor};
    _Unwind_Backtrace(note_caller, &callers);
    return callers;
}

/* As the loader does for the caller's own references, this puts what is global first. */
routine boxnewton_replacement(const char *name, routine linked) {
    const int ours = our_number();
    if (ours == PROGRAM) return linked;
    routine found = search(program, name);
    if (found) return linked ? linked : found;

    const struct callers callers = callers_above(NULL);
    for (int i = 0; i < callers.count && !found; i++)
        if (callers.objects[i].number != ours) found = search(callers.objects[i], name);
    return found ? found : linked;
}

routine boxnewton_resolve(const struct reference *reference) {
    return boxnewton_replacement(reference->name, reference->linked);
}

static routine search_spellings(struct object object, const struct reference spellings[SPELLINGS]) {
    routine found = NULL;
    for (int i = 0; i < SPELLINGS && !found; i++) found = search(object, spellings[i].name);
    return found;
}

static int lies_in(routine found, struct object object) {
    return found && object_at((uintptr_t)found).number == object.number;
}

/* How many of the loaded objects define the routine themselves. */
static int count_definitions(const struct reference spellings[SPELLINGS]) {
    int count = 0;
    for (struct object object = program; object.number != NONE; object = object_numbered(object.number + 1))
        count += lies_in(search_spellings(object, spellings), object);
    return count;
}

/* For when no caller on the stack has the routine, or a tail call has left no frame. To run another
 * plug-in's routine would give a wrong answer silently, so none is chosen if several are loaded, or
 * if a plug-in is calling and the only one is not global. */
static struct callback sole_definition(const struct reference spellings[SPELLINGS], routine linked,
                                       int is_from_a_plug_in) {
    const routine global = search_spellings(program, spellings);
    const int definitions = count_definitions(spellings);
    const int may_be_another_plug_ins = definitions == 1 && !global && is_from_a_plug_in;
    if (definitions > 1 || may_be_another_plug_ins) return (struct callback){NULL, 1};
    return (struct callback){global ? global : linked, 0};
}

struct callback boxnewton_find_callback(const struct reference spellings[SPELLINGS], const void *frame) {
    routine linked = NULL;
    for (int i = 0; i < SPELLINGS && !linked; i++) linked = spellings[i].linked;

    const struct callers callers = callers_above(frame);
    const int ours = our_number();
    int is_from_a_plug_in = 0;
    for (int i = 0; i < callers.count; i++) {
        const struct object caller = callers.objects[i];
        /* This also serves where the name is hidden from the loader. */
        if (lies_in(linked, caller)) return (struct callback){linked, 0};
        const routine found = search_spellings(caller, spellings);
        /* A search of the program also finds what is global in plug-ins, which is not its own. */
        const int is_callers_own = caller.number == PROGRAM ? lies_in(found, caller) : found != NULL;
        if (is_callers_own) return (struct callback){found, 0};
        /* A plug-in is a library that was linked with us, and so can reach our exports. */
        if (caller.number != PROGRAM && caller.number != ours)
            is_from_a_plug_in |= search(caller, "boxnewton_minimise") != NULL;
    }
    return sole_definition(spellings, linked, is_from_a_plug_in);
}

#ifdef __GLIBC__
#include <pthread.h>

/* Static libgfortran calls these through weak references once Rust's standard library has linked
 * in any of pthreads, and crashes unless something refers to them strongly. The table is in this
 * file because it is linked even into a program that has its own X04BAF, as `fortran_io.c` is not. */
__attribute__((used)) static const routine needed_by_static_libgfortran[] = {
    (routine)pthread_mutex_init,  (routine)pthread_mutex_destroy,  (routine)pthread_mutex_lock,
    (routine)pthread_mutex_unlock, (routine)pthread_mutex_trylock, (routine)pthread_cond_init,
    (routine)pthread_cond_wait,   (routine)pthread_cond_broadcast, (routine)pthread_cond_destroy,
    (routine)pthread_create,      (routine)pthread_join,           (routine)pthread_key_delete,
};
#endif

#endif
