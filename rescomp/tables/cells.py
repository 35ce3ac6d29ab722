"""Rows and cells as people and spreadsheets save them: any delimiter and decimal mark."""

import csv
import re
import unicodedata
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import NamedTuple

from rescomp.files.text import TooLargeError

MAX_LINES = 500_000
_LINES_ON_TOP = 200  # titles and the header do not count towards the limit

PLAIN_NUMBER = re.compile(r"[-+]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][-+]?[0-9]+)?")
"""What R, pandas and a spreadsheet all read as a number."""
_NUMBER = re.compile(r"[+-]?(\d{1,20}([.,]\d{0,30})?|[.,]\d{1,30})([eE][+-]?\d\d?)?", re.ASCII)
_GROUPED = re.compile(r"[1-9]\d{0,2}(?:([.,' ])\d{3}){1,3}((?!\1)[.,]\d{1,30})?", re.ASCII)
# Spreadsheet errors such as #REF! are data: dropping one would shift the epochs after it.
_COMMENT = re.compile(r'\s*"?(#(?![,;\t]|N/A|[A-Z/0]+[!?])|%|//|sep=.\s*$)')
_RULE = re.compile(r"[-=_*]{3}[-=_*\s,;|]*|[\[\]]")  # under a heading, or around a list
_QUOTED = re.compile(
    r"""
    (?:^|(?<=[,;\t|]))\ *+               # the start of a cell
    (?!"(?:[,;\t|][^"\n]*)?\n[^"]*[,;\t|]"(?:[,;\t|]|$))  # but no two cells that say "ditto"
    "(?:[^"]|"")*+"                      # its text, in which a quotation mark is doubled
    (?=\ *(?:[,;\t|]|$))                 # and its end
    """,
    re.MULTILINE | re.VERBOSE,
)


class Row(NamedTuple):
    """The cells of a row, and the number of the ``line`` in the file at which it starts."""

    line: int
    cells: list[str]

    def cell(self, index: int) -> str:
        return self.cells[index] if index < len(self.cells) else ""

    def with_cell(self, index: int, text: str) -> "Row":
        cells = self.cells + [""] * (index + 1 - len(self.cells))
        cells[index] = text
        return Row(self.line, cells)


@dataclass(frozen=True)
class TextFile:
    """A text split into rows. A ``delimiter`` of None stands for white space."""

    path: Path
    comments: list[str]
    rows: list[Row]
    blank_lines: list[int]
    delimiter: str | None


def split_rows(path: Path, text: str, phrases: str) -> TextFile:
    """Split at the file's own delimiter. Blank rows and trailing empty cells are dropped.

    Where that is white space, what fits the pattern ``phrases`` stays one cell.
    """
    word = re.compile(rf'"[^"]*"|(?:{phrases})\S*|\S+', re.IGNORECASE)
    comments, lines, blank_lines = [], {}, []
    for number, line in _records(path, text):
        if _COMMENT.match(line):
            comments.append(line)
        elif (content := line.rstrip(" \t,;")) and not _RULE.fullmatch(content):
            lines[number] = content.replace("\n", " ")
        else:
            blank_lines.append(number)
    delimiter = _delimiter(list(lines.values()), word)
    rows = []
    for number, line in lines.items():
        cells = word.findall(line) if delimiter is None else _split(path, number, line, delimiter)
        if len(cells) > MAX_LINES:
            raise TooLargeError(
                f"{path}, line {number}: more than the limit of {MAX_LINES} values; "
                "check that it is the file you meant"
            )
        cells = [cell.strip().strip("\"'").strip() for cell in cells]
        while len(cells) > 1 and not cells[-1]:
            cells.pop()
        if any(cells) or line.strip() == '""':
            rows.append(Row(number, cells))
        else:
            blank_lines.append(number)
    return TextFile(path, comments, rows, sorted(blank_lines), delimiter)


def split_at(path: Path, text: str, delimiter: str) -> list[Row]:
    """Split at a known delimiter. No line is a comment, and only blank rows are dropped."""
    records = _records(path, text)
    return filled_rows((number, _split(path, number, line, delimiter)) for number, line in records)


def filled_rows(numbered: Iterable[tuple[int, Sequence[str]]]) -> list[Row]:
    """Make rows of the cells of a text, a sheet or a data frame, without the blank ones."""
    rows = (Row(line, [composed(cell).strip() for cell in cells]) for line, cells in numbered)
    return [row for row in rows if any(row.cells)]


def composed(text: str) -> str:
    """Give each letter one form. A Mac may write an accent apart from its letter."""
    return unicodedata.normalize("NFC", text)


@lru_cache(maxsize=256)
def parse_number(cell: str) -> float | None:
    """Read ``2``, ``2.0e+00``, ``2,5`` or ``1,234.5``; None for anything else."""
    if _NUMBER.fullmatch(cell):
        return float(cell.replace(",", "."))
    if grouped := _GROUPED.fullmatch(cell):
        return parse_number(cell.replace(grouped[1], ""))
    return None


def _records(path: Path, text: str) -> Iterator[tuple[int, str]]:
    """Yield each row's text with its first line's number. A quoted cell may hold line breaks.

    A quotation mark that is never closed, or that stands alone for "ditto", joins no lines.
    """
    if text.count("\n") > MAX_LINES + _LINES_ON_TOP:
        raise TooLargeError(
            f"{path}: more than the limit of {MAX_LINES} lines; check that it is the file you meant"
        )
    text = composed(text)
    quoted_breaks: set[int] = set()
    for cell in _QUOTED.finditer(text) if '"' in text else ():
        breaks = re.finditer("\n", cell[0])
        quoted_breaks.update(cell.start() + found.start() for found in breaks)
    if not quoted_breaks:
        yield from enumerate(text.split("\n"), 1)
        return
    parts, place = list[str](), -1
    for number, line in enumerate(text.split("\n"), 1):
        parts.append(line)
        place += len(line) + 1
        if place not in quoted_breaks:
            yield number + 1 - len(parts), "\n".join(parts)
            parts = []


def _split(path: Path, number: int, record: str, delimiter: str) -> list[str]:
    if '"' not in record:
        return record.split(delimiter)
    try:
        return next(csv.reader([record], delimiter=delimiter, skipinitialspace=True))
    except csv.Error as error:
        raise TooLargeError(f"{path}, line {number}: {error}; save it as plain CSV") from None


def _delimiter(lines: list[str], word: re.Pattern[str]) -> str | None:
    """Return the delimiter that most lines below any titles have, or None for white space."""
    lower_half = lines[len(lines) // 2 :][-500:]
    sample = [_QUOTED.sub('"x"', line[:3000])[:300].strip(" ") for line in lower_half]

    def most(pattern: str) -> bool:
        return 2 * sum(bool(re.search(pattern, line)) for line in sample) > len(sample)

    for delimiter in "\t;":
        if most(delimiter):
            return delimiter
    if most(r"^[+-]?\d+(,\d+)? +[^\s,]"):  # columns apart by spaces, with decimal commas
        return None
    whole_numbers = [re.fullmatch(r"([+-]?\d{1,9}),0+([eE][+-]0+)?", line) for line in sample]
    first_numbers = [int(match[1]) for match in whole_numbers if match]
    counts_up = first_numbers == sorted(set(first_numbers))
    if len(first_numbers) >= len(sample) - 2 and not counts_up:
        return None  # one column of 2,0: an index before a column of zeros would count up
    if most(","):
        return ","
    if 2 * sum(len(word.findall(line)) == 1 for line in sample) <= len(sample):
        return None
    # One column, and beside it a few comments.
    delimiters = (re.search(r"[\t;]|,(?!\d)", line[:300]) for line in dict.fromkeys(lines[::-1]))
    return next((found[0] for found in delimiters if found), None)
