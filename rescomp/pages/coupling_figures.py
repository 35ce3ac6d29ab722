"""The report's pictures of average waves and of coupling. Each is None if it has no events."""

from collections.abc import Sequence
from itertools import cycle

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from rescomp.arrays import Array, spread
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
_REACH = 2.0  # seconds on either side of a trough, and half a second more for the filter


def average_waves(result: Stored, labels: Sequence[str]) -> Figure | None:
    """The first channels' mean K-complex and slow wave, and sigma power around the latter."""
    kinds = {"k_complex": result.table("k_complexes"), "slow_wave": result.table("slow_waves")}
    if not any(len(table["onset"]) for table in kinds.values()):
        return None
    labels, rate = labels[:MOST_CHANNELS], result.sampling_rate
    columns, bands = min(len(labels), _COLUMNS), -(-len(labels) // _COLUMNS)
    figure = Figure(figsize=(min(10.5, 0.8 + 3.2 * columns), 4.2 * bands), layout="constrained")
    grid = figure.subplots(3 * bands, columns, sharex=True, sharey="row", squeeze=False)
    times = np.arange(-round((_REACH + 0.5) * rate), round((_REACH + 0.5) * rate)) / rate
    for place in range(bands * columns):
        panels = grid[3 * (place // columns) :][:3, place % columns]
        if place >= len(labels):
            for panel in panels:
                panel.set_axis_off()
            continue
        panels[0].set_title(printable(labels[place]), fontweight="bold")
        for panel, (kind, table) in zip(panels, kinds.items(), strict=False):
            troughs = table["negative_time"][table["channel"] == labels[place]]
            panel.axhline(0, color="#dddddd", linewidth=0.6)
            panel.text(0.02, 0.04, f"n = {len(troughs)}", transform=panel.transAxes, fontsize=8)
            if not len(troughs):
                continue
            signals = _around(result, labels[place], spread(troughs, _MOST_AVERAGED), times)
            panel.plot(times, signals.mean(axis=0), color=COLOURS[kind])
            if kind == "slow_wave":
                power = np.abs(Spectrum(signals.filled(0), rate).analytic(SIGMA)) ** 2 / 2
                panels[2].plot(
                    times,
                    np.ma.array(power, mask=signals.mask).mean(axis=0),
                    color=COLOURS["spindle"],
                )
    for panel, name in zip(
        grid[:, 0], cycle(["K-complex\n(µV)", "slow wave\n(µV)", "11–16 Hz\npower (µV²)"])
    ):
        panel.set(ylabel=name, xlim=(-_REACH, _REACH))
    for panel in grid[2::3, 0]:
        panel.set_ylim(bottom=0)
    figure.supxlabel("Time from the trough (s)", fontsize=9)
    return figure


def _around(result: Stored, label: str, moments: Array, times: Array) -> np.ma.MaskedArray:
    """Return the channel's signal around each moment, masked where there is none."""
    k, signals = result.channels.index(label), []
    for moment in moments:
        parts = stitched(result, moment + times[0] - 0.1, moment + times[-1] + 0.1, slice(k, k + 1))
        signals.append(np.interp(moment + times, parts["time"], parts["signal"][0]))
    return np.ma.masked_invalid(signals)


def phase_histograms(result: Stored, labels: Sequence[str], fast_from: float) -> Figure | None:
    """All, slow and fast spindles of the first channel that has any: each counts once.

    An older result has phases only for the spindles that lie on a slow wave.
    """
    spindles = result.table("spindles")
    of_all = bool(np.isfinite(spindles["slow_phase"]).any())
    phases = spindles["slow_phase" if of_all else "slow_wave_phase"]
    known = np.isfinite(phases)
    having = set(spindles["channel"][known].tolist())
    if (label := next((label for label in labels if label in having), None)) is None:
        return None
    own, fast = known & (spindles["channel"] == label), spindles["frequency"] >= fast_from
    kinds = {"All": own, "Slow": own & ~fast, "Fast": own & fast}
    figure = Figure(figsize=(10.5, 3.6), layout="constrained")
    panels = figure.subplots(1, len(kinds), subplot_kw={"projection": "polar"})
    for panel, (name, rows) in zip(panels, kinds.items(), strict=True):
        title = f"{name}, n = {rows.sum()}"
        counts = _phase_bars(panel, phases[rows])
        if rows.sum() >= LEAST_SPINDLES:
            mean = np.exp(1j * np.radians(phases[rows])).mean()
            reach = [0, abs(mean) * counts.max()]
            panel.plot([np.angle(mean)] * 2, reach, color=COLOURS["signal"], linewidth=2)
            strength = locking(phases[rows], Chance())["locking_strength"] if of_all else abs(mean)
            title += f": phase {np.angle(mean, deg=True):.0f}°, "
            title += f"{'strength' if of_all else 'vector length'} {strength:.2f}"
        panel.set_title(title)
    which = "Spindles" if of_all else "Spindles on slow waves"
    figure.suptitle(
        f"{which} of {printable(label)} in all analysed stages, counted by the phase at their peak",
        fontsize=9,
        fontweight="bold",
    )
    return figure


def _phase_bars(panel: Axes, degrees: Array) -> Array:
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
