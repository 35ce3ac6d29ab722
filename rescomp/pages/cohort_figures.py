"""The cohort page's pictures by derivation and stage. Each is None if there is nothing to draw."""

import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import NullLocator

from rescomp.arrays import Array, Table
from rescomp.cohorts.digest import FREQUENCIES
from rescomp.pages.cohort_groups import Class, Group
from rescomp.pages.cohort_outliers import MEASURES
from rescomp.pages.drawing import COLOURS, plain_numbers, space_panels

MOST_PANELS = 6
WIDTH = 11.5
_MOST_GROUPS = 24
_MOST_LINES = 48
_SPECTRA_IN_A_ROW = 3


class _Line(NamedTuple):
    """One line of dots in the distributions, which shows the ``rows`` of a class in a group."""

    group: Group
    class_: Class
    rows: Array


class _Panel(NamedTuple):
    """A group that gets a panel, with those of its ``rows`` that have something to draw."""

    group: Group
    rows: Array


def distributions(table: Table, groups: Sequence[Group], classes: Sequence[Class]) -> Figure | None:
    """Draw a panel for each main measure, with a dot for each night."""
    shown = groups[: min(_MOST_GROUPS, _MOST_LINES // len(classes))]
    lines = [
        _Line(group, class_, class_.among(group.counted)) for group in shown for class_ in classes
    ]
    lines = [line for line in lines if line.rows.size]
    if not lines:
        return None
    height = 0.9 + min(0.42 * len(lines), 0.2 * len(lines) + 1.5)
    figure = Figure(figsize=(WIDTH, height), layout="constrained")
    panels = figure.subplots(1, len(MEASURES))
    jitter = np.random.default_rng(0)
    for panel, (column, measure) in zip(panels, MEASURES.items(), strict=True):
        kind, _, _ = column.rpartition("_")
        colour_of_kind = COLOURS.get(kind, COLOURS["residual"])
        for place, line in enumerate(lines):
            values = table[column][line.rows]
            values = values[np.isfinite(values)]
            if not values.size:
                continue
            colour = line.class_.colour if line.class_.label else colour_of_kind
            heights = place + jitter.uniform(-0.25, 0.25, len(values))
            panel.plot(values, heights, **_dots(colour, values))
            quartiles = np.percentile(values, [25, 50, 75])
            look = {"color": COLOURS["signal"], "markevery": [1], "markersize": 12}
            panel.plot(quartiles, [place] * 3, "|-", **look)
        panel.set_title(measure.title.replace(" a minute", "\na minute"))
        panel.set(yticks=[], ylim=(len(lines) - 0.5, -0.5))
    labels = [
        f"{line.group.short_name}:{counted_label(line.class_, len(line.rows))}" for line in lines
    ]
    panels[0].set_yticks(range(len(lines)), labels)
    if len(shown) < len(groups):
        note = f"The {len(shown)} commonest of {len(groups)} derivations and stages"
        figure.supxlabel(note, fontsize=9, color=COLOURS["residual"])
    return figure


def mean_spectra(
    spectra: Mapping[int, Array], groups: Sequence[Group], classes: Sequence[Class]
) -> Figure | None:
    """Draw each class's mean spectrum, in a panel for each of the commonest groups.

    ``spectra`` has the logarithms for each row, so a night of high voltage weighs as any other.
    """
    shown = _commonest(groups, list(spectra))
    if not shown:
        return None
    columns, lines = min(len(shown), _SPECTRA_IN_A_ROW), math.ceil(len(shown) / _SPECTRA_IN_A_ROW)
    figure = Figure(figsize=(min(WIDTH, 0.8 + 5 * columns), 2.8 * lines))
    space_panels(figure, lines, columns, top=0.3, bottom=0.5, between=0.8)
    for place, (group, rows) in enumerate(shown, 1):
        first_panel = figure.axes[0] if figure.axes else None
        panel = figure.add_subplot(lines, columns, place, sharey=first_panel)
        panel.axvspan(11, 16, color=COLOURS["rejected"], alpha=0.1, linewidth=0)
        for class_ in classes:
            if nights := [spectra[row] for row in class_.among(rows)]:
                _draw_mean_spectrum(panel, class_, nights)
        panel.set(title=group.short_name, yscale="log", xlim=(0, FREQUENCIES[-1]))
        panel.set(xlabel="Frequency (Hz)", ylabel="µV²/Hz")
        plain_numbers(panel.yaxis)
        panel.yaxis.set_minor_locator(NullLocator())
        panel.legend(loc="upper right", labelspacing=0.2, handlelength=1, fontsize=8)
    return figure


def _draw_mean_spectrum(panel: Axes, class_: Class, nights: list[Array]) -> None:
    """Draw the mean with its standard error. It is dotted where some nights lack the frequency."""
    logs = np.ma.masked_invalid(np.array(nights, float))
    mean, counts = logs.mean(axis=0).filled(np.nan), logs.count(axis=0)
    error = (logs.std(axis=0) / np.ma.sqrt(counts - 1)).filled(np.nan)
    low, high = 10 ** (mean - error), 10 ** (mean + error)
    panel.fill_between(FREQUENCIES, low, high, color=class_.colour, alpha=0.18, linewidth=0)
    panel.plot(FREQUENCIES, 10**mean, ":", color=class_.colour, linewidth=1)
    of_all_nights = np.where(counts == len(nights), 10**mean, np.nan)
    label = counted_label(class_, len(nights))
    panel.plot(FREQUENCIES, of_all_nights, color=class_.colour, label=label)


def phases(table: Table, groups: Sequence[Group], classes: Sequence[Class]) -> Figure | None:
    """Draw a ring of nights for each class, and the mean of their unit vectors."""
    known = np.flatnonzero(np.isfinite(table["locking_phase"])).tolist()
    shown = _commonest(groups, known)
    if not shown:
        return None
    width, legend = min(2.8, WIDTH / len(shown)), 0.1 + 0.17 * len(classes)  # inches
    side, height = width - 0.75, width + legend - 0.05
    figure = Figure(figsize=(width * len(shown), height))
    for place, (group, rows) in enumerate(shown):
        left = (place + 0.42 / width) / len(shown)
        box = (left, (legend + 0.2) / height, side / width / len(shown), side / height)
        panel: Any = figure.add_axes(box, projection="polar")
        for ring, class_ in enumerate(classes):
            angles = np.radians(table["locking_phase"][class_.among(rows)])
            if not angles.size:
                continue
            radii = np.full(len(angles), 1.1 + 0.11 * ring)
            panel.plot(angles, radii, **_dots(class_.colour, angles))
            mean = np.exp(1j * angles).mean()
            degrees = f"{round(np.angle(mean, deg=True))}°".replace("-", "−")
            label = f"{counted_label(class_, len(angles), letters=12)}: {degrees}"
            panel.plot([np.angle(mean)] * 2, [0, abs(mean)], color=class_.colour, label=label)
        panel.set_xticks(
            np.radians([0, 90, 180, 270]), ["0°", "90° falling", "180°", "−90° rising"]
        )
        panel.set_yticks([1], [""])
        panel.set_ylim(0, 1.1 + 0.11 * len(classes))
        panel.tick_params(axis="x", pad=0, labelsize=8)
        panel.spines["polar"].set_visible(False)
        panel.set_title(group.short_name)
        panel.legend(
            loc="upper center", bbox_to_anchor=(0.5, -0.15 / side), labelspacing=0.2,
            handlelength=0.8, handletextpad=0.4, fontsize=8,
        )  # fmt: skip
    return figure


def counted_label(class_: Class, count: int, letters: int = 16) -> str:
    """Return a class's label, cut to so many ``letters``, with its ``count`` of nights.

    A space comes first, since a legend hides a label that begins with ``_``.
    """
    label = class_.label
    if len(label) > letters:  # keep both ends, since either may tell two classes apart
        label = f"{label[: letters // 2]}…{label[1 - letters // 2 :]}"
    return f" {label} (n = {count})" if label else f" n = {count}"


def _commonest(groups: Sequence[Group], known: list[int]) -> list[_Panel]:
    """Return the groups that have the most nights among the ``known`` rows, with those rows."""
    known_rows = set(known)
    panels = []
    for group in groups:
        if rows := [row for row in group.counted.tolist() if row in known_rows]:
            panels.append(_Panel(group, np.array(rows)))
    return sorted(panels, key=lambda panel: -len(panel.rows))[:MOST_PANELS]


def _dots(colour: str, values: Array) -> dict[str, Any]:
    """Return the style of the nights' dots, which are paler when there are many."""
    alpha = max(0.1, min(0.7, 30 / len(values)))
    return {"linestyle": "", "marker": ".", "color": colour, "markersize": 5, "alpha": alpha}
