"""Guessing which columns of a table say when: by their headings, or else by their look."""

import re
from collections.abc import Collection
from dataclasses import replace
from itertools import chain

import numpy as np

from rescomp.tables.cells import parse_number
from rescomp.tables.layout import Layout
from rescomp.tables.moments import parse_moment, since_first
from rescomp.tables.table import DURATION, EPOCH, ONSET, STOP, TextTable
from rescomp.tables.times import counts_minutes, read_instants, read_seconds

CLINICAL_EPOCHS = (30, 20)  # seconds


def with_times(table: TextTable, layout: Layout, others: Collection[int] = ()) -> Layout:
    """Fill in the onset, and a duration or else an end. The ``others`` are known to be no times."""
    duration, end = table.find(DURATION), table.find(STOP)
    taken = {*layout.used, *others, duration, end, table.find(EPOCH), table.find(ONSET)}
    free = [
        column
        for column in range(len(table.names))
        if column not in taken and table.is_numeric(column)
    ]
    layout = layout.filled(onset=table.find(ONSET))
    if layout.get("onset") is None and not layout.given >= {"end", "duration"}:
        layout = layout.filled(onset=_unheaded_onsets(table, free))
    if (onset := layout.get("onset")) is None:
        return layout.filled(duration=duration, end=end)
    if layout.given & {"duration", "end"}:
        return layout
    layout = layout.filled(duration=duration)
    if any(table.names) and layout.get("duration") is None:
        layout = layout.filled(end=end)
    elif not any(table.names):
        layout = _with_bare_lengths(table, layout, free)
    sure = "onset" in layout.given or re.search("onset|start|begin", table.names[onset])
    return replace(layout, may_be_ends=not (sure or layout.columns.keys() & {"duration", "end"}))


def counts_up(table: TextTable, index: int) -> bool:
    """Whether a column numbers the rows or the epochs, in every night."""
    numbers = [
        np.array(list(map(parse_number, night.column(index))), float) for night in table.nights
    ]
    if not numbers or not all(np.all(of_night % 1 == 0) for of_night in numbers):
        return False
    steps = np.concatenate([np.diff(of_night) for of_night in numbers])
    return bool(steps.size and steps.min() >= 1 and np.median(steps) == 1)


def _with_bare_lengths(table: TextTable, layout: Layout, free: list[int]) -> Layout:
    """Without headings, the next column of numbers after the onsets is a duration or an end."""
    onsets, origin = read_instants(table, layout, "onset")
    later = range(layout.columns["onset"] + 1, len(table.names))
    free = [
        index
        for index in free
        if index in later and not (origin and _numbers_epochs(table, index, onsets))
    ]
    in_minutes = (index for index in later if counts_minutes(table, index))
    if (column := next(chain(in_minutes, free), None)) is None:
        return layout
    if column in free and _are_stops(table, layout.filled(end=column)):
        return layout.filled(end=column)
    layout = layout.filled(duration=column)
    may_be_stops = False
    if layout.get("duration") is not None and max(onsets) > 0 and not origin:
        durations = read_seconds(table, layout, "duration")
        may_be_stops = bool(np.all(np.greater_equal(durations, onsets)))
    return replace(layout, may_be_stops=may_be_stops)


def _unheaded_onsets(table: TextTable, columns: list[int]) -> int | None:
    """Choose the onsets among columns whose headings do not tell.

    A column of clock times is preferred to numbers beside it, which may count epochs, unless those
    numbers are the same times in seconds.
    """
    first = next((column for column in columns if _could_be_onsets(table, column)), None)
    for column in columns:
        if parse_moment(table.rows[0].cell(column)) and _rises(table, column):
            seconds, _ = read_instants(table, Layout({"onset": column}), "onset")
            return (
                first if first is not None and _keeps_pace(table, first, seconds, (1,)) else column
            )
    return first


def _numbers_epochs(table: TextTable, index: int, onsets: list[float]) -> bool:
    """Whether a column holds the numbers of the epochs that start at ``onsets``."""
    whole = all(cell.isdecimal() for cell in table.column(index))
    return whole and _keeps_pace(table, index, onsets, CLINICAL_EPOCHS)


def _keeps_pace(table: TextTable, index: int, onsets: list[float], units: tuple[int, ...]) -> bool:
    """Whether a column counts the time of ``onsets`` in one of ``units``, which are seconds."""
    numbers = np.array([parse_number(cell) for cell in table.column(index)], float)
    lags = (np.ptp(numbers - np.divide(onsets, unit)) for unit in units)
    return bool(np.ptp(numbers) > 0 and any(lag < 1 for lag in lags))


def _rises(table: TextTable, index: int) -> bool:
    """Whether a column of h:mm:ss mostly rises, as onsets do and durations do not."""
    moments = list(filter(None, map(parse_moment, table.column(index))))
    return (
        len(moments) > 2
        and bool(np.mean(np.diff(since_first(moments)) < 0) < 0.1)
        and len(set(moments)) > len(moments) / 2
    )


def _could_be_onsets(table: TextTable, index: int) -> bool:
    """Tell times from an index, flags or probabilities. Under a heading, they must be regular."""
    cells = table.column(index)
    if parse_moment(cells[0]):
        return True
    values = np.array([value for value in map(parse_number, cells) if value is not None])
    if counts_up(table, index) or len(set(values)) <= len(values) / 2:
        return False
    if not any(table.names):
        return len(values) == 1 or values.max() > 1
    steps = np.diff(values)
    return bool(
        steps.size and steps.min() >= 4 and np.all(steps % steps.min() == 0) and steps.min() <= 30
    )


def _are_stops(table: TextTable, layout: Layout) -> bool:
    """Tell stop times from durations: each is later than its own onset and the one before."""
    cells = table.column(layout.columns["end"])
    if moment := parse_moment(cells[0]):
        return moment.seconds != 0 and len(set(cells)) > 1
    begins, ends = (np.array(read_seconds(table, layout, role)) for role in ("onset", "end"))
    in_order = ends[np.argsort(begins, kind="stable")]
    later = np.all(ends >= begins) and np.mean(ends > begins) >= 0.5  # some may be points
    return bool(later and np.ptp(ends) > 0 and in_order[-1] == ends.max())
