"""Zero-phase band-pass filters and smoothing, along the last axis."""

import numpy as np
from scipy import fft

from rescomp.arrays import Array

Band = tuple[float, float]
_TRANSITION = 2.0  # Hz, centred on each edge of a band


class Spectrum:
    """A signal, transformed once for all the bands that are wanted of it."""

    def __init__(self, signal: Array, rate: float) -> None:
        self._length, pad = signal.shape[-1], round(rate)
        self._size = fft.next_fast_len(self._length + 2 * pad, real=True)
        self._kept = slice(pad, pad + self._length)
        # A mirror image continues the signal without the step that would ring in every band.
        widths = [(0, 0)] * (signal.ndim - 1) + [(pad, self._size - self._length - pad)]
        self._values = fft.rfft(np.pad(signal, widths, mode="reflect"))
        self._frequency = fft.rfftfreq(self._size, 1 / rate).astype(signal.dtype)

    def filtered(self, band: Band) -> Array:
        """Keep ``band``, with half of the power at its edges. From 0 Hz it is a low-pass."""
        return np.asarray(fft.irfft(self._passed(band), self._size)[..., self._kept])

    def analytic(self, band: Band) -> Array:
        """Return the complex signal whose real part is filtered, and its modulus the envelope."""
        return np.asarray(fft.ifft(2 * self._passed(band), self._size)[..., self._kept])

    def _passed(self, band: Band) -> Array:
        frequency = self._frequency[: np.searchsorted(self._frequency, band[1] + _TRANSITION)]
        inside = np.minimum(frequency - band[0] if band[0] else np.inf, band[1] - frequency)
        gain = np.sin(np.pi / 2 * np.clip(0.5 + inside / _TRANSITION, 0, 1))
        return np.asarray(self._values[..., : gain.size] * gain)


def moving_rms(values: Array, rate: float, seconds: float) -> Array:
    """Return the root mean square of a centred window, for a 1-D signal."""
    half = round(seconds * rate / 2)
    total = np.cumsum(np.pad(values, (half + 1, half), mode="edge") ** 2, dtype=np.float64)
    return np.asarray(np.sqrt((total[2 * half + 1 :] - total[: len(values)]) / (2 * half + 1)))
