"""From scipy's ways of stating a problem to the one that the native code reads."""

import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse
from scipy.optimize import Bounds, LinearConstraint, NonlinearConstraint, OptimizeWarning

from . import _native
from ._arrays import Array, Shape, broadcast, real_array
from ._functions import Function
from ._hessians import SecondDerivatives, Term, from_products, is_given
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
    hessian: SecondDerivatives


class Derivatives(NamedTuple):
    """The arguments `jac`, `hess` and `hessp`."""

    jac: Any
    hess: Any
    hessp: Any


def state(
    fun: Any,
    x0: Any,
    args: Any,
    derivatives: Derivatives,
    h: Regularizer | None,
    bounds: Any,
    constraints: Any,
    steps: Steps,
) -> Statement:
    """Check and convert everything. Constraints and Hessians are called once, for their kinds."""
    start = np.atleast_1d(real_array(x0, "x0"))
    shape, start = start.shape, start.ravel()
    if start.size == 0 or not np.isfinite(start).all():
        found = f"index {np.argmin(np.isfinite(start))} is not" if start.size else "it is empty"
        raise ValueError(f"the starting point x0 must hold finite numbers, but {found}")
    description = describe(h if bounds is None else _box(bounds, start.size, h), shape)
    if limits := _native.regulariser_bounds(description, start.size):
        start = start.clip(*limits)
    objective = Function("the objective", fun, derivatives.jac, _as_tuple(args), shape)
    objective.choose_steps(steps)
    statement = Statement(
        shape, start.tolist(), description, objective, [], [], [], SecondDerivatives()
    )
    _add_objective_hessian(statement, derivatives, _as_tuple(args), start)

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
        _add_constraint_hessian(statement, name, constraint, start)
        statement.lower += broadcast(lower, rows, f"lb of {name}").tolist()
        statement.upper += broadcast(upper, rows, f"ub of {name}").tolist()
    return statement


def _add_objective_hessian(
    statement: Statement, derivatives: Derivatives, args: tuple[Any, ...], start: Array
) -> None:
    """As in scipy, `hess` comes before `hessp`."""
    name, shape = "the Hessian (hess)", statement.shape
    if is_given(derivatives.hess, "hess"):
        statement.hessian.add(Term(name, lambda x: derivatives.hess(x, *args), shape, None), start)
    elif is_given(derivatives.hessp, "hessp"):
        statement.hessian.add(
            Term(name, from_products(derivatives.hessp, args, shape), shape, None), start
        )
    else:
        statement.hessian.add_missing(0)


def _add_constraint_hessian(statement: Statement, name: str, constraint: Any, start: Array) -> None:
    """That of the constraint which was added last."""
    first, size = len(statement.lower), statement.constraints[-1].size
    if isinstance(constraint, LinearConstraint):
        statement.hessian.add_linear(size)
        return
    is_dict = isinstance(constraint, Mapping)
    hess = constraint.get("hess") if is_dict else constraint.hess
    args = _dict_args(constraint) if is_dict else ()
    name = f"the Hessian (hess) of {name}"
    if is_given(hess, name):
        rows = slice(first, first + size)
        statement.hessian.add(
            Term(name, lambda x, v: hess(x, v, *args), statement.shape, rows), start
        )
    else:
        statement.hessian.add_missing(size)


def _dict_args(constraint: Mapping[str, Any]) -> tuple[Any, ...]:
    """Unlike the objective's, scipy unpacks a constraint's args whatever sequence they are."""
    args = constraint.get("args", ())
    return tuple(args) if isinstance(args, list | np.ndarray) else _as_tuple(args)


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
        is_sparse = scipy.sparse.issparse(constraint.A)
        matrix = scipy.sparse.csr_array(constraint.A) if is_sparse else np.asarray(constraint.A)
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
    args = _dict_args(constraint)
    function = Function(name, constraint.get("fun"), constraint.get("jac"), args, shape)
    return function, 0.0, 0.0 if kind == "eq" else np.inf
