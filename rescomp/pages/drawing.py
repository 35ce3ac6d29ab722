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
    """Set the style of all pictures. Labels come from users' files, and are never read as TeX."""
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
    """Leave so many inches at the ``top``, at the ``bottom`` and ``between`` the rows of panels.

    This is done by hand because matplotlib's layout engines take longer than the drawing itself.
    """
    width, height = figure.get_size_inches()
    left, right = 0.85, 0.35  # the left has room for the y labels
    figure.subplots_adjust(
        left=left / width,
        right=1 - right / width,
        top=1 - top / height,
        bottom=bottom / height,
        wspace=left / ((width - right) / columns - left),
        hspace=between / ((height - top - bottom + between) / rows - between),
    )


def plain_numbers(axis: Axis) -> None:
    """Write 0.1 and 100 on a logarithmic axis, whose usual labels would need TeX."""
    axis.set_major_formatter(lambda value, _: f"{value:g}")
    axis.set_minor_formatter(NullFormatter())


def clock_at(start: Start, seconds: float) -> str:
    """Return the time of day at so many ``seconds`` into the recording."""
    first_sample = datetime.combine(date(2000, 1, 1), start.clock or time())
    moment = first_sample + timedelta(seconds=start.with_pauses(seconds) + 1e-3)
    return f"{moment:%H:%M:%S}"


def encoded(figure: Figure, form: str) -> bytes:
    """Return the bytes of a picture's file, which names rescomp as its maker."""
    buffer = io.BytesIO()
    maker_field = "Software" if form == "png" else "Creator"
    figure.savefig(buffer, format=form, dpi=110, metadata={maker_field: MAKER})
    return buffer.getvalue()
