"""Comparing the events of a result with files of marks."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import asdict
from itertools import combinations, product
from typing import Any, NamedTuple

import numpy as np

from rescomp.agreement.matching import Agreement, by_event, by_sample
from rescomp.arrays import Array, Table, table_from_rows
from rescomp.errors import RescompError, UsageError, Warn
from rescomp.recordings.labels import central_first, parse_label
from rescomp.results.clock import target_of
from rescomp.results.columns import SCORED_KINDS
from rescomp.results.components import central_channel
from rescomp.results.stored import Stored
from rescomp.scoring.annotations.marks import REJECTED, Mark, read_marks
from rescomp.scoring.formats import EventSource
from rescomp.scoring.names import REVIEWED
from rescomp.spans import centred_in, common, merged, spans_of
from rescomp.spelling import either, option

EVERYTHING = (0.0, math.inf)
KIND_NAMES = {"spindles": "spindles", "k_complexes": "K-complexes"}
_UNMARKED = 10  # detections in a row without a mark


class Truth(NamedTuple):
    """The marked ``spans`` of one kind and channel, and the ``periods`` in which they count."""

    spans: Array
    periods: Array


def marks_by_scorer(
    result: Stored, files: Sequence[EventSource], kind: str | None, table: str | None, warn: Warn
) -> dict[str, list[Mark]]:
    """Read each scorer's marks. A file holds those of one scorer, unless it names several."""
    found = {}
    for path in files:
        marks = read_marks(path, target_of(result), table, kind, warn)
        scorers = dict.fromkeys(mark.scorer for mark in marks)
        if len(scorers) < 2:
            found[str(path)] = marks
            continue
        for scorer in scorers:
            found[f"{path} ({scorer})"] = [mark for mark in marks if mark.scorer == scorer]
    return found


def evaluate(
    result: Stored,
    files: Sequence[EventSource],
    *,
    kind: str | None,
    channel: str | None,
    within: tuple[float, float] = EVERYTHING,
    marks_table: str | None = None,
    warn: Warn,
) -> Table:
    """Score each file, and their union if there are several, by event and by sample."""
    by_scorer = marks_by_scorer(result, files, kind, marks_table, warn)
    all_marks = [mark for marks in by_scorer.values() for mark in marks]
    label = scored_channel(result, all_marks, channel, warn)
    present = judged_kinds(all_marks)
    rows = []
    for compared in kinds_to_compare(result, all_marks, kind, label, within, warn):
        found = _detections(result, compared, label)
        truths = {}
        for scorer, marks in by_scorer.items():
            if bears_on(marks, compared, present):
                truths[scorer] = truth_of(result, [marks], compared, label, within)
                doubt_coverage(scorer, marks, found, truths[scorer], warn)
        between = _between_scorers(truths)
        if len(truths) > 1:
            united = [by_scorer[scorer] for scorer in truths]
            truths = {"union": truth_of(result, united, compared, label, within)} | truths
        for scorer, truth in truths.items():
            if not len(centred_in(truth.spans, truth.periods)):
                warn(f"{scorer} marks no {KIND_NAMES[compared]} in the time that counts on {label}")
            timed = all(mark.timed for mark in by_scorer.get(scorer, all_marks))
            for level, figures in _figures(found, truth, timed).items():
                row = {"marks": scorer, "kind": compared, "channel": label, "by": level} | figures
                row["f1_between_scorers"] = between.get((scorer, level), Agreement()).f1
                rows.append(row)
    return table_from_rows(rows)


def _figures(found: Array, truth: Truth, timed: bool) -> dict[str, dict[str, Any]]:
    """Return the figures by "event" and by "sample". The latter need marks that are ``timed``."""
    events = by_event(centred_in(found, truth.periods), centred_in(truth.spans, truth.periods))
    if timed:
        samples = by_sample(found, truth.spans, truth.periods)
    else:
        samples = Agreement(math.nan, math.nan, math.nan)
    return {
        level: {
            "precision": counts.precision,
            "recall": counts.recall,
            "f1": counts.f1,
            **asdict(counts),
            **counts.intervals(events),
            "minutes": float(np.diff(truth.periods).sum() / 60),
        }
        for level, counts in (("event", events), ("sample", samples))
    }


def truth_of(
    result: Stored,
    files: Sequence[Sequence[Mark]],
    kind: str,
    label: str,
    within: tuple[float, float],
) -> Truth:
    """Return the union of the files' marks, and the periods that are usable and were reviewed.

    A file that does not say what was reviewed covers the whole night.
    """
    start, stop = within
    if not start < stop:
        raise UsageError(
            f"{option('start')} ({start:g}) is not before {option('stop')} ({stop:g}); correct them"
        )
    windows = result.table("windows")
    usable = windows["onset"][windows["artifact"][:, result.channels.index(label)] == ""]
    periods = common(merged(spans_of(usable, result.window_seconds)), np.array([within]))
    marks = [mark for file in files for mark in file if mark.kind == kind]
    if all(map(_lists_reviewed_time, files)):
        reviewed = [mark for file in files for mark in file if mark.kind == REVIEWED]
        periods = common(periods, mark_spans(reviewed, label, result.channels))
        # If this channel was reviewed, no mark on it means that it has none.
        if label in {find_label(span.channel, result.channels) for span in reviewed}:
            marks = [
                mark
                for mark in marks
                if not mark.channel or find_label(mark.channel, result.channels) == label
            ]
    return Truth(mark_spans(marks, label, result.channels), periods)


def _lists_reviewed_time(marks: Sequence[Mark]) -> bool:
    return any(mark.kind == REVIEWED for mark in marks)


def doubt_coverage(
    scorer: str, marks: Sequence[Mark], found: Array, truth: Truth, warn: Warn
) -> None:
    """Warn of a scorer who seems to have started late or stopped early, and did not say so."""
    spans = centred_in(truth.spans, truth.periods)
    if not len(spans) or _lists_reviewed_time(marks):
        return
    middles = centred_in(found, truth.periods).mean(axis=1)
    first, last = spans.min(), spans.max()
    for count, side, flag in (
        (np.sum(middles < first), f"before {first:.0f}", option("start")),
        (np.sum(middles > last), f"after {last:.0f}", option("stop")),
    ):
        # Either they are most of the night, or a scorer would hardly have missed all by chance.
        share_elsewhere = 1 - count / max(len(middles), 1)
        chance = share_elsewhere ** len(spans)
        if count >= _UNMARKED and (share_elsewhere < 0.5 or chance < 0.005):
            warn(
                f"{scorer} marks nothing {side} s, where {count} of the {len(middles)} detections "
                f"lie; if that time was not scored, leave it out with {flag}"
            )


def _between_scorers(truths: Mapping[str, Truth]) -> dict[tuple[str, str], Agreement]:
    """Pool each scorer's agreement with every other scorer, in the time that both reviewed.

    The keys are a scorer and a level, "event" or "sample". The scorer "union" pools all pairs.
    """
    pooled: dict[tuple[str, str], Agreement] = {}
    for first_scorer, second_scorer in combinations(truths, 2):
        first, second = truths[first_scorer], truths[second_scorer]
        both = common(first.periods, second.periods)
        levels = {
            "event": by_event(centred_in(first.spans, both), centred_in(second.spans, both)),
            "sample": by_sample(first.spans, second.spans, both),
        }
        for scorer, level in product((first_scorer, second_scorer, "union"), levels):
            pooled[scorer, level] = pooled.get((scorer, level), Agreement()) + levels[level]
    return pooled


def mark_spans(marks: Sequence[Mark], label: str, labels: Sequence[str]) -> Array:
    """Return the spans that are marked on the channel ``label``, with overlapping ones joined.

    If the marks name neither this channel nor several of the ``labels``, all of them are taken.
    """
    meant = {name: find_label(name, labels) for name in {mark.channel for mark in marks}}
    if label in meant.values() or len(set(meant.values()) - {None}) > 1:
        marks = [mark for mark in marks if not mark.channel or meant[mark.channel] == label]
    spans = [(mark.onset, mark.onset + mark.duration) for mark in marks]
    return merged(np.array(spans).reshape(-1, 2))


def find_label(name: str, labels: Sequence[str]) -> str | None:
    """Find the one label that a channel's ``name`` means, as loosely as ``--channels`` does."""
    if name in labels:
        return name
    wanted = parse_label(name).with_mastoids()
    leads = {label: parse_label(label).with_mastoids() for label in labels}
    same = [label for label, lead in leads.items() if lead == wanted]
    if not same:  # a bare electrode, such as C3, stands for it with any reference
        same = [label for label, lead in leads.items() if (lead.active, "") == wanted]
    return same[0] if len(same) == 1 else None


def required_label(name: str, labels: Sequence[str]) -> str:
    if (label := find_label(name, labels)) is None:
        raise RescompError(
            f"{name!r} does not name exactly one channel of the result; "
            f"choose from {', '.join(labels)}"
        )
    return label


def judged_kinds(marks: Sequence[Mark]) -> list[str]:
    """List the kinds of event of which at least one was marked or rejected."""
    kinds = {mark.kind.removeprefix(REJECTED) for mark in marks}
    return [kind for kind in SCORED_KINDS if kind in kinds]


def kinds_to_compare(
    result: Stored,
    marks: Sequence[Mark],
    asked: str | None,
    label: str,
    within: tuple[float, float],
    warn: Warn,
) -> list[str]:
    """Return the kind that was ``asked`` for, or else those that the scorers judged.

    Finished pages without a mark of one kind do not show whether the scorer looked for that kind.
    If rescomp detected some on those pages, a warning says that they are not compared.
    """
    if asked:
        return [asked]
    kinds = judged_kinds(marks) or ["spindles"]
    if _lists_reviewed_time(marks):
        for kind in SCORED_KINDS:
            if kind in kinds:
                continue
            periods = truth_of(result, [marks], kind, label, within).periods
            if count := len(centred_in(_detections(result, kind, label), periods)):
                warn(
                    f"no {KIND_NAMES[kind]} were marked or rejected, so they are not compared, "
                    f"although rescomp detected {count} in the reviewed time; if the scorer looked "
                    f"for them, count those as false alarms with "
                    + option("kind", either(kind.replace("_", "-"), kind))
                )
    return kinds


def _detections(result: Stored, kind: str, label: str) -> Array:
    events = result.table(kind)
    return np.asarray(spans_of(events["onset"], events["duration"])[events["channel"] == label])


def bears_on(marks: Sequence[Mark], kind: str, present: list[str]) -> bool:
    """Tell whether one scorer's ``marks`` say anything about a ``kind`` of event.

    A file of K-complexes says nothing about spindles, if the kinds ``present`` in all files
    together show that spindles were marked elsewhere.
    """
    return not marks or kind not in present or kind in judged_kinds(marks)


def scored_channel(result: Stored, marks: Sequence[Mark], chosen: str | None, warn: Warn) -> str:
    """Return the ``chosen`` channel, or else one that the marks name, or else a central one."""
    labels = result.channels
    if chosen:
        return required_label(chosen, labels)
    named = sorted({mark.channel for mark in marks} - {""})
    meant = {find_label(name, labels) for name in named}
    marked_labels = [label for label in labels if label in meant]
    label = central_first(marked_labels)[0] if marked_labels else central_channel(result)
    if named and not marked_labels:
        warn(
            f"the marks are for {', '.join(named)}, which was not analysed, so they are compared "
            f"with the channel {label}"
        )
    elif len(marked_labels or labels) > 1:
        warn(f"comparing with the channel {label}; choose another with {option('channel')}")
    return label
