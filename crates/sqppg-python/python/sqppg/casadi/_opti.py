"""Problems that are stated with `casadi.Opti`."""

import warnings
from collections.abc import Mapping, Sequence
from typing import Any

from .._regularizers import Regularizer
from . import _penalties
from ._model import Expression, casadi
from ._nlpsol import Solver

# Opti stacks its constraints anew for each call, so the comparison must look this far into them.
_DEPTH = 3


class Solution:
    """The end of a run, like CasADi's `OptiSol`. `fun` is its objective with the penalties."""

    def __init__(
        self, opti: Any, values: list[list[Any]], fun: float, stats: dict[str, Any]
    ) -> None:
        self._opti, self._stats, self.fun = opti, stats, fun
        self._variables, self._parameters, self._duals = values

    def value(self, expression: Expression) -> Any:
        """That of any expression of the variables, the parameters and `opti.dual`."""
        return self._opti.value(expression, self._variables + self._parameters + self._duals)

    def value_variables(self) -> list[Any]:
        """What `opti.set_initial` takes to start from here."""
        return list(self._variables)

    def value_parameters(self) -> list[Any]:
        """The parameters' values in this run."""
        return list(self._parameters)

    def stats(self) -> dict[str, Any]:
        """See `Solver.stats`."""
        return dict(self._stats)


def _is_discrete(opti: Any, symbol: Expression) -> bool:
    # Older versions of CasADi have no domains.
    return bool(getattr(opti.advanced.get_meta(symbol), "domain", 0))


def _stacked(symbols: Sequence[Expression]) -> Expression:
    return casadi.veccat(*symbols) if symbols else casadi.MX(0, 1)


def _assignments(symbols: Sequence[Expression], values: Any) -> list[Any]:
    """Opti's form for the values of symbols, which are stacked in `values`."""
    assignments, first = [], 0
    for symbol in symbols:
        part = values[first : first + symbol.numel()]
        assignments.append(symbol == casadi.reshape(part, symbol.shape))
        first += symbol.numel()
    return assignments


class OptiSolver:
    """Works out the derivatives of an Opti problem once, for any number of solves.

    It does so again only if the objective or the constraints change. The arguments are those of
    `solve`.
    """

    def __init__(
        self,
        opti: Any,
        options: Mapping[str, Any] | None = None,
        *,
        penalties: Sequence[tuple[Expression, Regularizer]] = (),
    ) -> None:
        if not isinstance(opti, casadi.Opti):
            raise TypeError(f"the problem must be a casadi.Opti, not {opti!r:.80}")
        self._opti, self._options = opti, options
        self._penalties = _penalties.pairs(penalties, casadi.MX)
        self._read()

    def _read(self) -> None:
        opti, penalties = self._opti, self._penalties
        f, g = opti.f, opti.g
        # Each constraint has its own dual symbol, even one that differs only in its limits.
        self._stated = (f, opti.lam_g)
        self._limits = (opti.lbg, opti.ubg)
        # A variable may occur in a penalty alone.
        in_penalties = [expression for expression, _ in penalties]
        used = casadi.veccat(f, g, *self._limits, *in_penalties)
        self._variables = opti.advanced.symvar(used, casadi.OPTI_VAR)
        if any(_is_discrete(opti, symbol) for symbol in self._variables):
            raise ValueError("sqppg takes no discrete variables")
        self._parameters = opti.advanced.symvar(used, casadi.OPTI_PAR)
        self._x, self._p, self._duals = (
            _stacked(self._variables),
            _stacked(self._parameters),
            opti.lam_g,
        )
        self._solver = Solver(
            "opti", {"x": self._x, "p": self._p, "f": f, "g": g}, self._options, penalties
        )

    def solve(self) -> Solution:
        """Solve from the initial values. A run that does not converge gives a `RuntimeWarning`."""
        opti, initial = self._opti, self._opti.initial()
        if not all(map(casadi.is_equal, self._stated, (opti.f, opti.lam_g), [_DEPTH] * 2)):
            self._read()
        inputs = {
            "x0": self._x,
            "p": self._p,
            "lam_g0": self._duals,
            "lbg": self._limits[0],
            "ubg": self._limits[1],
        }
        numbers = {key: opti.value(part, initial) for key, part in inputs.items() if part.numel()}
        result, stats = self._solver(**numbers), self._solver.stats()
        if not stats["success"]:
            warnings.warn(stats["message"], RuntimeWarning, stacklevel=2)
        variables = _assignments(self._variables, result["x"])
        duals = _assignments(casadi.symvar(self._duals), result["lam_g"])
        return Solution(
            opti, [variables, opti.value_parameters(), duals], float(result["f"]), stats
        )


def solve(
    opti: Any,
    options: Mapping[str, Any] | None = None,
    *,
    penalties: Sequence[tuple[Expression, Regularizer]] = (),
) -> Solution:
    """Solve a `casadi.Opti` problem, with `options` and `penalties` as in `nlpsol`.

    To solve it again and again, make an `OptiSolver`.
    """
    return OptiSolver(opti, options, penalties=penalties).solve()
