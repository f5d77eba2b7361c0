/* Writes a record by the very calls that gfortran compiles WRITE (unit, '(A)') to, in the program's
 * own runtime. So units, positions, locks and buffers all behave as the program expects.
 * We hold no lock of our own, since the caller may be inside a WRITE on another unit. */
#include "program.h"
#include <stdint.h>
#include <stdio.h>
#include <string.h>

/* The head of the block that describes an I/O statement. */
#define STATEMENT(length_type) \
    struct { \
        int32_t flags, unit; \
        const char *source_file; \
        int32_t source_line; \
        length_type message_length; \
        char *message; \
        int32_t *status; \
        int64_t record, *size, *io_length; \
        void *internal_unit; \
        const char *format; \
        length_type format_length; \
    }

/* gfortran 8 widened the lengths of strings. The runtime keeps its scratch after the head. */
union statement {
    STATEMENT(size_t) wide;
    STATEMENT(int) narrow;
    int64_t room[160];
};
/* With IOSTAT= a failure does not stop the program. */
enum { HAS_STATUS = 1 << 5, HAS_IO_LENGTH = 1 << 11, HAS_FORMAT = 1 << 12 };

typedef void step(union statement *statement);
typedef void transfer(union statement *statement, const char *text, size_t length);

/* One object file of libgfortran holds all five, and even a static link always has that one. */
struct runtime {
    step *inquire_length, *begin_write, *end_write, *end_read;
    transfer *transfer_text;
};

static int is_whole(const struct runtime *runtime) {
    return runtime->inquire_length && runtime->begin_write && runtime->end_write &&
           runtime->end_read && runtime->transfer_text;
}

#if HAS_WEAK_REFERENCES
WEAK step _gfortran_st_iolength, _gfortran_st_write, _gfortran_st_write_done, _gfortran_st_read_done;
WEAK transfer _gfortran_transfer_character;
#endif

#define RUNTIME(find) \
    (struct runtime) { \
        (step *)find(_gfortran_st_iolength), (step *)find(_gfortran_st_write), \
        (step *)find(_gfortran_st_write_done), (step *)find(_gfortran_st_read_done), \
        (transfer *)find(_gfortran_transfer_character) \
    }
#define BY_LINKER(name) name
#define BY_LOADER(name) boxnewton_find_in_fortran_runtime(#name)

static struct runtime find_runtime(void) {
#if HAS_WEAK_REFERENCES
    const struct runtime linked = RUNTIME(BY_LINKER);
    if (is_whole(&linked)) return linked;
#endif
    return RUNTIME(BY_LOADER);
}

/* INQUIRE (IOLENGTH=) touches no unit, and shows the layout by where it finds its result. */
static int has_wide_lengths(const struct runtime *runtime) {
    int64_t narrow = -1, wide = -1;
    union statement probe = {.room = {0}};
    probe.wide.flags = HAS_IO_LENGTH;
    probe.narrow.io_length = &narrow;
    probe.wide.io_length = &wide;
    runtime->inquire_length(&probe);
    return wide != -1;
}

static int write_on_unit(int32_t unit, const char *text, size_t length) {
    const struct runtime runtime = find_runtime();
    if (!is_whole(&runtime)) return 0;

    int32_t status = 0;
    union statement statement = {.room = {0}};
    statement.wide.flags = HAS_STATUS | HAS_FORMAT;
    statement.wide.unit = unit;
    statement.wide.source_file = "boxnewton";
    if (has_wide_lengths(&runtime)) {
        statement.wide.status = &status;
        statement.wide.format = "(A)";
        statement.wide.format_length = 3;
    } else {
        statement.narrow.status = &status;
        statement.narrow.format = "(A)";
        statement.narrow.format_length = 3;
    }
    runtime.begin_write(&statement);
    if (status != 0) {
        /* Ending even a refused WRITE cuts the file off where it stands. This only frees the unit. */
        runtime.end_read(&statement);
        return 0;
    }
    runtime.transfer_text(&statement, text, length);
    runtime.end_write(&statement);
    return status == 0;
}

/* A line goes out in one system call, so that other threads and processes cannot tear it. */
static void write_on_standard_error(const char *text, size_t length) {
    char line[4096];
    fflush(stdout);
    if (length >= sizeof line) {
        fwrite(text, 1, length, stderr);
        length = 0;
    }
    memcpy(line, text, length);
    line[length] = '\n';
    fwrite(line, 1, length + 1, stderr);
}

/* Standard error stands in if the program has no Fortran runtime, or if that refuses the WRITE. */
INTERNAL void boxnewton_write_record(int64_t unit, const char *text, size_t length) {
    if (unit > INT32_MAX || !write_on_unit((int32_t)unit, text, length))
        write_on_standard_error(text, length);
}

#ifdef __GLIBC__
#include <pthread.h>

/* Static libgfortran calls these through weak references once Rust's standard library has linked
 * in any of pthreads, and crashes unless something refers to them strongly. */
__attribute__((used)) static const routine needed_by_static_libgfortran[] = {
    (routine)pthread_mutex_init,  (routine)pthread_mutex_destroy,  (routine)pthread_mutex_lock,
    (routine)pthread_mutex_unlock, (routine)pthread_mutex_trylock, (routine)pthread_cond_init,
    (routine)pthread_cond_wait,   (routine)pthread_cond_broadcast, (routine)pthread_cond_destroy,
    (routine)pthread_create,      (routine)pthread_join,           (routine)pthread_key_delete,
};
#endif
