"""Grouping time. Stages, hours, cycles, epochs and intervals only choose sets of it."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from rescomp.arrays import Array
from rescomp.measures.cycles import sleep_cycles
from rescomp.spans import ALWAYS, NO_SPANS, common, outside, seconds_in, spans_of
from rescomp.stages import Stage

Parts = Sequence[tuple[dict[str, Any], Array]]
"""A division of time: the labels of each part, and its sorted and disjoint spans."""


@dataclass(frozen=True)
class TimeSet:
    """The time that one row of a table describes.

    It is some ``spans`` of some stages. ``windows`` are the indices of the windows that they touch,
    and ``seconds`` is how much of each. A trial also has an ``anchor``, the time that its latencies
    count from.
    """

    labels: dict[str, Any]
    spans: Array
    windows: Array
    seconds: Array
    anchor: float = np.nan


class Trial(NamedTuple):
    """The time around one cue, or one bin of it."""

    labels: dict[str, Any]
    span: tuple[float, float]
    anchor: float


def numbered(by: str, scored: tuple[Array, Array, Array], end: float) -> Parts:
    """Cut the night into hours or cycles, from 1. All other time is labelled NaN."""
    onset, _, stage = scored
    if by == "cycle":
        spans = sleep_cycles(*scored)
    else:
        asleep = np.append(onset[stage != Stage.W], end)[0]
        spans = spans_of(np.arange(asleep, end, 3600), 3600)
    parts = (({by: float(number)}, span[None]) for number, span in enumerate(spans, 1))
    return [*parts, ({by: np.nan}, outside(spans))]


def epochs(hypnogram: Mapping[str, Array], seconds: float, end: float) -> Parts:
    """Cut the night into the hypnogram's epochs, from 1. Time before the first is labelled NaN.

    Every change of stage begins an epoch, also where a gap has shifted the epochs.
    """
    changes = np.append(hypnogram["onset"], hypnogram["onset"] + hypnogram["duration"])
    edges = np.unique(changes.round(6)).tolist() or [0.0]
    edges.append(max(edges[-1], end) + seconds)
    onsets = np.concatenate(
        [np.arange(start, stop - 1e-3, seconds) for start, stop in pairwise(edges)]
    ).round(6)
    spans = np.column_stack([onsets, np.append(onsets[1:], edges[-1])])
    numbered = [
        ({"epoch": float(number), "epoch_onset": span[0]}, span[None])
        for number, span in enumerate(spans, 1)
    ]
    return [*numbered, ({"epoch": np.nan, "epoch_onset": np.nan}, np.array([[-np.inf, edges[0]]]))]


def bins_of(span: tuple[float, float], step: float) -> list[tuple[float, float]]:
    starts = np.round(np.arange(span[0], span[1] - 1e-6, step), 6) + 0.0  # which makes -0.0 plain
    return list(pairwise([*starts.tolist(), span[1]]))


def binned(cues: Array, span: tuple[float, float], step: float) -> Iterator[tuple[float, Array]]:
    """Yield each bin's start in seconds from the cue, and its spans.

    Where spans overlap, a moment goes to the last cue before it, so that the bins add up.
    """
    cues = np.unique(cues)
    borders = np.minimum(np.maximum(cues[1:], cues[1:] + span[0]), cues[:-1] + span[1])
    earliest, latest = np.append(-np.inf, borders)[:, None], np.append(borders, np.inf)[:, None]
    for start, stop in bins_of(span, step):
        spans = (cues[:, None] + np.array([start, stop])).clip(earliest, latest)
        yield start, spans[spans[:, 1] > spans[:, 0]]


def time_sets(
    windows: Mapping[str, Array],
    window_seconds: float,
    pooled: Sequence[str] | None,
    divisions: Sequence[Parts],
    intervals: Parts | None,
) -> list[TimeSet]:
    """Cross the stages, or the ``pooled`` ones together, with the divisions and the intervals.

    Sets without a window are never made, but an interval with none is listed under each stage.
    """
    by_stage = []
    for stages in _stages_of_rows(windows["stage"], pooled):
        rows = np.flatnonzero(np.isin(windows["stage"], stages))
        seconds = np.full(len(rows), window_seconds)
        by_stage.append(TimeSet({"stage": "+".join(stages)}, ALWAYS, rows, seconds))
    sets = [time for time in by_stage if len(time.windows)]
    filled: set[int] = set()  # which parts of the last division have any time
    for parts in divisions if intervals is None else [*divisions, intervals]:
        crossed = [
            pair for time in sets for pair in _cut(time, parts, windows["onset"], window_seconds)
        ]
        sets = [time for _, time in crossed]
        filled = {place for place, _ in crossed}
    if intervals is None and sets:
        return sets

    unnumbered: dict[str, Any] = {}
    for parts in divisions:
        labels_of_the_rest, _ = parts[-1]
        unnumbered |= labels_of_the_rest
    empty_intervals = [
        labels
        for place, (labels, _) in enumerate(intervals or [({}, ALWAYS)])
        if place not in filled
    ]
    no_time = np.empty((0, 2)), np.empty(0, int), np.empty(0)
    return sets + [
        TimeSet(time.labels | unnumbered | labels, *no_time)
        for time in by_stage
        for labels in empty_intervals
    ]


def trial_sets(
    windows: Mapping[str, Array],
    window_seconds: float,
    pooled: Sequence[str] | None,
    divisions: Sequence[Parts],
    trials: Sequence[Trial],
) -> list[TimeSet]:
    """Give each trial one set, which no border of a stage, an hour, a cycle or an epoch cuts.

    It has the stage of most of its analysed time, and the hour, cycle and epoch of its anchor.
    """
    onsets, stages, sets = windows["onset"], windows["stage"], []
    anchors = np.array([trial.anchor for trial in trials])
    places = [_labels_at(parts, anchors) for parts in divisions]
    pooled_name = "" if pooled is None else "+".join(_stages_of_rows(stages, pooled)[0])
    for number, (labels, (start, stop), anchor) in enumerate(trials):
        near = np.arange(*np.searchsorted(onsets, [start - window_seconds, stop]))
        seconds = np.minimum(onsets[near] + window_seconds, stop) - np.maximum(onsets[near], start)
        near, seconds = near[seconds > 5e-7], seconds[seconds > 5e-7].round(6)
        touched = stages[near]
        stage = max(touched.tolist(), key=lambda name: seconds[touched == name].sum(), default="")
        place = {name: label for found in places for name, label in found[number].items()}
        labels = {"stage": pooled_name or stage} | place | labels
        spans = np.array([[start, stop]]) if stop > start else NO_SPANS
        sets.append(TimeSet(labels, spans, near, seconds, anchor))
    return sets


def _labels_at(parts: Parts, times: Array) -> list[dict[str, Any]]:
    """Return the labels of the part that each time lies in, or else those of the last part."""
    found = np.full(len(times), len(parts) - 1)
    for place, (_, spans) in enumerate(parts[:-1]):
        found[(times >= spans[0, 0]) & (times < spans[0, 1])] = place
    labels_of_parts = [labels for labels, _ in parts]
    return [labels_of_parts[place] for place in found]


def _stages_of_rows(stages: Array, pooled: Sequence[str] | None) -> list[list[str]]:
    """List the stages that each row joins. A night with nothing analysed has a row of none."""
    present = [stage.value for stage in Stage if np.any(stages == stage.value)]
    if pooled is not None and present:
        return [[stage.value for stage in Stage if stage in present or stage in pooled]]
    return [[stage] for stage in present] or [[]]


def _cut(
    whole: TimeSet, parts: Parts, onsets: Array, length: float
) -> Iterator[tuple[int, TimeSet]]:
    """Yield the index of each part that has time in a set, and that time."""
    starts = onsets[whole.windows]
    for place, (labels, spans) in enumerate(parts):
        if not len(spans) or spans[-1, 1] <= starts[0] or spans[0, 0] >= starts[-1] + length:
            continue
        near = slice(*np.searchsorted(starts, [spans[0, 0] - length, spans[-1, 1]]))
        if near.start == near.stop:
            continue
        if whole.spans is not ALWAYS:
            spans = common(whole.spans, spans)
        if (seconds := seconds_in(spans, starts[near], length)).any():
            rows = whole.windows[near][seconds > 0]
            yield place, TimeSet(whole.labels | labels, spans, rows, seconds[seconds > 0])
