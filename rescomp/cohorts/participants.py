"""A table of participants, or of their sessions, to join to a cohort's nights."""

import math
import os
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from rescomp.cohorts.cohort import Member
from rescomp.cohorts.identities import Key, key_of, rows_of_nights
from rescomp.errors import RescompError, UsageError, Warn, listing
from rescomp.files.text import doubt_encoding, read_text
from rescomp.results.clock import recording_of
from rescomp.tables.cells import PLAIN_NUMBER, Row, filled_rows, parse_number, split_at
from rescomp.tables.frames import cells_of
from rescomp.tables.table import plain
from rescomp.tables.workbooks import read_sheets

People = Any
"""The path of a table, a data frame, or None."""
_IDENTIFIERS = {"participantid": "participant_id", "sessionid": "session_id"}
_MOST_TITLE_LINES = 200
_MISSING = ("", "n/a", "#n/a")
# Only among numbers, since NA may also be a region. Excel's errors begin with #.
_NO_NUMBER = re.compile(r"na|nan|null|none|[-.?]|#nv|#[a-z/0]+[!?]", re.IGNORECASE)
_GROUPED = re.compile(r"[1-9]\d{0,2}([.,' ]\d{3})+([.,]\d+)?")


@dataclass(frozen=True)
class Participants:
    """A table of participants, whose ``rows`` are kept as text.

    The ``numeric`` headings have only numbers under them. ``doubts`` become warnings.
    """

    source: str
    headings: list[str]
    rows: dict[Key, list[str]]
    numeric: set[str]
    doubts: list[str]

    def rows_for(
        self, members: Sequence[Member[Any]], nights: list[str], warn: Warn
    ) -> list[list[str]]:
        """Return each night's row, which is empty texts for a night that has none."""
        doubt_encoding(Path(self.source), warn)
        for doubt in self.doubts:
            warn(f"{self.source}: {doubt}")
        places = [
            self.headings.index(name) for name in _IDENTIFIERS.values() if name in self.headings
        ]
        written = {
            key: row[self.headings.index("participant_id")] for key, row in self.rows.items()
        }
        paths = [recording_of(member.attributes) for member in members]
        keys = rows_of_nights(self.source, written, paths, nights, warn)
        if lone := [night for night, key in zip(nights, keys, strict=True) if key is None]:
            warn(f"{self.source} has no row for {len(lone)} night(s): {listing(lone)}")
        used = set(keys)
        if spare := [row for key, row in self.rows.items() if key not in used]:
            names = [" ".join(row[place] for place in places).strip() for row in spare]
            warn(f"{self.source} has {len(spare)} row(s) without a night: {listing(names)}")
        return [self.rows[key] if key else [""] * len(self.headings) for key in keys]

    def cells(self, row: list[str], numbers: bool) -> dict[str, str | float]:
        """Return a row's cells by heading. With ``numbers``, numeric columns give floats."""
        return {
            name: float(cell or math.nan) if numbers and name in self.numeric else cell
            for name, cell in zip(self.headings, row, strict=True)
        }


def read_participants(given: People) -> Participants:
    is_file = isinstance(given, str | os.PathLike)
    path = Path(given if is_file else "participants")
    if is_file:
        (header, *body), decimal_commas = _rows_of(path)
    else:
        (header, *body), decimal_commas = _rows_in(given), False
    headings = [_IDENTIFIERS.get(plain(cell), cell) for cell in header.cells]
    while not headings[-1]:
        headings.pop()
    if len(named := list(filter(None, headings))) > len(set(named)):
        raise RescompError(f"{path}: two columns have the same heading; rename one")
    columns, numeric = {}, set()
    for name in named:
        cells = [row.cell(headings.index(name)) for row in body]
        columns[name] = ["" if cell.lower() in _MISSING else cell for cell in cells]
        if name not in _IDENTIFIERS.values() and (
            numbers := _as_numbers(columns[name], decimal_commas)
        ):
            columns[name] = numbers
            numeric.add(name)
    rows: dict[Key, list[str]] = {}
    sessions = columns.get("session_id", [""] * len(body))
    sessions[:] = ["" if cell.lower() in ("na", "nan") else cell for cell in sessions]
    for index, (row, person) in enumerate(zip(body, columns["participant_id"], strict=True)):
        where = f"{path}, line {row.line}"
        key = Key(key_of(person), key_of(sessions[index], "ses-"))
        if not key.person:
            raise RescompError(f"{where}: this row has no participant_id; correct it")
        if any(row.cells[len(headings) :]):
            raise RescompError(
                f"{where}: this row has more cells than headings; correct it, or in R write the "
                "table with row.names = FALSE"
            )
        if key in rows:
            whose = f"{person} {sessions[index]}".strip()
            raise RescompError(
                f"{where}: {whose!r} has a row already; keep one, or give each its own session_id"
            )
        rows[key] = [column[index] for column in columns.values()]
    commas = decimal_commas and any(
        "," in row.cell(headings.index(name)) for name in numeric for row in body
    )
    return Participants(str(path), named, rows, numeric, list(_doubts(columns, numeric, commas)))


def _rows_in(frame: Any) -> list[Row]:
    rows = filled_rows(enumerate(cells_of(frame, "participants"), 1))
    if not (rows and _is_header(rows[0].cells)):
        raise UsageError("participants has no column participant_id; give it one")
    return rows


def _rows_of(path: Path) -> tuple[list[Row], bool]:
    """Return the header, which any titles may precede, and the rows that are not blank.

    Also say whether a comma may be a decimal mark: not in a workbook, nor where it parts the cells.
    """
    if (sheets := read_sheets(path)) is not None:
        tables = [_from_header(filled_rows(enumerate(sheet, 1))) for sheet in sheets.values()]
        if sum(map(bool, tables)) > 1:
            raise RescompError(f"{path}: several sheets have a column participant_id; keep one")
        if any(tables):
            return max(tables, key=len), False
    else:
        text = read_text(path)
        for line in text.split("\n")[:_MOST_TITLE_LINES]:
            delimiter = max("\t;,|", key=line.count)
            if _is_header(line.split(delimiter)) and (
                rows := _from_header(split_at(path, text, delimiter))
            ):
                return rows, delimiter != ","
    raise RescompError(
        f"{path}: no column participant_id; put that heading above the participants' identifiers"
    )


def _from_header(rows: list[Row]) -> list[Row]:
    headers = (index for index, row in enumerate(rows[:_MOST_TITLE_LINES]) if _is_header(row.cells))
    return rows[next(headers, len(rows)) :]


def _is_header(cells: list[str]) -> bool:
    return "participantid" in map(plain, cells)


def _as_numbers(cells: list[str], decimal_commas: bool) -> list[str] | None:
    """Return a column of numbers as written, but with decimal points; None for any other.

    Commas that may part thousands, leading zeros and more digits than a float has make it text.
    """
    cells = ["" if _NO_NUMBER.fullmatch(cell) else cell.replace("\u2212", "-") for cell in cells]
    if decimal_commas and not any("." in cell for cell in cells):
        if all(re.fullmatch(r"[^,]*|[-+]?[1-9]\d{0,2},\d{3}", cell) for cell in cells):
            decimal_commas = False
        cells = [cell.replace(",", ".") if decimal_commas else cell for cell in cells]
    given = list(filter(None, cells))
    is_code = any(re.fullmatch(r"0\d+|\d{16,}", cell) for cell in given)
    return cells if given and not is_code and all(map(PLAIN_NUMBER.fullmatch, given)) else None


def _doubts(columns: dict[str, list[str]], numeric: set[str], has_commas: bool) -> Iterator[str]:
    """Yield a warning for each column whose numbers may be misread, here or in later statistics."""
    for name, column in columns.items():
        cells = list(filter(None, column))
        odd = [cell for cell in cells if parse_number(cell) is None]
        is_text = name not in (*numeric, *_IDENTIFIERS.values())
        if is_text and 0 < 2 * len(odd) < len(cells):
            yield (
                f"{name} has numbers but also {odd[0]!r}, so a statistical model will take it for "
                "categories; correct such cells, or leave them empty"
            )
        grouped = [cell for cell in cells if _GROUPED.fullmatch(cell)]
        if is_text and grouped and not odd:
            yield (
                f"{name} is kept as text, since {grouped[0]!r} may have a thousands separator; "
                "write its numbers without one, and with a decimal point"
            )
        points = [cell for cell in cells if "." in cell] if has_commas and name in numeric else []
        if points and all(re.fullmatch(r"-?[1-9]\d{0,2}\.\d{3}", cell) for cell in points):
            yield f"{points[0]} in {name} is read as a decimal; if it is thousands, drop the point"
