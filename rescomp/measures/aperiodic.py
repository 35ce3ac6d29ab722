"""The aperiodic part of a spectrum: a line through log power against log frequency."""

import numpy as np

from rescomp.arrays import Array

# The line spans 2 to 22 Hz, which the usual filters leave alone and a rate of 50 Hz can hold.
# The peaks of alpha and of spindles lie in the gap. A search for peaks would find more of them
# in a short, noisy row than in a long one, and the line would move with the row's length.
LOWEST, HIGHEST = 2.0, 22.0
FITTED_BANDS = ((LOWEST, 6.5), (18.0, HIGHEST))
_HIGHEST_RATIO = 3  # to the line. Noise seldom reaches it, and a peak outside the gap is cut there.
_STEPS = 20


def aperiodic_fit(frequency: Array, densities: Array) -> tuple[Array, Array]:
    """Return the slope and the offset of each row of ``densities`` (rows, F), in µV²/Hz.

    The offset is log10 of the line's density at 1 Hz. Both are NaN for a row that lacks power
    at any of the fitted frequencies.
    """
    slopes, offsets = np.full((2, len(densities)), np.nan)
    bands = [(frequency >= low) & (frequency <= high) for low, high in FITTED_BANDS]
    reaches_both_ends = np.any(frequency <= LOWEST) and np.any(frequency >= HIGHEST)
    if not reaches_both_ends or not all(band.any() for band in bands):
        return slopes, offsets
    fitted = np.any(bands, axis=0)
    values = densities[:, fitted].astype(float)
    known = np.all(np.isfinite(values) & (values > 0), axis=1)
    slopes[known], offsets[known] = _power_law(np.log(frequency[fitted]), values[known])
    return slopes, offsets


def _power_law(log_frequency: Array, densities: Array) -> tuple[Array, Array]:
    """Fit each row by Whittle's likelihood: its ratio to the line averages 1 and has no trend.

    Least squares on the logarithms gives only the first guess. The logarithm of a noisy density
    is too low on average, and so a short row would get a lower line than a long one.
    """
    design = np.column_stack([log_frequency, np.ones_like(log_frequency)])
    least_squares = np.linalg.pinv(design).T
    logs = np.log(densities)
    lines = logs @ least_squares
    for _ in range(_STEPS):
        ratios = np.minimum(np.exp(logs - lines @ design.T), _HIGHEST_RATIO)
        lines += (ratios - 1) @ least_squares
    return lines[:, 0], lines[:, 1] / np.log(10)
