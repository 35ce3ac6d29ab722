"""The background of the spindle band, which sets λ and what counts as a burst."""

from dataclasses import dataclass

import numpy as np
from scipy import fft

from rescomp.arrays import Array
from rescomp.detection.bands import Band, Shaping, Spectrum, quick_median

_SKIRT_ALLOWANCE = 1.3  # ordinary 1/f EEG has this much more power at 10.5 Hz than at 12 Hz


@dataclass(frozen=True)
class Background:
    """One channel in one stage: the median envelope (µV) after ``shaping``.

    ``between_transients`` is the same without the channel's own transient. ``floor`` is a level
    that bursts are held against even if the stage's own is lower.
    """

    level: float
    between_transients: float
    shaping: Shaping
    floor: float = 0.0


def shaping_for(windows: Array, rate: float, band: Band) -> Shaping:
    """Measure typical ``windows`` (W, n), and turn down any steady rhythm beside the band.

    No filter is steep enough to keep strong alpha out. So each frequency outside the band's core
    is allowed only as much power as the core usually has; spindles in the core lose nothing.
    """
    length = min(round(2.5 * rate), windows.shape[1])
    pieces = windows[:, : windows.shape[1] // length * length].reshape(-1, length)
    power = np.median(np.abs(fft.rfft(pieces * np.hanning(length))) ** 2, axis=0) + 1e-30
    frequency, inset = fft.rfftfreq(length, 1 / rate), min(1, (band[1] - band[0]) / 3)
    core = np.interp(np.linspace(band[0] + inset, band[1] - inset, 30), frequency, power)
    return frequency, np.sqrt(np.minimum(_SKIRT_ALLOWANCE * core.max() / power, 1))


def median_envelope(windows: Array, rate: float, band: Band, shaping: Shaping) -> float:
    envelope = np.abs(Spectrum(windows.ravel(), rate).coarse(band, shaping))
    each = envelope[: len(envelope) // len(windows) * len(windows)].reshape(len(windows), -1)
    return max(float(np.median(quick_median(each))), 1e-6)


def night_levels(window_levels: Array, usable: Array) -> Array:
    """Return each channel's median over its usable windows (W, K), or NaN if it has none."""
    columns = (levels[good] for levels, good in zip(window_levels.T, usable.T, strict=True))
    return np.array([np.median(column) if column.size else np.nan for column in columns])


def white_noise_level(levels: Array, rate: float, band: Band) -> Array:
    """Return the σ of white noise that has each of these median envelopes."""
    in_band = levels / np.sqrt(2 * np.log(2))  # the median of a Rayleigh distribution
    return np.asarray(in_band * np.sqrt(rate / 2 / (band[1] - band[0])), levels.dtype)
