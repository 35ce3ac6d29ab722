"""Fitting the detectors' thresholds to a laboratory's marks, from results alone."""

import re
import textwrap
import tomllib
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import chain
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import tomli_w

from rescomp.agreement.evaluation import (
    EVERYTHING,
    KIND_NAMES,
    bears_on,
    doubt_coverage,
    judged_kinds,
    kinds_to_compare,
    marks_by_scorer,
    scored_channel,
    truth_of,
)
from rescomp.agreement.thresholds import Fit, counts_by_piece, fit_threshold
from rescomp.arrays import Array, Table, table_from_rows
from rescomp.cohorts.cohort import Member, opened, read_cohort
from rescomp.errors import RescompError, Warn
from rescomp.files.signatures import CALIBRATION
from rescomp.recordings.files import stem_of
from rescomp.results.clock import target_of
from rescomp.results.columns import LEAST_CANDIDATE, SCORED_KINDS
from rescomp.results.events import candidates_of
from rescomp.results.stored import Stored
from rescomp.scoring.annotations.marks import Mark, owners_of
from rescomp.scoring.formats import EventSource
from rescomp.scoring.request import Target
from rescomp.settings.comparing import differing, moved_defaults, value_of
from rescomp.settings.loading import load_config
from rescomp.spans import spans_of
from rescomp.spelling import option
from rescomp.version import __version__, is_before

LEAST_MARKS = 50
_GRID = np.geomspace(1, 6, 61)  # times the least score of a candidate
_MAY_DIFFER = ("input.", "hypnogram.", "artifacts.tones", "model.refit")  # they move no threshold


@dataclass(frozen=True)
class Calibration:
    """The outcome of fitting the thresholds to marks.

    ``table`` has a row for each kind of event that was marked, and ``verdicts`` says in words what
    was decided for each. ``toml`` is the text of a file for ``--config``.
    """

    table: Table
    verdicts: list[str]
    toml: str


class _Counts(NamedTuple):
    """One night's counts by piece: at the threshold in use, and at each threshold of the grid."""

    before: Array
    on_grid: Array


def calibrate(
    results: Sequence[Path | Stored],
    files: Sequence[EventSource],
    *,
    kind: str | None,
    channel: str | None,
    within: tuple[float, float] = EVERYTHING,
    marks_table: str | None = None,
    warn: Warn,
) -> Calibration:
    """Fit a threshold for each kind of event, over all the results that have marks."""
    cohort = read_cohort(results, target_of)
    if cohort.errors:
        raise RescompError(cohort.errors[0])
    marked = _paired(cohort.members, files, marks_table, warn)
    members = [member for member in cohort.members if member.path in marked]
    configs = [member.attributes["config"] for member in members]
    versions = [member.attributes["rescomp_version"] for member in members]
    moved = set(chain(*map(moved_defaults, configs, versions)))
    keys = [key for key in differing(configs) if not (key.startswith(_MAY_DIFFER) or key in moved)]
    if keys:
        raise RescompError(
            f"these results differ in {', '.join(keys)}, so no one config suits them; "
            "decompose them all with the same settings"
        )
    counts: dict[str, list[_Counts]] = {name: [] for name in SCORED_KINDS}
    for member in members:
        with opened(member.source) as result:
            marks = marks_by_scorer(result, marked[member.path], kind, marks_table, warn)
            for name, night_counts in _count(result, marks, kind, channel, within, warn).items():
                counts[name].append(night_counts)
    if len(members) == 1:
        warn("one night cannot show how nights differ; mark three or more before you rely on this")
    rows, verdicts, chosen = [], {}, {}
    for name, nights in counts.items():
        if not nights:
            continue
        before = np.array([night.before for night in nights])
        on_grid = np.array([night.on_grid for night in nights])
        fit = fit_threshold(before, on_grid, _grid(name))
        old = value_of(configs[0], f"{name}.threshold")
        chosen[name], verdicts[name] = _verdict(name, fit, old)
        if name == "k_complexes" and any(is_before(version, "0.5") for version in versions):
            chosen[name], verdicts[name] = old, _verdict_on_older_k_complexes()
        rows.append(_row(name, len(nights), fit, old, chosen[name]))
    toml = _toml(configs[0], moved_defaults(configs[0], versions[0]), chosen, verdicts)
    return Calibration(table_from_rows(rows), list(verdicts.values()), toml)


def _paired(
    members: Sequence[Member[Target]], files: Sequence[EventSource], table: str | None, warn: Warn
) -> dict[Path, list[EventSource]]:
    """Give each file to the nights that it names, or else to the one whose name is in its own."""
    paired: dict[Path, list[EventSource]] = {}
    unnamed = []
    aliases = {member.content.alias for member in members} - {""}  # these tell no nights apart
    for file in files:
        owners = tuple(owner for owner in owners_of(file, table) if owner.name not in aliases)
        nights = [member for member in members if member.content.among(owners, loosely=True)]
        if not nights and not owners:
            nights = _named_in(file, members)
        if owners and not nights:
            raise RescompError(
                f"{file}: these marks are for {owners[0].name}, and none of the results is of that "
                "recording; give its result too"
            )
        if not nights:
            unnamed.append(file)
        for member in nights:
            paired.setdefault(member.path, []).append(file)
    if unnamed and len(unnamed) == len(files) == len(members):
        warn("the marks name no recording, so they are paired with the results in order")
        return {member.path: [file] for member, file in zip(members, files, strict=True)}
    if unnamed:
        raise RescompError(
            f"{unnamed[0]}: it is unclear whose marks these are; put the recording's name "
            "in the name of this file"
        )
    return paired


def _named_in(file: EventSource, members: Sequence[Member[Target]]) -> list[Member[Target]]:
    """Return the one night whose name is a word of the file's name, or no night.

    Of several such names the longest is meant. If there is only one night, it is always meant.
    """
    if len(members) == 1:
        return list(members)
    by_length: dict[int, list[Member[Target]]] = {}
    for member in members:
        stem = stem_of(member.content.path)
        if re.search(rf"(?<![^\W_]){re.escape(stem)}(?![^\W_])", file.name):
            by_length.setdefault(len(stem), []).append(member)
    longest = by_length[max(by_length)] if by_length else []
    return longest if len(longest) == 1 else []


def _count(
    result: Stored,
    by_scorer: dict[str, list[Mark]],
    kind: str | None,
    channel: str | None,
    within: tuple[float, float],
    warn: Warn,
) -> dict[str, _Counts]:
    """Count one night's hits, false alarms and misses, for each kind that is compared."""
    all_marks = [mark for marks in by_scorer.values() for mark in marks]
    label = scored_channel(result, all_marks, channel, warn)
    if "candidates" in result.lacks:
        warn(
            f"the result of {result.name} was made by an older rescomp, so its scores differ and "
            f"its weaker candidates are missing; decompose it again with {option('force', True)}"
        )
    present = judged_kinds(all_marks)
    counts = {}
    for name in kinds_to_compare(result, all_marks, kind, label, within, warn):
        candidates = candidates_of(result, name, label)
        spans = spans_of(candidates["onset"], candidates["duration"])
        scores = candidates["score"]
        in_use = value_of(result.attributes["config"], f"{name}.threshold")
        thresholds = np.append(in_use, _grid(name))
        relevant = []
        for scorer, marks in by_scorer.items():
            if bears_on(marks, name, present):
                relevant.append(marks)
                truth = truth_of(result, [marks], name, label, within)
                doubt_coverage(scorer, marks, spans[scores >= thresholds[0]], truth, warn)
        union = truth_of(result, relevant, name, label, within)
        by_piece = counts_by_piece(spans, scores, union.spans, union.periods, thresholds)
        counts[name] = _Counts(before=by_piece[:, 0], on_grid=by_piece[:, 1:])
    return counts


def _grid(kind: str) -> Array:
    return np.array([float(f"{value:.3g}") for value in LEAST_CANDIDATE[kind] * _GRID])


def _verdict(kind: str, fit: Fit, old: float) -> tuple[float, str]:
    """Return the threshold to use, and why."""
    marks = int(fit.before.hits + fit.before.misses)
    name = KIND_NAMES[kind]
    if marks < LEAST_MARKS:
        return old, (
            f"Too few marks: {marks} {name}. Calibration needs at least {LEAST_MARKS}, and 200 "
            f"from several nights are better. The threshold stays at {old:g}."
        )
    change = (
        f"F1 goes from {fit.before.f1:.2f} to {fit.after.f1:.2f}, and the count from "
        f"{fit.before.count_ratio:.2f} to {fit.after.count_ratio:.2f} times the scorer's"
    )
    if not fit.acts_on:
        return old, (
            f"No gain for {name}, in F1 or in the count, that you could rely on in other "
            f"nights. Cross-validated on {marks} marks, {change}. The threshold stays at {old:g}; "
            f"the best fit was {fit.threshold:g}."
        )
    why = {
        "f1": "F1 is clearly better",
        "count": "the count was clearly off, and F1 is not clearly worse",
    }[fit.acts_on]
    return fit.threshold, (
        f"The threshold for {name} is now {fit.threshold:g}, and was {old:g}: {why}. "
        f"Cross-validated on {marks} marks, {change}."
    )


def _verdict_on_older_k_complexes() -> str:
    return (
        "The K-complex threshold stays as it is, since a rescomp before 0.5 scored these "
        f"K-complexes by another rule. Run decompose with {option('force', True)}, and then "
        "calibrate again."
    )


def _row(kind: str, nights: int, fit: Fit, old: float, new: float) -> dict[str, Any]:
    row = {"kind": kind, "nights": nights, "marks": int(fit.before.hits + fit.before.misses)}
    row |= {
        "threshold_before": float(old),
        "threshold_fitted": fit.threshold,
        "threshold": float(new),
    }
    for name in ("precision", "recall", "f1", "count_ratio"):
        row[f"{name}_before"] = getattr(fit.before, name)
        row[f"{name}_after"] = getattr(fit.after, name)
    return row | {"acted_on": fit.acts_on if new != old else ""}


def _toml(
    stored: str, moved: list[str], thresholds: dict[str, float], verdicts: dict[str, str]
) -> str:
    """Write the config: the ``thresholds``, and the ``stored`` settings that they hold under.

    The defaults that have ``moved`` since were nobody's choice, and are left out.
    """
    defaults = tomllib.loads(load_config().to_toml())
    parts = [f"{CALIBRATION} {__version__}. Use it with: rescomp decompose --config FILE\n"]
    for section, keys in tomllib.loads(stored).items():
        changed = {
            key: value
            for key, value in keys.items()
            if value != defaults.get(section, {}).get(key) and f"{section}.{key}" not in moved
        }
        if section == "input":  # its other keys, and a fixed polarity, belong to one recording
            kept = ["stages", "reference"]
            if keys.get("polarity") == "auto":
                kept.append("polarity")
            changed = {key: changed[key] for key in changed if key in kept}
        if section == "spindles" and value_of(stored, "spindles.like_scorers"):
            changed["like_scorers"] = True  # also where the results are older than this key
        if section in thresholds:
            changed["threshold"] = thresholds[section]
        if changed and section not in ("hypnogram", "output"):
            comment = "".join(
                f"# {line}\n" for line in textwrap.wrap(verdicts.get(section, ""), 90)
            )
            parts.append(comment + tomli_w.dumps({section: changed}))
    return "\n".join(parts)
