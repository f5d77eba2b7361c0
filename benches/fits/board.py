"""Score the library's minimisers on the fits, the rough fits or the traps. See docs/performance.md."""

from __future__ import annotations

import argparse
import ctypes
import math
import multiprocessing
import random
import statistics
import sys
from dataclasses import dataclass
from pathlib import Path

from callers import ROUTINES, Posed, minimise
from case import Case, Point, moved
from rough import ROUGH
from traps import TRAPS

from fits import FITS

BOARDS = {"fits": FITS, "rough": ROUGH, "traps": TRAPS}
VARIANTS = 5


@dataclass
class Run:
    name: str
    variant: int
    ifail: int
    f: float
    f_best: float
    calls: int
    best: bool  # it ends at the best value
    right: bool  # or at another strict local minimum
    told: bool  # and IFAIL says so
    false: bool  # it claims success with over 100 times the tolerance left to gain
    outside: bool

    def faults(self) -> list[str]:
        found = {
            "FALSE SUCCESS": self.false,
            "OUTSIDE BOUNDS": self.outside,
            "wrong": not self.right,
            "another minimum": self.right and not self.best,
            "not told": self.right and not self.told,
        }
        return [fault for fault, is_found in found.items() if is_found]


def gain_left(case: Case, x: Point, shift: float = 0.0) -> float:
    """What a Newton step would still gain. Infinite unless the free variables' Hessian is positive definite."""
    g, rows = case.exact_gradient(x), []
    free = [j for j, v in enumerate(x) if not (v <= case.lower[j] and g[j] > 0 or v >= case.upper[j] and g[j] < 0)]
    for j in free:
        step = 1e-7 * (x[j] or case.start[j] or 1)
        there = case.exact_gradient(moved(x, j, step))
        rows.append([(there[i] - g[i]) / step for i in free] + [g[j]])
    for k, row in enumerate(rows):
        row[k] *= 1 + shift
    gain = 0.0
    for k, pivot in enumerate(rows):
        if not pivot[k] > 0:
            return math.inf
        gain += pivot[-1] * pivot[-1] / pivot[k] / 2
        for row in rows[k + 1 :]:
            row[:] = [a - row[k] / pivot[k] * b for a, b in zip(row, pivot)]
    return gain


def attempt(library: str, routine: str, board: str, index: int, variant: int) -> Run:
    """Variant 0 is the case as written. The others put a fit in other units, and stretch a trap's start."""
    case = BOARDS[board][index]
    draw, units, scale, stretch = random.Random(f"{case.name} {variant}"), [1.0] * len(case.start), 1.0, 1.0
    if variant and board != "traps":
        units, scale = [10 ** draw.uniform(-9, 9) for _ in units], 10 ** draw.uniform(-15, 15)
    elif variant:
        stretch = draw.uniform(0.75, 1.25)  # one factor for all, which keeps the start's symmetry

    def seen(x: Point) -> list[float]:
        return [v / unit for v, unit in zip(x, units)]

    def own(x: Point) -> list[float]:
        return [min(max(v * unit, a), b) for v, unit, a, b in zip(x, units, case.lower, case.upper)]

    def with_gradient(x: Point) -> tuple[float, Point]:
        f, gradient = case.with_gradient(own(x))
        return f * scale, [slope * unit * scale for slope, unit in zip(gradient, units)]

    start = seen([stretch * v for v in case.start])
    posed = Posed(
        lambda x: case.value(own(x)) * scale,
        with_gradient,
        start,
        seen(case.lower),
        seen(case.upper),
        max_step=max(1e5, 10 * math.dist(start, seen(case.x_best))),
    )
    result = minimise(library, routine, posed)
    f, slack = case.value(own(result.x)), case.tolerance * abs(case.f_best) * (100 if routine == "e04jyf" else 1)
    best = f - case.f_best <= slack
    excess = 0.0 if best else min(f - case.f_best, gain_left(case, own(result.x)))
    success = {0} if routine == "e04kdf" else {0, 5}
    warnings = {"smooth": set(), "noisy": {3} if routine == "e04kdf" else set(), "kink": {3, 5, 6, 7, 8}}
    right = excess <= slack
    told = right and result.ifail in success | warnings[case.nature]
    if board == "traps" and not right and math.isinf(gain_left(case, own(result.x))):
        excess = min(excess, gain_left(case, own(result.x), shift=1e-5))  # a minimum that is not strict is no lie
    false = result.ifail in success and not excess <= 100 * slack
    verdicts = best, right, told, false, result.outside > 0
    return Run(case.name, variant, result.ifail, f, case.f_best, result.calls, *verdicts)


def table_row(label: str, runs: list[Run]) -> str:
    counts = [sum(column) for column in zip(*((r.best, r.right, r.told, r.false, r.outside) for r in runs))]
    calls = statistics.geometric_mean(max(run.calls, 1) for run in runs)
    return f"| {label} | {len(runs)} | {' | '.join(map(str, counts))} | {calls:.0f} |"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("library", type=Path, help="the shared library")
    parser.add_argument("board", choices=BOARDS)
    parser.add_argument("names", nargs="*", help="only these routines, and cases whose names begin so")
    parser.add_argument("-v", "--verbose", action="store_true", help="show runs without a fault too")
    parser.add_argument("-q", "--quiet", action="store_true", help="show only false successes and calls outside")
    args = parser.parse_intermixed_args()
    library, cases = str(args.library.resolve()), BOARDS[args.board]
    routines = [name for name in ROUTINES if name in args.names] or ROUTINES
    if missing := [name for name in routines if not hasattr(ctypes.CDLL(library), f"{name}_")]:
        parser.error(f"the library has no {', '.join(missing)}")
    prefixes = tuple(name for name in args.names if name not in ROUTINES) or ("",)
    if unknown := [prefix for prefix in prefixes if not any(case.name.startswith(prefix) for case in cases)]:
        parser.error(f"not among the {args.board}: {', '.join(unknown)}")
    jobs = [(k, v) for k, case in enumerate(cases) if case.name.startswith(prefixes) for v in range(VARIANTS)]

    table = [f"\n| {args.board} | runs | best | right | told | false | outside | calls |", "|---" * 8 + "|"]
    has_failed = False
    for routine in routines:
        with multiprocessing.Pool() as pool:
            runs = pool.starmap(attempt, [(library, routine, args.board, *job) for job in jobs], chunksize=1)
        for run in runs:
            has_failed |= run.false or run.outside
            if args.verbose or run.false or run.outside or (run.faults() and not args.quiet):
                print(
                    f"{routine} {run.name:26} variant={run.variant} IFAIL={run.ifail:<3} F={run.f:<17.10g} "
                    f"best={run.f_best:<17.10g} calls={run.calls:<5} {', '.join(run.faults())}"
                )
        kinds = dict.fromkeys(run.name.split("_")[0] for run in runs) if args.board == "traps" else {}
        for kind in kinds:
            table.append(table_row(f"{routine.upper()}, {kind}", [r for r in runs if r.name.startswith(kind)]))
        table.append(table_row(routine.upper(), runs))
    print(*table, sep="\n")
    sys.exit(has_failed)


if __name__ == "__main__":
    main()
