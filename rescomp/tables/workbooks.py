"""Reading an Excel workbook's cells as text, and naming the other binary files that people give."""

import re
import warnings
import zipfile
from datetime import date, datetime, time, timedelta
from pathlib import Path
from typing import Any

from rescomp.errors import RescompError
from rescomp.files.text import MAX_TEXT_BYTES, TooLargeError, tidied

Sheet = list[list[str]]

_MOST_UNPACKED = 8 * MAX_TEXT_BYTES  # XML takes about that much more room than CSV
_MOST_ROWS, _MOST_COLUMNS = 500_000, 1000
_OTHERS = {
    b"MATLAB": "a MATLAB file, whose layout each laboratory chooses; write its stages or events "
    "as text, as in writematrix(stages(:), 'stages.txt')",
    b"\xd0\xcf\x11\xe0": "an old or encrypted Excel workbook; save it as .xlsx or CSV",
}


class NoTableError(RescompError):
    """The file is of a kind that holds no table for us."""


def read_sheets(path: Path) -> dict[str, Sheet] | None:
    """Return the visible sheets that are not empty, or None if the file may be text."""
    if not path.is_file():
        return None
    with path.open("rb") as file:
        head = file.read(8)
        for magic, what in _OTHERS.items():
            if head.startswith(magic) and b"\0" in head + file.read(120):
                raise NoTableError(f"{path}: {what}")
        if not head.startswith(b"PK\x03\x04"):
            return None
        try:
            _check_archive(path)
            return _sheets(path, file)
        except (RescompError, MemoryError):
            raise
        except Exception as error:  # a damaged file fails in any way
            cause = str(error).partition("\n")[0][:200]
            raise NoTableError(
                f"{path}: cannot be read as an Excel workbook ({cause}); save it as .xlsx or CSV"
            ) from None


def _check_archive(path: Path) -> None:
    """Refuse a workbook that unpacks to too much, or whose formulas have no values yet."""
    with zipfile.ZipFile(path) as archive:
        parts = [part for part in archive.infolist() if part.filename.endswith((".xml", ".rels"))]
        if sum(part.file_size for part in parts) > _MOST_UNPACKED:
            raise TooLargeError(
                f"{path}: unpacks to more than the limit of {_MOST_UNPACKED >> 20} MiB; "
                "check that it is the file you meant"
            )
        sheets = (archive.read(part) for part in parts if "worksheets/" in part.filename)
        # An empty text that a formula gave is typed as such; a formula never worked out is not.
        unworked = rb'<c (?![^>]*t="str")[^>]*><f[^>]*(/>|>[^<]*</f>)(<v ?/>|<v></v>)?</c>'
        if any(re.search(unworked, sheet) for sheet in sheets):
            raise RescompError(f"{path}: has formulas without values; open and save it in Excel")


def _sheets(path: Path, file: Any) -> dict[str, Sheet]:
    import openpyxl

    sheets = {}
    with warnings.catch_warnings(action="ignore"):  # about styles and extensions
        for sheet in openpyxl.load_workbook(file, read_only=True, data_only=True).worksheets:
            sheet.reset_dimensions()  # some programs state them wrongly
            if sheet.sheet_state == "visible":
                sheets[sheet.title] = _rows_of(path, sheet)
    return {title: rows for title, rows in sheets.items() if rows}


def _rows_of(path: Path, sheet: Any) -> Sheet:
    """Return a sheet's rows down to the last one that holds anything."""
    rows: Sheet = []
    blank_rows = 0  # formatting alone makes rows, down to the millionth
    for values in sheet.values:
        cells = [_text(value) for value in values[:_MOST_COLUMNS]]
        if not any(cells):
            blank_rows += 1
            continue
        if len(rows) + blank_rows >= _MOST_ROWS:
            raise TooLargeError(
                f"{path}: more than the limit of {_MOST_ROWS} rows; "
                "check that it is the file you meant"
            )
        rows += [[] for _ in range(blank_rows)]
        rows.append(cells)
        blank_rows = 0
    return rows


def _text(value: Any) -> str:
    if isinstance(value, datetime) and value.year <= 1900:  # a time of day that has passed midnight
        value = value.time()
    if isinstance(value, timedelta):
        minutes, seconds = divmod(round(value.total_seconds(), 3), 60)
        return f"{minutes // 60:02.0f}:{minutes % 60:02.0f}:{seconds:06.3f}"
    if isinstance(value, date | time):
        return value.isoformat()
    if isinstance(value, float):
        return f"{value:.15g}"
    return "" if value is None else tidied(str(value)).strip()
