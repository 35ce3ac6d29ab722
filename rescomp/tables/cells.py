"""Rows and cells as people and spreadsheets save them: any delimiter and decimal mark."""

import csv
import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import NamedTuple

from rescomp.errors import RescompError
from rescomp.files.text import TooLargeError

MAX_LINES = 500_000

PLAIN_NUMBER = re.compile(r"[-+]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][-+]?[0-9]+)?")
"""What R, pandas and a spreadsheet all read as a number."""
_NUMBER = re.compile(r"[+-]?(\d{1,20}([.,]\d{0,30})?|[.,]\d{1,30})([eE][+-]?\d\d?)?", re.ASCII)
_GROUPED = re.compile(r"[1-9]\d{0,2}(?:([.,' ])\d{3}){1,3}((?!\1)[.,]\d{1,30})?", re.ASCII)
# Spreadsheet errors such as #REF! are data: dropping one would shift the epochs after it.
_COMMENT = re.compile(r'\s*"?(#(?![,;\t]|N/A|[A-Z/0]+[!?])|%|//|sep=.\s*$)')
_RULE = re.compile(r"[-=_*]{3}[-=_*\s,;|]*|[\[\]]")  # under a heading, or around a list


class Row(NamedTuple):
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
    if text.count("\n") > MAX_LINES:
        raise TooLargeError(
            f"{path}: more than the limit of {MAX_LINES} lines; check that it is the file you meant"
        )
    comments, lines, blank_lines = [], {}, []
    for number, line in enumerate(text.split("\n"), 1):
        if _COMMENT.match(line):
            comments.append(line)
        elif (content := line.rstrip(" \t,;")) and not _RULE.fullmatch(content):
            lines[number] = content
        else:
            blank_lines.append(number)
    delimiter = _delimiter(list(lines.values()), word)
    rows = []
    for number, line in lines.items():
        try:
            cells = word.findall(line) if delimiter is None else _split(line, delimiter)
        except csv.Error as error:
            raise TooLargeError(f"{path}, line {number}: {error}; save it as plain CSV") from None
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


@lru_cache(maxsize=256)
def parse_number(cell: str) -> float | None:
    """Read ``2``, ``2.0e+00``, ``2,5`` or ``1,234.5``; None for anything else."""
    if _NUMBER.fullmatch(cell):
        return float(cell.replace(",", "."))
    if grouped := _GROUPED.fullmatch(cell):
        return parse_number(cell.replace(grouped[1], ""))
    return None


def parse_column(path: Path, rows: Sequence[Row], cells: Sequence[str]) -> list[float]:
    """Read a column of numbers, refusing one where ``1,020`` could be a thousand and twenty."""
    values = []
    for row, cell in zip(rows, cells, strict=True):
        if (value := parse_number(cell)) is None:
            raise RescompError(f"{path}, line {row.line}: {cell!r} is not a number; correct it")
        values.append(value)
    marked = [i for i, cell in enumerate(cells) if re.search(r"[.,]", cell)]
    largest_plain = max((float(cell) for cell in cells if _is_digits(cell)), default=0)
    doubtful = [i for i in marked if re.fullmatch(r"[1-9]\d{0,2}[.,]\d{3}", cells[i])]
    marks = {cell[-4] for cell in map(cells.__getitem__, doubtful)}
    other_marks = {re.findall(r"[.,]", cells[i])[-1] for i in set(marked) - set(doubtful)}
    if doubtful and not marks & other_marks and (other_marks or 100 <= largest_plain < 1000):
        raise RescompError(
            f"{path}, line {rows[doubtful[0]].line}: {cells[doubtful[0]]!r} may hold a decimal "
            "mark or a thousands separator; save the file without thousands separators"
        )
    return values


def _is_digits(cell: str) -> bool:
    return cell.isascii() and cell.isdigit()


def _split(line: str, delimiter: str) -> list[str]:
    if '"' not in line:
        return line.split(delimiter)
    return next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))


def _delimiter(lines: list[str], word: re.Pattern[str]) -> str | None:
    """Return the delimiter that most lines below any titles have, or None for white space."""
    sample = [line[:300].strip(" ") for line in lines[len(lines) // 2 :][-500:]]

    def most(pattern: str) -> bool:
        return 2 * sum(bool(re.search(pattern, line)) for line in sample) > len(sample)

    for delimiter in "\t;":
        if most(delimiter):
            return delimiter
    if most(r"^[+-]?\d+(,\d+)? +[^\s,]"):  # columns apart by spaces, with decimal commas
        return None
    whole = [re.fullmatch(r"([+-]?\d{1,9}),0+([eE][+-]0+)?", line) for line in sample]
    firsts = [int(match[1]) for match in whole if match]
    if firsts and len(firsts) >= len(sample) - 2 and firsts != sorted(set(firsts)):
        return None  # one column of 2,0: an index before a column of zeros would count up
    if most(","):
        return ","
    if 2 * sum(len(word.findall(line)) == 1 for line in sample) <= len(sample):
        return None
    # One column, and beside it a few comments.
    marks = (re.search(r"[\t;]|,(?!\d)", line[:300]) for line in lines[::-1])
    return next((mark[0] for mark in marks if mark), None)
