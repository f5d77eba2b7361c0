/* Writes records through the program's own Fortran runtime, so that they come out in order with
 * its WRITEs. This is C because it needs weak references, which stable Rust lacks: they are null
 * in a program that has no such runtime, so we never depend on one. */
#include <pthread.h>
#include <stdint.h>
#include <stdio.h>
#include <string.h>

#define OPTIONAL extern __attribute__((weak))

/* FPUTC and FLUSH: present whenever libgfortran is a shared library. */
OPTIONAL void _gfortran_fputc_i4_sub(const int32_t *unit, const char *c, int32_t *status, size_t length);
OPTIONAL void _gfortran_flush_i4(const int32_t *unit);

/* A static link has only what the program uses, which includes the WRITE statement. This is the
 * head of the block that gfortran 8 and later pass to it; the rest is the runtime's scratch. */
struct write_statement {
    int32_t flags, unit;
    const char *source_file;
    int32_t source_line;
    size_t message_length;
    char *message;
    int32_t *status;
    int64_t record;
    void *unused[3];
    const char *format;
    size_t format_length;
    int64_t rest[128];
};
enum { HAS_STATUS = 1 << 5, HAS_FORMAT = 1 << 12 };
OPTIONAL void _gfortran_st_write(struct write_statement *statement);
OPTIONAL void _gfortran_transfer_character_write(struct write_statement *statement, const char *text, size_t length);
OPTIONAL void _gfortran_st_write_done(struct write_statement *statement);
OPTIONAL void *_gfortrani_find_unit(int unit);
OPTIONAL void _gfortrani_unlock_unit(void *unit);

/* Static libgfortran calls these through weak references once Rust's standard library has linked
 * in any of pthreads, and crashes unless something refers to them strongly. */
typedef void (*any_function)(void);
__attribute__((used)) static const any_function needed_by_static_libgfortran[] = {
    (any_function)pthread_mutex_init, (any_function)pthread_mutex_destroy,
    (any_function)pthread_mutex_trylock, (any_function)pthread_cond_init,
    (any_function)pthread_cond_wait, (any_function)pthread_cond_broadcast,
    (any_function)pthread_cond_destroy, (any_function)pthread_create,
    (any_function)pthread_join, (any_function)pthread_key_delete,
};

static int write_by_fputc(int32_t unit, const char *text, size_t length) {
    int32_t status = 0;
    if (!_gfortran_fputc_i4_sub) return 0;
    for (size_t i = 0; i <= length && status == 0; i++)
        _gfortran_fputc_i4_sub(&unit, i < length ? text + i : "\n", &status, 1);
    if (status == 0 && _gfortran_flush_i4) _gfortran_flush_i4(&unit);
    return status == 0;
}

static int write_by_statement(int32_t unit, const char *text, size_t length) {
    /* Older runtimes lay the block out differently. */
    if (__GNUC__ < 8 || !_gfortran_st_write || !_gfortrani_find_unit) return 0;
    void *open_unit = _gfortrani_find_unit(unit);
    if (!open_unit) return 0;
    _gfortrani_unlock_unit(open_unit);

    int32_t status = 0;
    struct write_statement statement;
    memset(&statement, 0, sizeof statement);
    statement.flags = HAS_STATUS | HAS_FORMAT;
    statement.unit = unit;
    statement.source_file = "boxnewton";
    statement.status = &status;
    statement.format = "(A)";
    statement.format_length = 3;
    _gfortran_st_write(&statement);
    _gfortran_transfer_character_write(&statement, text, length);
    _gfortran_st_write_done(&statement);
    return status == 0;
}

/* Writes one record on a Fortran unit, or on standard error if there is no such unit. */
__attribute__((visibility("hidden"))) void boxnewton_write_record(int32_t unit, const char *text, size_t length) {
    static pthread_mutex_t one_record_at_a_time = PTHREAD_MUTEX_INITIALIZER;
    pthread_mutex_lock(&one_record_at_a_time);
    fflush(stdout);
    if (!write_by_fputc(unit, text, length) && !write_by_statement(unit, text, length)) {
        fwrite(text, 1, length, stderr);
        fputc('\n', stderr);
    }
    pthread_mutex_unlock(&one_record_at_a_time);
}
