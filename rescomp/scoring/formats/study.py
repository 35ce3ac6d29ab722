"""Whose rows a table holds: one night's, or those of each night of a study."""

import os
import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import chain
from pathlib import Path

from rescomp.errors import RescompError
from rescomp.scoring.formats.document import Document
from rescomp.scoring.formats.epoch_tables import holds_stages
from rescomp.scoring.request import OwnerIndex, Target, owners_naming
from rescomp.scoring.rows import Owner
from rescomp.tables.cells import Row
from rescomp.tables.layout import Layout, listed, spelled
from rescomp.tables.table import EPOCH, LABEL, OWNERS, TextTable

_FILE = re.compile(r".\.(edf|bdf|vhdr|set|fif|mff)(\.gz)?$", re.IGNORECASE)
_MOST_TRIED = 20  # names, each of which is sought on the disk
_MAYBE_OWNER = r"\w*(id|file|filename|path|record\w*|night|session|psg|edf)"


@dataclass(frozen=True)
class StudyTable:
    """A whole ``table``, the ``layout`` that was described for it, and the ``rows`` of each owner.

    A table that names no recordings has no owners, and all its rows are for any night.
    """

    table: TextTable
    layout: Layout
    rows: dict[Owner, list[Row]]
    index: OwnerIndex

    def night(
        self, target: Target | None, *, loosely: bool = False
    ) -> tuple[TextTable, tuple[Owner, ...]]:
        """Return the rows of one night, and the owners that they name."""
        if not self.rows or target is None:
            return self.table, tuple(self.rows)
        if not (owners := self.index.meaning(target, loosely=loosely)):
            first = next(iter(self.rows)).name
            other = f"another file called {first}" if first == target.path.name else first
            if len(self.rows) > 1:
                other += " and others"
            raise RescompError(
                f"{self.table.path}: none of its rows is for {target.path}; they are for {other}. "
                "Name each night by its file name, with no folders but its own. If a night has "
                "nothing to list, give it a row with its name alone"
            )
        rows = sorted(chain.from_iterable(self.rows[owner] for owner in owners))
        return replace(self.table, rows=rows), tuple(owners)


def study_of(document: Document, table: TextTable, *, sure: bool) -> StudyTable:
    """Start the layout from the description, and sort the rows by their recording.

    Unless ``sure``, a column ``recording`` with one name throughout is not held against the night.
    """
    study = document.once(("study", sure), lambda: _study(document, table, sure), about=table)
    if len(study.rows) > 1:
        document.memory.is_of_a_study = True
    return study


def doubt_owners(
    document: Document, table: TextTable, layout: Layout, unread: list[int]
) -> Iterator[str]:
    """Name a column by which some or all of the rows would be another night's."""
    if (target := document.request.target) is None or "recording" in layout.columns:
        return
    naming = [] if "name" in layout.given else chain.from_iterable(layout.names)
    for column in [
        *unread,
        *(column for column in naming if not re.fullmatch(LABEL, table.names[column])),
    ]:
        heading = table.names[column]
        may_be_numbers = re.fullmatch(_MAYBE_OWNER, heading) and not re.fullmatch(EPOCH, heading)
        if (table.is_numeric(column) and not may_be_numbers) or holds_stages(table, column):
            continue
        names = sorted(set(table.column(column)) - {""})
        if owners_naming(map(Owner, names), target.path):
            doubtful = len(names) > 1
        else:
            doubtful = any(_is_a_recording(name, target.path) for name in names[:_MOST_TRIED])
        if doubtful:
            yield (
                f"column {listed(table, [column])} seems to name other nights, whose rows are "
                f"taken for this one's; if so, add recording={spelled(table, column)} to "
                f"{document.request.spell_option()}"
            )


def _study(document: Document, table: TextTable, sure: bool) -> StudyTable:
    layout = Layout.of(document.request.table, table)
    layout = layout.filled(recording=_owner_column(table, sure))
    if (column := layout.get("recording")) is None or not table.rows:
        return StudyTable(table, layout, {}, OwnerIndex(()))
    hashes = table.find("fingerprint")
    fingerprints = [""] * len(table.rows) if hashes is None else table.column(hashes)
    rows: dict[tuple[str, str], list[Row]] = defaultdict(list)
    names = _filled_down(table, column)
    for row, name, fingerprint in zip(table.rows, names, fingerprints, strict=True):
        of_night = rows[name, fingerprint]  # a name alone says that the night has no rows
        if _says_more(row, column):
            of_night.append(row if row.cell(column) == name else row.with_cell(column, name))
    owned = {Owner(*owner): of_night for owner, of_night in rows.items()}
    table = replace(table, rows=sorted(chain.from_iterable(rows.values())), owner=column)
    return StudyTable(table, layout, owned, OwnerIndex(owned))


def _owner_column(table: TextTable, sure: bool) -> int | None:
    """Find the column that names each row's recording.

    A column with one subject or one night throughout says nothing of the recording's name.
    """
    for role in OWNERS:
        column = table.find(role)
        if column is not None and (
            (sure and role == "recording") or len(set(table.column(column)) - {""}) > 1
        ):
            return column
    for column in range(len(table.titles)):
        if len(cells := set(table.column(column)) - {""}) > 1 and all(map(_FILE.search, cells)):
            return column
    return None


def _is_a_recording(name: str, beside: Path) -> bool:
    return bool(_FILE.search(name)) or os.path.lexists(beside.parent / f"{name}{beside.suffix}")


def _filled_down(table: TextTable, column: int) -> list[str]:
    """Return each row's recording, filling a blank cell from the one above.

    A merged cell is blank below its first row. But where names are repeated, a blank is a slip.
    """
    cells = ["" if cell.lower() == "n/a" else cell for cell in table.column(column)]
    named = list(filter(None, cells))
    if "" in cells and (not cells[0] or len(set(named)) < len(named)):
        where = table.where(table.rows[cells.index("")], column)
        raise RescompError(f"{where}: some rows do not name their recording; fill them in")
    for row in range(1, len(cells)):
        cells[row] = cells[row] or cells[row - 1]
    return cells


def _says_more(row: Row, column: int) -> bool:
    """Whether a row holds anything besides the name of its recording."""
    for index, cell in enumerate(row.cells):  # noqa: SIM110  (this runs for every row of a study)
        if index != column and cell not in ("", "n/a"):
            return True
    return False
