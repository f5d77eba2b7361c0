/* Finds the program's routines on ELF systems.
 *
 * Several plug-ins may share one copy of us, so we look on the stack for who is calling, and ask the
 * loader what that one has. No routine is remembered, since its plug-in may be unloaded. */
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
    /* Some address within it. */
    uintptr_t address;
};
enum { NONE = -1, PROGRAM = 0 };
static const struct object none = {NONE, NULL, 0};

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
    query->last_seen = (struct object){query->last_seen.number + 1, info->dlpi_name, 0};
    for (int i = 0; i < info->dlpi_phnum; i++) {
        const ElfW(Phdr) *segment = &info->dlpi_phdr[i];
        if (segment->p_type != PT_LOAD) continue;
        const uintptr_t start = info->dlpi_addr + segment->p_vaddr;
        query->last_seen.address = start;
        if (query->address && query->address - start < segment->p_memsz) return 1;
    }
    return query->last_seen.number == query->number;
}

static struct object find_object(uintptr_t address, int number) {
    struct query query = {address, number, none};
    return dl_iterate_phdr(is_wanted, &query) ? query.last_seen : none;
}

static struct object object_at(uintptr_t address) { return find_object(address, NONE); }
static struct object object_numbered(int number) { return find_object(0, number); }
static struct object program(void) { return object_numbered(PROGRAM); }

/* The object that boxnewton is linked into. Any function of this file would serve to find it. */
static struct object our_object(void) { return object_at((uintptr_t)is_wanted); }

static int lies_in(routine found, struct object object) {
    return found && object_at((uintptr_t)found).number == object.number;
}

/* The path by which dlopen knows an object. */
static const char *path_to_open(struct object object) {
#ifdef __GLIBC__
    /* The program's path is empty. But under dlmopen a plug-in comes first, and stands for the program. */
    if (object.path[0]) return object.path;
#endif
    return object.number == PROGRAM ? NULL : object.path;
}

/* Searches a library and those that it needs. For the program, searches all that is global. */
static routine search(struct object object, const char *name) {
    if (object.number == NONE) return NULL;
    void *handle = dlopen(path_to_open(object), RTLD_LAZY | RTLD_NOLOAD);
    const routine found = handle ? (routine)(uintptr_t)dlsym(handle, name) : NULL;
    if (handle) dlclose(handle);
    /* Clears the error, which the host's next call of dlerror would take for its own. */
    if (!found) dlerror();
    return found;
}

/* A library that can reach this export was linked with us. */
static const char OUR_EXPORT[] = "boxnewton_minimise";

static int is_plug_in(struct object object) {
    return object.number != PROGRAM && object.number != our_object().number && search(object, OUR_EXPORT);
}

/* Only our shared library has this. Its weak references are all null: see `program_shared.c`. */
WEAK INTERNAL void boxnewton_shared_library(void);
static int is_shared_library(void) { return boxnewton_shared_library != NULL; }

/* Whether our shared library was loaded with the program, and not by dlopen. */
static int is_loaded_at_start;

/* What dlopen loads becomes global only after its constructors have run. */
__attribute__((constructor)) static void note_how_we_were_loaded(void) {
    is_loaded_at_start = is_shared_library() && lies_in(search(program(), OUR_EXPORT), our_object());
}

/* The plug-in that brought our shared library in, if there is one and it is still loaded. */
static struct object first_plug_in(void) {
    if (is_loaded_at_start) return none;
    /* The search is slow in a host with many libraries, so it is made once. */
    static uintptr_t known_address;
    const struct object ours = our_object();
    uintptr_t address = __atomic_load_n(&known_address, __ATOMIC_RELAXED);
    if (!address) {
        int number = PROGRAM + 1;
        while (number < ours.number && !lies_in(search(object_numbered(number), OUR_EXPORT), ours)) number++;
        address = object_numbered(number).address;
        __atomic_store_n(&known_address, address, __ATOMIC_RELAXED);
    }
    /* Whatever has since been loaded at that address comes after us. */
    const struct object first = object_at(address);
    return first.number < ours.number ? first : none;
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

static int lies_in_a_caller(routine found) {
    const struct callers callers = callers_above(NULL);
    for (int i = 0; i < callers.count; i++)
        if (callers.objects[i].number != our_object().number && lies_in(found, callers.objects[i])) return 1;
    return 0;
}

/* What the loader would have bound a reference of our shared library to, among what is still loaded. */
static routine binding(const char *name) {
    const routine global = search(program(), name);
    const routine firsts = search(first_plug_in(), name);
    if (!firsts || firsts == global) return global;
    if (!global) return firsts;
    /* The first plug-in was bound before this one became global, and so does not reach it. */
    if (object_at((uintptr_t)global).number >= our_object().number) return lies_in_a_caller(global) ? global : firsts;
    /* The global one comes first, but for RTLD_DEEPBIND, which only the loader knows of. This search is
     * the last resort, because it keeps what it finds loaded. */
    return (routine)(uintptr_t)dlsym(RTLD_DEFAULT, name);
}

/* As the loader does for the caller's own references, this puts what is global first. */
routine boxnewton_replacement(const char *name, routine linked) {
    const int ours = our_object().number;
    if (ours == PROGRAM) return linked;
    const routine bound = is_shared_library() ? binding(name) : NULL;
    if (bound) linked = bound;
    routine found = search(program(), name);
    if (found) return linked ? linked : found;

    const struct callers callers = callers_above(NULL);
    for (int i = 0; i < callers.count && !found; i++)
        if (callers.objects[i].number != ours) found = search(callers.objects[i], name);
    return found ? found : linked;
}

/* Once our shared library is global, it comes before any plug-in that is loaded, or loaded again. */
routine boxnewton_own_replacement(const char *name, routine linked) {
    if (is_shared_library() && lies_in(search(program(), name), our_object())) {
        const struct callers callers = callers_above(NULL);
        for (int i = 0; i < callers.count; i++) {
            const routine own = is_plug_in(callers.objects[i]) ? search(callers.objects[i], name) : NULL;
            if (lies_in(own, callers.objects[i])) return own;
        }
    }
    return boxnewton_replacement(name, linked);
}

routine boxnewton_resolve(const struct reference *reference) {
    return boxnewton_replacement(reference->name, reference->linked);
}

static routine search_spellings(struct object object, const struct reference spellings[SPELLINGS]) {
    routine found = NULL;
    for (int i = 0; i < SPELLINGS && !found; i++) found = search(object, spellings[i].name);
    return found;
}

/* How many of the loaded objects define the routine themselves. */
static int count_definitions(const struct reference spellings[SPELLINGS]) {
    int count = 0;
    for (struct object object = program(); object.number != NONE; object = object_numbered(object.number + 1))
        count += lies_in(search_spellings(object, spellings), object);
    return count;
}

/* For when no caller on the stack has the routine, or a tail call has left no frame. To run another
 * plug-in's routine would give a wrong answer silently, so none is chosen if several are loaded, or
 * if a plug-in is calling and the only one is not global. */
static struct callback sole_definition(const struct reference spellings[SPELLINGS], routine linked,
                                       int is_from_a_plug_in) {
    const routine global = search_spellings(program(), spellings);
    const int definitions = count_definitions(spellings);
    const int may_be_another_plug_ins = definitions == 1 && !global && is_from_a_plug_in;
    if (definitions > 1 || may_be_another_plug_ins) return (struct callback){NULL, 1};
    if (global) return (struct callback){global, 0};
    return (struct callback){is_shared_library() ? search_spellings(first_plug_in(), spellings) : linked, 0};
}

struct callback boxnewton_find_callback(const struct reference spellings[SPELLINGS], const void *frame) {
    routine linked = NULL;
    for (int i = 0; i < SPELLINGS && !linked; i++) linked = spellings[i].linked;

    const struct callers callers = callers_above(frame);
    int is_from_a_plug_in = 0;
    for (int i = 0; i < callers.count; i++) {
        const struct object caller = callers.objects[i];
        /* This also serves where the name is hidden from the loader. */
        if (lies_in(linked, caller)) return (struct callback){linked, 0};
        const routine found = search_spellings(caller, spellings);
        /* A search of the program also finds what is global in plug-ins, which is not its own. */
        const int is_callers_own = caller.number == PROGRAM ? lies_in(found, caller) : found != NULL;
        if (is_callers_own) return (struct callback){found, 0};
        is_from_a_plug_in |= is_plug_in(caller);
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
