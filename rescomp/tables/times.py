"""Reading the times of a table's rows, as its layout has them."""

import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import accumulate

import numpy as np

from rescomp.arrays import Array
from rescomp.tables.cells import Row
from rescomp.tables.description import TIMES
from rescomp.tables.layout import Layout, LayoutError, listed
from rescomp.tables.moments import (
    Origin,
    first_of,
    parse_day,
    parse_moment,
    required_moment,
    seconds_until,
    since_first,
)
from rescomp.tables.numbers import read_numbers
from rescomp.tables.table import DATE, DURATION, MISSING, ONSET, STOP, UNIT_WORDS, TextTable

_HEADINGS = {"onset": ONSET, "end": STOP, "duration": DURATION}
_SECONDS = {"s": 1, "ms": 1e-3, "min": 60}
_MINUTES = re.compile(r"(\d{1,3}):([0-5]\d(?:[.,]\d+)?)")


@dataclass(frozen=True)
class Times:
    """The onsets and durations of a table's rows, in seconds. A missing duration is 0.

    ``origin`` is set where the file has times of day. ``from_zero`` says that the table has no
    onsets, and that its rows were laid end to end.
    """

    onsets: list[float]
    durations: list[float]
    origin: Origin | None = None
    from_zero: bool = False
    notes: tuple[str, ...] = ()


@dataclass(frozen=True)
class Ruler:
    """Turns epochs and samples into seconds.

    ``epoch`` is the length of an epoch, and ``samples`` gives the times of samples by their
    numbers.
    """

    epoch: float = 30
    samples: Callable[[Array], Array] = np.asarray


def read_times(table: TextTable, layout: Layout, ruler: Ruler) -> Times | None:
    """Read the rows' times as seconds. Return None if the layout has no column of times."""
    times = times_as_written(table, layout)
    if times is None or layout.unit not in ("samples", "epochs"):
        return times
    onsets, lengths = np.array(times.onsets), np.array(times.durations)
    notes = []
    if layout.unit == "epochs":
        onsets, lengths = onsets - layout.numbering.first, lengths + layout.numbering.end_is_last
        if layout.numbering.is_assumed:
            notes.append("its epochs are taken to count from 1")
    seconds = ruler.samples if layout.unit == "samples" else lambda epochs: epochs * ruler.epoch
    starts, stops = seconds(onsets), seconds(onsets + lengths)
    if durations_have_a_unit(table, layout):
        stops = starts + times.durations
    return Times(
        starts.tolist(), (stops - starts).tolist(), from_zero=times.from_zero, notes=tuple(notes)
    )


def unit_of(table: TextTable, layout: Layout, times: Times | None) -> str:
    """Return the one unit that would describe these ``times``, if there is one."""
    if layout.unit or times is None:
        return layout.unit
    if times.origin:
        return "" if times.origin.may_be_elapsed else "clock"
    units = {_unit(table, layout, role) for role in TIMES if role in layout.columns}
    return units.pop() if len(units) == 1 else ""


def read_seconds(table: TextTable, layout: Layout, role: str) -> list[float]:
    """Read the column with this ``role`` as seconds. Samples and epochs stay as they are.

    A missing end or duration is read as 0, but an onset may not be missing.
    """
    cells, index = _cells(table, layout, role), layout.columns[role]
    if role != "onset":
        cells = ["0" if cell.lower() in MISSING else cell for cell in cells]
    if any(map(parse_moment, cells[:20])):
        return [
            0 if cell == "0" else required_moment(table.where(row, index), cell).seconds
            for row, cell in zip(table.rows, cells, strict=True)
        ]
    in_minutes = counts_minutes(table, index, sure=layout.unit == "s" or index in layout.minutes)
    if in_minutes and (role == "duration" or layout.unit == "s"):
        parts = (cell.replace(",", ".").rpartition(":") for cell in cells)
        return [60 * int(minutes or 0) + float(seconds) for minutes, _, seconds in parts]
    scale = _SECONDS.get(_unit(table, layout, role), 1)
    return [scale * value for value in read_numbers(table, index, cells, layout.separators)]


def read_instants(table: TextTable, layout: Layout, role: str) -> tuple[list[float], Origin | None]:
    """Count times such as 23:10:00 from the first, which becomes the origin."""
    cells, heading = _cells(table, layout, role), table.names[layout.columns[role]]
    first = "".join(cells[:1])
    elapsed = first.startswith(("0+", "1970-01-01")) or "elapsed" in heading or layout.unit
    if not first or (layout.unit != "clock" and (elapsed or not parse_moment(first))):
        return read_seconds(table, layout, role), None
    places = (table.where(row, layout.columns[role]) for row in table.rows)
    moments = list(map(required_moment, places, cells))
    bare = re.fullmatch(r"[\d:.,]+", first) and "clock" not in heading + layout.unit
    if not moments[0].day and (dates := date_column(table)) is not None:
        days = map(parse_day, table.column(dates))
        moments = [moment._replace(day=day) for moment, day in zip(moments, days, strict=True)]
        bare = False
    return since_first(moments), Origin.at(first_of(moments), may_be_elapsed=bool(bare))


def counts_minutes(table: TextTable, index: int, *, sure: bool = False) -> bool:
    """Whether a column is m:ss, and by its heading or its fractions cannot be h:mm."""
    cells = [cell for cell in table.column(index) if cell.lower() not in MISSING]
    has_fractions = any(re.search("[.,]", cell) for cell in cells[:20])
    cannot_be_hours = sure or table.names[index].endswith("mmss") or has_fractions
    return cannot_be_hours and all(map(_MINUTES.fullmatch, cells))


def split_untimed(table: TextTable, layout: Layout) -> tuple[TextTable, list[Row]]:
    """Set apart the rows whose onset is n/a, which BIDS allows for a note about the whole night."""
    if (onset := layout.columns.get("onset", table.find(ONSET))) is None:
        return table, []
    if "n/a" not in map(str.lower, table.column(onset)):
        return table, []
    untimed = [row for row in table.rows if row.cell(onset).lower() == "n/a"]
    timed = [row for row in table.rows if row.cell(onset).lower() != "n/a"]
    return replace(table, rows=timed), untimed


def times_as_written(table: TextTable, layout: Layout) -> Times | None:
    """Read the times, but leave samples and epochs as their numbers."""
    if layout.get("onset") is None:
        return _without_onsets(table, layout)
    onsets, origin = read_instants(table, layout, "onset")
    if layout.get("duration") is not None:
        return Times(onsets, read_seconds(table, layout, "duration"), origin)
    if layout.get("end") is None:
        return Times(onsets, [0.0] * len(onsets), origin)
    columns = (read_seconds(table, layout, role) for role in ("onset", "end"))
    cells = (_cells(table, layout, role) for role in ("onset", "end"))
    return Times(onsets, list(map(_length, *cells, *columns)), origin)


def _without_onsets(table: TextTable, layout: Layout) -> Times | None:
    """Lay the rows end to end from zero, or count back from their ends."""
    lengths = None if layout.get("duration") is None else read_seconds(table, layout, "duration")
    if layout.get("end") is None or not any(read_seconds(table, layout, "end")):
        if not lengths:
            return None
        return Times([0, *accumulate(lengths[:-1])], lengths, from_zero=True)
    ends, origin = read_instants(table, layout, "end")
    if lengths is not None:
        return Times(np.subtract(ends, lengths).tolist(), lengths, origin)
    steps = np.diff(ends)
    if origin or steps.min(initial=1) <= 0:
        raise LayoutError(
            f"{table.path}: has only end times, and they are not rising seconds, "
            f"in column {listed(table, [layout.columns['end']])}"
        )
    regular = steps.size > 1 and np.ptp(steps) < 0.01
    onsets = [ends[0] - steps[0] if regular else 0.0, *ends[:-1]]
    return Times(onsets, np.subtract(ends, onsets).tolist(), from_zero=True)


def durations_have_a_unit(table: TextTable, layout: Layout) -> bool:
    """Whether the durations are in another unit than the described one."""
    return layout.get("duration") is not None and _unit(table, layout, "duration") != layout.unit


def _unit(table: TextTable, layout: Layout, role: str) -> str:
    """Return the unit in which the column with this ``role`` is read.

    A described unit holds for all times, except for a duration whose heading alone names another.
    """
    named_unit = _named_unit(table, layout, role)
    if layout.unit in ("", "clock"):
        return named_unit or "s"
    if role != "duration" or not named_unit:
        return layout.unit
    like_onsets = "onset" in layout.columns and named_unit == _named_unit(table, layout, "onset")
    return layout.unit if role in layout.given and like_onsets else named_unit


def doubt_units(table: TextTable, layout: Layout) -> list[str]:
    """Name a column that is read in another unit than its heading or a description suggests."""
    for role in (role for role in TIMES if role in layout.columns):
        column, unit = layout.columns[role], _unit(table, layout, role)
        if parse_moment(table.rows[0].cell(column)):
            continue
        if layout.unit in ("", "clock"):
            beside = "onset" in layout.columns and not _named_unit(table, layout, role)
            expected = table.headed_unit(column) or (
                _unit(table, layout, "onset") if beside else unit
            )
        else:
            expected = layout.unit if role in layout.given else unit
        if expected != unit:
            return [f"column {listed(table, [column])} is read in {unit}, but may be in {expected}"]
    return []


def date_column(table: TextTable) -> int | None:
    """Return the column of dates, if the date in it changes.

    One date throughout is the date of the evening, and need not be right after midnight.
    """
    column = table.find(DATE)
    if column is None:
        return None
    days = set(map(parse_day, table.column(column)))
    return column if None not in days and len(days) > 1 else None


def _named_unit(table: TextTable, layout: Layout, role: str) -> str:
    """Return the unit of time in a usual heading, if it has one."""
    index = layout.columns[role]
    if not (match := re.fullmatch(_HEADINGS[role], table.names[index])):
        return ""
    word = match[1]
    if not word:  # the pattern takes the s of duration_s for a plural
        return "s" if table.headed_unit(index) == "s" else ""
    return next(unit for unit, words in UNIT_WORDS.items() if re.fullmatch(words, word))


def _cells(table: TextTable, layout: Layout, role: str) -> list[str]:
    """Return a column's cells. Under the unit clock, 23:10 becomes 23:10:00."""
    cells = table.column(layout.columns[role])
    if layout.unit == "clock" and role != "duration":
        return [
            re.sub(r"(?i)^((?:\S+[ T])?\d\d?:\d\d)( ?[ap]m)?$", r"\1:00\2", cell) for cell in cells
        ]
    return cells


def _length(begin_cell: str, end_cell: str, begin: float, end: float) -> float:
    """Return a row's duration, given its begin and its end as text and as seconds.

    An end such as ``+30`` is a duration already. A missing one gives 0, which means until the next
    row.
    """
    if end_cell.startswith("+") or end_cell.lower() in MISSING:
        return end
    if (last := parse_moment(end_cell)) is None:
        return end - begin
    if last.zone is not None and (first := parse_moment(begin_cell)) and first.zone is not None:
        end -= last.zone - first.zone
    return seconds_until(begin, end)
