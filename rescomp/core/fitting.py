"""From windows of signal to their two components."""

from dataclasses import dataclass

import numpy as np

from rescomp.arrays import Array
from rescomp.core.dictionary import Dictionary
from rescomp.core.refitting import refitted
from rescomp.core.selection import PATH_RULES, Selection, select
from rescomp.core.solver import GroupLasso, Model


@dataclass(frozen=True)
class Fits:
    """Results for W windows. The components are (W, K, n), but a common transient is (W, 1, n).

    The ``coefficients`` and the ``duality_gap`` are the lasso's, also after a refit.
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
    count, n_channels, n = signals.shape
    shared = model.common == "transient"
    coefficients = np.zeros((count, n_channels, dictionary.size), dictionary.dtype)
    transient = np.zeros((count, 1 if shared else n_channels, n), dictionary.dtype)
    oscillatory = np.zeros(signals.shape, dictionary.dtype)
    gaps, at_grid_end = np.zeros(count), np.zeros(count, bool)
    penalties = np.full(count, selection.fixed_penalty, float)
    for good in np.unique(usable[usable.any(axis=1)], axis=0):
        alike = np.flatnonzero((usable == good).all(axis=1))
        for windows in alike if selection.rule in PATH_RULES else [alike]:
            where = np.expand_dims(windows, -1), np.flatnonzero(good)
            own = signals[where]
            solution, at_grid_end[windows] = select(
                GroupLasso(dictionary, model, own), own, selection
            )
            found = coefficients[where] = solution.coefficients
            penalties[windows], gaps[windows] = solution.penalty, solution.duality_gap
            if refit:
                low, oscillatory[where] = refitted(dictionary, model, own, found, solution.penalty)
            else:
                low = dictionary.low_signal(found[..., :1, :] if shared else found)
                oscillatory[where] = dictionary.high_signal(found)
            transient[windows if shared else where] = low
    return Fits(transient, oscillatory, coefficients, penalties, gaps, at_grid_end)
