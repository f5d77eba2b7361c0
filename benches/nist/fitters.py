"""Our routines and their peers. Each moves x to its answer, and returns its code and any standard errors."""

from __future__ import annotations

from ctypes import CDLL, sizeof
from typing import Any

import numpy as np
from library import SUM_OF_SQUARES, Array, Options, boxnewton_minimise, nag_least_squares, nag_minimise
from regressions import Regression
from scipy.optimize import least_squares, leastsq  # type: ignore[import-untyped]

Fitted = tuple[int, Array | None]
EASY = ("e04kzf", "e04jyf", "e04fyf", "e04gzf")
PEERS = ("scipy", "minpack")
FITTERS = ("e04kdf", *EASY, "minimise", "values", *PEERS)


def fit(library: CDLL, fitter: str, case: Regression, x: Array) -> Fitted:
    match fitter:
        case "e04fyf" | "e04gzf":
            return nag_least_squares(library, fitter, case.residuals, case.m, x)
        case "minimise" | "values":
            return by_minimise(library, case, x, values_only=fitter == "values")
        case "scipy":
            return by_scipy(case, x)
        case "minpack":
            return by_minpack(case, x)
        case _:
            return by_nag_minimiser(library, fitter, case, x)


def errors_from(root: Array, squares: float, case: Regression) -> Array | None:
    """The standard errors, if root' root stands for J'J."""
    size = np.linalg.norm(root, axis=0)
    if not (np.isfinite(size).all() and size.all()):
        return None
    scatter = np.sqrt(squares / (case.m - case.n))
    return np.asarray(np.linalg.norm(np.linalg.pinv(root / size), axis=1) / size * scatter)


def by_nag_minimiser(library: CDLL, routine: str, case: Regression, x: Array) -> Fitted:
    bounds = np.full(case.n, -np.inf), np.full(case.n, np.inf)
    max_step = max(1e5, 10 * float(np.linalg.norm(x - case.best)))
    ended = nag_minimise(library, routine, case.value, x, bounds, max_step=max_step)
    if routine != "e04kdf":
        return ended.ifail, None
    lower = np.eye(case.n)
    lower[np.tril_indices(case.n, -1)] = ended.hesl
    return ended.ifail, errors_from((lower * np.sqrt(ended.hesd / 2)).T, ended.f, case)


def by_minimise(library: CDLL, case: Regression, x: Array, values_only: bool) -> Fitted:
    options = Options(size=sizeof(Options), values_only=values_only, convention=SUM_OF_SQUARES, observations=case.m)
    boxnewton_minimise(library, case.value, x.copy(), None, options, errors := np.full(case.n, np.nan))
    case.calls = 0  # those that measure the errors are not counted
    return boxnewton_minimise(library, case.value, x, None, options), errors


def tight_fit(case: Regression, x: Array, **options: str) -> Any:
    tolerances = {"ftol": 1e-15, "xtol": 1e-15, "gtol": 1e-15}
    return least_squares(case.residuals, x, case.jacobian, max_nfev=1000 * case.n, **tolerances, **options)


def by_scipy(case: Regression, x: Array) -> Fitted:
    found = tight_fit(case, x, method="trf")
    x[:] = found.x
    return int(not found.success), errors_from(found.jac, 2 * found.cost, case)


def by_minpack(case: Regression, x: Array) -> Fitted:
    """Without the Jacobian."""
    found = leastsq(case.residuals, x, full_output=True, ftol=1e-15, xtol=1e-15, maxfev=1000 * case.n)
    x[:], inverse, info, _, code = found
    variance = np.sum(info["fvec"] ** 2) / (case.m - case.n)
    return int(code not in (1, 2, 3, 4)), None if inverse is None else np.sqrt(inverse.diagonal() * variance)
