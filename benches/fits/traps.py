"""Problems that lure a minimiser onto a plateau, leave it at a flat stationary point, or make it crawl."""

from __future__ import annotations

import math
import zlib
from cmath import cos, exp, log, sin, sqrt, tanh
from functools import partial

from case import Case, Model, Parameters, Point, normals, slopes
from curves import Curve, squared_error


def known(name: str, model: Model, start: Point, best: Point, lower: float = -1e6) -> Case:
    n = len(start)
    return Case(name, model, start, [lower] * n, [1e6] * n, best, model(best).real, tolerance=1e-6)


def without(vector: Point, direction: Point) -> list[float]:
    share = sum(a * b for a, b in zip(vector, direction)) / sum(b * b for b in direction)
    return [a - share * b for a, b in zip(vector, direction)]


def at(curve: Curve, t: float, x: Parameters) -> complex:
    return curve(x, t)


def fit(
    name: str, curve: Curve, span: Point, start: Point, best: Point, noise: float = 1e-2, lower: float = -1e6
) -> Case:
    """Least squares on 20 points. The noise is made orthogonal to the Jacobian, so that `best` is the answer."""
    places = [span[0] + (span[1] - span[0]) * k / 19 for k in range(20)]
    exact = [curve(best, t).real for t in places]
    errors = [noise * (max(exact) - min(exact)) * z for z in normals(zlib.crc32(name.encode()), len(places))]
    basis: list[Point] = []
    for derivatives in zip(*(slopes(partial(at, curve, t), best) for t in places)):
        column: Point = derivatives
        for earlier in 2 * basis:
            column = without(column, earlier)
        basis.append(column)
        errors = without(errors, column)
    return known(name, squared_error(curve, places, [y + e for y, e in zip(exact, errors)]), start, best, lower)


def decays(x: Parameters, t: float) -> complex:
    """(height, rate) pairs, and then perhaps a base."""
    return sum(a * exp(-k * t) for a, k in zip(x[::2], x[1::2])) + (x[-1] if len(x) % 2 else 0)


def peaks(x: Parameters, t: float) -> complex:
    return sum(a * exp(-(((t - centre) / width) ** 2)) for a, centre, width in zip(x[::3], x[1::3], x[2::3]))


def neurons(x: Parameters, t: float) -> complex:
    return sum(a * tanh(weight * t + bias) for a, weight, bias in zip(x[::3], x[1::3], x[2::3]))


def rational(x: Parameters, t: float) -> complex:
    """The numerator's coefficients, and then the denominator's but for its leading 1."""
    split = (len(x) + 1) // 2
    above, below = x[:split], [1, *x[split:]]
    return sum(a * t**k for k, a in enumerate(above)) / sum(b * t**k for k, b in enumerate(below))


def saturation(x: Parameters, t: float) -> complex:
    return x[0] * (1 - exp(-x[1] * t))


def sigmoid(x: Parameters, t: float) -> complex:
    return x[0] / (1 + exp(x[1] - x[2] * t))


def ringing(x: Parameters, t: float) -> complex:
    return x[0] * exp(-x[1] * t) * cos(x[2] * t)


def morse(x: Parameters, r: float) -> complex:
    return x[0] * ((1 - exp(-x[1] * (r - x[2]))) ** 2 - 1)


def power_law(x: Parameters, t: float) -> complex:
    return x[0] + x[1] * exp(x[2] * log(t))


def shifted_power(x: Parameters, t: float) -> complex:
    return x[0] * exp(x[2] * log(t + x[1]))


def thermistor(x: Parameters, t: float) -> complex:
    return x[0] * exp(x[1] / (t + x[2]))


def antoine(x: Parameters, t: float) -> complex:
    return exp(x[0] - x[1] / (t + x[2]))


def stretched(x: Parameters, t: float) -> complex:
    return x[0] - x[1] * exp(-x[2] * exp(x[3] * log(t)))


def hill(x: Parameters, log_dose: float) -> complex:
    return x[0] + x[1] / (1 + exp(x[2] * (x[3] - log_dose)))


def richards(x: Parameters, t: float) -> complex:
    return x[0] * exp(-log(1 + exp(x[1] - x[2] * t)) / x[3])


def dipole(x: Parameters, t: float) -> complex:
    """(strength, colatitude, longitude), seen from a tilted orbit. At a pole the longitude has no effect."""
    return x[0] * (sin(x[1]) * cos(x[2] - t) + cos(x[1]) * 0.3 * cos(2 * t))


def well_beside_a_wall(x: Parameters) -> complex:
    return 2 + exp(-4 * x[0]) - exp(-((x[0] - 3) ** 2) - (x[1] - 1) ** 2) * (1 + exp(-4 * x[0]))


def cubic_shelf(x: Parameters) -> complex:
    """Newton's method converges on the inflection at 0, from above."""
    along, across = (x[0] + x[1]) / 2, x[0] - x[1]
    return 2 + 3 * along**4 + 4 * along**3 + across**2


def monkey_saddle(x: Parameters) -> complex:
    return 2 + 4 * (x[0] ** 3 - 3 * x[0] * x[1] ** 2) + 3 * (x[0] ** 2 + x[1] ** 2) ** 2 + (x[2] - 1) ** 2


def triple_product(x: Parameters) -> complex:
    return 1 + (x[0] * x[1] * x[2] - 1) ** 2 + (x[0] - x[1]) ** 4 + (x[1] - x[2]) ** 4 + (x[3] - 2) ** 2


def rank_two(x: Parameters) -> complex:
    """The Cholesky factor of a 3 by 3 matrix of rank two. A zero column has a zero gradient."""

    def product(y: Parameters) -> list[complex]:
        rows = [(y[0], 0), (y[1], y[3]), (y[2], y[4])]
        return [p[0] * q[0] + p[1] * q[1] for p in rows for q in rows]

    return 1 + sum((a - b) ** 2 for a, b in zip(product(x), product((2, 1, -1, 0.7, 0.4))))


def ring(x: Parameters) -> complex:
    """A linear cost, with a stiff penalty that keeps x on the unit circle."""
    return 1 + 1e6 * (x[0] ** 2 + x[1] ** 2 - 1) ** 2 + (1 - x[0] / sqrt(x[0] ** 2 + x[1] ** 2))


def meander(x: Parameters) -> complex:
    return 1 + 1e4 * (x[1] - sin(2 * x[0])) ** 2 + 0.05 * (x[0] - 1) ** 2


def doubling_chain(x: Parameters) -> complex:
    """Nesterov's chain of Chebyshev polynomials: each variable swings twice as often as the last."""
    return 1 + (x[0] - 1) ** 2 / 4 + 20 * sum((b - 2 * a * a + 1) ** 2 for a, b in zip(x, x[1:]))


def linkage(x: Parameters) -> complex:
    """Three stiff rods of length 1, hinged end to end at the origin, and drawn weakly to lie along an axis."""
    joints = [(0j, 0j), *zip(x[::2], x[1::2])]
    strain = sum(((p[0] - q[0]) ** 2 + (p[1] - q[1]) ** 2 - 1) ** 2 for p, q in zip(joints, joints[1:]))
    return 1 + 1e5 * strain + sum((p[0] - k) ** 2 + p[1] ** 2 for k, p in enumerate(joints))


TRAPS = [
    fit("plateau_saturation", saturation, (1, 12), [2, 1.5], [180, 0.4]),
    fit("plateau_saturation_slow", saturation, (50, 900), [5, 0.02], [320, 0.003], lower=0),
    fit("plateau_decay", decays, (1, 10), [500, 0.01], [8, 0.5]),
    fit("plateau_decay_on_base", decays, (2, 40), [100, 0.001, 0], [6, 0.15, 1], lower=0),
    fit("plateau_two_decays", decays, (0.5, 20), [40, 0.3, 40, 0.02], [5, 1.1, 2, 0.12], 1e-3),
    fit("plateau_peak", peaks, (0, 10), [30, 3.5, 1], [2, 5.5, 1.2]),
    fit("plateau_sigmoid", sigmoid, (5, 80), [5, 1, 0.3], [70, 3, 0.08]),
    fit("plateau_gompertz", lambda x, t: x[0] * exp(-x[1] * exp(-x[2] * t)), (1, 30), [3, 1, 1], [90, 5, 0.2]),
    fit("plateau_stretched", stretched, (2, 60), [10, 10, 0.1, 1], [75, 60, 0.004, 1.7]),
    fit("plateau_hill", hill, (-9, -3), [0, 10, 1, -4], [5, 95, 1.8, -6.5]),
    fit("plateau_ringing", ringing, (0.5, 8), [25, 0.01, 1], [2, 0.3, 1.4]),
    fit("plateau_morse", morse, (0.9, 4), [1, 1, 3], [4.5, 1.9, 1.2]),
    fit("plateau_log_rates", lambda x, t: exp(x[0] - exp(x[1]) * t), (1, 10), [7, -4], [1, -1]),
    known("plateau_well_beside_a_wall", well_beside_a_wall, [-2, 0.5], [3, 1]),
    fit("flat_equal_rates", decays, (0, 10), [1, 1, 1, 1], [3, 2, 1, 0.2], 1e-3),
    fit("flat_three_equal_rates", decays, (0, 6), [1, 1, 1, 1, 1, 1], [3, 6, 2, 1.2, 1, 0.1], 1e-4, lower=0),
    fit("flat_no_heights", decays, (0, 10), [0, 5, 0, 8], [3, 1.5, -1, 0.2], 1e-3),
    fit("flat_twin_peaks", peaks, (0, 10), [1, 5, 2, 1, 5, 2], [2, 3.5, 1, 1.5, 6.5, 1.2]),
    fit("flat_zero_network", neurons, (-3, 3), [0, 0, 0, 0, 0, 0], [1, 2, 2, -0.7, 1.5, -1.5]),
    fit("flat_twin_neurons", neurons, (-3, 3), [0.5, 1, 0, 0.5, 1, 0], [1, 2, 3, 0.7, 1.5, -1.5]),
    fit("flat_cancelled_pole", rational, (0, 5), [1, 1, 0, 1, 0], [1, -0.5, 0.8, 0.3, 0.5]),
    fit("flat_zero_exponent", power_law, (1, 20), [1, 0, 0], [2, 3, -0.7]),
    fit("flat_pole_of_a_sphere", dipole, (0, 6), [1, 0, 0], [2, 1, math.pi / 2]),
    known("flat_cubic_shelf", cubic_shelf, [0.3, 0.1], [-1, -1]),
    known("flat_monkey_saddle", monkey_saddle, [0, 0, 3], [-1, 0, 1]),
    known("flat_triple_product", triple_product, [0, 0, 0, 1], [1, 1, 1, 2]),
    known("flat_zero_column", rank_two, [1, 0, 0, 0, 0], [2, 1, -1, 0.7, 0.4]),
    fit("crawl_close_rates", decays, (0, 3), [1, 0.5, 1, 2, 1, 8], [0.4, 1.2, 1.1, 2.6, 0.9, 4.5], 1e-6),
    fit("crawl_thermistor", thermistor, (20, 110), [1, 2e3, 200], [0.02, 3900, 290], 1e-4),
    fit("crawl_antoine", antoine, (10, 90), [10, 1e3, 100], [18.3, 3800, 227], 1e-4),
    fit("crawl_weak_power", power_law, (1, 10), [0, 1, 1], [-40, 45, 0.04], 1e-4),
    fit("crawl_shifted_power", shifted_power, (5, 12), [50, 5, -0.5], [2e3, 40, -1.2], 1e-6),
    fit("crawl_unsaturated", lambda x, t: x[0] * t / (x[1] + t), (0.1, 2), [1, 1], [900, 400], 1e-5),
    fit("crawl_rational", rational, (0, 4), [1, 1, 1, 1, 1, 1, 1], [2, 3, 0.5, 0.4, 0.2, 0.6, 0.05], 1e-5),
    fit("crawl_blended_peaks", peaks, (0, 10), [2, 4, 1, 1, 6, 1], [1, 4.7, 1.6, 2, 5.4, 2], 1e-5),
    fit("crawl_richards", richards, (1, 15), [100, 5, 1, 2], [600, 0.5, 0.45, 0.12], 1e-4),
    known("crawl_ring", ring, [-0.9, 0.4], [1, 0]),
    known("crawl_meander", meander, [-6, 0.5], [1, math.sin(2)]),
    known("crawl_doubling_chain", doubling_chain, [-1, 1, 1, 1, 1], [1] * 5),
    known("crawl_linkage", linkage, [0, 1, -1, 1, -1, 0], [1, 0, 2, 0, 3, 0]),
]
