"""What is compared on the cohort page: rows of one derivation and stage, and classes of nights."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from rescomp.arrays import Array, Table
from rescomp.errors import printable
from rescomp.recordings.labels import central_first
from rescomp.tables.cells import parse_number

_LEAST_MINUTES = 2
_COLOURS = ("#0072b2", "#d55e00", "#009e73", "#7b3294", "#e69f00", "#56b4e9")
_GREY = "#777777"


class Group(NamedTuple):
    """The ``rows`` with enough sleep, of which one for each night is ``counted``."""

    derivation: str
    stage: str
    rows: Array
    counted: Array

    @property
    def name(self) -> str:
        return printable(f"{self.derivation}, {self.stage}")

    @property
    def short_name(self) -> str:
        return printable(f"{self.derivation[:20]}, {self.stage}")


class Class(NamedTuple):
    """``holds`` says of each row of the cohort's table whether it belongs."""

    label: str
    colour: str
    holds: Array

    def among(self, rows: Array) -> Array:
        return np.asarray(rows[self.holds[rows]])


def groups_of(table: Table) -> list[Group]:
    """The commonest come first, and among equals the central ones.

    A night with several rows in a group, from two labels or two results, counts by its longest.
    """
    found: dict[tuple[str, str], list[int]] = {}
    for row in np.flatnonzero(table["minutes_analysed"] >= _LEAST_MINUTES).tolist():
        found.setdefault((str(table["derivation"][row]), str(table["stage"][row])), []).append(row)
    groups = []
    for (derivation, stage), own in found.items():
        rows = np.array(own)
        longest = rows[np.argsort(-table["minutes_analysed"][rows], kind="stable")]
        counted = longest[np.unique(table["night"][longest], return_index=True)[1]]
        groups.append(Group(derivation, stage, rows, counted))
    order = central_first(list(dict.fromkeys(derivation for derivation, _ in found)))
    return sorted(groups, key=lambda g: (-len(g.counted), order.index(g.derivation), g.stage))


def whole_cohort(table: Table) -> list[Class]:
    return [Class("", _COLOURS[0], np.ones(len(table["night"]), bool))]


def splits_of(
    table: Table, headings: Sequence[str], people: Sequence[Sequence[str]]
) -> dict[str, list[Class]]:
    """Class the rows by each column of ``people``, which has a row for each result."""
    firsts = np.unique(table["night"], return_index=True)[1]
    splits = {}
    for heading, column in zip(headings, zip(*people, strict=True), strict=False):
        cells = np.array(column)[table["result"]]
        parts = _parts(cells, firsts, are_names=heading == "session_id")
        if heading == "participant_id" or not 2 <= len(parts) <= len(_COLOURS):
            continue
        classes = [
            Class(printable(label), colour, holds)
            for (label, holds), colour in zip(parts.items(), _COLOURS, strict=False)
        ]
        if (missing := cells == "").any():
            classes.append(Class("n/a", _GREY, missing))
        splits[heading] = classes
    return splits


def _parts(cells: Array, firsts: Array, *, are_names: bool) -> dict[str, Array]:
    """Part by value, or many numbers at the nights' median. ``firsts`` is a row of each night."""
    values, places = np.unique(cells, return_inverse=True)
    numbers = {value: parse_number(value) for value in values.tolist() if value}
    if len(numbers) > 3 and None not in numbers.values() and not are_names:
        own = np.array([numbers.get(value) for value in values.tolist()], float)[places]
        middle = np.nanmedian(own[firsts])
        sides = {f"up to {middle:g}": own <= middle, f"over {middle:g}": own > middle}
        return {label: holds for label, holds in sides.items() if holds.any()}
    return {value: cells == value for value in numbers} if len(numbers) <= len(_COLOURS) else {}
