"""Scalp maps of a night's spindles."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure

from rescomp.arrays import Array
from rescomp.recordings.defaults import numbered_contacts
from rescomp.recordings.labels import parse_label
from rescomp.results.stored import Stored

_LEAST_CHANNELS = 8
_RENAMED = {"T3": "T7", "T4": "T8", "T5": "P7", "T6": "P8"}


def scalp_maps(result: Stored) -> Figure | None:
    """Density, frequency and amplitude over all analysed stages, if enough positions are known."""
    if len(result.channels) < _LEAST_CHANNELS:
        return None
    import mne

    positions, spindles = _positions(result), result.table("spindles")
    minutes = (result.table("windows")["artifact"] == "").sum(axis=0) * result.window_seconds / 60
    own = [spindles["channel"] == label for label in result.channels]
    measures = {"Spindles a minute": np.sum(own, axis=1) / np.where(minutes > 0, minutes, np.nan)}
    for title, column in (("Frequency (Hz)", "frequency"), ("Peak to peak (µV)", "amplitude")):
        measures[title] = np.array(
            [spindles[column][rows].mean() if rows.any() else np.nan for rows in own]
        )
    placed = np.zeros(len(positions), bool)  # once each, for a site in two derivations
    placed[np.unique(positions, axis=0, return_index=True)[1]] = True
    placed &= np.isfinite(positions).all(axis=1)
    if np.sum(placed & (minutes > 0)) < _LEAST_CHANNELS:
        return None
    figure = Figure(figsize=(10.5, 3.2), layout="constrained")
    for panel, (title, values) in zip(figure.subplots(1, 3), measures.items(), strict=True):
        known = placed & np.isfinite(values)
        panel.set_title(title)
        if known.sum() < _LEAST_CHANNELS:
            panel.text(0.5, 0.5, "Too few channels have spindles", ha="center")
            panel.set_axis_off()
            continue
        limits = values[known].min(), values[known].max() + 1e-6
        with mne.use_log_level("error"):
            image, _ = mne.viz.plot_topomap(
                values[known], _flattened(positions[known]), axes=panel, show=False, vlim=limits,
                cmap="viridis", contours=0, sphere=(0, 0, 0, 0.095), image_interp="linear",
            )  # fmt: skip
        figure.colorbar(image, ax=panel, shrink=0.8)
    return figure


def _positions(result: Stored) -> Array:
    """Take the file's own, or else the standard ones of 10-20 names. A bipolar channel has none."""
    import mne

    positions = result.positions
    if np.isfinite(positions).all(axis=1).sum() >= _LEAST_CHANNELS:
        return _about_the_centre(positions)
    names = mne.channels.get_builtin_montages()
    montage: Any = mne.channels.make_standard_montage(
        next(n for n in ("spherical_1005", "standard_1005") if n in names)
    )
    sites = {name.upper(): place for name, place in montage.get_positions()["ch_pos"].items()}
    leads, numbered = list(map(parse_label, result.channels)), numbered_contacts(result.channels)
    bipolar = (
        len(
            {lead.reference for lead in leads}
            & set(sites) - {"A1", "A2", "M1", "M2", "TP9", "TP10"}
        )
        > 1
    )
    nowhere = np.full(3, np.nan)
    return np.array(
        [
            nowhere
            if bipolar or i in numbered
            else sites.get(_RENAMED.get(lead.active, lead.active), nowhere)
            for i, lead in enumerate(leads)
        ]
    )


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
        positions[:, :2] * (0.095 * angle / max(np.pi / 2, angle.max()) / across)[:, None]
    )
