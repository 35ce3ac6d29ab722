"""A channel's own transient, which would ring in the spindle band.

The stored one cannot serve: it is shared with whatever other channels are analysed. This fit is
for 2 to 25 Hz alone, which makes it several times cheaper.
"""

from functools import lru_cache

import numpy as np
from scipy import fft

from rescomp.arrays import Array, Table
from rescomp.core.dictionary import Dictionary
from rescomp.core.radwt import RADWT, levels_down_to
from rescomp.core.solver import GroupLasso, Model
from rescomp.detection.background import white_noise_level
from rescomp.detection.bands import Band, bends, taper
from rescomp.detection.stretch import Stretch

_RATE = 50.0
_SLOWEST = 2.0  # Hz; slow waves are filtered out, so that they cannot change the fit
_FADE = 3.0  # Hz below the fit's Nyquist frequency, since a hard edge there would ring
_PENALTY = 1.6  # times the noise level: the fit takes what stands out, and leaves the background
_BEND_SECONDS = 0.02  # a spike turns within twice this, and a K-complex or theta does not
_SHARP = 16.0  # times the background; clean EEG bends so less than once a minute
_APART = 0.3  # seconds between two sharp waves
_MODEL = Model(common="none", weight="K", tolerance=0.06, max_sweeps=1000)
_FRAMES = ({"p": 1, "q": 2, "s": 1}, _SLOWEST), ({"p": 8, "q": 9, "s": 3}, 7.0)
"""Each frame's shape and lowest frequency. The score was fitted to them, so they are fixed."""


def own_transient(widened: Array, margin: int, background: Array, rate: float, band: Band) -> Array:
    """Fit each window (W, n) alone, given its ``background`` (W,) in the ``band``.

    The ``margin`` samples on either side are fitted, and not returned.
    """
    n = widened.shape[1]
    short = min(2 * round(n * _RATE / rate / 2), n)
    dictionary = _dictionary(short, round(rate * short / n))
    penalty = _PENALTY * white_noise_level(background, rate * short / n, band)[:, None]
    frequency = fft.rfftfreq(n, 1 / rate)[: short // 2 + 1].astype(np.float32)
    gain = np.minimum(frequency / _SLOWEST - 0.5, (frequency[-1] - frequency) / _FADE).clip(0, 1)
    spectrum = fft.rfft(widened * taper(n, margin // 2), norm="forward")[:, : gain.size] * gain
    scaled = fft.irfft(spectrum, short, norm="forward") / penalty
    shrunk = GroupLasso(dictionary, _MODEL, scaled[:, None]).solve(1).coefficients[:, 0]
    # The lasso takes the penalty off each coefficient, and that much of a transient would ring.
    fitted = dictionary.low_signal(shrunk + shrunk.clip(-1, 1)) * penalty
    transient = fft.irfft(fft.rfft(fitted, norm="forward"), n, norm="forward")
    return np.asarray(transient[:, margin : n - margin])


def sharp_waves(stretch: Stretch, transient: Array, background: Array) -> Table:
    """Return where the ``transient`` of the stretch's windows bends as sharply as a spike does."""
    lag = round(_BEND_SECONDS * stretch.rate)
    bend = bends(bends(transient, lag), lag)
    windows, samples = np.nonzero(np.abs(bend) > _SHARP * background[:, None])
    times = (stretch.starts[windows] + samples + 2 * lag) / stretch.rate
    onset = times[np.diff(times, prepend=-np.inf) > _APART]
    return {"onset": onset, "duration": np.zeros(len(onset))}


@lru_cache(maxsize=1)
def _dictionary(n: int, rate: int) -> Dictionary:
    low, high = (
        RADWT(n, levels=levels_down_to(lowest / rate, n, **shape), **shape)
        for shape, lowest in _FRAMES
    )
    return Dictionary(low, high, high_remainder=False)
