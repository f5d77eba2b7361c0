"""Curves that people fit by least squares, each to made-up data."""

from __future__ import annotations

import math
from cmath import exp, log
from collections.abc import Callable, Sequence

from case import Invalid, Model, Parameters, Point, normals

Curve = Callable[[Parameters, float], complex]


def squared_error(curve: Curve, places: Point, data: Point) -> Model:
    return lambda x: sum((curve(x, t) - y) ** 2 for t, y in zip(places, data))


def noisy_fit(curve: Curve, places: Point, truth: Point, noise: float, seed: int = 1) -> Model:
    data = [curve(truth, t).real + noise * z for t, z in zip(places, normals(seed, len(places)))]
    return squared_error(curve, places, data)


def diode() -> Model:
    """(saturation current, ideality, series resistance): the voltage at given currents."""
    amps = [1e-5 * 10 ** (k / 4) for k in range(17)]
    return noisy_fit(lambda x, i: x[1] * 0.02585 * log(1 + i / x[0]) + i * x[2], amps, (3e-10, 1.6, 0.8), 2e-3)


def solar_cell() -> Model:
    """(light current, saturation current, series and shunt resistance, thermal voltage) of a module."""

    def amps(x: Parameters, junction_volts: complex) -> complex:
        return x[0] - x[1] * (exp(junction_volts / x[4]) - 1) - junction_volts / x[3]

    readings = []
    for volts, z in zip([2, 8, 14, 20, 26, 30, 33, 36, 38, 40, 41, 42, 43, 44, 45, 45.5, 46], normals(1, 17)):
        current = amps((6, 8e-10, 0.2, 1000, 2.03), volts).real
        readings.append((volts - 0.2 * current, current + 5e-3 * z))
    return lambda x: sum((amps(x, volts + current * x[2]) - current) ** 2 for volts, current in readings)


def arrhenius(factor: float, energy: float) -> Model:
    """(A, Ea in J/mol): the fraction left after a first-order reaction."""
    time = 1 / (factor * math.exp(-energy / 8.314 / 345))
    kelvins = [300 + 8 * k for k in range(12)]
    return noisy_fit(lambda x, t: exp(-time * x[0] * exp(-x[1] / (8.314 * t))), kelvins, (factor, energy), 0.02)


def svensson(seed: int) -> Model:
    """(four levels, two decay times) of a yield curve, with yields as fractions."""

    def curve(x: Parameters, t: float) -> complex:
        p, q = exp(-t / x[4]), exp(-t / x[5])
        a, b = (1 - p) * x[4] / t, (1 - q) * x[5] / t
        return x[0] + x[1] * a + x[2] * (a - p) + x[3] * (b - q)

    years = [0.25, 0.5, 1, 2, 3, 4, 5, 7, 10, 15, 20, 30]
    return noisy_fit(curve, years, (0.04, -0.03, -0.02, 0.03, 1.5, 8), 2e-4, seed)


def spectral_line(unit: float, centre: float, width: float) -> Model:
    """(height, centre, width, base), in the data's own units."""
    places, truth = [centre + width * (k - 15) / 4 for k in range(31)], (12 * unit, centre, width, 2 * unit)
    return noisy_fit(lambda x, w: x[0] * exp(-(((w - x[1]) / x[2]) ** 2) / 2) + x[3], places, truth, 0.3 * unit)


State = Sequence[complex]
Rate = Callable[[State], State]
Integrator = Callable[[Rate, State, Point], list[State]]


def advanced(y: State, step: float, rate: State) -> State:
    return [a + step * b for a, b in zip(y, rate)]


def fixed_steps(rate: Rate, y: State, times: Point) -> list[State]:
    """The classical Runge-Kutta method, with 20 steps between outputs."""
    states = []
    for begin, end in zip([0.0, *times], times):
        h = (end - begin) / 20
        for _ in range(20):
            a = rate(y)
            b = rate(advanced(y, h / 2, a))
            c = rate(advanced(y, h / 2, b))
            d = rate(advanced(y, h, c))
            y = [v + h * (p + 2 * q + 2 * r + s) / 6 for v, p, q, r, s in zip(y, a, b, c, d)]
        states.append(y)
    return states


def adaptive_steps(rate: Rate, y: State, times: Point) -> list[State]:
    """Bogacki and Shampine's 3(2) pair, to a tolerance of 1e-6."""
    t, proposed, states = 0.0, 0.1, []
    for end in times:
        steps = 0
        while t < end:
            if (steps := steps + 1) > 3000:
                raise Invalid
            h = min(proposed, end - t)
            a = rate(y)
            b = rate(advanced(y, h / 2, a))
            c = rate(advanced(y, 0.75 * h, b))
            new = [v + h * (2 * p + 3 * q + 4 * r) / 9 for v, p, q, r in zip(y, a, b, c)]
            error = max(
                abs((h * (-5 * p / 72 + q / 12 + r / 9 - s / 8)).real) / (1e-6 * (1 + abs(v.real)))
                for v, p, q, r, s in zip(new, a, b, c, rate(new))
            )
            if error <= 1:
                y, t = new, end if h == end - t else t + h
            proposed = h * min(5, max(0.2, 0.9 * (error + 1e-12) ** (-1 / 3)))
        states.append(y)
    return states


def drug() -> Model:
    """(absorption rate, Vmax, Km, volume): an oral dose with saturable elimination, through an ODE solver."""

    def levels(x: Parameters, integrate: Integrator) -> list[complex]:
        def rate(y: State) -> State:
            return [-x[0] * y[0], x[0] * y[0] / x[3] - x[1] * y[1] / (x[2] + y[1])]

        return [y[1] for y in integrate(rate, [300, 0], [0.25, 0.5, 1, 2, 3, 4, 6, 8, 12, 16, 24])]

    data = [y.real * (1 + 0.05 * z) for y, z in zip(levels((1.2, 1.1, 4, 30), fixed_steps), normals(1, 11))]
    return lambda x: sum(((level - y) / (0.05 * y)) ** 2 for level, y in zip(levels(x, adaptive_steps), data))
