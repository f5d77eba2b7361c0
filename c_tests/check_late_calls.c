/* A large solve works while a thread or the process is ending, when thread-local storage that an
 * earlier solve may have used is already gone. */
#include "support.h"
#include <pthread.h>

enum { N = 200 };
static int solves;

/* `hollow`, with a term that joins every pair of variables, so that the Hessian is dense. */
static void joined(Int *iflag, const Int *n, const double *x, double *f, double *g, Int *iw, const Int *liw, double *w, const Int *lw) {
    double excess = 0;
    hollow2(n, x, f, g, iw, w);
    for (Int j = 0; j < *n; j++) excess += x[j] - (double)j;
    *f += cosh(excess / N);
    for (Int j = 0; j < *n; j++) g[j] += sinh(excess / N) / N;
}

static void solve_large(void) {
    struct Call c = new_call(N);
    /* A handler may not call exit. */
    if (solve(&c, joined) != 0 || fabs(c.x[N - 1] - (N - 1)) > 1e-4) abort();
    free_call(&c);
    solves++;
}

static pthread_key_t key;

/* This destructor sets the key again, so that it runs a second time, after every other. */
static void at_thread_exit(void *round) {
    solve_large();
    if (round == &key) pthread_setspecific(key, &solves);
}

static void *worker(void *unused) {
    solve_large();
    pthread_setspecific(key, &key);
    return NULL;
}

static void at_process_exit(void) {
    solve_large();
    _Exit(0);
}

int main(void) {
    pthread_t thread;
    EXPECT(atexit(at_process_exit) == 0 && pthread_key_create(&key, at_thread_exit) == 0);
    EXPECT(pthread_create(&thread, NULL, worker, NULL) == 0 && pthread_join(thread, NULL) == 0);
    EXPECT(solves == 3);
    solve_large();
    /* Only the handler ends with success. */
    return 4;
}
