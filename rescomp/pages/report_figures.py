"""The pictures of the report. Each returns None if there is nothing to draw."""

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import NullFormatter

from rescomp.arrays import Table, rows_of, selected
from rescomp.cohorts import measuring
from rescomp.errors import ignore, printable
from rescomp.pages.drawing import COLOURS, NAMES, space_panels
from rescomp.results.components import stitched
from rescomp.results.stored import Stored

_WIDTH = 10.5
_GALLERY = 6


def spectra(result: Stored) -> Figure | None:
    """A panel for each stage, with a line for each channel."""
    table = (
        None
        if "spectra" in result.lacks
        else measuring.spectra(result, measuring.Grouping(), ignore)
    )
    if table is None or not np.any(table["density"] > 0):
        return None
    stages = list(dict.fromkeys(table["stage"].tolist()))
    figure = Figure(figsize=(min(_WIDTH, 1.5 + 5 * len(stages)), 3), layout="constrained")
    panels = figure.subplots(1, len(stages), sharey=True, squeeze=False)[0]
    many = len(result.channels) > 10
    for panel, stage in zip(panels, stages, strict=True):
        panel.axvspan(11, 16, color=COLOURS["spindle"], alpha=0.08, linewidth=0)
        for label in result.channels:
            own = selected(table, (table["stage"] == stage) & (table["channel"] == label))
            look = {"color": COLOURS["residual"], "alpha": 0.4} if many else {}
            panel.plot(
                own["frequency"], own["density"], linewidth=1, label=printable(label), **look
            )
        panel.set(title=stage, yscale="log", xlim=(0, 30), xlabel="Frequency (Hz)")
        panel.yaxis.set_major_formatter(lambda value, _: f"{value:g}")
        panel.yaxis.set_minor_formatter(NullFormatter())
    panels[0].set_ylabel("µV²/Hz")
    if not many:
        figure.legend(*panels[0].get_legend_handles_labels(), loc="outside right upper")
    return figure


def distributions(events: Table) -> Figure | None:
    if not len(events["onset"]):
        return None
    figure = Figure(figsize=(_WIDTH, 2.3), layout="constrained")
    duration, amplitude = ("duration", "Duration (s)"), ("amplitude", "Peak to peak (µV)")
    panels = [("spindle", "frequency", "Frequency (Hz)")]
    panels += [(kind, *measure) for kind in NAMES for measure in (duration, amplitude)]
    for panel, (kind, column, text) in zip(figure.subplots(1, len(panels)), panels, strict=True):
        values = events[column][events["trial_type"] == kind]
        panel.hist(values, bins=20, color=COLOURS[kind])
        panel.set(title=f"{NAMES[kind]}, n = {len(values)}", xlabel=text, ylim=(0, None))
        panel.locator_params(axis="y", integer=True)
    figure.axes[0].set_ylabel("Events")
    return figure


def gallery(result: Stored, events: Table, kind: str, *, strongest: bool) -> Figure | None:
    """The events with the best or worst scores, each on the channel where it scores best."""
    own = selected(events, events["trial_type"] == kind)
    order = np.argsort(-own["score"], kind="stable")
    ranked = order[np.sort(np.unique(own["group"][order], return_index=True)[1])]
    shown = ranked[:_GALLERY] if strongest else ranked[_GALLERY:][::-1][:_GALLERY]
    if not len(shown):
        return None
    rows = -(-len(shown) // 3)
    figure = Figure(figsize=(_WIDTH, 0.3 + 1.8 * rows))
    space_panels(figure, rows, 3, top=0.3, bottom=0.6, between=0.55)
    part = "oscillatory" if kind == "spindle" else "transient"
    name = f"{part}, common to all channels" if part == result.common_part else part
    for place, event in enumerate(rows_of(selected(own, shown)), 1):
        onset, end = event["onset"], event["onset"] + event["duration"]
        k = result.channels.index(event["channel"])
        start = (onset + end) / 2 - 2
        parts, panel = stitched(result, start, start + 4), figure.add_subplot(rows, 3, place)
        panel.axvspan(onset, end, color=COLOURS[kind], alpha=0.15, linewidth=0)
        panel.plot(
            parts["time"], parts["signal"][k], color="#777777", linewidth=0.6, label="signal"
        )
        panel.plot(parts["time"], parts[part][k], color=COLOURS[part], linewidth=0.9, label=name)
        title = f"{printable(event['channel'])} at {onset:.1f} s, score {event['score']:.2f}"
        panel.set(title=title, xlim=(start, start + 4), ylabel="µV")
    figure.legend(*figure.axes[0].get_legend_handles_labels(), loc="lower right", ncols=2)
    return figure


def explained_variance(result: Stored) -> Figure | None:
    shares = [
        100 * own[np.isfinite(own)] for own in result.table("windows")["explained_variance"].T
    ]
    if not any(map(len, shares)):
        return None
    figure = Figure(figsize=(_WIDTH / 2, 1.1 + min(0.22 * len(shares), 30)), layout="constrained")
    panel = figure.subplots()
    for row, own in enumerate(shares):
        if len(own):
            low, middle, high = np.percentile(own, [10, 50, 90])
            panel.plot([low, high], [row, row], color=COLOURS["rejected"])
            panel.plot(middle, row, "o", color=COLOURS["signal"])
    panel.set(yticks=range(len(shares)), yticklabels=map(printable, result.channels))
    panel.set(xlim=(min(panel.get_xlim()[0], 0), 101), ylim=(len(shares) - 0.5, -0.5))
    panel.set_xlabel("% of a window's variance:\nmedian, and 10th to 90th percentile")
    return figure
