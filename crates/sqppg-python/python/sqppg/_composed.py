"""Regularisers of a map of x, and the sum of them with a regulariser of x itself."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import scipy.sparse
from numpy.typing import ArrayLike
from scipy.optimize import LinearConstraint, NonlinearConstraint

from ._arrays import Array, Shape, real_array
from ._regularizers import Description, Regularizer, describe


class Composed(Regularizer):
    """h(K @ x) for a dense or sparse matrix K, or h(fun(x)) for a smooth function.

    `result.composed` is the argument of h, with its exact zeros. K acts on `x.ravel()`, or on each
    column of a matrix x if it fits those. `jac` and `hess` are as for a `NonlinearConstraint`.

    For a sum, give `minimize` a list as `h`: any number of these, and one other regulariser.
    """

    def __init__(self, h: Regularizer, fun: Any, jac: Any = None, hess: Any = None) -> None:
        if not isinstance(h, Regularizer) or isinstance(h, Composed):
            raise TypeError(f"Composed needs a regulariser such as sqppg.L1(0.1), not {h!r:.80}")
        self.h, self.fun, self.jac, self.hess = h, fun, jac, hess
        self._matrix = None if callable(fun) and not hasattr(fun, "shape") else _matrix(fun)

    def __repr__(self) -> str:
        return f"Composed({self.h!r}, {self.fun!r})"

    def __call__(self, x: ArrayLike) -> float:
        array = real_array(x, "x")
        if self._matrix is None:
            return self.h(self.fun(array))
        matrix, shape = self._flat_matrix(array.shape)
        return self.h((matrix @ array.ravel()).reshape(shape))

    def _describe(self, shape: Shape) -> Description:
        raise TypeError(
            "Composed has no prox, and cannot be part of another regulariser; "
            "give it to minimize as h, alone or in a list"
        )

    def _flat_matrix(self, shape: Shape) -> tuple[Any, Shape]:
        """K as a map of `x.ravel()`, and the shape of its result."""
        assert self._matrix is not None
        rows, columns = self._matrix.shape
        if columns == math.prod(shape):
            return self._matrix, (rows,)
        if len(shape) == 2 and columns == shape[0]:
            each_column = scipy.sparse.kron(self._matrix, scipy.sparse.identity(shape[1]), "csr")
            return each_column, (rows, shape[1])
        raise ValueError(f"the matrix of Composed has {columns} columns, but x has shape {shape}")

    def _as_rows(self, shape: Shape) -> tuple[LinearConstraint | NonlinearConstraint, Shape | None]:
        """The map as a constraint, and the shape of its result if that is known without a call."""
        if self._matrix is None:
            return NonlinearConstraint(self.fun, 0.0, 0.0, self.jac, self.hess), None
        matrix, result_shape = self._flat_matrix(shape)
        return LinearConstraint(matrix, 0.0, 0.0), result_shape


def _matrix(given: Any) -> Any:
    name = "the matrix of Composed"
    if scipy.sparse.issparse(given):
        matrix = scipy.sparse.csr_array(given, copy=True)
        entries = real_array(matrix.data, name)
    else:
        matrix = entries = np.atleast_2d(real_array(given, name))
    if matrix.ndim != 2 or not np.isfinite(entries).all():
        raise ValueError(f"{name} must have two axes and finite entries")
    return matrix


def split(
    h: Regularizer | Sequence[Regularizer] | None,
) -> tuple[Regularizer | None, list[Composed]]:
    """The regulariser of x itself, and those of maps."""
    terms: list[Any] = list(h) if isinstance(h, list | tuple) else [h]
    plain = [term for term in terms if not isinstance(term, Composed) and term is not None]
    if len(plain) > 1:
        raise TypeError(
            "h may list only one regulariser of x itself; put bounds in bounds=, join "
            "them in a BlockSum if their "
            "variables differ, and otherwise compose all but one with an identity matrix"
        )
    return (plain[0] if plain else None), [term for term in terms if isinstance(term, Composed)]


@dataclass
class Penalties:
    """What the native code reads: h, and a regulariser of some rows from a first to an end."""

    h: Description
    composed: tuple[Description, int, int] | None = None
    shapes: list[Shape] = field(default_factory=list)

    def compose(self, terms: Sequence[tuple[Regularizer, Shape]], first: int) -> None:
        """Each term has as many rows as its shape has entries, from the row `first` on."""
        blocks, size = [], 0
        for h, shape in terms:
            blocks.append((list(range(size, size + math.prod(shape))), describe(h, shape)))
            size += math.prod(shape)
        if blocks:
            outer = blocks[0][1] if len(blocks) == 1 else ("blocks", (size, blocks))
            self.composed = (outer, first, first + size)
            self.shapes = [shape for _, shape in terms]

    def unflatten(self, flat: Array) -> list[Array]:
        """An array for each composed term."""
        if not self.shapes:
            return []
        ends = np.cumsum([math.prod(shape) for shape in self.shapes], dtype=int)
        parts = np.split(flat, ends)[:-1]
        return [part.reshape(shape) for part, shape in zip(parts, self.shapes, strict=True)]
