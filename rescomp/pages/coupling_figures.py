"""The report's pictures of average waves and of coupling. Each is None if it has no events."""

from itertools import cycle

import numpy as np
from matplotlib.figure import Figure

from rescomp.arrays import Array, spread
from rescomp.detection.bands import Spectrum
from rescomp.detection.spindles import SIGMA
from rescomp.errors import printable
from rescomp.pages.drawing import COLOURS
from rescomp.recordings.labels import central_first
from rescomp.results.components import stitched
from rescomp.results.stored import Stored

MOST_CHANNELS = 18
_COLUMNS = 6
_MOST_AVERAGED = 200
_REACH = 2.0  # seconds on either side of a trough, and half a second more for the filter


def average_waves(result: Stored) -> Figure | None:
    """Each channel's mean K-complex and slow wave, and spindle-band power around the latter."""
    kinds = {"k_complex": result.table("k_complexes"), "slow_wave": result.table("slow_waves")}
    if not any(len(table["onset"]) for table in kinds.values()):
        return None
    chosen = set(central_first(result.channels)[:MOST_CHANNELS])
    labels, rate = [label for label in result.channels if label in chosen], result.sampling_rate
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
        grid[:, 0], cycle(["K-complex\n(µV)", "slow wave\n(µV)", "11–16 Hz\n(µV²)"])
    ):
        panel.set(ylabel=name, xlim=(-_REACH, _REACH))
    figure.supxlabel("Time from the trough (s)", fontsize=9)
    return figure


def _around(result: Stored, label: str, moments: Array, times: Array) -> np.ma.MaskedArray:
    """Return the channel's signal around each moment, masked where there is none."""
    k, signals = result.channels.index(label), []
    for moment in moments:
        parts = stitched(result, moment + times[0] - 0.1, moment + times[-1] + 0.1, slice(k, k + 1))
        signals.append(np.interp(moment + times, parts["time"], parts["signal"][0]))
    return np.ma.masked_invalid(signals)


def phase_histogram(result: Stored) -> Figure | None:
    phases = np.radians(result.table("spindles")["slow_wave_phase"])
    if not (phases := phases[np.isfinite(phases)]).size:
        return None
    figure = Figure(figsize=(5.25, 3.6), layout="constrained")
    panel = figure.add_subplot(projection="polar")
    counts, edges = np.histogram(phases, 12, (-np.pi, np.pi))
    panel.bar(
        edges[:-1],
        counts,
        np.diff(edges),
        align="edge",
        color=COLOURS["spindle"],
        edgecolor="white",
    )
    mean = np.exp(1j * phases).mean()
    panel.plot(
        [np.angle(mean)] * 2, [0, abs(mean) * counts.max()], color=COLOURS["signal"], linewidth=2
    )
    panel.set_xticks(
        np.radians([0, 90, 180, 270]),
        ["0°\nup state", "90° falling", "±180°\ntrough", "−90° rising"],
    )
    panel.tick_params(axis="x", pad=10)
    panel.set_yticks([])
    panel.set_title(
        f"{len(phases)} spindles on slow waves: mean {np.angle(mean, deg=True):.0f}°, "
        f"vector length {abs(mean):.2f}"
    )
    return figure
