"""One self-contained HTML page for a night."""

from collections.abc import Sequence
from typing import Any

from rescomp.arrays import Table, rows_of
from rescomp.cohorts import measuring
from rescomp.cohorts.grouping import Grouping
from rescomp.cohorts.measuring import BIAS, by_stage, is_biased
from rescomp.errors import ignore
from rescomp.pages import report_figures as figures
from rescomp.pages.coupling_figures import MOST_CHANNELS, average_waves, phase_histograms
from rescomp.pages.drawing import NAMES, style
from rescomp.pages.html import inline, render
from rescomp.pages.night_figure import night_figure
from rescomp.pages.overview import details, fit_details, flags_by_code, marked_rows, other_warnings
from rescomp.pages.scalp import is_cap, representative_first
from rescomp.results.events import events_of
from rescomp.results.stored import Stored


def render_report(result: Stored, cohort_link: str = "") -> str:
    """Return the page. ``cohort_link`` leads to the cohort's page, if one is written with it."""
    events = events_of(result)
    summary = by_stage(result)
    labels = representative_first(result)
    by_type: Table = {}
    type_warnings: list[str] = []
    if is_cap(result.channels, result.positions):
        by_type = measuring.summary(result, Grouping(pool=True, by=("type",)), type_warnings.append)
    with style():
        maps = figures.spindle_maps(result, by_type) if by_type else None
        pictures = {
            "scalp": inline(maps),
            "night": inline(night_figure(result, events, narrow=maps is not None)),
            "distributions": inline(figures.distributions(events)),
            "spectra": inline(figures.spectra(result, labels)),
            "averages": inline(average_waves(result, labels) if result.has_components else None),
            "phases": inline(phase_histograms(result, labels, summary["fast_from"][0])),
            "explained": inline(figures.explained_variance(result, labels)),
            "typical": inline(
                figures.typical_spindles(result, labels) if result.has_components else None
            ),
        }
        galleries = {
            f"{heading}: {name}": inline(figures.gallery(result, events, kind, strongest=strongest))
            for kind, name in NAMES.items()
            if result.has_components
            for heading, strongest in (("Strongest", True), ("Most doubtful", False))
        }
    return render(
        "report",
        attributes=result.attributes,
        cohort_link=cohort_link,
        details=details(result),
        fit=fit_details(result),
        start=str(result.start),
        more_channels=max(len(result.channels) - MOST_CHANNELS, 0),
        flags=flags_by_code(result.flags),
        notes=flags_by_code(result.flags, notes=True),
        warnings=other_warnings(result),
        summary=_rows_in_order(summary, labels),
        by_type=_rows_in_order(by_type, labels),
        type_warnings=type_warnings,
        least_for_a_mean=figures.LEAST_FOR_A_MEAN,
        bias=BIAS if is_biased(result.attributes) else "",
        night=rows_of(measuring.night_statistics(result, False, ignore))[0],
        marked=marked_rows(result),
        lacks=result.lacks,
        events_only=not result.has_components,
        pictures=pictures,
        galleries=galleries,
    )


def _rows_in_order(table: Table, labels: Sequence[str]) -> list[dict[str, Any]]:
    return sorted(rows_of(table), key=lambda row: labels.index(row["channel"]))
