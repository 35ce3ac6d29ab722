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
    """A description would settle this."""


class Rival(NamedTuple):
    """Another way to read a table. A description's ``pair`` chooses it, or ``advice`` helps."""

    doubt: str
    pair: str = ""
    advice: str = ""


class Numbering(NamedTuple):
    """The number of the ``first`` epoch, and whether a row's end is the number of its last one."""

    first: int = 0
    end_is_last: bool = False
    is_assumed: bool = False  # no row has the first epoch


@dataclass(frozen=True)
class Layout:
    """``columns`` has an index for each role, and ``given`` the roles that a person described.

    A row's name joins the columns of the first of ``names`` that it fills. ``may_be_ends`` and
    ``may_be_stops`` say that nothing tells the guessed onsets, or durations, from ends.
    ``minutes`` are the columns of m:ss. The user is warned of the ``rivals``.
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
        said = dict(description.columns)
        names: list[list[str]] = []
        if name := said.pop("name", None):
            whole = name in table.titles
            names = [[name]] if whole else [own.split("+") for own in name.split("|")]
        return cls(
            {role: column_called(table, column) for role, column in said.items()},
            tuple(tuple(column_called(table, own) for own in joined) for joined in names),
            description.unit,
            frozenset(description.columns),
        )

    def get(self, role: str) -> int | None:
        return self.columns.get(role)

    @property
    def used(self) -> set[int]:
        return {*self.columns.values(), *(i for joined in self.names for i in joined)}

    def filled(self, **guesses: int | None) -> "Layout":
        """Add those of the ``guesses`` whose role and column are both still free."""
        free = {role: i for role, i in guesses.items() if i is not None and i not in self.used}
        return replace(self, columns=free | dict(self.columns))

    def doubted(self, rival: Rival) -> "Layout":
        return replace(self, rivals=(*self.rivals, rival))

    def described(self, table: TextTable) -> Description:
        columns = {role: spelled(table, i) for role, i in self.columns.items()}
        if self.names:
            columns["name"] = "|".join(
                "+".join(spelled(table, i) for i in own) for own in self.names
            )
        return Description(columns, self.unit)


def column_called(table: TextTable, column: str) -> int:
    """Find a number from 1 or a heading; failing that, one that differs in case or punctuation."""
    column, titles = column.strip(), list(enumerate(table.titles))
    fitting = [i for i, _ in titles if column == str(i + 1)]
    fitting = fitting or [i for i, title in titles if column == title]
    fitting = fitting or [i for i, title in titles if plain(title) == plain(column) != ""]
    if len(fitting) != 1:
        raise LayoutError(f"{table.path}: no one column {column!r}")
    return fitting[0]


def spelled(table: TextTable, index: int) -> str:
    """Name a column by its heading, unless a description would misread that."""
    title = table.titles[index]
    clear = re.fullmatch(r"[^=+|,']{1,40}", title) and table.titles.count(title) == 1
    return title if clear and not title.isdecimal() else str(index + 1)


def listed(table: TextTable, columns: Iterable[int], joint: str = ", ") -> str:
    return joint.join(f"{i + 1} ({table.titles[i][:30]})".removesuffix(" ()") for i in columns)
