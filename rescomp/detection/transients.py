"""A channel's own transient, which would ring in the spindle band.

The stored one cannot serve: it is shared with whatever other channels are analysed. This fit has
the default frames, but only for 2 to 25 Hz, which makes it several times cheaper.
"""

from functools import lru_cache

import numpy as np
from scipy import fft

from rescomp.arrays import Array
from rescomp.core.dictionary import Dictionary
from rescomp.core.radwt import RADWT, levels_down_to
from rescomp.core.solver import GroupLasso, Model
from rescomp.detection.background import white_noise_level
from rescomp.detection.bands import Band

_RATE = 50.0
_PENALTY = 1.6  # times the noise level: the fit takes what stands out, and leaves the background
_SHARP = 4.5  # backgrounds; without so sharp a wave, next to nothing rings
_SLOWEST = 2.0  # Hz; slow waves are filtered out, so that they cannot change the fit
_MODEL = Model(common="none", weight="K", tolerance=0.03, max_sweeps=1000)


def own_transient(windows: Array, background: Array, rate: float, band: Band) -> Array:
    """Fit each of ``windows`` (W, n) alone, given its ``background`` (W,) in the ``band``."""
    n = windows.shape[1]
    short = min(2 * round(n * _RATE / rate / 2), n)
    dictionary = _dictionary(short, round(rate * short / n))
    penalty = _PENALTY * white_noise_level(background, rate * short / n, band)[:, None]
    frequency = fft.rfftfreq(n, 1 / rate)[: short // 2 + 1].astype(np.float32)
    gain = np.minimum(frequency / _SLOWEST - 0.5, (frequency[-1] - frequency) / 3).clip(0, 1)
    spectrum = fft.rfft(windows, norm="forward")[:, : gain.size] * gain
    edge = ((frequency - band[0] + 6) / 14).clip(0, 1)  # a rising gain favours what is sharp
    sharp = (
        np.abs(fft.irfft(spectrum * edge, short, norm="forward")).max(axis=1) > _SHARP * background
    )
    transient = np.zeros_like(windows)
    if sharp.any():
        scaled = fft.irfft(spectrum[sharp], short, norm="forward") / penalty[sharp]
        solution = GroupLasso(dictionary, _MODEL, scaled[:, None]).solve(1)
        fitted = dictionary.low_signal(solution.coefficients)[:, 0] * penalty[sharp]
        transient[sharp] = fft.irfft(fft.rfft(fitted, norm="forward"), n, norm="forward")
    return transient


@lru_cache(maxsize=1)
def _dictionary(n: int, rate: int) -> Dictionary:
    low, high = (
        RADWT(n, levels=levels_down_to(lowest / rate, n, **shape), **shape)
        for shape, lowest in (({"p": 1, "q": 2, "s": 1}, _SLOWEST), ({"p": 8, "q": 9, "s": 3}, 7.0))
    )
    return Dictionary(low, high, high_remainder=False)
