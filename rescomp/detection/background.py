"""The background of the spindle band, which sets λ and what counts as a burst."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft

from rescomp.arrays import Array
from rescomp.detection.bands import Band, Shaping, Spectrum, band_gain, quick_median

_SKIRT_ALLOWANCE = 1.3  # ordinary 1/f EEG has this much more power at 10.5 Hz than at 12 Hz
_ABOVE_EEG = (22.0, 28.0), (32.0, 38.0)  # Hz; what is steady here is amplifier noise or muscle
_MUSCLE_FALL = 4  # its rise from one of those to the other, this often, is its fall to 13 Hz
_NOISE_WEIGHT = 1.3  # noise also shortens faint bursts, so it costs more than its power
_MOST_NOISE = 0.25  # of the background's power; discounting more would let chance bursts pass


def nearest(times: Array, moments: Array, count: int) -> Array:
    """Return where the ``count`` sorted ``times`` begin that are nearest to each moment."""
    return np.searchsorted((times[:-count] + times[count:]) / 2, moments)


def local_levels(times: Array, values: Array, moments: Array, count: int) -> Array:
    """Return for each moment the level of the ``count`` ``values`` that are nearest in time.

    It is the geometric mean of their middle third: as robust as a median, and steadier.
    """
    runs = sliding_window_view(np.log(np.maximum(values, 1e-6)), min(count, len(values)))
    middle = slice(trimmed := runs.shape[1] // 3, runs.shape[1] - trimmed)
    pieces = np.array_split(nearest(times, moments, count), len(moments) // 2000 + 1)
    return np.exp(
        np.concatenate([np.sort(runs[piece])[:, middle].mean(axis=1) for piece in pieces])
    )


def usual_spectrum(windows: Array, rate: float) -> tuple[Array, Array]:
    """Return frequencies, and the median power at each, which no spindle or transient moves."""
    length = min(round(2.5 * rate), windows.shape[1])
    pieces = windows[:, : windows.shape[1] // length * length].reshape(-1, length)
    power = np.abs(fft.rfft(pieces * np.hanning(length).astype(np.float32))).T ** 2
    return fft.rfftfreq(length, 1 / rate), quick_median(power).astype(float) + 1e-30


def shaping_for(frequency: Array, power: Array, band: Band) -> Shaping:
    """Turn down any steady rhythm beside the band.

    No filter is steep enough to keep strong alpha out. So each frequency outside the band's core
    is allowed only as much power as the core usually has; spindles in the core lose nothing.
    """
    core = np.interp(np.linspace(band[0] + 1, band[1] - 1, 30), frequency, power)
    return frequency, np.sqrt(np.minimum(_SKIRT_ALLOWANCE * core.max() / power, 1))


def noise_share(frequency: Array, power: Array, band: Band, shaping: Shaping) -> float:
    """Return the share of the band's power that is steady noise, and so no part of the EEG."""
    low, high = (
        np.interp(np.linspace(*edges, 16), frequency, power).mean() for edges in _ABOVE_EEG
    )
    floor = min(high, low * np.minimum(low / high, 1) ** _MUSCLE_FALL)
    gain = (band_gain(frequency, band) * shaping[1]) ** 2
    return min(float(_NOISE_WEIGHT * floor * gain.sum() / (power @ gain)), _MOST_NOISE)


def median_envelopes(windows: Array, rate: float, band: Band, shaping: Shaping) -> Array:
    """Return the median envelope of each window (W, n) in the band."""
    spectrum = Spectrum(windows.ravel(), rate)
    envelope, step = np.abs(spectrum.coarse(band, shaping)), spectrum.step
    starts = np.arange(len(windows)) * windows.shape[1] // step
    return quick_median(sliding_window_view(envelope, windows.shape[1] // step)[starts])


def night_levels(window_levels: Array, usable: Array) -> Array:
    """Return each channel's median over its usable windows (W, K), or NaN if it has none."""
    columns = (levels[good] for levels, good in zip(window_levels.T, usable.T, strict=True))
    return np.array([np.median(column) if column.size else np.nan for column in columns])


def white_noise_level(levels: Array, rate: float, band: Band) -> Array:
    """Return the σ of white noise that has each of these median envelopes."""
    in_band = levels / np.sqrt(2 * np.log(2))  # the median of a Rayleigh distribution
    return np.asarray(in_band * np.sqrt(rate / 2 / (band[1] - band[0])), levels.dtype)
