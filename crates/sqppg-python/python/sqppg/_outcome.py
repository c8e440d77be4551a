"""The `y` of a supervised fit: labels or numbers, perhaps with the samples' names."""

from typing import Any

import numpy as np
from sklearn.utils import check_array

from ._identity import column_names, identify, label_texts, without


class Outcome:
    """Floats are numbers, and anything else is labels."""

    def __init__(self, y: Any) -> None:
        # The name of a single column may differ from one call to the next, so it is not used.
        table = y.to_frame("y") if hasattr(y, "to_frame") else y
        self.identity = identify(table)
        table = without(table, self.identity.set_aside)
        self.names = column_names(table)
        values = np.asarray(table)
        if values.ndim not in (1, 2) or values.size == 0:
            raise ValueError(f"y has shape {values.shape}, but must have a row for each sample")
        self.values = values.reshape(len(values), -1)
        if self.values.shape[1] == 1:
            self.names = ["y"]

    def at(self, rows: list[int], expected: int) -> Any:
        """These `rows`, as the native functions take them, if it has as many as `expected`."""
        if len(self.values) != expected:
            raise ValueError(f"y has {len(self.values)} rows for {expected} samples")
        values = self.values[rows]
        names = self.names or [f"y{column}" for column in range(values.shape[1])]
        is_float = [all(isinstance(cell, float) for cell in column.tolist()) for column in values.T]
        if all(is_float):
            return check_array(values, dtype=np.float64, input_name="y"), names
        if any(is_float):
            raise ValueError("y has both floats and labels, but must hold one kind")
        return [(name, label_texts(column)) for name, column in zip(names, values.T, strict=True)]
