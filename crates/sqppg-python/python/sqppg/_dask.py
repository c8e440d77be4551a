"""Moments and scores of a Dask array, computed where its blocks are."""

from typing import Any, NamedTuple

import dask
import dask.array as da
import numpy as np

from . import _tables
from ._arrays import Array
from ._fits import Model, check_memory

# The number of samples, their mean, and the sum of the outer products of their deviations.
Moments = tuple[int, Array, Array]

# Matrices of the covariance's size that a merge or the fit holds at once.
_COPIES = 4


class Reduced(NamedTuple):
    """All that multiview CCA needs to know of its views."""

    samples: int
    sizes: list[int]
    means: list[float]
    covariance: Array
    fourth_moments: list[float]


def by_rows(samples: Any) -> Any:
    """The same array in blocks of whole rows."""
    if samples.ndim != 2 or np.isnan(samples.shape[1]) or samples.dtype.kind not in "biuf":
        raise ValueError(
            f"a Dask array must hold real numbers in a known number of columns, but this has "
            f"shape {samples.shape} and type {samples.dtype}"
        )
    return samples if samples.numblocks[1] == 1 else samples.rechunk({1: -1})


def moments(samples: Any) -> tuple[int, Array, Array]:
    """The count, mean and covariance. Blocks merge pairwise, so that only moments travel."""
    width = samples.shape[1]
    check_memory(8.0 * _COPIES * width**2, f"the covariance of {width} variables")
    parts = _for_each_block(_measure, samples)
    while len(parts) > 1:
        pairs = zip(parts[::2], parts[1::2], strict=False)
        parts = [dask.delayed(_merge)(*pair) for pair in pairs] + parts[len(parts) // 2 * 2 :]
    count, mean, scatter = parts[0].compute()
    if count < 2:
        raise ValueError(f"at least 2 samples are needed, but there is {count} sample")
    return count, mean, scatter / (count - 1)


def reduce_views(views: list[Any], with_fourth_moments: bool) -> Reduced:
    """One pass for the covariance, and a second for the fourth moments, which need the first."""
    views = [by_rows(view) for view in views]
    lengths = {view.shape[0] for view in views if not np.isnan(view.shape[0])}
    if len(lengths) > 1:
        raise ValueError(f"the views must have as many rows, but have {sorted(lengths)}")
    samples = by_rows(da.concatenate(views, axis=1, allow_unknown_chunksizes=True))
    sizes = [view.shape[1] for view in views]
    count, mean, covariance = moments(samples)
    fourth = []
    if with_fourth_moments:
        deviations = np.sqrt(covariance.diagonal())
        parts = _for_each_block(
            _fourth, samples, mean, np.where(deviations > 0, deviations, 1), sizes
        )
        fourth = np.sum(dask.compute(*parts), axis=0).tolist()
    return Reduced(count, sizes, mean.tolist(), covariance, fourth)


def sums_of_squares(samples: Any, model: Model) -> tuple[float, float]:
    """Those of the scores, and of the standardised samples."""
    explained, total = np.sum(dask.compute(*_for_each_block(_squares, samples, model)), axis=0)
    return float(explained), float(total)


def scores(samples: Any, model: Model, view: int, components: int) -> Any:
    """A lazy array of scores."""
    chunks = (samples.chunks[0], (components,))
    return samples.map_blocks(_score, model, view, chunks=chunks, meta=np.empty((0, 0)))


def _for_each_block(function: Any, samples: Any, *arguments: Any) -> list[Any]:
    return [dask.delayed(function)(block, *arguments) for block in samples.to_delayed().ravel()]


def _dense(block: Any) -> Array:
    dense = block.toarray() if hasattr(block, "toarray") else block
    values = np.require(dense, np.float64, ["ALIGNED", "ENSUREARRAY"])
    bad = np.flatnonzero(~np.isfinite(values).all(axis=0))
    if bad.size:
        raise ValueError(f"the column at index {bad[0]} contains NaN or infinity")
    return values


def _score(block: Any, model: Model, view: int) -> Array:
    return model.transform(view, (_dense(block), None))


def _squares(block: Any, model: Model) -> tuple[float, float]:
    return _tables.sums_of_squares(model, (_dense(block), None))


def _fourth(block: Any, mean: Array, deviations: Array, sizes: list[int]) -> list[float]:
    """Each view's sum of zᵢ²zⱼ² over i ≠ j, which is the square of a sum less its diagonal."""
    squares = ((_dense(block) - mean) / deviations) ** 2
    parts = np.split(squares, np.cumsum(sizes)[:-1], axis=1)
    return [np.sum(part.sum(axis=1) ** 2) - np.sum(part**2) for part in parts]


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
