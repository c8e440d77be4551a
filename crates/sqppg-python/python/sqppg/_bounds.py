"""scipy's ways of stating bounds."""

from typing import Any

import numpy as np
from scipy.optimize import Bounds

from ._regularizers import Box, Regularizer


def with_bounds(bounds: Any, size: int, h: Regularizer | None) -> Regularizer | None:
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
