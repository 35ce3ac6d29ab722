"""Stretches of time, as arrays (spans, 2) of start and stop."""

import numpy as np

from rescomp.arrays import Array

NO_SPANS = np.empty((0, 2))
ALWAYS = np.array([[-np.inf, np.inf]])
_HAIR = 5e-4  # seconds; formats round their times, so a span that ends this near only touches


def spans_of(onset: Array, duration: Array | float) -> Array:
    return np.column_stack([onset, onset + duration])


def merged(spans: Array) -> Array:
    """Return the union of ``spans``, sorted. Those that merely touch stay apart."""
    spans = spans[np.argsort(spans[:, 0], kind="stable")]
    reached = np.maximum.accumulate(spans[:, 1])
    first = spans[:, 0] >= np.append(-np.inf, reached)[:-1]
    return np.column_stack([spans[first, 0], reached[np.roll(first, -1)]])


def unbroken(spans: Array) -> Array:
    """Return the union of ``spans`` as ``merged`` does, but join those that touch too."""
    return np.asarray(merged(spans + np.array([0, _HAIR])) - np.array([0, _HAIR]))


def common(first: Array, second: Array) -> Array:
    """Return the time that lies in both of two sets of sorted, disjoint spans."""
    edges = np.unique(np.concatenate([first, second]))
    pieces = np.column_stack([edges[:-1], edges[1:]])
    return np.asarray(pieces[covers(first, edges[:-1]) & covers(second, edges[:-1])])


def centred_in(spans: Array, periods: Array) -> Array:
    """Keep the spans whose midpoint lies in one of the sorted, disjoint ``periods``."""
    return np.asarray(spans[covers(periods, spans[:, :2].mean(axis=1))])


def covers(periods: Array, times: Array) -> Array:
    """Return whether each time lies in one of the sorted, disjoint ``periods``."""
    stops = np.append(-np.inf, periods[:, 1])
    return np.asarray(times < stops[np.searchsorted(periods[:, 0], times, "right")])


def overlaps(periods: Array, onsets: Array, seconds: float) -> Array:
    """Whether the ``seconds`` from each onset reach into the sorted, disjoint ``periods``."""
    stops = np.append(-np.inf, periods[:, 1])
    last = np.searchsorted(periods[:, 0], onsets + seconds - _HAIR)
    return np.asarray(stops[last] > onsets + _HAIR)


def outside(periods: Array) -> Array:
    """Return all the time that is not in the sorted, disjoint ``periods``."""
    return np.concatenate([[-np.inf], periods.ravel(), [np.inf]]).reshape(-1, 2)


def seconds_in(periods: Array, onsets: Array, seconds: float) -> Array:
    """Return how much of the ``seconds`` from each rising onset is in the disjoint ``periods``."""
    if not (len(periods) and len(onsets)):
        return np.zeros(len(onsets))
    periods = periods.clip(onsets[0], onsets[-1] + seconds)
    elapsed = np.append(0, np.cumsum(np.diff(periods))).repeat(2)[1:-1]
    before, after = (np.interp(t, periods.ravel(), elapsed) for t in (onsets, onsets + seconds))
    return np.asarray(np.round(after - before, 6))
