"""Heartbeats in the EEG: finding them, and the wave that they add to a channel.

A beat is too small for the transient to take, yet a train of them raises the background of the
spindle band. Times here are samples, with fractions: half a sample is a third of a QRS complex.
"""

from dataclasses import dataclass

import numpy as np
from scipy import fft

from rescomp.arrays import Array, cut
from rescomp.detection.bands import Spectrum, quick_median, taper

_BAND = (15.0, 40.0)  # a QRS complex is strong here, and sleep EEG weak
_INTERVALS = (0.33, 1.7)  # seconds: from an infant's 180 beats a minute to an athlete's 35
_SAMPLE = 155.0  # seconds: enough to show a rhythm
_LEAST_RHYTHM = 4.0  # standard errors of the autocorrelation; noise seldom gets further than this
_LEAST_LIKENESS = 0.11  # of the autocorrelation itself; a fainter beat cannot be timed
_SPIKY = 10.0  # the top 3% of the power, over its median; noise has under 5
_IRREGULAR = (
    0.7  # seconds; the interval assumed of spikes with no rhythm, as in atrial fibrillation
)
_NEAREST = 0.6  # of the usual interval, between two beats
_MOST_CHANGE = 0.08  # from one interval to the next, of the usual one; peaks of noise have 0.14
_UNMISTAKABLE = 6.0  # standard deviations; such a beat needs no steady rhythm
_LEAST_BEATS = 20
_LEAST_SHARE = 0.05  # of the band's power; less would move the background by under 3%
_HALF = 0.2  # seconds on either side of a beat; the T wave is too slow to matter
_STEADY_BEATS = 21  # the size follows the sleeper's posture, but not each beat's noise


@dataclass(frozen=True)
class Beats:
    """The ``times`` and relative ``sizes`` of beats that share one ``shape``, in microvolts."""

    times: Array
    sizes: Array
    shape: Array

    def wave(self, length: int) -> Array:
        whole = np.rint(self.times).astype(int)
        shapes = self.sizes[:, None] * _delayed(self.shape, self.times - whole)
        places = whole[:, None] + np.arange(len(self.shape))
        half = len(self.shape) // 2
        total = np.bincount(places.ravel(), shapes.ravel(), length + 2 * half)
        return total[half : half + length].astype(np.float32)


def beat_times(signal: Array, rate: float) -> Array | None:
    """Find the heartbeats in a few minutes of ECG or EEG, or return None if it shows none."""
    if len(signal) < _LEAST_BEATS * _INTERVALS[0] * rate:
        return None
    spare = max(len(signal) - round(_SAMPLE * rate), 0) // 2
    interval = _usual_interval(
        Spectrum(signal[spare : len(signal) - spare], rate).filtered(_BAND), rate
    )
    if interval is None:
        return None
    analytic, half = Spectrum(signal, rate).analytic(_BAND), round(_HALF * rate / 2)
    sharp, times = analytic.real.copy(), _peaks(np.abs(analytic), _NEAREST * interval)
    for _ in range(2):  # the beats' own shape is the filter that shows them best
        if len(times) < _LEAST_BEATS:
            return None
        shape = np.median(_around(sharp, times, half), axis=0)
        match = np.correlate(sharp, shape, "same")
        times = _peaks(match, _NEAREST * interval)
        heights = match[np.rint(times).astype(int)]
        times = times[heights > 0.3 * np.quantile(heights, 0.75)] if times.size else times
    if len(times) < _LEAST_BEATS:
        return None
    intervals = np.diff(times)
    steady = np.median(np.abs(np.diff(intervals))) < _MOST_CHANGE * np.median(intervals)
    clear = (
        np.median(match[times.astype(int)]) > _UNMISTAKABLE * quick_median(np.abs(match)) / 0.6745
    )
    lasting = intervals[intervals < _INTERVALS[1] * rate].sum() > 0.7 * len(signal)  # unlike muscle
    return times if steady or (clear and lasting) else None


def beats_in(signal: Array, rate: float, times: Array) -> Beats | None:
    """Average ``signal`` around the beats. Return None if they leave no trace worth removing."""
    half, spectrum = round(_HALF * rate), Spectrum(signal, rate)
    sharp = _around(spectrum.filtered(_BAND), times, half)
    usual = np.median(sharp, axis=0)
    # Even with no beat, the median of n pieces keeps π/2n of their power.
    least = max(_LEAST_SHARE, 3 * np.pi / 2 / len(times))
    if not usual @ usual > least * np.median(np.sum(sharp**2, axis=1)):
        return None
    pieces = _around(spectrum.filtered((4.0, rate)), times, half)  # slow waves would blur it
    shape = np.median(pieces, axis=0) * taper(2 * half + 1, half // 2)
    sizes = np.pad(sharp @ usual / (usual @ usual), _STEADY_BEATS // 2, mode="reflect")
    steady = np.median(np.lib.stride_tricks.sliding_window_view(sizes, _STEADY_BEATS), axis=1)
    return Beats(times, steady, shape)


def _usual_interval(sharp: Array, rate: float) -> float | None:
    """Return the samples from beat to beat, unless there is no sign of any."""
    step = max(round(0.05 * rate), 1)
    power = np.square(sharp[: len(sharp) // step * step]).reshape(-1, step) @ np.ones(
        step, sharp.dtype
    )
    ranks = [len(power) // 2, int(0.97 * len(power))]
    middle, high = np.partition(power, ranks)[ranks]
    power = np.minimum(power, high)  # a burst of muscle must not count for more
    spikes, power = power >= high / 2, (power - power.mean()) / (power.std() or 1)
    lags = np.arange(round(_INTERVALS[0] * rate / step) - 3, round(_INTERVALS[1] * rate / step) + 4)
    likeness = np.array([power[lag:] @ power[:-lag] for lag in lags]) / np.sqrt(len(power))
    rise = likeness[3:-3] - np.maximum(likeness[:-6], likeness[6:])
    if not rise.max() > max(_LEAST_RHYTHM, _LEAST_LIKENESS * np.sqrt(len(power))):
        return (
            _IRREGULAR * rate
            if high > _SPIKY * middle and _is_everywhere(spikes, rate / step)
            else None
        )
    return float(step * lags[3 + np.argmax(rise > 0.6 * rise.max())])  # the first, not its double


def _is_everywhere(spikes: Array, rate: float) -> bool:
    """Whether most spans of the longest interval have a spike, unlike with bursts of muscle."""
    span = round(_INTERVALS[1] * rate)
    return bool(spikes[: len(spikes) // span * span].reshape(-1, span).any(axis=1).mean() > 0.7)


def _peaks(values: Array, distance: float) -> Array:
    """Return the places that are highest within ``distance``, refined by a parabola."""
    reach = round(distance)
    highest, width = np.pad(values, reach, mode="edge"), 1
    while width < 2 * reach + 1:  # the maximum of ever wider spans
        step = min(width, 2 * reach + 1 - width)
        highest, width = np.maximum(highest[:-step], highest[step:]), width + step
    highest = values == highest
    places = 1 + np.flatnonzero(highest[1:-1] & (values[1:-1] > values[:-2]))
    before, at, after = values[places - 1], values[places], values[places + 1]
    return np.asarray(places + 0.5 * (before - after) / (before - at + after - at))


def _around(signal: Array, times: Array, half: int) -> Array:
    whole = np.rint(times).astype(int)
    return _delayed(cut(np.pad(signal, half)[None], whole, 2 * half + 1)[:, 0], whole - times)


def _delayed(pieces: Array, samples: Array) -> Array:
    length = pieces.shape[-1]
    turn = np.exp(-2j * np.pi * samples[:, None] * fft.rfftfreq(length))
    return np.asarray(fft.irfft(fft.rfft(pieces) * turn, length))
