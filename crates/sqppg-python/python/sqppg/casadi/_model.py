"""A model's derivatives, worked out once and called through CasADi's buffers."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np

from .. import _native
from .._arrays import Array
from .._extras import require_extra
from .._functions import CompressedRows

casadi = require_extra("casadi", "sqppg.casadi")

Expression = Any


class Buffers(NamedTuple):
    """The arrays that the native code shares with CasADi, and the calls that fill them."""

    x: Array
    multipliers: Array
    evaluate: Callable[[], None]
    objective: Array
    gradient: Array
    constraints: Array
    jacobian: Array
    evaluate_hessian: Callable[[], None]
    hessian: Array


class Buffered:
    """A CasADi function that reads these arrays, and writes its results' nonzeros to others."""

    def __init__(
        self, inputs: Sequence[Expression], outputs: Sequence[Expression], arrays: Sequence[Array]
    ) -> None:
        self._function = casadi.Function("sqppg", inputs, outputs)
        self._buffer, self._evaluate = self._function.buffer()
        self._arrays = arrays
        self.results = [np.zeros(output.nnz()) for output in outputs]
        for arrays_of_side, attach in (
            (arrays, self._buffer.set_arg),
            (self.results, self._buffer.set_res),
        ):
            for index, array in enumerate(arrays_of_side):
                if array.size:
                    attach(index, array.data)

    def __call__(self) -> None:
        self._evaluate()
        if self._buffer.ret():
            # The solver then shortens its step, as it does outside a function's domain.
            for result in self.results:
                result.fill(np.nan)


def _pattern(transposed: Expression) -> CompressedRows:
    """CasADi stores columns, so the transpose has the rows."""
    starts, columns = transposed.sparsity().get_ccs()
    return CompressedRows(
        np.array(starts, np.int64), np.array(columns, np.uint32), np.zeros(len(columns))
    )


def _expanded(x: Expression, p: Expression, f: Expression, rows: Expression) -> list[Expression]:
    """The same in scalar operations, which are much faster. Integrators and the like have none."""
    if isinstance(x, casadi.MX):
        with suppress(RuntimeError):
            function = casadi.Function("sqppg", [x, p], [f, rows]).expand()
            inputs = function.sx_in()
            return [*inputs, *function(*inputs)]
    return [x, p, f, rows]


class Model:
    """min f(x, p) with limits on `rows`. The Lagrangian is f - multipliers @ rows."""

    def __init__(
        self, x: Expression, p: Expression, f: Expression, rows: Expression, expand: bool
    ) -> None:
        if expand:
            x, p, f, rows = _expanded(x, p, f, rows)
        f, rows = casadi.densify(f), casadi.densify(rows)
        prices = type(x).sym("multipliers", rows.numel())
        lagrangian = f - casadi.dot(prices, rows)
        gradient, jacobian = casadi.densify(casadi.gradient(f, x)), casadi.jacobian(rows, x).T
        hessian = casadi.triu(casadi.hessian(lagrangian, x)[0])
        by_parameters = casadi.densify(casadi.gradient(lagrangian, p)) if p.numel() else p

        self._x, self.parameters, self._multipliers = (
            np.zeros(part.numel()) for part in (x, p, rows)
        )
        symbols, arrays = [x, p, prices], [self._x, self.parameters, self._multipliers]
        first = Buffered(symbols[:2], [f, gradient, rows, jacobian], arrays[:2])
        second = Buffered(symbols, [hessian], arrays)
        self._last = Buffered(symbols, [rows, by_parameters], arrays)
        objective, slopes, constraints, entries = first.results
        buffers = Buffers(
            self._x,
            self._multipliers,
            first,
            objective,
            slopes,
            constraints,
            entries,
            second,
            second.results[0],
        )
        self.native = _native.BufferedModel(
            buffers, x.numel(), _pattern(jacobian), _pattern(hessian)
        )

    def rows_and_sensitivity(self, x: Array, multipliers: Array) -> list[Array]:
        """The rows at x, and the Lagrangian's gradient in p. The next call overwrites them."""
        self._x[:], self._multipliers[:] = x, multipliers
        self._last()
        return self._last.results
