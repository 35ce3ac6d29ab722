"""The columns of a table that say when: by their headings, or else by their look."""

import re
from collections.abc import Collection
from dataclasses import dataclass, replace
from itertools import accumulate, chain

import numpy as np

from rescomp.errors import RescompError
from rescomp.tables.cells import Row, parse_column, parse_number
from rescomp.tables.moments import Origin, parse_moment, required_moment, seconds_until, since_first
from rescomp.tables.table import DURATION, EPOCH, MISSING, ONSET, SECONDS_IN, STOP, TextTable


@dataclass(frozen=True)
class Times:
    """Seconds; a missing duration is 0. ``origin`` is set where the file has times of day.

    ``from_zero`` says that it has no onsets, and that its rows were laid end to end.
    """

    onsets: list[float]
    durations: list[float]
    origin: Origin | None = None
    may_be_ends: bool = False
    from_zero: bool = False
    may_be_stops: bool = False  # the durations, for lack of a heading


CLINICAL_EPOCHS = (30, 20)  # seconds
_MINUTES = re.compile(r"(\d{1,3}):([0-5]\d(?:[.,]\d+)?)")


def read_times(table: TextTable, *, skip: Collection[int] = ()) -> Times | None:
    """Return None if the table has no times."""
    onset, duration, stop = table.find(ONSET), table.find(DURATION), table.find(STOP)
    taken = (*skip, duration, stop, table.find(EPOCH))
    free = [i for i in range(len(table.names)) if i not in taken and table.is_numeric(i)]
    if onset is None:
        onset = _unheaded_onsets(table, free)
    if onset is None:
        return _without_onsets(table, duration, stop)
    onsets, origin = read_onsets(table, onset)
    if bare := not any(table.names):
        free = [i for i in free if not (origin and _numbers_epochs(table, i, onsets))]
        later = range(onset + 1, len(table.names))
        spelled = (i for i in later if _counts_minutes(table, i))
        duration = next(chain(spelled, (i for i in free if i > onset)), None)
        if duration in free and _are_stops(table, onset, duration):
            duration, stop = None, duration
    if duration is not None:
        lengths = read_seconds(table, duration, DURATION)
        reach = bare and max(onsets) > 0 and np.all(np.greater_equal(lengths, onsets))
        return Times(onsets, lengths, origin, may_be_stops=bool(reach and not origin))
    if stop is not None:
        columns = read_seconds(table, onset, ONSET), read_seconds(table, stop, STOP)
        return Times(onsets, list(map(_length, table.column(stop), *columns)), origin)
    sure = re.search("onset|start|begin", table.names[onset])
    return Times(onsets, [0.0] * len(onsets), origin, may_be_ends=not sure)


def counts_up(table: TextTable, index: int) -> bool:
    """Whether a column numbers the rows or the epochs."""
    values = [parse_number(cell) for cell in table.column(index)]
    if len(values) < 2 or not all(value is not None and value.is_integer() for value in values):
        return False
    steps = np.diff(np.array(values, float))
    return bool(steps.min() >= 1 and np.median(steps) == 1)


def read_seconds(table: TextTable, index: int, role: str) -> list[float]:
    """Read a column in its heading's unit. Only an onset may not be missing."""
    cells = table.column(index)
    if role != ONSET:
        cells = ["0" if cell.lower() in MISSING else cell for cell in cells]
    if any(map(parse_moment, cells[:20])):
        pairs = zip(table.rows, cells, strict=True)
        return [0 if c == "0" else required_moment(table.where(r), c).seconds for r, c in pairs]
    if role == DURATION and _counts_minutes(table, index):
        parts = (cell.replace(",", ".").rpartition(":") for cell in cells)
        return [60 * int(minutes or 0) + float(seconds) for minutes, _, seconds in parts]
    unit = match[1] if (match := re.fullmatch(role, table.names[index])) else ""
    scale = next(value for names, value in SECONDS_IN.items() if re.fullmatch(names, unit))
    return [scale * value for value in parse_column(table.path, table.rows, cells)]


def read_onsets(
    table: TextTable, index: int, role: str = ONSET
) -> tuple[list[float], Origin | None]:
    """Count times such as 23:10:00 from the first, which becomes the origin."""
    first = "".join(table.column(index)[:1])
    elapsed = first.startswith(("0+", "1970-01-01")) or "elapsed" in table.names[index]
    if elapsed or not parse_moment(first):
        return read_seconds(table, index, role), None
    moments = [required_moment(table.where(row), row.cell(index)) for row in table.rows]
    bare = bool(re.fullmatch(r"[\d:.,]+", first)) and "clock" not in table.names[index]
    if moments[0].day and table.headings[:3] == ["onset", "duration", "description"]:
        moments[0] = moments[0]._replace(zone=moments[0].zone or 0)  # mne's CSV is in UTC
    return since_first(moments), Origin.at(moments[0], may_be_elapsed=bare)


def _without_onsets(table: TextTable, duration: int | None, stop: int | None) -> Times | None:
    """Lay the rows end to end from zero, or count back from their ends."""
    if stop is None or not any(ends := read_seconds(table, stop, STOP)):
        if duration is None:
            return None
        lengths = read_seconds(table, duration, DURATION)
        return Times([0, *accumulate(lengths[:-1])], lengths, from_zero=True)
    ends, origin = read_onsets(table, stop, STOP)
    if duration is not None:
        lengths = read_seconds(table, duration, DURATION)
        return Times(np.subtract(ends, lengths).tolist(), lengths, origin)
    steps = np.diff(ends)
    if origin or steps.min(initial=1) <= 0:
        raise RescompError(
            f"{table.path}: has only end times, and they are not rising seconds; add a column onset"
        )
    regular = steps.size > 1 and np.ptp(steps) < 0.01
    onsets = [ends[0] - steps[0] if regular else 0.0, *ends[:-1]]
    return Times(onsets, np.subtract(ends, onsets).tolist(), from_zero=True)


def _counts_minutes(table: TextTable, index: int) -> bool:
    """Whether a column is m:ss, and by its heading or its fractions cannot be h:mm."""
    cells = [cell for cell in table.column(index) if cell.lower() not in MISSING]
    sure = table.names[index].endswith("mmss") or any(re.search("[.,]", c) for c in cells[:20])
    return sure and all(map(_MINUTES.fullmatch, cells))


def _unheaded_onsets(table: TextTable, columns: list[int]) -> int | None:
    """A clock beats the numbers beside it, which may count epochs, unless they are its seconds."""
    first = next((i for i in columns if _could_be_onsets(table, i)), None)
    for i in columns:
        if parse_moment(table.rows[0].cell(i)) and _rises(table, i):
            agree = first is not None and _keeps_pace(table, first, read_onsets(table, i)[0], (1,))
            return first if agree else i
    return first


def _numbers_epochs(table: TextTable, index: int, onsets: list[float]) -> bool:
    whole = all(cell.isdecimal() for cell in table.column(index))
    return whole and _keeps_pace(table, index, onsets, CLINICAL_EPOCHS)


def _keeps_pace(table: TextTable, index: int, onsets: list[float], units: Collection[int]) -> bool:
    """Whether a column counts the time of ``onsets`` in one of ``units``, which are seconds."""
    numbers = np.array([parse_number(cell) for cell in table.column(index)], float)
    lags = (np.ptp(numbers - np.divide(onsets, unit)) for unit in units)
    return bool(np.ptp(numbers) > 0 and any(lag < 1 for lag in lags))


def _rises(table: TextTable, index: int) -> bool:
    """Whether a column of h:mm:ss tells the time."""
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


def _are_stops(table: TextTable, first: int, second: int) -> bool:
    """Tell stop times from durations: each is later than its own onset and the one before."""
    cells = table.column(second)
    if moment := parse_moment(cells[0]):
        return moment.seconds != 0 and len(set(cells)) > 1
    begins = np.array(read_seconds(table, first, ONSET))
    ends = np.array(read_seconds(table, second, STOP))
    in_order = ends[np.argsort(begins, kind="stable")]
    later = np.all(ends >= begins) and np.mean(ends > begins) >= 0.5  # some may be points
    return bool(later and np.ptp(ends) > 0 and in_order[-1] == ends.max())


def _length(cell: str, begin: float, end: float) -> float:
    """A stop such as ``+30`` is a duration, and a missing one means until the next."""
    if cell.startswith("+") or cell.lower() in MISSING:
        return end
    return seconds_until(begin, end) if parse_moment(cell) else end - begin


def split_untimed(table: TextTable) -> tuple[TextTable, list[Row]]:
    """Set apart the rows whose onset is n/a, which BIDS allows for a note about the whole night."""
    if (onset := table.find(ONSET)) is None:
        return table, []
    timed: list[Row] = []
    untimed: list[Row] = []
    for row in table.rows:
        (untimed if row.cell(onset).lower() == "n/a" else timed).append(row)
    return replace(table, rows=timed), untimed


def stated_origin(notes: str) -> Origin | None:
    """Read the time zero that the lines above a table may state, as mne's do in UTC."""
    start = re.search(r"(?im)^[# ]*(orig_time|start ?time) ?[:=]? *(\d.{7,35}?) *$", notes)
    origin = Origin.at(parse_moment(start[2])) if start else None
    return replace(origin, zone=0) if origin and start and start[1] == "orig_time" else origin
