"""The phase of the slow band at every moment, whatever its amplitude. 0° is its positive peak."""

import numpy as np

from rescomp.arrays import Array
from rescomp.detection.slow_waves import slow_shaping
from rescomp.detection.stretch import Stretch
from rescomp.settings.config import SlowWaveSettings

PHASE_RATE = 10
"""Hz. The phase is stored so often, as a byte, to show what chance would give."""
PHASES = np.exp(2j * np.pi * np.arange(256) / 256).astype(np.complex64)
"""What each byte stands for."""


def moments_in(seconds: float) -> Array:
    """Return when, from the start of a window of so many ``seconds``, the phase is stored."""
    count = round(PHASE_RATE * seconds)
    return (np.arange(count) + 0.5) * seconds / count


class SlowPhase:
    def __init__(self, stretch: Stretch, settings: SlowWaveSettings, highpass: float) -> None:
        shaping = slow_shaping(settings, highpass)
        self._wave = stretch.spectrum.coarse((0, shaping[0][-1] + 1), shaping)
        self._stretch, self._rate = stretch, stretch.rate / stretch.spectrum.step

    def at(self, times: Array) -> Array:
        """Return degrees, at seconds of the stretch."""
        places = (times * self._rate).clip(0, len(self._wave) - 1.001)
        before, share = places.astype(int), (places % 1).astype(np.float32)
        return np.angle(self._wave[before] * (1 - share) + self._wave[before + 1] * share, deg=True)

    def by_window(self, seconds: float) -> Array:
        """Return the bytes (W, moments) of the stretch's windows."""
        times = self._stretch.starts[:, None] / self._stretch.rate + moments_in(seconds)
        return np.asarray(np.rint(self.at(times) * (256 / 360)).astype(np.int16).astype(np.uint8))
