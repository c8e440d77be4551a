"""The constraint that the columns of a matrix are orthonormal."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse

from ._arrays import Array, Shape, real_array
from ._functions import CompressedRows, compress


class Frame(NamedTuple):
    """What the native code reads."""

    columns: int
    metric: Array | CompressedRows | None


@dataclass(frozen=True, eq=False)
class Orthonormal:
    """The constraint X.T @ metric @ X = I on a matrix x. A vector counts as one column.

    `metric` is positive definite, and dense or sparse; by default it is the identity. The rows of
    the constraint, and so its multipliers, are the entries at `np.tril_indices(columns)`.

    If it is the only constraint, its Jacobian is never formed, and the method may also be "manpg",
    "manpg-ada", "lsq-i", "lsq-ii" or "rpn-cg".
    """

    metric: Any = None

    def _frame(self, shape: Shape) -> Frame:
        if len(shape) > 2:
            raise ValueError(f"Orthonormal is for a matrix, but x has shape {shape}")
        columns = shape[1] if len(shape) == 2 else 1
        if self.metric is None:
            return Frame(columns, None)
        name = "the metric of Orthonormal"
        is_sparse = scipy.sparse.issparse(self.metric)
        metric = (
            scipy.sparse.csr_array(self.metric, copy=True)
            if is_sparse
            else real_array(self.metric, name)
        )
        if metric.shape != (shape[0], shape[0]):
            raise ValueError(f"{name} has shape {metric.shape}, but x has {shape[0]} rows")
        if isinstance(metric, np.ndarray):
            return Frame(columns, metric)
        metric.sum_duplicates()
        return Frame(columns, compress(metric, name))

    def _values(self, x: Array) -> Array:
        x = x.reshape(len(x), -1)
        gram = x.T @ np.asarray(x if self.metric is None else self.metric @ x)
        values: Array = (gram - np.eye(len(gram)))[np.tril_indices(len(gram))]
        return values
