"""The one way to group time. Stages, hours, cycles and intervals only choose sets of it."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np

from rescomp.arrays import Array
from rescomp.measures.cycles import sleep_cycles
from rescomp.spans import common, outside, seconds_in, spans_of
from rescomp.stages import Stage

Parts = Sequence[tuple[dict[str, Any], Array]]
"""A division of time: the labels of each part, and its sorted and disjoint spans."""

_ALWAYS = np.array([[-np.inf, np.inf]])


@dataclass(frozen=True)
class TimeSet:
    """Some ``spans`` of some stages: the ``windows`` they touch, and the ``seconds`` of each."""

    labels: dict[str, Any]
    spans: Array
    windows: Array
    seconds: Array


def numbered(by: str, scored: tuple[Array, Array, Array], end: float) -> Parts:
    """Cut the night into hours or cycles, from 1. All other time is labelled NaN."""
    onset, _, stage = scored
    if by == "cycle":
        spans = sleep_cycles(*scored)
    else:
        asleep = np.append(onset[stage != Stage.W], end)[0]
        spans = spans_of(np.arange(asleep, end, 3600), 3600)
    own = (({by: float(n)}, span[None]) for n, span in enumerate(spans, 1))
    return [*own, ({by: np.nan}, outside(spans))]


def binned(cues: Array, span: tuple[float, float], step: float) -> Iterator[tuple[float, Array]]:
    """Yield each bin's start in seconds from the cue, and its spans.

    Where spans overlap, a moment goes to the last cue before it, so that the bins add up.
    """
    cues = np.unique(cues)
    borders = np.minimum(np.maximum(cues[1:], cues[1:] + span[0]), cues[:-1] + span[1])
    earliest, latest = np.append(-np.inf, borders)[:, None], np.append(borders, np.inf)[:, None]
    edges = np.append(np.round(np.arange(span[0], span[1] - 1e-6, step), 6), span[1])
    for start, stop in pairwise(edges.tolist()):
        spans = (cues[:, None] + np.array([start, stop])).clip(earliest, latest)
        yield start + 0.0, spans[spans[:, 1] > spans[:, 0]]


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
    stages = [[s.value] for s in Stage if np.any(windows["stage"] == s.value)]
    if pooled is not None and stages:
        stages = [[s.value for s in Stage if [s.value] in stages or s in pooled]]
    wholes = []
    for own in stages or [[]]:
        rows = np.flatnonzero(np.isin(windows["stage"], own))
        wholes.append(
            TimeSet({"stage": "+".join(own)}, _ALWAYS, rows, np.full(len(rows), window_seconds))
        )
    sets, filled = [own for own in wholes if len(own.windows)], set[int]()
    for parts in divisions if intervals is None else [*divisions, intervals]:
        crossed = [
            pair for own in sets for pair in _cut(own, parts, windows["onset"], window_seconds)
        ]
        sets, filled = [own for _, own in crossed], {place for place, _ in crossed}
    if intervals is None and sets:
        return sets
    nowhere = {name: label for parts in divisions for name, label in parts[-1][0].items()}
    empty = [
        own for place, (own, _) in enumerate(intervals or [({}, _ALWAYS)]) if place not in filled
    ]
    nothing = np.empty((0, 2)), np.empty(0, int), np.empty(0)
    return sets + [
        TimeSet(whole.labels | nowhere | own, *nothing) for whole in wholes for own in empty
    ]


def _cut(
    whole: TimeSet, parts: Parts, onsets: Array, length: float
) -> Iterator[tuple[int, TimeSet]]:
    """Yield the index of each part that has time in a set, and that time."""
    starts = onsets[whole.windows]
    for place, (labels, spans) in enumerate(parts):
        if not len(spans) or spans[-1, 1] <= starts[0] or spans[0, 0] >= starts[-1] + length:
            continue
        near = slice(*np.searchsorted(starts, [spans[0, 0] - length, spans[-1, 1]]))
        spans = common(whole.spans, spans)
        if (seconds := seconds_in(spans, starts[near], length)).any():
            rows = whole.windows[near][seconds > 0]
            yield place, TimeSet(whole.labels | labels, spans, rows, seconds[seconds > 0])
