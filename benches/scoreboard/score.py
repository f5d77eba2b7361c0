"""Score e04kdf_ on CUTEst problems, side by side with L-BFGS-B 3.0. See docs/performance.md."""

from __future__ import annotations

import argparse
import csv
import math
import multiprocessing
import os
import statistics
import sys
import warnings
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

os.environ["OPENBLAS_NUM_THREADS"] = "1"

import judge  # noqa: E402
import native  # noqa: E402
import profile_plot  # noqa: E402

STRATEGIES = ("default", "classic")
PEER = "L-BFGS-B"
SETS = ("small", "large")


@dataclass
class Row:
    label: str
    n: int
    outcomes: dict[str, judge.Outcome]
    gradient_refused: bool


def prepare(label: str) -> None:
    native.load(label)


def fastest(solver: judge.Solver, problem: native.Problem, best: float) -> judge.Outcome:
    """One judged run; its time is the least of up to five, within about half a second."""
    outcome = judge.attempt(solver, problem, best)
    for _ in range(min(4, int(0.5 / outcome.seconds))):
        outcome.seconds = min(outcome.seconds, judge.attempt(solver, problem, best, judged=False).seconds)
    return outcome


def measure(library: str, label: str, best: float, strategies: Iterable[str]) -> Row:
    problem, outcomes = native.load(label), {}
    for strategy in strategies:
        os.environ["BOXNEWTON_STRATEGY"] = strategy
        outcomes[strategy] = fastest(judge.e04kdf(library), problem, best)
    outcomes[PEER] = fastest(judge.lbfgsb(), problem, best)
    del os.environ["BOXNEWTON_STRATEGY"]
    easy = judge.attempt(judge.e04kzf(library), problem, best, judged=False)
    return Row(label, len(problem.start), outcomes, easy.status == 10 or easy.outside > 0)


def mean(ratios: Iterable[float]) -> str:
    return f"{statistics.geometric_mean(list(ratios) or [math.nan]):.2f}"


def figures(rows: list[Row], solver: str) -> dict[str, object]:
    runs = [(row.n, row.outcomes[solver], row.outcomes[PEER]) for row in rows]
    reached = [(a, b) for _, a, b in runs if a.calls_to_target and b.calls_to_target]
    return {
        "solved": sum(a.solved for _, a, _ in runs),
        "within_50n": sum(a.solved and a.value_calls <= 50 * n for n, a, _ in runs),
        "ifail_0": sum(a.solved and a.status == 0 for _, a, _ in runs),
        "false": sum(a.false_success for _, a, _ in runs),
        "outside": sum(a.outside > 0 for _, a, _ in runs),
        "calls_ratio": mean(a.calls_to_target / b.calls_to_target for a, b in reached),
        "time_ratio": mean(a.seconds / b.seconds for _, a, b in runs if a.solved and b.solved),
    }


def show(name: str, rows: list[Row], verbose: bool) -> None:
    for row in rows:
        ours, theirs = row.outcomes["default"], row.outcomes[PEER]
        if verbose or not ours.solved or ours.false_success or ours.outside:
            print(
                f"{row.label:18} n={row.n:<5} IFAIL={ours.status:<3} F={ours.f:<16.9g} NF={ours.value_calls:<6} "
                f"calls={ours.calls}/{theirs.calls} ms={ours.seconds * 1e3:.3f}/{theirs.seconds * 1e3:.3f}"
                f"{' unsolved' * (not ours.solved)}{' FALSE SUCCESS' * ours.false_success}"
            )
    table = {solver: figures(rows, solver) for solver in rows[0].outcomes}
    print(f"\n| {name} ({len(rows)}) | {' | '.join(table[PEER])} |\n{'|---' * (len(table[PEER]) + 1)}|")
    for solver, values in table.items():
        print(f"| {solver} | {' | '.join(map(str, values.values()))} |")
    refused = [row.label for row in rows if row.gradient_refused]
    print(f"\nE04KZF refused a right gradient, or left the bounds, on {len(refused)}:", *refused, "\n", flush=True)


def profiles(name: str, rows: list[Row]) -> dict[str, profile_plot.Costs]:
    runs = {solver: [row.outcomes[solver] for row in rows] for solver in rows[0].outcomes}
    return {
        f"{name}: calls to reach the best known value": {
            solver: [run.calls_to_target or math.inf for run in own] for solver, own in runs.items()
        },
        f"{name}: time to solve": {
            solver: [run.seconds if run.solved else math.inf for run in own] for solver, own in runs.items()
        },
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("library", type=Path, help="the shared library")
    parser.add_argument("names", nargs="*", help="only these problems or sets (small, large)")
    parser.add_argument("--no-classic", action="store_true", help="leave out the slow strategy")
    parser.add_argument("--profile", type=Path, help="where a complete run draws its SVG")
    parser.add_argument("-v", "--verbose", action="store_true", help="show solved problems too")
    args = parser.parse_intermixed_args()
    sets = {}
    for name in SETS:
        table = csv.DictReader(Path(__file__).with_name(f"{name}.csv").read_text().splitlines())
        wanted = (row for row in table if not args.names or {name, row["problem"]} & set(args.names))
        sets[name] = {row["problem"]: float(row["best"]) for row in wanted}
    labels = [label for best in sets.values() for label in best]
    if unknown := set(args.names) - {*SETS, *labels}:
        parser.error(f"not on the scoreboard: {', '.join(sorted(unknown))}")
    with multiprocessing.Pool() as pool:
        pool.map(prepare, labels, chunksize=1)

    warnings.simplefilter("ignore")
    sys.stdout = os.fdopen(os.dup(1), "w")  # L-BFGS-B prints even when told not to
    os.dup2(os.open(os.devnull, os.O_WRONLY), 1)
    strategies, panels, refusals = STRATEGIES[:1] if args.no_classic else STRATEGIES, {}, 0
    for name, best in sets.items():
        if rows := [measure(str(args.library.resolve()), *entry, strategies) for entry in best.items()]:
            show(name, rows, args.verbose)
            panels.update(profiles(name, rows))
            refusals += sum(row.gradient_refused for row in rows)
    if args.profile and not (args.names or args.no_classic):
        args.profile.write_text(profile_plot.draw(panels))
    sys.exit(refusals > 0)


if __name__ == "__main__":
    main()
