"""The background level of the spindle band, which sets λ and the detection thresholds."""

import numpy as np

from rescomp.arrays import Array


def night_levels(window_levels: Array, usable: Array) -> Array:
    """Return each channel's median over its usable windows (W, K), or NaN if it has none."""
    columns = (levels[good] for levels, good in zip(window_levels.T, usable.T, strict=True))
    return np.array([np.median(column) if column.size else np.nan for column in columns])


def white_noise_level(levels: Array, rate: float, band: tuple[float, float]) -> float:
    """Return the σ of white noise whose median envelope is that of the middle channel."""
    known = levels[np.isfinite(levels)]
    if not known.size:
        return 0.0
    in_band = np.median(known) / np.sqrt(2 * np.log(2))  # the median of a Rayleigh distribution
    return float(in_band * np.sqrt(rate / 2 / (band[1] - band[0])))
