"""A cohort's tables and its page from Python, each in one call."""

import os
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

from rescomp.api.arguments import as_paths
from rescomp.api.result import Result, stored_in
from rescomp.arrays import Table, joined
from rescomp.cohorts.cohort import ResultSource, Workers
from rescomp.cohorts.grouping import AskedBands, Grouping
from rescomp.cohorts.intervals import Within
from rescomp.cohorts.participants import People
from rescomp.cohorts.tables import Study, Tables, event_tables, spectra_tables, summary_tables
from rescomp.errors import RescompError, UsageError
from rescomp.log import LOGGER
from rescomp.results.columns import kind_of
from rescomp.spelling import for_python

_One = Result | str | os.PathLike[str]
Results = _One | Iterable[_One]


@for_python
def summary(
    results: Results,
    *,
    pool: bool = False,
    by: str | Sequence[str] = (),
    within: Within | None = None,
    span: tuple[float, float] | None = None,
    within_table: str | None = None,
    step: float | None = None,
    anchor: str = "onset",
    fast_from: float | str | None = None,
    bands: AskedBands = None,
    participants: People = None,
    nights: bool = False,
    between_lights: bool = False,
    jobs: int = 1,
) -> Table:
    """Return the columns of ``rescomp summary`` for ``Result``s, their files or folders.

    The groupings are those of ``Result.summary``. ``participants`` is a file or a data frame.
    More than one of ``jobs`` starts processes, which needs ``if __name__ == "__main__":`` in a
    script. Raises RescompError if any result cannot be read.
    """
    grouping = Grouping.of(pool, by, within, span, within_table, step, anchor, fast_from, bands)
    return _whole(
        summary_tables(_study(results, participants, jobs), grouping, nights, between_lights)
    )


@for_python
def spectra(
    results: Results,
    *,
    pool: bool = False,
    by: str | Sequence[str] = (),
    within: Within | None = None,
    span: tuple[float, float] | None = None,
    within_table: str | None = None,
    step: float | None = None,
    anchor: str = "onset",
    participants: People = None,
    jobs: int = 1,
) -> Table:
    """Return the columns of ``rescomp spectra``. The arguments are those of ``summary``."""
    grouping = Grouping.of(pool, by, within, span, within_table, step, anchor)
    return _whole(spectra_tables(_study(results, participants, jobs), grouping))


@for_python
def events(
    results: Results, *, kind: str | None = None, participants: People = None, jobs: int = 1
) -> Table:
    """Return the events of many results, as ``Result.events`` does, with ``night``."""
    return _whole(event_tables(_study(results, participants, jobs), kind_of(kind)))


@for_python
def report(
    results: Results,
    output: str | os.PathLike[str],
    *,
    participants: People = None,
    night_reports: bool = False,
    force: bool = False,
    jobs: int = 1,
) -> Path:
    """Write the HTML page of one night or of a cohort, as ``rescomp report`` does; return its path.

    Raises RescompError if any result cannot be read, after writing the page of the others.
    """
    from rescomp.pages.writing import write_report  # matplotlib is slow to import

    study, path = _study(results, participants, jobs), as_paths(output, "output")[0]
    _tell(*write_report(study, path, night_reports=night_reports, force=force))
    return path


def _study(results: Results, participants: People, jobs: int) -> Study:
    given: list[Any] = [results]
    if isinstance(results, Iterable) and not isinstance(results, str):
        given = list(results)
    if not given or not all(isinstance(result, Result | str | os.PathLike) for result in given):
        raise UsageError("results must be a path or a Result, or a list of at least one")
    if not (isinstance(jobs, int) and jobs > 0):
        raise UsageError(f"jobs is {jobs!r}; give a whole number from 1")
    sources: list[ResultSource] = [
        stored_in(result) if isinstance(result, Result) else Path(result) for result in given
    ]
    return Study(sources, participants, Workers(jobs))


def _whole(tables: Tables) -> Table:
    """Join all nights' rows in one table."""
    pieces = list(tables.pieces(dict, numbers=True))
    _tell(tables.cohort.warnings, tables.cohort.errors)
    return joined(pieces)


def _tell(warnings: list[str], errors: list[str]) -> None:
    """Log the warnings, and raise the first of any errors."""
    for warning in warnings:
        LOGGER.warning("warning: %s", warning)
    if len(errors) > 1:
        raise RescompError(f"{errors[0]} (and {len(errors) - 1} more)")
    if errors:
        raise RescompError(errors[0])
