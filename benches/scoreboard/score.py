"""Score the library on CUTEst problems, side by side with L-BFGS-B 3.0. See docs/performance.md."""

from __future__ import annotations

import argparse
import csv
import itertools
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
import lenses  # noqa: E402
import native  # noqa: E402
import profile_plot  # noqa: E402

STRATEGIES = ("default", "classic")
PEER = "L-BFGS-B"
SETS = ("small", "large")
VALUES = "values"
BOARDS = (*SETS, *lenses.LOOSENESS, VALUES)  # all but "large" pose the small set
MOST_DIFFERENCED = 30  # variables, on the boards where a gradient costs N calls


@dataclass
class Row:
    label: str
    n: int
    outcomes: dict[str, judge.Outcome]
    gradient_refused: bool


def prepare(label: str) -> None:
    native.load(label)


def pose(board: str, problem: native.Problem) -> lenses.View:
    if board in lenses.LOOSENESS:
        return lenses.through(board, problem)
    return lenses.plain(problem, looseness=100 if board == VALUES else 1)


def measure(library: str, board: str, problem: native.Problem, best: float, strategies: Iterable[str]) -> Row:
    n, view, outcomes = len(problem.start), pose(board, problem), {}
    budget = 400 * n if board == VALUES else min(2000 * (n + 1), 200_000)

    def attempt(solver: judge.Solver, judged: bool) -> judge.Outcome:
        return judge.attempt(solver, problem, view, best, budget, judged)

    def fastest(solver: judge.Solver) -> judge.Outcome:
        """One judged run; its time is the least of up to five, within about half a second."""
        outcome = attempt(solver, judged=True)
        for _ in range(min(4, int(0.5 / outcome.seconds))):
            outcome.seconds = min(outcome.seconds, attempt(solver, judged=False).seconds)
        return outcome

    for strategy in strategies:
        os.environ["BOXNEWTON_STRATEGY"] = strategy
        outcomes[strategy] = fastest(judge.ours(library, "e04jyf" if board == VALUES else "e04kdf"))
    del os.environ["BOXNEWTON_STRATEGY"]
    outcomes[PEER] = fastest(judge.lbfgsb(differenced=board == VALUES))
    if board == VALUES:
        return Row(problem.label, n, outcomes, gradient_refused=False)
    easy = attempt(judge.ours(library, "e04kzf"), judged=False)
    return Row(problem.label, n, outcomes, easy.status == 10 or easy.outside > 0)


def mean(ratios: Iterable[float]) -> str:
    return f"{statistics.geometric_mean(list(ratios) or [math.nan]):.2f}"


def figures(rows: list[Row], solver: str) -> dict[str, object]:
    runs = [(row.n, row.outcomes[solver], row.outcomes[PEER]) for row in rows]
    reached = [(a, b) for _, a, b in runs if a.calls_to_target and b.calls_to_target]
    solved = [(a, b) for _, a, b in runs if a.solved and b.solved]
    return {
        "solved": sum(a.solved for _, a, _ in runs),
        "within_50n": sum(a.solved and a.value_calls <= 50 * n for n, a, _ in runs),
        "ifail_0": sum(a.solved and a.status == 0 for _, a, _ in runs),
        "false": sum(a.false_success for _, a, _ in runs),
        "outside": sum(a.outside > 0 for _, a, _ in runs),
        "calls_ratio": mean(a.calls_to_target / b.calls_to_target for a, b in reached),
        "stop_ratio": mean(a.calls / b.calls for a, b in solved),
        "time_ratio": mean(a.seconds / b.seconds for a, b in solved),
        "slow": sum(a.seconds > 5 * b.seconds for a, b in solved),
    }


def is_faulty(outcome: judge.Outcome) -> bool:
    return outcome.false_success or outcome.outside > 0


def show(name: str, rows: list[Row], verbose: bool) -> None:
    for row, strategy in itertools.product(rows, STRATEGIES):
        ours, theirs = row.outcomes.get(strategy), row.outcomes[PEER]
        if ours and (is_faulty(ours) or strategy == "default" and (verbose or not ours.solved)):
            print(
                f"{row.label:18} {strategy} n={row.n:<5} IFAIL={ours.status:<3} F={ours.f:<16.9g} "
                f"NF={ours.value_calls:<6} calls={ours.calls}/{theirs.calls} "
                f"ms={ours.seconds * 1e3:.3f}/{theirs.seconds * 1e3:.3f}{' unsolved' * (not ours.solved)}"
                f"{' FALSE SUCCESS' * ours.false_success}{' OUTSIDE BOUNDS' * (ours.outside > 0)}"
            )
    table = {solver: figures(rows, solver) for solver in rows[0].outcomes}
    print(f"\n| {name} ({len(rows)}) | {' | '.join(table[PEER])} |\n{'|---' * (len(table[PEER]) + 1)}|")
    for solver, values in table.items():
        print(f"| {solver} | {' | '.join(map(str, values.values()))} |")
    refused = [row.label for row in rows if row.gradient_refused]
    if name != VALUES:
        print(f"\nE04KZF refused the gradient, or left the bounds, on {len(refused)}:", *refused)
    print(flush=True)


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


def best_values(board: str) -> dict[str, float]:
    table = Path(__file__).with_name("large.csv" if board == "large" else "small.csv")
    return {row["problem"]: float(row["best"]) for row in csv.DictReader(table.read_text().splitlines())}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("library", type=Path, help="the shared library")
    parser.add_argument("names", nargs="*", help=f"only these problems, and these boards: {', '.join(BOARDS)}")
    parser.add_argument("--no-classic", action="store_true", help="leave out the slow strategy")
    parser.add_argument("--profile", type=Path, help="where a complete run of small and large draws its SVG")
    parser.add_argument("-v", "--verbose", action="store_true", help="show solved problems too")
    args = parser.parse_intermixed_args()
    boards = [board for board in BOARDS if board in args.names] or SETS
    wanted = set(args.names) - set(BOARDS)
    labels = {label for board in boards for label in best_values(board) if not wanted or label in wanted}
    if unknown := wanted - labels:
        parser.error(f"not on the scoreboard: {', '.join(sorted(unknown))}")
    with multiprocessing.Pool() as pool:
        pool.map(prepare, labels, chunksize=1)

    warnings.simplefilter("ignore")
    sys.stdout = os.fdopen(os.dup(1), "w")  # L-BFGS-B prints even when told not to
    os.dup2(os.open(os.devnull, os.O_WRONLY), 1)
    library, panels, has_failed = str(args.library.resolve()), {}, False
    for board in boards:
        strategies = STRATEGIES[:1] if args.no_classic or board == VALUES else STRATEGIES
        problems = [(native.load(label), best) for label, best in best_values(board).items() if label in labels]
        if board in ("differenced", VALUES):
            problems = [entry for entry in problems if len(entry[0].start) <= MOST_DIFFERENCED]
        if rows := [measure(library, board, *entry, strategies) for entry in problems]:
            show(board, rows, args.verbose)
            panels.update(profiles(board, rows) if board in SETS else {})
            has_failed |= any(is_faulty(row.outcomes[strategy]) for row in rows for strategy in strategies)
            # Differences may truly be wrong.
            has_failed |= board != "differenced" and any(row.gradient_refused for row in rows)
    if args.profile and set(SETS) <= set(boards) and not (wanted or args.no_classic):
        args.profile.write_text(profile_plot.draw(panels))
    sys.exit(has_failed)


if __name__ == "__main__":
    main()
