"""From scipy's ways of stating a problem to the one that the native code reads."""

import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy.sparse
from scipy.optimize import Bounds, LinearConstraint, NonlinearConstraint, OptimizeWarning

from . import _native
from ._arrays import Shape, broadcast, real_array
from ._functions import Function
from ._options import Steps
from ._regularizers import Box, Description, Regularizer, describe


@dataclass
class Statement:
    shape: Shape
    x0: list[float]
    h: Description
    objective: Function
    constraints: list[Function]
    lower: list[float]
    upper: list[float]


def state(
    fun: Any,
    x0: Any,
    args: Any,
    jac: Any,
    h: Regularizer | None,
    bounds: Any,
    constraints: Any,
    steps: Steps,
) -> Statement:
    """Check and convert everything. The constraints are called once, to learn their sizes."""
    start = np.atleast_1d(real_array(x0, "x0"))
    shape, start = start.shape, start.ravel()
    if start.size == 0 or not np.isfinite(start).all():
        found = f"index {np.argmin(np.isfinite(start))} is not" if start.size else "it is empty"
        raise ValueError(f"the starting point x0 must hold finite numbers, but {found}")
    description = describe(h if bounds is None else _box(bounds, start.size, h), shape)
    if limits := _native.regulariser_bounds(description, start.size):
        start = start.clip(*limits)
    objective = Function("the objective", fun, jac, _as_tuple(args), shape)
    objective.choose_steps(steps)
    statement = Statement(shape, start.tolist(), description, objective, [], [], [])

    if isinstance(constraints, Mapping | LinearConstraint | NonlinearConstraint):
        constraints = [constraints]
    for index, constraint in enumerate(() if constraints is None else constraints):
        name = f"constraint {index}"
        function, lower, upper = _constraint(name, constraint, shape)
        own_step = getattr(constraint, "finite_diff_rel_step", None)
        function.choose_steps(steps if own_step is None else Steps(relative=own_step))
        if np.any(getattr(constraint, "keep_feasible", False)):
            message = f"keep_feasible of {name} has no effect: only bounds hold at every point"
            warnings.warn(message, OptimizeWarning, stacklevel=3)
        if np.isfinite(function.values(start)).all() and function.derivative:
            function.derivative(start)
        rows = function.value_shape or (1,)
        statement.constraints.append(function)
        statement.lower += broadcast(lower, rows, f"lb of {name}").tolist()
        statement.upper += broadcast(upper, rows, f"ub of {name}").tolist()
    return statement


def _as_tuple(args: Any) -> tuple[Any, ...]:
    return args if isinstance(args, tuple) else (args,)


def _box(bounds: Any, size: int, h: Regularizer | None) -> Regularizer | None:
    if isinstance(bounds, Bounds):
        lower, upper = np.asarray(bounds.lb), np.asarray(bounds.ub)
    else:
        try:
            pairs = [(low, high) for low, high in bounds]
        except (TypeError, ValueError):
            raise TypeError(
                "bounds must be a Bounds, or a (lower, upper) pair for each variable"
            ) from None
        if not pairs:
            return h
        if len(pairs) not in (1, size):
            raise ValueError(f"bounds has {len(pairs)} pairs, but there are {size} variables")
        lower, upper = (np.array([np.squeeze(pair[side])[()] for pair in pairs]) for side in (0, 1))
    is_open = np.frompyfunc(lambda limit: limit is None, 1, 1)
    lower, upper = (
        np.where(np.asarray(is_open(side), bool), infinity, side) if side.dtype == object else side
        for side, infinity in ((lower, -np.inf), (upper, np.inf))
    )
    return Box(lower, upper, h)


def _constraint(name: str, constraint: Any, shape: Shape) -> tuple[Function, Any, Any]:
    """A function with its lower and upper limits."""
    if isinstance(constraint, NonlinearConstraint):
        return (
            Function(name, constraint.fun, constraint.jac, (), shape),
            constraint.lb,
            constraint.ub,
        )
    if isinstance(constraint, LinearConstraint):
        matrix = constraint.A if scipy.sparse.issparse(constraint.A) else np.asarray(constraint.A)
        if matrix.shape[1] != np.prod(shape):
            raise ValueError(
                f"A of {name} has {matrix.shape[1]} columns, but x has size {np.prod(shape)}"
            )
        function = Function(name, lambda x: matrix @ x.ravel(), lambda _: matrix, (), shape)
        return function, constraint.lb, constraint.ub
    if not isinstance(constraint, Mapping):
        raise TypeError(f"{name} must be a dict or a scipy constraint, not {constraint!r:.80}")
    kind = str(constraint.get("type")).lower()
    if kind not in ("eq", "ineq"):
        raise ValueError(
            f"the type of {name} is {constraint.get('type')!r}, but must be 'eq' or 'ineq'"
        )
    # Unlike the objective's, scipy unpacks a constraint's args whatever sequence they are.
    args = constraint.get("args", ())
    args = tuple(args) if isinstance(args, list | np.ndarray) else _as_tuple(args)
    function = Function(name, constraint.get("fun"), constraint.get("jac"), args, shape)
    return function, 0.0, 0.0 if kind == "eq" else np.inf
