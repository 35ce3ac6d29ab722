"""Plain lists and typed tables. Every row is a stage, a known non-stage or an error."""

import re
from collections import Counter
from dataclasses import replace
from itertools import pairwise

import numpy as np

from rescomp.errors import RescompError
from rescomp.recordings.recording import Annotation
from rescomp.scoring.formats.document import Document, Format, by_number
from rescomp.scoring.formats.event_tables import annotations_of, epoch_notes, events_of
from rescomp.scoring.formats.picking import scoring_from_events
from rescomp.scoring.formats.stage_column import stage_column
from rescomp.scoring.names import Names, legend_in, stage_named
from rescomp.scoring.rows import Events, Scoring
from rescomp.stages import Stage
from rescomp.tables.cells import parse_number
from rescomp.tables.moments import parse_moment
from rescomp.tables.table import (
    CHANNEL,
    DURATION,
    EPOCH,
    LABEL,
    MISSING,
    ONSET,
    STAGE,
    STOP,
    TextTable,
)
from rescomp.tables.times import Times, counts_up, read_times, split_untimed, stated_origin

_LONGEST_EVENT = 3.99  # seconds; only epochs that follow on each other are ever this short
_TOTAL = r"min(utes)?|percent\w*|count|total\w*"


def stages_of(document: Document, table: TextTable) -> Scoring | None:
    index = stage_column(document, table) if table.rows else None
    if index is None:
        return None
    table = _without_other_rows(document, _without_other_durations(table, index), index)
    times = read_times(table, skip=[index]) if table.rows else None
    if not table.rows or _lists_other_things(table, index, times):
        return None
    source, names, cells = str(table.path), document.names, table.column(index)
    _refuse_doubtful_labels(table, cells, names)
    mixed = any(map(names.is_scored, set(cells)))
    if times and mixed:
        items = list(map(Annotation, times.onsets, times.durations, cells))
        headed = bool(re.fullmatch(STAGE, table.names[index]))
        scoring = scoring_from_events(
            source, Events(items), names, certain=True, only_stages=headed
        )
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
    scoring = _with_notes(scoring, "\n".join(table.notes)[:5000], document)
    if times is None:
        return replace(_by_epoch(table, index, scoring), format="a list of epochs")
    if times.origin and any(c.endswith("Z") and parse_moment(c) for c in table.rows[0].cells):
        scoring = replace(
            scoring, notes=("its times are UTC; so are the recording's, unless it names its zone",)
        )
    staged = (
        t for t, cell in zip(times.onsets, cells, strict=True) if not mixed or names.is_scored(cell)
    )
    if times.may_be_ends and any(a > b for a, b in pairwise(staged)):
        raise RescompError(
            f"{source}: its times do not rise, so they may be durations; "
            "head the column onset or duration"
        )
    return replace(
        scoring,
        origin=times.origin or scoring.origin,
        may_be_ends=times.may_be_ends,
        format="a table of times",
    )


def _with_notes(scoring: Scoring, notes: str, document: Document) -> Scoring:
    """Take the coding and the start that the lines above the data may state."""
    coding = legend_in(notes)
    named = {document.names.stage(word) for word in re.findall(r"\w{2,}", notes)} - {None}
    coded = any(isinstance(value, int) for value in scoring.values)
    if coded and not coding and document.coding == "auto" and len(named) >= 4:
        raise RescompError(
            f"{scoring.source}: the lines on top seem to explain its codes, but not clearly; "
            "give them with --stage-coding, as in '0=W,1=N1,2=N2,3=N3,4=R'"
        )
    return replace(scoring, coding=coding, origin=stated_origin(notes))


def _refuse_doubtful_labels(table: TextTable, cells: list[str], names: Names) -> None:
    """Some labels are unscored in one laboratory and a stage in the next."""
    counts = Counter(cell.lower() for cell in cells)
    stages = {names.stage(cell) for cell in counts}
    for label, stage in (("a", Stage.W), ("l", Stage.N2)):
        if (
            label not in names.own
            and stage not in stages
            and counts[label] > max(len(cells) / 10, 1)
        ):
            raise RescompError(
                f"{table.path}: {label.upper()!r} may be unscored, or else {stage}; say which, "
                f"as in --stage-coding '{label.upper()}={stage}'"
            )
    if counts[""] > len(cells) / 4 and not any(a and a == b for a, b in pairwise(cells)):
        raise RescompError(
            f"{table.path}: its empty cells may be unscored, or mean 'as above'; fill them in"
        )
    if cells[0] == "0" and Stage.W in stages and not any(map(str.isdigit, cells[1:])):
        raise RescompError(
            f"{table.where(table.rows[0])}: this 0 may be a heading or an epoch; "
            "remove it, or write W"
        )


def _without_other_durations(table: TextTable, index: int) -> TextTable:
    """A column Event Duration times the stages only if they are the events."""
    if "event" in table.names[index]:
        return table
    own = [name.startswith("event") and re.fullmatch(DURATION, name) for name in table.names]
    pairs = zip(table.headings, own, strict=True)
    return replace(table, headings=[f"other {name}" if other else name for name, other in pairs])


def _without_other_rows(document: Document, table: TextTable, index: int) -> TextTable:
    """Drop the rows that are known to be no stage: untimed notes, and other kinds of event."""
    if len(table.names) == 1:  # Lights off and on may stand between epochs, or for one
        lights = [row.line for row in table.rows if row.cells[0].lower().startswith("lights")]
        if len(lights) <= 2:
            rows = [row for row in table.rows if row.line not in lights]
            return replace(table, rows=rows, doubtful_lines=(*table.doubtful_lines, *lights))
    if (onset := table.find(ONSET)) is None:
        return table
    if table.find(EPOCH) is not None and re.fullmatch(r"\d\d?:\d\d", table.rows[0].cell(onset)):
        return replace(
            table, headings=["" if i == onset else h for i, h in enumerate(table.headings)]
        )
    table, untimed = split_untimed(table)
    for row in untimed:
        cell = row.cell(index)
        staged = document.names.is_scored(cell) or parse_number(cell) is not None
        if staged and re.fullmatch(STAGE, table.names[index]):
            raise RescompError(f"{table.where(row)}: this stage has no onset; give it one")
    label = table.find(LABEL)
    if label in (None, index):
        return table
    rows = [
        row
        for row in table.rows
        if row.cell(index).lower() not in MISSING or row.cell(label or 0).lower() in MISSING
    ]
    return replace(table, rows=rows)


def _lists_other_things(table: TextTable, index: int, times: Times | None) -> bool:
    """Spot a summary by channel or stage, events with the stage that each fell in, and triggers."""
    if times is None:
        once_each = len(set(table.column(index))) == len(table.rows)
        totals = once_each and table.find(_TOTAL) is not None
        return (totals or table.find(CHANNEL) is not None) and table.find(EPOCH) is None
    longest = max(times.durations)
    if table.names[index] == "value" and table.is_numeric(index):
        return longest <= _LONGEST_EVENT
    if table.find(ONSET) is None and table.find(DURATION) is not None and table.find(STOP) is None:
        return len(set(table.column(index))) == len(table.rows) > 3  # the minutes of each stage
    steps = np.diff(times.onsets)
    apart = not steps.size or np.median(np.abs(steps - times.durations[:-1])) > 0.01
    on_epochs = np.minimum(np.abs((steps + 1) % 4 - 1), np.abs((steps + 1) % 5 - 1)) < 0.02
    if not apart or (steps.size > 1 and on_epochs.mean() > 0.7):
        return False
    label = table.find(LABEL)
    if label is not None and label != index:
        return not any(map(stage_named, set(table.column(label)) - {""}))
    return 0 < longest <= _LONGEST_EVENT and bool(re.fullmatch(STAGE, table.names[index]))


def _by_epoch(table: TextTable, index: int, scoring: Scoring) -> Scoring:
    """Leave the epochs that a numbered table skips unscored. Numbers start at 0 or else at 1."""
    others = [i for i in range(len(table.names)) if i != index]
    column = table.find(EPOCH)
    if column is None:
        column = next((i for i in others if counts_up(table, i)), None)
    if column is None:
        _refuse_unread_times(table, others)
        notes = epoch_notes(table, index, range(len(table.rows)))
        return replace(scoring, doubtful_lines=table.doubtful_lines, epoch_notes=notes)
    numbers = table.numbers(column)
    if len(set(numbers)) < len(numbers) or not all(n.is_integer() for n in numbers):
        raise RescompError(
            f"{table.path}: its epoch numbers are not distinct whole numbers; correct them"
        )
    numbered = dict(zip(map(int, numbers), scoring.values, strict=True))
    first = int(0 not in numbered)
    values = by_number(scoring.source, numbered, first, Stage.UNSCORED)
    scoring = replace(scoring, epoch_notes=epoch_notes(table, index, [n - first for n in numbered]))
    if not (skipped := len(values) - len(numbers)):
        return replace(scoring, values=values)
    repeats = sum(a == b for a, b in pairwise(scoring.values))
    if max(numbers) - min(numbers) >= len(numbers) and (
        not repeats or 2 * repeats < len(numbers) <= skipped
    ):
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
        each_epoch = 2 * sum(n for n in cells.values() if n == 2) > len(table.rows)  # two a minute
        if (2 * timelike > len(table.rows) and not each_epoch) or lengths:
            raise RescompError(
                f"{table.path}: column {i + 1} seems to hold times, but not of a kind that is "
                "clear; give the columns onset and duration in seconds"
            )


FORMAT = Format(
    "plain text",
    lambda document: True,
    lambda document: stages_of(document, document.table),
    lambda document: events_of(document.table),
    lambda document: annotations_of(document.table),
)
