"""Objectives with staircases, jumps, walls, cones, huge constants and idle variables, each on made-up data."""

from __future__ import annotations

import math
from bisect import bisect
from cmath import cos, exp, log, sin, sqrt
from collections.abc import Callable, Sequence
from itertools import accumulate, pairwise
from typing import TypeVar

from case import Invalid, Model, Parameters, Point, normals, uniforms
from curves import squared_error

Place = TypeVar("Place")


def chi_square(
    curve: Callable[[Parameters, Place], complex], truth: Point, places: Sequence[Place], noise: float, seed: int
) -> Model:
    data = [curve(truth, t).real + noise * z for t, z in zip(places, normals(seed, len(places)))]
    return lambda x: sum(((curve(x, t) - y) / noise) ** 2 for t, y in zip(places, data))


def galaxy() -> Model:
    """(brightness, radius, ellipticity, angle): the ellipticity falls to its bound 0, where the angle is idle."""

    def light(x: Parameters, pixel: Point) -> complex:
        across = pixel[1] * cos(x[3]) - pixel[0] * sin(x[3])
        distance = sqrt(pixel[0] ** 2 + pixel[1] ** 2 + (1 / (1 - x[2]) ** 2 - 1) * across * across)
        return x[0] * exp(-distance / x[1])

    pixels = [(i - 3.5, j - 3.5) for i in range(8) for j in range(8)]
    return chi_square(light, (10, 2.5, 0.25, 1.2), pixels, 0.1, seed=1)


def wave(x: Parameters, t: float) -> complex:
    """(amplitude, frequency, phase, level)"""
    return x[0] * sin(2 * math.pi * x[1] * t + x[2]) + x[3]


def measured_wave() -> Model:
    """From a poor phase the amplitude falls to its bound 0, where two variables are idle."""
    return chi_square(wave, (1.5, 0.25, 0.9, 2), [k / 6 - 2 for k in range(25)], 0.1, seed=2)


def perfect_wave() -> Model:
    """Without errors, so that F and the gradient vanish at the answer."""
    times = [k / 8 for k in range(30)]
    return squared_error(wave, times, [wave((2, 0.5, 0.3, 1), t).real for t in times])


def relaxation() -> Model:
    """(modulus, time, stretch): the stretch picks a row of a table, so F is a staircase with treads of 0.001."""

    def stress(x: Parameters, t: float) -> complex:
        return x[0] * exp(-((t / x[1]) ** (round(x[2].real * 1000) / 1000)))

    return chi_square(stress, (12, 3, 0.62), [0.05 * 1.3**k for k in range(25)], 0.15, seed=3)


def snow() -> Model:
    """(gain, threshold, base): a day's fall is rain only above the threshold, so F has a tread for each day."""
    heat, fall, seasons = normals(4, 1500), uniforms(5, 1500), []
    for k in range(0, 1500, 100):
        draws = zip(heat[k : k + 100], fall[k : k + 100])
        days = sorted((1 + 4 * math.sin(k / 130) + 3 * z, 0.5 + u) for z, u in draws)
        rain_above = list(accumulate((amount for _, amount in reversed(days)), initial=0.0))[::-1]
        seasons.append(([temperature for temperature, _ in days], rain_above))

    def runoff(x: Parameters, season: tuple[Point, Point]) -> complex:
        temperatures, rain_above = season
        return x[0] * rain_above[bisect(temperatures, x[1].real)] + x[2]

    return chi_square(runoff, (0.7, 0.8, 12), seasons, 4, seed=6)


def stepped_peak() -> Model:
    """(height, centre, width, base): F jumps by 40 just short of the best width. The others must still settle."""

    def peak(x: Parameters, t: float) -> complex:
        return x[0] / (1 + ((t - x[1]) / x[2]) ** 2) + x[3]

    fit = chi_square(peak, (8, 5, 1.2, 1), [k / 3 for k in range(31)], 0.2, seed=5)
    return lambda x: fit(x) + (40 if x[2].real > 1.1 else 0)


def fenced(truth: Point, seed: int) -> Model:
    """(two amounts, two rates): penalties for a total over 1, or rates within 0.2, make the curvature leap."""

    def decay(x: Parameters, t: float) -> complex:
        return x[0] * exp(-x[2] * t) + x[1] * exp(-x[3] * t)

    fit = chi_square(decay, truth, [k * k / 60 for k in range(25)], 0.01, seed)
    return lambda x: fit(x) + 1e10 * sum(c * c for c in (x[0] + x[1] - 1, x[3] + 0.2 - x[2]) if c.real > 0)


def bright(level: float, seed: int) -> Model:
    """(background, slope, signal, position): a Poisson likelihood without its constant, so F rounds near 1e-3."""

    def means(x: Parameters) -> list[complex]:
        places = [(k + 0.5) / 20 for k in range(20)]
        return [level * (x[0] * exp(-x[1] * t) + x[2] * exp(-((t - x[3]) ** 2) * 50)) for t in places]

    counts = [round(v.real + z * v.real**0.5) for v, z in zip(means((1, 0.8, 0.3, 0.45)), normals(seed, 20))]
    return lambda x: sum(v - y * log(v) for v, y in zip(means(x), counts))


def shares() -> Model:
    """(mean, spread) of log income from simulated shares of six bands: fixed draws make F flat at a fine scale."""

    def split(draws: Point, mean: float, spread: float) -> list[float]:
        cuts = -math.inf, 2.2, 2.7, 3.1, 3.5, 4, math.inf
        return [b - a for a, b in pairwise(bisect(draws, (cut - mean) / spread) / len(draws) for cut in cuts)]

    draws, seen = sorted(normals(10, 20000)), split(sorted(normals(11, 400)), 3.1, 0.7)
    return lambda x: sum((a - b) ** 2 / b for a, b in zip(split(draws, x[0].real, x[1].real), seen))


def donors() -> Model:
    """Weights of 12 series over 6 years, by root mean square error: a cone whose tip is a whole flat of points."""
    z, u, weights = normals(11, 72), uniforms(12, 12), [v * v for v in uniforms(13, 12)]
    table = [[10 + 0.5 * t + 4 * u[j] + z[12 * t + j] for j in range(12)] for t in range(6)]

    def blend(x: Parameters) -> list[complex]:
        return [sum(a * w for a, w in zip(row, x)) for row in table]

    target = [total / sum(weights) for total in blend(weights)]
    return lambda x: sqrt(sum((total - y) ** 2 for total, y in zip(blend(x), target)) / 6)


def cluster(x: Parameters) -> complex:
    """Lennard-Jones atoms in space: translations and rotations are free, so the Hessian is singular."""
    total: complex = 0
    for i in range(0, len(x), 3):
        for j in range(0, i, 3):
            s = 1 / ((x[i] - x[j]) ** 2 + (x[i + 1] - x[j + 1]) ** 2 + (x[i + 2] - x[j + 2]) ** 2) ** 3
            total += 4 * s * (s - 1)
    return total


def shaken_bipyramid() -> list[float]:
    """A start for `cluster`."""
    ring = [0.96 * v for k in range(5) for v in (math.cos(k * math.pi * 0.4), math.sin(k * math.pi * 0.4), 0)]
    return [round(v + 0.08 * z, 3) for v, z in zip([*ring, 0, 0, 0.57, 0, 0, -0.57], normals(12, 21))]


def subjects() -> Model:
    """(log level, rate, spread) of a mixed model: each effect's iteration stops early, so F has small jumps."""
    z, hours = normals(13, 40), [0.5, 1, 2, 4]
    rows = [[1 + 0.4 * z[5 * i] - 0.3 * t + 0.2 * e for t, e in zip(hours, z[5 * i + 1 :])] for i in range(8)]

    def deviance(x: Parameters) -> complex:
        total, prior = 0j, 1 / (x[2] * x[2])
        for row in rows:
            effect, left = 0j, [y - x[0] + x[1] * t for t, y in zip(hours, row)]
            for _ in range(200):
                step = 0.5 * (25 * sum(left) / (100 + prior) - effect)
                effect += step
                if abs(step.real) < 1e-3:
                    break
            total += 25 * sum((r - effect) ** 2 for r in left) + prior * effect * effect + log(1 + 100 / prior)
        return total

    return deviance


def supernovae() -> Model:
    """(Hubble constant, matter density, absolute magnitude): the first and last enter only as one sum."""

    def magnitude(x: Parameters, z: float) -> complex:
        simpson = enumerate((1, 4, 2, 4, 2, 4, 1))
        distance = sum(w / sqrt(x[1] * (1 + z * k / 6) ** 3 + 1 - x[1]) for k, w in simpson) * z / 18
        return x[2] + 25 + 5 * log(299792.458 / x[0] * (1 + z) * distance) / math.log(10)

    return chi_square(magnitude, (70, 0.3, -19.3), [0.02 + 1.3 * u * u for u in uniforms(15, 25)], 0.12, seed=14)


def shifted_lognormal() -> Model:
    """(shift, mean, spread): there is no value once the shift passes a datum."""
    data = [5 + math.exp(0.5 + 0.6 * z) for z in normals(15, 60)]

    def likelihood(x: Parameters) -> complex:
        if x[0].real >= min(data):
            raise Invalid
        return sum(v + log(x[2]) + ((v - x[1]) / x[2]) ** 2 / 2 for v in (log(y - x[0]) for y in data))

    return likelihood


def onset() -> Model:
    """(gain, critical point, base) of a square-root law: there is no value just beyond the best critical point."""

    def law(x: Parameters, t: float) -> complex:
        if x[1].real <= t:
            raise Invalid
        return x[0] * sqrt(x[1] - t) + x[2]

    return chi_square(law, (2, 10.05, 0.5), [k / 2 for k in range(21)], 0.04, seed=16)


def redundant_line() -> Model:
    """a - 2b + c t on noisy data: the Hessian is exactly singular, and F is not 0 along the line of minima."""
    places = [k / 2 for k in range(20)]
    return chi_square(lambda x, t: x[0] - 2 * x[1] + x[2] * t, (3, 0.5, 0.7), places, 0.3, seed=17)
