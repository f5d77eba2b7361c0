"""Calls the library's minimisers with the settings that their manuals suggest."""

from __future__ import annotations

import ctypes
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from case import Point

ROUTINES = ("e04kdf", "e04kzf", "e04kyf", "e04jyf")
INTEGER, REAL = ctypes.POINTER(ctypes.c_int), ctypes.POINTER(ctypes.c_double)


@dataclass
class Posed:
    """A problem as the routine sees it."""

    value: Callable[[Point], float]
    gradient: Callable[[Point], Point]
    start: Point
    lower: Point
    upper: Point
    max_step: float


@dataclass
class Result:
    x: Point
    ifail: int = 1
    calls: int = 0
    outside: int = 0


def integers(*values: int) -> ctypes.Array[ctypes.c_int]:
    return (ctypes.c_int * len(values))(*values)


def reals(*values: float) -> ctypes.Array[ctypes.c_double]:
    return (ctypes.c_double * len(values))(*values)


def minimise(library: str, routine: str, posed: Posed) -> Result:
    n, result = len(posed.start), Result(posed.start)

    def evaluate(xc: Any, fc: Any, gc: Any = None) -> None:
        point = xc[:n]
        result.calls += 1
        result.outside += not all(a <= v <= b for a, v, b in zip(posed.lower, point, posed.upper))
        fc[0] = posed.value(point)
        for j, slope in enumerate(posed.gradient(point) if gc else ()):
            gc[j] = slope

    # The callbacks leave off the trailing arguments that they do not use.
    funct = ctypes.CFUNCTYPE(None, INTEGER, INTEGER, REAL, REAL, REAL)(lambda _, __, *rest: evaluate(*rest))
    funct2 = ctypes.CFUNCTYPE(None, INTEGER, REAL, REAL, REAL)(lambda _, *rest: evaluate(*rest))
    funct1 = ctypes.CFUNCTYPE(None, INTEGER, REAL, REAL)(lambda _, *rest: evaluate(*rest))
    size, x, ifail = n * n + 12 * n, reals(*posed.start), integers(1)
    box, f, g = (reals(*posed.lower), reals(*posed.upper), x), reals(0), reals(*[0] * n)
    work = integers(*[0] * (n + 2)), integers(n + 2), reals(*[0] * size), integers(size)
    ibound, user = integers(0), (integers(0), reals(0))
    arguments: tuple[object, ...]
    if routine == "e04kdf":
        iprint, maxcal, eta, xtol, delta = integers(-1), integers(50 * n), reals(0.5), reals(0), reals(0)
        settings = iprint, maxcal, eta, xtol, delta, reals(posed.max_step)
        factors = reals(*[0] * size), integers(size), reals(*[0] * n), integers(*[0] * n)
        arguments = (funct, None, *settings, ibound, *box, *factors, f, g, *work)
    elif routine == "e04jyf":
        arguments = (ibound, funct1, *box, f, *work, *user)
    else:
        arguments = (ibound, funct2, *box, f, g, *work, *user)
    ctypes.CDLL(library)[f"{routine}_"](integers(n), *arguments, ifail)
    result.x, result.ifail = list(x), ifail[0]
    return result
