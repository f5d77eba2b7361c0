"""Score the library, beside SciPy's L-BFGS-B, on large problems whose Hessian is dense or fills in."""

from __future__ import annotations

import argparse
import statistics
import sys
from ctypes import CDLL
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import numpy as np
from child import Solve, solve
from library import Array, boxnewton_minimise, nag_minimise
from problems import GROWTH, PROBLEMS, Problem
from scipy.optimize import Bounds, minimize  # type: ignore[import-untyped]

LARGEST_N = {"minimise": 10**6, "e04kdf": 5000}
COUNTS = ("solved", "told", "false", "unmoved", "slow")
RATIOS = ("calls", "stop", "time", "memory")


@dataclass
class Comparison:
    solved: bool  # F exceeds the best found by either by at most 1e-8 of the whole decrease
    told: bool  # and the code is 0
    false: bool  # code 0, but unsolved, and L-BFGS-B gains over 100 times that tolerance from there
    unmoved: bool  # it returns the start
    slow: bool  # unsolved, or over 5 times slower than L-BFGS-B
    ratios: list[float]  # ours to L-BFGS-B's, if both solved it: calls until solved, all calls, seconds, memory


def ours(library: CDLL, routine: str, problem: Problem, bounds: tuple[Array, Array]) -> int:
    def objective(x: Array, gradient: Array | None) -> float:
        assert gradient is not None
        f, gradient[:] = problem.evaluate(x)
        return float(f)

    if routine == "minimise":
        return boxnewton_minimise(library, objective, problem.start, bounds)
    return nag_minimise(library, routine, objective, problem.start, bounds, eta=0.01).ifail


def lbfgsb(problem: Problem, bounds: tuple[Array, Array]) -> int:
    options = {"ftol": 1e-15, "gtol": 1e-9, "maxiter": 10**6, "maxfun": 10**6}
    box = Bounds(*bounds)
    found = minimize(problem.evaluate, problem.start, jac=True, method="L-BFGS-B", bounds=box, options=options)
    problem.start[:] = found.x
    return int(found.status)


def calls_to_reach(run: Solve, target: float) -> int:
    """Zero if it never does."""
    return int(next(iter(np.flatnonzero(run.values <= target) + 1), 0))


def describe(run: Solve, target: float) -> str:
    calls = f"calls={calls_to_reach(run, target) or '-':<6} stop={len(run.values):<6}"
    return f"F={run.f:<18.12g} code={run.code:<5} {calls} {run.seconds:6.2f} s {run.megabytes:5.0f} MB "


def compare(library: CDLL, routine: str, name: str, seed: int, limit: int) -> Comparison:
    make, n = (PROBLEMS | GROWTH)[name]
    problem = make(n, np.random.default_rng(seed))
    own, peer = solve(partial(ours, library, routine), problem, limit), solve(lbfgsb, problem, limit)
    best = min(own.f, peer.f)
    slack = 1e-8 * (problem.evaluate(problem.start)[0] - best)
    target = best + slack
    solved, peer_solved = (bool(run.answered and run.f <= target) for run in (own, peer))
    false = own.code == 0 and not solved
    if false and own.answered:
        false = not own.f - solve(lbfgsb, replace(problem, start=own.x), limit).f <= 100 * slack
    unmoved = own.answered and np.array_equal(own.x, problem.start)
    slow = not solved or own.seconds > 5 * peer.seconds
    faults = {"FALSE SUCCESS": false, "unmoved": unmoved, "unsolved": not solved, "slow": slow}
    print(f"{name:17} {routine:8}", describe(own, target), next(filter(faults.get, faults), ""))
    print(f"{'':17} L-BFGS-B", describe(peer, target), "" if peer_solved else "unsolved", flush=True)

    ratios = []
    if solved and peer_solved:
        calls = calls_to_reach(own, target)
        # E04KDF must return a Hessian, so N calls are taken off its count.
        stop = max(len(own.values) - n, calls) if routine == "e04kdf" else len(own.values)
        ratios = [calls / calls_to_reach(peer, target), stop / len(peer.values)]
        ratios += [own.seconds / peer.seconds, own.megabytes / peer.megabytes]
    return Comparison(solved, solved and own.code == 0, false, unmoved, slow, ratios)


def table_heading(title: str) -> str:
    return f"\n| {title} | problems | {' | '.join([*COUNTS, 'compared', *RATIOS])} |\n" + "|---" * 12 + "|"


def table_row(label: str, runs: list[Comparison]) -> str:
    compared = [run.ratios for run in runs if run.ratios]
    counts = [len(runs), *(sum(getattr(run, figure) for run in runs) for figure in COUNTS), len(compared)]
    means = [f"{statistics.geometric_mean(column):.2f}" for column in zip(*compared)] or ["-"] * len(RATIOS)
    return f"| {label} | {' | '.join([*map(str, counts), *means])} |"


def show_growth(library: CDLL, seed: int, limit: int) -> bool:
    """Prints a row for each size of one problem. Returns whether any run was a false success."""
    runs = {name: compare(library, "minimise", name, seed, limit) for name in GROWTH}
    print(table_heading("growth"), *(table_row(name, [run]) for name, run in runs.items()), sep="\n")
    return any(run.false for run in runs.values())


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("library", type=Path, help="the shared library")
    parser.add_argument("names", nargs="*", help=f"only these of: growth {' '.join([*LARGEST_N, *PROBLEMS])}")
    parser.add_argument("--seed", type=int, default=1, help="of the made-up data")
    parser.add_argument("--limit", type=int, default=60, help="seconds for each solve")
    args = parser.parse_intermixed_args()
    if unknown := set(args.names) - {"growth", *LARGEST_N, *PROBLEMS}:
        parser.error(f"neither a routine nor a problem: {', '.join(sorted(unknown))}")
    library, names = CDLL(str(args.library.resolve())), [name for name in PROBLEMS if name in args.names]

    if "growth" in args.names:
        sys.exit(show_growth(library, args.seed, args.limit))
    table = [table_heading("dense")]
    has_failed = False
    for routine in [name for name in LARGEST_N if name in args.names] or LARGEST_N:
        fitting = [name for name in names or PROBLEMS if PROBLEMS[name][1] <= LARGEST_N[routine]]
        runs = [compare(library, routine, name, args.seed, args.limit) for name in fitting]
        has_failed |= any(run.false for run in runs)
        table.append(table_row(routine, runs))
    print(*table, sep="\n")
    if not args.names:
        has_failed |= show_growth(library, args.seed, args.limit)
    sys.exit(has_failed)


if __name__ == "__main__":
    main()
