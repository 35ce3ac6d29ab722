"""One self-contained HTML page for a cohort."""

import os
from collections import Counter
from collections.abc import Sequence
from datetime import datetime
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from rescomp.arrays import Array, Table, joined
from rescomp.cohorts.cohort import Cohort, Member
from rescomp.cohorts.digest import MOST_SPECTRA, Digest
from rescomp.cohorts.measuring import BIAS, is_biased
from rescomp.cohorts.nights import night_names
from rescomp.cohorts.participants import Participants
from rescomp.errors import printable
from rescomp.pages import cohort_figures as figures
from rescomp.pages.cohort_groups import Class, Group, groups_of, splits_of, whole_cohort
from rescomp.pages.cohort_maps import comparable_caps, mean_maps
from rescomp.pages.cohort_origins import recorders_in_use, settings_in_use
from rescomp.pages.cohort_outliers import outliers
from rescomp.pages.cohort_table import Listed, table_data
from rescomp.pages.drawing import style
from rescomp.pages.html import inline_small, render
from rescomp.pages.overview import Reason, flags_by_code
from rescomp.results.notes import Note, warning_about

_MOST_REASONS = 4
_MOST_SPLITS = 12


def render_cohort(
    cohort: Cohort[Digest],
    notes: Sequence[tuple[Path, Note]],
    links: list[str] | None,
    people: Participants | None,
) -> str:
    """Return the page.

    ``notes`` are those of nights that failed or wait, each with the path of its result.
    ``links`` lead to each night's report, if those were written.
    """
    members, names = cohort.members, night_names(cohort.members)
    headings = people.headings if people else []
    cells = people.rows_for(members, names, cohort.warnings.append) if people else []
    table = _stacked(members, names)
    groups = groups_of(table) if table else []
    splits = splits_of(table, headings, cells) if table else {}
    classes = [class_ for split in splits.values() for class_ in split]
    reasons = [flags_by_code(member.content.flags) for member in members]
    outlying = set()
    for result, text in outliers(table, groups):
        reasons[result].append(Reason("outlier", text))
        outlying.add(result)
    doubtful = [result for result in range(len(members)) if reasons[result]]
    doubtful.sort(key=lambda result: -len(reasons[result]))
    results = _listed(members, names, links)
    return render(
        "cohort",
        count=len(members),
        setbacks=_setbacks(notes),
        errors=cohort.errors,
        warnings=_other_warnings(cohort, notes),
        tally=_tally(reasons),
        doubtful=[{"result": results[result], "reasons": reasons[result]} for result in doubtful],
        most_reasons=_MOST_REASONS,
        unchecked=sum("n/a" in member.content.summary["flags"] for member in members),
        data=table_data(table, results, outlying, headings, cells),
        linked=links is not None,
        drawn=_nights_drawn(table, groups, doubtful),
        comparison=_comparison(members, table, groups, splits) if groups else None,
        splits=[(printable(heading), split) for heading, split in splits.items()],
        recorders=recorders_in_use(table, classes) if table else [],
        uses=settings_in_use([member.attributes for member in members]),
    )


def _tally(reasons: Sequence[list[Reason]]) -> list[tuple[str, int]]:
    """Count the results that have each code among their ``reasons``, the commonest first."""
    counts: Counter[str] = Counter()
    for of_result in reasons:
        for code in dict.fromkeys(reason.code for reason in of_result):
            counts[code] += 1
    return counts.most_common()


def _setbacks(notes: Sequence[tuple[Path, Note]]) -> list[dict[str, Any]]:
    """Describe the nights that failed, and then those that wait."""
    setbacks = [
        {
            "name": printable(Path(note.recording).name),
            "path": printable(note.recording),
            "state": "failed" if note.has_failed else "waiting",
            "reason": printable(note.explanation),
            "since": f"{datetime.fromtimestamp(note.since):%Y-%m-%d %H:%M}",
            "has_result": result.exists(),
        }
        for result, note in notes
    ]
    return sorted(setbacks, key=lambda setback: setback["state"] == "waiting")


def _other_warnings(cohort: Cohort[Digest], notes: Sequence[tuple[Path, Note]]) -> list[str]:
    """Return the warnings, without those that the table of failed and waiting nights has told."""
    in_the_table = {os.path.realpath(result) for result, _ in notes}
    told = {
        f"{member.path}: {warning_about(member.path)}"
        for member in cohort.members
        if os.path.realpath(member.path) in in_the_table
    }
    return [printable(warning) for warning in cohort.warnings if warning not in told]


def _nights_drawn(table: Table, groups: Sequence[Group], doubtful: list[int]) -> dict[str, int]:
    """Count the nights in the figures, and those of them that have a ``doubtful`` result."""
    if not groups:
        return {"nights": 0, "doubtful": 0}
    rows = np.concatenate([group.counted for group in groups])
    nights, in_doubt = table["night"][rows], np.isin(table["result"][rows], doubtful)
    return {"nights": len(np.unique(nights)), "doubtful": len(np.unique(nights[in_doubt]))}


def _listed(
    members: Sequence[Member[Digest]], nights: list[str], links: list[str] | None
) -> list[Listed]:
    """Name the results after their recordings, or after their ``nights`` if two would be equal."""
    names = [member.attributes["source_name"] for member in members]
    if len(set(names)) < len(names):
        names = nights
    return [
        Listed(printable(name), printable(str(member.path)), link)
        for member, name, link in zip(members, names, links or [""] * len(members), strict=True)
    ]


def _stacked(members: Sequence[Member[Digest]], names: list[str]) -> Table:
    """Join the summaries into one table, with the number of each row's ``result`` and ``night``.

    A night may have several results.
    """
    if not members:
        return {}
    summaries = [member.content.summary for member in members]
    results = np.repeat(np.arange(len(members)), [len(summary["stage"]) for summary in summaries])
    _, nights = np.unique(names, return_inverse=True)
    return joined(summaries) | {"result": results, "night": nights[results]}


def _spectra_by_row(members: Sequence[Member[Digest]]) -> dict[int, Array]:
    """Return all the spectra, by their row in the table that ``_stacked`` makes."""
    spectra: dict[int, Array] = {}
    first_row = 0
    for member in members:
        for row, spectrum in member.content.spectra.items():
            spectra[first_row + row] = spectrum
        first_row += len(member.content.summary["stage"])
    return spectra


def _comparison(
    members: Sequence[Member[Digest]],
    table: Table,
    groups: list[Group],
    splits: dict[str, list[Class]],
) -> dict[str, Any]:
    """Draw each picture for the whole cohort and for each split, and gather their notes."""
    spectra, caps = _spectra_by_row(members), comparable_caps(table, groups)
    views = [whole_cohort(table), *list(splits.values())[:_MOST_SPLITS]]
    drawers = {
        "distributions": partial(figures.distributions, table, groups),
        "spectra": partial(figures.mean_spectra, spectra, groups),
        "phases": partial(figures.phases, table, groups),
        "maps": partial(mean_maps, table, caps),
    }
    with style():
        pictures = {
            kind: [inline_small(draw(classes)) for classes in views]
            for kind, draw in drawers.items()
        }
    headings, nights = list(map(printable, splits)), set(table["night"].tolist())
    has_phase = np.isfinite(table["locking_phase"])
    results_with_phase = set(table["result"][has_phase].tolist())
    biased = sum(is_biased(members[result].attributes) for result in results_with_phase)
    return {
        "pictures": pictures,
        "headings": headings[:_MOST_SPLITS],
        "unshown": headings[_MOST_SPLITS:],
        "groups": len(groups),
        "most_panels": figures.MOST_PANELS,
        "most_spectra": MOST_SPECTRA,
        "without_spectra": len(nights - set(table["night"][list(spectra)].tolist())),
        "without_phase": len(nights - set(table["night"][has_phase].tolist())),
        "bias": f"In {biased} of these results, {BIAS}." if biased else "",
        "caps": caps,
    }
