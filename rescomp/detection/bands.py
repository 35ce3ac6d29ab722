"""Band-pass filtering and smoothing along the last axis."""

import numpy as np
from scipy import fft

from rescomp.arrays import Array

_TRANSITION = 2.0  # Hz, centred on each edge of a band


def analytic(signal: Array, rate: float, band: tuple[float, float]) -> Array:
    """Return the band's analytic signal: its real part is filtered, its modulus the envelope."""
    length = signal.shape[-1]
    size = fft.next_fast_len(length + round(rate), real=True)
    spectrum = fft.rfft(signal, size)
    spectrum *= (2 * band_gain(fft.rfftfreq(size, 1 / rate), band)).astype(signal.dtype)
    return np.asarray(fft.ifft(spectrum, size)[..., :length])


def band_gain(frequency: Array, band: tuple[float, float]) -> Array:
    """Return a gain that passes half of the power at each edge of the band."""
    inside = np.minimum(frequency - band[0], band[1] - frequency)
    return np.asarray(np.sin(np.pi / 2 * np.clip(0.5 + inside / _TRANSITION, 0, 1)))


def smooth(values: Array, rate: float, seconds: float) -> Array:
    """Return the centred moving average."""
    from scipy.ndimage import uniform_filter1d

    return np.asarray(uniform_filter1d(values, round(seconds * rate / 2) * 2 + 1, mode="nearest"))
