"""Fitting a signal of any length, in overlapping windows that fade into one another."""

from dataclasses import dataclass

import numpy as np
from scipy import fft

from rescomp.arrays import Array, cut, spread
from rescomp.core.dictionary import Dictionary
from rescomp.core.refitting import refitted_by_dominance
from rescomp.core.solver import GroupLasso, Model

_BATCH_SAMPLES = 2**17  # this many samples are fitted at once, which bounds the solver's memory
_END_SAMPLES = 8  # beyond each end, the signal continues at the median of this many samples
_NOISE_SAMPLES = 32  # a stretch this short seldom holds a transient, and still resolves a tone
_MOST_STRETCHES = 4000
_LEAST_NOISE = 0.01  # of a window's RMS: without noise λ would be 0, and any split would do


@dataclass(frozen=True)
class Components:
    """The two components, each (K, n), and the largest relative duality gap of any window."""

    transient: Array
    oscillatory: Array
    duality_gap: float


def channel_noise(signal: Array) -> float:
    """Estimate the σ of white noise in one channel, as the median cell of its spectrogram.

    Transients fill few of the spectrogram's times, and oscillations few of its frequencies, so
    neither moves the median much. Stretches that are mostly flat say nothing about the noise.
    """
    length = min(_NOISE_SAMPLES, len(signal))
    starts = spread(np.arange(0, len(signal) - length + 1, max(length // 4, 1)), _MOST_STRETCHES)
    stretches = cut(signal[None], starts, length)[:, 0]
    changes = np.count_nonzero(np.diff(stretches), axis=1)
    stretches = stretches[changes > length // 4]
    if length < 4 or not len(stretches):
        return 0.0
    taper = np.hanning(length + 2)[1:-1]
    cells = np.abs(fft.rfft((stretches - _lines(stretches)) * taper))[:, 1:-1]
    return float(np.median(np.median(cells, axis=0)) / np.sqrt(np.log(2) * taper @ taper))


def fit_sliding(
    dictionary: Dictionary, model: Model, signals: Array, noise: Array, *, margin: int, refit: bool
) -> Components:
    """Split ``signals`` (K, n), whose channels have white noise with the σ of ``noise`` (K,).

    Each window has the dictionary's length, of which ``margin`` samples at each end overlap its
    neighbours. The outer half of a margin fades to zero, since the transform is circular. In the
    inner half, the window's components fade into those of its neighbour.
    """
    n_channels, length = signals.shape
    width, step = dictionary.n, dictionary.n - 2 * margin
    padding = (0, 0), (margin, margin + -length % step)
    padded = np.pad(signals, padding, "median", stat_length=_END_SAMPLES)
    taper = _plateau(width, start=0, rise=margin // 2)
    weight = _plateau(width, start=margin // 2, rise=margin)

    transient, oscillatory = np.zeros_like(padded), np.zeros_like(padded)
    total_weight, largest_gap = np.zeros(padded.shape[1]), 0.0
    starts = np.arange(0, length, step)
    batch_size = max(_BATCH_SAMPLES // (n_channels * width), 1)
    for first in range(0, len(starts), batch_size):
        batch = starts[first : first + batch_size]
        fits = _fit_batch(dictionary, model, cut(padded, batch, width), noise, taper, refit)
        largest_gap = max(largest_gap, fits.duality_gap)
        for index, start in enumerate(batch):
            window = slice(start, start + width)
            transient[:, window] += weight * fits.transient[index]
            oscillatory[:, window] += weight * fits.oscillatory[index]
            total_weight[window] += weight
    kept = slice(margin, margin + length)
    return Components(
        transient[:, kept] / total_weight[kept],
        oscillatory[:, kept] / total_weight[kept],
        largest_gap,
    )


def _fit_batch(
    dictionary: Dictionary, model: Model, windows: Array, noise: Array, taper: Array, refit: bool
) -> Components:
    """Fit ``windows`` (W, K, n) in units of their noise, and return components of that shape.

    The straight line through each window is kept out of the fit, and joins the transient.
    """
    drift = _lines(windows)
    waves = (windows - drift) * taper
    scale = np.maximum(noise[:, None], _LEAST_NOISE * waves.std(axis=-1, keepdims=True))
    if model.common != "none":  # a common wave must keep the same size on every channel
        scale = np.sqrt(np.mean(scale**2, axis=1, keepdims=True))
    if model.common == "transient":
        drift = drift.mean(axis=1, keepdims=True)
    standardised = waves / np.where(scale > 0, scale, 1)

    # An atom's threshold is λ√K. Noise on K channels has a norm near √K, and seldom 1 above that.
    penalty = 1 + 1 / np.sqrt(windows.shape[1])
    solution = GroupLasso(dictionary, model, standardised).solve(penalty)
    if refit:
        transient, oscillatory = refitted_by_dominance(
            dictionary, model, standardised, solution.coefficients, penalty
        )
    else:
        transient, oscillatory = dictionary.components(solution.coefficients)
    return Components(
        scale * transient + drift, scale * oscillatory, float(solution.duality_gap.max())
    )


def _lines(signals: Array) -> Array:
    """Return the least-squares straight line through each of ``signals`` (..., n)."""
    time = np.linspace(-1, 1, signals.shape[-1])
    slopes = signals @ time / (time @ time)
    return np.asarray(signals.mean(axis=-1, keepdims=True) + slopes[..., None] * time)


def _plateau(width: int, *, start: int, rise: int) -> Array:
    """Return weights that are 0 for ``start`` samples at each end, and then rise smoothly to 1."""
    from_an_end = np.minimum(np.arange(width), np.arange(width)[::-1]) + 0.5
    return np.asarray(np.sin(np.pi / 2 * np.clip((from_an_end - start) / rise, 0, 1)) ** 2)
