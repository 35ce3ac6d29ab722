"""A result's events against files of marks."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict

import numpy as np

from rescomp.arrays import Array, Table, table_from_rows
from rescomp.detection.agreement import by_event, by_sample, centred_in, merged, spans_of
from rescomp.errors import RescompError, Warn
from rescomp.recordings.labels import central_first, parse_label
from rescomp.results.columns import SCORED_KINDS
from rescomp.results.result import Result
from rescomp.scoring.marks import Mark


def evaluate(
    result: Result,
    marks: Mapping[str, Sequence[Mark]],
    *,
    kind: str | None,
    channel: str | None,
    warn: Warn,
) -> Table:
    """Score each file, and their union if there are several, by event and by sample."""
    everything = [mark for own in marks.values() for mark in own]
    label = _scored_channel(result, everything, channel, warn)
    windows = result.windows
    onsets = windows["onset"][windows["artifact"][:, result.channels.index(label)] == ""]
    periods = spans_of(onsets, result.window_seconds)
    present = [name for name in SCORED_KINDS if any(m.kind == name for m in everything)]
    rows = []
    for name in [kind] if kind else present or ["spindles"]:
        events = getattr(result, name)
        found = spans_of(events["onset"], events["duration"])[events["channel"] == label]
        sources = {source: own for source, own in marks.items() if _bears_on(own, name, present)}
        if len(sources) > 1:
            sources = {"union": everything} | sources
        for source, own in sources.items():
            spans = mark_spans([m for m in own if m.kind == name], label, result.channels)
            scored = centred_in(spans, periods)
            if not len(scored):
                warn(f"{source} marks no {name} in the time analysed on {label}")
            levels = {"event": by_event(found, scored), "sample": by_sample(found, spans, periods)}
            for level, counts in levels.items():
                ratios = {name: getattr(counts, name) for name in ("precision", "recall", "f1")}
                place = {"marks": source, "kind": name, "channel": label, "by": level}
                rows.append(place | ratios | asdict(counts))
    return table_from_rows(rows)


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


def _bears_on(marks: Sequence[Mark], kind: str, present: list[str]) -> bool:
    """A file of K-complexes says nothing about spindles."""
    return not marks or kind not in present or any(mark.kind == kind for mark in marks)


def _scored_channel(result: Result, marks: Sequence[Mark], chosen: str | None, warn: Warn) -> str:
    labels = result.channels
    if chosen:
        return required_label(chosen, labels)
    named = sorted({mark.channel for mark in marks} - {""})
    meant = {find_label(name, labels) for name in named}
    options = [label for label in labels if label in meant]
    label = central_first(options or labels)[0]
    if named and not options:
        warn(
            f"the marks are for {', '.join(named)}, which was not analysed; comparing with {label}"
        )
    elif len(options or labels) > 1:
        warn(f"comparing with the channel {label}; --channel chooses another")
    return label
