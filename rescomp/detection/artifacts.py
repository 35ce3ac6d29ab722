"""Windows that are not sleep EEG, judged channel by channel."""

from enum import IntEnum
from itertools import product

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from rescomp.arrays import Array, Table, true_runs
from rescomp.detection.background import night_levels
from rescomp.detection.bands import quick_median
from rescomp.recordings.references import FLAT_RMS
from rescomp.settings.config import ArtifactSettings

MUSCLE_BAND = (20.0, 40.0)
_BRIEF = 0.1  # seconds; one sharp transient is shorter
_MUSCLE_SECONDS = 1.0
_LASTING = 13  # windows: about a minute
_OUTLIER = 4.0  # times the usual level
_STEP_SECONDS = 0.04  # a square wave's step takes no longer, even after a recorder's filters
_STEP_OVER_REST = 8.0  # a smooth wave's steepest part is under twice as steep as its median
_LEAST_PLATEAU = 0.1  # seconds; the two flanks of a spike or a heartbeat are closer
_FAINT = {
    "whole": 1 / 6,
    "band": 1 / 2,
}  # of a stage's upper quartile; a faint window is below both


class Artifact(IntEnum):
    """Where several apply, the last one is the reason given."""

    NONE = 0
    NOISY = 1
    MUSCLE = 2
    LARGE = 3
    CLIPPED = 4
    CALIBRATION = 5
    FLAT = 6
    MARKED = 7


def artifact_names(codes: Array) -> Array:
    return np.array([a.name.lower() if a else "" for a in Artifact])[codes]


def judge_stored(windows: Array, rate: float) -> Array:
    """Judge untouched samples (W, n), since filtering rounds off both plateaus and gaps."""
    half_second = round(rate / 2)
    pieces = windows[:, : windows.shape[1] // half_second * half_second]
    pieces = pieces.reshape(len(windows), -1, half_second)
    still = (pieces == pieces[..., :1]).all(axis=2).sum(axis=1) >= 2
    top, bottom = windows.max(axis=1, keepdims=True), windows.min(axis=1, keepdims=True)
    rail = (windows == top) | (windows == bottom)
    held = (
        rail[:, 1:-1] & (windows[:, 2:] == windows[:, 1:-1]) & (windows[:, :-2] == windows[:, 1:-1])
    )
    empty = ~(np.isfinite(top) & np.isfinite(bottom) & (top > bottom))[:, 0]
    reasons = [Artifact.FLAT, Artifact.CLIPPED, Artifact.FLAT]
    return np.select([empty, held.sum(axis=1) > _BRIEF * rate, still], reasons, Artifact.NONE)


def judge_amplitude(windows: Array, rate: float, settings: ArtifactSettings) -> Array:
    """Judge filtered windows (W, K, n) in microvolts."""
    large = (np.abs(windows) > settings.amplitude).sum(axis=-1) > _BRIEF * rate
    return np.select(
        [windows.std(axis=-1) < FLAT_RMS, _has_square_wave(windows, rate), large],
        [Artifact.FLAT, Artifact.CALIBRATION, Artifact.LARGE],
        Artifact.NONE,
    )


def _has_square_wave(windows: Array, rate: float) -> Array:
    """Find the windows (W, K, n) that hold a whole cycle of an amplifier's calibration signal."""
    lag = max(round(_STEP_SECONDS * rate), 1)
    sizes = np.abs(windows[..., lag:] - windows[..., :-lag])
    found = sizes.max(axis=-1) > _STEP_OVER_REST * quick_median(sizes[..., ::lag])
    found[found] = _step_evenly(windows[found], sizes[found], lag, rate)
    return np.asarray(found)


def _step_evenly(windows: Array, sizes: Array, lag: int, rate: float) -> Array:
    """Look in each window for three like steps at even intervals, up and down in turn.

    ``sizes`` says how much each window changes within ``lag`` samples. Between the steps it must
    change far less.
    """
    largest = sizes.max(axis=1)
    is_steep = np.pad(sizes > 0.6 * largest[:, None], [(0, 0), (0, 1)])  # no run joins two windows
    starts, stops = true_runs(is_steep.ravel())
    rows, steps = np.divmod((starts + stops) // 2, is_steep.shape[1])
    # After a spike or a heartbeat the signal is back where it was. After a step it is not.
    before, after = np.maximum(steps - lag, 0), np.minimum(steps + 2 * lag, windows.shape[1] - 1)
    heights = windows[rows, after] - windows[rows, before]
    heights *= np.abs(heights) > 0.4 * largest[rows]
    first, second, third = steps[:-2], steps[1:-1], steps[2:]
    is_cycle = (
        (rows[:-2] == rows[2:])
        & (heights[:-2] * heights[1:-1] < 0)
        & (heights[1:-1] * heights[2:] < 0)
        & (np.abs(first + third - 2 * second) <= 0.05 * (third - first) + 1)
        & (second - first >= _LEAST_PLATEAU * rate)
    )
    is_square = np.zeros(len(windows), bool)
    for row, start, stop in np.column_stack([rows[:-2], first, third])[is_cycle]:
        is_square[row] |= largest[row] > _STEP_OVER_REST * quick_median(sizes[row, start:stop])
    return is_square


def muscle_levels(envelope: Array, rate: float) -> Array:
    """Return the RMS that ``MUSCLE_BAND``'s envelope (W, K, n) exceeds for a second a window."""
    rank = max(envelope.shape[-1] - round(_MUSCLE_SECONDS * rate), 0)
    return np.asarray(np.partition(envelope, rank, axis=-1)[..., rank] / np.sqrt(2))


def judge_night(measures: Table, stages: Array, settings: ArtifactSettings) -> Array:
    """Add to the ``artifact`` codes what shows only against the night or the other channels.

    The measures are (W, K): the ``muscle`` level, and the median size of the ``whole`` signal
    and of its envelope in the spindle ``band``.
    """
    codes, muscle = measures["artifact"], measures["muscle"]
    codes = np.where(_faint(measures, stages, codes == Artifact.NONE), Artifact.FLAT, codes)
    usual = night_levels(muscle, codes == Artifact.NONE)
    burst = (muscle > _OUTLIER * usual) & (muscle > settings.muscle / 2)
    codes = np.maximum(codes, np.where(burst | (muscle > settings.muscle), Artifact.MUSCLE, 0))
    live = codes == Artifact.NONE
    noisy = _stands_out(measures["band"], live, settings.noisy / 3)
    # Slow waves differ widely between two sites, so it takes a majority to call one too large.
    majority = live.sum(axis=1, keepdims=True) >= 3
    noisy |= _stands_out(measures["whole"], live, settings.noisy) & majority
    return np.asarray(np.maximum(codes, np.where(noisy, Artifact.NOISY, 0)))


def _faint(measures: Table, stages: Array, live: Array) -> Array:
    """Find where only an amplifier's noise is left, which would lower the background beside it."""
    faint = live.copy()
    for stage, k in product(np.unique(stages), range(live.shape[1])):
        if (windows := live[:, k] & (stages == stage)).any():
            for name, share in _FAINT.items():
                levels = measures[name][windows, k]
                faint[windows, k] &= levels < share * np.quantile(levels, 0.75)
    return faint


def _stands_out(levels: Array, live: Array, least: float) -> Array:
    """Only a lasting difference counts: one channel may well have a long spindle alone."""
    ranked = np.sort(np.where(live, levels, np.inf), axis=1)
    middle = np.take_along_axis(ranked, (live.sum(axis=1, keepdims=True) - 1) // 2, axis=1)
    above = (levels > _OUTLIER * middle) & (levels > least)
    if not above.any():
        return np.asarray(above)
    padded = np.pad(above, [(_LASTING // 2, _LASTING // 2), (0, 0)], mode="reflect")
    return np.asarray(above & (sliding_window_view(padded, _LASTING, axis=0).mean(axis=-1) > 2 / 3))
