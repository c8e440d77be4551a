"""From scipy's ways of stating a problem to the one that the native code reads."""

import warnings
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy.optimize import LinearConstraint, NonlinearConstraint, OptimizeWarning

from . import _constraints, _jax, _native
from ._arrays import Array, Shape, broadcast, real_array
from ._bounds import with_bounds
from ._composed import Composed, Penalties, split
from ._constraints import as_tuple, bind
from ._functions import Function
from ._hessians import SecondDerivatives, Term, from_products, is_given
from ._options import Steps
from ._orthonormal import Frame, Orthonormal
from ._regularizers import Regularizer, describe


class Objective(NamedTuple):
    """The arguments of `minimize` that state f."""

    fun: Any
    args: Any
    jac: Any
    hess: Any
    hessp: Any


class Statement:
    """Everything checked and converted. Constraints and Hessians are called once, for their kinds.

    The native rows are those of the user's constraints, then of composed maps, then of any frame.
    """

    def __init__(
        self,
        objective: Objective,
        x0: Any,
        h: Regularizer | Sequence[Regularizer] | None,
        bounds: Any,
        constraints: Any,
        steps: Steps,
    ) -> None:
        self.shape, self._start = _starting_point(x0)
        size, (plain, composed) = self._start.size, split(h)
        self.penalties = Penalties(
            describe(plain if bounds is None else with_bounds(bounds, size, plain), self.shape)
        )
        self.x0 = self._start.tolist()
        if limits := _native.regulariser_bounds(self.penalties.h, size):
            self._start = self._start.clip(*limits)
        self._steps, self._by_jax = steps, _jax.asks_for_jax(objective.jac)
        self.hessian = SecondDerivatives()
        self.objective = self._read_objective(objective)

        self.constraints: list[Function] = []
        self.lower: list[float] = []
        self.upper: list[float] = []
        self.frame: Frame | None = None
        # The user's constraints in their order, and the rows that come before the frame's there.
        self._given: list[Function | Orthonormal] = []
        self._frame_rows = slice(0, 0)
        if isinstance(constraints, Mapping | LinearConstraint | NonlinearConstraint | Orthonormal):
            constraints = [constraints]
        for index, constraint in enumerate(() if constraints is None else constraints):
            if isinstance(constraint, Orthonormal):
                self._given.append(self._add_frame(constraint))
            else:
                self._given.append(self._add_rows(f"constraint {index}", constraint))
        first = len(self.lower)
        self.penalties.compose([self._add_map(term) for term in composed], first)

    def _read_objective(self, objective: Objective) -> Function:
        """As in scipy, `hess` comes before `hessp`."""
        fun, args, jac, hess = objective.fun, as_tuple(objective.args), objective.jac, None
        if is_given(objective.hess, "hess"):
            hess = bind(objective.hess, args)
        elif is_given(objective.hessp, "hessp"):
            hess = from_products(objective.hessp, args, self.shape)
        if self._by_jax and callable(fun):
            fun, jac, by_jax = _jax.of_objective(fun, args, self.shape)
            args, hess = (), hess or by_jax
        function = Function("the objective", fun, jac, args, self.shape)
        function.choose_steps(self._steps)
        if hess is None:
            self.hessian.add_missing(0)
        else:
            self.hessian.add(Term("the Hessian (hess)", hess, self.shape, None), self._start)
        return function

    def _add_rows(self, name: str, constraint: Any) -> Function:
        rows = _constraints.read(name, constraint, self.shape, self._by_jax)
        function = Function(name, rows.fun, rows.jac, rows.args, self.shape)
        own_step = getattr(constraint, "finite_diff_rel_step", None)
        function.choose_steps(self._steps if own_step is None else Steps(relative=own_step))
        if np.any(getattr(constraint, "keep_feasible", False)):
            message = f"keep_feasible of {name} has no effect: only bounds hold at every point"
            warnings.warn(message, OptimizeWarning, stacklevel=4)
        if np.isfinite(function.values(self._start)).all() and function.derivative:
            function.derivative(self._start)

        hessian_name, first = f"the Hessian (hess) of {name}", len(self.lower)
        if rows.is_linear:
            self.hessian.add_linear(function.size)
        elif is_given(rows.hess, hessian_name):
            own = slice(first, first + function.size)
            self.hessian.add(
                Term(hessian_name, bind(rows.hess, rows.args), self.shape, own), self._start
            )
        else:
            self.hessian.add_missing(function.size)
        self.constraints.append(function)
        self.lower += broadcast(rows.lower, function.value_shape or (1,), f"lb of {name}").tolist()
        self.upper += broadcast(rows.upper, function.value_shape or (1,), f"ub of {name}").tolist()
        return function

    def _add_frame(self, constraint: Orthonormal) -> Orthonormal:
        if self.frame is not None:
            raise ValueError("the constraints may hold only one Orthonormal")
        self.frame = constraint._frame(self.shape)
        first, columns = len(self.lower), self.frame.columns
        self._frame_rows = slice(first, first + columns * (columns + 1) // 2)
        return constraint

    def _add_map(self, term: Composed) -> tuple[Regularizer, Shape]:
        constraint, shape = term._as_rows(self.shape)
        function = self._add_rows("the map of Composed", constraint)
        return term.h, shape or function.value_shape or (1,)

    def to_native(self, multipliers: Array) -> Array:
        """Moves the frame's multipliers to the end."""
        rows = self._frame_rows
        return np.r_[multipliers[: rows.start], multipliers[rows.stop :], multipliers[rows]]

    def from_native(self, multipliers: Array) -> Array:
        if self.frame is None:
            return multipliers
        rows = self._frame_rows
        others, of_frame = np.split(multipliers, [multipliers.size - (rows.stop - rows.start)])
        return np.r_[others[: rows.start], of_frame, others[rows.start :]]

    def constraint_values(self, x: Array) -> list[Array]:
        """An array for each of the user's constraints."""
        return [
            given._values(x) if isinstance(given, Orthonormal) else given.values(x.ravel()).copy()
            for given in self._given
        ]


def _starting_point(x0: Any) -> tuple[Shape, Array]:
    start = np.atleast_1d(real_array(x0, "x0"))
    if start.size == 0 or not np.isfinite(start).all():
        found = f"index {np.argmin(np.isfinite(start))} is not" if start.size else "it is empty"
        raise ValueError(f"the starting point x0 must hold finite numbers, but {found}")
    return start.shape, start.ravel()
