#include "solvers.h"

#include <boxnewton.h>
#include <math.h>
#include <string.h>

typedef BoxnewtonInteger Int;
enum { N = KNOWN_MAX_N, WORK = N * (N + 12) };

const char *const routine_names[ROUTINES] = {"e04kdf", "e04lbf", "e04kzf",   "e04kyf",
                                             "e04lyf", "e04jyf", "minimise", "values"};

/* The solve in progress. FUNCT has no argument that could carry these. */
static const KnownCase *problem;
static Run run;

static void check_bounds(const double *x) {
    bool inside = true;
    for (int j = 0; j < problem->n; j++) inside &= problem->lower[j] <= x[j] && x[j] <= problem->upper[j];
    run.outside += !inside;
}

static double evaluate(const double *x, double *gradient) {
    run.calls++;
    check_bounds(x);
    return known_objective(problem, x, gradient);
}

#pragma GCC diagnostic push
#pragma GCC diagnostic ignored "-Wunused-parameter"
static void funct(Int *iflag, const Int *n, const double *x, double *f, double *g, Int *iw, const Int *liw,
                  double *w, const Int *lw) {
    *f = evaluate(x, g);
}

static void hess(Int *iflag, const Int *n, const double *x, double *l, const Int *lh, double *d, Int *iw,
                 const Int *liw, double *w, const Int *lw) {
    check_bounds(x);
    known_hessian(problem, x, l, d);
}

static void funct1(const Int *n, const double *x, double *f, Int *iuser, double *ruser) { *f = evaluate(x, NULL); }

static void funct2(const Int *n, const double *x, double *f, double *g, Int *iuser, double *ruser) {
    *f = evaluate(x, g);
}

static void hess2(const Int *n, const double *x, double *l, const Int *lh, double *d, Int *iuser, double *ruser) {
    hess(NULL, n, x, l, lh, d, NULL, NULL, NULL, NULL);
}

static int objective(size_t n, const double *x, double *f, double *g, void *context) {
    *f = evaluate(x, g);
    return 0;
}
#pragma GCC diagnostic pop

static void solve_by_minimise(bool values_only) {
    double errors[N];
    int statuses[N];
    BoxnewtonOptions options = {
        .size = sizeof options, .values_only = values_only, .convention = BOXNEWTON_NEGATIVE_LOG_LIKELIHOOD};
    BoxnewtonResult result = {.size = sizeof result, .statuses = statuses, .standard_errors = errors};
    run.code =
        boxnewton_minimise(problem->n, run.x, objective, NULL, problem->lower, problem->upper, &options, &result);
    for (int j = 0; j < problem->n && run.code == 0 && result.error_bars == BOXNEWTON_AVAILABLE; j++)
        if (statuses[j] == BOXNEWTON_FREE) run.free[run.bars] = j, run.errors[run.bars++] = errors[j];
}

static double suggested_eta(Routine routine, int n) {
    if (n == 1) return 0;
    if (routine == E04LBF) return 0.9;
    return n < 10 ? 0.5 : n <= 20 ? 0.1 : 0.01;
}

static void solve_by_fortran(Routine routine) {
    static double w[WORK], hesl[WORK];
    Int n = problem->n, ibound = 0, iprint = -1, maxcal = 50 * n, liw = N + 2, lw = WORK, ifail = 1;
    Int iw[N + 2], istate[N] = {0}, iuser = 0;
    double bl[N], bu[N], g[N], hesd[N], f, ruser = 0, zero = 0, distance = 0, *x = run.x;
    for (int j = 0; j < n; j++) {
        bl[j] = problem->lower[j], bu[j] = problem->upper[j];
        distance = hypot(distance, x[j] - problem->answer[j]);
    }
    double stepmx = fmax(1e5, 10 * distance), eta = suggested_eta(routine, problem->n);
    switch (routine) {
    case E04KDF:
        e04kdf_(&n, funct, NULL, &iprint, &maxcal, &eta, &zero, &zero, &stepmx, &ibound, bl, bu, x, hesl, &lw, hesd,
                istate, &f, g, iw, &liw, w, &lw, &ifail);
        break;
    case E04LBF:
        e04lbf_(&n, funct, hess, NULL, &iprint, &maxcal, &eta, &zero, &stepmx, &ibound, bl, bu, x, hesl, &lw, hesd,
                istate, &f, g, iw, &liw, w, &lw, &ifail);
        break;
    case E04KZF: e04kzf_(&n, &ibound, funct2, bl, bu, x, &f, g, iw, &liw, w, &lw, &iuser, &ruser, &ifail); break;
    case E04KYF: e04kyf_(&n, &ibound, funct2, bl, bu, x, &f, g, iw, &liw, w, &lw, &iuser, &ruser, &ifail); break;
    case E04LYF:
        e04lyf_(&n, &ibound, funct2, hess2, bl, bu, x, &f, g, iw, &liw, w, &lw, &iuser, &ruser, &ifail);
        break;
    default: e04jyf_(&n, &ibound, funct1, bl, bu, x, &f, iw, &liw, w, &lw, &iuser, &ruser, &ifail);
    }
    run.code = (int)ifail;
    for (int j = 0; j < n && ifail == 0; j++)
        if (istate[j] > 0) run.free[istate[j] - 1] = j, run.bars++;
    if (run.bars) known_errors_from_factors(run.bars, hesl, hesd, run.errors);
}

Run solve(const KnownCase *c, Routine routine) {
    problem = c, run = (Run){.routine = routine};
    memcpy(run.x, c->start, sizeof run.x);
    if (routine == MINIMISE || routine == VALUES) solve_by_minimise(routine == VALUES);
    else solve_by_fortran(routine);
    return run;
}
