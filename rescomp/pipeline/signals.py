"""The night's windows between the passes: parked in the result file, heartbeats set apart."""

from bisect import bisect_right
from collections.abc import Iterator
from itertools import pairwise

import h5py
import numpy as np

from rescomp.arrays import Array, cut
from rescomp.detection.heartbeats import Beats
from rescomp.pipeline.windows import Plan

_CHAPTER_SECONDS = 300


class Signals:
    """Keeps windows and their margins where their components will go, until they are split.

    That spares both memory and a second reading of the recording. ``chapters`` are runs of a few
    minutes of windows; unlike blocks, they are the same for any number of channels.
    """

    def __init__(self, file: h5py.File, plan: Plan) -> None:
        self._heads, self._tails = file["residual"], file["oscillatory"]
        self._plan, count = plan, len(plan.onset)
        parts = max(round(count * plan.grid.seconds / _CHAPTER_SECONDS), 1) if count else 0
        self._edges = np.linspace(0, count, parts + 1).astype(int).tolist()
        self.chapters = [slice(*pair) for pair in pairwise(self._edges)]
        self.beats: dict[tuple[int, int], list[Beats]] = {}
        """By channel, and by the first window of the chapter whose stitched samples they count."""

    def park(self, windows: slice, widened: Array) -> None:
        samples = self._plan.grid.samples
        self._heads[windows], self._tails[windows] = widened[..., :samples], widened[..., -samples:]

    def recorded(self, windows: slice | Array, channel: int | slice = slice(None)) -> Array:
        """Return (W, K, width), or (W, width) for one channel."""
        grid = self._plan.grid
        head = self._heads[windows, channel]
        if not grid.margin:
            return np.asarray(head)
        tail = self._tails[windows, channel, grid.samples - 2 * grid.margin :]
        return np.concatenate([head, tail], axis=-1)

    def cleaned(self, windows: Array, channel: int) -> Array:
        """Return these rising ``windows`` of a channel, (W, width), without the heartbeat."""
        first, stop = windows[0], windows[-1] + 1
        adjoining = stop - first == len(windows)
        widened = self.recorded(slice(first, stop) if adjoining else windows, channel)
        for rows, wave in self.heartbeat(windows, channel):
            widened[rows] -= wave
        return widened

    def heartbeat_sizes(self) -> Array:
        """Return the peak-to-peak size (µV) of the heartbeat around each window (W, K), or 0."""
        sizes = np.zeros(self._heads.shape[:2], np.float32)
        ends = dict(pairwise(self._edges))
        for (channel, first), trains in self.beats.items():
            sizes[first : ends[first], channel] = max(np.ptp(beats.shape) for beats in trains)
        return sizes

    def heartbeat(self, windows: Array, channel: int) -> Iterator[tuple[Array, Array]]:
        """Yield which of ``windows`` have a heartbeat, and its wave (W, width) in them."""
        grid = self._plan.grid
        first, last = (bisect_right(self._edges, window) for window in windows[[0, -1]])
        for chapter in self.chapters[first - 1 : last]:
            for beats in self.beats.get((channel, chapter.start), []):
                rows = np.flatnonzero((windows >= chapter.start) & (windows < chapter.stop))
                wave = beats.wave((chapter.stop - chapter.start) * grid.samples)
                starts = (windows[rows] - chapter.start) * grid.samples
                waves = cut(np.pad(wave, grid.margin)[None], starts, grid.width)[:, 0]
                # Beyond a break, the stitched neighbour is not what a margin holds.
                continues = np.append(self._plan.continues, False)
                waves[~continues[windows[rows]], : grid.margin] = 0
                waves[~continues[windows[rows] + 1], grid.margin + grid.samples :] = 0
                yield rows, waves
