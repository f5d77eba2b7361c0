"""Score the library, beside SciPy and MINPACK, on NIST's nonlinear regressions from both of their starts."""

from __future__ import annotations

import argparse
import statistics
import sys
from ctypes import CDLL
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from fitters import EASY, FITTERS, PEERS, fit, tight_fit
from library import Array
from regressions import MODELS, Regression

FIGURES = ("right", "six", "told", "false", "errors")


@dataclass
class Run:
    line: str
    calls: int  # for residuals, for the Jacobian, or for both at once
    right: bool  # every parameter has 4 certified digits, or the sum of squares has 8
    six: bool  # every parameter has 6
    told: bool  # right, and the code says so
    false: bool  # claims success, is not right, and a tight fit from there gains over 1e-6 of F and its rounding
    errors: bool  # every standard error is within 1% of the certified one, which comes from J'J

    def fault(self) -> str:
        return "FALSE SUCCESS" if self.false else "" if self.told else "not told" if self.right else "wrong"


def digits(found: Array, wanted: Array) -> float:
    return float(min(-np.log10(np.max(abs(found / wanted - 1))), 11))


def polish(case: Regression, x: Array) -> Array:
    """The nearby minimum; or x, if no fit can start there."""
    try:
        return np.asarray(tight_fit(case, x, method="lm", x_scale="jac").x)
    except ValueError:
        return x


def attempt(library: CDLL, fitter: str, name: str, start: int) -> Run:
    case = Regression(name)
    x = case.starts[start - 1].copy()
    code, errors = fit(library, fitter, case, x)
    calls, f, nearby = case.calls, case.value(x), polish(case, x)
    least = case.value(nearby)
    rounding = 16 * np.finfo(float).eps * np.linalg.norm(case.y) * np.sqrt(least)

    def is_certified(value: float) -> bool:
        return bool(abs(value - case.squares) <= 1e-8 * case.squares + rounding)

    relabelled = is_certified(least) and digits(nearby, case.best) < 2  # terms of the model have changed places
    agree = digits(x, nearby if relabelled else case.best)
    right, success = agree >= 4 or is_certified(f), code == 0 or code == 5 and fitter in EASY
    false = success and not right and not f - least <= max(1e-6 * f, rounding)
    if errors is not None and relabelled:
        errors, case.errors = np.sort(errors), np.sort(case.errors)
    has_errors = errors is not None and digits(errors, case.errors) >= 2
    line = (
        f"{name:9} start={start} code={code:<3} F={f:<17.10g} best={case.squares:<17.10g} "
        f"digits={agree:<5.1f} errors={has_errors:d} calls={calls:<5}"
    )
    return Run(line, calls, right, agree >= 6, right and success, false, has_errors)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("library", type=Path, help="the shared library")
    parser.add_argument("names", nargs="*", help=f"only these data sets, and these of: {' '.join(FITTERS)}")
    parser.add_argument("-v", "--verbose", action="store_true", help="show runs without a fault too")
    parser.add_argument("-q", "--quiet", action="store_true", help="show only false successes")
    args = parser.parse_intermixed_args()
    library = CDLL(str(args.library.resolve()))
    if unknown := set(args.names) - {*FITTERS, *MODELS}:
        parser.error(f"neither a routine nor a data set: {', '.join(sorted(unknown))}")
    missing = [name for name in FITTERS if name.startswith("e04") and not hasattr(library, f"{name}_")]
    if set(missing) & set(args.names):
        parser.error(f"the library has no {', '.join(missing)}")
    names = [name for name in MODELS if name in args.names] or list(MODELS)

    np.seterr(all="ignore")
    table, has_failed = [f"\n| nist | runs | {' | '.join(FIGURES)} | calls |", "|---" * 8 + "|"], False
    for fitter in [name for name in FITTERS if name in args.names] or FITTERS:
        if fitter in missing:
            table.append(f"| {fitter} | not in the library |")
            continue
        runs = [attempt(library, fitter, name, start) for name in names for start in (1, 2)]
        for run in runs:
            has_failed |= run.false and fitter not in PEERS
            if args.verbose or run.false or (run.fault() and not args.quiet):
                print(f"{fitter:8}", run.line, run.fault())
        counts = (str(sum(getattr(run, figure) for run in runs)) for figure in FIGURES)
        calls = statistics.geometric_mean(max(run.calls, 1) for run in runs)
        table.append(f"| {fitter} | {len(runs)} | {' | '.join(counts)} | {calls:.0f} |")
    print(*table, sep="\n")
    sys.exit(has_failed)


if __name__ == "__main__":
    main()
