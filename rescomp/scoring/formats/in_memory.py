"""Events that are given as Python objects: a data frame, columns, or ``mne.Annotations``."""

import csv
import io
from pathlib import Path
from typing import Any

from rescomp.errors import UsageError
from rescomp.scoring.formats import annotations_in, events_in, fif
from rescomp.scoring.formats.document import Document
from rescomp.scoring.rows import Events


def events_from(given: Any, argument: str, *, marks: bool = False) -> Events:
    """A table is read as its file would be: as ``marks`` of spindles, or as annotations."""
    if hasattr(given, "orig_time"):
        return fif.events_of(given)
    text = io.StringIO()
    rows = cells_of(given, argument, "a path, a data frame or mne.Annotations")
    csv.writer(text, delimiter="\t", lineterminator="\n").writerows(rows)
    events = (events_in if marks else annotations_in)(Document(Path(argument), text.getvalue()))
    if events is None:
        raise UsageError(f"{argument} needs the columns onset and duration, in seconds")
    return events


def cells_of(frame: Any, argument: str, wanted: str = "a path or a data frame") -> list[list[str]]:
    """Return the headings and then each row, as text."""
    try:
        columns = {name: list(frame[name]) for name in frame.keys()}  # noqa: SIM118  (not of a list)
        rows = [list(columns), *zip(*columns.values(), strict=True)]
    except (AttributeError, TypeError, ValueError):
        raise UsageError(f"{argument} is a {type(frame).__name__}; give {wanted}") from None
    return [list(map(_cell, row)) for row in rows]


def _cell(value: Any) -> str:
    text = ",".join(value) if isinstance(value, tuple) else " ".join(str(value).split())
    return "n/a" if text in ("", "nan", "None", "<NA>", "NaT") else text
