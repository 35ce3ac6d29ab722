"""Tables of stages or marks: finding the header, the data and the columns of times."""

import re
from collections import Counter
from collections.abc import Collection
from dataclasses import dataclass
from datetime import datetime, timedelta
from pathlib import Path

import numpy as np

from rescomp.recordings.recording import DAY, Start
from rescomp.scoring.cells import Row, parse_column, parse_number, split_rows
from rescomp.scoring.scoring import resembles_stage, stage_named

_SECONDS_IN = {"s|secs?|seconds?|hhmmss|": 1, "ms|msec|milliseconds": 1e-3, "min|minutes": 60}
_UNIT = f"(?:in)?({'|'.join(_SECONDS_IN)})"
ONSET = rf"(?:recording)?(?:onsets?|start(?:time)?|begin|(?:clock|elapsed)?time|timestamp){_UNIT}"
DURATION = rf"(?:durations?|dur|length){_UNIT}"
STOP = rf"(?:stop|end|offset)(?:time)?{_UNIT}"
STAGE = r"(sleep)?(stages?|staging|state)\w*|\w+stage|hypno\w*|scor(e|ing)"
LABEL = r"trialtype|type|label|description|annotations?|events?(type|name)?|class|name|value|code"
EPOCH = r"epochs?(number|no|nr|num|index|id)?"
CHANNEL = r"channels?|ch|chnames?|chan|electrode"
_ANY_ROLE = "|".join([ONSET, DURATION, STOP, STAGE, LABEL, EPOCH, CHANNEL])
_CLOCK = re.compile(  # a date in front is passed over: its order is unknowable, and not needed
    r"(?:0\+|\d{1,4}[./-]\d\d?[./-]\d{2,4}[ T-])?"
    r"(\d\d?)[:.]([0-5]\d)[:.]([0-5]\d(?:[.,]\d{1,9})?) ?(?:([aApP])[mM]|Z|[+-]\d\d:\d\d)?",
    re.ASCII,
)
_LUNA_COLUMNS = ("class", "instance", "channel", "start", "stop", "meta")
MISSING = ("", "n/a", "na", "nan", ".", "...")
_MOST_TITLE_LINES = 40
_MOST_COLUMNS = 100


@dataclass(frozen=True)
class TextTable:
    """``names`` are in lower case without punctuation, and all empty if there is no header."""

    path: Path
    notes: list[str]
    names: list[str]
    rows: list[Row]
    blank_lines: tuple[int, ...] = ()

    def column(self, index: int) -> list[str]:
        return [row.cells[index] if index < len(row.cells) else "" for row in self.rows]

    def find(self, role: str) -> int | None:
        return next((i for i, name in enumerate(self.names) if re.fullmatch(role, name)), None)

    def numeric_columns(self) -> list[int]:
        columns = enumerate(map(self.column, range(len(self.names))))
        return [i for i, cells in columns if 2 * sum(map(_is_numeric, cells)) > len(cells)]

    def numbers(self, index: int) -> list[float]:
        return parse_column(self.path, self.rows, self.column(index))


@dataclass(frozen=True)
class Times:
    """Seconds; a missing duration is 0. ``start`` is set where the file has times of day."""

    onsets: list[float]
    durations: list[float]
    start: Start | None = None


def read_table(path: Path, text: str) -> TextTable:
    """Set the comments, title lines and header apart from the data."""
    file = split_rows(path, text)
    rows, notes, header = file.rows, list(file.comments), []
    if not rows:
        return TextTable(path, notes, [], [])
    layouts = Counter((_shape(row), len(row.cells)) for row in rows[::-1][:500])
    shape, width = layouts.most_common(1)[0][0]
    first = 0
    for i, row in enumerate(rows[:_MOST_TITLE_LINES]):
        if _is_header(row.cells, width):
            first, header = i + 1, row.cells
        elif i == first and (_holds_units(row) if header else _is_title(row, shape, width)):
            first = i + 1
    notes += [" ".join(row.cells) for row in rows[:first]]
    if not header and file.comments:
        commented = re.split(r"\s*[,;\t]\s*|\s+(?![(\[])", file.comments[-1].lstrip("#% ").strip())
        header = commented if len(commented) == width and _is_header(commented, width) else []
    data, names = rows[first:], [_plain(cell) for cell in header]
    if names and data and all(len(row.cells) == len(names) + 1 and row.cells[-1] for row in data):
        names.insert(0, "")  # R leaves the column of row names without a heading
    # Luna's numbers are its start and stop, and perhaps an instance that must not pass for a time.
    if not names and width == len(_LUNA_COLUMNS) and set(shape) - {1} in ({3}, {4}, {3, 4}):
        names = list(_LUNA_COLUMNS)
    widest = min(max((len(row.cells) for row in data), default=0), _MOST_COLUMNS)
    blanks = tuple(n for n in file.blank_lines if data and data[0].line < n < data[-1].line)
    return TextTable(
        path, notes, (names + [""] * (widest - len(names)))[:_MOST_COLUMNS], data, blanks
    )


def read_times(table: TextTable, *, skip: Collection[int] = ()) -> Times | None:
    """Read onsets and durations, by their headings or else by their look. None if untimed."""
    onset, duration, stop = table.find(ONSET), table.find(DURATION), table.find(STOP)
    numeric = [i for i in table.numeric_columns() if i not in skip]
    if onset is None:
        unclaimed = (i for i in numeric if i not in (duration, stop, table.find(EPOCH)))
        onset = next((i for i in unclaimed if _could_be_onsets(table, i)), None)
    if onset is None:
        return None
    if not any(table.names):
        duration = next((i for i in numeric if i > onset), None)
        if duration is not None and _are_stops(table, onset, duration):
            duration, stop = None, duration
    onsets, start = _read_onsets(table, onset)
    lengths = [0.0] * len(onsets)
    if duration is not None:
        lengths = read_seconds(table, duration, DURATION)
    elif stop is not None:
        zero = _since_midnight(str(start.clock)) if start else 0.0
        ends = zip(table.column(stop), read_seconds(table, stop, STOP), onsets, strict=True)
        lengths = [_length(cell, end, begin, zero) for cell, end, begin in ends]
    return Times(onsets, lengths, start)


def counts_up(table: TextTable, index: int) -> bool:
    """Whether a column numbers the rows or the epochs."""
    values = [parse_number(cell) for cell in table.column(index)]
    if len(values) < 2 or not all(value is not None and value.is_integer() for value in values):
        return False
    steps = np.diff(np.array(values, float))
    return bool(steps.min() >= 1 and np.median(steps) == 1)


def _plain(cell: str) -> str:
    return re.sub(r"[\W_]", "", cell.lower())


def _is_numeric(cell: str) -> bool:
    return parse_number(cell) is not None or bool(_CLOCK.fullmatch(cell))


def _shape(row: Row) -> tuple[int, ...]:
    return tuple(i for i, cell in enumerate(row.cells) if _is_numeric(cell))


def _is_header(cells: list[str], width: int) -> bool:
    """Headings are no numbers or stages, and name a role: two, if they do not span the table."""
    names = [_plain(cell) for cell in cells]
    if any(map(_is_numeric, cells)) or any(stage_named(name) for name in names if name):
        return False
    roles = sum(bool(re.fullmatch(_ANY_ROLE, name)) for name in names)
    if width == 1:
        return len(cells) == 1 and roles == 1 and not resembles_stage(cells[0])
    return roles >= (1 if len(cells) == width and all(cells[1:]) else 2)


def _holds_units(row: Row) -> bool:
    return any(row.cells) and all(re.fullmatch(r"([\[(].*[\])])?", cell) for cell in row.cells)


def _is_title(row: Row, shape: tuple[int, ...], width: int) -> bool:
    """Err towards data: a first epoch taken for a title would shift the whole night."""
    filled = [cell for cell in row.cells if cell]
    if not filled:
        return False
    if len(filled) == 1 and row.cells[0]:
        word = filled[0]
        could_be_stage = (
            stage_named(word) or resembles_stage(word) or len(word) < 4 or word[0] == "#"
        )
        return not (width == 1 and (could_be_stage or _is_numeric(word)))
    if not shape:
        return len(row.cells) != width or not any(map(stage_named, filled))
    if not row.cells[0] and 0 in shape:
        return True  # the ",0" that pandas writes above an unnamed series
    own = _shape(row)
    return own != shape and not (len(row.cells) == width and set(own) & set(shape))


def _could_be_onsets(table: TextTable, index: int) -> bool:
    """Tell times from an index, flags or probabilities. Under a heading, they must be regular."""
    cells = table.column(index)
    if _CLOCK.fullmatch(cells[0]):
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
    if any(_CLOCK.fullmatch(cell) for cell in table.column(second)):
        return _since_midnight(table.column(second)[0]) != 0 and len(set(table.column(second))) > 1
    begins, ends = (
        np.array(read_seconds(table, first, ONSET)),
        np.array(read_seconds(table, second, STOP)),
    )
    in_order = ends[np.argsort(begins, kind="stable")]
    return bool(np.all(ends > begins) and np.ptp(ends) > 0 and in_order[-1] == ends.max())


def _since_midnight(cell: str) -> float:
    match = _CLOCK.fullmatch(cell)
    if match is None:
        return 0.0
    hours = int(match[1]) % 12 + 12 * (match[4] in "pP") if match[4] else int(match[1])
    return 3600 * hours + 60 * int(match[2]) + float(match[3].replace(",", "."))


def read_seconds(table: TextTable, index: int, role: str) -> list[float]:
    """Read a column in its heading's unit. Only an onset may not be missing."""
    cells = table.column(index)
    if all(_CLOCK.fullmatch(cell) for cell in cells):
        return list(map(_since_midnight, cells))
    if role != ONSET:
        cells = ["0" if cell.lower() in MISSING else cell for cell in cells]
    unit = match[1] if (match := re.fullmatch(role, table.names[index])) else ""
    scale = next(value for names, value in _SECONDS_IN.items() if re.fullmatch(names, unit))
    return [scale * value for value in parse_column(table.path, table.rows, cells)]


def _read_onsets(table: TextTable, index: int) -> tuple[list[float], Start | None]:
    """Count times such as 23:10:00 from the first, which becomes the start."""
    onsets, first = read_seconds(table, index, ONSET), "".join(table.column(index)[:1])
    elapsed = first.startswith(("0+", "1970-01-01")) or "elapsed" in table.names[index]
    if elapsed or not _CLOCK.fullmatch(first):
        return onsets, None
    clock = (datetime.min + timedelta(seconds=onsets[0])).time()
    bare = bool(re.fullmatch(r"[\d:.,]+", first)) and "clock" not in table.names[index]
    start = Start(clock=clock, may_be_elapsed=bare)
    return (np.unwrap(onsets, period=DAY) - onsets[0]).tolist(), start


def _length(cell: str, end: float, begin: float, zero: float) -> float:
    """Luna writes ``+30`` for a duration in the stop column, and ``...`` for until the next."""
    if cell.startswith("+") or cell.lower() in MISSING:
        return end
    return (end - zero - begin) % DAY if _CLOCK.fullmatch(cell) else end - begin
