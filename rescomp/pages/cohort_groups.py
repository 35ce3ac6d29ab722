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
    """The rows of the cohort's table that share a derivation and a stage.

    ``rows`` are all those with enough analysed sleep. ``counted`` has one of them for each night.
    """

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
    """Nights that are drawn in one colour, such as the women's.

    ``holds`` says for each row of the cohort's table whether it belongs to the class.
    """

    label: str
    colour: str
    holds: Array

    def among(self, rows: Array) -> Array:
        """Return those of the ``rows`` that belong to this class."""
        return np.asarray(rows[self.holds[rows]])


def groups_of(table: Table) -> list[Group]:
    """Group the rows. The commonest groups come first, and among equals the central ones.

    A night with several rows in a group, from two labels or two results, counts by its longest.
    """
    found: dict[tuple[str, str], list[int]] = {}
    for row in np.flatnonzero(table["minutes_analysed"] >= _LEAST_MINUTES).tolist():
        derivation, stage = str(table["derivation"][row]), str(table["stage"][row])
        found.setdefault((derivation, stage), []).append(row)
    groups = []
    for (derivation, stage), row_numbers in found.items():
        rows = np.array(row_numbers)
        longest_first = rows[np.argsort(-table["minutes_analysed"][rows], kind="stable")]
        _, first_of_each_night = np.unique(table["night"][longest_first], return_index=True)
        groups.append(Group(derivation, stage, rows, longest_first[first_of_each_night]))
    order = central_first(list(dict.fromkeys(group.derivation for group in groups)))
    return sorted(
        groups, key=lambda group: (-len(group.counted), order.index(group.derivation), group.stage)
    )


def whole_cohort(table: Table) -> list[Class]:
    """Return a single class that holds every night."""
    return [Class("", _COLOURS[0], np.ones(len(table["night"]), bool))]


def splits_of(
    table: Table, headings: Sequence[str], people: Sequence[Sequence[str]]
) -> dict[str, list[Class]]:
    """Divide the nights into classes by each column of ``people``, which has a row for each result.

    A column is passed over if it gives only one class, or more classes than there are colours.
    """
    _, night_rows = np.unique(table["night"], return_index=True)
    splits = {}
    for heading, column in zip(headings, zip(*people, strict=True), strict=False):
        cells = np.array(column)[table["result"]]
        parts = _divide(cells, night_rows, are_names=heading == "session_id")
        if heading == "participant_id" or not 2 <= len(parts) <= len(_COLOURS):
            continue
        classes = [
            Class(printable(label), colour, holds)
            for (label, holds), colour in zip(parts.items(), _COLOURS, strict=False)
        ]
        missing = cells == ""
        if missing.any():
            classes.append(Class("n/a", _GREY, missing))
        splits[heading] = classes
    return splits


def _divide(cells: Array, night_rows: Array, *, are_names: bool) -> dict[str, Array]:
    """Return which rows belong under each label.

    Each value gets a label, but over three different numbers are divided at the nights' median.
    ``night_rows`` has one row of each night.
    """
    values, places = np.unique(cells, return_inverse=True)
    parsed = {value: parse_number(value) for value in values.tolist() if value}
    if len(parsed) > 3 and None not in parsed.values() and not are_names:
        numbers = np.array([parsed.get(value) for value in values.tolist()], float)[places]
        median = np.nanmedian(numbers[night_rows])
        sides = {f"up to {median:g}": numbers <= median, f"over {median:g}": numbers > median}
        return {label: holds for label, holds in sides.items() if holds.any()}
    if len(parsed) > len(_COLOURS):
        return {}
    return {value: cells == value for value in parsed}
