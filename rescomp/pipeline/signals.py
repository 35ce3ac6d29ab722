"""The night's windows between the passes: parked in a scratch file, interference set apart."""

import threading
from bisect import bisect_right
from collections.abc import Container, Iterator
from contextlib import contextmanager
from dataclasses import replace
from itertools import pairwise
from typing import IO

import numpy as np

from rescomp.arrays import Array, cut
from rescomp.detection.heartbeats import Beats
from rescomp.detection.tones import Tone
from rescomp.pipeline.windows import Plan

_PIECE_SECONDS = 300


class Signals:
    """Keeps each channel's windows and their margins in ``scratch``, for any thread to read.

    That spares both memory and a second reading of the recording. ``pieces`` are runs of a few
    minutes of windows; unlike blocks, they are the same for any number of channels.
    """

    def __init__(self, scratch: IO[bytes], plan: Plan, n_channels: int) -> None:
        self._scratch, self._lock, self._n_channels = scratch, threading.Lock(), n_channels
        self._plan, count = plan, len(plan.onset)
        parts = max(round(count * plan.grid.seconds / _PIECE_SECONDS), 1) if count else 0
        self._edges = np.linspace(0, count, parts + 1).astype(int).tolist()
        self.pieces = [slice(*pair) for pair in pairwise(self._edges)]
        self.turned = np.zeros(n_channels, bool)
        self.beats: dict[tuple[int, int], list[Beats]] = {}
        """By channel, and by the first window of the piece whose stitched samples they count."""
        self.tones: dict[tuple[int, int], list[Tone]] = {}
        """By channel and piece too."""
        self.lines_left: dict[tuple[int, int], list[float]] = {}
        """The frequencies of the narrow lines that remain where tones were subtracted."""
        self.beats_missed = np.zeros((count, n_channels), bool)
        """Whether a heartbeat shows around each window, but could not be timed."""
        self.ecg_timed = np.zeros(count, bool)
        """Whether an ECG signal gave the beats' times around each window."""

    def park(self, windows: slice, widened: Array) -> None:
        for channel in range(self._n_channels):
            with self._at(windows.start, channel):
                self._scratch.write(widened[:, channel].astype(np.float32).tobytes())

    def turn_over(self, channel: int) -> None:
        self.turned[channel] = True
        for key in [key for key in self.beats if key[0] == channel]:
            self.beats[key] = [replace(beats, shape=-beats.shape) for beats in self.beats[key]]
        for key in [key for key in self.tones if key[0] == channel]:
            self.tones[key] = [
                replace(tone, amplitudes=-tone.amplitudes) for tone in self.tones[key]
            ]

    def recorded(self, windows: slice, channel: int) -> Array:
        """Return these windows of a channel, (W, width)."""
        widened = np.empty((windows.stop - windows.start, self._plan.grid.width), np.float32)
        with self._at(windows.start, channel):
            self._scratch.readinto(widened.data)  # type: ignore[attr-defined]
        return -widened if self.turned[channel] else widened

    def without_tones(self, windows: Array, channel: int) -> Array:
        """Return these rising ``windows`` of a channel, (W, width), but with its heartbeat."""
        ends = [0, *(np.flatnonzero(windows[1:] > windows[:-1] + 1) + 1).tolist(), len(windows)]
        runs = (slice(int(windows[a]), int(windows[a]) + b - a) for a, b in pairwise(ends))
        widened = np.concatenate([self.recorded(run, channel) for run in runs])
        grid = self._plan.grid
        for piece, rows in self._pieces_of(windows, channel, self.tones):
            for tone in self.tones[channel, piece.start]:
                offsets = (np.arange(grid.width) - grid.margin) / grid.rate
                widened[rows] -= tone.wave(self._plan.onset[windows[rows], None] + offsets)
        return widened

    def cleaned(self, windows: Array, channel: int) -> Array:
        """Return these rising ``windows`` of a channel, (W, width), without tones or heartbeat."""
        widened = self.without_tones(windows, channel)
        for piece, rows in self._pieces_of(windows, channel, self.beats):
            for beats in self.beats[channel, piece.start]:
                widened[rows] -= self._heartbeat(beats, piece, windows[rows])
        return widened

    def is_cleaned(self, piece: slice, channel: int) -> bool:
        return (channel, piece.start) in self.beats or (channel, piece.start) in self.tones

    def heartbeat_sizes(self) -> Array:
        """Return the peak-to-peak size (µV) of the heartbeat around each window (W, K), or 0."""
        return self._by_window(
            {k: [np.ptp(b.shape) for b in trains] for k, trains in self.beats.items()}
        )

    def tone_sizes(self) -> Array:
        """Return the amplitude (µV) of the largest tone around each window (W, K), or 0."""
        return self._by_window(
            {k: [tone.size for tone in tones] for k, tones in self.tones.items()}
        )

    def _by_window(self, found: dict[tuple[int, int], list[float]]) -> Array:
        sizes = np.zeros((len(self._plan.onset), self._n_channels), np.float32)
        ends = dict(pairwise(self._edges))
        for (channel, first), in_piece in found.items():
            sizes[first : ends[first], channel] = max(in_piece)
        return sizes

    def _pieces_of(
        self, windows: Array, channel: int, found: Container[tuple[int, int]]
    ) -> Iterator[tuple[slice, slice]]:
        """Yield the pieces in which something was ``found``, and the rising ``windows`` in each."""
        first, last = (bisect_right(self._edges, int(windows[end])) for end in (0, -1))
        for piece in self.pieces[first - 1 : last]:
            if (channel, piece.start) in found:
                yield piece, slice(*np.searchsorted(windows, [piece.start, piece.stop]))

    def _heartbeat(self, beats: Beats, piece: slice, windows: Array) -> Array:
        """Return the wave (W, width) of a piece's ``beats`` in some of its ``windows``."""
        grid = self._plan.grid
        wave = beats.wave((piece.stop - piece.start) * grid.samples)
        starts = (windows - piece.start) * grid.samples
        waves = cut(np.pad(wave, grid.margin)[None], starts, grid.width)[:, 0]
        # Beyond a break, the stitched neighbour is not what a margin holds.
        continues = np.append(self._plan.continues, False)
        waves[~continues[windows], : grid.margin] = 0
        waves[~continues[windows + 1], grid.margin + grid.samples :] = 0
        return waves

    @contextmanager
    def _at(self, window: int, channel: int) -> Iterator[None]:
        with self._lock:
            self._scratch.seek(
                (channel * len(self._plan.onset) + window) * self._plan.grid.width * 4
            )
            yield
