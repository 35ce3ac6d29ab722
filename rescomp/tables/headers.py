"""Setting a table's titles and its header apart from its data."""

import re
from collections import Counter
from collections.abc import Collection, Sequence
from dataclasses import replace
from itertools import zip_longest
from pathlib import Path
from typing import NamedTuple, Protocol

from rescomp.errors import RescompError
from rescomp.tables.cells import Row, TextFile, parse_number
from rescomp.tables.description import TIMES, Description
from rescomp.tables.table import (
    CHANNEL,
    DURATION,
    EPOCH,
    LABEL,
    ONSET,
    REMARK,
    STAGE,
    STOP,
    TextTable,
    is_number_or_time,
    plain,
)

_MOSTLY_EMPTY = rf"{REMARK}|(art[ie]fact|movement|arousal)s?"
_ANY_ROLE = "|".join([ONSET, DURATION, STOP, STAGE, LABEL, EPOCH, CHANNEL])
_MOST_TITLE_LINES = 200
_MOST_COLUMNS = 100


class Words(Protocol):
    """The words that are data although they are text, such as the names of stages."""

    def knows(self, text: str) -> bool: ...

    def is_scored(self, text: str) -> bool:
        """Whether it is a value in its own right, and no word for a missing one."""

    def resembles(self, text: str) -> bool: ...


def header_with(file: TextFile, roles: Sequence[str]) -> int | None:
    """Return the index of the first row that has a heading for each of ``roles``."""
    patterns = [re.compile(role) for role in roles]
    for index, row in enumerate(file.rows[:_MOST_TITLE_LINES]):
        names = list(map(plain, row.cells[:_MOST_COLUMNS]))
        if all(any(map(pattern.fullmatch, names)) for pattern in patterns):
            return index
    return None


def headed_table(file: TextFile, roles: Sequence[str]) -> TextTable:
    """Read a table whose format fixes its header."""
    rows, header = file.rows, header_with(file, roles) or 0
    notes = [*file.comments, *(" ".join(row.cells) for row in rows[:header])]
    return TextTable(file.path, rows[header].cells[:_MOST_COLUMNS], rows[header + 1 :], notes)


def described_table(file: TextFile, words: Words, description: Description) -> TextTable:
    """Read a table, and let the user's description reveal a header that does not look like one.

    The description may name its headings, or may give times to columns that start with a word.
    """
    table = read_table(file, words)
    columns = [re.split("[+|]", column)[0] for column in description.columns.values()]
    headings = [re.escape(plain(column)) for column in columns if not column.isdecimal()]
    lacks_a_heading = any(table.find(heading) is None for heading in headings)
    if lacks_a_heading and header_with(file, headings) is not None:
        return headed_table(file, headings)
    if not table.rows or any(table.names):
        return table
    first_row = table.rows[0]
    time_columns = (description.columns.get(role, "") for role in TIMES)
    cells = [first_row.cell(int(column) - 1) for column in time_columns if column.isdecimal()]
    if cells and all(cell.isalpha() for cell in cells):
        return replace(table, headings=first_row.cells, rows=table.rows[1:])
    return table


def read_table(file: TextFile, words: Words) -> TextTable:
    """Set the titles and the header apart from the data. What could be data is never a title."""
    path = file.path
    rows, notes = file.rows, list(file.comments)
    if not rows:
        return TextTable(path, [], [], notes)
    if len(rows[-1].cells) > 8 and _is_one_night(rows, words):
        notes += [" ".join(row.cells) for row in rows[:-1]]
        epochs = [Row(rows[-1].line, [cell]) for cell in rows[-1].cells]
        return TextTable(path, [""], epochs, notes)
    body = _Body(rows[-500:], words)
    first, header, lone_words = _top_of(rows, body, words)
    notes += [" ".join(row.cells) for row in rows[:first]]
    data = rows[first:]
    if len(header) == 1 < body.width and not (body.width == 2 and body.is_row_named()):
        header = []  # that was a title, such as "Hypnogram"
    if not header and file.comments:
        header = _header_in_comment(file.comments[-1], body, words)
    is_one_short = header and data and all(len(row.cells) == len(header) + 1 for row in data)
    if is_one_short and body.is_row_named():
        header = ["", *header]  # R leaves the column of row names without a heading
    if data and not header and file.delimiter is None:
        _refuse_sentence(path, data, body.width)
    widest = min(max((len(row.cells) for row in data), default=0), _MOST_COLUMNS)
    blanks = [line for line in file.blank_lines if data and data[0].line < line < data[-1].line]
    headings = (header + [""] * (widest - len(header)))[:_MOST_COLUMNS]
    above = list(rows[first - 1].cells) if first else []
    return TextTable(path, headings, data, notes, tuple(lone_words + blanks), above)


class _Top(NamedTuple):
    """What stands above the data. ``lone_words`` are the lines that hold just one word."""

    row_count: int
    header: list[str]
    lone_words: list[int]


def _top_of(rows: list[Row], body: "_Body", words: Words) -> _Top:
    """Go down through the titles, the header and a row of units, until the data begin."""
    full_headers = (
        index
        for index, row in enumerate(rows[:_MOST_TITLE_LINES])
        if len(row.cells) > 1
        and _is_header(row.cells, 0, words)
        and not re.fullmatch(REMARK, plain(row.cells[-1]))
    )
    # Above a header that names two roles, only a row just like the data could be data.
    row_count = next(full_headers, 0)
    if any(map(body.is_typical, rows[:row_count])):
        row_count = 0
    header: list[str] = []
    lone_words = []
    for row in rows[row_count:_MOST_TITLE_LINES]:
        if _is_header(row.cells, body.width, words, body.numeric):
            header = row.cells
        elif len(header) > 1 and _holds_units(row):
            units = [cell if plain(cell) in ("ms", "min") else "" for cell in row.cells]
            header = [name + unit for name, unit in zip_longest(header, units, fillvalue="")]
        elif body.could_hold(row) or len(header) > 1:
            break
        elif len(row.cells) == 1 and row.cells[0].isalpha():
            lone_words.append(row.line)
        row_count += 1
    return _Top(row_count, header, lone_words)


def _header_in_comment(comment: str, body: "_Body", words: Words) -> list[str]:
    """Return the headings in a comment such as ``# onset, duration``, if they fit the data."""
    cells = re.split(r"\s*[,;\t]\s*|\s+(?![(\[])", comment[:999].lstrip("#% ").strip())
    # In mne's text, most rows leave the column of channels empty.
    fits = len(cells) == body.width or len(cells) > body.width > 2
    return cells if fits and _is_header(cells, len(cells), words) else []


class _CellKind(NamedTuple):
    """A ``column`` holds a cell of this ``kind``, which is "number" or "stage"."""

    column: int
    kind: str


class _Body:
    """What most rows of a table look like: which columns hold numbers, and which stages."""

    def __init__(self, rows: list[Row], words: Words) -> None:
        self._rows, self._words = rows, words
        self.width = Counter(len(row.cells) for row in rows[::-1]).most_common(1)[0][0]
        typed = Counter(cell_kind for row in rows for cell_kind in self._kinds(row))
        least = min(len(rows), max(typed.values(), default=0)) / 2
        self._typed = sorted(cell_kind for cell_kind, count in typed.items() if count > least)
        self.numeric = {column for column, kind in self._typed if kind == "number"}
        self._repeated = Counter(row.cells[0] for row in rows if len(row.cells) == 1)

    def could_hold(self, row: Row) -> bool:
        """Whether ``row`` may be data, and so must not be taken for a title."""
        kinds, cell = self._kinds(row), row.cells[0]
        if self.width == 1 == len(row.cells):
            # A spreadsheet's #REF! was an epoch once.
            return bool(kinds) or len(cell) < 4 or cell[0] == "#" or self._repeated[cell] > 1
        if not cell and len(row.cells) == 2 and row.cells[1] == "0" and self.is_row_named():
            return False  # what pandas writes above an unnamed series
        if not self._typed:
            return len(row.cells) == self.width
        first = self._typed[0].column
        return any(
            column == first or (len(row.cells) == self.width and (column, kind) in self._typed)
            for column, kind in kinds
            if (column, kind) in self._typed or len(row.cells) == self.width
        ) or (not cell and self.width == 1)

    def is_typical(self, row: Row) -> bool:
        return set(self._typed) <= set(self._kinds(row))

    def is_row_named(self) -> bool:
        """Whether the first column counts the rows."""
        last = [parse_number(row.cells[0]) for row in self._rows[-2:]]
        return len(last) == 2 and last[0] is not None and last[1] == last[0] + 1

    def _kinds(self, row: Row) -> list[_CellKind]:
        return [
            _CellKind(column, "number" if is_number_or_time(cell) else "stage")
            for column, cell in enumerate(row.cells[:_MOST_COLUMNS])
            if is_number_or_time(cell) or self._is_stage(cell)
        ]

    def _is_stage(self, cell: str) -> bool:
        named = self._words.knows(cell) or self._words.resembles(cell)
        return bool(named) and bool(re.search(r"[\w?]", cell))


def _is_one_night(rows: list[Row], words: Words) -> bool:
    """Whether the last row is a whole night on one line, with only titles above it."""
    cells = set(rows[-1].cells)
    staged = sum(bool(words.knows(cell)) or parse_number(cell) is not None for cell in cells)
    alone = all(2 * len(row.cells) < len(rows[-1].cells) for row in rows[:-1])
    return len(rows) <= 3 and alone and 2 * staged > len(cells)


def _refuse_sentence(path: Path, data: list[Row], width: int) -> None:
    """Refuse a first line of several words above a list of single ones.

    A title such as "A quiet night" starts like an epoch, and so does an epoch with a comment.
    """
    if width == 1 and len(data[0].cells) > 1 and all(len(row.cells) == 1 for row in data[1:]):
        raise RescompError(
            f"{path}, line {data[0].line}: this may be a title or an epoch with a comment; "
            "put # before a title, or remove the comment"
        )


def _is_header(cells: list[str], width: int, words: Words, numeric: Collection[int] = ()) -> bool:
    """Whether these ``cells`` are the headings of a table that is ``width`` columns wide.

    Headings are no numbers or stages. One of them must name a role, or two if they do not span the
    table. Above one of several ``numeric`` columns, a name such as SW or N2 is a heading all the
    same, and so is Artifact or Movement beside Stage.
    """
    cells = cells[:_MOST_COLUMNS]
    roles = sum(bool(re.fullmatch(_ANY_ROLE, plain(cell))) for cell in cells)
    headed = any(re.fullmatch(STAGE, plain(cell)) and not words.knows(cell) for cell in cells)
    staged = any(
        plain(cell) and (words.is_scored(cell) if headed else words.knows(cell))
        for column, cell in enumerate(cells)
        if width == 1 or column not in numeric
    )
    if any(map(is_number_or_time, cells)) or (staged and roles < 2):
        return False
    if width == 1 and len(cells) == 1:
        return roles == 1 and not words.resembles(cells[0])
    sparse = len(cells) > width and bool(re.fullmatch(_MOSTLY_EMPTY, plain(cells[-1])))
    return roles >= (1 if len(cells) in (1, width) or sparse else 2)


def _holds_units(row: Row) -> bool:
    return all(re.fullmatch(r"([\[(].*[\])])?", cell) for cell in row.cells)
