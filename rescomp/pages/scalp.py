"""Where channels lie on the head, and maps of a measure over them."""

from collections.abc import Sequence
from functools import cache
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize
from matplotlib.image import AxesImage
from scipy.spatial import KDTree

from rescomp.arrays import Array, spread
from rescomp.recordings.defaults import numbered_contacts
from rescomp.recordings.labels import central_first, parse_label
from rescomp.results.components import bad_channels
from rescomp.results.stored import Stored

_LEAST_CHANNELS = 8
_RENAMED = {"T3": "T7", "T4": "T8", "T5": "P7", "T6": "P8"}
_EARS = {"A1", "A2", "M1", "M2", "TP9", "TP10"}
_RADIUS = 0.095
_LANDMARKS = (
    "CZ", "C3", "C4", "FZ", "PZ", "OZ", "F3", "F4", "P3", "P4", "O1", "O2", "FP1", "FP2",
    "T7", "T8", "F7", "F8",
)  # fmt: skip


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
    """Draw one head, nose up, and return what a colour bar needs.

    A channel whose value is NaN gets a cross, and the map is blank around it.
    """
    import mne

    places, values = _places(labels, positions), np.asarray(values, float)
    placed = np.flatnonzero(np.isfinite(places).all(axis=1))
    known = placed[np.isfinite(values[placed])]
    _, first_at_each_site = np.unique(places[known], axis=0, return_index=True)
    known = known[first_at_each_site]
    low, high = limits
    limits = low, max(high, low + 1e-6)
    if len(known) < _LEAST_CHANNELS:
        axes.text(0.5, 0.5, "Too few\nchannels", ha="center", va="center", transform=axes.transAxes)
        axes.set_axis_off()
        return ScalarMappable(Normalize(*limits), "viridis")
    flat = np.full((len(places), 2), np.nan)
    flat[placed] = _flattened(places[placed])
    with mne.use_log_level("error"):
        image: AxesImage = mne.viz.plot_topomap(
            values[known], flat[known], axes=axes, show=False, vlim=limits, cmap="viridis",
            contours=0, sphere=(0, 0, 0, _RADIUS), image_interp="linear", res=128,
        )[0]  # fmt: skip
    missing = flat[placed[np.isnan(values[placed])]]
    _blank_around(image, missing, flat[known])
    axes.plot(*missing.T, "x", color="#777777", markersize=3, markeredgewidth=0.7)
    return image


def _blank_around(image: AxesImage, missing: Array, known: Array) -> None:
    """Colour nothing that is nearer to a ``missing`` channel than to a ``known`` one."""
    pixels = np.array(image.get_array())
    height, width = pixels.shape
    left, right, bottom, top = image.get_extent()
    x, y = np.linspace(left, right, width), np.linspace(bottom, top, height)
    grid = np.stack(np.meshgrid(x, y), axis=-1)
    _, nearest_site = KDTree(np.vstack([known, missing])).query(grid)
    pixels[nearest_site >= len(known)] = np.nan
    image.set_data(pixels)


def representative_first(result: Stored) -> list[str]:
    """Order the channels so that the first few stand for the head: central ones, then its regions.

    A channel that is mostly rejected stands for nothing, and comes last.
    """
    labels, bad = result.channels, bad_channels(result)
    sound = [label for label in labels if label not in bad]
    if is_cap(labels, result.positions):
        places = dict(zip(labels, _places(labels, result.positions), strict=True))
        leading = _nearest_to_landmarks({label: places[label] for label in sound})
    else:
        leading = spread(np.array(sound), len(_LANDMARKS)).tolist()
    return central_first(list(dict.fromkeys(leading + sound))) + bad


def _nearest_to_landmarks(places: dict[str, Array]) -> list[str]:
    """Return the label of the channel that lies nearest to each of the ``_LANDMARKS``."""
    directions = {
        label: place / length
        for label, place in places.items()
        if (length := np.linalg.norm(place)) > 0
    }
    if not directions:
        return []
    labels, sites = list(directions), _standard_sites()
    landmarks = np.array([sites[name] for name in _LANDMARKS])
    nearness = landmarks @ np.transpose(list(directions.values()))
    return [labels[nearest] for nearest in nearness.argmax(axis=1)]


def _is_enough(places: Array) -> bool:
    return len(np.unique(places[np.isfinite(places).all(axis=1)], axis=0)) >= _LEAST_CHANNELS


def _places(labels: Sequence[str], positions: Array | None) -> Array:
    """Return each channel's place on the head, or NaN for one that has none, as a bipolar channel.

    The recording's ``positions`` are used if there are enough, and otherwise the 10-20 names.
    """
    if positions is not None and _is_enough(positions):
        return _about_the_centre(positions)
    sites = _standard_sites()
    leads = [parse_label(label) for label in labels]
    scalp_references = {lead.reference for lead in leads} & (set(sites) - _EARS)
    is_bipolar = len(scalp_references) > 1
    numbered = numbered_contacts(list(labels))
    places = np.full((len(leads), 3), np.nan)
    for channel, lead in enumerate(leads):
        site = _RENAMED.get(lead.active, lead.active)
        if site in sites and not is_bipolar and channel not in numbered:
            places[channel] = sites[site]
    return places


@cache
def _standard_sites() -> dict[str, Array]:
    import mne

    has_sphere = "spherical_1005" in mne.channels.get_builtin_montages()
    kind = "spherical_1005" if has_sphere else "standard_1005"
    montage: Any = mne.channels.make_standard_montage(kind)
    return {name.upper(): place for name, place in montage.get_positions()["ch_pos"].items()}


def _about_the_centre(positions: Array) -> Array:
    """Move the origin to the centre of a fitted sphere, since a file may put it anywhere."""
    known = positions[np.isfinite(positions).all(axis=1)]
    design = np.column_stack([2 * known, np.ones(len(known))])
    solution, *_ = np.linalg.lstsq(design, np.sum(known**2, axis=1))
    centre = solution[:3]
    return np.asarray(positions - centre)


def _flattened(positions: Array) -> Array:
    """Project from the vertex, with the head's outline at the level of the ears."""
    x, y, z = positions.T
    across = np.maximum(np.hypot(x, y), 1e-9)
    from_vertex = np.arctan2(across, z)
    radius = _RADIUS * from_vertex / max(np.pi / 2, from_vertex.max())
    return np.asarray(np.column_stack([x, y]) * (radius / across)[:, None])
