"""Heartbeats in the EEG: finding them, and the wave that they add to a channel.

A beat is too small for the transient to take, yet a train of them raises the background of the
spindle band. Times here are samples, with fractions: half a sample is a third of a QRS complex.
"""

from dataclasses import dataclass

import numpy as np
from scipy import fft

from rescomp.arrays import Array, cut
from rescomp.detection.bands import Shaping, Spectrum, moving_rms, quick_median, taper

_BAND = (15.0, 40.0)  # a QRS complex is strong here, and sleep EEG weak
_WIDE_BAND = (4.0, 40.0)  # all of a QRS complex, for when beta covers its upper part
_MOST_GAIN = 10.0  # of whitening, against that at the lower edge of _BAND
_INTERVALS = (0.33, 1.7)  # seconds: from an infant's 180 beats a minute to an athlete's 35
_SAMPLE = 155.0  # seconds: enough to show a rhythm
_LEAST_RHYTHM = 4.0  # standard errors of the autocorrelation; noise seldom gets further than this
_LEAST_LIKENESS = 0.11  # of the autocorrelation itself; a fainter beat cannot be timed
_CLEAR_LIKENESS = 0.4  # when whitened; a fainter beat is not worth the time of a second search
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


@dataclass(frozen=True)
class Timing:
    """The ``times`` of a signal's heartbeats, or None. ``missed`` beats show, but have no times."""

    times: Array | None = None
    missed: bool = False


def time_beats(signal: Array, rate: float, expected: bool = False) -> Timing:
    """Find the heartbeats in a few minutes of ECG or EEG.

    Where their rhythm shows but single beats do not, as under beta, the whitened signal is tried.
    That takes a clear rhythm, unless beats are ``expected`` from the rest of the night.
    """
    if len(signal) < _LEAST_BEATS * _INTERVALS[0] * rate:
        return Timing()
    spare = max(len(signal) - round(_SAMPLE * rate), 0) // 2
    sample = Spectrum(signal[spare : len(signal) - spare], rate)
    power = _Power.of(sample.filtered(_BAND), rate)
    rhythm = power.rhythm()
    if rhythm is None and not power.is_spiky():
        return Timing()
    spectrum = Spectrum(signal, rate)
    times = _matched(spectrum.analytic(_BAND), rate, rhythm or _IRREGULAR, rounds=2)
    if times is not None or rhythm is None:
        return Timing(times)
    whitening = _whitening(signal, rate)
    wide = _Power.of(sample.analytic(_WIDE_BAND, whitening).real, rate)
    rhythm = wide.rhythm(_LEAST_LIKENESS if expected else _CLEAR_LIKENESS)
    if rhythm is None:
        # With no rhythm here, a beat has little power in the lower bands, where it does harm.
        return Timing(missed=wide.rhythm() is not None)
    white = spectrum.analytic(_WIDE_BAND, whitening)
    white /= moving_rms(np.abs(white), rate, rhythm) + 1e-9  # a spindle must not outshine a beat
    times = _matched(white, rate, rhythm, rounds=3)
    return Timing(times, missed=times is None)


def _whitening(signal: Array, rate: float) -> Shaping:
    """Return gains that level the usual spectrum, but do not raise what a low-pass has emptied."""
    length = round(rate / 2)
    segments = signal[: len(signal) // length * length].reshape(-1, length)
    segments = segments[np.ptp(segments, axis=1) > 0]
    sizes = quick_median(np.abs(fft.rfft(segments * np.hanning(length))).T)
    frequency = fft.rfftfreq(length, 1 / rate)
    edge = np.interp(_BAND[0], frequency, sizes)
    return frequency, edge / np.maximum(sizes, edge / _MOST_GAIN)


def _matched(analytic: Array, rate: float, interval: float, rounds: int) -> Array | None:
    """Time peaks about ``interval`` seconds apart. Return None unless they behave like a heart."""
    half, nearest = round(_HALF * rate / 2), _NEAREST * interval * rate
    sharp, times = analytic.real.copy(), _peaks(np.abs(analytic), nearest)
    for _ in range(rounds):  # the beats' own shape is the filter that shows them best
        if len(times) < _LEAST_BEATS:
            return None
        shape = np.median(_around(sharp, times, half), axis=0)
        match = _correlated(sharp, shape)
        times = _peaks(match, nearest)
        heights = match[np.rint(times).astype(int)]
        times = times[heights > 0.3 * np.quantile(heights, 0.75)] if times.size else times
    if len(times) < _LEAST_BEATS:
        return None
    intervals = np.diff(times)
    steady = np.median(np.abs(np.diff(intervals))) < _MOST_CHANGE * np.median(intervals)
    clear = (
        np.median(match[times.astype(int)]) > _UNMISTAKABLE * quick_median(np.abs(match)) / 0.6745
    )
    lasting = intervals[intervals < _INTERVALS[1] * rate].sum() > 0.7 * len(sharp)  # unlike muscle
    return times if steady or (clear and lasting) else None


def _correlated(signal: Array, shape: Array) -> Array:
    """Correlate with a centred ``shape`` in halves, since numpy is far quicker with short ones."""
    half = len(shape) // 2
    padded = np.pad(signal, half)
    before = np.correlate(padded[: len(signal) + half - 1], shape[:half])
    return np.asarray(before + np.correlate(padded[half:], shape[half:]))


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


@dataclass(frozen=True)
class _Power:
    """A band's power, ``rate`` times a second, with its top 3% cut down to ``ceiling``."""

    values: Array
    rate: float
    median: float
    ceiling: float

    @classmethod
    def of(cls, band: Array, rate: float) -> "_Power":
        step = max(round(0.05 * rate), 1)
        squares = np.square(band[: len(band) // step * step]).reshape(-1, step)
        values = squares @ np.ones(step, band.dtype)
        ranks = [len(values) // 2, int(0.97 * len(values))]
        median, ceiling = np.partition(values, ranks)[ranks]
        # A burst of muscle must not count for more than a beat.
        return cls(np.minimum(values, ceiling), rate / step, median, ceiling)

    def rhythm(self, least: float = _LEAST_LIKENESS) -> float | None:
        """Return the seconds from beat to beat, unless the power has no such rhythm."""
        power = (self.values - self.values.mean()) / (self.values.std() or 1)
        shortest, longest = (round(seconds * self.rate) for seconds in _INTERVALS)
        lags = np.arange(shortest - 3, longest + 4)
        later = np.append(power[lags[0] :], np.zeros(lags[-1], power.dtype))
        likeness = np.correlate(later, power) / np.sqrt(len(power))
        rise = likeness[3:-3] - np.maximum(likeness[:-6], likeness[6:])
        if not rise.max() > max(_LEAST_RHYTHM, least * np.sqrt(len(power))):
            return None
        first = np.argmax(rise > 0.6 * rise.max())  # and not its double
        return float(lags[3 + first] / self.rate)

    def is_spiky(self) -> bool:
        """Whether most spans of the longest interval have a spike, unlike with bursts of muscle."""
        if not self.ceiling > _SPIKY * self.median:
            return False
        span = round(_INTERVALS[1] * self.rate)
        spans = self.values[: len(self.values) // span * span].reshape(-1, span)
        return bool((spans >= self.ceiling / 2).any(axis=1).mean() > 0.7)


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
    angles = (-2 * np.pi * samples[:, None] * fft.rfftfreq(length)).astype(np.float32)
    turn = np.cos(angles) + 1j * np.sin(angles)  # many times faster than a complex exponential
    return np.asarray(fft.irfft(fft.rfft(pieces) * turn, length))
