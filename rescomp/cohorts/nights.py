"""Naming a cohort's nights, and finding each one's row in a table of participants."""

import csv
import os
import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from rescomp.cohorts.cohort import Member
from rescomp.errors import RescompError, UsageError, Warn, listing
from rescomp.files.text import doubt_encoding, read_text
from rescomp.recordings.files import stem_of
from rescomp.results.clock import recording_of
from rescomp.results.writer import RESULT_SUFFIX
from rescomp.tables.cells import Row
from rescomp.tables.frames import cells_of
from rescomp.tables.table import plain
from rescomp.tables.workbooks import read_sheets

People = Any
"""The path of a table, a data frame, or None."""
_MISSING = ("", "n/a", "#n/a")


def night_names(members: Sequence[Member[Any]]) -> list[str]:
    """Name each night by its recording, with as many of its folders as it takes to differ.

    Several results of one recording share its name.
    """
    identities = [
        (recording_of(m.attributes), m.attributes["source_fingerprint"] or str(m.path))
        for m in members
    ]
    recordings = [recording for recording, _ in identities]
    results = [
        m.path.absolute().with_name(m.path.name.removesuffix(RESULT_SUFFIX)) for m in members
    ]
    nights = len(set(identities))
    for paths in ([p.with_name(stem_of(p)) for p in recordings], recordings, results):
        for depth in range(1, max((len(path.parts) for path in paths), default=0) + 1):
            names = [Path(*path.parts[-depth:]).as_posix() for path in paths]
            if len(set(names)) == len(set(zip(names, identities, strict=True))) >= nights:
                return names
    return [str(member.path) for member in members]


@dataclass(frozen=True)
class Participants:
    """A table's ``rows``, by their identifier as ``_key`` spells it. Every cell is text."""

    source: str
    headings: list[str]
    rows: dict[str, list[str]]

    def rows_for(
        self, members: Sequence[Member[Any]], nights: list[str], warn: Warn
    ) -> list[list[str]]:
        """Return each night's row, which is empty texts for a night that has none."""
        doubt_encoding(Path(self.source), warn)
        folders = [recording_of(member.attributes).parent.parts for member in members]
        shared = next(
            (i for i, own in enumerate(zip(*folders, strict=False)) if len(set(own)) > 1),
            min(map(len, folders), default=0),
        )
        keys = [self._key_of(m, night, shared) for m, night in zip(members, nights, strict=True)]
        if lone := [night for night, key in zip(nights, keys, strict=True) if key is None]:
            warn(f"{self.source} has no row for {len(lone)} night(s): {listing(lone)}")
        identifier, used = list(map(plain, self.headings)).index("participantid"), set(keys)
        if spare := [row[identifier] for key, row in self.rows.items() if key not in used]:
            warn(f"{self.source} has {len(spare)} row(s) without a night: {listing(spare)}")
        return [self.rows.get(key or "", [""] * len(self.headings)) for key in keys]

    def _key_of(self, member: Member[Any], night: str, shared: int) -> str | None:
        """The ``shared`` folders above all the nights count only if nothing else fits."""
        path = recording_of(member.attributes)
        subject = re.findall(r"^sub-[^_.]+", path.name)
        own = [night, path.name, stem_of(path), *subject, *path.parent.parts[shared:]]
        for names in (own, path.parent.parts[:shared][-3:]):
            fitting = sorted({key for name in names if (key := _key(name)) in self.rows})
            if len(fitting) > 1:
                raise RescompError(
                    f"{self.source}: {path} fits the rows {' and '.join(fitting)}; "
                    "identify all participants in one way, by file name or by folder"
                )
            if fitting:
                return fitting[0]
        return None


def read_participants(given: People) -> Participants:
    is_file = isinstance(given, str | os.PathLike)
    path = Path(given if is_file else "participants")
    (header, *body), decimal_commas = _rows_of(path) if is_file else (_rows_in(given), False)
    headings = list(header.cells)
    while not headings[-1]:
        headings.pop()
    identifier, rows = list(map(plain, headings)).index("participantid"), {}
    if len(named := list(filter(None, headings))) > len(set(named)):
        raise RescompError(f"{path}: two columns have the same heading; rename one")
    for row in body:
        where, key = f"{path}, line {row.line}", _key(row.cell(identifier))
        if not key or any(row.cells[len(headings) :]):
            fault = "more cells than headings" if key else "no participant_id"
            raise RescompError(f"{where}: this row has {fault}; correct it")
        if key in rows:
            raise RescompError(f"{where}: {row.cell(identifier)!r} has a row already; keep one")
        rows[key] = row
    named[named.index(headings[identifier])] = "participant_id"
    kept = [i for i, heading in enumerate(headings) if heading]
    columns = [_column(body, i, decimal_commas and i != identifier) for i in kept]
    return Participants(
        str(path), named, dict(zip(rows, map(list, zip(*columns, strict=True)), strict=True))
    )


def _rows_in(frame: Any) -> list[Row]:
    rows = [Row(n, cells) for n, cells in enumerate(cells_of(frame, "participants"), 1)]
    if "participantid" not in map(plain, rows[0].cells):
        raise UsageError("participants has no column participant_id; give it one")
    return rows


def _rows_of(path: Path) -> tuple[list[Row], bool]:
    """Return the header, which any titles may precede, and the rows that are not blank.

    Also say whether a comma may be a decimal mark: not in a workbook, nor where it parts the cells.
    """
    if (sheets := read_sheets(path)) is not None:
        tables = [
            [Row(n, cells) for n, cells in enumerate(sheet, 1) if n > first and any(cells)]
            for sheet in sheets.values()
            for first, header in enumerate(sheet[:200])
            if "participantid" in map(plain, header)
        ]
        if len(tables) > 1:
            raise RescompError(f"{path}: several sheets have a column participant_id; keep one")
        if tables:
            return tables[0], False
    lines = [] if sheets is not None else read_text(path).splitlines(keepends=True)
    for first, line in enumerate(lines[:200]):
        delimiter = max("\t;,|", key=line.count)
        if "participantid" in map(plain, line.split(delimiter)):
            reader = csv.reader(lines[first:], delimiter=delimiter, skipinitialspace=True)
            try:
                rows = [
                    Row(first + reader.line_num, [c.strip() for c in cells]) for cells in reader
                ]
            except csv.Error as error:
                raise RescompError(f"{path}: {error}; save it as plain CSV") from None
            return [row for row in rows if any(row.cells)], delimiter != ","
    raise RescompError(f"{path}: no column participant_id; give the identifiers that heading")


def _column(rows: list[Row], index: int, decimal_commas: bool) -> list[str]:
    """Keep the text, but for the commas in a column of numbers that cannot be thousands."""
    cells = ["" if row.cell(index).lower() in _MISSING else row.cell(index) for row in rows]
    numeric = all(re.fullmatch(r"(-?\d+(,\d+)?)?", cell) for cell in cells)
    decimal = any("," in cell and not re.fullmatch(r"-?[1-9]\d{0,2},\d{3}", cell) for cell in cells)
    return [c.replace(",", ".") for c in cells] if decimal_commas and numeric and decimal else cells


def _key(name: str) -> str:
    """``sub-007``, ``007`` and the ``7`` that Excel makes of it are one person."""
    bare = name.strip().lower().removeprefix("sub-")
    return str(int(bare)) if re.fullmatch(r"[0-9]{1,18}", bare) else bare
