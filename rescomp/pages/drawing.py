"""What all pictures share."""

import io
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import date, datetime, time, timedelta

import matplotlib
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.ticker import NullFormatter

from rescomp.exports.saving import MAKER
from rescomp.recordings.recording import Start

COLOURS = {
    "signal": "#222222",
    "transient": "#0072b2",
    "oscillatory": "#d55e00",
    "residual": "#777777",
    "k_complex": "#0072b2",
    "spindle": "#d55e00",
    "slow_wave": "#7b3294",
    "mark": "#009e73",
    "rejected": "#999999",
}
NAMES = {"spindle": "spindle", "k_complex": "K-complex"}


@contextmanager
def style() -> Iterator[None]:
    """Draw within this. Labels come from users' files, so they are never read as mathematics."""
    settings = {
        "text.parse_math": False,
        "font.size": 9,
        "axes.titlesize": 9,
        "axes.spines.top": False,
        "axes.spines.right": False,
        "axes.formatter.useoffset": False,
        "legend.frameon": False,
    }
    with matplotlib.rc_context(settings), warnings.catch_warnings():  # type: ignore[arg-type]
        warnings.filterwarnings("ignore", "Glyph .* missing")
        yield


def space_panels(
    figure: Figure, rows: int, columns: int, *, top: float, bottom: float, between: float
) -> None:
    """Leave so many inches, and room for y labels. A layout engine takes longer than drawing."""
    (width, height), left, right = figure.get_size_inches(), 0.85, 0.35
    figure.subplots_adjust(
        left=left / width,
        right=1 - right / width,
        top=1 - top / height,
        bottom=bottom / height,
        wspace=left / ((width - right) / columns - left),
        hspace=between / ((height - top - bottom + between) / rows - between),
    )


def plain_numbers(axis: Axis) -> None:
    """Write 0.1 and 100 on a logarithmic axis, whose own labels would need mathematics."""
    axis.set_major_formatter(lambda value, _: f"{value:g}")
    axis.set_minor_formatter(NullFormatter())


def clock_at(start: Start, seconds: float) -> str:
    moment = datetime.combine(date(2000, 1, 1), start.clock or time()) + timedelta(
        seconds=start.with_pauses(seconds) + 1e-3
    )
    return f"{moment:%H:%M:%S}"


def encoded(figure: Figure, form: str) -> bytes:
    buffer = io.BytesIO()
    figure.savefig(
        buffer, format=form, dpi=110, metadata={"Software" if form == "png" else "Creator": MAKER}
    )
    return buffer.getvalue()
