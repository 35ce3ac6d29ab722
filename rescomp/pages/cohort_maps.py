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
    """The nights with a cap that can be averaged, as the ``rows`` of each derivation in one stage.

    ``others`` counts the nights with a cap that are left out.
    """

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

    def preference(stage_and_references: tuple[str, frozenset[str]]) -> tuple[int, bool]:
        stage, _ = stage_and_references
        return len(caps[stage_and_references]), stage == "N2"

    stage, references = max(caps, key=preference)
    chosen = caps[stage, references].values()
    counts = Counter(derivation for montage in chosen for derivation in montage)
    rows = {
        derivation: np.array([montage[derivation] for montage in chosen if derivation in montage])
        for derivation, count in counts.items()
        if 2 * count >= len(chosen)
    }
    if not is_cap(list(rows)):
        return None
    with_a_cap = {night for nights in caps.values() for night in nights}
    return Caps(printable(stage), rows, others=len(with_a_cap) - len(chosen))


def mean_maps(table: Table, caps: Caps | None, classes: Sequence[Class]) -> Figure | None:
    """Draw a row of heads for each density, on one scale, with a head for each class."""
    if caps is None:
        return None
    rows = np.concatenate(list(caps.rows.values()))
    shown = [class_ for class_ in classes if class_.among(rows).size]
    side = min(2.4, (WIDTH - 1.2) / len(shown))
    figure = Figure(figsize=(1.2 + side * len(shown), 2 * side + 0.6), layout="constrained")
    grid = figure.subplots(len(_DENSITIES), len(shown), squeeze=False)
    for panels, (column, title) in zip(grid, _DENSITIES.items(), strict=True):
        means = np.array([_site_means(table[column], caps, class_) for class_ in shown])
        known = means[np.isfinite(means)]
        limits = (known.min(), max(known.max(), known.min() + 0.1)) if known.size else (0, 1)
        for panel, values, class_ in zip(panels, means, shown, strict=True):
            image = draw_map(panel, list(caps.rows), values, limits)
            nights = len(np.unique(table["night"][class_.among(rows)]))
            panel.set_title(counted_label(class_, nights, letters=12), color=class_.colour)
        figure.colorbar(image, ax=panels, shrink=0.8, label=f"{title} a minute")
    return figure


def _references(derivations: tuple[str, ...]) -> frozenset[str]:
    """Return a cap's main references, such as both mastoids, or none if this is no cap."""
    if not is_cap(derivations):
        return frozenset()
    counts = Counter(parse_label(derivation).reference for derivation in derivations)
    return frozenset(name for name, count in counts.items() if 4 * count > len(derivations))


def _site_means(values: Array, caps: Caps, class_: Class) -> list[float]:
    """Return the mean over a class's nights at each site, or NaN where none has a value."""
    sites = (values[class_.among(rows)] for rows in caps.rows.values())
    return [float(np.nanmean(site)) if np.isfinite(site).any() else np.nan for site in sites]
