"""Moments and scores of a Dask array, computed where its blocks are."""

from typing import Any

import dask
import numpy as np

from ._arrays import Array
from ._fits import Model, check_memory

# The number of samples, their mean, and the sum of the outer products of their deviations.
Moments = tuple[int, Array, Array]

# Matrices of the covariance's size that a merge or the fit holds at once.
_COPIES = 4


def by_rows(samples: Any) -> Any:
    """The same array in blocks of whole rows."""
    if samples.ndim != 2 or np.isnan(samples.shape[1]) or samples.dtype.kind not in "biuf":
        raise ValueError(
            f"a Dask array must hold real numbers in a known number of columns, but this has "
            f"shape {samples.shape} and type {samples.dtype}"
        )
    return samples if samples.numblocks[1] == 1 else samples.rechunk({1: -1})


def mean_and_covariance(samples: Any) -> tuple[Array, Array]:
    """Reduce the blocks pairwise in one pass, so that only moments travel."""
    width = samples.shape[1]
    check_memory(8.0 * _COPIES * width**2, f"the covariance of {width} variables")
    parts = [dask.delayed(_measure)(block) for block in samples.to_delayed().ravel()]
    while len(parts) > 1:
        pairs = zip(parts[::2], parts[1::2], strict=False)
        parts = [dask.delayed(_merge)(*pair) for pair in pairs] + parts[len(parts) // 2 * 2 :]
    count, mean, scatter = parts[0].compute()
    if count < 2:
        raise ValueError(f"at least 2 samples are needed, but there is {count} sample")
    return mean, scatter / (count - 1)


def scores(samples: Any, model: Model, components: int) -> Any:
    """A lazy array of scores."""
    chunks = (samples.chunks[0], (components,))
    return samples.map_blocks(_score, model, chunks=chunks, meta=np.empty((0, 0)))


def _dense(block: Any) -> Array:
    dense = block.toarray() if hasattr(block, "toarray") else block
    values = np.require(dense, np.float64, ["ALIGNED", "ENSUREARRAY"])
    bad = np.flatnonzero(~np.isfinite(values).all(axis=0))
    if bad.size:
        raise ValueError(f"the column at index {bad[0]} contains NaN or infinity")
    return values


def _score(block: Any, model: Model) -> Array:
    return model.transform(0, (_dense(block), None))


def _measure(block: Any) -> Moments:
    values = _dense(block)
    count, width = values.shape
    if count == 0:
        return 0, np.zeros(width), np.zeros((width, width))
    # Measured from the first row, a constant column has a scatter of exactly zero.
    deviations = values - values[0]
    shift = deviations.mean(axis=0)
    deviations -= shift
    return count, values[0] + shift, deviations.T @ deviations


def _merge(left: Moments, right: Moments) -> Moments:
    """The update of Chan, Golub and LeVeque, which a large mean does not upset."""
    if left[0] == 0 or right[0] == 0:
        return right if left[0] == 0 else left
    count, gap = left[0] + right[0], right[1] - left[1]
    between = np.outer(gap, gap) * (left[0] * right[0] / count)
    return count, left[1] + gap * (right[0] / count), left[2] + right[2] + between
