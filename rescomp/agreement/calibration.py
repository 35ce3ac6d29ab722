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
from rescomp.version import __version__, is_before

LEAST_MARKS = 50
_GRID = np.geomspace(1, 6, 61)  # times the least score of a candidate
_MAY_DIFFER = ("input.", "hypnogram.", "artifacts.tones", "model.refit")  # they move no threshold
_OLDER_K_COMPLEXES = (
    "The K-complex threshold stays as it is, since a rescomp before 0.5 scored these K-complexes "
    "by another rule. Run decompose with --force, and then calibrate again."
)


@dataclass(frozen=True)
class Calibration:
    """``table`` has a row for each kind that was marked. ``toml`` is a file for ``--config``."""

    table: Table
    verdicts: list[str]
    toml: str


class _Counts(NamedTuple):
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
    cohort = read_cohort(results, target_of)
    if cohort.errors:
        raise RescompError(cohort.errors[0])
    marked = _paired(cohort.members, files, marks_table, warn)
    members = [member for member in cohort.members if member.path in marked]
    configs = [member.attributes["config"] for member in members]
    versions = [member.attributes["rescomp_version"] for member in members]
    moved = set(chain(*map(moved_defaults, configs, versions)))
    if keys := [k for k in differing(configs) if not k.startswith(_MAY_DIFFER) and k not in moved]:
        raise RescompError(
            f"these results differ in {', '.join(keys)}, so no one config suits them; "
            "decompose them alike"
        )
    counts: dict[str, list[_Counts]] = {name: [] for name in SCORED_KINDS}
    for member in members:
        with opened(member.source) as result:
            marks = marks_by_scorer(result, marked[member.path], kind, marks_table, warn)
            for name, own in _count(result, marks, kind, channel, within, warn).items():
                counts[name].append(own)
    if len(members) == 1:
        warn("one night cannot show how nights differ; mark three or more before you rely on this")
    rows, verdicts, chosen = [], {}, {}
    for name in (name for name in SCORED_KINDS if counts[name]):
        before, on_grid = map(np.array, zip(*counts[name], strict=True))
        fit = fit_threshold(before, on_grid, _grid(name))
        old = value_of(configs[0], f"{name}.threshold")
        chosen[name], verdicts[name] = _verdict(name, fit, old)
        if name == "k_complexes" and any(is_before(version, "0.5") for version in versions):
            chosen[name], verdicts[name] = old, _OLDER_K_COMPLEXES
        rows.append(_row(name, len(before), fit, old, chosen[name]))
    toml = _toml(configs[0], moved_defaults(configs[0], versions[0]), chosen, verdicts)
    return Calibration(table_from_rows(rows), list(verdicts.values()), toml)


def _paired(
    members: Sequence[Member[Target]], files: Sequence[EventSource], table: str | None, warn: Warn
) -> dict[Path, list[EventSource]]:
    """Give each file to the nights that it names, or else to the one whose name is in its own."""
    paired: dict[Path, list[EventSource]] = {}
    unnamed = []
    for file in files:
        aliases = {member.content.alias for member in members}  # which tell no nights apart
        owners = tuple(own for own in owners_of(file, table) if own.name not in aliases - {""})
        own = [m for m in members if m.content.own(owners, loosely=True)]
        own = own or ([] if owners else _named_in(file, members))
        if owners and not own:
            raise RescompError(
                f"{file}: these marks are for {owners[0][0]}, and none of the results is of that "
                "recording; give its result too"
            )
        unnamed += [file] * (not own)
        for member in own:
            paired.setdefault(member.path, []).append(file)
    if unnamed and len(unnamed) == len(files) == len(members):
        warn("the marks name no recording, so they are paired with the results in order")
        return {member.path: [file] for member, file in zip(members, files, strict=True)}
    if unnamed:
        raise RescompError(
            f"{unnamed[0]}: it is unclear whose marks these are; put the recording's name "
            "in the file's"
        )
    return paired


def _named_in(file: EventSource, members: Sequence[Member[Target]]) -> list[Member[Target]]:
    stems = [stem_of(member.content.path) for member in members]
    fitting = [
        i
        for i, stem in enumerate(stems)
        if re.search(rf"(?<![^\W_]){re.escape(stem)}(?![^\W_])", file.name)
    ]
    longest = [members[i] for i in fitting if len(stems[i]) == max(len(stems[j]) for j in fitting)]
    return list(members) if len(members) == 1 else longest if len(longest) == 1 else []


def _count(
    result: Stored,
    marks: dict[str, list[Mark]],
    kind: str | None,
    channel: str | None,
    within: tuple[float, float],
    warn: Warn,
) -> dict[str, _Counts]:
    everything = [mark for own in marks.values() for mark in own]
    label = scored_channel(result, everything, channel, warn)
    if "candidates" in result.lacks:
        warn(
            f"{result.name} has a result of an older rescomp, whose scores differ and "
            "whose weaker candidates are missing; decompose it again with --force"
        )
    present = judged_kinds(everything)
    counts = {}
    for name in kinds_to_compare(result, everything, kind, label, within, warn):
        relevant = {file: own for file, own in marks.items() if bears_on(own, name, present)}
        found = candidates_of(result, name, label)
        thresholds = np.append(
            value_of(result.attributes["config"], f"{name}.threshold"), _grid(name)
        )
        spans = spans_of(found["onset"], found["duration"])
        for file, its in relevant.items():
            truth = truth_of(result, [its], name, label, within)
            doubt_coverage(file, its, spans[found["score"] >= thresholds[0]], *truth, warn)
        truth = truth_of(result, list(relevant.values()), name, label, within)
        own = counts_by_piece(spans, found["score"], *truth, thresholds)
        counts[name] = _Counts(own[:, 0], own[:, 1:])
    return counts


def _grid(kind: str) -> Array:
    return np.array([float(f"{value:.3g}") for value in LEAST_CANDIDATE[kind] * _GRID])


def _verdict(kind: str, fit: Fit, old: float) -> tuple[float, str]:
    """Return the threshold to use, and why."""
    marks, name = int(fit.before.hits + fit.before.misses), KIND_NAMES[kind]
    if marks < LEAST_MARKS:
        return old, (
            f"Too few marks: {marks} {name}, where it takes {LEAST_MARKS}, and better 200 from "
            f"several nights. The threshold stays at {old:g}."
        )
    change = (
        f"F1 goes from {fit.before.f1:.2f} to {fit.after.f1:.2f}, and the count from "
        f"{fit.before.count_ratio:.2f} to {fit.after.count_ratio:.2f} times the scorer's"
    )
    if not fit.acts_on:
        return old, (
            f"No gain for {name}, in F1 or in the count, that you could rely on in other "
            f"nights. Cross-validated on "
            f"{marks} marks, {change}. The threshold stays at {old:g}; the best fit was "
            f"{fit.threshold:g}."
        )
    why = {
        "f1": "F1 is clearly better",
        "count": "the count was clearly off, and F1 is not clearly worse",
    }[fit.acts_on]
    return fit.threshold, (
        f"The threshold for {name} is now {fit.threshold:g}, and was {old:g}: {why}. "
        f"Cross-validated on {marks} marks, {change}."
    )


def _row(kind: str, nights: int, fit: Fit, old: float, new: float) -> dict[str, Any]:
    row = {"kind": kind, "nights": nights, "marks": int(fit.before.hits + fit.before.misses)}
    row |= {
        "threshold_before": float(old),
        "threshold_fitted": fit.threshold,
        "threshold": float(new),
    }
    for name in ("precision", "recall", "f1", "count_ratio"):
        row |= {f"{name}_{when}": getattr(getattr(fit, when), name) for when in ("before", "after")}
    return row | {"acted_on": fit.acts_on if new != old else ""}


def _toml(
    stored: str, moved: list[str], thresholds: dict[str, float], verdicts: dict[str, str]
) -> str:
    """The thresholds hold only under the settings that they were fitted with, so keep those.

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
        if section == "input":  # the others, and a fixed polarity, belong to one recording
            kept = ("stages", "reference", *["polarity"] * (keys.get("polarity") == "auto"))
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
