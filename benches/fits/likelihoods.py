"""Negative log-likelihoods as people write them, each of made-up data."""

from __future__ import annotations

import math
from cmath import exp, log, sqrt

from case import Invalid, Model, Parameters, normals, uniforms


def garch(has_wall: bool) -> Model:
    """(mean, omega, alpha, beta) for raw daily returns. With a wall, alpha + beta >= 1 is invalid."""
    true_variance, returns = 2e-6 / (1 - 0.09 - 0.89), []
    for z in normals(1, 400):
        shock = math.sqrt(true_variance) * z
        returns.append(4e-4 + shock)
        true_variance = 2e-6 + 0.09 * shock * shock + 0.89 * true_variance
    first_variance = sum(y * y for y in returns) / len(returns)

    def model(x: Parameters) -> complex:
        mean, omega, alpha, beta = x
        if has_wall and (alpha + beta).real >= 1:
            raise Invalid
        variance, total = complex(first_variance), 0j
        for y in returns:
            square = (y - mean) * (y - mean)
            total += log(variance) + square / variance
            variance = omega + alpha * square + beta * variance
        return total / 2

    return model


def weibull(seed: int) -> Model:
    """(shape, intercept, group effect) of a regression on lifetimes that are censored at 30."""
    lives = [(-math.log(u) / math.exp(-3 - 1.7 * (i % 2))) ** (1 / 1.4) for i, u in enumerate(uniforms(seed, 40))]
    rows = [(i % 2, math.log(min(life, 30)), life < 30) for i, life in enumerate(lives)]

    def term(x: Parameters, group: int, log_time: float, has_died: bool) -> complex:
        log_hazard = log(x[0]) + (x[0] - 1) * log_time + x[1] + x[2] * group
        return exp(x[0] * log_time + x[1] + x[2] * group) - (log_hazard if has_died else 0)

    return lambda x: sum(term(x, *row) for row in rows)


def log_gamma(z: complex) -> complex:
    """Stirling's series, after a shift to where it converges fast."""
    shift = 0j
    while z.real < 20:
        shift, z = shift + log(z), z + 1
    w = 1 / (z * z)
    series = 1 / 12 - w * (1 / 360 - w * (1 / 1260 - w * (1 / 1680 - w / 1188)))
    return (z - 0.5) * log(z) - z + 0.9189385332046728 + series / z - shift


def negative_binomial(mean: complex, size: complex) -> complex:
    """Of counts with no excess spread, so that the size runs to its bound and log-gamma cancels."""

    def term(y: int) -> complex:
        gammas = log_gamma(size + y) - log_gamma(size)
        return gammas + size * log(size / (size + mean)) + y * log(mean / (size + mean))

    return -sum(count * term(y) for y, count in enumerate([1, 5, 11, 14, 16, 13, 6, 4, 3]))


def gaussian_process(noise: float) -> Model:
    """(log variance, log length[, log noise]) with a squared-exponential kernel and a jitter of 1e-10."""
    places = sorted(5 * u for u in uniforms(1, 12))
    data = [t * math.sin(t) + noise * z for t, z in zip(places, normals(1, 12))]

    def model(x: Parameters) -> complex:
        variance, decay, nugget = exp(x[0]), exp(-2 * x[1]) / 2, 1e-10 + (exp(x[2]) if len(x) > 2 else 0)
        cholesky: list[list[complex]] = []
        whitened: list[complex] = []
        total = 0j
        for t, y in zip(places, data):
            row: list[complex] = []
            for s, earlier in zip(places, cholesky):
                covariance = variance * exp(-decay * (t - s) * (t - s))
                row.append((covariance - sum(a * b for a, b in zip(row, earlier))) / earlier[-1])
            pivot = variance + nugget - sum(a * a for a in row)
            if pivot.real <= 0:
                raise Invalid
            whitened.append((y - sum(a * b for a, b in zip(row, whitened))) / sqrt(pivot))
            cholesky.append([*row, sqrt(pivot)])
            total += (whitened[-1] * whitened[-1] + log(pivot)) / 2
        return total

    return model


def logistic() -> Model:
    """(intercept, slope, group effect), where the group has only successes."""
    draws = enumerate(zip(normals(1, 30), uniforms(100, 30)))
    rows = [(z, i % 5 == 0, i % 5 == 0 or u < 1 / (1 + math.exp(-z))) for i, (z, u) in draws]

    def softplus(t: complex) -> complex:
        return t + log(1 + exp(-t)) if t.real > 0 else log(1 + exp(t))

    return lambda x: sum(softplus((x[0] + x[1] * z + x[2] * group) * (-1 if y else 1)) for z, group, y in rows)


def mixture() -> Model:
    """(mean, deviation, mean, deviation, weight) of two normals."""
    data = [500 + 500 * z if u < 0.15 else 100 * z for z, u in zip(normals(1, 150), uniforms(51, 150))]

    def density(y: float, weight: complex, mean: complex, deviation: complex) -> complex:
        return weight / deviation * exp(-(((y - mean) / deviation) ** 2) / 2)

    return lambda x: -sum(log(density(y, 1 - x[4], x[0], x[1]) + density(y, x[4], x[2], x[3])) for y in data)


def random_slopes() -> Model:
    """The profiled deviance of a random intercept and slope, in the entries of their Cholesky factor."""
    groups, times, z = 10, [-2, -1, 0, 1, 2], normals(1, 70)
    data = [[z[7 * g] * (1.5 - 0.1 * t) + z[7 * g + 2 + k] for k, t in enumerate(times)] for g in range(groups)]
    levels = [sum(ys) / math.sqrt(5) for ys in data]
    trends = [sum(t * y for t, y in zip(times, ys)) / math.sqrt(10) for ys in data]
    rest = sum(y * y for ys in data for y in ys) - sum(a * a for a in levels + trends)
    centred = [(a - sum(levels) / groups, b - sum(trends) / groups) for a, b in zip(levels, trends)]

    def model(x: Parameters) -> complex:
        p, q, r = 1 + 5 * x[0] * x[0], math.sqrt(50) * x[0] * x[1], 1 + 10 * (x[1] * x[1] + x[2] * x[2])
        determinant = p * r - q * q
        between = sum(r * a * a - 2 * q * a * b + p * b * b for a, b in centred) / determinant
        return groups * log(determinant) + 5 * groups * log(rest + between)

    return model


def template(seed: int) -> Model:
    """(signal, two nuisances) of binned counts. Each nuisance's template has a kink at 0."""
    signal, background = [2, 8, 15, 8, 2, 1], [60, 50, 42, 35, 30, 25]
    up, down = ([9, 6, 3, 1, 0, -1], [1, 2, 3, 4, 4, 4]), ([-3, -3, -2, -2, -2, -2], [-4, -3, -3, -2, -1, 0])
    data = [round(b + 1.3 * s + z * math.sqrt(b)) for s, b, z in zip(signal, background, normals(seed, 6))]

    def model(x: Parameters) -> complex:
        total = (x[1] * x[1] + x[2] * x[2]) / 2
        for k, count in enumerate(data):
            shift = sum(a * up[j][k] if a.real >= 0 else -a * down[j][k] for j, a in enumerate(x[1:]))
            expected = x[0] * signal[k] + background[k] + shift
            if expected.real <= 0:
                raise Invalid
            total += expected - count - count * log(expected / count)
        return total

    return model
