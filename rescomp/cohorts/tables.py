"""A cohort's tables, for the command line and for Python alike.

A first pass finds the nights and names them. The second measures one night at a time, since a
cohort's rows are too many to hold.
"""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Generic, NamedTuple, TypeVar

import numpy as np

from rescomp.arrays import Table, inserted
from rescomp.cohorts import measuring
from rescomp.cohorts.cohort import (
    READING_ERRORS,
    Member,
    ResultSource,
    Workers,
    bias_warnings,
    opened,
    read_cohort,
    unreadable,
)
from rescomp.cohorts.grouping import Grouping
from rescomp.cohorts.intervals import listings_for
from rescomp.cohorts.nights import night_names
from rescomp.cohorts.participants import People, read_participants
from rescomp.errors import RescompError, UsageError, Warn
from rescomp.results.damage import decompose_again
from rescomp.results.events import events_of, has_phases
from rescomp.results.stored import Stored
from rescomp.spelling import option

_T = TypeVar("_T")
_WORTH_A_PROCESS = 40  # nights whose events are read
_MOST_ROWS_HELD = 100_000  # of one night; a longer table is printed as it is measured


@dataclass(frozen=True)
class Study:
    """What a cohort's command works on: results, a table of participants, and processes."""

    sources: Sequence[ResultSource]
    participants: People
    workers: Workers


class IntervalRows(NamedTuple):
    """The rows of a ``file`` that name this ``recording``; all its rows if it names none."""

    file: str
    recording: str


class NamedResult(NamedTuple):
    """A result, its short ``name``, and its ``participant``'s cells by their headings."""

    member: Member[list[IntervalRows]]
    name: str
    participant: Mapping[str, str | float]


class TableKind(NamedTuple):
    """One kind of table: how to ``measure`` a result, and to ``label`` its rows with the night."""

    measure: Callable[[Stored, Warn], Iterable[Table]]
    label: Callable[[NamedResult, Table], Table]


@dataclass
class _Remarks:
    """The warnings and the error of one night, and where its intervals came from."""

    warnings: list[str] = field(default_factory=list)
    intervals: list[IntervalRows] = field(default_factory=list)
    error: str = ""


@dataclass(frozen=True)
class _Prepared(Generic[_T]):
    """One night's finished rows, as a worker sends them back."""

    pieces: list[_T]
    remarks: _Remarks


@dataclass(frozen=True)
class _Work(Generic[_T]):
    """All that it takes to turn a night into finished rows, in any process."""

    kind: TableKind
    grouping: Grouping
    finish: Callable[[Table], _T]

    def streamed(self, night: NamedResult, remarks: _Remarks) -> Iterator[_T]:
        return map(self.finish, self._tables(night, remarks))

    def whole(self, night: NamedResult) -> _Prepared[_T] | None:
        """Finish a night in a worker, unless it has too many rows to be held and sent."""
        remarks, pieces, rows = _Remarks(), [], 0
        for table in self._tables(night, remarks):
            rows += _row_count(table)
            if rows > _MOST_ROWS_HELD:
                return None
            pieces.append(self.finish(table))
        return _Prepared(pieces, remarks)

    def _tables(self, night: NamedResult, remarks: _Remarks) -> Iterator[Table]:
        try:
            with opened(night.member.source) as result:
                for table in self.kind.measure(result, remarks.warnings.append):
                    table = self.kind.label(night, table)
                    participant = _repeated(_under_free_headings(night.participant, table), table)
                    yield measuring.released_first(table, participant)
                remarks.intervals = _interval_rows(self.grouping, result)
        except READING_ERRORS as error:
            remarks.error = unreadable(night.member.source, error)


class Tables:
    """One table of a cohort, which is measured night by night as its ``pieces`` are taken.

    ``cohort`` has all its warnings and errors only after the last piece.
    """

    def __init__(self, study: Study, kind: TableKind, grouping: Grouping | None = None) -> None:
        self.people = None if study.participants is None else read_participants(study.participants)
        self._kind = kind
        self._workers = study.workers.for_sources(study.sources)
        self._grouping = grouping or Grouping()
        # A folder or a pattern that would serve two nights must be refused before any row is given.
        checked = self._grouping if self._grouping.has_a_file_each else Grouping()
        self.cohort = read_cohort(study.sources, partial(_interval_rows, checked), self._workers)
        members, warn = self.cohort.members, self.cohort.warnings.append
        self._names = night_names(members)
        for file, count in _shared_files(self._names, [member.content for member in members]):
            raise RescompError(
                f"{file} would serve {count} nights; put these files in subfolders that mirror the "
                f"recordings' folders, or use {{folder}} and {{stem}} in a pattern"
            )
        self._people_rows = self.people.rows_for(members, self._names, warn) if self.people else []

    def pieces(self, finish: Callable[[Table], _T], *, numbers: bool = False) -> Iterator[_T]:
        """Yield the rows in pieces. Each is given to ``finish`` in the process that made it.

        The participants' cells are their text, or with ``numbers`` floats where they can be.
        """
        nights = []
        for index, (member, name) in enumerate(zip(self.cohort.members, self._names, strict=True)):
            cells = self.people.cells(self._people_rows[index], numbers) if self.people else {}
            nights.append(NamedResult(member, name, cells))
        work = _Work(self._kind, self._grouping, finish)
        used = []
        prepared: Iterable[_Prepared[_T] | str | None] = [None] * len(nights)
        if len(nights) >= 2 * _WORTH_A_PROCESS:
            prepared = self._workers.each(
                work.whole, nights, _WORTH_A_PROCESS, result_of=lambda night: night.member.path
            )
        for night, ready in zip(nights, prepared, strict=True):
            if ready is None:
                remarks = _Remarks()
                yield from work.streamed(night, remarks)
            elif isinstance(ready, str):
                remarks = _Remarks(error=ready)
            else:
                yield from ready.pieces
                remarks = ready.remarks
            used.append(remarks.intervals)
            if remarks.error:
                self.cohort.errors.append(remarks.error)
            else:
                self.cohort.warnings += [
                    f"{night.member.path}: {line}" for line in remarks.warnings
                ]
        for file, count in _shared_files(self._names, used):
            warning = f"the same intervals, of {file}, are used for {count} nights"
            self.cohort.warnings.append(warning)


def summary_tables(
    study: Study, grouping: Grouping, nights: bool = False, between_lights: bool = False
) -> Tables:
    if between_lights and not nights:
        raise UsageError(
            f"{option('between_lights', True)} applies only to the sleep statistics; give "
            f"{option('nights', True)} too"
        )
    if nights and not grouping.is_by_stage:
        raise UsageError(
            f"{option('nights', True)} has one row for each night; leave out {option('pool')}, "
            f"{option('by')}, {option('within')}, {option('fast_from')} and {option('bands')}"
        )
    if nights:
        return Tables(study, TableKind(partial(_sleep_statistics, between_lights), _label_summary))
    tables = Tables(
        study, TableKind(partial(measuring.summary_pieces, grouping), _label_summary), grouping
    )
    tables.cohort.warnings += bias_warnings(tables.cohort)
    return tables


def spectra_tables(study: Study, grouping: Grouping) -> Tables:
    grouping.refuse_types()
    return Tables(
        study, TableKind(partial(measuring.spectra_pieces, grouping), _label_spectra), grouping
    )


def event_tables(study: Study, kind: str | None) -> Tables:
    tables = Tables(study, TableKind(partial(_events, kind), _label_events))
    if has_phases(kind):
        tables.cohort.warnings += bias_warnings(tables.cohort)
    return tables


def events_of_kind(kind: str | None, result: Stored, warn: Warn) -> Table:
    if kind in ("all", "slow_waves") and "slow_waves" in result.lacks:
        warn(
            "slow waves are missing, because an older rescomp wrote this result; "
            f"{decompose_again()} adds them"
        )
    return events_of(result, kind)


def _under_free_headings(cells: Mapping[str, str | float], table: Table) -> dict[str, str | float]:
    """Rename any column of the participants whose name is taken by a column of ``table``."""
    renamed = {}
    for heading, cell in cells.items():
        free = heading
        while free in table or (free != heading and free in cells):
            free = f"participant_{free}"
        renamed[free] = cell
    return renamed


def _interval_rows(grouping: Grouping, result: Stored) -> list[IntervalRows]:
    """List the files that a night's intervals come from, to see if other nights use them too.

    The night's own recording serves no other, and so is not listed.
    """
    within = grouping.within
    if within is None or (isinstance(within, str) and within == "recording"):
        return []
    return [
        IntervalRows(listing.source, name)
        for listing in listings_for(result, within, grouping.within_table)
        for name in {owner.name for owner in listing.events.owners} or {""}
    ]


def _shared_files(names: list[str], used: list[list[IntervalRows]]) -> list[tuple[str, int]]:
    """List the files of which the same rows serve several nights, with the number of nights."""
    uses = {(rows, name) for name, of_night in zip(names, used, strict=True) for rows in of_night}
    counts = Counter(rows for rows, _ in uses)
    return sorted({rows.file: count for rows, count in counts.items() if count > 1}.items())


def _sleep_statistics(between_lights: bool, result: Stored, warn: Warn) -> list[Table]:
    return [measuring.night_statistics(result, between_lights, warn)]


def _events(kind: str | None, result: Stored, warn: Warn) -> list[Table]:
    return [events_of_kind(kind, result, warn)]


def _label_summary(night: NamedResult, table: Table) -> Table:
    names = {"recording": night.member.attributes["source_name"], "result": str(night.member.path)}
    named = inserted(table, _repeated({"night": night.name}, table), after="settings")
    return _repeated(names, table) | named


def _label_spectra(night: NamedResult, table: Table) -> Table:
    return _repeated({"night": night.name}, table) | table


def _label_events(night: NamedResult, table: Table) -> Table:
    return table | _repeated({"night": night.name}, table)


def _repeated(cells: Mapping[str, str | float], beside: Table) -> Table:
    """Make a column of each cell, as long as the table that it will stand ``beside``."""
    count = _row_count(beside)
    return {heading: np.full(count, cell) for heading, cell in cells.items()}


def _row_count(table: Table) -> int:
    return len(next(iter(table.values())))
