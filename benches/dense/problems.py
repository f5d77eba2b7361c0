"""Large problems whose Hessian is dense or fills in. The data are made up, and some bounds hold at each answer."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from library import Array
from numpy.random import Generator
from scipy import fft, sparse, special  # type: ignore[import-untyped]

Evaluation = tuple[Any, Array]  # F and its gradient


@dataclass
class Problem:
    evaluate: Callable[[Array], Evaluation]
    start: Array
    lower: Array | float
    upper: Array | float

    def bounds(self) -> tuple[Array, Array]:
        return np.full(len(self.start), self.lower, float), np.full(len(self.start), self.upper, float)


def logistic(n: int, draw: Generator) -> Problem:
    """Ridge logistic regression. A row has 30 features; centring them couples every pair of weights."""
    m = 2 * n
    entries = draw.exponential(0.3, 30 * m), draw.integers(n, size=30 * m), np.arange(m + 1) * 30
    a = sparse.csr_array(entries, (m, n))
    mean = a.mean(axis=0)

    def predict(x: Array) -> Any:
        return a @ x - mean @ x

    label = np.sign(predict(draw.normal(size=n)) + draw.logistic(size=m))

    def evaluate(x: Array) -> Evaluation:
        margin = label * predict(x)
        slope = -label * special.expit(-margin)
        return 0.05 * x @ x - special.log_expit(margin).sum(), 0.1 * x + slope @ a - slope.sum() * mean

    return Problem(evaluate, np.zeros(n), -1, 1)


def deblur(n: int, draw: Generator) -> Problem:
    """Non-negative spikes, seen through noise and a kernel whose tails span the whole signal."""
    kernel = 1 / (1 + (fft.fftfreq(n, 1 / n) / 5) ** 2)
    response = fft.rfft(kernel / kernel.sum()).real

    def blur(x: Array) -> Any:
        return fft.irfft(response * fft.rfft(x), n)

    seen = blur(draw.exponential(10, n) * (draw.random(n) < 0.05)) + draw.normal(0, 0.05, n)

    def evaluate(x: Array) -> Evaluation:
        r = blur(x) - seen
        return r @ r + 0.02 * x @ x, 2 * blur(r) + 0.04 * x

    return Problem(evaluate, np.full(n, 0.5), 0, np.inf)


def chain(n: int, draw: Generator) -> Problem:
    """Beads on quartic springs, each tied to its neighbours."""
    rest = draw.normal(0, 2, n)

    def evaluate(x: Array) -> Evaluation:
        gap, d = np.diff(x), x - rest
        cube = d * d * d
        return 2 * gap @ gap + d @ d / 2 + cube @ d / 40, d + cube / 10 - 4 * np.diff(gap, prepend=0, append=0)

    return Problem(evaluate, np.zeros(n), -1, 1)


def rank_one(n: int, draw: Generator) -> Problem:
    """The chain, with a penalty on one weighted sum of all its variables."""
    beads = chain(n, draw)
    weight = draw.uniform(0.5, 1.5, n) / np.sqrt(n)

    def evaluate(x: Array) -> Evaluation:
        (f, g), excess = beads.evaluate(x), weight @ x - 0.1 * np.sqrt(n)
        return f + 10 * excess**2, g + 20 * excess * weight

    return replace(beads, evaluate=evaluate)


def obstacle(n: int, draw: Generator) -> Problem:
    """Poisson's equation in a cube, by seven-point differences, with the solution held above a bumpy obstacle."""
    side = round(n ** (1 / 3))
    t = np.arange(1, side + 1) / (side + 1)
    waves, amplitudes = np.sin(np.pi * np.outer(np.arange(1, 13), t)), draw.normal(0, 0.05, (12, 12, 12))
    floor = np.einsum("abc,ai,bj,ck->ijk", amplitudes, waves, waves, waves, optimize=True).ravel()
    line = sparse.diags_array([-1.0, 2.0, -1.0], offsets=[-1, 0, 1], shape=(side, side))
    laplacian, load = sparse.kronsum(sparse.kronsum(line, line), line, "csr"), 300 * t[0] ** 2

    def evaluate(x: Array) -> Evaluation:
        pull = laplacian @ x
        return x @ pull / 2 + load * x.sum(), pull + load

    return Problem(evaluate, np.maximum(floor, 0), floor, np.inf)


def factorise(n: int, draw: Generator) -> Problem:
    """Non-negative matrix factorisation of rank 8, which is not convex. A ridge fixes the scale of the factors."""

    def split(x: Array) -> list[Array]:
        return np.split(x.reshape(-1, 8), [n // 12])

    w, h = split(draw.exponential(1, n) * (draw.random(n) < 0.5))
    seen = w @ h.T + draw.normal(0, 0.3, (len(w), len(h)))

    def evaluate(x: Array) -> Evaluation:
        w, h = split(x)
        r = w @ h.T - seen
        return (np.vdot(r, r) + x @ x) / 2, np.vstack([r @ h, r.T @ w]).ravel() + x

    return Problem(evaluate, draw.random(n), 0, np.inf)


def stiff(n: int, draw: Generator) -> Problem:
    """A robust fit to cosine coefficients, whose weights give the Hessian a condition number near 1e6."""
    weight, truth = draw.permutation(np.geomspace(1e-3, 1, n)), draw.normal(size=n)

    def evaluate(x: Array) -> Evaluation:
        r = weight * fft.dct(x - truth, norm="ortho")
        root = np.sqrt(1 + r * r)
        return np.sum(r * r / (1 + root)), fft.idct(weight * r / root, norm="ortho")

    return Problem(evaluate, np.zeros(n), -2, 2)


def lasso(n: int, draw: Generator) -> Problem:
    """Sparse logistic regression on 100 rows. Each weight is a difference of two variables, and few end free."""
    a = draw.normal(size=(100, n // 2))
    a *= np.sign(a[:, :10].sum(axis=1) + draw.normal(size=100))[:, None]

    def evaluate(x: Array) -> Evaluation:
        positive, negative = np.split(x, 2)
        margin = a @ (positive - negative)
        pull = -special.expit(-margin) @ a
        return 3 * x.sum() - special.log_expit(margin).sum(), np.concatenate([3 + pull, 3 - pull])

    return Problem(evaluate, np.zeros(n), 0, np.inf)


def ranking(n: int, draw: Generator) -> Problem:
    """Strengths from ten games for each player. The Hessian is sparse at random, and nearly singular."""
    first = draw.integers(n, size=10 * n)
    second = (first + draw.integers(1, n, size=10 * n)) % n
    strength = draw.normal(size=n)
    has_won = draw.random(10 * n) < special.expit(strength[first] - strength[second])
    winner, loser = np.where(has_won, first, second), np.where(has_won, second, first)

    def evaluate(x: Array) -> Evaluation:
        lead = x[winner] - x[loser]
        upset = special.expit(-lead)
        gradient = np.bincount(loser, upset, n) - np.bincount(winner, upset, n)
        return -special.log_expit(lead).sum(), np.asarray(gradient, float)

    return Problem(evaluate, np.zeros(n), -4, 4)


PROBLEMS = {
    f"{make.__name__}_{n}": (make, n)
    for make, n in [
        (logistic, 2000),
        (stiff, 2000),
        (deblur, 5000),
        (factorise, 5000),
        (ranking, 5000),
        (lasso, 10_000),
        (logistic, 50_000),
        (deblur, 50_000),
        (rank_one, 50_000),
        (obstacle, 46**3),
        (obstacle, 100**3),
        (chain, 10**6),
    ]
}
# One problem at many sizes, to show how its cost grows.
GROWTH = {f"lasso_{n}": (lasso, n) for n in (2000, 5000, 10_000, 20_000, 50_000, 100_000, 200_000)}
