"""A cohort's tables from Python, each in one call."""

from collections.abc import Sequence

from rescomp.api.arguments import Paths, as_paths
from rescomp.arrays import Table, joined
from rescomp.cohorts.intervals import Within
from rescomp.cohorts.measuring import Grouping
from rescomp.cohorts.nights import People
from rescomp.cohorts.tables import Tables, event_tables, spectra_tables, summary_tables
from rescomp.errors import RescompError, as_arguments, python_names
from rescomp.log import LOGGER
from rescomp.results.columns import kind_of


@python_names
def summary(
    results: Paths,
    *,
    pool: bool = False,
    by: str | Sequence[str] = (),
    within: Within | None = None,
    span: tuple[float, float] | None = None,
    within_table: str | None = None,
    step: float | None = None,
    fast_from: float | str | None = None,
    participants: People = None,
    nights: bool = False,
    between_lights: bool = False,
) -> Table:
    """Return the columns of ``rescomp summary`` for result files or folders.

    The groupings are those of ``Result.summary``. ``participants`` is a file or a data frame.
    Raises RescompError if any result cannot be read.
    """
    grouping = Grouping.of(pool, by, within, span, within_table, step, fast_from)
    return _whole(
        summary_tables(as_paths(results, "results"), grouping, participants, nights, between_lights)
    )


@python_names
def spectra(
    results: Paths,
    *,
    pool: bool = False,
    by: str | Sequence[str] = (),
    within: Within | None = None,
    span: tuple[float, float] | None = None,
    within_table: str | None = None,
    step: float | None = None,
    participants: People = None,
) -> Table:
    """Return the columns of ``rescomp spectra``. The arguments are those of ``summary``."""
    grouping = Grouping.of(pool, by, within, span, within_table, step)
    return _whole(spectra_tables(as_paths(results, "results"), grouping, participants))


@python_names
def events(results: Paths, *, kind: str | None = None, participants: People = None) -> Table:
    """Return the events of result files or folders, as ``Result.events`` does, with ``night``."""
    return _whole(event_tables(as_paths(results, "results"), kind_of(kind), participants))


def _whole(tables: Tables) -> Table:
    nights = list(tables.nights)
    for warning in tables.cohort.warnings:
        LOGGER.warning("warning: %s", as_arguments(warning))
    if errors := tables.cohort.errors:
        raise RescompError(errors[0] + f" (and {len(errors) - 1} more)" * (len(errors) > 1))
    return joined(nights)
