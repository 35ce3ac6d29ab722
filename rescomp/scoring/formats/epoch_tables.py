"""What stands beside the stages in a table of epochs: notes, ticks, probabilities."""

import re
from collections.abc import Collection, Sequence
from typing import NamedTuple

import numpy as np

from rescomp.recordings.recording import Annotation
from rescomp.scoring.names import stage_named
from rescomp.stages import Stage
from rescomp.tables.cells import parse_number
from rescomp.tables.table import (
    DURATION,
    EPOCH,
    LABEL,
    MISSING,
    ONSET,
    REMARK,
    STAGE,
    STOP,
    TextTable,
)

_TICKED = ("1", "1.0", "true", "yes", "y", "x")
_UNTICKED = ("0", "0.0", "false", "no", "n", "-", "none", "clean", "ok", "good")
_CHANCE = r"prob(a|ability|abilities|s)?|posterior|conf(idence)?|pr?"


class Note(NamedTuple):
    """A note or a tick beside an epoch. ``row`` and ``column`` are indices into the table."""

    row: int
    column: int
    name: str


def note_columns(table: TextTable, skipped: Collection[int | None]) -> tuple[int, ...]:
    return tuple(
        column
        for column in range(len(table.names))
        if column not in skipped and _holds_notes(table, column)
    )


def notes_in(table: TextTable, columns: Sequence[int]) -> list[Note]:
    notes = []
    for column in columns:
        for row, cell in enumerate(table.column(column)):
            notes += [Note(row, column, name.strip()) for name in re.split("[,;]", cell)]
    return [note for note in notes if not _is_blank(note.name)]


def in_epochs(notes: Sequence[Note], epochs: Sequence[int]) -> tuple[Annotation, ...]:
    """Make each note an annotation of one epoch. ``epochs`` has each row's epoch, from 0."""
    return tuple(Annotation(epochs[note.row], 1, note.name) for note in notes)


def tick_columns(table: TextTable, skipped: Collection[int | None]) -> tuple[int, ...]:
    """Find the columns with ticks. Among blanks, a count or a word is one too."""
    columns, skipped = [], {*skipped, *probability_columns(table)}
    for column, name in enumerate(table.names):
        other = re.fullmatch(f"{STAGE}|{EPOCH}|", name) or is_time(name)
        if column in skipped or other or _holds_notes(table, column):
            continue
        cells = set(table.column(column))
        filled = {cell for cell in cells if not _is_blank(cell)}
        odd = {cell for cell in filled if cell.lower() not in _TICKED}
        measured = any((parse_number(cell) or 0) % 1 for cell in odd)
        if filled and not (odd and (filled == cells or measured or holds_stages(table, column))):
            columns.append(column)
    return tuple(columns)


def ticks_in(table: TextTable, columns: Sequence[int]) -> list[Note]:
    """List the ticks in these columns. Each is named by its heading, and by its word if any."""
    ticks = []
    for column in columns:
        for row, cell in enumerate(table.column(column)):
            if not _is_blank(cell):
                is_word = cell.lower() not in _TICKED and parse_number(cell) is None
                heading = table.headings[column]
                ticks.append(Note(row, column, f"{heading}: {cell}" if is_word else heading))
    return ticks


def probability_columns(table: TextTable) -> dict[int, Stage]:
    """Find the columns such as ``prob_n2``, ``P(REM)`` or ``W``, if three stages have one."""
    found = {}
    for column, title in enumerate(table.titles):
        name = re.sub(rf"(?i)^({_CHANCE})(?=[\W_]|[wnr])|[\W_]({_CHANCE})$", "", title)
        if (stage := stage_named(name)) not in (None, Stage.UNSCORED) and table.is_numeric(column):
            found[column] = Stage(stage or "?")
    if len(set(found.values())) < 3:
        return {}
    sums = np.nansum(_chances(table, found), axis=0)
    return found if any(np.isclose(np.median(sums), whole, 0.1) for whole in (1, 100)) else {}


def likeliest(table: TextTable, columns: dict[int, Stage]) -> list[Stage]:
    """Return the stage with the highest probability in each row."""
    chances, stages = np.nan_to_num(_chances(table, columns)), list(columns.values())
    return [stages[epoch.argmax()] if epoch.any() else Stage.UNSCORED for epoch in chances.T]


def holds_stages(table: TextTable, index: int) -> bool:
    stages = set(map(stage_named, set(table.column(index))))
    return None not in stages and bool(stages - {Stage.UNSCORED})


def is_time(heading: str) -> bool:
    return bool(re.fullmatch(f"{ONSET}|{DURATION}|{STOP}", heading))


def _chances(table: TextTable, columns: Collection[int]) -> np.ndarray:
    return np.array([list(map(parse_number, table.column(column))) for column in columns], float)


def _is_blank(cell: str) -> bool:
    return cell.lower() in (*MISSING, *_UNTICKED)


def _holds_notes(table: TextTable, index: int) -> bool:
    headed = re.fullmatch(rf"{LABEL}|\w*({REMARK})", table.names[index])
    return bool(headed) and not table.is_numeric(index)
