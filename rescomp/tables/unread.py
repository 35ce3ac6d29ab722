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
    numeric = [column for column in range(len(table.titles)) if table.is_numeric(column)]
    for role in ("end", "duration", "onset"):
        if role == "onset" or not layout.columns.keys() & {"end", "duration"}:
            fitting = (
                column
                for column in numeric
                if _looks_like(table, column, role) and column not in layout.used
            )
            layout = layout.filled(**{role: next(fitting, None)})
    return layout.filled(
        onset=next((column for column in numeric if column not in layout.used), None)
    )


def doubt_epochs(table: TextTable, unread: list[int]) -> list[str]:
    """Check a table without times, whose rows are laid end to end as epochs.

    If an ``unread`` column contradicts that, refuse the table. If it only casts doubt, say so.
    """
    rising = {}
    for column in unread:
        if _gives_lengths(table, column):
            raise LayoutError(
                f"{table.path}: column {column + 1} seems to hold times, but not clearly"
            )
        values = _numbers(table, column)
        fewest = 2 if _looks_like_a_time(table, column) else 5
        if len(values) >= fewest and np.all(np.diff(values) > 0):
            rising[column] = values
    if not rising:
        return []
    first, *others = rising.values()
    step = first[1] - first[0]
    even = all(np.ptp(np.diff(times)) <= 0.02 * (times[1] - times[0]) for times in rising.values())
    # The same steps with ends that fall short of the next start are intervals, with time between.
    alike = (times for times in others if np.isclose(times[1] - times[0], step, rtol=0.02))
    apart = any(1 < abs(times[0] - first[0]) < 0.9 * step for times in alike)
    fault = f"column {listed(table, rising, ' and ')} may hold its times"
    if (apart or not even) and any(_looks_like_a_time(table, column) for column in rising):
        raise LayoutError(f"{table.path}: {fault}, and by those its rows are no adjoining epochs")
    late = first[0] > 1.01 * step and step != 1
    if apart or late or not even:
        return [f"{fault}, but its rows are read as epochs from 0"]
    return []


def doubt_lengths(table: TextTable, layout: Layout, times: Times, unread: list[int]) -> list[str]:
    """Name a column that may say when rows start or end, where they were read without either."""
    length_roles = {"end", "duration"}
    for role in length_roles & (layout.columns.keys() - layout.given):
        column = layout.columns[role]
        if table.titles[column] and not (table.names[column] or _looks_like(table, column, role)):
            return [f"column {listed(table, [column])} is taken for the {role} by its place alone"]
    lacking = {"onset"} if times.from_zero else set()
    if not layout.columns.keys() & length_roles:
        lacking |= length_roles
    if not lacking:
        return []
    doubtful = [column for column in unread if _may_give(table, column, lacking, times)]
    if doubtful:
        return [f"column {listed(table, doubtful, ' and ')} may hold times, but is not read"]
    return []


def _may_give(table: TextTable, column: int, roles: set[str], times: Times) -> bool:
    """Whether a column may have one of these ``roles``, and would then change the rows' times."""
    values = _numbers(table, column)
    headed = table.is_numeric(column) and any(_looks_like(table, column, role) for role in roles)
    may_be_ends = "end" in roles and len(values) > 2 and np.all(values > times.onsets)
    changes_nothing = len(values) > 1 and any(
        np.allclose(values[:-1], known, atol=0.1)
        for known in (np.diff(times.onsets), times.onsets[1:], times.onsets[:-1])
    )
    return bool((headed or (may_be_ends and np.ptp(values))) and not changes_nothing)


def _looks_like_a_time(table: TextTable, column: int) -> bool:
    return any(_looks_like(table, column, role) for role in _LOOKS)


def _looks_like(table: TextTable, index: int, role: str) -> bool:
    return bool(re.search(_LOOKS[role], re.sub(r"[\W_]", "", table.titles[index].lower())))


def _numbers(table: TextTable, index: int) -> Array:
    """Return a column's numbers, or an empty array unless every cell is one."""
    values = np.array([parse_number(cell) for cell in table.column(index)], float)
    return values if np.isfinite(values).all() else values[:0]


def _gives_lengths(table: TextTable, index: int) -> bool:
    """Whether a column seems to hold ranges, times such as 1:30, or durations that vary."""
    cells = Counter(table.column(index))
    timelike = sum(count for text, count in cells.items() if re.fullmatch(r"\d+ ?[:-] ?\d+", text))
    values = {parse_number(cell) or 0 for cell in cells}
    unnamed = not table.names[index] and all(value and value % 10 == 0 for value in values)
    # Times of day without seconds, such as 23:10, come twice if the epochs last 30 s.
    each_epoch = 2 * sum(count for count in cells.values() if count == 2) > len(table.rows)
    varied = len(values) > 1 and (unnamed or _looks_like(table, index, "duration"))
    return (2 * timelike > len(table.rows) and not each_epoch) or varied
