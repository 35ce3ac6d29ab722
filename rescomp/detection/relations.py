"""How events relate to one another. Tables are sorted by onset."""

from collections.abc import Mapping

import numpy as np

from rescomp.arrays import Array, Table

_FOLLOWING_SECONDS = 1.0


def coincidence_groups(events: Table) -> Array:
    """Number the events from 1, giving one number to those that overlap in time."""
    reached = np.maximum.accumulate(events["onset"] + events["duration"])
    return np.cumsum(events["onset"] >= np.append(-np.inf, reached)[:-1] - 1e-6)


def follows_k_complex(spindles: Table, k_complexes: Table) -> Array:
    """Mark spindles that start during a K-complex on their channel, or within a second of it."""
    follows = np.zeros(len(spindles["onset"]), bool)
    for channel in np.unique(k_complexes["channel"]):
        of_spindles, of_k_complexes = (
            spindles["channel"] == channel,
            k_complexes["channel"] == channel,
        )
        onsets, starts = spindles["onset"][of_spindles], k_complexes["onset"][of_k_complexes]
        ends = np.append(-np.inf, starts + k_complexes["duration"][of_k_complexes])
        follows[of_spindles] = (
            onsets <= ends[np.searchsorted(starts, onsets, "right")] + _FOLLOWING_SECONDS
        )
    return follows


def extents(events: Mapping[str, Array]) -> Array:
    """Count for each event the channels, its own included, with an event that covers half of it."""
    onset, stop = events["onset"], events["onset"] + events["duration"]
    middles, counts = (onset + stop) / 2, np.zeros(len(onset), int)
    labels, channel = np.unique(events["channel"], return_inverse=True)
    for k in range(len(labels)):
        starts, stops = onset[channel == k], stop[channel == k]
        # Whatever covers half of an event holds its midpoint.
        nearest = np.maximum(np.searchsorted(starts, middles + 1e-6) - 1, 0)
        shared = np.minimum(stop, stops[nearest]) - np.maximum(onset, starts[nearest])
        counts += (shared >= (stop - onset) / 2 - 1e-6) | (channel == k)
    return counts
