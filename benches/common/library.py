"""Calls the library's routines through ctypes, with the settings that their manuals suggest. Each moves x."""

from __future__ import annotations

import ctypes
from collections.abc import Callable
from ctypes import CFUNCTYPE, POINTER, byref, c_char, c_double, c_int, c_size_t, c_void_p, sizeof
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.ctypeslib import as_array, as_ctypes
from numpy.typing import NDArray

Array = NDArray[np.float64]
Objective = Callable[[Array, Array | None], float]  # returns F, and writes the gradient if it is given room
Residuals = Callable[[Array, Array | None], Array]  # likewise, with the Jacobian
INTEGER, REAL = POINTER(c_int), POINTER(c_double)
SUM_OF_SQUARES = 3  # a convention of boxnewton.h


class Options(ctypes.Structure):
    _fields_ = [
        ("size", c_size_t),
        ("max_evaluations", c_size_t),
        ("steps", c_double * 3),
        ("values_only", c_int),
        ("check_derivatives", c_int),
        ("strategy", c_int),
        ("convention", c_int),
        ("observations", c_size_t),
        ("callbacks", c_void_p * 2),
    ]


class Result(ctypes.Structure):
    _fields_ = [
        ("size", c_size_t),
        ("gradient", c_void_p),
        ("statuses", c_void_p),
        ("standard_errors", REAL),
        ("inverse_hessian", c_void_p),
        ("counts", c_size_t * 2),
        ("value", c_double),
        ("codes", c_int * 2),
        ("message", c_char * 512),
    ]


@dataclass
class Exit:
    """What a NAG minimiser returns beside x. Only E04KDF fills in the factors."""

    ifail: int
    f: float
    hesl: Array
    hesd: Array


def integers(*values: int) -> ctypes.Array[c_int]:
    return (c_int * len(values))(*values)


def reals(*values: float) -> ctypes.Array[c_double]:
    return (c_double * len(values))(*values)


def with_length(array: NDArray[Any]) -> tuple[object, object]:
    return as_ctypes(array), integers(len(array))


def adapted(objective: Objective, n: int) -> Callable[..., int]:
    def evaluate(xc: Any, fc: Any, gc: Any = None) -> int:
        fc[0] = objective(as_array(xc, [n]), as_array(gc, [n]) if gc else None)
        return 0

    return evaluate


def nag_minimise(
    library: ctypes.CDLL,
    routine: str,
    objective: Objective,
    x: Array,
    bounds: tuple[Array, Array],
    eta: float = 0.5,
    max_step: float = 1e5,
) -> Exit:
    """E04KDF, E04KZF, E04KYF or E04JYF. The last two arguments are for E04KDF."""
    n, evaluate = len(x), adapted(objective, len(x))
    # The callbacks leave off the trailing arguments that they do not use.
    funct = CFUNCTYPE(None, INTEGER, INTEGER, REAL, REAL, REAL)(lambda _, __, *rest: evaluate(*rest))
    funct2 = CFUNCTYPE(None, INTEGER, REAL, REAL, REAL)(lambda _, *rest: evaluate(*rest))
    funct1 = CFUNCTYPE(None, INTEGER, REAL, REAL)(lambda _, *rest: evaluate(*rest))
    box, f, g, ifail = map(as_ctypes, (*bounds, x)), reals(0), as_ctypes(np.zeros(n)), integers(1)
    hesl, hesd = np.zeros(max(n * (n - 1) // 2, 1)), np.zeros(n)
    work = *with_length(np.zeros(n + 2, np.intc)), *with_length(np.zeros(n * n + 12 * n))
    ibound, user = integers(0), (integers(0), reals(0))
    arguments: tuple[object, ...]
    if routine == "e04kdf":
        iprint, maxcal, xtol, delta = integers(-1), integers(50 * n), reals(0), reals(0)
        settings = iprint, maxcal, reals(eta), xtol, delta, reals(max_step)
        factors = *with_length(hesl), as_ctypes(hesd), as_ctypes(np.zeros(n, np.intc))
        arguments = (funct, None, *settings, ibound, *box, *factors, f, g, *work)
    elif routine == "e04jyf":
        arguments = (ibound, funct1, *box, f, *work, *user)
    else:
        arguments = (ibound, funct2, *box, f, g, *work, *user)
    library[f"{routine}_"](integers(n), *arguments, ifail)
    return Exit(ifail[0], f[0], hesl, hesd)


def boxnewton_minimise(
    library: ctypes.CDLL,
    objective: Objective,
    x: Array,
    bounds: tuple[Array, Array] | None,
    options: Options | None = None,
    errors: Array | None = None,
) -> int:
    """Returns the termination, and writes the standard errors if it is given room."""
    evaluate = adapted(objective, len(x))
    callback = CFUNCTYPE(c_int, c_size_t, REAL, REAL, REAL)(lambda _, *rest: evaluate(*rest))
    box = map(as_ctypes, bounds) if bounds else (None, None)
    result = None if errors is None else byref(Result(size=sizeof(Result), standard_errors=as_ctypes(errors)))
    settings = None if options is None else byref(options)
    return int(library.boxnewton_minimise(c_size_t(len(x)), as_ctypes(x), callback, None, *box, settings, result))


def nag_least_squares(
    library: ctypes.CDLL, routine: str, residuals: Residuals, m: int, x: Array
) -> tuple[int, Array | None]:
    """E04FYF or E04GZF. Returns IFAIL, and the standard errors if E04YCF gives them."""
    n = len(x)

    def evaluate(_m: Any, _n: Any, xc: Any, fvec: Any, fjac: Any = None, ldfjac: Any = None) -> None:
        jacobian = as_array(fjac, [n, ldfjac[0]]).T[:m] if fjac else None
        as_array(fvec, [m])[:] = residuals(as_array(xc, [n]), jacobian)

    has_jacobian = routine == "e04gzf"
    lsfun1 = CFUNCTYPE(None, INTEGER, INTEGER, REAL, REAL)(evaluate)
    lsfun2 = CFUNCTYPE(None, INTEGER, INTEGER, REAL, REAL, REAL, INTEGER)(evaluate)
    lsfun = lsfun2 if has_jacobian else lsfun1
    sizes, fsumsq, ifail, user = (integers(m), integers(n)), reals(0), integers(1), (integers(0), reals(0))
    w = np.zeros(8 * n + 2 * n * n + 2 * m * n + 3 * m + 20)
    library[f"{routine}_"](*sizes, lsfun, as_ctypes(x), fsumsq, *with_length(w), *user, ifail)
    if not hasattr(library, "e04ycf_"):
        return ifail[0], None
    # The singular values are left here in W, and V after them.
    place = 6 * n + 2 * m + m * n + max(1, n * (n - 1) // 2) + (n * (n + 3) // 2 if has_jacobian else 0)
    s, v, variances, failed = as_ctypes(w[place:]), as_ctypes(w[place + n :]), np.zeros(n), integers(1)
    job, work = integers(0), as_ctypes(np.zeros(n))
    library.e04ycf_(job, *sizes, fsumsq, s, v, integers(n), as_ctypes(variances), work, failed)
    return ifail[0], None if failed[0] else np.sqrt(variances)
