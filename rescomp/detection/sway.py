"""Sweat and breathing, which sway the baseline more slowly than the brain's own slow waves."""

import numpy as np

from rescomp.arrays import Array
from rescomp.detection.stretch import Stretch

_EDGE = (0.33, 0.41)  # Hz; an adult breathes up to 20 times a minute, and a wave lasts up to 2.5 s
_SWAY_BAND, _WAVE_BAND = (0.1, 0.5), (0.5, 1.5)  # Hz; the first also has a child's breathing
_SMOOTHING = 30.0  # seconds


def above_sway(frequency: Array) -> Array:
    """Return the gain of a high-pass filter that is steep enough to keep the sway out."""
    return np.asarray(np.sin(np.pi / 2 * np.interp(frequency, _EDGE, [0, 1])) ** 2)


def sway_by_window(stretch: Stretch) -> Array:
    """Return the power of the sway around each window, over the power of the slow waves there."""
    frequency = np.linspace(0, _WAVE_BAND[1], 151)
    powers = []
    for low, high in (_SWAY_BAND, _WAVE_BAND):
        in_band = (frequency >= low) & (frequency < high)
        envelope = np.abs(stretch.spectrum.coarse((0, high + 1), (frequency, in_band)))
        powers.append(stretch.mean_around(envelope**2, stretch.middles, _SMOOTHING))
    return np.asarray(powers[0] / (powers[1] + 1e-12))
