"""Zero-phase band-pass filters and smoothing, along the last axis."""

import math

import numpy as np
from scipy import fft

from rescomp.arrays import Array

Band = tuple[float, float]
Shaping = tuple[Array, Array]
"""Frequencies, and a further gain at each."""

_TRANSITION = 2.0  # Hz, centred on each edge of a band
_PADDING = 2.0  # seconds
_COARSE_RATE = 20  # Hz; enough for the envelope of a band that is up to 18 Hz wide


class Spectrum:
    """A signal, transformed once for all the bands that are wanted of it."""

    def __init__(self, signal: Array, rate: float) -> None:
        self.step = max(int(rate // _COARSE_RATE), 1)
        self._length, pad = signal.shape[-1], round(_PADDING * rate / self.step) * self.step
        steps = -(-(self._length + 2 * pad) // self.step)
        self._size = self.step * fft.next_fast_len(steps, real=True)
        self._kept = slice(pad, pad + self._length)
        # A mirror image continues the signal without the step that would ring in every band.
        widths = [(0, 0)] * (signal.ndim - 1) + [(pad, self._size - self._length - pad)]
        self._values = fft.rfft(np.pad(signal, widths, mode="reflect"))
        self._resolution = float(rate / self._size)

    def filtered(self, band: Band) -> Array:
        """Keep ``band``, with half of the power at its edges. From 0 Hz it is a low-pass."""
        return self._real(*self._passed(band))

    def shaped(self, shaping: Shaping) -> Array:
        """Apply these gains alone, and keep nothing above the last frequency."""
        bins, frequency = self._between(0, shaping[0][-1])
        gain = np.interp(frequency, *shaping).astype(frequency.dtype)
        return self._real(bins, self._values[..., bins] * gain)

    def analytic(self, band: Band, shaping: Shaping | None = None) -> Array:
        """Return the complex signal whose real part is filtered, and its modulus the envelope."""
        bins, values = self._passed(band, shaping, 2)
        whole = np.zeros((*values.shape[:-1], self._size), values.dtype)
        whole[..., bins] = values
        return np.asarray(fft.ifft(whole, overwrite_x=True)[..., self._kept])

    def coarse(self, band: Band, shaping: Shaping | None = None) -> Array:
        """Return every ``step``-th sample of ``analytic``, which is that many times faster."""
        bins, values = self._passed(band, shaping, 2 / self.step)
        size = self._size // self.step
        whole = np.zeros((*values.shape[:-1], -(-bins.stop // size) * size), values.dtype)
        whole[..., bins] = values
        folded = whole.reshape(*values.shape[:-1], -1, size).sum(axis=-2)
        kept = slice(self._kept.start // self.step, -(-self._kept.stop // self.step))
        return np.asarray(fft.ifft(folded, overwrite_x=True)[..., kept])

    def _real(self, bins: slice, values: Array) -> Array:
        whole = np.zeros_like(self._values)
        whole[..., bins] = values
        return np.asarray(fft.irfft(whole, self._size, overwrite_x=True)[..., self._kept])

    def _between(self, low: float, high: float) -> tuple[slice, Array]:
        stop = min(math.ceil(high / self._resolution), self._values.shape[-1])
        first = min(max(math.floor(low / self._resolution), 0), stop)
        frequency = np.arange(first, stop, dtype=self._values.real.dtype) * self._resolution
        return slice(first, stop), frequency

    def _passed(
        self, band: Band, shaping: Shaping | None = None, factor: float = 1
    ) -> tuple[slice, Array]:
        bins, frequency = self._between(band[0] - _TRANSITION / 2, band[1] + _TRANSITION / 2)
        inside = np.minimum(frequency - band[0] if band[0] else np.inf, band[1] - frequency)
        gain = factor * np.sin(np.pi / 2 * np.clip(0.5 + inside / _TRANSITION, 0, 1))
        if shaping:
            gain *= np.interp(frequency, *shaping)
        return bins, self._values[..., bins] * gain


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


def quick_median(values: Array) -> Array:
    """The upper median along the last axis: several times faster than averaging two."""
    middle = values.shape[-1] // 2
    return np.partition(values, middle)[..., middle]


def taper(width: int, fade: int) -> Array:
    """Return ones whose first and last ``fade`` samples rise from zero and fall to it."""
    ramp = np.sin(np.pi / 2 * (np.arange(fade) + 0.5) / max(fade, 1)) ** 2
    return np.concatenate([ramp, np.ones(width - 2 * fade), ramp[::-1]]).astype(np.float32)


def window_medians(values: Array, windows: int) -> Array:
    """The median in each of so many equal parts of a 1-D signal."""
    return quick_median(values[: len(values) // windows * windows].reshape(windows, -1))
