"""The report's pictures of average waves and of coupling. Each is None if it has no events."""

import math
from collections.abc import Sequence
from itertools import cycle

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from rescomp.arrays import Array, Table, spread
from rescomp.detection.bands import Spectrum
from rescomp.detection.spindles import SIGMA
from rescomp.errors import printable
from rescomp.measures.chance import Chance
from rescomp.measures.coupling import LEAST_SPINDLES, locking
from rescomp.pages.drawing import COLOURS
from rescomp.results.components import stitched
from rescomp.results.stored import Stored

MOST_CHANNELS = 18
_COLUMNS = 6
_MOST_AVERAGED = 200
_REACH = 2.0  # seconds that are drawn on either side of a trough
_MARGIN = 0.5  # seconds more that are read, for the filter
_ROW_LABELS = ("K-complex\n(µV)", "slow wave\n(µV)", "11–16 Hz\npower (µV²)")


def average_waves(result: Stored, labels: Sequence[str]) -> Figure | None:
    """Draw three panels for each of the first channels, one above the other.

    They show its mean K-complex, its mean slow wave, and sigma power around the slow wave.
    """
    waves = {"k_complex": result.table("k_complexes"), "slow_wave": result.table("slow_waves")}
    if not any(len(table["onset"]) for table in waves.values()):
        return None
    labels = labels[:MOST_CHANNELS]
    columns, rows = min(len(labels), _COLUMNS), math.ceil(len(labels) / _COLUMNS)
    figure = Figure(figsize=(min(10.5, 0.8 + 3.2 * columns), 4.2 * rows), layout="constrained")
    grid = figure.subplots(3 * rows, columns, sharex=True, sharey="row", squeeze=False)
    for place in range(rows * columns):
        row, column = divmod(place, columns)
        panels = list(grid[3 * row : 3 * row + 3, column])
        if place < len(labels):
            _draw_averages(panels, result, labels[place], waves)
        else:
            for panel in panels:
                panel.set_axis_off()
    for panel, name in zip(grid[:, 0], cycle(_ROW_LABELS)):
        panel.set(ylabel=name, xlim=(-_REACH, _REACH))
    for power_panel in grid[2::3, 0]:
        power_panel.set_ylim(bottom=0)
    figure.supxlabel("Time from the trough (s)", fontsize=9)
    return figure


def _draw_averages(panels: list[Axes], result: Stored, label: str, waves: dict[str, Table]) -> None:
    """Fill the three panels of one channel."""
    *wave_panels, power_panel = panels
    rate = result.sampling_rate
    reach = round((_REACH + _MARGIN) * rate)
    times = np.arange(-reach, reach) / rate
    panels[0].set_title(printable(label), fontweight="bold")
    for panel, (kind, table) in zip(wave_panels, waves.items(), strict=True):
        troughs = table["negative_time"][table["channel"] == label]
        panel.axhline(0, color="#dddddd", linewidth=0.6)
        panel.text(0.02, 0.04, f"n = {len(troughs)}", transform=panel.transAxes, fontsize=8)
        if not len(troughs):
            continue
        signals = _around(result, label, spread(troughs, _MOST_AVERAGED), times)
        panel.plot(times, signals.mean(axis=0), color=COLOURS[kind])
        if kind == "slow_wave":
            power = np.abs(Spectrum(signals.filled(0), rate).analytic(SIGMA)) ** 2 / 2
            mean_power = np.ma.array(power, mask=signals.mask).mean(axis=0)
            power_panel.plot(times, mean_power, color=COLOURS["spindle"])


def _around(result: Stored, label: str, moments: Array, times: Array) -> np.ma.MaskedArray:
    """Return the channel's signal around each moment, masked where there is none."""
    channel = result.channels.index(label)
    signals = []
    for moment in moments:
        start, stop = moment + times[0] - 0.1, moment + times[-1] + 0.1
        parts = stitched(result, start, stop, slice(channel, channel + 1))
        signals.append(np.interp(moment + times, parts["time"], parts["signal"][0]))
    return np.ma.masked_invalid(signals)


def phase_histograms(result: Stored, labels: Sequence[str], fast_from: float) -> Figure | None:
    """Draw the phases of all, of the slow and of the fast spindles.

    Only the first channel that has phases is drawn, so that each spindle counts once. An older
    result has phases only for the spindles that lie on a slow wave.
    """
    spindles = result.table("spindles")
    all_have_phases = bool(np.isfinite(spindles["slow_phase"]).any())
    phases = spindles["slow_phase" if all_have_phases else "slow_wave_phase"]
    known = np.isfinite(phases)
    with_phases = set(spindles["channel"][known].tolist())
    label = next((label for label in labels if label in with_phases), None)
    if label is None:
        return None
    drawn = known & (spindles["channel"] == label)
    fast = spindles["frequency"] >= fast_from
    kinds = {"All": drawn, "Slow": drawn & ~fast, "Fast": drawn & fast}
    figure = Figure(figsize=(10.5, 3.6), layout="constrained")
    panels = figure.subplots(1, len(kinds), subplot_kw={"projection": "polar"})
    for panel, (name, rows) in zip(panels, kinds.items(), strict=True):
        title = f"{name}, n = {rows.sum()}"
        counts = _phase_bars(panel, phases[rows])
        if rows.sum() >= LEAST_SPINDLES:
            mean = np.exp(1j * np.radians(phases[rows])).mean()
            reach = [0, abs(mean) * counts.max()]
            panel.plot([np.angle(mean)] * 2, reach, color=COLOURS["signal"], linewidth=2)
            title += f": phase {np.angle(mean, deg=True):.0f}°, "
            if all_have_phases:
                title += f"strength {locking(phases[rows], Chance())['locking_strength']:.2f}"
            else:
                title += f"vector length {abs(mean):.2f}"
        panel.set_title(title)
    which = "Spindles" if all_have_phases else "Spindles on slow waves"
    figure.suptitle(
        f"{which} of {printable(label)} in all analysed stages, counted by the phase at their peak",
        fontsize=9,
        fontweight="bold",
    )
    return figure


def _phase_bars(panel: Axes, degrees: Array) -> Array:
    """Draw a polar histogram, and return the count of each bar."""
    counts, edges = np.histogram(np.radians(degrees.astype(float)), 12, (-np.pi, np.pi))
    panel.bar(
        edges[:-1],
        counts,
        np.diff(edges),
        align="edge",
        color=COLOURS["spindle"],
        edgecolor="white",
    )
    panel.set_xticks(
        np.radians([0, 90, 180, 270]),
        ["0°\nup state", "90° falling", "±180°\ntrough", "−90° rising"],
    )
    panel.tick_params(axis="x", pad=12)
    panel.tick_params(axis="y", labelsize=8)
    panel.set(ylim=(0, 1.05 * max(counts.max(), 1)), rlabel_position=135, axisbelow=True)
    panel.yaxis.set_major_locator(MaxNLocator(3, integer=True, prune="lower"))
    return counts
