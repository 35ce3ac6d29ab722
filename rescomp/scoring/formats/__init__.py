"""A module for each format of hypnogram or marks, behind one dispatcher.

A file's content tells its format, never its suffix alone. What no other format recognises goes to
the strict reader of plain lists and tables.
"""

import re
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import TypeVar

from rescomp.errors import RescompError
from rescomp.files.text import TooLargeError, read_start, read_text
from rescomp.recordings.edf_header import is_edf
from rescomp.scoring.formats import (
    a7,
    bids,
    brainvision,
    domino,
    dreams,
    edf,
    fif,
    luna,
    nsrr,
    own,
    philips,
    plain,
    polysmith,
    remlogic,
    review,
    scoring_hero,
    snooz,
    visbrain,
    wonambi,
    zurich,
)
from rescomp.scoring.formats.document import Document, Format
from rescomp.scoring.rows import Events, NoStagesError, Scoring
from rescomp.tables.workbooks import NoTableError, Sheet, read_sheets

_T = TypeVar("_T")

FORMATS = (
    edf.FORMAT,
    polysmith.FORMAT,
    philips.FORMAT,
    wonambi.FORMAT,
    remlogic.XML,
    nsrr.PROFUSION,
    nsrr.NSRR,
    Format("XML", lambda document: document.head.startswith("<")),
    scoring_hero.FORMAT,
    brainvision.FORMAT,
    brainvision.EXPORT,
    zurich.FORMAT,
    domino.FORMAT,
    visbrain.FORMAT,
    visbrain.SAMPLES,
    dreams.FORMAT,
    own.FORMAT,
    review.FORMAT,
    a7.FORMAT,
    snooz.FORMAT,
    remlogic.TEXT,
    luna.FORMAT,
    bids.FORMAT,
    plain.FORMAT,
)


def read_scoring(path: Path, column: str | int = "auto", coding: str = "auto") -> Scoring:
    """Read a hypnogram. Raises NoStagesError for a file that is plainly none."""
    try:
        return _read(path, _scoring, column, coding)
    except NoTableError as error:
        raise NoStagesError(str(error)) from None
    except TooLargeError as error:
        try:  # its start shows whether this is a hypnogram at all
            _scoring(Document(path, read_start(path), column, coding))
        except NoStagesError:
            raise NoStagesError(str(error)) from None
        except RescompError:
            pass
        raise


def read_events(path: Path) -> Events | None:
    return fif.read_events(path) if fif.is_fif(path) else _read(path, events_in)


def read_annotations(path: Path, column: str | int = "auto") -> Events | None:
    """``column`` chooses among several scorers."""
    return fif.read_events(path) if fif.is_fif(path) else _read(path, annotations_in, column)


def events_in(document: Document) -> Events | None:
    """Read a scorer's marks of spindles or K-complexes, among whatever else is there."""
    return _format_of(document).events(document)


def annotations_in(document: Document) -> Events | None:
    """Read everything that has a time."""
    form = _format_of(document)
    return (form.annotations or form.events)(document)


def _read(
    path: Path, read: Callable[[Document], _T], column: str | int = "auto", coding: str = "auto"
) -> _T:
    """Of a workbook, take the one sheet that holds what is wanted."""
    if (sheets := read_sheets(path)) is None:
        return read(Document(path, "" if is_edf(path) else read_text(path), column, coding))
    documents = {
        name: Document(path, _as_text(own), column, coding) for name, own in sheets.items()
    }
    found = {}
    for name, document in documents.items() if len(documents) > 1 else ():
        with suppress(NoStagesError):
            if own := read(document):
                found[name] = own
    if any(own != next(iter(found.values())) for own in found.values()):
        raise RescompError(
            f"{path}: the sheets {' and '.join(map(repr, found))} could each be meant; "
            "save the right one by itself, or hide the others"
        )
    first = next(iter(documents.values()), Document(path, ""))
    return next(iter(found.values())) if found else read(first)


def _as_text(sheet: Sheet) -> str:
    text = "\n".join("\t".join(" ".join(cell.split()) for cell in row) for row in sheet)
    return re.sub(r"(?m)(^|\t)(\d+\.\d{3})(?=\t|$)", r"\g<1>\g<2>0", text)  # 1.234 is no thousand


def _format_of(document: Document) -> Format:
    return next(form for form in FORMATS if form.recognises(document))


def _scoring(document: Document) -> Scoring:
    form = _format_of(document)
    scoring = form.stages(document)
    if scoring is None or not scoring.values:
        raise NoStagesError(
            f"{document.path}: no sleep stages found in it, read as {form.name}; give a stage for "
            "each epoch, or a table with the columns onset, duration and stage"
        )
    return replace(scoring, format=scoring.format or form.name)
