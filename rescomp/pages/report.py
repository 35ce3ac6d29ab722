"""One self-contained HTML page for a night."""

from rescomp.arrays import rows_of
from rescomp.cohorts import measuring
from rescomp.cohorts.measuring import BIAS, by_stage, is_biased
from rescomp.errors import ignore
from rescomp.pages import report_figures as figures
from rescomp.pages.coupling_figures import MOST_CHANNELS, average_waves, phase_histogram
from rescomp.pages.drawing import NAMES, style
from rescomp.pages.html import inline, render
from rescomp.pages.night_figure import night_figure
from rescomp.pages.overview import details, fit_details, flags_by_code, marked_rows, other_warnings
from rescomp.pages.scalp import scalp_maps
from rescomp.results.events import events_of
from rescomp.results.stored import Stored


def render_report(result: Stored) -> str:
    events = events_of(result)
    with style():
        pictures = {
            "night": inline(night_figure(result, events)),
            "distributions": inline(figures.distributions(events)),
            "scalp": inline(scalp_maps(result)),
            "spectra": inline(figures.spectra(result)),
            "averages": inline(average_waves(result) if result.has_components else None),
            "phases": inline(phase_histogram(result)),
            "explained": inline(figures.explained_variance(result)),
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
        details=details(result),
        fit=fit_details(result),
        start=str(result.start),
        more_channels=max(len(result.channels) - MOST_CHANNELS, 0),
        flags=flags_by_code(result.flags),
        notes=flags_by_code(result.flags, notes=True),
        warnings=other_warnings(result),
        summary=rows_of(by_stage(result)),
        bias=BIAS * is_biased(result.attributes),
        night=rows_of(measuring.night_statistics(result, False, ignore))[0],
        marked=marked_rows(result),
        lacks=result.lacks,
        light=not result.has_components,
        pictures=pictures,
        galleries=galleries,
    )
