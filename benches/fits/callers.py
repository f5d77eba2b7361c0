"""Gives a fit to one of the library's minimisers, and watches its calls."""

from __future__ import annotations

import ctypes
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from case import Point
from library import Array, nag_minimise

ROUTINES = ("e04kdf", "e04kzf", "e04kyf", "e04jyf")


@dataclass
class Posed:
    """A problem as the routine sees it."""

    value: Callable[[Point], float]
    with_gradient: Callable[[Point], tuple[float, Point]]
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


def minimise(library: str, routine: str, posed: Posed) -> Result:
    result = Result(posed.start)

    def objective(x: Array, gradient: Array | None) -> float:
        point = x.tolist()
        result.calls += 1
        result.outside += not all(a <= v <= b for a, v, b in zip(posed.lower, point, posed.upper))
        if gradient is None:
            return posed.value(point)
        f, gradient[:] = posed.with_gradient(point)
        return f

    x, lower, upper = (np.array(values, float) for values in (posed.start, posed.lower, posed.upper))
    ended = nag_minimise(ctypes.CDLL(library), routine, objective, x, (lower, upper), max_step=posed.max_step)
    result.x, result.ifail = x.tolist(), ended.ifail
    return result
