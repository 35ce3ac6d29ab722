"""Filtering and resampling in one zero-phase step, between any two rates."""

import math
from fractions import Fraction
from functools import partial

import numpy as np
from scipy import fft

from rescomp.arrays import Array
from rescomp.fourier import of_rows

_ROLL_OFF = 1.2  # the low-pass gain falls from 1 at the cut-off to 0 at this multiple of it


def settling_seconds(highpass: float) -> float:
    """Return how much signal is needed on either side for the filters to die away."""
    return max(2.0, 2 / highpass) if highpass else 2.0


def resample(
    samples: Array,
    rate: float,
    new_rate: float,
    delay: float,
    count: int,
    *,
    highpass: float,
    lowpass: float,
) -> Array:
    """Return ``count`` samples at ``new_rate``, the first ``delay`` seconds into ``samples``.

    ``samples`` is (signals, time), with ``settling_seconds`` to spare at both ends. The
    high-pass is a second-order Butterworth run forwards and backwards. A cut-off of 0 Hz turns
    its filter off. This does the work of scipy.signal's resample and filtfilt, which cannot
    start between two samples and take a second to import.
    """
    if not (finite := np.isfinite(samples)).all():
        samples = np.where(finite, samples, 0)
    mean = samples.mean(axis=1, keepdims=True)
    length = samples.shape[1]
    # Exact for ordinary rates. For others the end of a block is off by under half a sample.
    ratio = Fraction(new_rate / rate).limit_denominator(length)
    periods = fft.next_fast_len(-(-length // ratio.denominator), real=True)
    size, new_size = periods * ratio.denominator, periods * ratio.numerator
    # Without its offset, single precision holds far more digits than any amplifier gives.
    centred = np.zeros((len(samples), size), np.float32)
    scale = np.maximum(
        np.maximum(samples.max(1, keepdims=True) - mean, mean - samples.min(1, keepdims=True)),
        1e-300,
    )
    np.divide(samples - mean, scale, out=centred[:, :length], casting="same_kind")
    spectrum = of_rows(partial(fft.rfft, norm="forward"), centred)[:, : new_size // 2 + 1]
    frequency = np.arange(spectrum.shape[1]) * rate / size
    angle = (2 * np.pi * (frequency * delay % 1)).astype(np.float32)
    gain = filter_gain(frequency, rate, new_rate, highpass=highpass, lowpass=lowpass)
    spectrum *= gain.astype(np.float32) * (np.cos(angle) + 1j * np.sin(angle))
    result = scale * of_rows(partial(fft.irfft, n=new_size, norm="forward"), spectrum)[:, :count]
    return np.asarray(result if highpass else result + mean)


def filter_gain(
    frequency: Array, rate: float, new_rate: float, *, highpass: float, lowpass: float
) -> Array:
    """Return the share of each frequency's amplitude that ``resample`` keeps."""
    gain = np.ones_like(frequency)
    if highpass:
        gain -= 1 / (1 + np.square(np.square(frequency / highpass)))
    if lowpass:
        gain *= _roll_off(frequency, lowpass, lowpass * _ROLL_OFF)
    if not math.isclose(rate, new_rate, rel_tol=1e-5):
        nyquist = min(rate, new_rate) / 2  # a hard edge there would ring through the block
        gain *= _roll_off(frequency, 0.92 * nyquist, nyquist)
    return gain


def _roll_off(frequency: Array, start: float, stop: float) -> Array:
    share = np.clip((frequency - start) / (stop - start), 0, 1).astype(np.float32)
    return np.asarray(0.5 + 0.5 * np.cos(np.pi * share))
