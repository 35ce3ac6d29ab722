"""Fitting a stack of windows, each with the channels that are usable in it."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from rescomp.arrays import Array
from rescomp.core.dictionary import Dictionary
from rescomp.core.refitting import refitted
from rescomp.core.selection import PATH_RULES, Selection, select
from rescomp.core.solver import GroupLasso, Model


@dataclass(frozen=True)
class Fits:
    """The fits of W windows, each with K channels of n samples.

    The components are (W, K, n), but a common transient is (W, 1, n). The ``coefficients``
    and the ``duality_gap`` are the lasso's, also after a refit.
    """

    transient: Array
    oscillatory: Array
    coefficients: Array
    penalty: Array
    duality_gap: Array
    at_grid_end: Array


def fit_windows(
    dictionary: Dictionary,
    model: Model,
    signals: Array,
    usable: Array,
    selection: Selection,
    *,
    refit: bool = False,
) -> Fits:
    """Fit ``signals`` (W, K, n). A channel that is not ``usable`` (W, K) takes no part."""
    n_windows, n_channels, n_samples = signals.shape
    is_common = model.common == "transient"
    coefficients = np.zeros((n_windows, n_channels, dictionary.size), dictionary.dtype)
    transient = np.zeros((n_windows, 1 if is_common else n_channels, n_samples), dictionary.dtype)
    oscillatory = np.zeros(signals.shape, dictionary.dtype)
    gaps, at_grid_end = np.zeros(n_windows), np.zeros(n_windows, bool)
    penalties = np.full(n_windows, selection.fixed_penalty, float)
    for windows, channels in _batches(usable, one_by_one=selection.rule in PATH_RULES):
        places = np.expand_dims(windows, -1), channels
        batch = signals[places]
        problem = GroupLasso(dictionary, model, batch)
        solution, at_grid_end[windows] = select(problem, batch, selection)
        found = solution.coefficients
        coefficients[places] = found
        penalties[windows], gaps[windows] = solution.penalty, solution.duality_gap
        if refit:
            low, high = refitted(dictionary, model, batch, found, solution.penalty)
        else:
            low = dictionary.low_signal(found[..., :1, :] if is_common else found)
            high = dictionary.high_signal(found)
        transient[windows if is_common else places] = low
        oscillatory[places] = high
    return Fits(transient, oscillatory, coefficients, penalties, gaps, at_grid_end)


def _batches(usable: Array, *, one_by_one: bool) -> Iterator[tuple[Array | int, Array]]:
    """Yield the numbers of windows that have the same usable channels, and of those channels.

    With ``one_by_one``, each window comes alone, as a single number.
    """
    for pattern in np.unique(usable[usable.any(axis=1)], axis=0):
        windows = np.flatnonzero((usable == pattern).all(axis=1))
        channels = np.flatnonzero(pattern)
        if one_by_one:
            for window in windows:
                yield int(window), channels
        else:
            yield windows, channels
