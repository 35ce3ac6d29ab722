"""Giving back the size that the lasso takes off its waves, and dropping the noise that it keeps.

The lasso says where the waves are, and takes λ off each. A transient is a few large atoms, which
get that back. An oscillation is spread over many that are near λ, as noise is; so it is read from
the signal itself, in those cells of a spectrogram where the lasso's estimate stands out.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft

from rescomp.arrays import Array
from rescomp.core.dictionary import Dictionary
from rescomp.core.solver import Model

# An atom of this many times the shrinkage gets all of it back. A smaller atom gets a share.
_RAMP = 1.5
# A cell is kept by half if it has this many times the power of white noise with σ = λ.
_KNEE = 1.2
# A channel's power counts at least this much, so that a local wave is not averaged away.
_SINGLE_CHANNEL = 0.5
# Where λ is well above σ, the lasso's estimate holds no noise, and this share of λ² is enough.
_CAUTIOUS_NOISE = 0.35
# This many frames of the spectrogram cover each sample.
_OVERLAP = 3
# The step from frame to frame, in spacings of the slowest oscillatory atoms. The short one is for
# signals whose bursts may be many times faster than those atoms.
_STEP = 2.7
_SHORT_STEP = 0.5


def refitted(
    dictionary: Dictionary, model: Model, signals: Array, coefficients: Array, penalty: float
) -> tuple[Array, Array]:
    """Return the transient and the oscillation of ``signals`` (..., K, n), from their lasso fit.

    A component that is common is (..., 1, n).
    """
    n_channels = signals.shape[-2]
    signals = signals.astype(dictionary.dtype, copy=False)
    if model.common == "transient":
        shrinkage = penalty * (model.common_weight(n_channels) / n_channels)
        low = coefficients[..., :1, :]
    else:
        shrinkage, low = penalty, coefficients
    if not penalty > 0:  # nothing was shrunk
        return dictionary.low_signal(low), dictionary.high_signal(coefficients)
    transient = dictionary.low_signal(_unshrunk(low, shrinkage))
    channels_share_transient = model.common == "transient" and n_channels > 1
    frames = _Frames(dictionary, _STEP)
    if model.common == "oscillation":
        pilot = frames.analyze(dictionary.high_signal(coefficients[..., :1, :]))
        source = signals.mean(axis=-2, keepdims=True)
    else:
        pilot = frames.analyze(dictionary.high_signal(coefficients))
        source = signals - transient if channels_share_transient else signals
    gain = _gain(pilot, penalty**2 * frames.energy)
    oscillation = frames.synthesize(gain * frames.analyze(source))
    if not channels_share_transient:
        # One channel's transient holds a part of its oscillation, which must not count twice.
        transient -= frames.synthesize(gain * frames.analyze(transient))
    return transient, oscillation


def refitted_by_dominance(
    dictionary: Dictionary, model: Model, signals: Array, coefficients: Array, penalty: float
) -> tuple[Array, Array]:
    """Refit as ``refitted`` does, but for a signal whose waves may be far above its noise.

    There the lasso's oscillation stands out from the noise even under a spike, and ``refitted``
    would give it the spike. Here the transient gives up a cell of the spectrogram only as far as
    the oscillation is the stronger of the two. The model's weight must be K.
    """
    frames = _Frames(dictionary, _SHORT_STEP)
    transient = dictionary.low_signal(_unshrunk(coefficients, penalty * model.transient_cost))
    pilot, transient_cells = map(frames.analyze, (dictionary.high_signal(coefficients), transient))
    gain = _gain(pilot, _CAUTIOUS_NOISE * penalty**2 * frames.energy)
    for_oscillation, for_transient = (
        np.mean(np.abs(cells) ** 2, axis=-3, keepdims=True, dtype=float) ** 2
        for cells in (pilot, transient_cells)
    )
    dominance = for_oscillation / (for_oscillation + for_transient + np.finfo(float).tiny)
    handed_over = frames.synthesize(gain * dominance * transient_cells)
    oscillation = frames.synthesize(gain * (frames.analyze(signals) - transient_cells))
    if model.common != "none":
        handed_over = handed_over.mean(axis=-2, keepdims=True)
    if model.common == "oscillation":
        oscillation = oscillation.mean(axis=-2, keepdims=True)
    return transient - handed_over, oscillation + handed_over


def _unshrunk(coefficients: Array, shrinkage: float) -> Array:
    """Return the ``coefficients`` with the lasso's ``shrinkage`` added back to their size."""
    size = np.sqrt(np.mean(coefficients**2, axis=-2, keepdims=True))
    return np.asarray(coefficients * (1 + shrinkage / np.maximum(size, _RAMP * shrinkage)))


def _gain(pilot: Array, noise: float) -> Array:
    """Return the share of each cell to keep, from the spectrogram of the lasso's oscillation.

    That spectrogram is the ``pilot``, and ``noise`` is the power of noise in one of its cells. The
    gain is real, so it changes no channel's phase.
    """
    power = np.square(np.abs(pilot)) / (_KNEE * noise)
    power = np.maximum(power.mean(axis=-3, keepdims=True), _SINGLE_CHANNEL * power).clip(1e-3, 1e3)
    steep = np.square(np.square(power))
    return np.asarray(steep / (1 + steep))


class _Frames:
    """A short-time Fourier transform of a window, continued around its ends as the atoms are.

    SciPy's does the same, but takes longer to import than this takes for a night.
    """

    def __init__(self, dictionary: Dictionary, step: float) -> None:
        self._n = dictionary.n
        self._step = fft.next_fast_len(max(round(step * dictionary.spacing), 1), real=True)
        length = _OVERLAP * self._step
        self._taper = np.sin(np.pi * (np.arange(length) + 0.5) / length).astype(dictionary.dtype)
        self.energy = length / 2
        """The energy of the taper, which is a cell's power for white noise of σ = 1."""

    def analyze(self, signals: Array) -> Array:
        """Return the cells (..., frames, frequencies) of ``signals`` (..., n)."""
        before = len(self._taper) - self._step
        padding = [(0, 0)] * (signals.ndim - 1) + [(before, before + -self._n % self._step)]
        frames = sliding_window_view(np.pad(signals, padding, "wrap"), len(self._taper), axis=-1)
        return np.asarray(fft.rfft(frames[..., :: self._step, :] * self._taper))

    def synthesize(self, cells: Array) -> Array:
        """Return the signals (..., n) of ``cells``, by adding the frames where they overlap."""
        frames = fft.irfft(cells, len(self._taper)) * (self._taper * (2 / _OVERLAP))
        frame_steps = frames.reshape(*cells.shape[:-1], _OVERLAP, self._step)
        n_steps = cells.shape[-2] - _OVERLAP + 1
        steps = sum(
            frame_steps[..., shift : shift + n_steps, _OVERLAP - 1 - shift, :]
            for shift in range(_OVERLAP)
        )
        return np.reshape(steps, (*cells.shape[:-2], -1))[..., : self._n]
