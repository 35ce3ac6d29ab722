"""Fourier transforms, arranged for speed.

SciPy transforms four rows in little more than the time of one. So three rows are given a fourth,
and one long transform is done as four short ones.
"""

from collections.abc import Callable
from functools import lru_cache

import numpy as np
from scipy import fft

from rescomp.arrays import Array

_AT_ONCE = 4


def of_rows(transform: Callable[[Array], Array], rows: Array) -> Array:
    """Apply a ``transform`` along the last axis to one signal, or to several ``rows`` of them."""
    if rows.ndim != 2 or len(rows) % _AT_ONCE != _AT_ONCE - 1:
        return transform(rows)
    return transform(np.concatenate([rows, rows[:1]]))[:-1]


def inverse_of_band(values: Array, first_bin: int, size: int) -> Array:
    """Return the complex signal of ``size`` samples whose spectrum is zero outside a band.

    ``values`` is the spectrum from ``first_bin`` on, or several rows of such spectra.
    """
    if values.ndim > 1 or size % _AT_ONCE:
        return of_rows(fft.ifft, _folded(values, first_bin, size))
    # Every fourth sample of the signal is a short transform of the same band.
    advanced = values * _advances(size, first_bin, len(values))
    short = _folded(advanced, first_bin, size // _AT_ONCE)
    return np.asarray(fft.ifft(short.T, axis=0).ravel())


def _folded(values: Array, first_bin: int, size: int) -> Array:
    """Place a band in a spectrum of ``size`` bins. Bins beyond that wrap around, and add up."""
    stop_bin = first_bin + values.shape[-1]
    spectrum = np.zeros((*values.shape[:-1], size), values.dtype)
    for offset in range(first_bin // size * size, stop_bin, size):
        start, stop = max(offset, first_bin), min(offset + size, stop_bin)
        part = values[..., start - first_bin : stop - first_bin]
        spectrum[..., start - offset : stop - offset] += part
    return spectrum


@lru_cache(maxsize=64)
def _advances(size: int, first_bin: int, count: int) -> Array:
    """Return the factors (4, ``count``) that advance a band's signal by 0, 1, 2 and 3 samples.

    They also make up for the shorter transforms, which divide by only a quarter of the ``size``.
    """
    one_sample = np.exp(2j * np.pi / size * np.arange(first_bin, first_bin + count))
    factors = np.vander(one_sample, _AT_ONCE, increasing=True).T / _AT_ONCE
    return factors.astype(np.complex64, order="C")
