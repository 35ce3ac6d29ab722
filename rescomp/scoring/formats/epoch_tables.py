"""What stands beside the stages in a table of epochs: notes, ticks, probabilities."""

import re
from collections.abc import Collection, Sequence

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

Note = tuple[int, int, str]
"""A row, a column and a name."""


def notes_in(table: TextTable, skipped: Collection[int | None]) -> list[Note]:
    """Return the events and the ticks, but for those in the ``skipped`` columns."""
    notes = ticks_in(table, skipped)
    for i in range(len(table.names)):
        if i not in skipped and _holds_notes(table, i):
            for k, cell in enumerate(table.column(i)):
                notes += [(k, i, name.strip()) for name in re.split("[,;]", cell)]
    return [note for note in notes if not _is_blank(note[2])]


def in_epochs(notes: Sequence[Note], epochs: Sequence[int]) -> tuple[Annotation, ...]:
    return tuple(Annotation(epochs[k], 1, name) for k, _, name in notes)


def ticks_in(table: TextTable, skipped: Collection[int | None]) -> list[Note]:
    """A tick is named by its heading. Among blanks, a count or a word is one too."""
    ticks, skipped = [], {*skipped, *probability_columns(table)}
    for i, heading in enumerate(table.headings):
        other = re.fullmatch(f"{STAGE}|{EPOCH}|", table.names[i]) or is_time(table.names[i])
        if i in skipped or other or _holds_notes(table, i):
            continue
        filled = {k: cell for k, cell in enumerate(table.column(i)) if not _is_blank(cell)}
        odd = {cell for cell in filled.values() if cell.lower() not in _TICKED}
        measured = any((parse_number(cell) or 0) % 1 for cell in odd)
        if not odd or not (len(filled) == len(table.rows) or measured or holds_stages(table, i)):
            words = {cell for cell in odd if parse_number(cell) is None}
            ticks += [(k, i, heading + f": {cell}" * (cell in words)) for k, cell in filled.items()]
    return ticks


def probability_columns(table: TextTable) -> dict[int, Stage]:
    """Find the columns such as ``prob_n2``, ``P(REM)`` or ``W``, if three stages have one."""
    found = {}
    for i, title in enumerate(table.titles):
        name = re.sub(rf"(?i)^({_CHANCE})(?=[\W_]|[wnr])|[\W_]({_CHANCE})$", "", title)
        if (stage := stage_named(name)) not in (None, Stage.UNSCORED) and table.is_numeric(i):
            found[i] = Stage(stage or "?")
    if len(set(found.values())) < 3:
        return {}
    sums = np.nansum(_chances(table, found), axis=0)
    return found if any(np.isclose(np.median(sums), whole, 0.1) for whole in (1, 100)) else {}


def likeliest(table: TextTable, columns: dict[int, Stage]) -> list[Stage]:
    chances, stages = np.nan_to_num(_chances(table, columns)), list(columns.values())
    return [stages[own.argmax()] if own.any() else Stage.UNSCORED for own in chances.T]


def holds_stages(table: TextTable, index: int) -> bool:
    stages = set(map(stage_named, set(table.column(index))))
    return None not in stages and bool(stages - {Stage.UNSCORED})


def is_time(heading: str) -> bool:
    return bool(re.fullmatch(f"{ONSET}|{DURATION}|{STOP}", heading))


def _chances(table: TextTable, columns: Collection[int]) -> np.ndarray:
    return np.array([list(map(parse_number, table.column(i))) for i in columns], float)


def _is_blank(cell: str) -> bool:
    return cell.lower() in (*MISSING, *_UNTICKED)


def _holds_notes(table: TextTable, index: int) -> bool:
    headed = re.fullmatch(rf"{LABEL}|\w*({REMARK})", table.names[index])
    return bool(headed) and not table.is_numeric(index)
