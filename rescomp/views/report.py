"""One self-contained HTML page for a night."""

import base64
import math
from typing import Any

import jinja2
from matplotlib.figure import Figure

from rescomp.arrays import rows_of
from rescomp.results.result import Result
from rescomp.views import report_figures as figures
from rescomp.views.coupling_figures import average_slow_wave, phase_histogram
from rescomp.views.drawing import NAMES, encoded, style
from rescomp.views.overview import details
from rescomp.views.scalp import scalp_maps


def render_report(result: Result) -> str:
    events = result.events()
    with style():
        pictures = {
            "night": _inline(figures.night(result, events)),
            "distributions": _inline(figures.distributions(events)),
            "scalp": _inline(scalp_maps(result)),
            "average": _inline(figures.average_k_complex(result, events)),
            "slow_wave": _inline(average_slow_wave(result)),
            "phases": _inline(phase_histogram(result)),
            "explained": _inline(figures.explained_variance(result)),
        }
        galleries = {
            f"{heading}: {name}": _inline(
                figures.gallery(result, events, kind, strongest=strongest)
            )
            for kind, name in NAMES.items()
            for heading, strongest in (("Strongest", True), ("Most doubtful", False))
        }
    loader = jinja2.PackageLoader("rescomp.views", "")
    environment = jinja2.Environment(
        loader=loader, autoescape=True, undefined=jinja2.StrictUndefined
    )
    environment.filters["figure"] = _figure
    return environment.get_template("report.html").render(
        attributes=result.attributes,
        details=details(result),
        warnings=result.warnings,
        summary=rows_of(result.summary()),
        night=rows_of(result.sleep_statistics())[0],
        lacks=result.lacks,
        pictures=pictures,
        galleries=galleries,
    )


def _inline(figure: Figure | None) -> str:
    if figure is None:
        return ""
    return "data:image/png;base64," + base64.b64encode(encoded(figure, "png")).decode()


def _figure(value: Any, digits: int) -> str:
    return "–" if math.isnan(value) else f"{value:.{digits}f}"
