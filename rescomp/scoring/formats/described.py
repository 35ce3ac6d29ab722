"""What every table goes through: its times, and the words that say how it was read."""

import re
import shlex
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import TypeVar

import numpy as np

from rescomp.errors import RescompError
from rescomp.scoring.formats.document import Document
from rescomp.scoring.formats.study import doubt_owners
from rescomp.scoring.notes import notes_with_options
from rescomp.scoring.rows import Reading
from rescomp.spelling import either
from rescomp.tables.description import TIMES, UNITS
from rescomp.tables.layout import Layout, LayoutError, Rival, listed
from rescomp.tables.moments import Origin, parse_moment
from rescomp.tables.numbers import HOURS_AND_MINUTES, ClockWithoutSecondsError
from rescomp.tables.table import ONSET, STAGE, STOP, TextTable
from rescomp.tables.times import Ruler, Times, date_column, doubt_units, read_times, unit_of
from rescomp.tables.unread import suggested

_T = TypeVar("_T")


def proposed_once(
    document: Document, table: TextTable, purpose: str, propose: Callable[[Ruler], _T]
) -> _T:
    """Make one proposal for all the nights, or for all of one rate if the table counts samples."""
    ruler, seconds_per_sample = document.request.ruler(table.path), 1.0
    if document.request.table.unit == "samples":
        seconds_per_sample = float(ruler.samples(np.ones(1))[0])
    without_gaps = Ruler(ruler.epoch, lambda samples: samples * seconds_per_sample)
    return document.once(
        (purpose, ruler.epoch, seconds_per_sample), lambda: propose(without_gaps), about=table
    )


def times_of(document: Document, table: TextTable, layout: Layout) -> Times | None:
    """Read the times. The lines on top may state their zero, as mne's do in UTC."""
    if (times := read_times(table, layout, document.request.ruler(table.path))) is None:
        return None
    origin = times.origin
    if table.headings[:3] == ["onset", "duration", "description"]:  # mne's CSV
        if origin and origin.day and origin.zone is None:
            origin = replace(origin, zone=0, mne="file")
        elif table.rows[0].cell(0).startswith("1970-01-01"):
            origin = Origin(mne="file")
    return replace(times, origin=origin or stated_origin(table))


def stated_origin(table: TextTable) -> Origin | None:
    """Return the start time that the lines above a table state, if they do."""
    notes = "\n".join(table.notes)[:5000]
    start = re.search(r"(?im)^[# ]*(orig_time|start ?time) ?[:=]? *(\d.{7,35}?) *$", notes)
    if not (start and (origin := Origin.at(parse_moment(start[2]), is_start=True))):
        return Origin(mne="file") if "MNE-Annotations" in notes else None
    return replace(origin, zone=0, mne="file") if start[1] == "orig_time" else origin


def reading_of(
    document: Document,
    table: TextTable,
    layout: Layout,
    times: Times | None,
    also: Iterable[int | None] = (),
) -> Reading:
    """Say how a table was read. The columns in ``also`` were read too, but have no role."""
    layout = replace(layout, unit=unit_of(table, layout, times))
    asked = document.request.table
    description = replace(layout.described(table), rate=asked.rate, sheet=document.sheet)
    if times and times.origin:
        also = [*also, date_column(table)]
    unread = {column: listed(table, [column]) for column in unread_columns(table, layout, also)}
    return Reading(description, unread, remedy(document, table, layout))


def doubts_of(
    document: Document, table: TextTable, layout: Layout, doubts: Iterable[str]
) -> tuple[str, ...]:
    """Add the doubts that any table may raise to a reader's ``doubts``, each with its remedy."""
    about_times = [*doubts, *(doubt_units(table, layout) if table.rows else [])]

    def write_notes() -> Iterator[str]:
        for rival in layout.rivals:
            yield _warning_of(rival, document, table, layout)
        for doubt in about_times:
            yield f"{doubt}; {remedy(document, table, layout)}"
        yield from doubt_owners(document, table, layout, unread_columns(table, layout))

    return notes_with_options(write_notes)


def _warning_of(rival: Rival, document: Document, table: TextTable, layout: Layout) -> str:
    if rival.pair:
        return f"{rival.doubt}; for that, give {document.request.spell_option(rival.pair)}"
    return f"{rival.doubt}; {rival.advice or remedy(document, table, layout)}"


def unread_columns(table: TextTable, layout: Layout, also: Iterable[int | None] = ()) -> list[int]:
    used = layout.used | set(also)
    return [
        column
        for column in range(len(table.titles))
        if column not in used and any(table.column(column))
    ]


def remedy(document: Document, table: TextTable, layout: Layout | None = None) -> str:
    """Show the option that would describe this table, with its own headings."""
    request, columns = document.request, range(len(table.titles))
    layout = (layout or Layout()).filled(stage=table.find(STAGE))
    clocks = [
        column
        for column in columns
        if table.rows and HOURS_AND_MINUTES.fullmatch(table.rows[0].cell(column))
    ]
    if clocks and layout.get("onset") is None and table.find(ONSET) in (None, clocks[0]):
        layout = replace(layout.filled(onset=clocks[0]), unit=layout.unit or "clock")
        layout = layout.filled(end=table.find(STOP))
    layout = suggested(table, layout)
    wordy = next(
        (
            column
            for column in columns
            if column not in layout.used and not table.is_numeric(column)
        ),
        None,
    )
    if request.is_for_stages:
        layout = layout.filled(stage=columns[-1] if wordy is None and columns else wordy)
    elif not layout.names and wordy is not None:
        layout = replace(layout, names=((wordy,),))
    if not request.is_for_stages and layout.get("onset") is None:
        return (
            f"it needs a column of onsets; add one, or name it with "
            f"{request.spell_option('onset=COLUMN')}, choosing from {listed(table, columns[:30])}"
        )
    timed = [column for role, column in layout.columns.items() if role in TIMES]
    headed = {
        table.headed_unit(column)
        for column in timed
        if ":" not in "".join(table.column(column)[:1])
    }
    if "h" in headed:
        return "its times seem to be hours, so write them as seconds or as h:mm:ss"
    counted = any(
        re.search(r"(?i)sample|ind(ex)?$|idx", table.titles[column]) for column in layout.used
    )
    units = headed.intersection(UNITS) or {"samples" if counted else "s"}
    likeliest_unit = min(units - {"s"}, default="s")
    layout = replace(layout, unit=layout.unit or likeliest_unit)
    example = replace(layout.described(table), sheet=document.sheet)
    return (
        f"say what its columns mean, as in {request.spell_option(str(example))}, "
        f"choosing from {listed(table, columns[:30])}"
    )


def general_remedy(document: Document) -> str:
    return document.once("remedy", lambda: remedy(document, document.table))


@contextmanager
def with_remedy(document: Document) -> Iterator[None]:
    """Add to an error about a table's layout the description that would settle it."""
    try:
        yield
    except ClockWithoutSecondsError as error:
        request = document.request
        as_clock, as_minutes = (str(replace(request.table, unit=unit)) for unit in ("clock", "s"))
        raise RescompError(
            f"{error}; give {request.spell_option(as_clock)} for times of day, or "
            f"{either(shlex.quote(as_minutes), request.spell_option(as_minutes))} "
            "for minutes and seconds"
        ) from None
    except LayoutError as error:
        raise LayoutError(f"{error}; {general_remedy(document)}") from None
