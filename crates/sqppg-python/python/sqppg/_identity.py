"""What names the samples of a data frame or an AnnData: its index, or a column of identifiers."""

from collections.abc import Collection
from typing import Any, NamedTuple

from ._fits import is_identifier


class Identity(NamedTuple):
    names: list[str] | None
    id_column: str | None
    # The other identifiers, which can show a pairing to be wrong.
    labels: list[tuple[str, list[str]]]
    # Every column that is not a variable.
    set_aside: list[str]


def is_anndata(table: Any) -> bool:
    return hasattr(table, "var_names") and hasattr(table, "obs_names") and hasattr(table, "X")


def column_names(table: Any) -> list[str] | None:
    names = list(table.var_names if is_anndata(table) else getattr(table, "columns", ()))
    return names if names and all(isinstance(name, str) for name in names) else None


def _texts(values: Any) -> list[str]:
    """As text, with 1001.0 and 1001 alike."""
    return [str(int(v) if isinstance(v, float) and v.is_integer() else v) for v in values]


def row_index(table: Any) -> Any:
    if is_anndata(table):
        return table.obs_names
    return getattr(table, "index", None) if hasattr(table, "columns") else None


def _index(table: Any) -> Any:
    """The index, unless it is the default one."""
    index = row_index(table)
    if index is None:
        return None
    is_default = type(index).__name__ == "RangeIndex" and index.start == index.step - 1 == 0
    return None if is_default else index


def identifier_columns(table: Any, variables: Collection[str] = ()) -> list[tuple[str, list[str]]]:
    """The columns that identify samples, apart from those that a fit took for `variables`."""
    names = [] if is_anndata(table) else column_names(table) or []
    candidates = [name for name in names if is_identifier(name, []) and names.count(name) == 1]
    columns = [(name, _texts(table[name])) for name in candidates if name not in variables]
    return [(name, values) for name, values in columns if is_identifier(name, values)]


def identify(table: Any, variables: Collection[str] = ()) -> Identity:
    """A column without repeats goes before an index of numbers, which may only count the rows."""
    columns, index = identifier_columns(table, variables), _index(table)
    set_aside = [name for name, _ in columns]
    distinct = [column for column in columns if len(set(column[1])) == len(column[1])]
    counts_rows = index is None or (index.dtype.kind in "iu" and index.name is None)
    if distinct and counts_rows:
        name, values = distinct[0]
        return Identity(values, name, [c for c in columns if c[0] != name], set_aside)
    if index is None:
        return Identity(None, None, columns, set_aside)
    return Identity(_texts(index), str(index.name or "the index"), columns, set_aside)


def without(table: Any, names: list[str]) -> Any:
    return table[[name for name in table.columns if name not in names]] if names else table


def label_texts(labels: Any) -> list[str]:
    """An array of labels as text, which is empty for a missing label."""
    missing = ("None", "nan", "<NA>", "NaT")
    return ["" if repr(label) in missing else str(label) for label in labels.tolist()]
