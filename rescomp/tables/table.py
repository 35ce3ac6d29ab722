"""A table's columns, and the usual headings of each role."""

import re
from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache
from pathlib import Path

from rescomp.tables.cells import Row, parse_number
from rescomp.tables.moments import parse_moment
from rescomp.tables.numbers import read_numbers, separators_of

UNIT_WORDS = {
    "s": "s|secs?|seconds?|hhmmss|mmss|",
    "ms": "ms|msec|milliseconds",
    "min": "min|minutes",
}
_COUNTED_WORDS = {"samples": "samples?|ind|index|idx", "epochs": "epochs?", "h": "h|hrs?|hours?"}
_UNIT = f"(?:in)?({'|'.join(UNIT_WORDS.values())})"
ONSET = (
    rf"(?:recording|epoch)?(?:onsets?|start(?:time)?|begin|(?:clock|elapsed)?time|timestamp){_UNIT}"
)
DURATION = rf"(?:event)?(?:durations?|dur|length){_UNIT}"
STOP = rf"(?:epoch)?(?:stop|end|finish|offset|until)(?:time)?{_UNIT}"
STAGE = r"(sleep)?(stages?|staging|state)\w*|\w+stage|hypno\w*|scor(e|ing|er\w*)|rater\w*"
LABEL = (
    r"trialtype|type|label|description|annotations?|(scored)?events?(type|name)?|class|name"
    r"|value|code"
)
EPOCH = r"epochs?(number|no|nr|num|index|id)?"
CHANNEL = r"channels?|ch|chnames?|chan|electrode"
OWNERS = ("recording", "night", r"(subject|participant|patient)(id)?")
SCORER = r"(scorer|rater|expert|annotator|reviewer)(id|name|initials)?|scoredby"
DATE = r"(start|onset)?(date|datum|day)"
REMARK = r"comments?|notes?|remarks?"
MISSING = ("", "n/a", "na", "nan", ".", "...")
_NO_LETTER = re.compile(r"[\W_]")


@dataclass(frozen=True)
class TextTable:
    """The data rows of a table, under its ``headings``, which may be empty texts.

    ``notes`` are the comments and titles on top, and ``above`` is the last row before the data.
    ``doubtful_lines`` are blank lines among the data, and lone words above it.
    """

    path: Path
    headings: list[str]
    rows: list[Row]
    notes: list[str] = field(default_factory=list)
    doubtful_lines: tuple[int, ...] = ()
    above: Sequence[str] = ()
    ignored: frozenset[int] = frozenset()  # columns whose heading must not be taken for a role
    owner: int | None = None  # the column that names each row's night, in a whole study's table

    @cached_property
    def nights(self) -> list["TextTable"]:
        """The rows of each night. Times start again in each, so their order is judged by night."""
        if self.owner is None:
            return [self]
        rows = defaultdict(list)
        for row in self.rows:
            rows[row.cell(self.owner)].append(row)
        return [replace(self, rows=of_night, owner=None) for of_night in rows.values()]

    @cached_property
    def titles(self) -> list[str]:
        """The headings, or else the row ``above`` the data, which people would take for them."""
        fits = not any(self.headings) and len(self.above) == len(self.headings) > 1
        return list(self.above) if fits else self.headings

    @cached_property
    def names(self) -> list[str]:
        """The headings in lower case without punctuation. An ``ignored`` one fits no role."""
        return [
            f"other{plain(heading)}" if column in self.ignored else plain(heading)
            for column, heading in enumerate(self.headings)
        ]

    def column(self, index: int) -> list[str]:
        """Return a column's cells. The list is shared, and must not be changed."""
        if index not in self._columns:
            self._columns[index] = [
                cells[index] if index < len(cells) else "" for _, cells in self.rows
            ]
        return self._columns[index]

    @cached_property
    def _columns(self) -> dict[int, list[str]]:
        return {}

    def find(self, role: str) -> int | None:
        """Return the first column whose name fits the pattern ``role``."""
        return next(
            (column for column, name in enumerate(self.names) if re.fullmatch(role, name)), None
        )

    def headed_unit(self, index: int) -> str:
        """Return the unit that a heading ends in, as ``Start (ms)`` or ``EndInd`` do, if any."""
        spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", self.titles[index][:100]).lower()
        last = "".join(re.findall(r"[^\W_]+", spaced)[-1:])
        units = (UNIT_WORDS | _COUNTED_WORDS).items()
        return next((unit for unit, words in units if last and re.fullmatch(words, last)), "")

    def is_numeric(self, index: int) -> bool:
        """Whether most cells of a column are numbers or times."""
        if index not in self._numeric:
            cells = Counter(self.column(index))
            numbers = sum(count for cell, count in cells.items() if is_number_or_time(cell))
            self._numeric[index] = 2 * numbers > len(self.rows)
        return self._numeric[index]

    @cached_property
    def _numeric(self) -> dict[int, bool]:
        return {}

    def numbers(self, index: int) -> list[float]:
        """Read a column that stands alone, and is none of a layout's times."""
        return read_numbers(self, index, self.column(index), separators_of(self, [index]))

    def where(self, row: Row, column: int | None = None) -> str:
        """Name a row for a message, and its ``column`` if the table has several."""
        if column is None or len(self.titles) < 2:
            return f"{self.path}, line {row.line}"
        heading = f"column {column + 1} ({self.titles[column][:30]})".removesuffix(" ()")
        return f"{self.path}, {heading}, line {row.line}"


@lru_cache(maxsize=4096)
def plain(heading: str) -> str:
    return _NO_LETTER.sub("", heading[:100].lower())


def is_number_or_time(cell: str) -> bool:
    return parse_number(cell) is not None or parse_moment(cell) is not None


def channels_in(cell: str | None) -> tuple[str, ...]:
    """Read ``C3``, ``C3, C4`` or ``['C3', 'C4']``. The answer is empty where all are meant."""
    listed = re.sub(r"^\((.*)\)$", r"\1", cell or "")  # as pandas writes a tuple
    names = (name.strip(" []'\"") for name in re.split(r"[,;|]", listed))
    return tuple(name for name in names if name.lower() not in (*MISSING, "all", "none", "*", "-"))
