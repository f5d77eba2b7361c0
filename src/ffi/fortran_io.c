/* Writes or reads a record by the very calls that gfortran compiles WRITE (unit, '(A)') or READ to, in
 * the program's own runtime. So units, positions, locks and buffers all behave as the program expects.
 * We hold no lock of our own, since the caller may be inside a WRITE on another unit. */
#include "runtimes.h"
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
/* The flags for IOSTAT=, IOLENGTH= and a format. With IOSTAT= a failure does not stop the program. */
enum { HAS_STATUS = 1 << 5, HAS_IO_LENGTH = 1 << 11, HAS_FORMAT = 1 << 12 };

typedef void step(union statement *statement);
typedef void transfer(union statement *statement, const char *text, size_t length);

struct runtime {
    step *inquire_length, *begin_write, *end_write, *begin_read, *end_read;
    transfer *transfer_text;
};

/* One object file of libgfortran holds all six, and even a static link always has that one. */
WEAK void _gfortran_st_iolength(void), _gfortran_st_write(void), _gfortran_st_write_done(void),
    _gfortran_st_read(void), _gfortran_st_read_done(void), _gfortran_transfer_character(void);
static const struct reference entry_points[] = {
    REFERENCE(_gfortran_st_iolength),   REFERENCE(_gfortran_st_write),
    REFERENCE(_gfortran_st_write_done), REFERENCE(_gfortran_st_read),
    REFERENCE(_gfortran_st_read_done),  REFERENCE(_gfortran_transfer_character),
};

/* Returns 0 unless every entry point is found. */
static int find_runtime(struct runtime *runtime) {
    routine found[sizeof entry_points / sizeof *entry_points];
    for (size_t i = 0; i < sizeof found / sizeof *found; i++)
        if (!(found[i] = boxnewton_resolve(&entry_points[i]))) return 0;
    *runtime = (struct runtime){(step *)found[0], (step *)found[1], (step *)found[2],
                                (step *)found[3], (step *)found[4], (transfer *)found[5]};
    return 1;
}

/* Which layout of `statement` the runtime uses. INQUIRE (IOLENGTH=) touches no unit, and stores its
 * result through `io_length`, which the two layouts keep in different places. */
static int has_wide_lengths(const struct runtime *runtime) {
    int64_t narrow = -1, wide = -1;
    union statement probe = {.room = {0}};
    probe.wide.flags = HAS_IO_LENGTH;
    probe.narrow.io_length = &narrow;
    probe.wide.io_length = &wide;
    runtime->inquire_length(&probe);
    return wide != -1;
}

/* Describes a statement with the format (A) on `unit`, whose IOSTAT is to go in `status`. */
static void describe(union statement *statement, const struct runtime *runtime, int32_t unit, int32_t *status) {
    statement->wide.flags = HAS_STATUS | HAS_FORMAT;
    statement->wide.unit = unit;
    statement->wide.source_file = "boxnewton";
    if (has_wide_lengths(runtime)) {
        statement->wide.status = status;
        statement->wide.format = "(A)";
        statement->wide.format_length = 3;
    } else {
        statement->narrow.status = status;
        statement->narrow.format = "(A)";
        statement->narrow.format_length = 3;
    }
}

/* Returns 0 if the record was not written. */
static int write_on_unit(int32_t unit, const char *text, size_t length) {
    struct runtime runtime;
    if (!find_runtime(&runtime) || !boxnewton_is_gfortrans_unit(unit)) return 0;

    int32_t status = 0;
    union statement statement = {.room = {0}};
    describe(&statement, &runtime, unit, &status);
    runtime.begin_write(&statement);
    if (status != 0) {
        /* `end_write` would truncate the file, even after a refusal. `end_read` only unlocks the unit. */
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
    /* Windows buffers even standard error, unless it is a console. */
    fflush(stderr);
}

/* Standard error stands in if the unit is not gfortran's, or if that refuses the WRITE. */
INTERNAL void boxnewton_write_record(int64_t unit, const char *text, size_t length) {
    if (unit > INT32_MAX || !write_on_unit((int32_t)unit, text, length))
        write_on_standard_error(text, length);
}

/* Fills `text` with the next record, and sets `status` as IOSTAT= would. Returns 0, and does nothing,
 * if the unit is not gfortran's. */
INTERNAL int boxnewton_read_record(int64_t unit, char *text, size_t length, int32_t *status) {
    struct runtime runtime;
    if (unit > INT32_MAX || !find_runtime(&runtime) || !boxnewton_is_gfortrans_unit((int32_t)unit)) return 0;

    union statement statement = {.room = {0}};
    *status = 0;
    describe(&statement, &runtime, (int32_t)unit, status);
    runtime.begin_read(&statement);
    runtime.transfer_text(&statement, text, length);
    runtime.end_read(&statement);
    return 1;
}

/* CMake builds `x04baf.f90` under this name, which cannot clash with a program's own X04BAF. */
SPELLED(writer, boxnewton_x04baf_, boxnewton_x04baf, BOXNEWTON_X04BAF);

INTERNAL routine boxnewton_find_writer(void) { return resolve_any_spelling(writer); }

/* The routine of `boxnewton_read.f90`. */
SPELLED(reader, boxnewton_read_, boxnewton_read, BOXNEWTON_READ);

INTERNAL routine boxnewton_find_reader(void) { return resolve_any_spelling(reader); }
