"""The paper's method for a signal of any kind and any length, with defaults that need no tuning."""

from dataclasses import dataclass
from functools import lru_cache
from math import ceil
from numbers import Integral, Real

import numpy as np
from numpy.typing import ArrayLike

from rescomp.api.signal_arrays import as_channels
from rescomp.arrays import Array
from rescomp.core.blind_spots import slow_period
from rescomp.core.dictionary import Dictionary
from rescomp.core.radwt import RADWT, levels_down_to
from rescomp.core.sliding import channel_noise, fit_sliding
from rescomp.core.solver import Common, Model
from rescomp.errors import UsageError
from rescomp.log import LOGGER

_MARGIN_PERIODS = 3  # each margin holds this many of the slowest cycles
_MIN_WINDOW, _MAX_WINDOW = 16, 2048  # with the widest margins, still within the atoms' limit
_MIN_PERIOD, _MAX_PERIOD = 8, 256
_TRANSIENT_COST = 1.4  # at 1, a burst of three cycles is cheaper as a row of transients
_TOLERANCE = 1e-3
_MAX_SWEEPS = 10_000


@dataclass(frozen=True, kw_only=True)
class SignalFit:
    """The three parts of a signal. They have its shape and its unit, and they add up to it.

    ``transient`` holds waves of about one cycle, steps and slow drift. ``oscillatory`` holds
    bursts of several cycles, and steady tones. ``residual`` holds the noise and the ``offset``.

    ``offset`` is each channel's median, and ``noise`` is the standard deviation of the noise that
    the fit assumed. Both have one value for each channel. ``converged`` is false if the solver
    stopped early in any window.
    """

    transient: Array
    oscillatory: Array
    residual: Array
    offset: Array
    noise: Array
    converged: bool


def fit_signal(
    signals: ArrayLike,
    *,
    window: int = 256,
    longest_period: float = 40,
    noise: ArrayLike | None = None,
    common: Common = "none",
    refit: bool = True,
) -> SignalFit:
    """Split ``signals``, (channels, samples) or (samples,), into transients, bursts and the rest.

    The signal may have any length and any unit. It is fitted ``window`` samples at a time, with
    margins that overlap, so the result hardly depends on ``window``.

    ``longest_period`` is the period of the slowest oscillation, in samples. Anything slower counts
    as transient. ``noise`` is the standard deviation of the noise in the signal's unit, as one
    number or one for each channel. It is estimated unless given; a larger value keeps fewer waves.
    ``common`` names the component that is the same on every channel: "none", "transient" as in the
    paper, or "oscillation". ``refit=False`` leaves the components shrunk, as the lasso gives them.
    """
    channels = as_channels(signals)
    _check_options(window, longest_period, common)
    if len(channels) > channels.shape[1]:
        LOGGER.warning(
            "signals has %d channels of only %d samples; if each column is a channel, "
            "give signals.T",
            *channels.shape,
        )
    offset = np.median(channels, axis=1)
    centred = channels - offset[:, None]
    sigma = _noise_levels(centred, noise)

    margin = ceil(_MARGIN_PERIODS * longest_period)
    dictionary = _dictionary(int(window) + 2 * margin, float(longest_period))
    model = Model(
        common=common,
        weight="K",
        transient_cost=_TRANSIENT_COST,
        tolerance=_TOLERANCE,
        max_sweeps=_MAX_SWEEPS,
    )
    transient, oscillatory, gap = np.zeros_like(centred), np.zeros_like(centred), 0.0
    varies = centred.any(axis=1)  # a flat channel would only weaken the others' evidence
    if varies.any():
        fit = fit_sliding(
            dictionary, model, centred[varies], sigma[varies], margin=margin, refit=refit
        )
        transient[varies], oscillatory[varies] = fit.transient, fit.oscillatory
        gap = fit.duality_gap
    converged = gap <= _TOLERANCE
    if not converged:
        LOGGER.warning(
            "the fit of a window stopped early, at a duality gap of %.2g, so its components are "
            "approximate; a larger `noise` makes the fit easier",
            gap,
        )
    _warn_of_slower_bursts(centred, longest_period)
    shape = np.shape(signals)
    return SignalFit(
        transient=transient.reshape(shape),
        oscillatory=oscillatory.reshape(shape),
        residual=(channels - transient - oscillatory).reshape(shape),
        offset=offset,
        noise=sigma,
        converged=converged,
    )


def _check_options(window: object, longest_period: object, common: object) -> None:
    if not isinstance(window, Integral) or not _MIN_WINDOW <= int(window) <= _MAX_WINDOW:
        raise UsageError(
            f"window is {window!r}; give a whole number of samples "
            f"from {_MIN_WINDOW} to {_MAX_WINDOW}"
        )
    if not (
        isinstance(longest_period, Real) and _MIN_PERIOD <= float(longest_period) <= _MAX_PERIOD
    ):
        raise UsageError(
            f"longest_period is {longest_period!r}; give a number of samples "
            f"from {_MIN_PERIOD} to {_MAX_PERIOD}, and downsample a signal that is slower than that"
        )
    if common not in ("none", "transient", "oscillation"):
        raise UsageError(f"common is {common!r}; give 'none', 'transient' or 'oscillation'")


def _warn_of_slower_bursts(channels: Array, longest_period: float) -> None:
    period = slow_period(channels, longer_than=longest_period, at_most=_MAX_PERIOD)
    if period is not None:
        LOGGER.warning(
            "the signal oscillates with a period of about %.0f samples, which counts as transient "
            "since `longest_period` is %g; raise it to have that in the oscillatory component",
            period,
            longest_period,
        )


def _noise_levels(channels: Array, noise: ArrayLike | None) -> Array:
    """Return the σ of each channel's noise: the given one, or else an estimate."""
    if noise is None:
        return np.array([channel_noise(channel) for channel in channels])
    refusal = UsageError(
        f"noise is {noise!r}; give a standard deviation above 0, "
        f"or one for each of the {len(channels)} channels"
    )
    try:
        levels = np.broadcast_to(np.asarray(noise, float), len(channels))
    except (TypeError, ValueError):
        raise refusal from None
    if not np.all(np.isfinite(levels) & (levels > 0)):
        raise refusal
    return levels.copy()


@lru_cache(maxsize=1)  # a loop over many signals builds the Gram matrix once
def _dictionary(width: int, longest_period: float) -> Dictionary:
    """Return the paper's two frames, with as many levels as ``longest_period`` needs.

    The high-Q frame has no low-pass remainder, which would call every slow wave an oscillation.
    """
    low_levels = levels_down_to(1 / (2 * longest_period), width, p=1, q=2, s=1)
    high_levels = levels_down_to(1 / longest_period, width, p=8, q=9, s=3)
    low = RADWT(width, p=1, q=2, s=1, levels=low_levels)
    high = RADWT(width, p=8, q=9, s=3, levels=high_levels)
    return Dictionary(low, high, high_remainder=False)
