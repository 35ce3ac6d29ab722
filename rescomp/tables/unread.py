"""Columns that were not read, but look like times and so may change what a table means."""

import re
from collections import Counter

import numpy as np

from rescomp.arrays import Array
from rescomp.tables.cells import parse_number
from rescomp.tables.layout import Layout, LayoutError, listed
from rescomp.tables.table import TextTable
from rescomp.tables.times import Times

_LOOKS = {
    "onset": r"onset|start|begin|first|^(from|von)$|latency|sample|time|zeit|debut|début",
    "end": r"^end|end$|ende|stop|last|finish|offset|until|^(to|bis|fin)$",
    "duration": r"dur|length|^len|dauer",
}


def suggested(table: TextTable, layout: Layout) -> Layout:
    """Fill in times by a looser look at the headings, which is fit for an example only."""
    numeric = [i for i in range(len(table.titles)) if table.is_numeric(i)]
    for role in ("end", "duration", "onset"):
        if role == "onset" or not layout.columns.keys() & {"end", "duration"}:
            fitting = (i for i in numeric if _looks_like(table, i, role) and i not in layout.used)
            layout = layout.filled(**{role: next(fitting, None)})
    return layout.filled(onset=next((i for i in numeric if i not in layout.used), None))


def doubt_epochs(table: TextTable, unread: list[int]) -> list[str]:
    """Rows without times are laid end to end as epochs. Refuse that, or say what doubts it."""
    rising = {}
    for i in unread:
        if _gives_lengths(table, i):
            raise LayoutError(f"{table.path}: column {i + 1} seems to hold times, but not clearly")
        values = _numbers(table, i)
        headed = any(_looks_like(table, i, role) for role in _LOOKS)
        if len(values) > (1 if headed else 4) and np.all(np.diff(values) > 0):
            rising[i] = values
    if not rising:
        return []
    first, *others = rising.values()
    step = first[1] - first[0]
    even = all(np.ptp(np.diff(own)) <= 0.02 * (own[1] - own[0]) for own in rising.values())
    # The same steps with ends that fall short of the next start are intervals, with time between.
    alike = (own - first for own in others if np.isclose(own[1] - own[0], step, rtol=0.02))
    apart = any(1 < abs(lag[0]) < 0.9 * step for lag in alike)
    fault = f"column {listed(table, rising, ' and ')} may hold its times"
    if (apart or not even) and any(_looks_like(table, i, r) for i in rising for r in _LOOKS):
        raise LayoutError(f"{table.path}: {fault}, and by those its rows are no adjoining epochs")
    late = first[0] > 1.01 * step and step != 1
    return [f"{fault}, but its rows are read as epochs from 0"] * bool(apart or late or not even)


def doubt_lengths(table: TextTable, layout: Layout, times: Times, unread: list[int]) -> list[str]:
    """Name a column that may say when rows start or end, where they were read without either."""
    roles = ["onset"] if times.from_zero else []
    roles += [] if layout.columns.keys() & {"end", "duration"} else ["end", "duration"]
    for role in {"end", "duration"} & layout.columns.keys() - layout.given:
        i = layout.columns[role]
        if table.titles[i] and not (table.names[i] or _looks_like(table, i, role)):
            return [f"column {listed(table, [i])} is taken for the {role} by its place alone"]
    steps, doubtful = np.diff(times.onsets), []
    for i in unread if roles else []:
        values = _numbers(table, i)
        headed = table.is_numeric(i) and any(_looks_like(table, i, role) for role in roles)
        ending = "end" in roles and len(values) > 2 and np.all(values > times.onsets)
        adjoining = len(values) > 1 and any(
            np.allclose(values[:-1], own, atol=0.1)
            for own in (steps, times.onsets[1:], times.onsets[:-1])
        )
        doubtful += [i] * bool((headed or (ending and np.ptp(values))) and not adjoining)
    return [f"column {listed(table, doubtful, ' and ')} may hold times, but is not read"] * bool(
        doubtful
    )


def _looks_like(table: TextTable, index: int, role: str) -> bool:
    return bool(re.search(_LOOKS[role], re.sub(r"[\W_]", "", table.titles[index].lower())))


def _numbers(table: TextTable, index: int) -> Array:
    """Return nothing unless every cell is a number."""
    values = np.array([parse_number(cell) for cell in table.column(index)], float)
    return values if np.isfinite(values).all() else values[:0]


def _gives_lengths(table: TextTable, index: int) -> bool:
    cells = Counter(table.column(index))
    timelike = sum(n for c, n in cells.items() if re.fullmatch(r"\d+ ?[:-] ?\d+", c))
    values = {parse_number(cell) or 0 for cell in cells}
    unnamed = not table.names[index] and all(v and v % 10 == 0 for v in values)
    each_epoch = 2 * sum(n for n in cells.values() if n == 2) > len(table.rows)  # two a minute
    varied = len(values) > 1 and (unnamed or _looks_like(table, index, "duration"))
    return (2 * timelike > len(table.rows) and not each_epoch) or varied
