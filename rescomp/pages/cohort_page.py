"""One self-contained HTML page for a cohort."""

from collections import Counter
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from rescomp.arrays import Array, Table, joined, rows_of
from rescomp.cohorts.cohort import Cohort, Digest, Member
from rescomp.cohorts.nights import Participants, night_names
from rescomp.errors import printable
from rescomp.pages.drawing import COLOURS, style
from rescomp.pages.html import inline, render
from rescomp.pages.overview import flags_by_code
from rescomp.settings.comparing import differing, short_hash, value_of
from rescomp.tables.cells import parse_number

_MEASURES = {  # title, digits, and the least spread, so that a uniform cohort has no outliers
    "spindle_density": ("Spindles a minute", 2, 0.3),
    "spindle_frequency": ("Spindle Hz", 1, 0.25),
    "spindle_amplitude": ("Spindle µV", 0, 3),
    "k_complex_density": ("K-complexes a minute", 2, 0.3),
    "slow_wave_density": ("Slow waves a minute", 2, 1),
    "detection_limit": ("Detection limit µV", 0, 1.5),
}
_OTHERS = {"minutes_analysed": ("Minutes", 1), "minutes_rejected": ("Rejected", 1)}
_OUTLYING = 4.0  # robust standard deviations
_LEAST_NIGHTS = 8
_LEAST_MINUTES = 2
_MOST_GROUPS = 24
_MOST_REASONS = 4
_MOST_SPLITS = 12
_CLASS_COLOURS = ("#0072b2", "#d55e00", "#009e73", "#7b3294", "#e69f00", "#56b4e9", "#777777")


def render_cohort(
    cohort: Cohort[Digest], links: list[str] | None, people: Participants | None
) -> str:
    """``links`` lead to each night's report, if those were written."""
    members = cohort.members
    rows = people.rows_for(members, night_names(members), cohort.warnings.append) if people else []
    splits = _splits(people, rows) if people else {}
    tables = [
        m.content.summary | {"night": np.full(len(m.content.summary["stage"]), i)}
        for i, m in enumerate(members)
    ]
    table = joined(tables) if tables else {}
    groups = _groups(table) if tables else {}
    reasons = [flags_by_code(member.content.flags) for member in members]
    for night, reason in _outliers(table, groups):
        reasons[night].append(("outlier", reason))
    nights = [
        [printable(name), printable(str(m.path)), link]
        for m, name, link in zip(
            members, _titles(members), links or [""] * len(members), strict=True
        )
    ]
    doubtful = sorted((i for i, own in enumerate(reasons) if own), key=lambda i: -len(reasons[i]))
    with style():
        picture = inline(_distributions(table, groups))
        shown = list(splits.items())[:_MOST_SPLITS] if picture else []
        split = {printable(name): inline(_distributions(table, groups, own)) for name, own in shown}
    return render(
        "cohort",
        count=len(members),
        errors=cohort.errors,
        warnings=list(map(printable, cohort.warnings)),
        tally=Counter(code for own in reasons for code in dict(own)).most_common(),
        doubtful=[
            (*nights[i], reasons[i][:_MOST_REASONS], len(reasons[i][_MOST_REASONS:]))
            for i in doubtful
        ],
        unchecked=sum("n/a" in member.content.summary["flags"] for member in members),
        data=_table_data(
            table, nights, [any(code == "outlier" for code, _ in own) for own in reasons]
        ),
        picture=picture,
        split=split,
        unshown=list(map(printable, splits))[_MOST_SPLITS:],
        linked=links is not None,
        groups=len(groups),
        most_groups=_MOST_GROUPS,
        uses=_settings_in_use([member.attributes for member in members]),
    )


def _titles(members: Sequence[Member[Digest]]) -> list[str]:
    """Go by the recordings' names, unless two of them are the same."""
    names = [member.attributes["source_name"] for member in members]
    return names if len(set(names)) == len(names) else night_names(members)


def _groups(table: Table) -> dict[str, Array]:
    """Return the rows of each channel and stage that have enough sleep, the commonest first."""
    rows: dict[str, list[int]] = {}
    for row in np.flatnonzero(table["minutes_analysed"] >= _LEAST_MINUTES).tolist():
        rows.setdefault(printable(f"{table['channel'][row]}, {table['stage'][row]}"), []).append(
            row
        )
    return {
        name: np.array(own) for name, own in sorted(rows.items(), key=lambda pair: -len(pair[1]))
    }


def _outliers(table: Table, groups: dict[str, Array]) -> list[tuple[int, str]]:
    found = []
    for name, rows in groups.items():
        for column, (title, digits, least) in _MEASURES.items():
            own = rows[np.isfinite(table[column][rows])]
            if len(own) < _LEAST_NIGHTS:
                continue
            values = table[column][own]
            low, middle, high = np.percentile(values, [25, 50, 75])
            # Each side has a spread of its own, since densities and amplitudes are skewed.
            deviation = np.maximum(
                np.where(values > middle, high - middle, middle - low) / 0.6745, least
            )
            deviation = np.maximum(deviation, (high - low) / 1.349)
            for row in own[np.abs(values - middle) > _OUTLYING * deviation]:
                text = (
                    f"{title} in {name}: {table[column][row]:.{digits}f}, against the "
                    f"cohort's median of {middle:.{digits}f}"
                )
                found.append((int(table["night"][row]), text))
    return found


def _table_data(table: Table, nights: list[list[str]], outlying: list[bool]) -> dict[str, Any]:
    """Rows hold the index of each text, which keeps a page of many channels small."""
    numbers = _OTHERS | {name: own[:2] for name, own in _MEASURES.items()}
    texts: dict[str, int] = {}
    rows = []
    for row in rows_of(
        {n: table[n] for n in ("night", "channel", "stage", "flags", "settings", *numbers)}
        if table
        else {}
    ):
        flags = ";".join(filter(None, [row["flags"], "outlier" * outlying[row["night"]]]))
        words = [
            texts.setdefault(printable(t), len(texts))
            for t in (row["channel"], row["stage"], flags, row["settings"])
        ]
        figures = [
            None if np.isnan(row[n]) else round(row[n], digits or None)
            for n, (_, digits) in numbers.items()
        ]
        rows.append([row["night"], *words, *figures])
    return {"nights": nights, "texts": list(texts), "numbers": list(numbers.values()), "rows": rows}


def _splits(people: Participants, rows: list[list[str]]) -> dict[str, Array]:
    """Give each night a class by each column: its value, or the side of the median of many."""
    splits = {}
    for heading, column in zip(people.headings, zip(*rows, strict=True), strict=False):
        cells = np.array(column)
        values = set(column) - {""}
        if heading == "participant_id" or len(values) < 2:
            continue
        if len(values) > 3 and all(parse_number(value) is not None for value in values):
            numbers = np.array([parse_number(cell) for cell in column], float)
            middle = np.nanmedian(numbers)
            sides = np.where(numbers > middle, f"over {middle:g}", f"up to {middle:g}")
            splits[heading] = np.where(cells == "", "n/a", sides)
        elif len(values) < len(_CLASS_COLOURS):
            splits[heading] = np.where(cells == "", "n/a", cells)
    return splits


def _distributions(
    table: Table, groups: dict[str, Array], classes: Array | None = None
) -> Figure | None:
    """``classes`` has a label for each night, by which every row is split."""
    lines = []  # a name, the table's rows, and a colour
    for name, rows in list(groups.items())[:_MOST_GROUPS]:
        if classes is None:
            lines.append((name[:24], rows, ""))
            continue
        for label, colour in zip(np.unique(classes), _CLASS_COLOURS, strict=False):
            if (own := rows[classes[table["night"][rows]] == label]).size:
                lines.append((f"{name[:24]}: {printable(label)[:16]}", own, colour))
    if not lines:
        return None
    figure = Figure(
        figsize=(10.5, 0.9 + min(0.42 * len(lines), 0.2 * len(lines) + 5)), layout="constrained"
    )
    panels, rng = figure.subplots(1, len(_MEASURES), sharey=True), np.random.default_rng(0)
    for panel, (column, (title, *_)) in zip(panels, _MEASURES.items(), strict=True):
        usual = COLOURS.get(column.rpartition("_")[0], COLOURS["residual"])
        for place, (_, rows, colour) in enumerate(lines):
            if (values := table[column][rows][np.isfinite(table[column][rows])]).size:
                heights = place + rng.uniform(-0.25, 0.25, len(values))
                alpha = max(0.1, min(0.7, 30 / len(values)))
                panel.plot(values, heights, ".", color=colour or usual, markersize=5, alpha=alpha)
                quartiles = np.percentile(values, [25, 50, 75])
                panel.plot(
                    quartiles,
                    [place] * 3,
                    "|-",
                    color=COLOURS["signal"],
                    markevery=[1],
                    markersize=12,
                )
        panel.set_title(title.replace(" a minute", "\na minute"))
    labels = [f"{name} (n = {len(rows)})" for name, rows, _ in lines]
    panels[0].set(yticks=range(len(lines)), yticklabels=labels, ylim=(len(lines) - 0.5, -0.5))
    return figure


def _settings_in_use(results: Sequence[dict[str, Any]]) -> list[dict[str, Any]]:
    used = [(own["rescomp_version"], short_hash(own["config"])) for own in results]
    configs = dict(zip(used, (own["config"] for own in results), strict=True))
    keys, uses = list(differing(configs.values())), Counter(used)
    return [
        {
            "version": version,
            "name": name,
            "count": count,
            "differences": "; ".join(
                f"{key} = {value_of(configs[version, name], key)}" for key in keys
            ),
            "config": configs[version, name] if place < 10 else "",
        }
        for place, ((version, name), count) in enumerate(uses.most_common())
    ]
