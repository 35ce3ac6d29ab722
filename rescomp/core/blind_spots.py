"""Finding what a fit would get wrong without a sign: a constant, and an oscillation too slow."""

import numpy as np
from scipy import fft

from rescomp.arrays import Array

_STEPS_PER_OCTAVE = 8
_WAVELET_CYCLES = 1.5  # the standard deviation of a Morlet wavelet's envelope
_FLANK = np.arange(4, 9)  # steps away from a frequency: from half an octave to a whole one
_LEAST_CYCLES = 6  # a signal must hold this many, or a rhythm cannot be told from single waves
_PROMINENCE = 32.0  # a burst has this many times the power of the frequencies beside it
_LEAST_SHARE = 0.05  # of the signals' variance, at the burst's peak; less is not worth a warning


def has_offset(signals: Array) -> bool:
    """Tell whether any of ``signals`` (K, n) lies further from zero than its standard deviation."""
    return bool(np.any(np.abs(np.median(signals, axis=1)) > signals.std(axis=1)))


def slow_period(signals: Array, longer_than: float, at_most: float = np.inf) -> float | None:
    """Return the period of the strongest burst in ``signals`` (K, n) with a period in that range.

    Periods are in samples. A burst is a peak of the wavelet power that stands far above the
    frequencies on both sides, at the same moment. Transients, and noise of any colour, are too
    broad for that. Returns None if there is no such burst.
    """
    length = signals.shape[1]
    longest = min(at_most, length / _LEAST_CYCLES)
    if longest <= longer_than or not signals.std(axis=1).any():
        return None
    reach = _FLANK[-1]
    steps = np.arange(-reach, _STEPS_PER_OCTAVE * np.log2(longest / longer_than) + reach)
    periods = longer_than * 2 ** (steps / _STEPS_PER_OCTAVE)
    power = _wavelet_power(signals, periods)
    found, strongest = None, _LEAST_SHARE * signals.var(axis=1).sum()
    for row in range(reach, len(periods) - reach):
        beside = np.maximum(power[row - _FLANK].mean(axis=0), power[row + _FLANK].mean(axis=0))
        beside = np.maximum(beside, np.median(beside))  # a chance lull in the noise is no contrast
        is_peak = power[row] >= np.maximum(power[row - 1], power[row + 1])
        in_burst = is_peak & (power[row] > _PROMINENCE * beside)
        variance = power[row][in_burst].max(initial=0) / periods[row]
        if variance > strongest:
            found, strongest = float(periods[row]), variance
    return found


def _wavelet_power(signals: Array, periods: Array) -> Array:
    """Return Morlet power (periods, times), summed over the channels, for rising ``periods``.

    White noise has the same power at every period. A steady tone has its variance times its period.
    The times are only as dense as the shortest period needs.
    """
    length = signals.shape[1]
    padded_length = fft.next_fast_len(2 * length)
    n_bins = fft.next_fast_len(int(1.5 * padded_length / periods[0]) + 1)
    spectra = fft.rfft(signals - signals.mean(axis=1, keepdims=True), padded_length)[:, :n_bins]
    frequencies = np.arange(spectra.shape[1]) / padded_length
    power = np.empty((len(periods), n_bins * length // padded_length))
    for row, period in enumerate(periods):
        gain = np.exp(-2 * (np.pi * _WAVELET_CYCLES * (frequencies * period - 1)) ** 2)
        analytic = fft.ifft(spectra * gain, n_bins)[:, : power.shape[1]] * (n_bins / padded_length)
        power[row] = 2 * period * np.sum(np.abs(analytic) ** 2, axis=0)
    return power
