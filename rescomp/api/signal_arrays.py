"""Checking the array that a user gives to ``fit_signal``, ``fit_window`` or ``fit_path``."""

import numpy as np
from numpy.typing import ArrayLike

from rescomp.arrays import Array
from rescomp.errors import UsageError


def as_channels(signals: ArrayLike) -> Array:
    """Return ``signals`` as finite numbers of shape (channels, samples), or say what is wrong."""
    if np.ma.is_masked(signals):
        raise UsageError("signals has masked samples; fill them in, or fit the stretches between")
    try:
        if np.iscomplexobj(signals):
            raise UsageError("signals is complex; give its real and imaginary parts as channels")
        values = np.asarray(signals, float)
    except (TypeError, ValueError):
        raise UsageError(
            "signals must be an array of numbers, with the same length on every channel; "
            f"this {type(signals).__name__} is not"
        ) from None
    if values.ndim not in (1, 2) or not values.size:
        raise UsageError(
            f"signals has the shape {values.shape}; "
            "give (channels, samples) or (samples,), with at least one sample"
        )
    channels = np.atleast_2d(values)
    if not np.isfinite(channels).all():
        channel, sample = np.argwhere(~np.isfinite(channels))[0]
        raise UsageError(
            f"signals must be finite, but sample {sample} of channel {channel} is "
            f"{channels[channel, sample]}; fill such gaps in, or fit the stretches between them"
        )
    return channels
