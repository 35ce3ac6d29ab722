"""What the commas and points in a table's numbers mean, and reading numbers accordingly."""

import re
from collections.abc import Sequence
from typing import NamedTuple, Protocol

from rescomp.errors import RescompError
from rescomp.tables.cells import Row, parse_number

_EITHER_WAY = re.compile(r"[1-9]\d{0,2}([.,])\d{3}", re.ASCII)  # as 1,020
_TWICE_GROUPED = re.compile(r"[1-9]\d{0,2}([.,])\d{3}(?:\1\d{3})+", re.ASCII)
_SIMPLE = re.compile(r"\d{1,20}(\.\d{1,30})?", re.ASCII)
_LAST_MARK = re.compile(r"([.,])[^.,]*$")
HOURS_AND_MINUTES = re.compile(r"(?i)(?:\S+[ T])?\d\d?:\d\d(?: ?[ap]m)?")


class HasColumns(Protocol):
    """What is needed here of a ``TextTable``."""

    @property
    def rows(self) -> list[Row]: ...

    def column(self, index: int) -> list[str]: ...

    def where(self, row: Row, column: int | None = None) -> str: ...


class Separators(NamedTuple):
    """How to read a number such as ``1,020``, whose comma or point may part thousands.

    Each field is a text of such signs, and a sign that is in none of them is decimal. Those that
    part ``thousands`` are dropped, ``unclear`` ones are refused, and ``unproven`` ones are decimal
    only because no other number says otherwise.
    """

    thousands: str = ""
    unclear: str = ""
    unproven: str = ""


class ClockWithoutSecondsError(RescompError):
    """A time such as 23:01 stands where a number was expected."""


def separators_of(table: HasColumns, columns: Sequence[int]) -> Separators:
    """Settle what the comma and the point mean, from all the numbers in these columns."""
    if not any(any(map(_EITHER_WAY.fullmatch, table.column(index))) for index in columns):
        return Separators()
    doubtful, decimal, grouping, beside_hundreds = set(), set(), set(), set()
    for index in columns:
        cells = set(table.column(index))
        marks = set()
        for cell in cells:
            if match := _EITHER_WAY.fullmatch(cell):
                marks.add(match[1])
            elif match := _TWICE_GROUPED.fullmatch(cell):
                grouping.add(match[1])
            elif (match := _LAST_MARK.search(cell)) and parse_number(cell) is not None:
                decimal.add(match[1])
                grouping.update(re.findall("[.,]", cell[: match.start()]))
        doubtful |= marks
        if marks and 100 <= max(map(int, filter(_is_whole, cells)), default=0) < 1000:
            beside_hundreds |= marks  # whole numbers stop just where the mark would start
    thousands = (doubtful & grouping) - decimal
    unsettled = doubtful - decimal - thousands
    unclear = unsettled if decimal else unsettled & beside_hundreds
    unclear |= doubtful & grouping & decimal
    return Separators(
        thousands="".join(sorted(thousands)),
        unclear="".join(sorted(unclear)),
        unproven="".join(sorted(unsettled - unclear)),
    )


def first_in_doubt(table: HasColumns, index: int, marks: str) -> str | None:
    """Return the first number of a column in which one of ``marks`` could part thousands."""
    matches = filter(None, map(_EITHER_WAY.fullmatch, table.column(index)))
    return next((match[0] for match in matches if match[1] in marks), None)


def read_numbers(
    table: HasColumns, index: int, cells: Sequence[str], separators: Separators
) -> list[float]:
    """Read the ``cells`` of a column, one for each row."""
    if all(map(_SIMPLE.fullmatch, cells)) and not (separators.thousands or separators.unclear):
        return list(map(float, cells))
    values = []
    for row, cell in zip(table.rows, cells, strict=True):
        mark = match[1] if (match := _EITHER_WAY.fullmatch(cell)) else None
        if mark and mark in separators.unclear:
            raise RescompError(
                f"{table.where(row, index)}: {cell!r} may hold a decimal mark or a thousands "
                "separator; save the file without thousands separators"
            )
        digits = cell.replace(mark, "") if mark and mark in separators.thousands else cell
        if (value := parse_number(digits)) is None:
            fault = f"{table.where(row, index)}: {cell[:40]!r} is not a number"
            if HOURS_AND_MINUTES.fullmatch(cell):
                raise ClockWithoutSecondsError(fault)
            raise RescompError(f"{fault}; correct it")
        values.append(value)
    return values


def _is_whole(cell: str) -> bool:
    return cell.isascii() and cell.isdigit() and len(cell) < 20
