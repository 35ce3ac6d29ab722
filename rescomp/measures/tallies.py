"""Counting and averaging in many sets of time at once, since a night may have thousands."""

from collections.abc import Sequence

import numpy as np

from rescomp.arrays import Array, Table
from rescomp.measures.grouping import TimeSet

_FAR = 1e12  # seconds; it stands for a span's infinite end


class Tally:
    """Pairs of a set and one of its members: ``sets[i]`` holds the member ``members[i]``."""

    def __init__(self, sets: Array, members: Array, count: int) -> None:
        self.sets, self.members, self._count = sets, members, count
        self.counts = np.bincount(sets, minlength=count)
        self._starts = np.append(0, np.cumsum(self.counts))

    def where(self, kept: Array) -> "Tally":
        """Return only the pairs for which ``kept`` is True."""
        return Tally(self.sets[kept], self.members[kept], self._count)

    def of(self, index: int) -> Array:
        """Return the members of one set."""
        return self.members[self._starts[index] : self._starts[index + 1]]

    def sums(self, values: Array) -> Array:
        """Sum the values of each set's members.

        ``values`` has an item for every possible member, here and in the methods below.
        """
        return np.bincount(self.sets, values[self.members], self._count).astype(float)

    def means(self, values: Array) -> Array:
        return np.asarray(self.sums(values) / np.where(self.counts, self.counts, np.nan))

    def medians(self, values: Array) -> Array:
        ranked, starts = self._ranked(values), self._starts[:-1]
        lower, upper = starts + (self.counts - 1) // 2, starts + self.counts // 2
        return np.where(self.counts, (ranked[lower] + ranked[upper]) / 2, np.nan)

    def minima(self, values: Array) -> Array:
        return np.where(self.counts, self._ranked(values)[self._starts[:-1]], np.nan)

    def _ranked(self, values: Array) -> Array:
        """Sort each set's values. The NaN at the end is there for an empty set to point at."""
        chosen = values[self.members].astype(float)
        return np.append(chosen[np.lexsort((chosen, self.sets))], np.nan)


class Coverage:
    """The ``windows`` that some sets of time touch, and the ``seconds`` of each such pair."""

    def __init__(self, sets: Sequence[TimeSet], onsets: Array) -> None:
        numbers, self._onsets = np.arange(len(sets)), onsets
        touched = numbers.repeat([len(time.windows) for time in sets])
        self.windows = Tally(touched, np.concatenate([time.windows for time in sets]), len(sets))
        self.seconds = np.concatenate([time.seconds for time in sets])
        # Complex numbers sort by their real part first, so one search serves the spans of all sets.
        owners = numbers.repeat([len(time.spans) for time in sets])
        spans = np.concatenate([time.spans for time in sets]).clip(-_FAR, _FAR)
        self._edges = (owners[:, None] + 1j * spans).ravel()

    def minutes(self, chosen: Array) -> Array:
        """Return each set's minutes in the windows that are ``chosen``."""
        seconds = self.seconds * chosen[self.windows.members]
        return np.bincount(self.windows.sets, seconds, len(self.windows.counts)) / 60

    def holding(self, times: Array) -> Tally:
        """Pair each set with those of the ``times`` that lie in it."""
        times = times + 1e-6  # a time on an edge belongs to what follows
        order = np.argsort(times, kind="stable")
        firsts = np.searchsorted(times[order], np.append(self._onsets, np.inf))
        first, counts = firsts[self.windows.members], np.diff(firsts)[self.windows.members]
        places = np.arange(counts.sum()) + (first - np.cumsum(counts) + counts).repeat(counts)
        near = Tally(self.windows.sets.repeat(counts), order[places], len(self.windows.counts))
        edges_before = np.searchsorted(self._edges, near.sets + 1j * times[near.members], "right")
        return near.where(edges_before % 2 == 1)

    def events(self, table: Table) -> Tally:
        """Pair each set with the events whose midpoint lies in it."""
        return self.holding(table["onset"] + table["duration"] / 2)
