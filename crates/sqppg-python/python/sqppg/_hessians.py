"""The user's second derivatives, as the terms of the Lagrangian's Hessian."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
import scipy.sparse
from scipy.optimize import HessianUpdateStrategy
from scipy.sparse.linalg import LinearOperator

from ._arrays import Array, Shape, real_array, require_shape
from ._functions import CompressedRows, compress

# A Hessian may differ from its transpose by this share of its largest entry, as differences do.
_ASYMMETRY = 1e-2
# Its entries are compared only if a product from each side differs by more than this share.
_ROUNDING = 1e-10

Product = Callable[[Array], Array]


def is_given(hess: Any, name: str) -> bool:
    """scipy's names for an approximation count as no Hessian, since sqppg has its own."""
    if hess is None or isinstance(hess, str | HessianUpdateStrategy):
        return False
    if not callable(hess):
        raise TypeError(f"{name} must be callable or None, not {hess!r:.80}")
    return True


class Term:
    """The Hessian of the objective, or a weighted sum of those of a group of constraints."""

    def __init__(
        self, name: str, hess: Callable[..., Any], shape: Shape, rows: slice | None
    ) -> None:
        """`hess` takes x, and then the weights of its `rows` if it has any."""
        self._name, self._hess, self._shape, self.rows = name, hess, shape, rows
        self._size = math.prod(shape)
        self.factor = 1.0 if rows is None else -1.0
        self.has_entries = False
        self.calls = 0

    def call(self, x: Array, multipliers: Array) -> Any:
        self.calls += 1
        weights = () if self.rows is None else (multipliers[self.rows].copy(),)
        result = self._hess(x.reshape(self._shape).copy(), *weights)
        if not (isinstance(result, LinearOperator) or scipy.sparse.issparse(result)):
            result = real_array(result, self._name)
        square = (self._size, self._size)
        require_shape(result.shape, [square, (*self._shape, *self._shape)], self._name)
        return result if result.shape == square else result.reshape(square)

    def require_symmetry(self, matrix: Any) -> None:
        """Only one triangle is read later, so a matrix that holds just the other would be lost."""
        probe = 1 / np.arange(self._size, 2 * self._size)
        image = matrix @ probe
        if np.abs(image - probe @ matrix).max() <= _ROUNDING * np.abs(image).max():
            return
        matrix = scipy.sparse.csr_array(matrix, dtype=float, copy=True)
        gaps = abs(matrix - matrix.T).tocoo()
        if gaps.nnz and gaps.data.max() > _ASYMMETRY * abs(matrix.data).max():
            i, j = (int(side[gaps.data.argmax()]) for side in (gaps.row, gaps.col))
            raise ValueError(
                f"{self._name} must be symmetric and given in full, but [{i}, {j}] is "
                f"{matrix[i, j]} and [{j}, {i}] is {matrix[j, i]}"
            )

    def entries(self, x: Array, multipliers: Array) -> Array | CompressedRows:
        matrix = self.call(x, multipliers)
        if isinstance(matrix, LinearOperator):
            raise TypeError(f"{self._name} was a matrix at the start, but is now a LinearOperator")
        if isinstance(matrix, np.ndarray):
            return matrix
        # The columns of a symmetric matrix are its rows.
        return compress(matrix if matrix.format in ("csr", "csc") else matrix.tocsr(), self._name)

    def product(self, x: Array, multipliers: Array) -> Product:
        matrix = self.call(x, multipliers)
        if scipy.sparse.issparse(matrix):
            matrix = matrix.copy()
        return lambda v: self.factor * real_array(matrix @ v.copy(), self._name).ravel()


def from_products(
    hessp: Callable[..., Any], args: tuple[Any, ...], shape: Shape
) -> Callable[[Array], Any]:
    """`hessp` as a `hess` that returns a `LinearOperator`."""
    name, size = "the Hessian product (hessp)", math.prod(shape)

    def product(x: Array, v: Array) -> Array:
        image = real_array(hessp(x.copy(), v.reshape(shape).copy(), *args), name)
        require_shape(image.shape, [shape, (size,)], name)
        return image.ravel()

    return lambda x: LinearOperator((size, size), lambda v: product(x, v), dtype=float)


class SecondDerivatives:
    """What the native code reads. A function that has no term here is linear or is approximated."""

    def __init__(self) -> None:
        self._terms: list[Term] = []
        self._is_complete = True
        self.covers_objective = False
        self.covers_rows: list[bool] = []

    @property
    def calls(self) -> int:
        """Those of the objective's Hessian."""
        return sum(term.calls for term in self._terms if term.rows is None)

    def add(self, term: Term, start: Array) -> None:
        """Calls it once, to learn whether it has entries."""
        multipliers = np.ones(0 if term.rows is None else term.rows.stop)
        matrix = term.call(start, multipliers)
        term.has_entries = not isinstance(matrix, LinearOperator)
        if term.has_entries:
            term.require_symmetry(matrix)
        self._terms.append(term)
        if term.rows is None:
            self.covers_objective = term.has_entries
        else:
            self.covers_rows += [term.has_entries] * (term.rows.stop - term.rows.start)

    def add_linear(self, rows: int) -> None:
        self.covers_rows += [True] * rows

    def add_missing(self, rows: int) -> None:
        """With no rows, it is the objective's that is missing."""
        self._is_complete = False
        self.covers_rows += [False] * rows

    def matrices(self, x: Array, multipliers: Array) -> list[tuple[float, Array | CompressedRows]]:
        return [
            (term.factor, term.entries(x, multipliers)) for term in self._terms if term.has_entries
        ]

    @property
    def operator(self) -> Callable[[Array, Array], Product] | None:
        """None unless every term is known, and some only by its products."""
        if not self._is_complete or all(term.has_entries for term in self._terms):
            return None
        return self._operator

    def _operator(self, x: Array, multipliers: Array) -> Product:
        products = [term.product(x, multipliers) for term in self._terms]
        return lambda v: np.sum([product(v) for product in products], axis=0)
