"""The night at a glance: stages and cycles, a spectrogram, the time that counts, and the events."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from rescomp.arrays import Table, rows_of
from rescomp.cohorts import measuring
from rescomp.errors import printable
from rescomp.pages.drawing import COLOURS, NAMES, clock_at
from rescomp.results.stored import Stored
from rescomp.spans import spans_of, unbroken

_STAGE_ORDER = ["N3", "N2", "N1", "R", "W"]
_TIME_BINS = 48
_HIGHEST = 25  # Hz


def night_figure(result: Stored, events: Table) -> Figure:
    figure = Figure(figsize=(8, 4.7), layout="constrained")
    stages, spectrogram, used, density = figure.subplots(
        4, sharex=True, height_ratios=[2.4, 3, 1.2, 2]
    )
    _stages(stages, result)
    _spectrogram(spectrogram, result)
    _used(used, result)
    _density(density, result, events)
    start = result.start
    step = 60 * next(
        (m for m in (1, 2, 5, 10, 30, 60, 120, 360) if result.duration < 600 * m), 4320
    )
    lead = (
        3600 * start.clock.hour + 60 * start.clock.minute + start.clock.second if start.clock else 0
    )
    ticks = np.arange(-lead % step, result.duration + 1, step)
    names = [clock_at(start, t)[:5] if start.clock else f"{t / 60:g}" for t in ticks]
    density.set(xlim=(0, result.duration), xticks=ticks, xticklabels=names)
    density.set_xlabel("Clock time" if start.clock else "Minutes from the start")
    figure.legend(*density.get_legend_handles_labels(), loc="outside lower right", ncols=2)
    figure.align_ylabels()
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
    for cycle in rows_of(measuring.cycles(result)):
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
    decibels = 10 * np.log10(np.where(density > 0, density, np.nan))
    low, high = np.nanpercentile(decibels, [3, 97])
    middles = table["onset"] + table["onset"][1] / 2
    panel.pcolormesh(middles, frequency, decibels.T, vmin=low, vmax=high, cmap="Spectral_r")
    panel.set(ylim=(0.25, frequency[-1]), ylabel=f"{printable(table['channel'][0])[:16]}\n(Hz)")


def _used(panel: Axes, result: Stored) -> None:
    windows, marked = result.table("windows"), result.marked
    usable, spans = windows["artifact"] == "", spans_of(windows["onset"], result.window_seconds)
    bands = {
        "marked": (spans_of(marked["onset"], marked["duration"]), "slow_wave"),
        "rejected": (spans[~usable.all(1)], "signal"),
        "analysed": (spans[usable.any(1)], "mark"),
    }
    for row, (own, colour) in enumerate(bands.values()):
        bars = [(first, last - first) for first, last in unbroken(own)]
        panel.broken_barh(bars, (row - 0.35, 0.7), color=COLOURS[colour], linewidth=0.3)
    panel.set(yticks=range(len(bands)), yticklabels=list(bands), ylim=(-0.5, len(bands) - 0.5))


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
    panel.set(ylim=(0, None), ylabel="A minute")
