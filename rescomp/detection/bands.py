"""Zero-phase band-pass filters and smoothing, along the last axis."""

import math
from functools import lru_cache

import numpy as np
from scipy import fft

from rescomp.arrays import Array
from rescomp.fourier import inverse_of_band, of_rows

Band = tuple[float, float]
Shaping = tuple[Array, Array]
"""Frequencies, and a further gain at each."""

_TRANSITION = 2.0  # Hz, centred on each edge of a band
PADDING = 2.0  # seconds in which a filter dies away
_COARSE_RATE = 20  # Hz; enough for the envelope of a band that is up to 18 Hz wide


class Spectrum:
    """A signal, transformed once for all the bands that are wanted of it."""

    def __init__(self, signal: Array, rate: float) -> None:
        self.step = max(int(rate // _COARSE_RATE), 1)
        self._length, pad = signal.shape[-1], round(PADDING * rate / self.step) * self.step
        steps = -(-(self._length + 2 * pad) // self.step)
        self._size = self.step * _usual_size(steps)
        self._kept = slice(pad, pad + self._length)
        # A mirror image continues the signal without the step that would ring in every band.
        mirrored = min(pad, self._length - 1)
        padded = np.zeros((*signal.shape[:-1], self._size), signal.dtype)
        padded[..., self._kept] = signal
        padded[..., pad - mirrored : pad] = signal[..., mirrored:0:-1]
        padded[..., self._kept.stop :][..., :mirrored] = signal[..., -2 : -2 - mirrored : -1]
        self._values = of_rows(fft.rfft, padded)
        self._rate = rate

    def filtered(self, band: Band) -> Array:
        """Keep ``band``, with half of the power at its edges. From 0 Hz it is a low-pass."""
        return self._real(*self._passed(band))

    def shaped(self, shaping: Shaping) -> Array:
        """Apply these gains alone, and keep nothing above the last frequency."""
        bins, frequency = _between(self._size, self._rate, 0, shaping[0][-1])
        gain = np.interp(frequency, *shaping).astype(np.float32)
        return self._real(bins, self._values[..., bins] * gain)

    def analytic(self, band: Band, shaping: Shaping | None = None) -> Array:
        """Return the complex signal whose real part is filtered, and its modulus the envelope."""
        bins, values = self._passed(band, shaping, 2)
        return inverse_of_band(values, bins.start, self._size)[..., self._kept]

    def coarse(self, band: Band, shaping: Shaping | None = None) -> Array:
        """Return every ``step``-th sample of ``analytic``, which is that many times faster."""
        bins, values = self._passed(band, shaping, 2 / self.step)
        kept = slice(self._kept.start // self.step, -(-self._kept.stop // self.step))
        return inverse_of_band(values, bins.start, self._size // self.step)[..., kept]

    def _real(self, bins: slice, values: Array) -> Array:
        whole = np.zeros_like(self._values)
        whole[..., bins] = values
        return np.asarray(fft.irfft(whole, self._size, overwrite_x=True)[..., self._kept])

    def _passed(
        self, band: Band, shaping: Shaping | None = None, factor: float = 1
    ) -> tuple[slice, Array]:
        bins, frequency, gain = _gain(self._size, self._rate, *band, factor)
        if shaping:
            gain = gain * np.interp(frequency, *shaping).astype(np.float32)
        return bins, self._values[..., bins] * gain


def _usual_size(least: int) -> int:
    """Round up to one of few sizes, since planning an FFT takes as long as running it."""
    unit = 2 ** max(least.bit_length() - 4, 0)
    return next(unit * factor for factor in (8, 9, 10, 12, 16) if unit * factor >= least)


def _between(size: int, rate: float, low: float, high: float) -> tuple[slice, Array]:
    stop = min(math.ceil(high * size / rate), size // 2 + 1)
    first = min(max(math.floor(low * size / rate), 0), stop)
    return slice(first, stop), np.arange(first, stop) * (rate / size)


@lru_cache(maxsize=128)
def _gain(
    size: int, rate: float, low: float, high: float, factor: float
) -> tuple[slice, Array, Array]:
    bins, frequency = _between(size, rate, low - _TRANSITION / 2, high + _TRANSITION / 2)
    return bins, frequency, (factor * band_gain(frequency, (low, high))).astype(np.float32)


def band_gain(frequency: Array, band: Band) -> Array:
    inside = np.minimum(frequency - band[0] if band[0] else np.inf, band[1] - frequency)
    return np.asarray(np.sin(np.pi / 2 * np.clip(0.5 + inside / _TRANSITION, 0, 1)))


def moving_rms(values: Array, rate: float, seconds: float) -> Array:
    """Return the root mean square of a centred window, for a 1-D signal."""
    half = round(seconds * rate / 2)
    squares = np.square(np.pad(values, half, mode="edge"))
    total, width, length, taken = np.zeros_like(values), 1, 2 * half + 1, 0
    while width <= length:  # sums of 1, 2, 4, ... samples: faster than a running sum, and as exact
        if length & width:
            total += squares[taken : taken + len(values)]
            taken += width
        squares, width = squares[:-width] + squares[width:], 2 * width
    return np.asarray(np.sqrt(total / length))


def bends(values: Array, lag: int) -> Array:
    """Return each sample less the mean of those ``lag`` away, which keeps periods near 2 lags."""
    return np.asarray(
        values[..., lag:-lag] - (values[..., : -2 * lag] + values[..., 2 * lag :]) / 2
    )


def quick_median(values: Array) -> Array:
    """The upper median along the last axis: several times faster than averaging two."""
    middle = values.shape[-1] // 2
    return np.partition(values, middle)[..., middle]


def taper(width: int, fade: int) -> Array:
    """Return ones whose first and last ``fade`` samples rise from zero and fall to it."""
    ramp = np.sin(np.pi / 2 * (np.arange(fade) + 0.5) / max(fade, 1)) ** 2
    return np.concatenate([ramp, np.ones(width - 2 * fade), ramp[::-1]]).astype(np.float32)
