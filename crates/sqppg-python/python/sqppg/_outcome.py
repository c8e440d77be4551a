"""The `y` of a supervised fit: labels or numbers, perhaps with the samples' names."""

from typing import Any

import numpy as np
from sklearn.utils import check_array

from ._identity import column_names, identify, label_texts, without

# Integers with more distinct values than this are as likely to be measurements as classes.
_MOST_CODES = 12


class Outcome:
    """Floats are numbers and anything else is labels, unless a fit has settled `is_numeric`."""

    def __init__(self, y: Any, is_numeric: bool | None = None) -> None:
        table = y.to_frame("y") if hasattr(y, "to_frame") else y
        self.identity = identify(table)
        table = without(table, self.identity.set_aside)
        # A frame's columns keep their types, which one array of them all would not.
        if names := list(getattr(table, "columns", ())):
            self.columns = [table[name] for name in names]
        else:
            values = np.asarray(table)
            if values.ndim not in (1, 2) or values.size == 0:
                raise ValueError(f"y has shape {values.shape}, but must have a row per sample")
            self.columns = list(values.reshape(len(values), -1).T)
        self.length, count = len(self.columns[0]), len(self.columns)
        # The name of a single column may differ from one call to the next, so it is not used.
        self.names = ["y"] if count == 1 else column_names(table) or [f"y{j}" for j in range(count)]
        self.is_numeric = is_numeric

    def is_placeholder(self) -> bool:
        """Whether it is constant or counts the rows, as a `y` does that only fills an argument."""
        texts = label_texts(np.asarray(self.columns[0], dtype=object))
        counts_rows = texts == [str(row) for row in range(self.length)]
        return len(self.columns) == 1 and (len(set(texts)) == 1 or counts_rows)

    def at(self, rows: list[int], expected: int) -> Any:
        """These `rows`, as the native functions take them, if it has as many as `expected`."""
        if self.length != expected:
            raise ValueError(f"y has {self.length} rows for {expected} samples")
        columns = [np.asarray(column, dtype=object)[rows] for column in self.columns]
        if self.is_numeric is None:
            self.is_numeric = self._holds_numbers()
        if self.is_numeric:
            values = check_array(np.column_stack(columns), dtype=np.float64, input_name="y")
            return values, self.names
        return [(name, label_texts(own)) for name, own in zip(self.names, columns, strict=True)]

    def _holds_numbers(self) -> bool:
        kinds = {_kind(column) for column in self.columns}
        if "floats" in kinds and "labels" in kinds:
            raise ValueError("y has both floats and labels, but must hold one kind")
        if "floats" not in kinds and "many integers" in kinds:
            raise ValueError(
                f"y has over {_MOST_CODES} distinct integers; as floats they are numbers, as "
                "strings they are labels, and supervised=False ignores them"
            )
        return "floats" in kinds


def _kind(column: Any) -> str:
    if str(column.dtype).lower().startswith(("categ", "enum")):
        return "labels"
    cells = np.asarray(column, dtype=object).tolist()
    if all(isinstance(cell, float) for cell in cells):
        return "floats"
    if all(type(cell) is int for cell in cells):
        return "many integers" if len(set(cells)) > _MOST_CODES else "integers"
    return "labels"
