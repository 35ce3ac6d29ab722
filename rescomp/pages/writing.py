"""Writing the report of one night, or a cohort's page with the reports of its nights."""

import os
import re
from collections import Counter
from collections.abc import Sequence
from functools import partial
from operator import itemgetter
from pathlib import Path
from typing import Any
from urllib.parse import quote

from rescomp.cohorts.cohort import (
    Cohort,
    ResultSource,
    Workers,
    attempted,
    opened,
    path_of,
    read_cohort,
)
from rescomp.cohorts.digest import digest
from rescomp.cohorts.nights import night_names
from rescomp.cohorts.participants import read_participants
from rescomp.cohorts.tables import Study
from rescomp.errors import RescompError, describe
from rescomp.exports.saving import save, saving
from rescomp.pages.cohort_page import render_cohort
from rescomp.pages.report import render_report
from rescomp.results.notes import notes_under, warning_about

_WORTH_A_PROCESS = 3  # reports


def write_report(
    study: Study, output: Path, *, night_reports: bool, force: bool
) -> tuple[list[str], list[str]]:
    """Write the page. Return the warnings, and the errors of the results that are not on it."""
    sources, participants = study.sources, study.participants
    inputs = _files_of(sources)
    if isinstance(participants, str | os.PathLike):
        inputs.append(Path(participants))
    with saving(output, inputs, force=force) as path:
        first = sources[0]
        several = len(sources) > 1 or (isinstance(first, Path) and first.is_dir())
        if not (several or night_reports or participants is not None):
            with opened(first) as result:
                path.write_bytes(render_report(result).encode())
            if isinstance(first, Path) and (outdated := warning_about(first)):
                return [f"{first}: {outdated}"], []
            return [], []
        people = None if participants is None else read_participants(participants)
        workers = study.workers.for_sources(sources)
        cohort = read_cohort(sources, digest, workers)
        notes = list(notes_under(_folders_among(sources)))
        if all(isinstance(source, Path) and not source.exists() for source in sources):
            raise RescompError(cohort.errors[0])
        links = _night_reports(cohort, output, force, workers) if night_reports else None
        path.write_bytes(render_cohort(cohort, notes, links, people).encode())
    return cohort.warnings, cohort.errors


def _files_of(sources: Sequence[ResultSource]) -> list[Path]:
    """Return the paths that must not be written over. A result in memory has none."""
    return [path for source in sources if (path := path_of(source))]


def _folders_among(sources: Sequence[ResultSource]) -> list[Path]:
    return [source for source in sources if isinstance(source, Path) and source.is_dir()]


def _night_reports(cohort: Cohort[Any], page: Path, force: bool, workers: Workers) -> list[str]:
    """Write each night's report, and return the links to them from the cohort's ``page``.

    A report that fails gets an empty link, and its error is added to the cohort's.
    """
    folder = page.with_name(f"{page.stem}_nights")
    files = [folder / name for name in _file_names(night_names(cohort.members))]
    folder.mkdir(exist_ok=True)
    nights = [(member.source, file) for member, file in zip(cohort.members, files, strict=True)]
    write = partial(_write_night, _link(f"../{page.name}"), force)
    errors = list(workers.each(write, nights, _WORTH_A_PROCESS, result_of=itemgetter(0)))
    cohort.errors += [error for error in errors if error]
    return [
        "" if error else _link(f"{folder.name}/{file.name}")
        for file, error in zip(files, errors, strict=True)
    ]


def _file_names(nights: Sequence[str]) -> list[str]:
    """Give each night a safe file name. A name that repeats, in any case, gets a number."""
    seen: Counter[str] = Counter()
    names = []
    for night in nights:
        stem = re.sub(r"[^\w-]", "_", night)[-100:]
        seen[stem.lower()] += 1
        number = seen[stem.lower()]
        names.append(f"{stem}.{number}.html" if number > 1 else f"{stem}.html")
    return names


def _link(relative_path: str) -> str:
    return quote(relative_path, errors="surrogateescape")


def _write_night(cohort_link: str, force: bool, night: tuple[ResultSource, Path]) -> str:
    """Write a result's report to a file. Return what went wrong, or an empty string."""
    source, file = night
    page_or_error = attempted(lambda result: render_report(result, cohort_link).encode(), source)
    if isinstance(page_or_error, str):
        return page_or_error
    try:
        save(file, page_or_error, _files_of([source]), force=force)
    except (RescompError, OSError) as error:
        return describe(error)
    return ""
