"""A result's events against files of marks."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import asdict
from itertools import combinations, product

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


def marks_by_scorer(
    result: Stored, files: Sequence[EventSource], kind: str | None, table: str | None, warn: Warn
) -> dict[str, list[Mark]]:
    """A file is one scorer's, unless it names several."""
    found = {}
    for path in files:
        marks = read_marks(path, target_of(result), table, kind, warn)
        if len(scorers := dict.fromkeys(mark.scorer for mark in marks)) < 2:
            found[str(path)] = marks
        else:
            found |= {f"{path} ({own})": [m for m in marks if m.scorer == own] for own in scorers}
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
    marks = marks_by_scorer(result, files, kind, marks_table, warn)
    everything = [mark for own in marks.values() for mark in own]
    label = scored_channel(result, everything, channel, warn)
    present = judged_kinds(everything)
    rows = []
    for name in kinds_to_compare(result, everything, kind, label, within, warn):
        found = _detections(result, name, label)
        truths = {
            source: truth_of(result, [own], name, label, within)
            for source, own in marks.items()
            if bears_on(own, name, present)
        }
        for source, truth in truths.items():
            doubt_coverage(source, marks[source], found, *truth, warn)
        between = _between_scorers(truths)
        if len(truths) > 1:
            truths = {
                "union": truth_of(result, [marks[s] for s in truths], name, label, within)
            } | truths
        for source, (spans, periods) in truths.items():
            scored = centred_in(spans, periods)
            if not len(scored):
                warn(f"{source} marks no {name} in the time analysed on {label}")
            events_agree = by_event(centred_in(found, periods), scored)
            timed = all(mark.timed for mark in marks.get(source, everything))
            for level, counts in {
                "event": events_agree,
                "sample": by_sample(found, spans, periods) if timed else Agreement(*[math.nan] * 3),
            }.items():
                ratios = {name: getattr(counts, name) for name in ("precision", "recall", "f1")}
                place = {"marks": source, "kind": name, "channel": label, "by": level}
                rest = {
                    "minutes": float(np.diff(periods).sum() / 60),
                    "f1_between_scorers": between.get((source, level), Agreement()).f1,
                }
                rows.append(place | ratios | asdict(counts) | counts.intervals(events_agree) | rest)
    return table_from_rows(rows)


def truth_of(
    result: Stored,
    files: Sequence[Sequence[Mark]],
    kind: str,
    label: str,
    within: tuple[float, float],
) -> tuple[Array, Array]:
    """Return the union of the files' marks, and the periods that count: usable, and reviewed.

    A file that does not say what was reviewed covers the whole night.
    """
    if not within[0] < within[1]:
        raise UsageError(f"--from {within[0]:g} is not before --to {within[1]:g}; correct them")
    windows = result.table("windows")
    usable = windows["onset"][windows["artifact"][:, result.channels.index(label)] == ""]
    periods = common(merged(spans_of(usable, result.window_seconds)), np.array([within]))
    reviewed = [[mark for mark in own if mark.kind == REVIEWED] for own in files]
    marks = [mark for own in files for mark in own if mark.kind == kind]
    if all(reviewed):
        seen = [mark for own in reviewed for mark in own]
        periods = common(periods, mark_spans(seen, label, result.channels))
        # If this channel was reviewed, no mark on it means that it has none.
        if label in {find_label(mark.channel, result.channels) for mark in seen}:
            marks = [
                m for m in marks if not m.channel or find_label(m.channel, result.channels) == label
            ]
    return mark_spans(marks, label, result.channels), periods


def doubt_coverage(
    source: str, marks: Sequence[Mark], found: Array, spans: Array, periods: Array, warn: Warn
) -> None:
    """Warn of a scorer who seems to have started late or stopped early, and did not say so."""
    spans, middles = centred_in(spans, periods), centred_in(found, periods).mean(axis=1)
    if not len(spans) or any(mark.kind == REVIEWED for mark in marks):
        return
    first, last = spans.min(), spans.max()
    for count, side, flag in (
        (np.sum(middles < first), f"before {first:.0f}", "--from"),
        (np.sum(middles > last), f"after {last:.0f}", "--to"),
    ):
        # Either they are most of the night, or a scorer would hardly have missed all by chance.
        rest = 1 - count / max(len(middles), 1)
        if count >= _UNMARKED and (rest < 0.5 or rest ** len(spans) < 0.005):
            warn(
                f"{source} marks nothing {side} s, where {count} of the {len(middles)} detections "
                f"lie; if that time was not scored, leave it out with {flag}"
            )


def _between_scorers(truths: Mapping[str, tuple[Array, Array]]) -> dict[tuple[str, str], Agreement]:
    """Pool each scorer's agreement with every other, where both reviewed; all for the union."""
    pooled: dict[tuple[str, str], Agreement] = {}
    for (first, (ours, here)), (second, (theirs, there)) in combinations(truths.items(), 2):
        both = common(here, there)
        levels = {
            "event": by_event(centred_in(ours, both), centred_in(theirs, both)),
            "sample": by_sample(ours, theirs, both),
        }
        for source, level in product((first, second, "union"), levels):
            pooled[source, level] = pooled.get((source, level), Agreement()) + levels[level]
    return pooled


def mark_spans(marks: Sequence[Mark], label: str, labels: Sequence[str]) -> Array:
    """Merge the marks for one channel. Unless they tell our channels apart, all are for it."""
    meant = {name: find_label(name, labels) for name in {mark.channel for mark in marks}}
    if label in meant.values() or len(set(meant.values()) - {None}) > 1:
        marks = [mark for mark in marks if not mark.channel or meant[mark.channel] == label]
    return merged(np.array([(m.onset, m.onset + m.duration) for m in marks]).reshape(-1, 2))


def find_label(name: str, labels: Sequence[str]) -> str | None:
    """Match a channel loosely, as ``--channels`` does."""
    if name in labels:
        return name
    wanted = parse_label(name).with_mastoids()
    leads = {label: parse_label(label).with_mastoids() for label in labels}
    same = [label for label, lead in leads.items() if lead == wanted]
    same = same or [label for label, lead in leads.items() if (lead.active, "") == wanted]
    return same[0] if len(same) == 1 else None


def required_label(name: str, labels: Sequence[str]) -> str:
    if (label := find_label(name, labels)) is None:
        raise RescompError(
            f"the result has no one channel {name!r}; choose from {', '.join(labels)}"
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
    if any(mark.kind == REVIEWED for mark in marks):
        for kind in SCORED_KINDS:
            if kind in kinds:
                continue
            _, periods = truth_of(result, [marks], kind, label, within)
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
    """A file of K-complexes says nothing about spindles."""
    return not marks or kind not in present or kind in judged_kinds(marks)


def scored_channel(result: Stored, marks: Sequence[Mark], chosen: str | None, warn: Warn) -> str:
    labels = result.channels
    if chosen:
        return required_label(chosen, labels)
    named = sorted({mark.channel for mark in marks} - {""})
    meant = {find_label(name, labels) for name in named}
    options = [label for label in labels if label in meant]
    label = central_first(options)[0] if options else central_channel(result)
    if named and not options:
        warn(
            f"the marks are for {', '.join(named)}, which was not analysed; comparing with {label}"
        )
    elif len(options or labels) > 1:
        warn(f"comparing with the channel {label}; --channel chooses another")
    return label
