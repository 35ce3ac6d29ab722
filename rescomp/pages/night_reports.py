"""Writing every night's report beside a cohort's page."""

import re
from collections import Counter
from collections.abc import Callable
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from typing import Any
from urllib.parse import quote

from rescomp.cohorts.cohort import Cohort, read_member
from rescomp.cohorts.nights import night_names
from rescomp.errors import RescompError, describe
from rescomp.exports.saving import save
from rescomp.pages.report import render_report
from rescomp.parallel import available_cpus, process_pool

_WORTH_A_PROCESS = 3  # reports


def write_night_reports(
    cohort: Cohort[Any], page: Path, force: bool, progress: Callable[[int, int], None]
) -> list[str]:
    """Return each night's link from ``page``. One that fails has none, and is among the errors."""
    folder, seen, files = page.with_name(f"{page.stem}_nights"), Counter[str](), []
    for night in night_names(cohort.members):
        name = re.sub(r"[^\w-]", "_", night)[-100:]
        seen[name.lower()] += 1
        files.append(folder / f"{name}{f'.{seen[name.lower()]}' * (seen[name.lower()] > 1)}.html")
    folder.mkdir(exist_ok=True)
    results, links = [member.path for member in cohort.members], []
    workers = min(available_cpus(), len(files) // _WORTH_A_PROCESS)
    with ExitStack() as stack:
        each = stack.enter_context(process_pool(workers)).map if workers > 1 else map
        for file, error in zip(files, each(partial(_write, force), results, files), strict=True):
            cohort.errors += [error] * bool(error)
            links.append(
                "" if error else quote(f"{folder.name}/{file.name}", errors="surrogateescape")
            )
            progress(len(links), len(files))
    return links


def _write(force: bool, result: Path, file: Path) -> str:
    """Return what went wrong, if anything."""
    if isinstance(member := read_member(render_report, result), str):
        return member
    try:
        save(file, member.content.encode(), [result], force=force)
    except (RescompError, OSError) as error:
        return describe(error)
    return ""
