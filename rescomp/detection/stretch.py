"""What the detectors look at."""

import math
from functools import cached_property

import numpy as np

from rescomp.arrays import Array, cut, reduced
from rescomp.detection.bands import PADDING, Spectrum


class Stretch:
    """A few minutes of one channel's windows, in microvolts and without any heartbeat or tone.

    Runs of adjoining windows lie in one ``signal``, since a call for each would cost more than
    the filtering. The gap between two runs holds their mirror images, and no event may reach
    into it. A detector's ``onset`` and every ``*_time`` count from the start of ``signal``.
    """

    def __init__(self, windows: Array, continues: Array, rate: float) -> None:
        """Take ``windows`` (W, n), and for each whether it ``continues`` the one before."""
        count, self._length = windows.shape
        breaks = np.append(False, ~continues[1:])
        gap = math.ceil(2 * PADDING * rate / self._length)
        self.rate, self.starts = rate, (np.arange(count) + gap * np.cumsum(breaks)) * self._length
        self._firsts = np.append(0, self.starts[breaks])
        self._stops = self.starts[np.append(breaks[1:], True)] + self._length
        self._gaps = np.column_stack([self._stops[:-1], self._firsts[1:]]).tolist()
        self.signal = self.laid_out(windows)

    @cached_property
    def spectrum(self) -> Spectrum:
        return Spectrum(self.signal, self.rate)

    @property
    def middles(self) -> Array:
        """The sample in the middle of each window."""
        return np.asarray(self.starts + self._length // 2)

    def laid_out(self, windows: Array) -> Array:
        """Place other ``windows`` (W, n) as those of the signal are placed."""
        signal = np.zeros(self._stops[-1], windows.dtype)
        signal.reshape(-1, self._length)[self.starts // self._length] = windows
        for stop, first in self._gaps:
            half = min((first - stop) // 2, stop - 1, len(signal) - first - 1)
            signal[stop : stop + half] = signal[stop - 1 - half : stop - 1][::-1]
            signal[first - half : first] = signal[first + 1 : first + 1 + half][::-1]
        return signal

    def blank_gaps(self, values: Array) -> Array:
        """Set ``values``, which has an item for each sample, to zero between the runs."""
        for stop, first in self._gaps:
            values[stop:first] = 0
        return values

    def run_around(self, samples: Array) -> tuple[Array, Array]:
        """Return the start and the stop of the run that holds each of ``samples``."""
        runs = np.searchsorted(self._firsts, samples, "right") - 1
        return self._firsts[runs], self._stops[runs]

    def window_at(self, samples: Array) -> Array:
        """Return the window that holds each of ``samples``, or in a gap the one before."""
        return np.searchsorted(self.starts, samples, "right") - 1

    def by_sample(self, values: Array) -> Array:
        """Repeat each window's item of ``values`` for its samples, and for half of a gap."""
        middles = (self.starts[:-1] + self._length + self.starts[1:]) // 2
        return np.repeat(values, np.diff(middles, prepend=0, append=len(self.signal)))

    def quantiles(self, coarse: Array, share: float) -> Array:
        """Return a quantile in each window, of a signal with every ``spectrum.step``-th sample."""
        step = self.spectrum.step
        windows = cut(coarse[None], self.starts // step, self._length // step)[:, 0]
        rank = int(share * windows.shape[1])
        return np.partition(windows, rank)[:, rank]

    def mean_around(self, coarse: Array, samples: Array, seconds: float) -> Array:
        """Average such a signal over the ``seconds`` of one run that are nearest to each sample."""
        step = self.spectrum.step
        first, stop = (edge // step for edge in self.run_around(samples))
        count = np.minimum(round(seconds * self.rate / step), stop - first)
        start = (samples // step - count // 2).clip(first, stop - count)
        return np.asarray(reduced(np.add, coarse, np.column_stack([start, start + count])) / count)

    def around(
        self, coarse: Array, middles: Array, period: tuple[float, float], stride: int
    ) -> Array:
        """Return every ``stride``-th sample of such a signal, in a period around each middle.

        The ``period`` is its start and its stop, in seconds from each of the ``middles``. A period
        that would leave its run is moved into it, and a run that is too short is repeated.
        """
        step = self.spectrum.step
        first, stop = (edge[:, None] // step for edge in self.run_around(middles * step))
        early, late = (round(seconds * self.rate / step) for seconds in period)
        count = late - early
        start = np.maximum(np.minimum(middles[:, None].astype(int) + early, stop - count), first)
        offsets = np.arange(0, count, stride)
        return np.asarray(coarse[first + (start - first + offsets) % (stop - first)])
