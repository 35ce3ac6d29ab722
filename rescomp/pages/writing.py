"""Writing the page of a night or a cohort, and every night's beside the cohort's."""

import os
import re
from collections import Counter
from collections.abc import Sequence
from functools import partial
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
    """Return the warnings, and the errors of the results that are not on the page."""
    sources, given = study.sources, study.participants
    inputs = [*filter(None, map(path_of, sources))]
    inputs += [Path(given)] if isinstance(given, str | os.PathLike) else []
    with saving(output, inputs, force=force) as path:
        first = sources[0]
        several = len(sources) > 1 or (isinstance(first, Path) and first.is_dir())
        if not (several or night_reports or given is not None):
            with opened(first) as result:
                path.write_bytes(render_report(result).encode())
            outdated = warning_about(first) if isinstance(first, Path) else ""
            return [f"{first}: {outdated}"] if outdated else [], []
        people = None if given is None else read_participants(given)
        workers = study.workers.for_sources(sources)
        cohort = read_cohort(sources, digest, workers)
        notes = list(notes_under(_folders_among(sources)))
        if all(isinstance(source, Path) and not source.exists() for source in sources):
            raise RescompError(cohort.errors[0])
        links = _night_reports(cohort, output, force, workers) if night_reports else None
        path.write_bytes(render_cohort(cohort, notes, links, people).encode())
    return cohort.warnings, cohort.errors


def _folders_among(sources: Sequence[ResultSource]) -> list[Path]:
    return [source for source in sources if isinstance(source, Path) and source.is_dir()]


def _night_reports(cohort: Cohort[Any], page: Path, force: bool, workers: Workers) -> list[str]:
    """Return each night's link from ``page``. One that fails has none, and is among the errors."""
    folder, seen, files = page.with_name(f"{page.stem}_nights"), Counter[str](), []
    for night in night_names(cohort.members):
        name = re.sub(r"[^\w-]", "_", night)[-100:]
        seen[name.lower()] += 1
        files.append(folder / f"{name}{f'.{seen[name.lower()]}' * (seen[name.lower()] > 1)}.html")
    folder.mkdir(exist_ok=True)
    nights = [(member.source, file) for member, file in zip(cohort.members, files, strict=True)]
    back = quote(f"../{page.name}", errors="surrogateescape")
    errors = list(workers.each(partial(_write, back, force), nights, _WORTH_A_PROCESS))
    cohort.errors += filter(None, errors)
    return [
        "" if error else quote(f"{folder.name}/{file.name}", errors="surrogateescape")
        for file, error in zip(files, errors, strict=True)
    ]


def _write(cohort_link: str, force: bool, night: tuple[ResultSource, Path]) -> str:
    """Return what went wrong, if anything."""
    result, file = night
    if isinstance(
        page := attempted(lambda own: render_report(own, cohort_link).encode(), result), str
    ):
        return page
    try:
        save(file, page, [*filter(None, [path_of(result)])], force=force)
    except (RescompError, OSError) as error:
        return describe(error)
    return ""
