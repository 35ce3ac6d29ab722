"""A cohort's tables, a night at a time, for the command line and for Python alike."""

from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from rescomp.arrays import Table, inserted
from rescomp.cohorts import measuring
from rescomp.cohorts.cohort import (
    Cohort,
    Member,
    Source,
    Workers,
    attempted,
    bias_warnings,
    read_cohort,
)
from rescomp.cohorts.intervals import Within, listings_for
from rescomp.cohorts.measuring import Grouping
from rescomp.cohorts.nights import night_names
from rescomp.cohorts.participants import People, read_participants
from rescomp.errors import RescompError, UsageError, Warn
from rescomp.results.events import events_of, has_phases
from rescomp.results.stored import Stored
from rescomp.scoring.annotations.gathering import Listing
from rescomp.scoring.rows import Owner

_T = TypeVar("_T")
_Listings = list[Listing] | None
_Measure = Callable[[Stored, Warn, _Listings], Table]
_Label = Callable[[Member[Any], str, Table], Table]
_Measured = tuple[Table, list[str], list[tuple[str, str]]]
_Night = tuple[Member[_Measured | None], str, Mapping[str, str | float]]
_WORTH_A_PROCESS = 40  # nights whose events are read


@dataclass(frozen=True)
class Study:
    sources: Sequence[Source]
    participants: People
    workers: Workers


class Tables:
    """``cohort`` has all its warnings and errors once the nights have been gone through.

    A cohort's rows are too many to hold, so ``lazily`` reads each night when its turn comes.
    """

    def __init__(
        self,
        study: Study,
        measure: _Measure,
        label: _Label,
        grouping: Grouping | None = None,
        *,
        lazily: bool,
    ) -> None:
        given = study.participants
        self.people = None if given is None else read_participants(given)
        self._read, self._label = partial(_measured, measure, grouping), label
        workers = study.workers.for_sources(study.sources)
        self._workers = workers if lazily else Workers()
        self.cohort: Cohort[Any] = read_cohort(
            study.sources, _nothing if lazily else self._read, workers
        )
        members, warn = self.cohort.members, self.cohort.warnings.append
        self._names = night_names(members)
        if grouping and grouping.within is not None:
            _refuse_shared_intervals(self.cohort, self._names, grouping.within)
        self._rows = self.people.rows_for(members, self._names, warn) if self.people else []

    def nights(self, finish: Callable[[Table], _T], *, numbers: bool = False) -> Iterator[_T]:
        """``finish`` each night's table in the process that made it.

        The participants' cells are their text, or with ``numbers`` floats where they can be.
        """
        members = self.cohort.members
        cells = (
            [self.people.cells(row, numbers) for row in self._rows]
            if self.people
            else [{}] * len(members)
        )
        nights = list(zip(members, self._names, cells, strict=True))
        work = partial(_finished, self._read, self._label, finish)
        outcomes = self._workers.each(work, nights, _WORTH_A_PROCESS)
        for member, outcome in zip(members, outcomes, strict=True):
            if isinstance(outcome, str):
                self.cohort.errors.append(outcome)
                continue
            self.cohort.warnings.extend(f"{member.path}: {warning}" for warning in outcome[1])
            yield outcome[0]


def summary_tables(
    study: Study, grouping: Grouping, nights: bool = False, between_lights: bool = False
) -> Tables:
    if between_lights and not nights:
        raise UsageError("--between-lights shapes the sleep statistics; give --nights too")
    if nights and not grouping.is_by_stage:
        raise UsageError(
            "--nights has one row for each night; leave out --pool, --by, --within and --fast-from"
        )
    measure = partial(_night, between_lights) if nights else partial(_summary, grouping)
    # Stored rows are few, and intervals are checked across the nights before any row is given.
    lazily = not grouping.is_by_stage and grouping.within is None
    tables = Tables(study, measure, _summary_label, grouping, lazily=lazily)
    tables.cohort.warnings += [] if nights else bias_warnings(tables.cohort)
    return tables


def spectra_tables(study: Study, grouping: Grouping) -> Tables:
    grouping.refuse_types()
    measure = partial(_spectra, grouping)
    return Tables(study, measure, _spectra_label, grouping, lazily=grouping.within is None)


def event_tables(study: Study, kind: str | None) -> Tables:
    tables = Tables(study, partial(_events, kind), _events_label, lazily=True)
    tables.cohort.warnings += bias_warnings(tables.cohort) if has_phases(kind) else []
    return tables


def events_of_kind(kind: str | None, result: Stored, warn: Warn) -> Table:
    if kind in ("all", "slow_waves") and "slow_waves" in result.lacks:
        warn("slow waves are missing, as an older rescomp wrote this; decompose --force adds them")
    return events_of(result, kind)


def _finished(
    read: Callable[[Stored], _Measured],
    label: _Label,
    finish: Callable[[Table], _T],
    night: _Night,
) -> tuple[_T, list[str]] | str:
    """Return a night's finished table with its warnings, or what went wrong."""
    member, name, cells = night
    if (content := member.content) is None:
        if isinstance(own := attempted(read, member.source), str):
            return own
        content = own
    table = label(member, name, content[0])
    named = {}
    for heading, cell in cells.items():
        free = heading
        while free in table or (free != heading and free in cells):
            free = f"participant_{free}"
        named[free] = cell
    return finish(measuring.released_first(table, _repeated(named, table))), content[1]


def _measured(measure: _Measure, grouping: Grouping | None, result: Stored) -> _Measured:
    """Return the table, its warnings, and each file of intervals with its name for the night."""
    warnings: list[str] = []
    if grouping is None or grouping.within is None:
        return measure(result, warnings.append, None), warnings, []
    listings = listings_for(result, grouping.within, grouping.within_table)
    sources = [
        (own.source, name)
        for own in listings
        for name in {name for name, _ in own.events.owners or [Owner("")]}
    ]
    return measure(result, warnings.append, listings), warnings, sources


def _refuse_shared_intervals(cohort: Cohort[Any], names: list[str], within: Within) -> None:
    """One file may be meant for all nights, but a folder or a pattern promises each its own."""
    nights = zip(cohort.members, names, strict=True)
    uses = {(rows, night) for member, night in nights for rows in member.content[2]}
    counts = Counter(rows for rows, _ in uses)
    for source, count in {source: n for (source, _), n in counts.items() if n > 1}.items():
        if isinstance(within, str | Path) and Path(source) != Path(within):
            raise RescompError(
                f"{source} would serve {count} nights; mirror the recordings' folders there, "
                "or use {folder} and {stem} in a pattern"
            )
        cohort.warnings.append(f"the same intervals, of {source}, are used for {count} nights")


def _summary_label(member: Member[Any], night: str, table: Table) -> Table:
    names = {"recording": member.attributes["source_name"], "result": str(member.path)}
    return _repeated(names, table) | inserted(table, _repeated({"night": night}, table), "settings")


def _spectra_label(member: Member[Any], night: str, table: Table) -> Table:
    return _repeated({"night": night}, table) | table


def _events_label(member: Member[Any], night: str, table: Table) -> Table:
    return table | _repeated({"night": night}, table)


def _repeated(texts: Mapping[str, str | float], beside: Table) -> Table:
    return {name: np.full(len(next(iter(beside.values()))), text) for name, text in texts.items()}


def _nothing(result: Stored) -> None:
    return None


def _events(kind: str | None, result: Stored, warn: Warn, listings: _Listings) -> Table:
    return events_of_kind(kind, result, warn)


def _summary(grouping: Grouping, result: Stored, warn: Warn, listings: _Listings) -> Table:
    return measuring.summary(result, grouping, warn, listings)


def _spectra(grouping: Grouping, result: Stored, warn: Warn, listings: _Listings) -> Table:
    return measuring.spectra(result, grouping, warn, listings)


def _night(between_lights: bool, result: Stored, warn: Warn, listings: _Listings) -> Table:
    return measuring.night_statistics(result, between_lights, warn)
