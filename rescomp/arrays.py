"""Array types, and the few array routines that every layer needs."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

Array = NDArray[Any]
Table = dict[str, Array]
"""Columns of equal length, by name."""


def table_from_rows(rows: Sequence[Mapping[str, Any]]) -> Table:
    """Turn one or more rows with the same keys into columns."""
    return {name: np.array([row[name] for row in rows]) for name in rows[0]}


def rows_of(table: Table) -> list[dict[str, Any]]:
    columns = (values.tolist() for values in table.values())
    return [dict(zip(table, row, strict=True)) for row in zip(*columns, strict=True)]


def selected(table: Table, rows: Array) -> Table:
    return {name: values[rows] for name, values in table.items()}


def joined(tables: Sequence[Table]) -> Table:
    """Stack one or more tables with the same columns."""
    return {name: np.concatenate([table[name] for table in tables]) for name in tables[0]}


def inserted(table: Table, columns: Table, after: str) -> Table:
    names = list(table)
    return {name: table[name] for name in names[: names.index(after) + 1]} | columns | table


def sorted_by_onset(table: Table) -> Table:
    return selected(table, np.argsort(table["onset"], kind="stable"))


def true_runs(mask: Array) -> tuple[Array, Array]:
    """Return the starts and the exclusive stops of each run of True in a 1-D mask."""
    padded = np.zeros(len(mask) + 2, bool)
    padded[1:-1] = mask
    edges = np.flatnonzero(padded[1:] != padded[:-1])
    return edges[::2], edges[1::2]


def reduced(operation: np.ufunc, values: Array, spans: Array) -> Array:
    """Apply ``operation`` over each span (start, stop) of ``values``."""
    return np.asarray(operation.reduceat(np.append(values, 0), spans.ravel())[::2])


def cut(signal: Array, starts: Array, length: int) -> Array:
    """Copy the windows (W, K, length) that begin at ``starts`` out of (K, samples)."""
    return np.asarray(sliding_window_view(signal, length, axis=1).swapaxes(0, 1)[starts])


def spread(values: Array, most: int) -> Array:
    """Take at most ``most`` of the values, evenly from first to last."""
    return values[np.linspace(0, len(values) - 1, min(len(values), most)).astype(int)]
