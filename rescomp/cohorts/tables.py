"""A cohort's tables, a night at a time, for the command line and for Python alike."""

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from rescomp.arrays import Table, inserted
from rescomp.cohorts import measuring
from rescomp.cohorts.cohort import Cohort, Member, bias_warnings, read_cohort, read_member
from rescomp.cohorts.intervals import Within, listings_for
from rescomp.cohorts.measuring import Grouping
from rescomp.cohorts.nights import Participants, People, night_names, read_participants
from rescomp.errors import RescompError, UsageError, Warn
from rescomp.results.events import events_of
from rescomp.results.stored import Stored
from rescomp.scoring.annotations.gathering import Listing
from rescomp.scoring.rows import Owner

_Listings = list[Listing] | None
_Measure = Callable[[Stored, Warn, _Listings], Table]
_Label = Callable[[Member[Any], str, Table], Table]


@dataclass(frozen=True)
class Tables:
    """``cohort`` has all its warnings and errors once the ``nights`` have been gone through."""

    cohort: Cohort[Any]
    nights: Iterator[Table]


def summary_tables(
    paths: Sequence[Path],
    grouping: Grouping,
    participants: People,
    nights: bool = False,
    between_lights: bool = False,
) -> Tables:
    if between_lights and not nights:
        raise UsageError("--between-lights shapes the sleep statistics; give --nights too")
    if nights and not grouping.is_by_stage:
        raise UsageError(
            "--nights has one row for each night; leave out --pool, --by, --within and --fast-from"
        )
    measure = partial(_night, between_lights) if nights else partial(_summary, grouping)
    tables = _tables(paths, measure, _summary_label, participants, grouping)
    tables.cohort.warnings += [] if nights else bias_warnings(tables.cohort)
    return tables


def spectra_tables(paths: Sequence[Path], grouping: Grouping, participants: People) -> Tables:
    grouping.refuse_types()

    def label(member: Member[Any], night: str, table: Table) -> Table:
        return _repeated({"night": night}, table) | table

    return _tables(paths, partial(_spectra, grouping), label, participants, grouping)


def event_tables(paths: Sequence[Path], kind: str | None, participants: People) -> Tables:
    """A cohort has too many events to hold, so each night is read when its turn comes."""

    def label(member: Member[Any], night: str, table: Table) -> Table:
        return table | _repeated({"night": night}, table)

    return _tables(paths, partial(_events, kind), label, participants, lazily=True)


def events_of_kind(kind: str | None, result: Stored, warn: Warn) -> Table:
    if kind in ("all", "slow_waves") and "slow_waves" in result.lacks:
        warn("slow waves are missing, as an older rescomp wrote this; decompose --force adds them")
    return events_of(result, kind)


def _tables(
    paths: Sequence[Path],
    measure: _Measure,
    label: _Label,
    participants: People,
    grouping: Grouping | None = None,
    *,
    lazily: bool = False,
) -> Tables:
    people = None if participants is None else read_participants(participants)
    read = partial(_measured, measure, grouping)
    cohort: Cohort[Any] = read_cohort(paths, _nothing if lazily else read)
    names = night_names(cohort.members)
    if grouping:
        _refuse_shared_intervals(cohort, names, grouping.within)
    rows = people.rows_for(cohort.members, names, cohort.warnings.append) if people else None

    def nights() -> Iterator[Table]:
        for i, (member, night) in enumerate(zip(cohort.members, names, strict=True)):
            if isinstance(own := read_member(read, member.path) if lazily else member, str):
                cohort.errors.append(own)
                continue
            table, warnings, _ = own.content
            cohort.warnings.extend(f"{member.path}: {warning}" for warning in warnings)
            table = label(member, night, table)
            table = _joined_with(table, people, rows[i]) if people and rows else table
            yield measuring.released_first(table)

    return Tables(cohort, nights())


def _measured(
    measure: _Measure, grouping: Grouping | None, result: Stored
) -> tuple[Table, list[str], list[tuple[str, str]]]:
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


def _joined_with(table: Table, people: Participants, row: list[str]) -> Table:
    names = (f"participant_{name}" if name in table else name for name in people.headings)
    return table | _repeated(dict(zip(names, row, strict=True)), table)


def _summary_label(member: Member[Any], night: str, table: Table) -> Table:
    names = {"recording": member.attributes["source_name"], "result": str(member.path)}
    return _repeated(names, table) | inserted(table, _repeated({"night": night}, table), "settings")


def _repeated(texts: dict[str, str], beside: Table) -> Table:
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
