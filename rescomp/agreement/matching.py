"""Measuring how well detections agree with marks.

Detections, marks and periods are all arrays (spans, 2) of start and stop, in seconds.
"""

from dataclasses import astuple, dataclass
from typing import Self

import numpy as np

from rescomp.arrays import Array
from rescomp.spans import covers, merged

LEAST_OVERLAP = 0.2
"""The intersection over union at which a detection matches a mark."""


@dataclass(frozen=True)
class Agreement:
    """The outcome of a comparison, in numbers of events or in seconds.

    A ratio whose denominator is zero is NaN.
    """

    hits: float = 0
    false_alarms: float = 0
    misses: float = 0

    def __add__(self, other: Self) -> "Agreement":
        return Agreement(*np.add(astuple(self), astuple(other)).tolist())

    @property
    def precision(self) -> float:
        return _ratio(self.hits, self.hits + self.false_alarms)

    @property
    def recall(self) -> float:
        return _ratio(self.hits, self.hits + self.misses)

    @property
    def f1(self) -> float:
        return _ratio(2 * self.hits, 2 * self.hits + self.false_alarms + self.misses)

    @property
    def count_ratio(self) -> float:
        """The number of detections divided by the number of marks."""
        return _ratio(self.hits + self.false_alarms, self.hits + self.misses)

    def intervals(self, events: "Agreement") -> dict[str, float]:
        """Return Wilson's 95% limits, taking the ``events`` behind these counts as independent.

        F1 rises with the share of hits among all three counts, so its limits come from that share.
        """
        share = self.f1 / (2 - self.f1)
        overall = _wilson(share, events.hits + events.false_alarms + events.misses)
        limits = {
            "precision": _wilson(self.precision, events.hits + events.false_alarms),
            "recall": _wilson(self.recall, events.hits + events.misses),
            "f1": 2 * overall / (1 + overall),
        }
        columns = {}
        for name, (low, high) in limits.items():
            columns[f"{name}_low"] = float(low)
            columns[f"{name}_high"] = float(high)
        return columns


def _ratio(numerator: float, denominator: float) -> float:
    return numerator / denominator if denominator else np.nan


def _wilson(share: float, count: float) -> Array:
    """Return the lower and upper 95% limit of a ``share`` that was seen in ``count`` trials."""
    pull = _ratio(1.96**2, count)
    reach = np.sqrt(pull * share * (1 - share) + pull**2 / 4)
    return np.asarray((share + pull / 2 + np.array([-reach, reach])) / (1 + pull)).clip(0, 1)


def by_event(found: Array, marks: Array) -> Agreement:
    """Match detections to the sorted, disjoint ``marks`` one to one, the best overlap first."""
    pairs = []
    for detection, (start, stop) in enumerate(found):
        first_mark = np.searchsorted(marks[:, 1], start)
        after_last_mark = np.searchsorted(marks[:, 0], stop)
        for mark in range(first_mark, after_last_mark):
            mark_start, mark_stop = marks[mark]
            intersection = min(stop, mark_stop) - max(start, mark_start)
            union = max(stop, mark_stop) - min(start, mark_start)
            pairs.append((intersection / union, detection, mark))
    matched_detections: set[int] = set()
    matched_marks: set[int] = set()
    for overlap, detection, mark in sorted(pairs, reverse=True):
        both_free = detection not in matched_detections and mark not in matched_marks
        if overlap >= LEAST_OVERLAP and both_free:
            matched_detections.add(detection)
            matched_marks.add(mark)
    hits = len(matched_detections)
    return Agreement(hits=hits, false_alarms=len(found) - hits, misses=len(marks) - hits)


def by_sample(found: Array, marks: Array, periods: Array) -> Agreement:
    """Compare the seconds that detections and marks cover within the ``periods``."""
    edges = np.unique(np.concatenate([found, marks, periods]))
    middles = (edges[:-1] + edges[1:]) / 2
    seconds = np.diff(edges) * covers(periods, middles)
    detected = covers(merged(found), middles)
    marked = covers(merged(marks), middles)
    return Agreement(
        hits=float(seconds[detected & marked].sum()),
        false_alarms=float(seconds[detected & ~marked].sum()),
        misses=float(seconds[marked & ~detected].sum()),
    )
