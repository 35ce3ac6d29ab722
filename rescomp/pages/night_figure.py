"""The night at a glance: stages and cycles, a spectrogram, the time that counts, and the events."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator

from rescomp.arrays import Array, Table, rows_of
from rescomp.errors import printable
from rescomp.pages.drawing import COLOURS, NAMES, clock_at, plain_numbers
from rescomp.results.measuring import cycles
from rescomp.results.stored import Stored
from rescomp.spans import spans_of, unbroken

_STAGE_ORDER = ["N3", "N2", "N1", "R", "W"]
_TIME_BINS = 48
_HIGHEST = 25  # Hz
_MINUTES_BETWEEN_TICKS = (1, 2, 5, 10, 30, 60, 120, 360, 4320)


def night_figure(result: Stored, events: Table, *, narrow: bool = False) -> Figure:
    """Draw five panels on one time axis. A ``narrow`` figure leaves room for scalp maps."""
    figure = Figure(figsize=(6.1, 4.1) if narrow else (7.6, 4.7), layout="constrained")
    stages, spectrogram, used, rejected, density = figure.subplots(
        5, sharex=True, height_ratios=[2.5, 3, 0.9, 1.3, 2]
    )
    _stages(stages, result)
    _spectrogram(spectrogram, result)
    _used(used, result)
    _rejected(rejected, result)
    _density(density, result, events)
    _label_time(density, result, most_ticks=8 if narrow else 10)
    density.legend(
        loc="lower right", bbox_to_anchor=(1, 0), bbox_transform=figure.transFigure, ncols=2,
        borderaxespad=0, handlelength=1, handletextpad=0.4, columnspacing=1,
    ).set_in_layout(False)  # fmt: skip
    for panel in (stages, spectrogram, rejected, density):
        panel.yaxis.label.set(rotation=0, ha="right", va="center")
    return figure


def _label_time(panel: Axes, result: Stored, most_ticks: int) -> None:
    """Put ticks at round clock times, or at round minutes if the start is unknown."""
    for minutes in _MINUTES_BETWEEN_TICKS:
        step = 60 * minutes
        if result.duration < step * most_ticks:
            break
    clock = result.start.clock
    since_midnight = 3600 * clock.hour + 60 * clock.minute + clock.second if clock else 0
    ticks = np.arange(-since_midnight % step, result.duration + 1, step)
    if clock:
        names = [clock_at(result.start, tick)[: len("23:59")] for tick in ticks]
    else:
        names = [f"{tick / 60:g}" for tick in ticks]
    panel.set(xlim=(0, result.duration), xticks=ticks, xticklabels=names)
    panel.set_xlabel("Clock time" if clock else "Minutes from the start")


def _stages(panel: Axes, result: Stored) -> None:
    """Draw the hypnogram over the sleep cycles, with dotted lines for lights off and on."""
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
        number = cycle["cycle"]
        colour = "#dcebf5" if number % 2 else "#f0f0f0"
        panel.axvspan(onset, stop, color=colour, zorder=0, linewidth=0)
        has_room = cycle["duration"] > result.duration / 12
        name = f"cycle {number}" if has_room else str(number)
        panel.text((onset + stop) / 2, 4.9, name, ha="center", va="center", fontsize=8)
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
    """Draw the time that was analysed, and the time that annotations left out.

    Time that is left out on only some channels is paler.
    """

    def draw(spans: Array, row: int, colour: str, alpha: float = 1) -> None:
        panel.broken_barh(_bars(spans), (row - 0.35, 0.7), color=colour, alpha=alpha, linewidth=0.3)

    annotations = result.marked
    left_out = spans_of(annotations["onset"], annotations["duration"])
    on_all_channels = annotations["channels"] == ""
    draw(left_out[~on_all_channels], row=0, colour=COLOURS["slow_wave"], alpha=0.3)
    draw(left_out[on_all_channels], row=0, colour=COLOURS["slow_wave"])
    windows = result.table("windows")
    usable = (windows["artifact"] == "").any(axis=1)
    draw(spans_of(windows["onset"][usable], result.window_seconds), row=1, colour=COLOURS["mark"])
    panel.set(yticks=[0, 1], yticklabels=["left out", "analysed"], ylim=(-0.5, 1.5))


def _rejected(panel: Axes, result: Stored) -> None:
    """Draw the share of the channels that is rejected, so one dead channel is only a thin line."""
    windows = result.table("windows")
    shares = 100 * (windows["artifact"] != "").mean(axis=1)
    for share in np.unique(shares[shares > 0]):
        spans = spans_of(windows["onset"][shares == share], result.window_seconds)
        panel.broken_barh(_bars(spans), (0, share), color=COLOURS["signal"], linewidth=0.3)
    panel.set(ylim=(0, 100), yticks=[0, 100], ylabel="Channels\nrejected (%)")
    panel.spines["bottom"].set_color("#cccccc")
    panel.spines["bottom"].set_zorder(0)


def _bars(spans: Array) -> list[tuple[float, float]]:
    """Join spans that touch, and give each as the start and the width that matplotlib wants."""
    return [(start, stop - start) for start, stop in unbroken(spans)]


def _density(panel: Axes, result: Stored, events: Table) -> None:
    """Draw the events per minute through the night.

    A bin stays empty if under a fifth of its time was analysed, since it would show only chance.
    """
    windows = result.table("windows")
    width = 60 * np.ceil(result.duration / _TIME_BINS / 60)
    edges = np.arange(0, result.duration + width, width)
    usable_minutes = (windows["artifact"] == "").sum(axis=1) * result.window_seconds / 60
    window_middles = windows["onset"] + result.window_seconds / 2
    minutes, _ = np.histogram(window_middles, edges, weights=usable_minutes)
    minutes = np.where(minutes >= width / 60 / 5, minutes, np.nan)
    middles = events["onset"] + events["duration"] / 2
    for kind, name in NAMES.items():
        counts, _ = np.histogram(middles[events["trial_type"] == kind], edges)
        rate = counts / minutes
        panel.stairs(rate, edges, baseline=None, color=COLOURS[kind], linewidth=1.5, label=name)
    each = "\nand channel" if len(result.channels) > 1 else ""
    _, top = panel.get_ylim()
    panel.set(ylim=(0, 1.05 * max(top, 1)), ylabel=f"Events\nper minute{each}")
