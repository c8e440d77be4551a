"""From users' tables to those that the native functions take, and from scores back to frames."""

from collections.abc import Collection, Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse
from sklearn.utils import check_array

from ._arrays import Array
from ._fits import Model, find_shared_key, pair_rows
from ._identity import column_names, identify, is_anndata, label_texts, without
from ._outcome import Outcome

Table = tuple[Any, list[str] | None]
NUMBERS: dict[str, Any] = {"accept_sparse": ("csr", "csc"), "dtype": np.float64}


class Views(NamedTuple):
    """Tables whose rows are the same samples."""

    tables: list[Table]
    # The first view's row of each sample, and how many rows that view had.
    rows: list[int]
    given_rows: int
    # How the rows were paired.
    notes: list[str]
    # The outcome of those samples, as the native functions take it.
    outcome: Any = None

    def of_samples(self, groups: list[str]) -> list[str]:
        """From a label for each row of the first view to one for each sample."""
        if groups and len(groups) != self.given_rows:
            raise ValueError(f"there are {len(groups)} group labels for {self.given_rows} samples")
        return groups and [groups[row] for row in self.rows]


def native(checked: Any) -> Any:
    """A checked array or sparse matrix, as the native functions take it."""
    if not sparse.issparse(checked):
        return np.require(checked, requirements=["ALIGNED", "ENSUREARRAY"])
    if max(checked.shape) >= 2**32:
        raise ValueError(f"a sparse matrix must have sides below 2**32, not {checked.shape}")
    if not checked.has_canonical_format:
        checked = checked.copy()
        checked.sum_duplicates()
    by_sample, stored = checked.format == "csr", checked.nnz
    indices = np.ascontiguousarray(checked.indices[:stored])
    return (
        by_sample,
        checked.shape[1 if by_sample else 0],
        checked.indptr.astype(np.uintp),
        indices.view(np.uint32) if indices.itemsize == 4 else indices.astype(np.uint32),
        np.ascontiguousarray(checked.data[:stored]),
    )


def is_dask(table: Any) -> bool:
    return hasattr(table, "__dask_graph__") and hasattr(table, "numblocks")


def matrix(table: Any) -> Any:
    """The numbers of an AnnData, or any other table as it is."""
    if not is_anndata(table):
        return table
    if table.X is None:
        raise ValueError("the AnnData has no X")
    return table.X.to_memory() if hasattr(table.X, "to_memory") else table.X


def paired(
    views: Sequence[Any], variables: Collection[str] | None, may_lack: bool, y: Outcome | None
) -> Views:
    """The views with their rows in one order. `variables` are those of a fit, if there is one."""
    identities = [identify(view, variables or ()) for view in views]
    views = [without(view, one.set_aside) for view, one in zip(views, identities, strict=True)]
    checked = [
        check_array(matrix(view), input_name=f"view {number}", **NUMBERS)
        for number, view in enumerate(views, 1)
    ]
    described = [
        (table.shape[0], one.names, one.id_column, one.labels)
        for table, one in zip(checked, identities, strict=True)
    ]
    is_named = y is not None and y.identity.names is not None
    if y is not None and is_named:
        described.append((y.length, y.identity.names, y.identity.id_column, y.identity.labels))
    rows, notes = pair_rows(described, may_lack)
    outcome = None
    if y is not None and is_named:
        outcome = y.at(rows.pop(), y.length)
    elif y is not None:
        outcome = y.at(rows[0], checked[0].shape[0])
        notes.append("y has no index of names, so it goes with the rows of the first view.")
    tables = [
        (
            native(table if order == list(range(table.shape[0])) else table[order]),
            column_names(view),
        )
        for table, order, view in zip(checked, rows, views, strict=True)
    ]
    if variables is None:
        _refuse_shared_key([table for table in tables if table[1] is not None])
    aside = [
        f"Set aside {name!r} of view {number}, which names the samples."
        for number, one in enumerate(identities, 1)
        for name in one.set_aside
    ]
    return Views(tables, rows[0], checked[0].shape[0], [*aside, *notes], outcome)


def _refuse_shared_key(frames: list[Table]) -> None:
    if places := find_shared_key(frames):
        first, second = ((frames[view][1] or [])[column] for view, column in places)
        raise ValueError(
            f"the columns {first!r} and {second!r} of two views hold the same distinct whole "
            "numbers, so they may name the samples; set_index() matches the rows by them, and "
            "to_numpy() keeps them as variables"
        )


def group_labels(groups: Any) -> list[str]:
    """As text, which is empty for a missing label."""
    if groups is None:
        return []
    labels = np.asarray(groups, dtype=object)
    if labels.ndim != 1 or labels.size == 0:
        raise ValueError(f"groups has shape {labels.shape}, but must hold a label for each sample")
    return label_texts(labels)


def sums_of_squares(model: Model, table: Table) -> tuple[float, float]:
    """Those of the scores, and of the standardised samples."""
    return float(np.sum(model.transform(0, table) ** 2)), model.sum_of_squares(0, table)


def framed(scores: Array, kind: str, columns: Sequence[str], index: Any) -> Any:
    """The scores in the container that `set_output` calls `kind`."""
    if kind == "pandas":
        import pandas as pd

        return pd.DataFrame(scores, index=index, columns=columns)
    if kind == "polars":
        import polars as pl

        return pl.DataFrame(scores, schema=list(columns), orient="row")
    return scores
