"""A sleeper's slow and fast spindles: where each kind peaks, and where to split."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from rescomp.arrays import Array, Table
from rescomp.detection.bands import quick_median
from rescomp.detection.score import CLEAR
from rescomp.detection.spindles import SIGMA
from rescomp.measures.spectra import Spectra, summit

_GRID = np.arange(6, 21, 0.05)
_SMOOTHING = 0.3  # Hz
_NEAR = 0.5  # Hz; the spindles this near a frequency are counted for it
_APART = 1.0  # Hz between two peaks at least
_LEAST_SPINDLES = 8
_LEAST_SHARE = 0.03  # of the larger peak
_SURE = 3.0  # standard errors
_SLOWEST = 9.0  # Hz
_LEAST_BURSTING = 1.3  # times the frequencies beside it
_LONE_FAST = 12.2  # Hz; slow spindles seldom peak above this, and fast ones below
_LONE_ROOM = 1.2  # Hz; half the usual distance between the two


class Peaks(NamedTuple):
    """The frequencies in Hz at which slow and fast spindles peak. A missing peak is NaN."""

    slow: float = math.nan
    fast: float = math.nan

    def split(self, otherwise: float) -> float:
        """Return the frequency that divides slow from fast spindles.

        It lies halfway between two peaks, or far enough from a lone peak not to cut it.
        """
        has_slow, has_fast = not math.isnan(self.slow), not math.isnan(self.fast)
        if has_slow and has_fast:
            return (self.slow + self.fast) / 2
        if has_slow:
            return self.slow + _LONE_ROOM
        if has_fast:
            return self.fast - _LONE_ROOM
        return otherwise


def peaks_of(spindles: Table, lowest: float, spectra: Spectra | None, usable: Array) -> Peaks:
    """Find the peaks in the frequencies of all channels' ``spindles``.

    Spindles were counted from ``lowest`` Hz. Below that, only the spectra of the ``usable`` windows
    (W, K) can show a peak.
    """
    # One spindle that several channels see is one piece of evidence.
    found = _modes(spindles["frequency"], 1 / spindles["extent"])
    found = [mode for mode in found if not _is_alpha(spindles, mode)]
    if len(found) == 1:
        apart = [mode for mode in _modes_by_channel(spindles) if not _is_alpha(spindles, mode)]
        found = apart if len(apart) == 2 else found
    below = [] if spectra is None else list(_bursting_below(lowest + _NEAR, spectra, usable))
    if below:  # the band's edge has cut it, and what is left of it is no peak
        slow = float(np.median(below))
        above = [mode for mode in found if mode - slow >= _APART]
        found = above if len(above) == 2 else [slow, *above]
    if len(found) == 1:
        return Peaks(fast=found[0]) if found[0] >= _LONE_FAST else Peaks(slow=found[0])
    return Peaks(*sorted(found))


def _modes(frequencies: Array, weights: Array) -> list[float]:
    """Return the commonest frequency, and a second one if a clear dip lies between them."""
    counts = np.histogram(frequencies, np.append(_GRID, 21) - 0.025, weights=weights)[0]
    offsets = np.arange(-20, 21) * 0.05
    density = np.convolve(counts, np.exp(-((offsets / _SMOOTHING) ** 2) / 2), "same")
    near = np.convolve(counts, np.abs(offsets) <= _NEAR + 1e-6, "same")
    bumps = 1 + np.flatnonzero((density[1:-1] > density[:-2]) & (density[1:-1] >= density[2:]))
    tops = [top for top in bumps[np.argsort(-density[bumps])] if near[top] >= _LEAST_SPINDLES]
    for top in tops[1:]:
        dip = density[min(top, tops[0]) : max(top, tops[0])].min()
        # Under this kernel, a density's variance is itself over the root of 2.
        sure = density[top] - dip >= _SURE * math.sqrt((density[top] + dip) / math.sqrt(2))
        far = abs(_GRID[top] - _GRID[tops[0]]) >= _APART
        if sure and far and density[top] >= _LEAST_SHARE * density[tops[0]]:
            return [summit(_GRID, density, place) for place in (tops[0], top)]
    return [summit(_GRID, density, place) for place in tops[:1]]


def _is_alpha(spindles: Table, frequency: float) -> bool:
    """Whether the events near a slow ``frequency`` are alpha, and no spindles.

    A steady rhythm swells by chance and is then detected, but hardly ever with a clear score.
    """
    scores = spindles["score"][np.abs(spindles["frequency"] - frequency) <= _NEAR]
    return frequency < SIGMA[0] and bool(np.mean(scores >= CLEAR) < 0.2)


def _modes_by_channel(spindles: Table) -> list[float]:
    """Return the lowest and the highest of the channels' own peaks, if they clearly differ.

    Frontal and parietal channels may each have a peak, with no dip when they are pooled.
    """
    by_channel = [
        spindles["frequency"][spindles["channel"] == label]
        for label in np.unique(spindles["channel"])
    ]
    peaks = [
        (mode, channel)
        for channel, frequencies in enumerate(by_channel)
        for mode in _modes(frequencies, np.ones(len(frequencies)))[:1]
    ]
    if not peaks:
        return []
    slow_peak, slow_channel = min(peaks)
    fast_peak, fast_channel = max(peaks)
    if fast_peak - slow_peak < _APART:
        return []
    slow, fast = by_channel[slow_channel], by_channel[fast_channel]
    error = math.sqrt(slow.var() / len(slow) + fast.var() / len(fast))
    sure = fast.mean() - slow.mean() >= max(2 * _SURE * error, _APART / 2)
    return [slow_peak, fast_peak] if sure else []


def _bursting_below(edge: float, spectra: Spectra, usable: Array) -> Iterator[float]:
    """Yield each channel's peak below ``edge``, if it comes in bursts as steady alpha does not."""
    bins = slice(*np.searchsorted(spectra.frequency, [_SLOWEST - 1.5, edge + 1.5]))
    frequency = spectra.frequency[bins]
    inside = np.flatnonzero((frequency >= _SLOWEST) & (frequency <= edge))
    for channel in np.flatnonzero(usable.sum(axis=0) >= 60).tolist() if len(inside) else ():
        power = spectra.densities(channel, bins)[usable[:, channel]]
        mean, usual = power.mean(axis=0), quick_median(power.T.copy()) + 1e-30
        bursting = mean / usual
        top = inside[bursting[inside].argmax()]
        if bursting[top] >= _LEAST_BURSTING * max(np.median(bursting[:top]), bursting[top:].min()):
            excess = mean - usual * bursting.min()
            top = inside[excess[inside].argmax()]
            if excess[top - 1] < excess[top] >= excess[top + 1]:
                yield summit(frequency, excess, top)
