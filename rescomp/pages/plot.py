"""A few seconds of each channel's signal and components."""

import re
from collections.abc import Sequence
from datetime import datetime, time
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator

from rescomp.agreement.evaluation import mark_spans, required_label
from rescomp.arrays import Array
from rescomp.errors import RescompError, UsageError, ignore, printable
from rescomp.pages.drawing import COLOURS, NAMES, clock_at, encoded, space_panels, style
from rescomp.pages.scalp import representative_first
from rescomp.recordings.recording import DAY
from rescomp.results.clock import target_of
from rescomp.results.columns import EVENT_TYPES
from rescomp.results.components import stitched
from rescomp.results.stored import Stored
from rescomp.scoring.annotations.marks import Mark
from rescomp.scoring.time_zero import time_zero
from rescomp.spans import merged, spans_of
from rescomp.spelling import either, option
from rescomp.tables.moments import Origin, parse_moment

MOST_CHANNELS = 32
_SHOWN_ON = {
    "signal": ("k_complex", "spindle"),
    "transient": ("k_complex",),
    "oscillatory": ("spindle",),
    "residual": (),
}


class _Shade(NamedTuple):
    """The look of one kind of shaded time, in the panels and in the legend."""

    colour: str
    alpha: float


_SHADES = {
    **{name: _Shade(COLOURS[kind], alpha=0.18) for kind, name in NAMES.items()},
    "rejected": _Shade(COLOURS["rejected"], alpha=0.3),
    "mark": _Shade(COLOURS["mark"], alpha=1),
    "slow wave": _Shade(COLOURS["slow_wave"], alpha=0.8),
}


class View(NamedTuple):
    """What a plot shows. Without ``channels``, it shows all of them.

    It starts ``at`` a number of seconds, or at a clock time, which the axis then uses too.
    """

    at: float | str
    seconds: float
    channels: Sequence[str] | None
    negative_up: bool


class _NotebookFigure(Figure):
    """A figure that a notebook can show without pyplot, which would keep every figure alive."""

    def _repr_png_(self) -> bytes:
        with style():
            return encoded(self, "png")


def notebook_figure(
    result: Stored,
    at: float | str | time | datetime | None,
    seconds: float,
    channels: Sequence[str] | None,
    negative_up: bool,
) -> Figure:
    """Return the figure of ``Result.plot``. Without ``at``, it starts at the first window."""
    if not 0 < seconds <= 600:
        raise UsageError(
            f"{option('duration')} is {seconds}; give more than 0 and at most 600 seconds"
        )
    if at is None:
        onsets = result.table("windows")["onset"]
        at = float(onsets[0]) if len(onsets) else 0.0
    elif isinstance(at, time | datetime):
        at = at.isoformat()
    names = channels.split(",") if isinstance(channels, str) else channels
    with style():
        return plot_components(result, View(at, seconds, names, negative_up), [])


def plot_components(result: Stored, view: View, marks: Sequence[Mark]) -> Figure:
    """Draw on one time axis. A component that the channels have in common comes once, on top."""
    result.require_components()
    labels = [required_label(name, result.channels) for name in view.channels or result.channels]
    if len(labels) > MOST_CHANNELS:
        some = [printable(label) for label in representative_first(result)[:6]]
        raise RescompError(
            f"a picture holds at most {MOST_CHANNELS} channels, not {len(labels)}; choose some "
            f"with {option('channels')}, such as {either(','.join(some), repr(some))}"
        )
    start, stop = _span_of(result, view)
    parts = stitched(result, start, stop)
    rows = [result.channels.index(label) for label in labels]
    wide = _reach(*(parts[name][rows] for name in ("signal", "transient", "residual")))
    limits = dict.fromkeys(_SHOWN_ON, wide) | {"oscillatory": _reach(parts["oscillatory"][rows])}
    common = result.common_part
    panels: list[tuple[str | None, str]] = [(None, common)] if common else []
    panels += [(label, part) for label in labels for part in _SHOWN_ON if part != common]
    figure = _NotebookFigure(figsize=(11, 0.9 + 0.85 * len(panels)))
    space_panels(figure, len(panels), 1, top=0.55, bottom=0.55, between=0.26)
    legend = list(NAMES.values())
    sign = -1 if view.negative_up else 1
    for panel, (label, part) in zip(figure.subplots(len(panels), sharex=True), panels, strict=True):
        trace = parts[part][result.channels.index(label or labels[0])]
        panel.plot(parts["time"], trace, color=COLOURS[part], linewidth=0.8)
        panel.set(
            xlim=(start, stop),
            ylim=(-sign * limits[part], sign * limits[part]),
            ylabel=f"{part}\n(µV)",
        )
        panel.yaxis.set_label_coords(-0.05, 0.5)
        if label is None:
            title = f"Common to all {len(result.channels)} channels, so it belongs to no single one"
            panel.set_title(title, loc="left", fontweight="bold")
            continue
        if part == "signal":
            panel.set_title(printable(label), loc="left", fontweight="bold")
        legend += _shade_events(panel, result, label, part, marks)
    _label_time(figure.axes[-1], result, view)
    handles = [
        Patch(color=_SHADES[name].colour, alpha=_SHADES[name].alpha, linewidth=0, label=name)
        for name in dict.fromkeys(legend)
    ]
    figure.legend(handles=handles, loc="upper right", ncols=len(handles))
    return figure


def _span_of(result: Stored, view: View) -> tuple[float, float]:
    """Return the start and the stop of the view in seconds, if anything in it was analysed."""
    start = _seconds_at(result, view.at) if isinstance(view.at, str) else view.at
    stop = min(start + view.seconds, result.duration)
    onsets = result.table("windows")["onset"]
    in_view = (onsets < stop - 0.05) & (onsets + result.window_seconds > start + 0.05)
    if start < stop and in_view.any():
        return start, stop
    if len(onsets):
        nearest = onsets[np.abs(onsets - start).argmin()]
        remedy = f"try {option('at')} {nearest:g}, which is the nearest analysed time"
    else:
        remedy = f"decompose the recording again, and choose other stages with {option('stages')}"
    raise RescompError(
        f"nothing was analysed from {start:g} to {start + view.seconds:g} s; {remedy}"
    )


def _seconds_at(result: Stored, text: str) -> float:
    """Turn a clock time into seconds from the start of the recording."""
    lacks_seconds = re.fullmatch(r"\d\d?:\d\d", text)
    moment = parse_moment(f"{text}:00" if lacks_seconds else text)
    if moment is None or moment.seconds >= DAY:
        raise UsageError(
            f"{option('at')} is {text!r}; give seconds, or a clock time such as 23:41:30"
        )
    seconds = time_zero(text, Origin.at(moment), [0], target_of(result).clock(), ignore)
    if seconds is None:
        raise RescompError(
            f"the recording's start time is unknown, so a clock time cannot be found in it; "
            f"give {option('at')} in seconds"
        )
    return float(result.start.without_pauses(seconds))


def _label_time(panel: Axes, result: Stored, view: View) -> None:
    start, up = result.start, "negative" if view.negative_up else "positive"
    if isinstance(view.at, str):
        panel.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
        panel.xaxis.set_major_formatter(lambda seconds, _: clock_at(start, seconds))
        panel.set_xlabel(f"Clock time; {up} is up")
    else:
        clock = f", from {clock_at(start, view.at)}" if start.clock else ""
        panel.set_xlabel(f"Time from the start of the recording (s){clock}; {up} is up")


def _shade_events(
    panel: Axes, result: Stored, label: str, part: str, marks: Sequence[Mark]
) -> list[str]:
    """Shade the panel of one ``part`` of a channel. Return the names that the legend then needs."""
    legend = []
    windows = result.table("windows")
    rejected = windows["onset"][windows["artifact"][:, result.channels.index(label)] != ""]
    if _shade(panel, merged(spans_of(rejected, result.window_seconds)), "rejected"):
        legend.append("rejected")
    for table, kind in EVENT_TYPES.items():
        events = result.table(table)
        spans = spans_of(events["onset"], events["duration"])[events["channel"] == label]
        if kind in _SHOWN_ON[part]:
            _shade(panel, spans, NAMES[kind])
            of_kind = [mark for mark in marks if mark.kind == table]
            if _shade(panel, mark_spans(of_kind, label, result.channels), "mark", top=0.05):
                legend.append("mark")
        elif kind == "slow_wave" and part == "signal" and _slow_wave_bars(panel, spans):
            legend.append("slow wave")
    return legend


def _slow_wave_bars(panel: Axes, spans: Array) -> bool:
    """Draw a bar over each slow wave in view, and say whether there were any.

    A bar that would run into the one before it steps down, or up again.
    """
    start, stop = panel.get_xlim()
    visible = _in_view(panel, spans)
    is_lowered, last_end = False, -np.inf
    for begin, end in visible[np.argsort(visible[:, 0])]:
        touches_last = begin - last_end < (stop - start) / 200
        is_lowered = touches_last and not is_lowered
        top = 0.92 if is_lowered else 1
        _shade(panel, np.array([[begin, end]]), "slow wave", bottom=top - 0.06, top=top)
        last_end = end
    return len(visible) > 0


def _reach(*signals: Array) -> float:
    """Return the µV that an axis needs on either side of zero to hold the ``signals``."""
    return max(1.1 * float(np.nanmax(np.abs(signals))), 10)


def _shade(panel: Axes, spans: Array, name: str, *, bottom: float = 0, top: float = 1) -> bool:
    """Shade the spans in view as ``_SHADES`` has it for ``name``. Say whether there were any."""
    shade = _SHADES[name]
    visible = _in_view(panel, spans)
    for begin, end in visible:
        panel.axvspan(begin, end, bottom, top, color=shade.colour, alpha=shade.alpha, linewidth=0)
    return len(visible) > 0


def _in_view(panel: Axes, spans: Array) -> Array:
    start, stop = panel.get_xlim()
    begins, ends = spans.T
    return np.asarray(spans[(begins < stop) & (ends > start)])
