"""Where channels lie on the head, and maps of a figure over them."""

from collections.abc import Sequence
from functools import cache
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize
from matplotlib.figure import Figure

from rescomp.arrays import Array
from rescomp.recordings.defaults import numbered_contacts
from rescomp.recordings.labels import parse_label
from rescomp.results.stored import Stored

_LEAST_CHANNELS = 8
_RENAMED = {"T3": "T7", "T4": "T8", "T5": "P7", "T6": "P8"}
_EARS = {"A1", "A2", "M1", "M2", "TP9", "TP10"}
_RADIUS = 0.095


def is_cap(labels: Sequence[str], positions: Array | None = None) -> bool:
    """Whether enough channels have a place for a map: by ``positions``, or by their 10-20 names."""
    return len(labels) >= _LEAST_CHANNELS and _is_enough(_places(labels, positions))


def draw_map(
    axes: Axes,
    labels: Sequence[str],
    values: Array,
    limits: tuple[float, float],
    positions: Array | None = None,
) -> ScalarMappable:
    """Draw one head, nose up, and return what a colour bar needs. A cross marks a NaN."""
    import mne

    places, values = _places(labels, positions), np.asarray(values, float)
    placed = np.flatnonzero(np.isfinite(places).all(axis=1))
    known = placed[np.isfinite(values[placed])]
    known = known[np.unique(places[known], axis=0, return_index=True)[1]]  # a site counts once
    limits = limits[0], max(limits[1], limits[0] + 1e-6)
    if len(known) < _LEAST_CHANNELS:
        axes.text(0.5, 0.5, "Too few\nchannels", ha="center", va="center", transform=axes.transAxes)
        axes.set_axis_off()
        return ScalarMappable(Normalize(*limits), "viridis")
    flat = np.full((len(places), 2), np.nan)
    flat[placed] = _flattened(places[placed])
    with mne.use_log_level("error"):
        image: ScalarMappable = mne.viz.plot_topomap(
            values[known], flat[known], axes=axes, show=False, vlim=limits, cmap="viridis",
            contours=0, sphere=(0, 0, 0, _RADIUS), image_interp="linear",
        )[0]  # fmt: skip
    axes.plot(*flat[np.isnan(values)].T, "x", color="#d55e00", markersize=4)
    return image


def scalp_maps(result: Stored) -> Figure | None:
    """Density, frequency and amplitude over all analysed stages, if enough positions are known."""
    if not is_cap(result.channels, result.positions):
        return None
    spindles = result.table("spindles")
    minutes = (result.table("windows")["artifact"] == "").sum(axis=0) * result.window_seconds / 60
    own = [spindles["channel"] == label for label in result.channels]
    measures = {"Spindles a minute": np.sum(own, axis=1) / np.where(minutes > 0, minutes, np.nan)}
    for title, column in (("Frequency (Hz)", "frequency"), ("Peak to peak (µV)", "amplitude")):
        measures[title] = np.array(
            [spindles[column][rows].mean() if rows.any() else np.nan for rows in own]
        )
    figure = Figure(figsize=(10.5, 3.2), layout="constrained")
    for panel, (title, values) in zip(figure.subplots(1, 3), measures.items(), strict=True):
        panel.set_title(title)
        known = values[np.isfinite(values)]
        limits = (known.min(), known.max()) if len(known) else (0, 1)
        image = draw_map(panel, result.channels, values, limits, result.positions)
        figure.colorbar(image, ax=panel, shrink=0.8)
    return figure


def _is_enough(places: Array) -> bool:
    return len(np.unique(places[np.isfinite(places).all(axis=1)], axis=0)) >= _LEAST_CHANNELS


def _places(labels: Sequence[str], positions: Array | None) -> Array:
    """Take the file's own, or else the standard ones of 10-20 names. A bipolar channel has none."""
    if positions is not None and _is_enough(positions):
        return _about_the_centre(positions)
    sites, leads = _standard_sites(), list(map(parse_label, labels))
    bipolar = len({lead.reference for lead in leads} & set(sites) - _EARS) > 1
    numbered, nowhere = numbered_contacts(list(labels)), np.full(3, np.nan)
    return np.array(
        [
            nowhere
            if bipolar or i in numbered
            else sites.get(_RENAMED.get(lead.active, lead.active), nowhere)
            for i, lead in enumerate(leads)
        ]
    ).reshape(-1, 3)


@cache
def _standard_sites() -> dict[str, Array]:
    import mne

    names = mne.channels.get_builtin_montages()
    montage: Any = mne.channels.make_standard_montage(
        next(n for n in ("spherical_1005", "standard_1005") if n in names)
    )
    return {name.upper(): place for name, place in montage.get_positions()["ch_pos"].items()}


def _about_the_centre(positions: Array) -> Array:
    """Fit a sphere, since a file's origin lies between the ears or anywhere else."""
    known = positions[np.isfinite(positions).all(axis=1)]
    design = np.column_stack([2 * known, np.ones(len(known))])
    return np.asarray(positions - np.linalg.lstsq(design, np.sum(known**2, axis=1))[0][:3])


def _flattened(positions: Array) -> Array:
    """Project from the vertex, with the head's outline at the level of the ears."""
    across = np.maximum(np.hypot(positions[:, 0], positions[:, 1]), 1e-9)
    angle = np.arctan2(across, positions[:, 2])
    return np.asarray(
        positions[:, :2] * (_RADIUS * angle / max(np.pi / 2, angle.max()) / across)[:, None]
    )
