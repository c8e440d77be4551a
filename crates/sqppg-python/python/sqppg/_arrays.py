"""The one way in for arrays. Each is copied, so nothing a callback keeps or changes can matter."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
Shape = tuple[int, ...]


def real_array(value: Any, name: str) -> Array:
    """Copy `value` to float64 in C order, refusing what is not real numbers."""
    if type(value) is np.ndarray and value.dtype == np.float64:
        return value.copy()
    if type(value).__name__ in ("SX", "MX"):
        raise TypeError(
            f"{name} must be numbers, not a CasADi expression; "
            "to make a weight or a center a parameter, penalise w * (x - c)"
        )
    if hasattr(value, "toarray"):
        value = value.toarray()
    if isinstance(value, np.ma.MaskedArray) and value.dtype.kind in "biuf":
        value = np.ma.filled(value.astype(float), np.nan)
    try:
        array = np.asarray(value)
        if array.dtype.kind == "O":
            # float() refuses None, which astype would turn into NaN.
            array = np.array([float(entry) for entry in array.flat]).reshape(array.shape)
    except (TypeError, ValueError) as error:
        raise TypeError(
            f"{name} must be real numbers in a regular array, not {value!r:.80}"
        ) from error
    if array.dtype.kind not in "biuf":
        raise TypeError(f"{name} must be real numbers, not of type {array.dtype}")
    return np.array(array, dtype=np.float64, order="C")


def describe(shape: Shape) -> str:
    """A shape as messages give it: `(3, 2)` is 3 x 2."""
    return f"{shape}" + (f", that is {' x '.join(map(str, shape))}" if len(shape) > 1 else "")


def require_shape(found: Shape, allowed: list[Shape], name: str) -> None:
    """Refuse a shape that differs from every allowed one by more than axes of length one."""
    if found in allowed:
        return
    squeezed = [tuple(size for size in shape if size != 1) for shape in (found, *allowed)]
    if squeezed[0] not in squeezed[1:]:
        raise ValueError(
            f"{name} has shape {describe(found)}, but must have shape {describe(allowed[0])}"
        )


def broadcast(value: Any, shape: Shape, name: str) -> Array:
    """Spread a number or an array over `shape`, and flatten it. A flat one or a column fits too."""
    array = real_array(value, name)
    size = math.prod(shape)
    if array.shape == (size,) or (len(shape) == 1 and array.shape == (size, 1)):
        return array.ravel()
    try:
        return np.broadcast_to(array, shape).flatten()
    except ValueError:
        raise ValueError(f"{name} has shape {array.shape}, which does not fit {shape}") from None
