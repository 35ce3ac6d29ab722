"""Plain lists and typed tables. Every row is a stage, a known non-stage or an error."""

import re
from collections import Counter
from dataclasses import replace
from itertools import pairwise

import numpy as np

from rescomp.errors import RescompError
from rescomp.recordings.recording import Annotation
from rescomp.scoring.cells import parse_number
from rescomp.scoring.document import Document, Format, by_number
from rescomp.scoring.events import scoring_from_events
from rescomp.scoring.names import kind_named, legend_in
from rescomp.scoring.scoring import Events, Scoring
from rescomp.scoring.stage_column import stage_column
from rescomp.scoring.tables import (
    CHANNEL,
    EPOCH,
    LABEL,
    MISSING,
    ONSET,
    REMARK,
    STAGE,
    TextTable,
    read_table,
)
from rescomp.scoring.times import Times, counts_up, read_times
from rescomp.stages import Stage

_LONGEST_EVENT = 3.99  # seconds; only epochs that follow on each other are ever this short


def stages_of(document: Document, table: TextTable) -> Scoring | None:
    index = stage_column(document, table) if table.rows else None
    if index is None:
        return None
    table = _without_other_rows(document, table, index)
    times = read_times(table, skip=[index]) if table.rows else None
    if not table.rows or _lists_other_things(table, index, times):
        return None
    source, names, cells = str(table.path), document.names, table.column(index)
    mixed = any(map(names.is_scored, set(cells))) and not re.fullmatch(STAGE, table.names[index])
    if times and mixed:
        items = list(map(Annotation, times.onsets, times.durations, cells))
        scoring = scoring_from_events(source, Events(items), names, certain=True)
    else:
        meaning: dict[str, Stage | int] = {}
        for row, cell in zip(table.rows, cells, strict=True):
            if cell not in meaning:
                meaning[cell] = names.value(table.where(row), cell)
        scoring = Scoring(source=source, values=[meaning[cell] for cell in cells])
        if times:
            scoring = replace(scoring, onsets=times.onsets, durations=times.durations)
    if scoring is None:
        return None
    scoring = replace(scoring, coding=legend_in("\n".join(table.notes)))
    if times is None:
        return replace(_by_epoch(table, index, scoring), format="a list of epochs")
    staged = (
        t for t, cell in zip(times.onsets, cells, strict=True) if not mixed or names.is_scored(cell)
    )
    if times.may_be_ends and any(a > b for a, b in pairwise(staged)):
        raise RescompError(
            f"{source}: its times do not rise, so they may be durations; "
            "head the column onset or duration"
        )
    return replace(
        scoring, origin=times.origin, may_be_ends=times.may_be_ends, format="a table of times"
    )


def events_of(table: TextTable) -> Events | None:
    """Read rows with an onset, named by the column that is headed so or else is text."""
    title = "\n".join(table.notes)
    table = _without_untimed(table)
    if not table.rows:
        return Events([], None, title) if any(table.names) or title.startswith("[") else None
    times = read_times(table)
    if times is None or (table.find(ONSET) is None and any(table.names) and times.onsets[0] == 0):
        return None
    channel = table.find(CHANNEL)
    wordy = [i for i in range(len(table.names)) if i != channel and not table.is_numeric(i)]
    wordy = [i for i in wordy if not re.fullmatch(f"{STAGE}|{REMARK}", table.names[i])]
    texts = [[row.cell(i) for i in wordy] for row in table.rows]
    named = table.find(r"trialtype|type|description|annotation|event|class|label|name")
    items = []
    for row, onset, duration, cells in zip(
        table.rows, times.onsets, times.durations, texts, strict=True
    ):
        text = next(filter(kind_named, cells), "" if named is None else row.cell(named))
        label = "" if channel is None or row.cell(channel) in MISSING else row.cell(channel)
        items.append(Annotation(onset, duration, f"{text}@@{label}"))
    return Events(items, times.origin, title)


def _without_untimed(table: TextTable) -> TextTable:
    """BIDS allows an onset of n/a, for a note about the whole night."""
    if (onset := table.find(ONSET)) is None:
        return table
    return replace(table, rows=[row for row in table.rows if row.cell(onset).lower() != "n/a"])


def _without_other_rows(document: Document, table: TextTable, index: int) -> TextTable:
    """Drop the rows that are known to be no stage: untimed notes, and other kinds of event."""
    if (onset := table.find(ONSET)) is None:
        return table
    for row in table.rows:
        cell = row.cell(index)
        staged = document.names.is_scored(cell) or parse_number(cell) is not None
        if staged and row.cell(onset).lower() == "n/a" and re.fullmatch(STAGE, table.names[index]):
            raise RescompError(f"{table.where(row)}: this stage has no onset; give it one")
    table, label = _without_untimed(table), table.find(LABEL)
    if label in (None, index):
        return table
    rows = [
        row
        for row in table.rows
        if row.cell(index).lower() not in MISSING or row.cell(label or 0).lower() in MISSING
    ]
    return replace(table, rows=rows)


def _lists_other_things(table: TextTable, index: int, times: Times | None) -> bool:
    """Spot a summary by channel, events with the stage that each fell in, and triggers."""
    if times is None:
        channel = table.find(CHANNEL)
        return channel is not None and table.find(EPOCH) is None
    longest = max(times.durations)
    if table.names[index] == "value" and table.is_numeric(index):
        return longest <= _LONGEST_EVENT
    gaps = np.diff(times.onsets) - times.durations[:-1]
    apart = not gaps.size or np.median(np.abs(gaps)) > 0.01
    regular = gaps.size > 1 and np.ptp(gaps) < 0.01  # a mark of one sample at each epoch's start
    other = table.find(LABEL) not in (None, index) or table.find(CHANNEL) is not None
    return 0 < longest <= _LONGEST_EVENT and apart and other and not regular


def _by_epoch(table: TextTable, index: int, scoring: Scoring) -> Scoring:
    """Leave the epochs that a numbered table skips unscored. Numbers start at 0 or else at 1."""
    others = [i for i in range(len(table.names)) if i != index]
    column = table.find(EPOCH)
    if column is None:
        column = next((i for i in others if counts_up(table, i)), None)
    if column is None:
        _refuse_unread_times(table, others)
        return replace(scoring, doubtful_lines=table.doubtful_lines)
    numbers = table.numbers(column)
    if len(set(numbers)) < len(numbers) or not all(n.is_integer() for n in numbers):
        raise RescompError(
            f"{table.path}: its epoch numbers are not distinct whole numbers; correct them"
        )
    numbered = dict(zip(map(int, numbers), scoring.values, strict=True))
    values = by_number(scoring.source, numbered, int(0 not in numbered), Stage.UNSCORED)
    if not (skipped := len(values) - len(numbers)):
        return replace(scoring, values=values)
    repeats = sum(a == b for a, b in pairwise(scoring.values))
    if max(numbers) - min(numbers) >= len(numbers) and not repeats:
        raise RescompError(
            f"{table.path}: it may list only the changes of stage, or else skips unscored epochs; "
            "list every epoch, or give the columns onset and duration in seconds"
        )
    note = f"{skipped} of its {len(values)} epochs are not listed, so unscored"
    return replace(scoring, values=values, notes=(note,))


def _refuse_unread_times(table: TextTable, columns: list[int]) -> None:
    """Rows are not epochs if another column gives them different lengths."""
    for i in columns:
        cells = Counter(table.column(i))
        timelike = sum(n for c, n in cells.items() if re.fullmatch(r"\d+ ?[:-] ?\d+", c))
        values = {parse_number(cell) or 0 for cell in cells}
        lengths = not table.names[i] and len(values) > 1 and all(v and v % 10 == 0 for v in values)
        if 2 * timelike > len(table.rows) or lengths:
            raise RescompError(
                f"{table.path}: column {i + 1} seems to hold times, but not of a kind that is "
                "clear; give the columns onset and duration in seconds"
            )


FORMAT = Format(
    "plain text",
    lambda document: True,
    lambda document: stages_of(document, read_table(document)),
    lambda document: events_of(read_table(document)),
)
