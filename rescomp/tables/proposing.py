"""Proposing how a table's times are written: once, for all the nights that it holds."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from typing import TypeVar

import numpy as np

from rescomp.errors import RescompError
from rescomp.tables.description import TIMES
from rescomp.tables.guessing import with_times
from rescomp.tables.layout import Layout, Numbering, Rival, listed
from rescomp.tables.numbers import first_in_doubt, separators_of
from rescomp.tables.table import TextTable
from rescomp.tables.times import counts_minutes, times_as_written

_T = TypeVar("_T")
_WHOLE_UNITS = ("ms", "samples", "epochs")  # in which three decimals are rarer than thousands


def verdicts(table: TextTable, judge: Callable[[TextTable], _T | None]) -> list[_T]:
    """Ask each night about the order of its rows, and rank the answers by the rows behind them.

    A night that cannot tell gives None. One that is faulty has no say, and is refused when it is
    read, so that it does not hold up the others.
    """
    answers: list[_T] = []
    support: list[int] = []
    for night in table.nights:
        with suppress(RescompError):
            if (answer := judge(night)) is None:
                continue
            if answer not in answers:
                answers.append(answer)
                support.append(0)
            support[answers.index(answer)] += len(night.rows)
    return sorted(answers, key=lambda answer: -support[answers.index(answer)])


def propose_times(table: TextTable, layout: Layout, others: tuple[int, ...] = ()) -> Layout:
    """Find the columns of times, of which ``others`` are none, and how they are written."""

    def with_onsets(night: TextTable) -> Layout | None:
        guess = with_times(night, layout, others)
        return guess if "onset" in guess.columns else None

    best, *rest = verdicts(table, with_onsets) or [with_times(table.nights[0], layout, others)]
    differing = (other for other in rest if other.columns.items() - best.columns.items())
    if rival := next(differing, None):
        role, column = min(rival.columns.items() - best.columns.items())
        doubt = f"by the rows of some nights, column {listed(table, [column])} may be the {role}"
        best = best.doubted(Rival(doubt))
    return with_notation(table, best)


def with_notation(table: TextTable, layout: Layout) -> Layout:
    """Settle what commas mean, which columns are m:ss, and how epochs are numbered."""
    columns = [layout.columns[role] for role in TIMES if role in layout.columns]
    minutes = {
        column for column in columns if any(_shows_minutes(night, column) for night in table.nights)
    }
    layout = replace(layout, separators=separators_of(table, columns), minutes=frozenset(minutes))
    layout = _doubt_separators(table, layout, columns)
    return _with_numbering(table, layout) if layout.unit == "epochs" else layout


def _shows_minutes(night: TextTable, index: int) -> bool:
    return ":" in "".join(night.column(index)) and counts_minutes(night, index)


def _doubt_separators(table: TextTable, layout: Layout, columns: list[int]) -> Layout:
    """Add a rival if a number such as 1,020 is read as a decimal, but may well be thousands.

    Three decimals are usual for seconds, unless a comma stands among whole numbers.
    """
    marks = layout.separators.unproven
    if not marks:
        return layout
    mixed = "," in marks and any(
        any(map(str.isdecimal, table.column(column))) for column in columns
    )
    for column in columns:
        counted = (layout.unit or table.headed_unit(column)) in _WHOLE_UNITS
        if (counted or mixed) and (cell := first_in_doubt(table, column, marks)):
            doubt = f"{cell!r} in column {listed(table, [column])} is read as a decimal"
            return layout.doubted(
                Rival(doubt, advice="if it is thousands, save the file without their separators")
            )
    return layout


def _with_numbering(table: TextTable, layout: Layout) -> Layout:
    """Settle how a table numbers its epochs.

    They count from 1, unless one is 0 or a fraction. An end usually names a row's last epoch.
    """
    if layout.get("onset") is None:
        return layout
    nights = []
    for night in table.nights:
        with suppress(RescompError):
            if times := times_as_written(night, layout):
                nights.append((np.array(times.onsets), np.add(times.onsets, times.durations)))
    if not nights or any(np.any(onsets % 1 + ends % 1) for onsets, ends in nights):
        return layout
    lowest = min(onsets.min() for onsets, _ in nights)
    # Where rows end at the number at which others start, an end is the next epoch's number.
    adjoining = sum(np.isin(ends[ends > onsets], onsets).sum() for onsets, ends in nights)
    following = sum(np.isin(ends + 1, onsets).sum() for onsets, ends in nights)
    has_ends = "end" in layout.columns and "duration" not in layout.columns
    last = following > adjoining or (lowest >= 1 and not adjoining)
    numbering = Numbering(int(lowest >= 1), has_ends and bool(last), is_assumed=bool(lowest > 1))
    layout = replace(layout, numbering=numbering)
    if has_ends and adjoining and following:
        taken = "the last epoch of a row" if last else "the epoch after a row"
        doubt = f"column {listed(table, [layout.columns['end']])} is taken for {taken}"
        return layout.doubted(Rival(doubt, advice="some rows suggest otherwise, so check them"))
    return layout
