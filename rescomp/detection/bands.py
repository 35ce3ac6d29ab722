"""Zero-phase band-pass filters and smoothing, along the last axis."""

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
        self._frequency = fft.rfftfreq(self._size, 1 / rate).astype(signal.dtype)

    def filtered(self, band: Band) -> Array:
        """Keep ``band``, with half of the power at its edges. From 0 Hz it is a low-pass."""
        return np.asarray(fft.irfft(self._passed(band), self._size)[..., self._kept])

    def shaped(self, shaping: Shaping) -> Array:
        """Apply these gains alone, and keep nothing above the last frequency."""
        frequency = self._frequency[: np.searchsorted(self._frequency, shaping[0][-1])]
        gain = np.interp(frequency, *shaping).astype(frequency.dtype)
        return np.asarray(
            fft.irfft(self._values[..., : gain.size] * gain, self._size)[..., self._kept]
        )

    def analytic(self, band: Band, shaping: Shaping | None = None) -> Array:
        """Return the complex signal whose real part is filtered, and its modulus the envelope."""
        return np.asarray(fft.ifft(2 * self._passed(band, shaping), self._size)[..., self._kept])

    def coarse_envelope(self, band: Band) -> Array:
        """Return the envelope at every ``step``-th sample, which is that many times faster."""
        first = np.searchsorted(self._frequency, band[0] - _TRANSITION / 2)
        shifted = fft.ifft(self._passed(band)[..., first:], self._size // self.step)
        kept = slice(self._kept.start // self.step, -(-self._kept.stop // self.step))
        return np.asarray(np.abs(shifted[..., kept]) * (2 / self.step))

    def _passed(self, band: Band, shaping: Shaping | None = None) -> Array:
        frequency = self._frequency[: np.searchsorted(self._frequency, band[1] + _TRANSITION / 2)]
        inside = np.minimum(frequency - band[0] if band[0] else np.inf, band[1] - frequency)
        gain = np.sin(np.pi / 2 * np.clip(0.5 + inside / _TRANSITION, 0, 1))
        if shaping:
            gain *= np.interp(frequency, *shaping)
        return np.asarray(self._values[..., : gain.size] * gain)


def moving_rms(values: Array, rate: float, seconds: float) -> Array:
    """Return the root mean square of a centred window, for a 1-D signal."""
    half = round(seconds * rate / 2)
    total = np.cumsum(np.pad(values, (half + 1, half), mode="edge") ** 2, dtype=np.float64)
    return np.asarray(np.sqrt((total[2 * half + 1 :] - total[: len(values)]) / (2 * half + 1)))


def quick_median(values: Array) -> Array:
    """The upper median along the last axis: several times faster than averaging two."""
    middle = values.shape[-1] // 2
    return np.partition(values, middle)[..., middle]


def taper(width: int, fade: int) -> Array:
    """Return ones whose first and last ``fade`` samples rise from zero and fall to it."""
    ramp = np.sin(np.pi / 2 * (np.arange(fade) + 0.5) / max(fade, 1)) ** 2
    return np.concatenate([ramp, np.ones(width - 2 * fade), ramp[::-1]]).astype(np.float32)
