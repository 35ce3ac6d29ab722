"""A module for each format of hypnogram or marks, behind one dispatcher.

A file's content tells its format, never its suffix alone. What no other format recognises goes to
the strict reader of plain lists and tables, and so does any table that a person has described.
"""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import TypeVar

from rescomp.errors import RescompError
from rescomp.files.text import TooLargeError, read_start
from rescomp.scoring.formats import (
    bids,
    brainvision,
    domino,
    dreams,
    edf,
    luna,
    mne_files,
    nsrr,
    own,
    philips,
    plain,
    polysmith,
    remlogic,
    scoring_hero,
    snooz,
    stagers,
    visbrain,
    wonambi,
    zurich,
)
from rescomp.scoring.formats.described import general_remedy, with_remedy
from rescomp.scoring.formats.document import Document, Format
from rescomp.scoring.formats.in_memory import Given
from rescomp.scoring.formats.opening import opened
from rescomp.scoring.formats.study import study_of
from rescomp.scoring.notes import notes_with_options
from rescomp.scoring.request import Request
from rescomp.scoring.rows import Events, NoEventsError, NoStagesError, Owner, Scoring
from rescomp.tables.layout import LayoutError
from rescomp.tables.workbooks import NoTableError

_T = TypeVar("_T", bound=Events | Scoring | None)
EventSource = Path | Given

FORMATS = (
    mne_files.FORMAT,
    edf.FORMAT,
    polysmith.FORMAT,
    philips.FORMAT,
    wonambi.FORMAT,
    remlogic.XML,
    nsrr.PROFUSION,
    nsrr.NSRR,
    Format("XML", lambda document: document.head.startswith("<"), is_table=False),
    scoring_hero.FORMAT,
    stagers.YASA,
    brainvision.FORMAT,
    brainvision.EXPORT,
    zurich.FORMAT,
    domino.FORMAT,
    visbrain.FORMAT,
    visbrain.SAMPLES,
    dreams.FORMAT,
    own.FORMAT,
    own.REVIEW,
    plain.A7,
    snooz.FORMAT,
    remlogic.TEXT,
    luna.FORMAT,
    bids.FORMAT,
    plain.FORMAT,
)
_TAKE_DESCRIPTIONS = (own.FORMAT, bids.FORMAT, plain.FORMAT)


def read_scoring(path: Path, request: Request | None = None) -> Scoring:
    """Read a hypnogram. Raises NoStagesError for a file that is plainly none."""
    request = request or Request()
    try:
        return _read(path, _scoring, request)
    except NoTableError as error:
        raise NoStagesError(str(error)) from None
    except TooLargeError as error:
        try:  # its start shows whether this is a hypnogram at all
            _scoring(Document(path, read_start(path), request))
        except NoStagesError:
            raise NoStagesError(str(error)) from None
        except RescompError:
            pass
        raise


def read_events(source: EventSource, request: Request, *, marks: bool = False) -> Events:
    """Read everything that has a time, or with ``marks`` a scorer's spindles and K-complexes.

    Raises NoEventsError for a file that has none.
    """

    def read(document: Document) -> Events:
        form = _format_of(document)
        reader = form.events if marks else (form.annotations or form.events)
        if (events := reader(document)) is None:
            wanted = "marks" if marks else "timed events"
            usual = "give a table with the columns onset, duration and description"
            raise NoEventsError(
                f"{document.path}: no {wanted} found; {_remedy(document, form, usual)}"
            )
        return replace(events, notes=(*events.notes, *_unheeded(document, form)))

    if isinstance(source, Given) and source.annotations is not None:
        events = mne_files.events_of(source.annotations, "object")
        return replace(events, notes=(*events.notes, *request.unheeded("mne.Annotations")))
    return _read(source, read, request)


def recordings_named_in(path: Path, request: Request) -> list[Owner]:
    """List the recordings that a whole study's table names, without reading any times."""
    owners: list[Owner] = []
    with opened(path, request) as documents:
        for document in documents:
            if _format_of(document) in _TAKE_DESCRIPTIONS:
                with suppress(LayoutError):
                    owners += study_of(document, document.table, sure=True).rows
    return owners


def _read(source: EventSource, read: Callable[[Document], _T], request: Request) -> _T:
    """Open a file and ``read`` it.

    Of a workbook, take the sheet that was asked for, or else the one that holds what is wanted.
    """
    found, errors = {}, []
    with opened(source, request) as documents:
        for document in documents:
            try:
                with with_remedy(document):
                    found[document.sheet] = read(document)
            except (NoStagesError, NoEventsError, LayoutError) as error:
                if isinstance(error, LayoutError) and not request.table.columns:
                    raise
                errors.append(error)
    if not found:
        raise errors[0]
    first_sheet = next(iter(found))
    if any(content != found[first_sheet] for content in found.values()):
        raise RescompError(
            f"{source}: the sheets {' and '.join(map(repr, found))} could each be meant; "
            f"choose one, as in {request.spell_option(f'sheet={first_sheet}')}"
        )
    return found[first_sheet]


def _format_of(document: Document) -> Format:
    """Return the first format that recognises the file. A description overrules fixed tables."""
    described = document.request.table.is_of_columns
    forms = (
        candidate
        for candidate in FORMATS
        if not (described and candidate.is_table) or candidate in _TAKE_DESCRIPTIONS
    )
    return next(form for form in forms if form.recognises(document))


def _scoring(document: Document) -> Scoring:
    form = _format_of(document)
    scoring = form.stages(document)
    if scoring is None or not scoring.values:
        usual = "give a stage for each epoch, or a table with the columns onset, duration and stage"
        raise NoStagesError(
            f"{document.path}: no sleep stages found in it, read as {form.name}; "
            + _remedy(document, form, usual)
        )
    notes = scoring.notes + notes_with_options(lambda: _unheeded(document, form))
    return replace(scoring, format=scoring.format or form.name, notes=notes)


def _remedy(document: Document, form: Format, otherwise: str) -> str:
    with suppress(RescompError):
        if form in _TAKE_DESCRIPTIONS and len(document.table.titles) > 1:
            return general_remedy(document)
    return otherwise


def _unheeded(document: Document, form: Format) -> list[str]:
    """Return a warning if the user's description does not apply to this kind of file."""
    request = document.request
    if not form.is_table:
        return request.unheeded(form.name)
    if request.table.sheet and not document.sheet:
        return [f"it is no workbook, so the sheet in {request.spell_option()} is not used"]
    return []
