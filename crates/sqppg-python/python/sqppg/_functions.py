"""The user's callbacks, as the native code calls them: flat arrays in, checked arrays out."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse
from numpy.typing import NDArray

from ._arrays import Array, Shape, real_array, require_shape
from ._options import Steps, per_variable

# scipy's names for finite differences.
_DIFFERENCES = (None, False, "2-point", "3-point", "cs")


class CompressedRows(NamedTuple):
    starts: NDArray[np.int64]
    indices: NDArray[np.uint32]
    values: Array


def compress(matrix: Any, name: str) -> CompressedRows:
    """A copy of the three arrays of a compressed sparse matrix."""
    values = real_array(matrix.data, name)
    return CompressedRows(matrix.indptr.astype(np.int64), matrix.indices.astype(np.uint32), values)


class Function:
    """The objective or a group of constraints, with its derivative.

    The last point's results are remembered, so no callback runs twice in a row at one point.
    """

    def __init__(self, name: str, fun: Any, jac: Any, args: tuple[Any, ...], shape: Shape) -> None:
        if not callable(fun):
            raise TypeError(f"{name} must be callable, not {fun!r:.80}")
        if not (callable(jac) or jac is True or (np.ndim(jac) == 0 and jac in _DIFFERENCES)):
            raise TypeError(f"jac of {name} must be callable, True or None, not {jac!r:.80}")
        self._name, self._fun, self._jac, self._args, self._shape = name, fun, jac, args, shape
        self._is_objective = name == "the objective"
        self._jac_name = (
            "the gradient (jac)" if self._is_objective else f"the Jacobian (jac) of {name}"
        )
        self._point = b""
        self._values: Array | None = None
        self._derivative: Array | CompressedRows | None = None
        self.value_shape: Shape | None = () if self._is_objective else None
        self.size = 1
        self._sparse: bool | None = False if self._is_objective else None
        self.derivative: Callable[[Array], Array | CompressedRows] | None = (
            self._derivative_at if callable(jac) or jac is True else None
        )
        self.absolute_step: list[float] | None = None
        self.relative_step: list[float] | None = None
        self.calls = 0
        self.derivative_calls = 0

    def choose_steps(self, steps: Steps) -> None:
        """As in scipy, a scheme that `jac` names takes the relative step if both are given."""
        if self.derivative is not None:
            return
        if steps.relative is not None and (steps.absolute is None or isinstance(self._jac, str)):
            self.relative_step = per_variable(steps.relative, self._shape, "finite_diff_rel_step")
        else:
            self.absolute_step = per_variable(steps.absolute, self._shape, "eps")

    @property
    def sparse(self) -> bool:
        """Whether the first Jacobian was sparse. Later ones are converted to its kind."""
        return bool(self._sparse)

    def _move_to(self, x: Array) -> None:
        point = x.tobytes()
        if point != self._point:
            self._point, self._values, self._derivative = point, None, None

    def _call(self, function: Callable[..., Any], x: Array) -> Any:
        # A copy that owns its memory, which the callback may keep, change or resize.
        return function(x.reshape(self._shape).copy(), *self._args)

    def values(self, x: Array) -> Array:
        self._move_to(x)
        if self._values is None:
            self.calls += 1
            result = self._call(self._fun, x)
            if self._jac is not True:
                self._values = self._checked_values(result)
            elif isinstance(result, tuple | list) and len(result) == 2:
                self._values = self._checked_values(result[0])
                if np.isfinite(self._values).all():
                    self._derivative = self._checked_derivative(result[1])
            else:
                raise TypeError(f"with jac=True, {self._name} must return (value, derivative)")
        return self._values

    def _derivative_at(self, x: Array) -> Array | CompressedRows:
        self.values(x)
        if self._derivative is None:
            self._derivative = self._checked_derivative(self._call(self._jac, x))
        return self._derivative

    def _checked_values(self, result: Any) -> Array:
        name = f"the result of {self._name} (fun)"
        values = real_array(result, name)
        if self.value_shape is None:
            self.value_shape, self.size = values.shape, values.size
        require_shape(values.shape, [self.value_shape, (self.size,)], name)
        return values.ravel()

    def _checked_derivative(self, result: Any) -> Array | CompressedRows:
        self.derivative_calls += 1
        flat = (self.size, math.prod(self._shape))
        allowed = [flat, (self.size, *self._shape), (*(self.value_shape or ()), *self._shape)]
        if self._is_objective:
            allowed.reverse()
        is_sparse = not isinstance(result, np.ndarray) and scipy.sparse.issparse(result)
        if self._sparse is None:
            self._sparse = is_sparse
        if not (is_sparse and self._sparse):
            result = real_array(result, self._jac_name)
        require_shape(result.shape, allowed, self._jac_name)
        result = result if result.shape == flat else result.reshape(flat)
        if not self._sparse:
            return result
        if getattr(result, "format", None) != "csr" or not result.has_canonical_format:
            result = scipy.sparse.csr_array(result, copy=True)
            result.sum_duplicates()
        return compress(result, self._jac_name)
