"""The pictures of the report. Each returns None if there is nothing to draw."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from rescomp.arrays import Array, Table, rows_of, selected
from rescomp.cohorts import measuring
from rescomp.errors import ignore, printable
from rescomp.pages.drawing import COLOURS, NAMES, plain_numbers, space_panels
from rescomp.pages.scalp import draw_map
from rescomp.results.components import bad_channels, stitched
from rescomp.results.stored import Stored

LEAST_FOR_A_MEAN = 3
_WIDTH = 10.5
_GALLERY = 6
_IN_A_ROW = 3
_HIGHEST = 30  # Hz
_MOST_COLOURED = 10
_COLOURED_OF_MANY = 6
_HISTOGRAMS = (  # the kind of event, its column, and the label of the axis
    ("spindle", "frequency", "Frequency (Hz)"),
    ("spindle", "duration", "Duration (s)"),
    ("spindle", "amplitude", "Peak to peak (µV)"),
    ("k_complex", "duration", "Duration (s)"),
    ("k_complex", "amplitude", "Peak to peak (µV)"),
)
_MAPPED = {
    "spindle_density": "Spindles per minute",
    "spindle_amplitude": "Peak to peak (µV)",
    "spindle_frequency": "Frequency (Hz)",
}


def spindle_maps(result: Stored, by_type: Table) -> Figure | None:
    """Draw a row of heads for slow spindles and one for fast, from the summary ``by_type``."""
    if not np.any(by_type["spindle_count"]):
        return None
    figure = Figure(figsize=(5.6, 3.1), layout="constrained")
    split = by_type["fast_from"][0]
    names = {"slow": f"Slow, below {split:.3g} Hz", "fast": f"Fast, from {split:.3g} Hz"}
    grid = figure.subplots(len(names), len(_MAPPED))
    for panels, (kind, name) in zip(grid, names.items(), strict=True):
        rows = selected(by_type, by_type["spindle_type"] == kind)
        sound = ~np.isin(rows["channel"], bad_channels(result))
        for panel, column in zip(panels, _MAPPED, strict=True):
            is_rate = column == "spindle_density"
            enough = is_rate | (rows["spindle_count"] >= LEAST_FOR_A_MEAN)
            values = np.where(sound & enough, rows[column], np.nan)
            limits = _map_limits(values, from_zero=is_rate)
            image = draw_map(panel, result.channels, values, limits, result.positions)
            if panel.images:
                figure.colorbar(image, cax=panel.inset_axes((1.03, 0.1, 0.06, 0.8)))
        panels[0].text(
            -0.04, 0.5, name, transform=panels[0].transAxes, rotation=90, ha="right", va="center"
        )
    for panel, title in zip(grid[0], _MAPPED.values(), strict=True):
        panel.set_title(title)
    return figure


def _map_limits(values: Array, *, from_zero: bool) -> tuple[float, float]:
    """Return a scale of at least half a unit, so that a tiny difference does not look large."""
    if np.isnan(values).all():
        return 0, 1
    low, high = float(np.nanmin(values)), float(np.nanmax(values))
    if from_zero:
        return 0, max(high, 0.5)
    margin = max(0.5 - (high - low), 0) / 2
    return low - margin, high + margin


def spectra(result: Stored, labels: Sequence[str]) -> Figure | None:
    """Draw a panel for each stage, with a line for each channel.

    If there are many channels, only the first few have a colour.
    """
    if "spectra" in result.lacks:
        return None
    table = measuring.spectra(result, measuring.Grouping(), ignore)
    if not np.any(table["density"] > 0):
        return None
    stages = list(dict.fromkeys(table["stage"].tolist()))
    figure = Figure(figsize=(min(_WIDTH, 1.5 + 5 * len(stages)), 3), layout="constrained")
    panels = figure.subplots(1, len(stages), sharey=True, squeeze=False)[0]
    coloured = len(labels) if len(labels) <= _MOST_COLOURED else _COLOURED_OF_MANY
    for panel, stage in zip(panels, stages, strict=True):
        panel.axvspan(11, 16, color=COLOURS["spindle"], alpha=0.08, linewidth=0)
        rows = selected(table, table["stage"] == stage)
        for place, label in enumerate(labels):
            spectrum = selected(rows, rows["channel"] == label)
            (line,) = panel.plot(spectrum["frequency"], spectrum["density"], linewidth=1)
            if place >= coloured:
                line.set(color="#cccccc", linewidth=0.6, zorder=1)
        panel.set(title=stage, yscale="log", xlim=(0, _HIGHEST), xlabel="Frequency (Hz)")
        plain_numbers(panel.yaxis)
    panels[0].set(ylabel="Power (µV²/Hz)", ylim=_power_limits(table))
    names = [printable(label) for label in labels[:coloured]]
    if coloured < len(labels):
        names.append(f"{len(labels) - coloured} others")
    figure.legend(panels[0].lines[: len(names)], names, loc="outside right upper")
    return figure


def _power_limits(table: Table) -> tuple[float, float]:
    """Return an axis that ends a decade below a typical channel's least power up to 18 Hz.

    Lower down lie only a recorder's low-pass filter and channels that are nearly dead.
    """
    shown = selected(table, (table["density"] > 0) & (table["frequency"] <= _HIGHEST))
    slower = selected(shown, shown["frequency"] <= 18)
    labels = set(slower["channel"])
    least = [slower["density"][slower["channel"] == label].min() for label in labels]
    bottom = max(shown["density"].min() / 1.3, np.median(least) / 10)
    return bottom, shown["density"].max() * 1.3


def distributions(events: Table) -> Figure | None:
    """Draw a histogram of each main measure of the spindles and the K-complexes."""
    if not len(events["onset"]):
        return None
    figure = Figure(figsize=(_WIDTH, 2.3), layout="constrained")
    panels = figure.subplots(1, len(_HISTOGRAMS))
    for panel, (kind, column, text) in zip(panels, _HISTOGRAMS, strict=True):
        values = events[column][events["trial_type"] == kind]
        panel.hist(values, bins=20, color=COLOURS[kind])
        panel.set(title=f"{NAMES[kind]}, n = {len(values)}", xlabel=text, ylim=(0, None))
        panel.locator_params(axis="y", integer=True)
    figure.axes[0].set_ylabel("Events, of all channels")
    return figure


def typical_spindles(result: Stored, labels: Sequence[str]) -> Figure | None:
    """Draw the most ordinary spindles of the first channel that has any.

    They lie nearest to that channel's medians of duration, frequency and amplitude. Real spindles
    are drawn because an average would cancel their waves, which differ in frequency.
    """
    spindles = result.table("spindles")
    with_spindles = set(spindles["channel"].tolist())
    label = next((label for label in labels if label in with_spindles), None)
    if label is None:
        return None
    spindles = selected(spindles, spindles["channel"] == label)
    measures = ("duration", "frequency", "amplitude")
    distances = [_ranks_from_middle(spindles[measure]) for measure in measures]
    nearest = np.argsort(np.linalg.norm(distances, axis=0), kind="stable")[:_IN_A_ROW]
    shown = rows_of(selected(spindles, nearest))
    remarks = [
        f"{spindle['duration']:.1f} s, {spindle['frequency']:.1f} Hz, {spindle['amplitude']:.0f} µV"
        for spindle in shown
    ]
    return _event_panels(result, "spindle", shown, remarks)


def _ranks_from_middle(values: Array) -> Array:
    """Count the values below each one, less those above it. The median gets 0, in any unit."""
    ordered = np.sort(values)
    below = np.searchsorted(ordered, values, "left")
    above = len(values) - np.searchsorted(ordered, values, "right")
    return np.asarray(below - above)


def gallery(result: Stored, events: Table, kind: str, *, strongest: bool) -> Figure | None:
    """Draw the events with the best or worst scores, each on the channel where it scores best."""
    of_kind = selected(events, events["trial_type"] == kind)
    best_first = np.argsort(-of_kind["score"], kind="stable")
    _, best_of_each_group = np.unique(of_kind["group"][best_first], return_index=True)
    ranked = best_first[np.sort(best_of_each_group)]
    best, others = ranked[:_GALLERY], ranked[_GALLERY:]
    chosen = best if strongest else others[::-1][:_GALLERY]
    if not len(chosen):
        return None
    shown = rows_of(selected(of_kind, chosen))
    return _event_panels(result, kind, shown, [f"score {event['score']:.2f}" for event in shown])


def _event_panels(
    result: Stored, kind: str, events: Sequence[dict[str, Any]], remarks: Sequence[str]
) -> Figure:
    """Draw 4 s of the signal around each event, with its remark in the panel's title."""
    rows = math.ceil(len(events) / _IN_A_ROW)
    figure = Figure(figsize=(_WIDTH, 0.5 + 1.8 * rows))
    space_panels(figure, rows, _IN_A_ROW, top=0.3, bottom=0.8, between=0.55)
    part = "oscillatory" if kind == "spindle" else "transient"
    name = f"{part}, common to all channels" if part == result.common_part else part
    for place, (event, remark) in enumerate(zip(events, remarks, strict=True), 1):
        onset, end = event["onset"], event["onset"] + event["duration"]
        start = (onset + end) / 2 - 2
        parts = stitched(result, start, start + 4)
        channel = result.channels.index(event["channel"])
        times, signal, component = parts["time"], parts["signal"][channel], parts[part][channel]
        panel = figure.add_subplot(rows, _IN_A_ROW, place)
        panel.axvspan(onset, end, color=COLOURS[kind], alpha=0.15, linewidth=0)
        panel.plot(times, signal, color="#777777", linewidth=0.6, label="signal")
        panel.plot(times, component, color=COLOURS[part], linewidth=0.9, label=name)
        title = f"{printable(event['channel'])} at {onset:.1f} s, {remark}"
        panel.set(title=title, xlim=(start, start + 4), ylabel="µV")
    for panel in figure.axes[-_IN_A_ROW:]:
        panel.set_xlabel("Time in the recording (s)")
    figure.legend(*figure.axes[0].get_legend_handles_labels(), loc="lower right", ncols=2)
    return figure


def explained_variance(result: Stored, labels: Sequence[str]) -> Figure | None:
    """Draw for each channel how much of a window's variance the fit explains."""
    explained = result.table("windows")["explained_variance"]
    shares = []
    for label in labels:
        of_channel = explained[:, result.channels.index(label)]
        shares.append(100 * of_channel[np.isfinite(of_channel)])
    if not any(map(len, shares)):
        return None
    figure = Figure(figsize=(_WIDTH / 2, 1.1 + min(0.17 * len(shares), 30)), layout="constrained")
    panel = figure.subplots()
    for row, percentages in enumerate(shares):
        if len(percentages):
            low, middle, high = np.percentile(percentages, [10, 50, 90])
            panel.plot([low, high], [row, row], color=COLOURS["rejected"])
            panel.plot(middle, row, "o", color=COLOURS["signal"])
    panel.set(yticks=range(len(shares)), yticklabels=map(printable, labels))
    left, _ = panel.get_xlim()
    panel.set(xlim=(min(left, 0), 101), ylim=(len(shares) - 0.5, -0.5))
    panel.set_xlabel("Variance explained in a window (%):\nmedian, and 10th to 90th percentile")
    return figure
