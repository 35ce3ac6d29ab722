"""A description whose columns are found in a table. Guessing adds to it; readers follow it."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from rescomp.errors import RescompError
from rescomp.tables.description import Description
from rescomp.tables.numbers import Separators
from rescomp.tables.table import TextTable, plain


class LayoutError(RescompError):
    """The table's layout is unclear, and a description from the user would settle it."""


class Rival(NamedTuple):
    """Another way to read a table, of which the user is warned.

    ``doubt`` says what it is. ``pair`` is the part of a description that would choose it; where
    there is none, ``advice`` may say what to do.
    """

    doubt: str
    pair: str = ""
    advice: str = ""


class Numbering(NamedTuple):
    """How a table numbers its epochs.

    ``first`` is the number of the night's first epoch. ``end_is_last`` says that a row's end is the
    number of its last epoch, and not of the one after it.
    """

    first: int = 0
    end_is_last: bool = False
    is_assumed: bool = False  # no row has the first epoch


@dataclass(frozen=True)
class Layout:
    """Which column of a table has which role, and how its times are written.

    ``columns`` has an index for each role, and ``given`` holds the roles that the user described.
    ``names`` are groups of columns: a row is named by joining the cells of the first group that it
    fills. ``may_be_ends`` says that the guessed onsets could be ends, and ``may_be_stops`` says the
    same of the durations. ``minutes`` are the columns of m:ss. The user is warned of the
    ``rivals``.
    """

    columns: Mapping[str, int] = field(default_factory=dict)
    names: tuple[tuple[int, ...], ...] = ()
    unit: str = ""
    given: frozenset[str] = frozenset()
    may_be_ends: bool = False
    may_be_stops: bool = False
    separators: Separators = field(default_factory=Separators)
    minutes: frozenset[int] = frozenset()
    numbering: Numbering = field(default_factory=Numbering)
    chosen_scorer: str | None = None  # in lower case; the rows of others are not read
    rivals: tuple[Rival, ...] = ()

    @classmethod
    def of(cls, description: Description, table: TextTable) -> "Layout":
        described = dict(description.columns)
        names: list[list[str]] = []
        if name := described.pop("name", None):
            whole = name in table.titles
            names = [[name]] if whole else [joined.split("+") for joined in name.split("|")]
        return cls(
            {role: column_called(table, column) for role, column in described.items()},
            tuple(tuple(column_called(table, column) for column in joined) for joined in names),
            description.unit,
            frozenset(description.columns),
        )

    def get(self, role: str) -> int | None:
        return self.columns.get(role)

    @property
    def used(self) -> set[int]:
        return {*self.columns.values(), *(column for joined in self.names for column in joined)}

    def filled(self, **guesses: int | None) -> "Layout":
        """Add those of the ``guesses`` whose role and column are both still free."""
        free = {
            role: column
            for role, column in guesses.items()
            if column is not None and column not in self.used
        }
        return replace(self, columns=free | dict(self.columns))

    def doubted(self, rival: Rival) -> "Layout":
        return replace(self, rivals=(*self.rivals, rival))

    def described(self, table: TextTable) -> Description:
        columns = {role: spelled(table, column) for role, column in self.columns.items()}
        if self.names:
            columns["name"] = "|".join(
                "+".join(spelled(table, column) for column in joined) for joined in self.names
            )
        return Description(columns, self.unit)


def column_called(table: TextTable, column: str) -> int:
    """Return the index of the ``column`` that a user named by its number from 1 or its heading.

    If no heading is exactly that, one that differs in case or punctuation will do.
    """
    column, titles = column.strip(), list(enumerate(table.titles))
    fitting = [index for index, _ in titles if column == str(index + 1)]
    fitting = fitting or [index for index, title in titles if column == title]
    fitting = fitting or [index for index, title in titles if plain(title) == plain(column) != ""]
    if len(fitting) != 1:
        raise LayoutError(f"{table.path}: no one column {column!r}")
    return fitting[0]


def spelled(table: TextTable, index: int) -> str:
    """Name a column by its heading, unless a description would misread that."""
    title = table.titles[index]
    clear = re.fullmatch(r"[^=+|,']{1,40}", title) and table.titles.count(title) == 1
    return title if clear and not title.isdecimal() else str(index + 1)


def listed(table: TextTable, columns: Iterable[int], joint: str = ", ") -> str:
    """Name columns for a message, as in ``1 (Start), 2 (Stop)``."""
    return joint.join(
        f"{column + 1} ({table.titles[column][:30]})".removesuffix(" ()") for column in columns
    )
