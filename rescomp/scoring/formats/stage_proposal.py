"""Proposing what a whole table of stages means."""

import re
from collections import Counter
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import zip_longest

import numpy as np

from rescomp.errors import RescompError
from rescomp.scoring.formats.document import Document
from rescomp.scoring.formats.epoch_tables import (
    likeliest,
    note_columns,
    probability_columns,
    tick_columns,
)
from rescomp.scoring.formats.event_proposal import channel_column
from rescomp.scoring.formats.stage_column import stage_column
from rescomp.scoring.names import stage_named
from rescomp.scoring.rows import Tally
from rescomp.stages import Stage
from rescomp.tables.cells import Row, composed, parse_number
from rescomp.tables.description import TIMES
from rescomp.tables.guessing import counts_up
from rescomp.tables.layout import Layout, Numbering
from rescomp.tables.proposing import propose_times, verdicts
from rescomp.tables.table import (
    CHANNEL,
    DURATION,
    EPOCH,
    LABEL,
    MISSING,
    ONSET,
    SCORER,
    STAGE,
    STOP,
    TextTable,
)
from rescomp.tables.times import Ruler, Times, read_times, split_untimed

_LONGEST_EVENT = 3.99  # seconds; only epochs that follow on each other are ever this short
_TOTAL = r"min(utes)?|percent\w*|count|total\w*"


@dataclass(frozen=True)
class StageProposal:
    """How to read a table of stages, for every night in it.

    ``chances`` are the columns of probabilities, and ``tally`` counts a whole study's codes. A
    table without times may have a column of ``epoch_numbers``, and columns that are ``ticked`` or
    ``noted``. The headings of the ``ignored`` columns stand for no role.
    """

    layout: Layout
    chances: dict[int, Stage]
    ignored: frozenset[int]
    epoch_numbers: int | None = None
    ticked: tuple[int, ...] = ()
    noted: tuple[int, ...] = ()
    tally: Tally | None = None


def propose_stages(
    document: Document, table: TextTable, layout: Layout, ruler: Ruler
) -> StageProposal | None:
    """Complete the described ``layout``. Return None if the table is no hypnogram."""
    layout, column = _with_chosen_scorer(document, table, layout)
    table = scorers_rows(document, table, layout)
    chances = probability_columns(table)
    if layout.get("stage") is None:
        guess = stage_column(table, column, document.names, {*layout.columns.values(), *chances})
        if guess is not None:
            layout = replace(layout, columns={**layout.columns, "stage": guess})
    if (index := layout.get("stage")) is not None:
        table = _without_rounded_times(_without_other_durations(table, index), layout)
        table, _ = stage_rows(table, layout)
    if not table.rows or (index is None and not chances):
        return None
    layout = propose_times(table, layout, tuple(chances))
    if index is not None and "stage" not in layout.given and column == "auto":
        answers = verdicts(
            table, lambda night: _lists_other_things(night, index, read_times(night, layout, ruler))
        )
        if answers and answers[0]:
            return None
    numbers = _epoch_numbers(table, layout)
    if numbers is not None and not layout.columns.keys() & set(TIMES):
        from_zero = 0 in map(parse_number, set(table.column(numbers)))
        layout = replace(layout, numbering=Numbering(0 if from_zero else 1))
    skipped = {*layout.used, channel_column(table)}
    return StageProposal(
        layout=layout,
        chances=chances,
        ignored=table.ignored,
        epoch_numbers=numbers,
        ticked=tick_columns(table, skipped),
        noted=note_columns(table, skipped),
        tally=_tally(document, table, index, chances),
    )


def scorers_rows(document: Document, table: TextTable, layout: Layout) -> TextTable:
    """Keep the rows of the scorer whom the user chose, if they chose one."""
    if layout.chosen_scorer is None:
        return table
    column = layout.columns["scorer"]
    rows = [row for row in table.rows if row.cell(column).lower() == layout.chosen_scorer]
    return replace(table, rows=rows)


def stage_rows(table: TextTable, layout: Layout) -> tuple[TextTable, list[Row]]:
    """Drop the rows that are known to be no stage. Those without an onset are returned too."""
    index = layout.columns["stage"]
    if len(table.names) == 1:  # Lights off and on may stand between epochs, or for one
        lights = [row.line for row in table.rows if row.cells[0].lower().startswith("lights")]
        if len(lights) <= 2:
            rows = [row for row in table.rows if row.line not in lights]
            return replace(table, rows=rows, doubtful_lines=(*table.doubtful_lines, *lights)), []
    if "onset" not in layout.given and table.find(ONSET) is None:
        return table, []
    table, untimed = split_untimed(table, layout)
    label = layout.names[0][0] if layout.names else table.find(LABEL)
    if label is None or label == index:
        return table, untimed
    rows = [
        row
        for row in table.rows
        if row.cell(index).lower() not in MISSING or row.cell(label).lower() in MISSING
    ]
    return replace(table, rows=rows), untimed


def _with_chosen_scorer(
    document: Document, table: TextTable, layout: Layout
) -> tuple[Layout, str | int]:
    """The user's choice of column may instead name a scorer, in a column of scorers' names.

    Returns the layout, and the choice of column that is left: "auto" if it named a scorer.
    """
    column = layout.columns.get("scorer", table.find(SCORER))
    wanted = composed(str(document.column)).lower()
    is_scorer = column is not None and wanted in map(str.lower, table.column(column))
    if column is None or not is_scorer or (wanted.isdecimal() and "scorer" not in layout.given):
        return layout, document.column
    layout = replace(layout, columns={**layout.columns, "scorer": column}, chosen_scorer=wanted)
    return layout, "auto"


def _without_rounded_times(table: TextTable, layout: Layout) -> TextTable:
    """Ignore a column of times such as 23:01 beside epoch numbers: it is too coarse for onsets."""
    onset = table.find(ONSET)
    if onset is None or table.find(EPOCH) is None or layout.unit or "onset" in layout.given:
        return table
    is_rounded = re.fullmatch(r"\d\d?:\d\d", table.rows[0].cell(onset))
    return _ignoring(table, [onset]) if is_rounded else table


def _without_other_durations(table: TextTable, index: int) -> TextTable:
    """Ignore a column such as Event Duration, unless the stages themselves are the events."""
    if "event" in table.names[index]:
        return table
    event_durations = [
        column
        for column, name in enumerate(table.names)
        if name.startswith("event") and re.fullmatch(DURATION, name)
    ]
    return _ignoring(table, event_durations)


def _ignoring(table: TextTable, columns: list[int]) -> TextTable:
    return replace(table, ignored=frozenset({*table.ignored, *columns}))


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


def _epoch_numbers(table: TextTable, layout: Layout) -> int | None:
    """Return the column that numbers the epochs. One that runs on through all nights does not."""
    if (headed := table.find(EPOCH)) is not None:
        return headed
    as_one_night = replace(table, owner=None)
    for column in range(len(table.names)):
        if column in layout.used or not counts_up(table, column):
            continue
        if len(table.nights) == 1 or not counts_up(as_one_night, column):
            return column
    return None


def _tally(
    document: Document, table: TextTable, index: int | None, chances: dict[int, Stage]
) -> Tally | None:
    """Count the values of all the nights that have codes, since one coding holds for them all."""
    if index is None or len(table.nights) < 2:
        return None
    tally: Tally = Counter()
    for night in table.nights:
        values: dict[str, Stage | int] = {}
        for cell in set(night.column(index)):
            with suppress(RescompError):  # which its own night is refused for
                values[cell] = document.names.value("", cell)
        if any(isinstance(value, int) for value in values.values()):
            likely = likeliest(night, chances) if chances else []
            pairs = zip_longest(night.column(index), likely)
            tally.update((values[cell], stage) for cell, stage in pairs if cell in values)
    return tally
