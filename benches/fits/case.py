"""A problem with a known answer, and the made-up data that problems are built from."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Literal

Point = Sequence[float]
Parameters = Sequence[complex]
Model = Callable[[Parameters], complex]  # complex, so that a complex step gives its gradient


class Invalid(Exception):
    """The model has no value here."""


def stepped(x: Point, j: int) -> Parameters:
    return [complex(v, 1e-60 * (i == j)) for i, v in enumerate(x)]


def slopes(model: Model, x: Point) -> list[float]:
    """The gradient, exact to rounding (Squire and Trapp, 1998)."""
    return [model(stepped(x, j)).imag * 1e60 for j in range(len(x))]


@dataclass
class Case:
    name: str
    model: Model
    start: Point
    lower: Point
    upper: Point
    x_best: Point
    f_best: float
    tolerance: float = 1e-9  # on F, relative to f_best
    nature: Literal["smooth", "noisy", "kink"] = "smooth"
    penalty: float = math.nan  # the F returned where the model is invalid
    interval: float = 0.0  # if not zero, the user differences the gradient
    central: dict[int, float] = field(default_factory=dict)  # or only these variables, centrally, by these steps

    def value(self, x: Parameters) -> float:
        try:
            return self.model(x).real
        except Invalid:
            return self.penalty
        except (ArithmeticError, ValueError):
            return math.nan

    def exact_gradient(self, x: Point) -> list[float]:
        try:
            return slopes(self.model, x)
        except Invalid:
            return [0.0 * self.penalty] * len(x)
        except (ArithmeticError, ValueError):
            return [math.nan] * len(x)

    def with_gradient(self, x: Point) -> tuple[float, list[float]]:
        """As the user supplies them. F comes from the same arithmetic as the gradient, down to its rounding."""
        if self.interval:
            f = self.value(x)
            return f, [(self.value(moved(x, j, self.interval)) - f) / self.interval for j in range(len(x))]
        gradient = self.exact_gradient(x)
        for j, step in self.central.items():
            gradient[j] = (self.value(moved(x, j, step)) - self.value(moved(x, j, -step))) / (2 * step)
        return self.value(stepped(x, 0)), gradient


def moved(x: Point, j: int, step: float) -> list[float]:
    return [*x[:j], x[j] + step, *x[j + 1 :]]


def uniforms(seed: int, count: int) -> list[float]:
    """From Knuth's MMIX generator, so that the data do not depend on Python's."""
    state, draws = seed * 7919 + 12345, []
    for _ in range(count + 5):
        state = (state * 6364136223846793005 + 1442695040888963407) % 2**64
        draws.append(((state >> 11) + 0.5) / 2**53)
    return draws[5:]


def normals(seed: int, count: int) -> list[float]:
    draws = uniforms(seed, 2 * count)
    pairs = zip(draws[::2], draws[1::2])
    return [round(math.sqrt(-2 * math.log(u)) * math.cos(2 * math.pi * v), 6) for u, v in pairs]
