"""Mean scalp maps of the nights of a cohort that were recorded with a cap."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from functools import cache
from typing import NamedTuple

import numpy as np
from matplotlib.figure import Figure

from rescomp.arrays import Array, Table
from rescomp.errors import printable
from rescomp.pages.cohort_figures import WIDTH, counted_label
from rescomp.pages.cohort_groups import Class, Group
from rescomp.pages.scalp import draw_map, is_cap
from rescomp.recordings.labels import parse_label

_DENSITIES = {"slow_spindle_density": "Slow spindles", "fast_spindle_density": "Fast spindles"}


class Caps(NamedTuple):
    """The ``rows`` of each derivation in one stage. ``others`` counts the caps that are not in."""

    stage: str
    rows: dict[str, Array]
    others: int


def comparable_caps(table: Table, groups: Sequence[Group]) -> Caps | None:
    """Take the commonest reference and stage, and the sites that half of those nights have."""
    montages: dict[tuple[str, int], dict[str, int]] = defaultdict(dict)
    for group in groups:
        for night, row in zip(table["night"][group.counted].tolist(), group.counted, strict=True):
            montages[group.stage, night][group.derivation] = row
    references_of = cache(_references)  # most nights have the same channels
    caps: dict[tuple[str, frozenset[str]], dict[int, dict[str, int]]] = defaultdict(dict)
    for (stage, night), montage in montages.items():
        if references := references_of(tuple(montage)):
            caps[stage, references][night] = montage
    if not caps:
        return None
    stage, references = max(caps, key=lambda key: (len(caps[key]), key[0] == "N2"))
    chosen = caps[stage, references].values()
    counts = Counter(derivation for own in chosen for derivation in own)
    rows = {
        derivation: np.array([own[derivation] for own in chosen if derivation in own])
        for derivation, count in counts.items()
        if 2 * count >= len(chosen)
    }
    every = {night for nights in caps.values() for night in nights}
    return Caps(printable(stage), rows, len(every) - len(chosen)) if is_cap(list(rows)) else None


def mean_maps(table: Table, caps: Caps | None, classes: Sequence[Class]) -> Figure | None:
    """A line of heads for each density, on one scale, with a head for each class."""
    if caps is None:
        return None
    rows = np.concatenate(list(caps.rows.values()))
    counts = [len(set(table["night"][own.among(rows)].tolist())) for own in classes]
    shown = [(own, count) for own, count in zip(classes, counts, strict=True) if count]
    side = min(2.4, (WIDTH - 1.2) / len(shown))
    figure = Figure(figsize=(1.2 + side * len(shown), 2 * side + 0.6), layout="constrained")
    grid = figure.subplots(len(_DENSITIES), len(shown), squeeze=False)
    for panels, (column, title) in zip(grid, _DENSITIES.items(), strict=True):
        means = np.array([_site_means(table[column], caps, own) for own, _ in shown])
        known = means[np.isfinite(means)]
        limits = (known.min(), max(known.max(), known.min() + 0.1)) if known.size else (0, 1)
        for panel, values, (own, count) in zip(panels, means, shown, strict=True):
            image = draw_map(panel, list(caps.rows), values, limits)
            panel.set_title(counted_label(own, count, 12), color=own.colour)
        figure.colorbar(image, ax=panels, shrink=0.8, label=f"{title} a minute")
    return figure


def _references(derivations: tuple[str, ...]) -> frozenset[str]:
    """Return a cap's main references, such as both mastoids; none if this is no cap."""
    if not is_cap(derivations):
        return frozenset()
    counts = Counter(parse_label(derivation).reference for derivation in derivations)
    return frozenset(name for name, count in counts.items() if 4 * count > len(derivations))


def _site_means(values: Array, caps: Caps, own: Class) -> list[float]:
    sites = (values[own.among(rows)] for rows in caps.rows.values())
    return [float(np.nanmean(site)) if np.isfinite(site).any() else np.nan for site in sites]
