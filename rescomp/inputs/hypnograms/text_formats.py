"""Hypnograms in text: a stage for each epoch, or a table of timed stages among other events."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from rescomp.errors import RescompError
from rescomp.inputs.hypnograms.scoring import (
    Scoring,
    scoring_from_events,
    stage_named,
    stage_or_code,
    unknown_stage,
)
from rescomp.inputs.recording import Annotation
from rescomp.inputs.tables import (
    EPOCH,
    LABEL,
    ONSET,
    STAGE,
    TextTable,
    Times,
    counts_up,
    read_table,
    read_times,
)
from rescomp.inputs.text import MAX_LINES, Row, parse_number
from rescomp.stages import Stage

_LUNA_EPOCHS = re.compile(r"\be:(?:(\d{1,3}):)?(\d{1,6})([\t ]+)(?:\.(?!\S)|e:(?:\d+:)?(\d{1,6}))")
_LONGEST_EVENT = 3.99  # seconds; no epoch in a table of events is this short


def scoring_from_text(path: Path, text: str) -> Scoring | None:
    table = read_table(path, _LUNA_EPOCHS.sub(_luna_seconds, text))
    if len(table.rows) == 1 and len(table.rows[0].cells) > 8:  # the whole night on one line
        line, cells = table.rows[0]
        table = replace(table, names=[""], rows=[Row(line, [cell]) for cell in cells if cell])
    index = _stage_column(table) if table.rows else None
    if index is None:
        return None
    times, cells = read_times(table, skip=[index]), table.column(index)
    if (
        times
        and 0 < max(times.durations) <= _LONGEST_EVENT
        and table.find(LABEL) not in (None, index)
    ):
        return None  # spindles and the like, each with the stage that it fell in
    named = any(map(_is_scored, set(cells)))
    if times and named and not re.fullmatch(STAGE, table.names[index]):
        return _among_events(table, cells, times)
    lines = zip(table.rows, cells, strict=True)
    values = [stage_or_code(f"{path}, line {row.line}", cell) for row, cell in lines]
    dreams = any(re.fullmatch(r"\[hypnogram\w*\]", note.strip().lower()) for note in table.notes)
    coding = _legend(table.notes) or ("dreams" if dreams else None)
    scoring = Scoring(source=str(path), values=values, epoch=5 if dreams else None, coding=coding)
    if times is None:
        return replace(scoring, values=_by_epoch_number(table, index, values))
    return replace(scoring, onsets=times.onsets, durations=times.durations, start=times.start)


def _luna_seconds(match: re.Match[str]) -> str:
    """Turn Luna's ``e:5 .`` or ``e:20:5 e:20:7`` into a start and a stop."""
    length, first, space, last = int(match[1] or 30), int(match[2]), match[3], match[4]
    return f"{(first - 1) * length}{space}{int(last or first) * length}"


def _is_scored(cell: str) -> bool:
    return stage_named(cell) not in (None, Stage.UNSCORED)


def _stage_column(table: TextTable) -> int | None:
    """Prefer the column that names stages, and then the one that can only be their codes."""
    columns = {i: table.column(i) for i in range(len(table.names))}
    counts = {i: sum(map(_is_scored, cells)) for i, cells in columns.items()}
    headed = [i for i, name in enumerate(table.names) if re.fullmatch(STAGE, name)]
    named = [i for i in columns if counts[i] and 2 * counts[i] > max(counts.values())]
    if not named:
        headed = [i for i in headed if i in table.numeric_columns()]
    for options, read in ((named, stage_named), (headed, parse_number)):
        if len({tuple(map(read, columns[i])) for i in options}) > 1:
            raise RescompError(
                f"{table.path}: columns {' and '.join(str(i + 1) for i in options)} give "
                "different stages; keep one of them"
            )
        if options:
            return options[0]
    numeric = table.numeric_columns()
    if any(table.names):
        wordy = len(numeric) < sum(map(any, columns.values()))
        if table.find(ONSET) is not None and (wordy or table.find("value") is not None):
            return None  # a table of other events, whose numbers are triggers
        numeric = [i for i in numeric if re.fullmatch(LABEL, table.names[i])]
    elif any(any(cells) for i, cells in columns.items() if i not in numeric):
        return None
    if not numeric:
        return None
    codes = [value for value in map(parse_number, columns[numeric[-1]]) if value is not None]
    whole = 2 * sum(code.is_integer() for code in codes) > len(codes)
    return numeric[-1] if whole or len(columns) == 1 else None


def _among_events(table: TextTable, names: list[str], times: Times) -> Scoring | None:
    """Ignore other events, unless one fits exactly among the stages: that is a stage."""
    events = list(map(Annotation, times.onsets, times.durations, names))
    stages = [event for event in events if stage_named(event.text) is not None]
    onsets = {round(event.onset, 1) for event in stages}
    stops = {round(event.onset + event.duration, 1) for event in stages}
    lengths = {event.duration for event in stages} - {0}
    for row, event in zip(table.rows, events, strict=True):
        begin, end = round(event.onset, 1), round(event.onset + event.duration, 1)
        fits = (begin in stops) + (end in onsets) + (event.duration in lengths)
        fills = fits >= 2 and begin not in onsets and end not in stops
        # With no durations anywhere, a short unknown word would silently extend the last stage.
        doubtful = fills if lengths else len(event.text) < 4
        if doubtful and stage_named(event.text) is None:
            raise unknown_stage(f"{table.path}, line {row.line}", event.text)
    return scoring_from_events(str(table.path), events, times.start, certain=True)


def _by_epoch_number(table: TextTable, index: int, values: list[Stage | int]) -> list[Stage | int]:
    """Leave the epochs that a numbered table skips unscored. Numbers start at 0 or else at 1."""
    column = table.find(EPOCH)
    if column is None and index > 0 and counts_up(table, 0):
        column = 0
    if column is None:
        return values
    numbers = np.array(table.numbers(column))
    first = 0 if numbers.min() == 0 else 1
    places = np.clip(numbers - first, -1, MAX_LINES).astype(int)
    if (
        not np.array_equal(places + first, numbers)
        or places.min() < 0
        or len(set(places)) < len(places)
    ):
        raise RescompError(
            f"{table.path}: its epoch numbers are not distinct whole numbers from 0 to "
            f"{MAX_LINES}; correct them"
        )
    by_place = dict(zip(places.tolist(), values, strict=True))
    return [by_place.get(place, Stage.UNSCORED) for place in range(places.max() + 1)]


def _legend(notes: list[str]) -> str | None:
    """Read a coding that the file spells out, as in ``# 0: Wake, 1: N1`` or ``W=0, N1=1``."""
    text = "\n".join(notes)[:5000]
    code_first = re.findall(r"(?<![\w.])(-?\d{1,2}) ?[:=] ?((?:stage )?[\w?]+)", text, re.I)
    name_first = [pair[::-1] for pair in re.findall(r"([\w?]+) ?[:=] ?(-?\d{1,2})\b", text)]
    for pairs in (code_first, name_first):
        known = {int(code): stage for code, name in pairs if (stage := stage_named(name))}
        if len(known) >= 3:
            return ",".join(f"{code}={stage}" for code, stage in known.items())
    return None
