"""scipy's three kinds of constraint, in one form."""

import math
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse
from scipy.optimize import LinearConstraint, NonlinearConstraint

from . import _jax
from ._arrays import Shape
from ._hessians import is_given


class Rows(NamedTuple):
    """lower <= fun(x, *args) <= upper."""

    fun: Any
    jac: Any
    hess: Any
    args: tuple[Any, ...]
    lower: Any
    upper: Any
    is_linear: bool = False


def as_tuple(args: Any) -> tuple[Any, ...]:
    return args if isinstance(args, tuple) else (args,)


def read(name: str, constraint: Any, shape: Shape, by_jax: bool) -> Rows:
    """With `by_jax`, JAX supplies the derivatives of a constraint that has no Jacobian."""
    if isinstance(constraint, LinearConstraint):
        return _linear(name, constraint, shape)
    if isinstance(constraint, NonlinearConstraint):
        rows = Rows(
            constraint.fun, constraint.jac, constraint.hess, (), constraint.lb, constraint.ub
        )
    elif isinstance(constraint, Mapping):
        rows = _from_dict(name, constraint)
    else:
        raise TypeError(
            f"{name} must be a dict, a scipy constraint or Orthonormal, not {constraint!r:.80}"
        )
    has_jacobian = callable(rows.jac) or rows.jac is True
    if not (callable(rows.fun) and (_jax.asks_for_jax(rows.jac) or (by_jax and not has_jacobian))):
        return rows
    fun, jac, hess = _jax.of_rows(rows.fun, rows.args, shape, name)
    if is_given(rows.hess, f"the Hessian (hess) of {name}"):
        hess = bind(rows.hess, rows.args)
    return Rows(fun, jac, hess, (), rows.lower, rows.upper)


def bind(function: Callable[..., Any], args: tuple[Any, ...]) -> Callable[..., Any]:
    """`function` with `args` after its other arguments."""
    return lambda *first: function(*first, *args)


def _linear(name: str, constraint: LinearConstraint, shape: Shape) -> Rows:
    is_sparse = scipy.sparse.issparse(constraint.A)
    matrix = scipy.sparse.csr_array(constraint.A) if is_sparse else np.asarray(constraint.A)
    if matrix.shape[1] != math.prod(shape):
        raise ValueError(
            f"A of {name} has {matrix.shape[1]} columns, but x has size {math.prod(shape)}"
        )
    return Rows(
        lambda x: matrix @ x.ravel(), lambda _: matrix, None, (), constraint.lb, constraint.ub, True
    )


def _from_dict(name: str, constraint: Mapping[str, Any]) -> Rows:
    kind = str(constraint.get("type")).lower()
    if kind not in ("eq", "ineq"):
        raise ValueError(
            f"the type of {name} is {constraint.get('type')!r}, but must be 'eq' or 'ineq'"
        )
    # Unlike the objective's, scipy unpacks a constraint's args whatever sequence they are.
    args = constraint.get("args", ())
    args = tuple(args) if isinstance(args, list | np.ndarray) else as_tuple(args)
    fun, jac, hess = (constraint.get(key) for key in ("fun", "jac", "hess"))
    return Rows(fun, jac, hess, args, 0.0, 0.0 if kind == "eq" else np.inf)
