"""Hypnograms in text: a stage for each epoch, or a table of timed stages among other events."""

import re
from dataclasses import replace
from itertools import accumulate
from pathlib import Path

import numpy as np

from rescomp.errors import RescompError
from rescomp.recordings.recording import Annotation
from rescomp.scoring.cells import MAX_LINES, Row, parse_number
from rescomp.scoring.events import scoring_from_events
from rescomp.scoring.scoring import (
    Scoring,
    stage_named,
    stage_or_code,
)
from rescomp.scoring.tables import (
    CHANNEL,
    DURATION,
    EPOCH,
    LABEL,
    MISSING,
    ONSET,
    STAGE,
    TextTable,
    Times,
    counts_up,
    read_seconds,
    read_table,
    read_times,
)
from rescomp.stages import Stage

_LUNA_EPOCHS = re.compile(r"\be:(?:(\d{1,3}):)?(\d{1,6})([\t ]+)(?:\.(?!\S)|e:(?:\d+:)?(\d{1,6}))")
_CODES = set(range(-9, 20))
_LONGEST_EVENT = 3.99  # seconds; no epoch in a table of events is this short


def scoring_from_text(path: Path, text: str) -> Scoring | None:
    table = read_table(path, _LUNA_EPOCHS.sub(_luna_seconds, text))
    if len(table.rows) == 1 and len(table.rows[0].cells) > 8:  # the whole night on one line
        line, cells = table.rows[0]
        table = replace(table, names=[""], rows=[Row(line, [cell]) for cell in cells if cell])
    index = _stage_column(table) if table.rows else None
    if index is None:
        return None
    if table.find(LABEL) not in (None, index) and table.find(ONSET) is not None:
        staged = zip(table.rows, table.column(index), strict=True)
        table = replace(table, rows=[row for row, cell in staged if cell.lower() not in MISSING])
    times, cells = read_times(table, skip=[index]) or _end_to_end(table), table.column(index)
    if _lists_other_things(table, index, times):
        return None
    if times and any(map(_is_scored, set(cells))) and not re.fullmatch(STAGE, table.names[index]):
        events = map(Annotation, times.onsets, times.durations, cells)
        return scoring_from_events(str(path), events, times.start, certain=True)
    lines = zip(table.rows, cells, strict=True)
    values = [stage_or_code(f"{path}, line {row.line}", cell) for row, cell in lines]
    dreams = any(re.fullmatch(r"\[hypnogram\w*\]", note.strip().lower()) for note in table.notes)
    coding = _legend(table.notes) or ("dreams" if dreams else None)
    scoring = Scoring(source=str(path), values=values, epoch=5 if dreams else None, coding=coding)
    if times is None:
        return _by_epoch_number(table, index, scoring)
    return replace(scoring, onsets=times.onsets, durations=times.durations, start=times.start)


def _lists_other_things(table: TextTable, index: int, times: Times | None) -> bool:
    """Spot a summary by channel, events with the stage that each fell in, and triggers."""
    if times is None:
        return table.find(CHANNEL) is not None
    longest = max(times.durations)
    if table.names[index] == "value" and index in table.numeric_columns():
        return longest <= _LONGEST_EVENT
    return table.find(LABEL) not in (None, index) and 0 < longest <= _LONGEST_EVENT


def _end_to_end(table: TextTable) -> Times | None:
    """Read durations that have no onsets."""
    if (column := table.find(DURATION)) is None:
        return None
    durations = read_seconds(table, column, DURATION)
    return Times([0, *accumulate(durations[:-1])], durations)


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
    options = [i for i in columns if counts[i] and 2 * counts[i] > max(counts.values())]
    read = stage_named if options else parse_number
    options = options or _code_columns(table)
    for row in zip(*(columns[i] for i in options), strict=True):
        if len(set(map(read, row)) - {None, Stage.UNSCORED}) > 1:
            raise RescompError(
                f"{table.path}: columns {' and '.join(str(i + 1) for i in options)} give "
                "different stages; keep one of them"
            )
    # Of two that agree, the one with other events in it shows which rows are stages.
    return min(options, key=counts.__getitem__, default=None)


def _code_columns(table: TextTable) -> list[int]:
    numeric = table.numeric_columns()
    wordy = any(any(table.column(i)) for i in range(len(table.names)) if i not in numeric)
    if any(table.names):
        if headed := [i for i in numeric if re.fullmatch(STAGE, table.names[i])]:
            return headed
        if table.find(ONSET) is not None and (wordy or table.find(DURATION) is None):
            return []  # a table of other events, whose numbers are triggers
        numeric = [i for i in numeric if re.fullmatch(LABEL, table.names[i])]
    elif wordy:
        return []
    if len(table.names) == 1:
        return numeric
    codes = {i: set(map(parse_number, table.column(i))) - {None} for i in numeric}
    small = [i for i in numeric if codes[i] and codes[i] <= _CODES and not counts_up(table, i)]
    # A column with one or two values is more likely a flag or a duration.
    return [i for i in small if len(codes[i]) > 2] or small[-1:]


def _by_epoch_number(table: TextTable, index: int, scoring: Scoring) -> Scoring:
    """Leave the epochs that a numbered table skips unscored. Numbers start at 0 or else at 1."""
    counting = (i for i in table.numeric_columns() if i != index and counts_up(table, i))
    column = next(counting, None) if table.find(EPOCH) is None else table.find(EPOCH)
    if column is None:
        return replace(scoring, blank_lines=table.blank_lines)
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
    by_place = dict(zip(places.tolist(), scoring.values, strict=True))
    values = [by_place.get(place, Stage.UNSCORED) for place in range(places.max() + 1)]
    note = f"{len(values) - len(places)} of its {len(values)} epochs are not listed, so unscored"
    return replace(scoring, values=values, notes=(note,) if len(values) > len(places) else ())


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
