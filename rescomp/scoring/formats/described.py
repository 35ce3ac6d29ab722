"""What every table goes through: its description, its night's rows, its times."""

import os
import re
import shlex
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

from rescomp.errors import RescompError
from rescomp.scoring.formats.document import Document
from rescomp.scoring.request import own_among
from rescomp.scoring.rows import Owner, Reading
from rescomp.tables.cells import Row
from rescomp.tables.description import TIMES, UNITS
from rescomp.tables.layout import Layout, LayoutError, listed, spelled
from rescomp.tables.moments import Origin, parse_moment
from rescomp.tables.table import OWNERS, STAGE, TextTable
from rescomp.tables.times import Times, date_column, doubt_units, read_times, unit_of
from rescomp.tables.unread import suggested

_FILE = re.compile(r".\.(edf|bdf|vhdr|set|fif|mff)(\.gz)?$", re.IGNORECASE)
_MAYBE_OWNER = r"\w*(id|file|filename|path|record\w*|night|session|psg|edf)"


def own_rows(
    document: Document, table: TextTable, *, sure: bool, loosely: bool = False
) -> tuple[TextTable, Layout, tuple[Owner, ...]]:
    """Start the layout from the description. Of a whole study's table, keep this night's rows.

    Unless ``sure``, a column ``recording`` with one name throughout is not held against the night.
    Returns the owners of the rows too.
    """
    layout = Layout.of(document.request.table, table)
    layout = layout.filled(recording=_owner_column(table, sure))
    if (column := layout.get("recording")) is None or not table.rows:
        return table, layout, ()
    prints = table.column(table.find("fingerprint") or len(table.titles))
    owners = list(map(Owner, _filled_down(table, column), prints))
    own = list(dict.fromkeys(owners))
    if target := document.request.target:
        if not (chosen := target.own(own, loosely=loosely)):
            other = "another file called " * (own[0].name == target.path.name) + own[0].name
            raise RescompError(
                f"{table.path}: none of its rows is for {target.path}; they are for {other}"
                f"{' and others' * (len(own) > 1)}. Give each night's file name, with no folders "
                "but its own, and one without any rows a row with its name alone"
            )
        own = [owner for owner in own if owner in chosen]
    kept = set(own)
    pairs = zip(table.rows, owners, strict=True)
    rows = [row for row, owner in pairs if owner in kept and _says_more(row, column)]
    return replace(table, rows=rows), layout, tuple(own)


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
    """Say how a table was read; the columns ``also`` were, although they have no role."""
    layout = replace(layout, unit=unit_of(table, layout, times))
    asked = document.request.table
    description = replace(layout.described(table), rate=asked.rate, sheet=document.sheet)
    also = [*also, date_column(table)] if times and times.origin else also
    unread = {i: listed(table, [i]) for i in unread_columns(table, layout, also)}
    return Reading(description, unread, remedy(document, table, layout))


def doubts_of(
    document: Document, table: TextTable, layout: Layout, doubts: Iterable[str]
) -> list[str]:
    """Add those that any table may raise to a reader's own ``doubts``, each with its remedy."""
    timed = [*doubts, *(doubt_units(table, layout) if table.rows else [])]
    said = [f"{doubt}; {remedy(document, table, layout)}" for doubt in timed]
    return [*said, *_doubt_owners(document, table, layout)]


def unread_columns(table: TextTable, layout: Layout, also: Iterable[int | None] = ()) -> list[int]:
    used = layout.used | set(also)
    return [i for i in range(len(table.titles)) if i not in used and any(table.column(i))]


def remedy(document: Document, table: TextTable, layout: Layout | None = None) -> str:
    """Show the option that would describe this table, with its own headings."""
    request, columns = document.request, range(len(table.titles))
    layout = suggested(table, (layout or Layout()).filled(stage=table.find(STAGE)))
    wordy = next((i for i in columns if i not in layout.used and not table.is_numeric(i)), None)
    if request.option == "--hypnogram-table":
        layout = layout.filled(stage=columns[-1] if wordy is None and columns else wordy)
    elif not layout.names and wordy is not None:
        layout = replace(layout, names=((wordy,),))
    if request.option != "--hypnogram-table" and layout.get("onset") is None:
        return (
            f"it needs a column of onsets; add one, or name it with {request.option} "
            f"onset=COLUMN, choosing from {listed(table, columns[:30])}"
        )
    timed = [i for role, i in layout.columns.items() if role in TIMES]
    headed = {table.headed_unit(i) for i in timed if ":" not in "".join(table.column(i)[:1])}
    if "h" in headed:
        return "its times seem to be hours, so write them as seconds or as h:mm:ss"
    counted = any(re.search(r"(?i)sample|ind(ex)?$|idx", table.titles[i]) for i in layout.used)
    units = {own for own in headed if own in UNITS} or {"samples" if counted else "s"}
    layout = replace(layout, unit=layout.unit or min(units, key=lambda own: (own == "s", own)))
    example = replace(layout.described(table), sheet=document.sheet)
    return (
        f"say what its columns mean, as in {request.option} {shlex.quote(str(example))}, "
        f"choosing from {listed(table, columns[:30])}"
    )


@contextmanager
def with_remedy(document: Document) -> Iterator[None]:
    try:
        yield
    except LayoutError as error:
        raise LayoutError(f"{error}; {remedy(document, document.table)}") from None


def _owner_column(table: TextTable, sure: bool) -> int | None:
    """One subject or one night throughout says nothing of the recording's name."""
    for role in OWNERS:
        i = table.find(role)
        if i is not None and (
            (sure and role == "recording") or len(set(table.column(i)) - {""}) > 1
        ):
            return i
    files = ((i, set(table.column(i)) - {""}) for i in range(len(table.titles)))
    return next((i for i, own in files if len(own) > 1 and all(map(_FILE.search, own))), None)


def _doubt_owners(document: Document, table: TextTable, layout: Layout) -> Iterator[str]:
    """Name an unread column by which some or all of the rows would be another night's."""
    if (target := document.request.target) is None or "recording" in layout.columns:
        return
    for i in unread_columns(table, layout):
        names = {cell for cell in table.column(i) if not cell.isdecimal()} - {""}
        if not re.fullmatch(_MAYBE_OWNER, table.names[i]):
            continue
        if own_among(map(Owner, names), target.path):
            doubtful = len(names) > 1
        else:
            doubtful = len(names) == 1 and _is_a_recording(min(names), target.path)
        if doubtful:
            yield (
                f"column {listed(table, [i])} seems to name other nights, whose rows are taken "
                f"for this one's; if so, add recording={spelled(table, i)} to "
                f"{document.request.option}"
            )


def _is_a_recording(name: str, beside: Path) -> bool:
    return bool(_FILE.search(name)) or os.path.lexists(beside.parent / f"{name}{beside.suffix}")


def _filled_down(table: TextTable, column: int) -> list[str]:
    """A merged cell is blank below its first row. Where names are repeated, a blank is a slip."""
    cells = ["" if cell.lower() == "n/a" else cell for cell in table.column(column)]
    named = list(filter(None, cells))
    if "" in cells and (not cells[0] or len(set(named)) < len(named)):
        where = table.where(table.rows[cells.index("")])
        raise RescompError(f"{where}: some rows do not name their recording; fill them in")
    for k in range(1, len(cells)):
        cells[k] = cells[k] or cells[k - 1]
    return cells


def _says_more(row: Row, column: int) -> bool:
    return any(cell not in ("", "n/a") for i, cell in enumerate(row.cells) if i != column)
