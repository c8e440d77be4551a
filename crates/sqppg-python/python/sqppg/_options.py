"""The options of `minimize`, with those of scipy's SLSQP and trust-constr."""

import warnings
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from scipy.optimize import OptimizeWarning

from ._arrays import Shape, broadcast

# Those of its methods that are for smooth functions.
SCIPY_METHODS = (
    "slsqp",
    "trust-constr",
    "l-bfgs-b",
    "bfgs",
    "tnc",
    "cg",
    "newton-cg",
    "dogleg",
    "trust-ncg",
    "trust-krylov",
    "trust-exact",
)

_USED = {"maxiter", "time_limit", "x_scale", "eps", "finite_diff_rel_step", "disp", "verbose"}
# These steer scipy's own algorithms. They are accepted so that its scripts run.
_UNUSED = {
    "barrier_tol",
    "factorization_method",
    "ftol",
    "gtol",
    "initial_barrier_parameter",
    "initial_barrier_tolerance",
    "initial_constr_penalty",
    "initial_tr_radius",
    "iprint",
    "maxcor",
    "maxls",
    "sparse_jacobian",
    "workers",
    "xtol",
}


class Steps(NamedTuple):
    """The options "eps" and "finite_diff_rel_step", as they were given."""

    absolute: Any = None
    relative: Any = None


def warn_of_unknown(options: Mapping[str, Any]) -> None:
    if unknown := sorted(set(options) - _USED - _UNUSED):
        warnings.warn(f"unknown options: {', '.join(unknown)}", OptimizeWarning, stacklevel=3)


def method_name(method: Any) -> str | None:
    """The name that the native code knows; None for its default."""
    name = None if method is None else str(method).lower()
    return None if name in SCIPY_METHODS else name


def number(value: Any, name: str) -> float | None:
    if value is not None and not isinstance(value, int | float | np.integer | np.floating):
        raise TypeError(f"{name} is {value!r}, but must be a number")
    return None if value is None else float(value)


def count(value: Any, name: str) -> int | None:
    amount = number(value, name)
    if amount is not None and not amount >= 0:
        raise ValueError(f"{name} is {value!r}, but must be zero or more")
    return None if amount is None else int(min(amount, 2**62))


def per_variable(value: Any, shape: Shape, name: str) -> list[float] | None:
    """One number for each variable, from one for all or an array like x."""
    if value is None:
        return None
    numbers: list[float] = broadcast(value, shape, name).tolist()
    return numbers
