"""The cohort page's pictures by derivation and stage. Each is None if there is nothing to draw."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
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


def distributions(table: Table, groups: Sequence[Group], classes: Sequence[Class]) -> Figure | None:
    shown = groups[: min(_MOST_GROUPS, _MOST_LINES // len(classes))]
    lines = [
        (group, own, rows)
        for group in shown
        for own in classes
        if (rows := own.among(group.counted)).size
    ]
    if not lines:
        return None
    height = 0.9 + min(0.42 * len(lines), 0.2 * len(lines) + 1.5)
    figure = Figure(figsize=(WIDTH, height), layout="constrained")
    panels, rng = figure.subplots(1, len(MEASURES)), np.random.default_rng(0)
    for panel, (column, (title, *_)) in zip(panels, MEASURES.items(), strict=True):
        usual = COLOURS.get(column.rpartition("_")[0], COLOURS["residual"])
        for place, (_, own, rows) in enumerate(lines):
            if (values := table[column][rows][np.isfinite(table[column][rows])]).size:
                heights = place + rng.uniform(-0.25, 0.25, len(values))
                panel.plot(values, heights, **_dots(own.colour if own.label else usual, values))
                quartiles = np.percentile(values, [25, 50, 75])
                look = {"color": COLOURS["signal"], "markevery": [1], "markersize": 12}
                panel.plot(quartiles, [place] * 3, "|-", **look)
        panel.set_title(title.replace(" a minute", "\na minute"))
        panel.set(yticks=[], ylim=(len(lines) - 0.5, -0.5))
    labels = [f"{group.short_name}:{counted_label(own, len(rows))}" for group, own, rows in lines]
    panels[0].set_yticks(range(len(lines)), labels)
    if len(shown) < len(groups):
        note = f"The {len(shown)} commonest of {len(groups)} derivations and stages"
        figure.supxlabel(note, fontsize=9, color=COLOURS["residual"])
    return figure


def mean_spectra(
    spectra: Mapping[int, Array], groups: Sequence[Group], classes: Sequence[Class]
) -> Figure | None:
    """``spectra`` are logarithms by row, so that a night of high voltage weighs as any other."""
    if not (shown := _commonest(groups, list(spectra))):
        return None
    columns, lines = min(len(shown), _SPECTRA_IN_A_ROW), -(-len(shown) // _SPECTRA_IN_A_ROW)
    figure = Figure(figsize=(min(WIDTH, 0.8 + 5 * columns), 2.8 * lines))
    space_panels(figure, lines, columns, top=0.3, bottom=0.5, between=0.8)
    for place, (group, rows) in enumerate(shown, 1):
        panel = figure.add_subplot(lines, columns, place, sharey=next(iter(figure.axes), None))
        panel.axvspan(11, 16, color=COLOURS["rejected"], alpha=0.1, linewidth=0)
        for own in classes:
            if not (chosen := own.among(rows)).size:
                continue
            logs = np.ma.masked_invalid(np.array([spectra[row] for row in chosen], float))
            mean, counts = logs.mean(axis=0).filled(np.nan), logs.count(axis=0)
            error = (logs.std(axis=0) / np.ma.sqrt(counts - 1)).filled(np.nan)
            band = 10 ** (mean - error), 10 ** (mean + error)
            panel.fill_between(FREQUENCIES, *band, color=own.colour, alpha=0.18, linewidth=0)
            panel.plot(FREQUENCIES, 10**mean, ":", color=own.colour, linewidth=1)
            of_all = np.where(counts == len(chosen), 10**mean, np.nan)
            panel.plot(FREQUENCIES, of_all, color=own.colour, label=counted_label(own, len(chosen)))
        panel.set(title=group.short_name, yscale="log", xlim=(0, FREQUENCIES[-1]))
        panel.set(xlabel="Frequency (Hz)", ylabel="µV²/Hz")
        plain_numbers(panel.yaxis)
        panel.yaxis.set_minor_locator(NullLocator())
        panel.legend(loc="upper right", labelspacing=0.2, handlelength=1, fontsize=8)
    return figure


def phases(table: Table, groups: Sequence[Group], classes: Sequence[Class]) -> Figure | None:
    """A ring of nights for each class, and the mean of their unit vectors."""
    known = np.flatnonzero(np.isfinite(table["locking_phase"])).tolist()
    if not (shown := _commonest(groups, known)):
        return None
    width, legend = min(2.8, WIDTH / len(shown)), 0.1 + 0.17 * len(classes)  # inches
    side, height = width - 0.75, width + legend - 0.05
    figure = Figure(figsize=(width * len(shown), height))
    for place, (group, rows) in enumerate(shown):
        left = (place + 0.42 / width) / len(shown)
        box = (left, (legend + 0.2) / height, side / width / len(shown), side / height)
        panel: Any = figure.add_axes(box, projection="polar")
        for ring, own in enumerate(classes):
            if not (angles := np.radians(table["locking_phase"][own.among(rows)])).size:
                continue
            mean = np.exp(1j * angles).mean()
            panel.plot(angles, np.full(len(angles), 1.1 + 0.11 * ring), **_dots(own.colour, angles))
            degrees = f"{round(np.angle(mean, deg=True))}°".replace("-", "−")
            label = f"{counted_label(own, len(angles), 12)}: {degrees}"
            panel.plot([np.angle(mean)] * 2, [0, abs(mean)], color=own.colour, label=label)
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


def counted_label(own: Class, count: int, letters: int = 16) -> str:
    """A space comes first, since a legend hides a label that begins with ``_``."""
    label = own.label
    if len(label) > letters:  # both ends, since either may tell two classes apart
        label = f"{label[: letters // 2]}…{label[1 - letters // 2 :]}"
    return f" {label} (n = {count})" if label else f" n = {count}"


def _commonest(groups: Sequence[Group], known: list[int]) -> list[tuple[Group, Array]]:
    """Return the groups that have the most nights among the ``known`` rows, with those rows."""
    is_known = set(known).__contains__
    found = [(g, np.fromiter(filter(is_known, g.counted.tolist()), int)) for g in groups]
    ranked = sorted((pair for pair in found if pair[1].size), key=lambda pair: -len(pair[1]))
    return ranked[:MOST_PANELS]


def _dots(colour: str, values: Array) -> dict[str, Any]:
    alpha = max(0.1, min(0.7, 30 / len(values)))
    return {"linestyle": "", "marker": ".", "color": colour, "markersize": 5, "alpha": alpha}
