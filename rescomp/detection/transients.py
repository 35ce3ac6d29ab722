"""A channel's own sharp transients, which would ring in the spindle band.

The stored transient cannot serve: it is shared with whatever other channels are analysed.
"""

import numpy as np
from scipy import fft

from rescomp.arrays import Array
from rescomp.core.dictionary import Dictionary
from rescomp.core.solver import GroupLasso, Model

_PENALTY = 2.0  # times the noise level: the fit takes what stands out, and leaves the background
_STANDS_OUT = 5.0  # times the noise level; a window with nothing this sharp needs no fit
_SLOWEST = 2.0  # Hz; slow waves are filtered out, so that they cannot change the fit
_MODEL = Model(common="none", weight="K", tolerance=1e-2, max_sweeps=1000)


def sharp_transients(
    windows: Array, noise: Array, dictionary: Dictionary, rate: float, above: float
) -> Array:
    """Fit each of ``windows`` (W, n) alone, against its ``noise`` (W,), and return the transient.

    A window is passed over if no transient atom centred ``above`` this many Hz stands out in it.
    """
    scaled = windows / (_PENALTY * noise[:, None])
    sharp = dictionary.strongest_low_atom(scaled, above / rate) > _STANDS_OUT / _PENALTY
    transient = np.zeros_like(windows)
    if sharp.any():
        gain = np.clip(fft.rfftfreq(dictionary.n, 1 / rate) / _SLOWEST - 0.5, 0, 1)
        fast = fft.irfft(fft.rfft(scaled[sharp]) * gain.astype(np.float32), dictionary.n)
        solution = GroupLasso(dictionary, _MODEL, fast[:, None]).solve(1)
        transient[sharp] = dictionary.low_signal(solution.coefficients)[:, 0]
    return np.asarray(transient * (_PENALTY * noise[:, None]), np.float32)
