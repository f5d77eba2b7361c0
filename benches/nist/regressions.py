"""The models of NIST's nonlinear regressions, and a reader for its files. See data/README.md."""

from __future__ import annotations

import re
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from library import Array
from numpy import arctan, cos, exp, pi, sin

Numbers = Any  # a parameter or an array of data, real or complex


def rise(x: Array, a: Numbers, b: Numbers) -> Numbers:
    return a * (1 - exp(-b * x))


def chwirut(x: Array, a: Numbers, b: Numbers, c: Numbers) -> Numbers:
    return exp(-a * x) / (b + c * x)


def decays(x: Array, *b: Numbers) -> Numbers:
    return sum(size * exp(-rate * x) for size, rate in zip(b[::2], b[1::2]))


def peak(x: Array, height: Numbers, centre: Numbers, width: Numbers) -> Numbers:
    return height * exp(-(((x - centre) / width) ** 2))


def gauss(x: Array, *b: Numbers) -> Numbers:
    return decays(x, *b[:2]) + peak(x, *b[2:5]) + peak(x, *b[5:])


def wave(x: Array, period: Numbers, a: Numbers, b: Numbers) -> Numbers:
    return a * cos(2 * pi * x / period) + b * sin(2 * pi * x / period)


def rational(x: Array, *b: Numbers) -> Numbers:
    half = len(b) // 2 + 1
    numerator = sum(c * x**k for k, c in enumerate(b[:half]))
    return numerator / (1 + sum(c * x**k for k, c in enumerate(b[half:], 1)))


MODELS: dict[str, Callable[..., Numbers]] = {
    "Bennett5": lambda x, a, b, c: a * (b + x) ** (-1 / c),
    "BoxBOD": rise,
    "Chwirut1": chwirut,
    "Chwirut2": chwirut,
    "DanWood": lambda x, a, b: a * x**b,
    "ENSO": lambda x, *b: b[0] + wave(x, 12, *b[1:3]) + wave(x, *b[3:6]) + wave(x, *b[6:]),
    "Eckerle4": lambda x, a, b, c: a / b * exp(-(((x - c) / b) ** 2) / 2),
    "Gauss1": gauss,
    "Gauss2": gauss,
    "Gauss3": gauss,
    "Hahn1": rational,
    "Kirby2": rational,
    "Lanczos1": decays,
    "Lanczos2": decays,
    "Lanczos3": decays,
    "MGH09": lambda x, a, b, c, d: a * (x * x + x * b) / (x * x + x * c + d),
    "MGH10": lambda x, a, b, c: a * exp(b / (x + c)),
    "MGH17": lambda x, a, b, c, d, e: a + decays(x, b, d, c, e),
    "Misra1a": rise,
    "Misra1b": lambda x, a, b: a * (1 - (1 + b * x / 2) ** -2),
    "Misra1c": lambda x, a, b: a * (1 - (1 + 2 * b * x) ** -0.5),
    "Misra1d": lambda x, a, b: a * b * x / (1 + b * x),
    "Nelson": lambda time, heat, a, b, c: a - b * time * exp(-c * heat),
    "Rat42": lambda x, a, b, c: a / (1 + exp(b - c * x)),
    "Rat43": lambda x, a, b, c, d: a / (1 + exp(b - c * x)) ** (1 / d),
    "Roszman1": lambda x, a, b, c, d: a - b * x - arctan(c / (x - d)) / pi,
    "Thurber": rational,
}


class Regression:
    """One data set: its two starts, its certified results, and its residuals, whose calls it counts."""

    def __init__(self, name: str) -> None:
        text = (Path(__file__).with_name("data") / f"{name}.dat").read_text()
        *self.starts, self.best, self.errors = np.loadtxt(re.findall(r"^ *b\d+ = (.*)", text, re.M)).T
        self.squares = float(re.findall(r"Residual Sum of Squares:(.*)", text)[0])
        y, *self.predictors = np.loadtxt(text.splitlines()[60:]).T
        self.y = np.log(y) if name == "Nelson" else y
        self.model, self.m, self.n, self.calls = MODELS[name], len(y), len(self.best), 0

    def residuals(self, b: Array, jacobian: Array | None = None) -> Array:
        """Writes the Jacobian too, by complex step, if it is given room."""
        self.calls += 1
        if jacobian is not None:
            for j, step in enumerate(1e-40j * np.eye(self.n)):
                jacobian[:, j] = self.model(*self.predictors, *b + step).imag * 1e40
        return np.asarray(self.model(*self.predictors, *b) - self.y)

    def jacobian(self, b: Array) -> Array:
        self.residuals(b, jacobian := np.empty((self.m, self.n)))
        return jacobian

    def value(self, b: Array, gradient: Array | None = None) -> float:
        if gradient is None:
            return float(np.sum(self.residuals(b) ** 2))
        r = self.residuals(b, jacobian := np.empty((self.m, self.n)))
        gradient[:] = 2 * r @ jacobian
        return float(r @ r)
