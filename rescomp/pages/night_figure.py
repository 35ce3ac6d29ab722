"""The night at a glance: stages and cycles, a spectrogram, the time that counts, and the events."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator

from rescomp.arrays import Table, rows_of
from rescomp.errors import printable
from rescomp.pages.drawing import COLOURS, NAMES, clock_at, plain_numbers
from rescomp.results.measuring import cycles
from rescomp.results.stored import Stored
from rescomp.spans import spans_of, unbroken

_STAGE_ORDER = ["N3", "N2", "N1", "R", "W"]
_TIME_BINS = 48
_HIGHEST = 25  # Hz


def night_figure(result: Stored, events: Table, *, narrow: bool = False) -> Figure:
    figure = Figure(figsize=(6.1, 4.1) if narrow else (7.6, 4.7), layout="constrained")
    stages, spectrogram, used, rejected, density = figure.subplots(
        5, sharex=True, height_ratios=[2.5, 3, 0.9, 1.3, 2]
    )
    _stages(stages, result)
    _spectrogram(spectrogram, result)
    _used(used, result)
    _rejected(rejected, result)
    _density(density, result, events)
    start, most_ticks = result.start, 8 if narrow else 10
    step = 60 * next(
        (m for m in (1, 2, 5, 10, 30, 60, 120, 360) if result.duration < 60 * m * most_ticks), 4320
    )
    lead = (
        3600 * start.clock.hour + 60 * start.clock.minute + start.clock.second if start.clock else 0
    )
    ticks = np.arange(-lead % step, result.duration + 1, step)
    names = [clock_at(start, t)[:5] if start.clock else f"{t / 60:g}" for t in ticks]
    density.set(xlim=(0, result.duration), xticks=ticks, xticklabels=names)
    density.set_xlabel("Clock time" if start.clock else "Minutes from the start")
    density.legend(
        loc="lower right", bbox_to_anchor=(1, 0), bbox_transform=figure.transFigure, ncols=2,
        borderaxespad=0, handlelength=1, handletextpad=0.4, columnspacing=1,
    ).set_in_layout(False)  # fmt: skip
    for panel in (stages, spectrogram, rejected, density):
        panel.yaxis.label.set(rotation=0, ha="right", va="center")
    return figure


def _stages(panel: Axes, result: Stored) -> None:
    hypnogram = result.table("hypnogram")
    begin, end = spans_of(hypnogram["onset"], hypnogram["duration"]).T
    level = np.array([_STAGE_ORDER.index(stage) for stage in hypnogram["stage"]])
    panel.hlines(level, begin, end, color=COLOURS["signal"], linewidth=2)
    joins = np.flatnonzero(np.isclose(end[:-1], begin[1:], rtol=0, atol=0.01))
    panel.vlines(
        end[joins], level[joins], level[joins + 1], color="#bbbbbb", linewidth=0.5, zorder=1
    )
    for cycle in rows_of(cycles(result)):
        onset, stop = cycle["onset"], cycle["onset"] + cycle["duration"]
        panel.axvspan(
            onset,
            stop,
            color=("#dcebf5", "#f0f0f0")[cycle["cycle"] % 2 == 0],
            zorder=0,
            linewidth=0,
        )
        name = (
            f"cycle {cycle['cycle']}"
            if cycle["duration"] > result.duration / 12
            else cycle["cycle"]
        )
        panel.text((onset + stop) / 2, 4.9, str(name), ha="center", va="center", fontsize=8)
    for moment in filter(np.isfinite, result.lights):
        panel.axvline(moment, color="#e69f00", linestyle=":", linewidth=1.2)
    panel.set(yticks=range(5), yticklabels=_STAGE_ORDER, ylim=(-0.5, 5.5), ylabel="Stage")
    if not len(level):
        panel.text(0.5, 0.5, "No stages", ha="center", transform=panel.transAxes)


def _spectrogram(panel: Axes, result: Stored) -> None:
    table = result.table("spectrogram")
    if not table or len(table["onset"]) < 2 or not np.any(table["density"] > 0):
        why = "too little signal" if table else "an older rescomp wrote this result"
        panel.text(0.5, 0.5, f"No spectrogram: {why}", ha="center", transform=panel.transAxes)
        panel.set_yticks([])
        return
    shown = table["frequency"] <= _HIGHEST
    density, frequency = table["density"][:, shown], table["frequency"][shown]
    density = np.where(density > 0, density, np.nan)
    scale = LogNorm(*np.nanpercentile(density, [3, 97]))
    middles = table["onset"] + table["onset"][1] / 2
    mesh = panel.pcolormesh(middles, frequency, density.T, norm=scale, cmap="Spectral_r")
    panel.set(ylim=(0.25, frequency[-1]), ylabel=f"{printable(table['channel'][0])[:12]}\n(Hz)")
    key = panel.inset_axes((1.015, 0, 0.02, 1))
    panel.figure.colorbar(mesh, cax=key, label="Power (µV²/Hz)")
    key.yaxis.set_major_locator(LogLocator(numticks=7))
    plain_numbers(key.yaxis)
    key.minorticks_off()


def _used(panel: Axes, result: Stored) -> None:
    """Time that is marked on some channels only is paler."""
    windows, marked = result.table("windows"), result.marked
    usable = (windows["artifact"] == "").any(axis=1)
    marks, on_all = spans_of(marked["onset"], marked["duration"]), marked["channels"] == ""
    for row, spans, colour, alpha in (
        (0, marks[~on_all], "slow_wave", 0.3),
        (0, marks[on_all], "slow_wave", 1),
        (1, spans_of(windows["onset"][usable], result.window_seconds), "mark", 1),
    ):
        bars = [(first, last - first) for first, last in unbroken(spans)]
        panel.broken_barh(
            bars, (row - 0.35, 0.7), color=COLOURS[colour], alpha=alpha, linewidth=0.3
        )
    panel.set(yticks=[0, 1], yticklabels=["left out", "analysed"], ylim=(-0.5, 1.5))


def _rejected(panel: Axes, result: Stored) -> None:
    """The share of the channels, so that a dead one among many is a thin line."""
    windows = result.table("windows")
    shares = 100 * (windows["artifact"] != "").mean(axis=1)
    for share in np.unique(shares[shares > 0]):
        spans = unbroken(spans_of(windows["onset"][shares == share], result.window_seconds))
        bars = [(first, last - first) for first, last in spans]
        panel.broken_barh(bars, (0, share), color=COLOURS["signal"], linewidth=0.3)
    panel.set(ylim=(0, 100), yticks=[0, 100], ylabel="Channels\nrejected (%)")
    panel.spines["bottom"].set_color("#cccccc")
    panel.spines["bottom"].set_zorder(0)


def _density(panel: Axes, result: Stored, events: Table) -> None:
    """A bin with under a fifth of its time analysed would show chance, and stays empty."""
    width, windows = 60 * np.ceil(result.duration / _TIME_BINS / 60), result.table("windows")
    edges = np.arange(0, result.duration + width, width)
    weights = (windows["artifact"] == "").sum(1) * result.window_seconds / 60
    minutes = np.histogram(windows["onset"] + result.window_seconds / 2, edges, weights=weights)[0]
    minutes = np.where(minutes >= width / 300, minutes, np.nan)
    middles = events["onset"] + events["duration"] / 2
    for kind, name in NAMES.items():
        rate = np.histogram(middles[events["trial_type"] == kind], edges)[0] / minutes
        panel.stairs(rate, edges, baseline=None, color=COLOURS[kind], linewidth=1.5, label=name)
    each = "\nand channel" if len(result.channels) > 1 else ""
    panel.set(ylim=(0, 1.05 * max(panel.get_ylim()[1], 1)), ylabel=f"Events\nper minute{each}")
