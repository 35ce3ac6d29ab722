"""Power spectra: of each window, packed for storing, and their means over sets of time."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import fft

from rescomp.arrays import Array

BANDS = {"delta": (0.5, 4), "theta": (4, 8), "alpha": (8, 11), "sigma": (11, 16), "beta": (16, 30)}
TOTAL_BAND = (0.5, 30)
Bands = tuple[tuple[str, tuple[float, float]], ...]
"""Names, each with its lowest and highest frequency."""

HIGHEST = 40.0  # Hz
STEPS_PER_DECADE = 30  # a byte then spans 85 dB, and rounds by under 4%
_SEGMENT_SECONDS = 4.0
_AT_A_TIME = 2000  # windows are unpacked, so that memory does not grow with the night
_UNPACKED = (10 ** (-np.arange(256) / STEPS_PER_DECADE)).astype(np.float32)

_FLANKS = (5, 7.5), (18, 23)  # where the 1/f background is fitted
_PEAK_REACH = 2.5  # Hz on either side, within which a peak must fall off
_LEAST_PEAK = 1.25  # times the background, and the troughs beside it
_LEAST_SECONDS = 120


@dataclass(frozen=True)
class Spectra:
    """The spectra of all windows, packed into one byte for each frequency.

    A window's density is its ``peak`` (K, W) in µV²/Hz, lowered by a number of logarithmic
    ``steps`` (K, W, F). ``highest`` (K,) is the last frequency that a channel's rate can hold.
    """

    frequency: Array
    highest: Array
    peak: Array
    steps: Any  # an array, or a dataset that slices like one

    def of_channel(self, channel: int) -> "Spectra":
        """Read one channel's spectra into memory, where it is channel 0."""
        only = slice(channel, channel + 1)
        return Spectra(self.frequency, self.highest[only], self.peak[only], self.steps[only])

    def densities(self, channel: int, bins: slice = slice(None)) -> Array:
        """Return (W, F) in µV²/Hz; NaN at the frequencies that the channel cannot hold."""
        values = _unpacked(self.peak[channel], self.steps[channel][:, bins])
        values[:, self.frequency[bins] > self.highest[channel]] = np.nan
        return values

    def means(self, channel: int, choices: Iterable[Array]) -> Iterator[Array]:
        """Yield the mean density (F,) of each choice of windows, which is NaN for none."""
        peak, steps = self.peak[channel], self.steps[channel]
        known = np.where(self.frequency <= self.highest[channel], 1, np.nan)
        for windows in choices:
            pieces = (
                windows[first : first + _AT_A_TIME] for first in range(0, len(windows), _AT_A_TIME)
            )
            total = sum(_unpacked(peak[some], steps[some]).sum(0, dtype=float) for some in pieces)
            yield total * known / (len(windows) or np.nan)


def _unpacked(peak: Array, steps: Array) -> Array:
    values = _UNPACKED.take(steps, mode="wrap")
    values *= peak[:, None]
    return np.asarray(values)


def frequencies(samples: int, rate: float) -> Array:
    """Return the frequencies of the spectrum of a window of so many ``samples``, without 0 Hz."""
    frequency = fft.rfftfreq(min(round(_SEGMENT_SECONDS * rate), samples), 1 / rate)[1:]
    return np.asarray(frequency[(frequency <= HIGHEST + 1e-6) & (frequency < rate / 2)])


def window_spectra(windows: Array, follows: Array, rate: float) -> Array:
    """Return Welch's estimate (W, F) of the spectrum of each window (W, n).

    ``follows`` says of each window whether it directly follows the one before. The segments are
    spread evenly, and so reach a little into such a neighbour. Otherwise the middle of each window
    would count for more than its ends.
    """
    samples = windows.shape[1]
    length = min(round(_SEGMENT_SECONDS * rate), samples)
    count = math.ceil(2.3 * samples / length)
    even = np.rint((np.arange(count) + 0.5) * samples / count - length / 2).astype(int)
    joins = np.concatenate([[0], follows[1:], [0]])[:, None] * samples
    starts = even.clip(-joins[:-1], samples - length + joins[1:])
    runs = np.lib.stride_tricks.sliding_window_view(windows.ravel(), length)
    segments = runs[samples * np.arange(len(windows))[:, None] + starts]
    taper = np.hanning(length + 1)[:-1].astype(np.float32)
    values = fft.rfft((segments - segments.mean(axis=-1, keepdims=True)) * taper)
    power = np.abs(values[..., 1 : 1 + len(frequencies(samples, rate))]) ** 2
    return np.asarray(power.mean(axis=1) * np.float32(2 / (rate * (taper @ taper))))


def packed(density: Array) -> tuple[Array, Array]:
    """Return the ``peak`` (W,) and the ``steps`` (W, F) of ``Spectra``."""
    peak = np.maximum(density.max(axis=1, initial=0), 1e-20)
    below = -STEPS_PER_DECADE * np.log10(np.maximum(density / peak[:, None], _UNPACKED[-1]))
    return peak, np.rint(below).astype(np.uint8)


def band_power(frequency: Array, density: Array, band: tuple[float, float]) -> Array:
    """Integrate each spectrum (..., F) from edge to edge. NaN if any of the band is unknown."""
    low, high = band
    if not frequency[0] <= low < high <= frequency[-1]:
        return np.full(density.shape[:-1], np.nan)
    inside = frequency[(frequency > low) & (frequency < high)]
    grid = np.concatenate([[low], inside, [high]])
    places = np.interp(grid, frequency, np.arange(len(frequency)))
    below, above = (
        density[..., np.floor(places).astype(int)],
        density[..., np.ceil(places).astype(int)],
    )
    return np.asarray(np.trapezoid(below + (above - below) * (places % 1), grid))


def sigma_peak(frequency: Array, density: Array, seconds: float) -> float:
    """Return the frequency of the highest clear peak above the 1/f background, or NaN."""
    if seconds < _LEAST_SECONDS:
        return math.nan
    flanks = np.any([(frequency >= low) & (frequency <= high) for low, high in _FLANKS], axis=0)
    if not np.all(density[flanks] > 0):
        return math.nan
    log_frequency, log_density = np.log(frequency), np.log(np.maximum(density, 1e-30))
    x, y = log_frequency - log_frequency[flanks].mean(), log_density[flanks]
    line = y.mean() + x * (x[flanks] @ y) / (x[flanks] @ x[flanks])  # by least squares
    excess = np.convolve(log_density - line, [0.25, 0.5, 0.25], "same")
    step = frequency[1] - frequency[0]
    reach = round(_PEAK_REACH / step)
    # Chance ripples shrink with the root of the time averaged. This is well above them.
    least = max(math.log(_LEAST_PEAK), 7 / math.sqrt(seconds))
    low, high = BANDS["sigma"]  # alpha peaks up to its very edge
    places = np.flatnonzero((frequency >= low) & (frequency <= high))
    for place in places[np.argsort(-excess[places])]:
        before, at, after = excess[place - 1 : place + 2]
        troughs = excess[place - reach : place].min(), excess[place : place + reach + 1].min()
        if before < at >= after and at - max(0, *troughs) >= least:
            peak = summit(frequency, excess, place)
            if low <= peak <= high:
                return peak
    return math.nan


def summit(grid: Array, values: Array, index: int) -> float:
    """Refine the place of a local maximum by a parabola."""
    before, at, after = values[index - 1 : index + 2]
    return float(
        grid[index] + (grid[1] - grid[0]) * (before - after) / (before - 2 * at + after) / 2
    )
